//! The links between the items, in whichever form is cheapest.

use faer::{Mat, MatMut, MatRef};
use sdp_core::algorithm::require_memory;
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads, dense, vector};

use super::kernel::{Kernel, centered, map};
use super::objective::Objective;
use crate::graph::Input;
use crate::{Error, Result, Settings};

/// The [affinity](super::affinity)'s `M`, but for a diagonal that is added to it.
pub(super) enum Links<'a> {
    Sparse(&'a SparseMatrix),
    Dense(Mat<f64>),
    /// The products of these rows.
    Products(Factor),
}

impl<'a> Links<'a> {
    pub(super) fn new(
        input: Input<'a>,
        objective: Objective,
        kernel: Kernel,
        settings: &Settings,
    ) -> Result<(Self, Option<String>)> {
        let is_kmeans = objective == Objective::KMeans;
        match (input, kernel) {
            (Input::Graph(_), _) if is_kmeans => Err(Error::InvalidParameter {
                name: "objective",
                cause: "kmeans needs a table; its form for a graph is ratio-association".into(),
            }),
            (Input::Graph(graph), Kernel::Linear) => Ok((Self::Sparse(graph.adjacency()), None)),
            (Input::Graph(_), _) => Err(Error::InvalidParameter {
                name: "kernel",
                cause: "a kernel compares the rows of a table, but the input is a graph".into(),
            }),
            // Centring leaves the k-means score as it is, and keeps a far mean from drowning it.
            (Input::Points(points), Kernel::Linear) if is_kmeans => {
                Ok((Self::Products(Factor::from_mat(centered(points).as_ref())), None))
            }
            (Input::Points(points), Kernel::Linear) => {
                Ok((Self::Products(Factor::from_mat(points)), None))
            }
            (Input::Points(points), _) => {
                require_room(points.nrows(), points.nrows(), settings)?;
                let (mut matrix, notice) = kernel.matrix(points, settings.threads)?;
                if is_kmeans {
                    let len = matrix.nrows() as f64;
                    let means: Vec<f64> =
                        matrix.col_iter().map(|column| column.sum() / len).collect();
                    let mean = means.iter().sum::<f64>() / len;
                    map(&mut matrix, |i, j, entry| entry - (means[i] + means[j]) + mean);
                }
                Ok((Self::Dense(matrix), notice))
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Sparse(matrix) => matrix.rows(),
            Self::Dense(matrix) => matrix.nrows(),
            Self::Products(points) => points.rows(),
        }
    }

    /// The multiply-adds in a product with one vector.
    pub(super) fn cost(&self) -> u64 {
        match self {
            Self::Sparse(matrix) => matrix.values().len() as u64,
            Self::Dense(matrix) => (matrix.nrows() as u64).pow(2),
            Self::Products(points) => 2 * points.as_slice().len() as u64,
        }
    }

    pub(super) fn diagonal(&self, item: usize) -> f64 {
        match self {
            Self::Sparse(_) => 0.0,
            Self::Dense(matrix) => matrix[(item, item)],
            Self::Products(points) => vector::dot(points.row(item), points.row(item)),
        }
    }

    pub(super) fn multiply(&self, factor: FactorRef<'_>, out: &mut [f64], threads: Threads) {
        let mut dense_product = |left: MatRef<'_, f64>, right: MatRef<'_, f64>| {
            out.fill(0.0);
            let out = MatMut::from_row_major_slice_mut(out, factor.rows(), factor.rank());
            dense::add_product(out, 1.0, left, right, threads);
        };
        match self {
            Self::Dense(matrix) => dense_product(matrix.transpose(), factor.as_mat()),
            Self::Products(points) => {
                let sums = dense::product(points.as_mat().transpose(), factor.as_mat(), threads);
                dense_product(points.as_mat(), sums.as_ref());
            }
            Self::Sparse(matrix) => matrix.multiply(factor, out, threads),
        }
    }
}

/// Refuses to keep `rows · columns` numbers if they are beyond the memory limit.
pub(super) fn require_room(rows: usize, columns: usize, settings: &Settings) -> Result<()> {
    let bytes = (rows as u64).saturating_mul(columns as u64).saturating_mul(8);
    Ok(require_memory(bytes, settings.method, settings)?)
}
