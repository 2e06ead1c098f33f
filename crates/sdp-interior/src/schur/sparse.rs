//! A sparse Schur matrix, with its long columns as an update of low rank.

use faer::{Mat, MatMut};
use sdp_linalg::{SparseCholesky, SparseMatrix, Threads, dense, vector};

use super::columns::Columns;
use super::plan::Pattern;

/// The update cancels digits where the long columns dwarf the rest of the diagonal, so the rest is
/// raised to this share of them. Refinement makes up for that.
const LEAST_SPARSE_SHARE: f64 = 1e-13;

pub(super) struct Sparse {
    /// The lower triangle, with a row of this matrix for each of its columns.
    pub(super) columns: SparseMatrix,
    /// For each entry of the lower triangle by rows, its place by columns.
    sources: Vec<u32>,
    cholesky: SparseCholesky,
    /// The long columns of positive weight, then those of negative weight.
    updates: Vec<Update>,
}

/// Woodbury's identity for `M ± UUᵀ`.
struct Update {
    sign: f64,
    /// `U`, `M⁻¹U`, and the factor of `I ± UᵀM⁻¹U`.
    vectors: Mat<f64>,
    images: Mat<f64>,
    capacitance: Mat<f64>,
}

impl Sparse {
    pub(super) fn new(pattern: Pattern) -> Option<Self> {
        let sources = pattern.rows.values().iter().map(|&place| place as u32).collect();
        let cholesky = SparseCholesky::new(pattern.ordering)?;
        Some(Self { columns: pattern.columns, sources, cholesky, updates: Vec::new() })
    }

    /// Raises the diagonal of `values`, by `shift` of the long columns' share or the least allowed.
    pub(super) fn guard_diagonal(&self, values: &mut [f64], columns: &Columns, shift: f64) {
        for &k in &columns.long {
            for (i, value) in columns.matrix.row(k) {
                let diagonal = &mut values[self.columns.span(i).start];
                let share = columns.weights[k] * value * value;
                *diagonal = diagonal.max(LEAST_SPARSE_SHARE.max(shift) * share);
            }
        }
    }

    pub(super) fn factor(&mut self, values: &[f64], columns: &Columns, threads: Threads) -> bool {
        let by_rows: Vec<f64> = self.sources.iter().map(|&place| values[place as usize]).collect();
        self.updates.clear();
        self.cholesky.factor(&by_rows, threads)
            && [1.0, -1.0].into_iter().all(|sign| self.update(columns, sign, threads))
    }

    /// Takes in the long columns whose weights have this sign, and says whether the sum is definite.
    fn update(&mut self, columns: &Columns, sign: f64, threads: Threads) -> bool {
        let long = columns.long.iter().copied();
        let chosen: Vec<usize> = long.filter(|&k| sign * columns.weights[k] > 0.0).collect();
        if chosen.is_empty() {
            return true;
        }
        let vectors = columns.dense(&chosen, |weight| weight.abs().sqrt());
        let mut images = vectors.clone();
        self.solve(images.as_mut());
        let mut capacitance = Mat::identity(chosen.len(), chosen.len());
        let (left, right) = (vectors.transpose(), images.as_ref());
        dense::add_lower_product(capacitance.as_mut(), sign, left, right, threads);
        for k in 0..chosen.len() {
            // Rounding in the product must not make dependent columns look indefinite.
            let size = vector::dot(vectors.col_as_slice(k), images.col_as_slice(k));
            capacitance[(k, k)] += LEAST_SPARSE_SHARE * size.abs();
        }
        let is_definite = dense::cholesky(capacitance.as_mut(), threads).is_ok();
        self.updates.push(Update { sign, vectors, images, capacitance });
        is_definite
    }

    pub(super) fn solve(&self, mut rhs: MatMut<'_, f64>) {
        self.cholesky.solve(rhs.as_mut());
        let one = Threads::ONE;
        for Update { sign, vectors, images, capacitance } in &self.updates {
            let mut along = dense::product(vectors.transpose(), rhs.as_ref(), one);
            dense::cholesky_solve(capacitance.as_ref(), along.as_mut(), one);
            dense::add_product(rhs.as_mut(), -sign, images.as_ref(), along.as_ref(), one);
        }
    }
}
