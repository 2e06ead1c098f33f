//! Dense symmetric algebra on faer.
//!
//! These wrappers take the thread count as an argument, where faer's own shortcuts read a global,
//! and they are not generic, so faer's large routines are compiled once. Symmetric inputs are read
//! from their lower triangle.

use faer::diag::DiagMut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul, triangular_solve};
use faer::{Accum, Mat, MatMut, MatRef, Par};

use crate::{Factor, Threads};

/// faer's threaded routines only gain on larger problems than our own kernels do.
fn par(threads: Threads, multiply_adds: u64) -> Par {
    threads.for_work(usize::try_from(multiply_adds / 8).unwrap_or(usize::MAX)).par()
}

fn volume(sides: [usize; 3]) -> u64 {
    sides.iter().fold(1, |product, &side| product.saturating_mul(side as u64))
}

fn cube(side: usize) -> u64 {
    volume([side; 3])
}

/// `target += weight · left · right`.
pub fn add_product(
    target: MatMut<'_, f64>,
    weight: f64,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    threads: Threads,
) {
    let par = par(threads, volume([left.nrows(), left.ncols(), right.ncols()]));
    matmul::matmul(target, Accum::Add, left, right, weight, par);
}

/// Like [`add_product`], for the lower triangle of a square `target` alone, at half the cost.
pub fn add_lower_product(
    target: MatMut<'_, f64>,
    weight: f64,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    threads: Threads,
) {
    let par = par(threads, volume([left.nrows(), left.ncols(), right.ncols()]) / 2);
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(target, lower, Accum::Add, left, full, right, full, weight, par);
}

/// `left · right`.
pub fn product(left: MatRef<'_, f64>, right: MatRef<'_, f64>, threads: Threads) -> Mat<f64> {
    let mut result = Mat::zeros(left.nrows(), right.ncols());
    add_product(result.as_mut(), 1.0, left, right, threads);
    result
}

/// `matrixᵀ · matrix`.
pub fn gram(matrix: MatRef<'_, f64>, threads: Threads) -> Mat<f64> {
    let mut result = Mat::zeros(matrix.ncols(), matrix.ncols());
    add_lower_product(result.as_mut(), 1.0, matrix.transpose(), matrix, threads);
    mirror_lower(result.as_mut());
    result
}

/// Copies the lower triangle over the upper one.
pub fn mirror_lower(mut matrix: MatMut<'_, f64>) {
    const TILE: usize = 32;
    let side = matrix.nrows();
    for first in (0..side).step_by(TILE) {
        for i in first..side {
            for j in first..(first + TILE).min(i) {
                matrix[(j, i)] = matrix[(i, j)];
            }
        }
    }
}

/// Overwrites the lower triangle with `L`, where `LLᵀ` is the matrix.
///
/// # Errors
///
/// The index of the first pivot that is not a positive finite number.
pub fn cholesky(mut matrix: MatMut<'_, f64>, threads: Threads) -> Result<(), usize> {
    let side = matrix.nrows();
    let par = par(threads, cube(side) / 6);
    let scratch = llt::factor::cholesky_in_place_scratch::<f64>(side, par, Default::default());
    let mut buffer = MemBuffer::new(scratch);
    let stack = MemStack::new(&mut buffer);
    llt::factor::cholesky_in_place(
        matrix.as_mut(),
        Default::default(),
        par,
        stack,
        Default::default(),
    )
    .map_err(|llt::factor::LltError::NonPositivePivot { index }| index)?;
    (0..side).find(|&i| !matrix[(i, i)].is_finite()).map_or(Ok(()), Err)
}

/// Overwrites `rhs` with `L⁻¹ · rhs`.
pub fn solve_lower(lower: MatRef<'_, f64>, rhs: MatMut<'_, f64>, threads: Threads) {
    let par = par(threads, volume([lower.nrows(), lower.nrows(), rhs.ncols()]) / 2);
    triangular_solve::solve_lower_triangular_in_place(lower, rhs, par);
}

/// Overwrites `rhs` with `L⁻ᵀ · rhs`.
pub fn solve_lower_transpose(lower: MatRef<'_, f64>, rhs: MatMut<'_, f64>, threads: Threads) {
    let par = par(threads, volume([lower.nrows(), lower.nrows(), rhs.ncols()]) / 2);
    triangular_solve::solve_upper_triangular_in_place(lower.transpose(), rhs, par);
}

