//! The covariance that is still to be explained.

use faer::{Mat, MatRef};
use sdp_linalg::{Threads, dense, vector};

use super::power::{image, leading};
use crate::error::require_finite;
use crate::limits::Deadline;
use crate::{Error, Result};

/// A feature with less than this share of its variance left holds only rounding errors.
const EXHAUSTED: f64 = 1e-11;
/// A correlation matrix rounded to a few digits may have eigenvalues this far below zero, as a
/// share of the largest.
const INDEFINITE: f64 = 1e-2;

/// A symmetric matrix with some positive variance, at least until it is deflated.
pub(super) struct Covariance {
    matrix: Mat<f64>,
    means: Vec<f64>,
    /// The variances before any deflation.
    variances: Vec<f64>,
}

impl Covariance {
    /// The covariance of every `stride`-th row.
    pub(super) fn of_points(
        points: MatRef<'_, f64>,
        stride: usize,
        threads: Threads,
    ) -> Result<Self> {
        require_finite(points)?;
        let (rows, columns) = points.shape();
        if rows < 2 {
            return Err(Error::InvalidData(format!(
                "a covariance needs 2 rows, but there are {rows}"
            )));
        }
        // Summed from the first row, a constant column's mean is exact.
        let mean = |j| {
            let first = points[(0, j)];
            first + points.col(j).iter().map(|x| x - first).sum::<f64>() / rows as f64
        };
        let means: Vec<f64> = (0..columns).map(mean).collect();
        let used = rows.div_ceil(stride);
        let root = (used as f64 - 1.0).sqrt();
        let centred =
            Mat::from_fn(used, columns, |i, j| (points[(i * stride, j)] - means[j]) / root);
        Self::new(dense::gram(centred.as_ref(), threads), means)
    }

    pub(super) fn given(matrix: MatRef<'_, f64>, deadline: &Deadline<'_>) -> Result<Self> {
        let (side, columns) = matrix.shape();
        if side != columns {
            let cause =
                format!("a covariance must be square, but has {side} rows and {columns} columns");
            return Err(Error::InvalidData(cause));
        }
        require_finite(matrix)?;
        let size = |i: usize, j: usize| (matrix[(i, i)] * matrix[(j, j)]).abs().sqrt();
        for (row, column) in (0..side).flat_map(|j| (j..side).map(move |i| (i, j))) {
            let value = matrix[(row, column)];
            let expected = if row == column && value < 0.0 {
                "a variance, which is never negative"
            } else if (value - matrix[(column, row)]).abs() > 1e-6 * size(row, column) {
                "the same as its mirror image across the diagonal"
            } else if value.abs() > (1.0 + INDEFINITE) * size(row, column) {
                "a covariance that the two variances allow"
            } else {
                continue;
            };
            return Err(Error::InvalidCell { row, column, value, expected });
        }
        let symmetric = Mat::from_fn(side, side, |i, j| matrix[(i.max(j), i.min(j))]);
        let covariance = Self::new(symmetric, vec![0.0; side])?;
        let smallest = -leading((-&covariance.matrix).as_ref(), 1e-3, 0, deadline).value;
        if smallest < -INDEFINITE * leading(covariance.matrix(), 1e-3, 0, deadline).value {
            let cause =
                format!("this is no covariance: it has an eigenvalue of about {smallest:.3e}");
            return Err(Error::InvalidData(cause));
        }
        Ok(covariance)
    }

    fn new(matrix: Mat<f64>, means: Vec<f64>) -> Result<Self> {
        let variances: Vec<f64> = (0..matrix.nrows()).map(|i| matrix[(i, i)]).collect();
        // Below this, squares of covariances underflow.
        if vector::max_abs(&variances) < 1e-120 {
            return Err(Error::InvalidData("no column varies, so there is no component".into()));
        }
        Ok(Self { matrix, means, variances })
    }

    pub(super) fn matrix(&self) -> MatRef<'_, f64> {
        self.matrix.as_ref()
    }

    pub(super) fn into_means(self) -> Vec<f64> {
        self.means
    }

    /// The variance that is left.
    pub(super) fn total(&self) -> f64 {
        self.matrix.diagonal().column_vector().sum()
    }

    /// Those of the first variances that are not zero, ascending.
    pub(super) fn positive_variances(&self) -> Vec<f64> {
        let mut positive: Vec<f64> = self.variances.iter().copied().filter(|&v| v > 0.0).collect();
        positive.sort_by(f64::total_cmp);
        positive
    }

    /// Takes out what the scores of `component` explain, a Schur complement, and returns their
    /// variance.
    pub(super) fn deflate(&mut self, component: &[f64]) -> f64 {
        let mut shared = image(self.matrix(), component);
        let variance = vector::dot(&shared, component).max(0.0);
        vector::scale(&mut shared, if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
        for (j, &weight) in shared.iter().enumerate() {
            vector::add_scaled(self.matrix.col_as_slice_mut(j), -weight, &shared);
        }
        for (i, &first) in self.variances.iter().enumerate() {
            if self.matrix[(i, i)] <= (EXHAUSTED * first).max(1e-120) {
                self.matrix.row_mut(i).fill(0.0);
                self.matrix.col_mut(i).fill(0.0);
            }
        }
        variance
    }
}
