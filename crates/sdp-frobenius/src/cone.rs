//! The projection of one PSD block onto its face of the cone.
//!
//! Near a solution few eigenvalues are positive, and their vectors change little between iterations.
//! Refining the last ones in a small Krylov space then costs far less than a full decomposition.

use faer::{Mat, MatRef};
use sdp_linalg::{Factor, Operator, Threads, dense};

use crate::face::orthonormal;
use sdp_core::algorithm::{Combination, Run};
use sdp_core::{Cone, Status};

/// Eigenvectors that are followed beyond the positive ones, to see an eigenvalue turn positive.
const SPARE: usize = 3;
/// Blocks in one Krylov space, and the spaces that are tried before a full decomposition.
const DEPTH: usize = 3;
const RESTARTS: usize = 6;
/// The vectors are followed while there are at least this many rows for each.
const ROWS_PER_VECTOR: usize = 12;

/// The work of a block's full decomposition, 6n³, and of the products with its factor that follow.
pub(crate) fn decomposition_work(cone: Cone) -> f64 {
    if cone.is_psd() { 8.0 * (cone.side() as f64).powi(3) } else { 0.0 }
}

/// Refuses a step that would end too long after the time limit or an interruption.
pub(crate) fn keep_time(run: &Run<'_>, work: f64) -> Result<(), Status> {
    if run.monitor.has_time_for(work) {
        return Ok(());
    }
    Err(if run.settings().cancel.is_cancelled() { Status::Interrupted } else { Status::TimeLimit })
}

/// The matrix to project, `P(shift + centre·centreᵀ)P`, where `P` removes the face's normals.
pub(crate) struct Source<'a> {
    pub(crate) shift: &'a Combination,
    pub(crate) centre: MatRef<'a, f64>,
    pub(crate) normals: MatRef<'a, f64>,
    pub(crate) threads: Threads,
}

/// Projects one block, and remembers its leading eigenvectors.
#[derive(Debug, Default)]
pub(crate) struct Projector {
    leading: Option<Mat<f64>>,
}

impl Projector {
    /// The factor of the projection, within about `accuracy` in Frobenius norm, and whether it is
    /// exact. It is `stalled` if an entry is not finite.
    pub(crate) fn project(
        &mut self,
        run: &Run<'_>,
        source: &Source<'_>,
        accuracy: f64,
    ) -> Result<(Factor, bool), Status> {
        let start = self.leading.take().filter(|_| accuracy > 0.0);
        let refined = start.and_then(|start| source.refine(start, accuracy));
        let is_exact = refined.is_none();
        if is_exact {
            keep_time(run, decomposition_work(Cone::Psd(source.shift.side())))?;
        }
        let (values, vectors) = refined.or_else(|| source.decompose()).ok_or(Status::Stalled)?;
        let roots: Vec<f64> = values.iter().take_while(|&&v| v > 0.0).map(|v| v.sqrt()).collect();
        let factor = Factor::from_fn(vectors.nrows(), roots.len().max(1), |i, j| {
            roots.get(j).map_or(0.0, |root| root * vectors[(i, j)])
        });
        self.leading = is_narrow(&vectors).then_some(vectors);
        Ok((factor, is_exact))
    }
}

fn is_narrow(vectors: &Mat<f64>) -> bool {
    vectors.ncols() * ROWS_PER_VECTOR <= vectors.nrows()
}

/// Eigenvalues, largest first, and their vectors.
type Pairs = (Vec<f64>, Mat<f64>);

