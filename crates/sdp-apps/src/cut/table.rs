//! The graph `W = XXᵀ / max(XXᵀ)` of a table `X`, which is never formed.

use faer::MatRef;
use sdp_core::Matrix;
use sdp_linalg::{Factor, vector};

use crate::{Error, Result};

/// The rows scaled so that `W[i, j]` is the product of rows `i` and `j`.
pub(super) struct GramGraph {
    rows: Factor,
}

impl GramGraph {
    pub(super) fn new(points: MatRef<'_, f64>) -> Result<Self> {
        let mut rows = Factor::from_mat(points);
        // The largest entry of a Gram matrix is on its diagonal.
        let longest = (0..rows.rows()).map(|i| vector::norm(rows.row(i))).fold(0.0, f64::max);
        if longest == 0.0 {
            let cause = format!("all {} rows are zero, so their graph has no edges", rows.rows());
            return Err(Error::InvalidData(cause));
        }
        vector::scale(rows.as_mut_slice(), 1.0 / longest);
        Ok(Self { rows })
    }

    /// The diagonal of degrees, less an outer product for each column.
    pub(super) fn laplacian(&self) -> Matrix {
        let degrees = self.products(&self.sum(|_| 1.0));
        let columns = self.rows.as_mat().col_iter();
        let outers =
            columns.map(|column| Matrix::sparse_outer(-1.0, column.iter().copied().enumerate()));
        outers.chain([Matrix::diagonal(&degrees)]).sum()
    }

    /// The sum of the rows, each times its weight.
    fn sum(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.rank()];
        (0..self.rows.rows())
            .for_each(|i| vector::add_scaled(&mut sum, weight(i), self.rows.row(i)));
        sum
    }

    fn products(&self, direction: &[f64]) -> Vec<f64> {
        (0..self.rows.rows()).map(|i| vector::dot(self.rows.row(i), direction)).collect()
    }
}
