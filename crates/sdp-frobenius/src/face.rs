//! Constraints such as `eᵀXe = 0`, which confine `X` to a face of the cone.
//!
//! They have no finite multiplier, so a method on the dual would never meet them. The projection
//! onto the cone meets them instead.

use faer::Mat;
use sdp_linalg::{Factor, Threads, vector};

use crate::{Term, common_sign, terms};
use sdp_core::algorithm::{LinearMap, Run};
use sdp_core::{Constraint, Matrix};

/// Directions whose weight is this small beside the largest are rounding.
const NEGLIGIBLE: f64 = 1e-13;

/// What one block must vanish on.
#[derive(Clone, Debug)]
pub(crate) struct Face {
    /// Orthonormal columns, for a PSD block.
    pub(crate) normals: Mat<f64>,
    /// Entries, for a nonnegative block.
    pub(crate) zeros: Vec<usize>,
    /// The least weight that the constraints, each with norm 1, put on any of them.
    weight: f64,
}

/// The face of each block, and the constraints that they stand for.
#[derive(Debug)]
pub(crate) struct Faces {
    pub(crate) blocks: Vec<Face>,
    /// For each constraint, the multiplier that adds it to `S` with norm 1, or 0 if it is no face.
    pub(crate) lifts: Vec<f64>,
}

impl Faces {
    pub(crate) fn new(run: &Run<'_>) -> Self {
        let (problem, threads) = (run.problem(), run.settings().threads);
        let mut by_block: Vec<Vec<Term>> = vec![Vec::new(); problem.blocks().len()];
        let mut lift = |row: &Constraint| {
            let is_candidate = row.rhs == 0.0 && may_be_semidefinite(&row.matrix);
            let terms = is_candidate.then(|| terms(&row.matrix, problem.blocks(), threads))?;
            let lift = row.relation.clip(common_sign(&terms)?) / row.matrix.norm();
            for term in terms.into_iter().filter(|_| lift != 0.0) {
                by_block[term.block].push(Term { weight: lift * term.weight, ..term });
            }
            Some(lift)
        };
        let lifts = problem.constraints().iter().map(|row| lift(row).unwrap_or(0.0)).collect();
        let face = |(terms, cone): (&Vec<Term>, &sdp_core::Cone)| {
            if cone.is_psd() {
                Face::of_matrix(terms, cone.side(), threads)
            } else {
                Face::of_vector(terms)
            }
        };
        Self { blocks: by_block.iter().zip(problem.blocks()).map(face).collect(), lifts }
    }

    /// The multipliers, with those of the faces so large that leaving the faces lowers no
    /// eigenvalue of `cost·F₀ + Σ yᵢFᵢ` by more than `deficit`.
    pub(crate) fn complete(
        &self,
        run: &Run<'_>,
        cost: f64,
        multipliers: &[f64],
        deficit: f64,
    ) -> Vec<f64> {
        let weights = LinearMap::weights(cost, multipliers);
        let mut size: f64 = 0.0;
        for (face, block) in self.blocks.iter().zip(run.map().blocks()) {
            if face.weight.is_finite() {
                let dual = block.combine(&weights, run.settings().threads);
                let normals = Factor::from_mat(face.normals.as_ref());
                let mut image = vec![0.0; normals.as_slice().len()];
                if block.cone().is_psd() {
                    dual.multiply(normals.view(), &mut image);
                }
                let coupling = vector::norm(&image);
                let entries = face.zeros.iter().map(|&index| -dual.sparse_diagonal()[index]);
                let needed = entries.fold(coupling + coupling * coupling / deficit, f64::max);
                size = size.max(needed / face.weight);
            }
        }
        multipliers.iter().zip(&self.lifts).map(|(y, lift)| y + size * lift).collect()
    }
}

impl Face {
    fn of_matrix(terms: &[Term], side: usize, threads: Threads) -> Self {
        let mut roots = Factor::zeros(side, terms.len());
        for (k, term) in terms.iter().enumerate() {
            term.vector.iter().for_each(|&(i, v)| roots.row_mut(i)[k] = term.weight.sqrt() * v);
        }
        let (normals, weights) = orthonormal(&roots, NEGLIGIBLE, threads);
        Self {
            normals,
            zeros: Vec::new(),
            weight: weights.last().copied().unwrap_or(f64::INFINITY),
        }
    }

    fn of_vector(terms: &[Term]) -> Self {
        Self {
            normals: Mat::new(),
            zeros: terms.iter().map(|term| term.vector[0].0).collect(),
            weight: terms.iter().map(|term| term.weight).fold(f64::INFINITY, f64::min),
        }
    }
}

/// The unit eigenvectors of `FFᵀ` and their eigenvalues, largest first, without the negligible.
pub(crate) fn orthonormal(
    factor: &Factor,
    negligible: f64,
    threads: Threads,
) -> (Mat<f64>, Vec<f64>) {
    let axes = (factor.rank() > 0).then(|| factor.view().principal_axes(negligible, threads));
    let (axes, weights) = axes.flatten().unwrap_or((Factor::zeros(factor.rows(), 0), Vec::new()));
    let scales: Vec<f64> = weights.iter().map(|weight| weight.sqrt().recip()).collect();
    (Mat::from_fn(axes.rows(), axes.rank(), |i, j| axes.row(i)[j] * scales[j]), weights)
}

/// A cheap test that every semidefinite matrix passes: its trace is at least its norm.
fn may_be_semidefinite(matrix: &Matrix) -> bool {
    let entries = matrix.entries().iter().filter(|entry| entry.is_diagonal()).map(|e| e.value());
    let outers = matrix.outers().iter().flat_map(|o| o.vector().map(|(_, v)| o.weight() * v * v));
    let denses = matrix
        .denses()
        .iter()
        .map(|part| part.weight() * part.matrix().diagonal().column_vector().sum());
    entries.chain(outers).chain(denses).sum::<f64>().abs() > 0.99 * matrix.norm()
}
