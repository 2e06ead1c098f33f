//! Full eigendecompositions, by whichever routine is faster.

use faer::{Mat, MatRef};

use super::field::Field;
use super::small::SmallEigen;
use crate::{Threads, dense};

/// From this side on, faer's divide and conquer beats plain QR steps.
const LARGE_SIDE: usize = 150;

/// Every eigenpair of a symmetric or Hermitian matrix.
pub(super) struct Spectrum {
    /// Descending.
    pub(super) values: Vec<f64>,
    /// In the narrow form.
    pub(super) vectors: Mat<f64>,
}

impl Spectrum {
    /// Decomposes a matrix in either form, unless it is not finite.
    pub(super) fn new(field: Field, matrix: MatRef<'_, f64>, threads: Threads) -> Option<Self> {
        let order = matrix.nrows() / field.parts();
        // Divide and conquer can fail on a badly scaled matrix, where QR steps do not.
        let is_large = field == Field::Real && order >= LARGE_SIDE;
        if is_large && let Some(mut eigen) = dense::eigen(matrix, threads) {
            eigen.values.reverse();
            let vectors = eigen.vectors.as_ref().reverse_cols().to_owned();
            return Some(Self { values: eigen.values, vectors });
        }
        let mut eigen = SmallEigen::default();
        eigen.decompose(field, order, |j, column| {
            let source = matrix.col(j * matrix.ncols() / order);
            column.iter_mut().zip(source.iter()).for_each(|(entry, value)| *entry = *value);
        })?;
        let mut ranking: Vec<usize> = (0..order).collect();
        ranking.sort_by(|&a, &b| eigen.values()[b].total_cmp(&eigen.values()[a]));
        let mut vectors = Mat::zeros(matrix.nrows(), order);
        for (j, &index) in ranking.iter().enumerate() {
            vectors.col_as_slice_mut(j).copy_from_slice(eigen.vector(index));
        }
        Some(Self { values: ranking.iter().map(|&index| eigen.values()[index]).collect(), vectors })
    }

    /// The spectrum of the negated matrix.
    pub(super) fn negated(self) -> Self {
        let values = self.values.iter().rev().map(|value| -value).collect();
        Self { values, vectors: self.vectors.as_ref().reverse_cols().to_owned() }
    }

    /// The work of one decomposition: a fit to timings of both routines from side 4 to 1,000.
    pub(super) fn work(field: Field, order: usize) -> f64 {
        let (order, parts) = (order as f64, field.parts() as f64);
        (3.5 * parts * parts * order + 400.0) * order * order
    }
}