/// Overwrites `rhs` with `(LLᵀ)⁻¹ · rhs`.
pub fn cholesky_solve(lower: MatRef<'_, f64>, mut rhs: MatMut<'_, f64>, threads: Threads) {
    solve_lower(lower, rhs.as_mut(), threads);
    solve_lower_transpose(lower, rhs, threads);
}

/// `(LLᵀ)⁻¹`, with both triangles filled.
pub fn cholesky_inverse(lower: MatRef<'_, f64>, threads: Threads) -> Mat<f64> {
    let side = lower.nrows();
    let par = par(threads, cube(side) / 3);
    let mut inverse = Mat::zeros(side, side);
    let mut buffer = MemBuffer::new(llt::inverse::inverse_scratch::<f64>(side, par));
    llt::inverse::inverse(inverse.as_mut(), lower, par, MemStack::new(&mut buffer));
    mirror_lower(inverse.as_mut());
    inverse
}

/// The eigendecomposition of a symmetric matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Eigen {
    /// The eigenvalues, ascending.
    pub values: Vec<f64>,
    /// The unit eigenvectors, a column each.
    pub vectors: Mat<f64>,
}

impl Eigen {
    /// `F`, longest column first, such that `FFᵀ` is the projection onto the PSD cone.
    pub fn positive_factor(&self) -> Factor {
        let side = self.values.len();
        let roots: Vec<f64> =
            self.values.iter().rev().take_while(|&&v| v > 0.0).map(|v| v.sqrt()).collect();
        Factor::from_fn(side, roots.len(), |i, j| self.vectors[(i, side - 1 - j)] * roots[j])
    }
}

/// All eigenvalues and eigenvectors, or `None` if an entry is not finite.
pub fn eigen(matrix: MatRef<'_, f64>, threads: Threads) -> Option<Eigen> {
    let mut vectors = Mat::zeros(matrix.nrows(), matrix.nrows());
    let values = decompose(matrix, Some(vectors.as_mut()), threads)?;
    Some(Eigen { values, vectors })
}

/// All eigenvalues, ascending, or `None` if an entry is not finite.
pub fn eigenvalues(matrix: MatRef<'_, f64>, threads: Threads) -> Option<Vec<f64>> {
    decompose(matrix, None, threads)
}

/// The PSD matrix nearest to `matrix` in Frobenius norm, or `None` if an entry is not finite.
pub fn project_psd(matrix: MatRef<'_, f64>, threads: Threads) -> Option<Mat<f64>> {
    Some(eigen(matrix, threads)?.positive_factor().view().to_dense(threads))
}

/// A matrix whose largest entry is outside this range is scaled before it is decomposed.
const USUAL_ENTRIES: std::ops::Range<f64> = 1e-2..1e2;

fn decompose(
    matrix: MatRef<'_, f64>,
    vectors: Option<MatMut<'_, f64>>,
    threads: Threads,
) -> Option<Vec<f64>> {
    let side = matrix.nrows();
    if !(0..side).all(|j| (j..side).all(|i| matrix[(i, j)].is_finite())) {
        return None;
    }
    // faer's divide and conquer has absolute thresholds, and goes wrong on entries far from 1.
    let lower = (0..side).flat_map(|j| (j..side).map(move |i| matrix[(i, j)].abs()));
    let largest = lower.fold(0.0, f64::max);
    if largest.is_normal() && !USUAL_ENTRIES.contains(&largest) {
        let scaled = Mat::from_fn(side, side, |i, j| matrix[(i, j)] / largest);
        let values = decompose(scaled.as_ref(), vectors, threads)?;
        return values.iter().map(|v| Some(v * largest).filter(|v| v.is_finite())).collect();
    }
    let mut values = vec![0.0; side];
    if side > 0 {
        let par = par(threads, cube(side) / 16);
        let wanted =
            if vectors.is_some() { ComputeEigenvectors::Yes } else { ComputeEigenvectors::No };
        let scratch = evd::self_adjoint_evd_scratch::<f64>(side, wanted, par, Default::default());
        let mut buffer = MemBuffer::new(scratch);
        let (diagonal, stack) = (DiagMut::from_slice_mut(&mut values), MemStack::new(&mut buffer));
        evd::self_adjoint_evd(matrix, diagonal, vectors, par, stack, Default::default()).ok()?;
    }
    values.iter().all(|v| v.is_finite()).then_some(values)
}
