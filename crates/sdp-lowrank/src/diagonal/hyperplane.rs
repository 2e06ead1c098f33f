//! The geometry of `Vᵀu = 0` among unit rows.

use faer::{Mat, MatMut};
use sdp_linalg::{Factor, Threads, dense, vector};

/// Newton's method needs a handful of steps from near, and its damping a few more from afar.
const NEWTON_STEPS: usize = 20;
/// A sum this small, over the root of the number of rows, is rounding.
const BALANCED: f64 = 1e-14;

/// `Vᵀu = 0`, where the first `unit_rows` rows stay on their spheres and any later one is free.
#[derive(Clone, Copy)]
pub(crate) struct Hyperplane<'a> {
    /// `u`.
    pub(crate) normal: &'a [f64],
    pub(crate) unit_rows: usize,
}

/// The factored matrix that says how `Vᵀu` answers a force `uνᵀ` along the spheres.
pub(crate) struct Response(Mat<f64>);

impl Hyperplane<'_> {
    /// `rowsᵀu`, for rows of `rank` entries.
    pub(crate) fn sum(self, rows: &[f64], rank: usize) -> Vec<f64> {
        let mut sum = vec![0.0; rank];
        for (row, &u) in rows.chunks_exact(rank).zip(self.normal) {
            sum.iter_mut().zip(row).for_each(|(total, value)| *total += u * value);
        }
        sum
    }

    /// `(‖u‖² + damping)·I − Σ uᵢ²vᵢvᵢᵀ`, which is nearly singular where the rows lie on one line.
    pub(crate) fn response(self, factor: &Factor, damping: f64) -> Option<Response> {
        let rank = factor.rank();
        let weighted =
            Factor::from_fn(self.unit_rows, rank, |i, j| self.normal[i] * factor.row(i)[j]);
        let (rows, diagonal) = (weighted.as_mat(), vector::dot(self.normal, self.normal) + damping);
        let mut matrix = Mat::from_fn(rank, rank, |i, j| if i == j { diagonal } else { 0.0 });
        dense::add_product(matrix.as_mut(), -1.0, rows.transpose(), rows, Threads::ONE);
        dense::cholesky(matrix.as_mut(), Threads::ONE).ok()?;
        Some(Response(matrix))
    }

    /// The `ν` whose force cancels `sum`.
    pub(crate) fn force(response: &Response, mut sum: Vec<f64>) -> Vec<f64> {
        let rank = sum.len();
        let column = MatMut::from_column_major_slice_mut(&mut sum, rank, 1);
        dense::cholesky_solve(response.0.as_ref(), column, Threads::ONE);
        sum
    }

    /// Moves the rows along their spheres, by damped Newton steps, until the balance holds.
    pub(crate) fn restore(self, factor: &mut Factor) {
        for _ in 0..NEWTON_STEPS {
            let sum = self.sum(factor.as_slice(), factor.rank());
            let damping = vector::norm(&sum) / (factor.rows() as f64).sqrt();
            if damping <= BALANCED {
                return;
            }
            let Some(response) = self.response(factor, damping) else { return };
            let force = Self::force(&response, sum);
            for (i, &u) in self.normal.iter().enumerate() {
                let row = factor.row_mut(i);
                if i < self.unit_rows {
                    vector::scale(row, 1.0 + u * vector::dot(row, &force));
                    vector::add_scaled(row, -u, &force);
                    vector::normalize(row);
                } else {
                    vector::add_scaled(row, -u, &force);
                }
            }
        }
    }
}