impl Source<'_> {
    fn decompose(&self) -> Option<Pairs> {
        let (mut matrix, threads) = (self.shift.to_dense(), self.threads);
        dense::add_product(matrix.as_mut(), 1.0, self.centre, self.centre.transpose(), threads);
        if self.normals.ncols() > 0 {
            remove(&mut matrix, self.normals, threads);
            let along = dense::product(matrix.as_ref(), self.normals, threads);
            dense::add_product(
                matrix.as_mut(),
                -1.0,
                along.as_ref(),
                self.normals.transpose(),
                threads,
            );
            // At the far end of the spectrum, rounding cannot mix the normals into the result.
            let (far, normals) = (-2.0 * matrix.norm_l2(), self.normals);
            dense::add_product(matrix.as_mut(), far, normals, normals.transpose(), threads);
        }
        leading_pairs(matrix.as_ref(), matrix.nrows() - self.normals.ncols(), threads)
    }

    /// Restarted block Lanczos from orthonormal vectors, or `None` if that does not settle.
    fn refine(&self, mut vectors: Mat<f64>, accuracy: f64) -> Option<Pairs> {
        let (side, threads) = (self.shift.side(), self.threads);
        for _ in 0..RESTARTS {
            let mut space = Mat::zeros(side, DEPTH * vectors.ncols());
            let (mut images, mut used) = (space.clone(), 0);
            for depth in 1..=DEPTH {
                let image = self.apply(vectors.as_ref());
                space.subcols_mut(used, vectors.ncols()).copy_from(&vectors);
                images.subcols_mut(used, vectors.ncols()).copy_from(&image);
                used += vectors.ncols();
                vectors = image;
                // Twice, since the first pass loses the orthogonality of whatever it scales up.
                for negligible in [1e-14, 1e-4].into_iter().filter(|_| depth < DEPTH) {
                    remove(&mut vectors, self.normals, threads);
                    remove(&mut vectors, space.subcols(0, used), threads);
                    vectors =
                        orthonormal(&Factor::from_mat(vectors.as_ref()), negligible, threads).0;
                }
            }
            let (space, images) = (space.subcols(0, used), images.subcols(0, used));
            let small = dense::product(space.transpose(), images, threads);
            let (values, mixture) = leading_pairs(small.as_ref(), used, Threads::ONE)?;
            vectors = dense::product(space, mixture.as_ref(), threads);
            let images = dense::product(images, mixture.as_ref(), threads);
            let error = |(k, &value): (usize, &f64)| {
                let residual = (images.col(k) - vectors.col(k) * faer::Scale(value)).norm_l2();
                (residual + value.min(0.0)).max(0.0).powi(2)
            };
            let error = values.iter().enumerate().map(error).sum::<f64>().sqrt();
            if !is_narrow(&vectors) {
                return None;
            } else if error <= accuracy && values.last()? < &0.0 {
                return Some((values, vectors));
            }
        }
        None
    }

    /// The product with vectors that lie in the face.
    fn apply(&self, vectors: MatRef<'_, f64>) -> Mat<f64> {
        let mut image = Factor::zeros(vectors.nrows(), vectors.ncols());
        if vectors.ncols() > 0 {
            self.shift.multiply(Factor::from_mat(vectors).view(), image.as_mut_slice());
        }
        let mut image = image.as_mat().to_owned();
        let along = dense::product(self.centre.transpose(), vectors, self.threads);
        dense::add_product(image.as_mut(), 1.0, self.centre, along.as_ref(), self.threads);
        remove(&mut image, self.normals, self.threads);
        image
    }
}

/// The positive eigenpairs and a few more, `most` in all.
fn leading_pairs(matrix: MatRef<'_, f64>, most: usize, threads: Threads) -> Option<Pairs> {
    let eigen = dense::eigen(matrix, threads)?;
    let count = most.min(eigen.values.iter().filter(|&&value| value > 0.0).count() + SPARE);
    let vectors = eigen.vectors.as_ref().reverse_cols().subcols(0, count).to_owned();
    Some((eigen.values.into_iter().rev().take(count).collect(), vectors))
}

/// Takes the span of the orthonormal `basis` out of each column.
fn remove(columns: &mut Mat<f64>, basis: MatRef<'_, f64>, threads: Threads) {
    let along = dense::product(basis.transpose(), columns.as_ref(), threads);
    dense::add_product(columns.as_mut(), -1.0, basis, along.as_ref(), threads);
}
