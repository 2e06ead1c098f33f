//! A weighted sum of one block of a problem's matrices.

use std::sync::Arc;

use faer::{Mat, MatMut};
use sdp_linalg::certificate::Symmetric;
use sdp_linalg::{FactorRef, Operator, SparseMatrix, Threads, dense, vector};

/// The vectors of a block's outer products, one a row, and the transpose.
#[derive(Debug)]
pub(super) struct Vectors {
    pub(super) by_row: SparseMatrix,
    pub(super) by_column: SparseMatrix,
}

/// A symmetric matrix held as sparse + outer products + dense, such as a block of `S`.
#[derive(Clone, Debug)]
pub struct Combination {
    pub(super) sparse: SparseMatrix,
    pub(super) slot_of_value: Vec<u32>,
    pub(super) slot_values: Vec<f64>,
    pub(super) vectors: Option<Arc<Vectors>>,
    pub(super) vector_weights: Vec<f64>,
    pub(super) dense: Option<Mat<f64>>,
    pub(super) threads: Threads,
}

impl Combination {
    /// The sparse part: both triangles and the whole diagonal, each row sorted.
    pub fn sparse(&self) -> &SparseMatrix {
        &self.sparse
    }

    /// The sparse part's diagonal, which for a nonnegative block is all there is.
    pub fn sparse_diagonal(&self) -> &[f64] {
        &self.slot_values[..self.side()]
    }

    /// Whether the sparse part is the whole matrix.
    pub fn is_sparse(&self) -> bool {
        self.dense.is_none() && self.vector_weights.iter().all(|&weight| weight == 0.0)
    }

    /// The multiply-adds in one product with a vector.
    pub fn product_cost(&self) -> usize {
        let outers = self.vectors.as_ref().map_or(0, |vectors| 2 * vectors.by_row.values().len());
        self.sparse.values().len()
            + outers
            + self.dense.as_ref().map_or(0, |dense| dense.nrows().pow(2))
    }

    /// `out = self · factor`, row by row.
    pub fn multiply(&self, factor: FactorRef<'_>, out: &mut [f64]) {
        self.sparse.multiply(factor, out, self.threads);
        let (count, rank) = (self.vector_weights.len(), factor.rank());
        if let Some(vectors) = self.vectors.as_ref().filter(|_| rank > 0) {
            let mut along = vec![0.0; count * rank];
            vectors.by_row.multiply(factor, &mut along, self.threads);
            for (row, &weight) in along.chunks_exact_mut(rank).zip(&self.vector_weights) {
                row.iter_mut().for_each(|value| *value *= weight);
            }
            vectors.by_column.multiply_add(FactorRef::new(&along, count, rank), out, self.threads);
        }
        if let Some(matrix) = &self.dense {
            let out = MatMut::from_row_major_slice_mut(out, factor.rows(), rank);
            dense::add_product(out, 1.0, matrix.as_ref(), factor.as_mat(), self.threads);
        }
    }

    /// The matrix formed in full.
    pub fn to_dense(&self) -> Mat<f64> {
        let mut matrix = self.dense.clone().unwrap_or_else(|| Mat::zeros(self.side(), self.side()));
        self.sparse.triplets().for_each(|(i, j, value)| matrix[(j, i)] += value);
        let mut full = vec![0.0; self.side()];
        for (weight, vectors, k) in self.outers() {
            full.fill(0.0);
            vectors.row(k).for_each(|(i, value)| full[i] = value);
            for (j, value) in vectors.row(k) {
                vector::add_scaled(matrix.col_as_slice_mut(j), weight * value, &full);
            }
        }
        matrix
    }

    /// The diagonal.
    pub fn diagonal(&self) -> Vec<f64> {
        let mut diagonal = self.sparse_diagonal().to_vec();
        for (weight, vectors, k) in self.outers() {
            vectors.row(k).for_each(|(i, value)| diagonal[i] += weight * value * value);
        }
        if let Some(matrix) = &self.dense {
            diagonal.iter_mut().enumerate().for_each(|(i, total)| *total += matrix[(i, i)]);
        }
        diagonal
    }

    /// An upper bound on every eigenvalue's size; NaN if an entry is.
    pub fn norm_bound(&self) -> f64 {
        let row_sum = |i: usize| {
            let dense = self.dense.as_ref().map_or(&[][..], |matrix| matrix.col_as_slice(i));
            self.sparse.values()[self.sparse.span(i)]
                .iter()
                .chain(dense)
                .map(|value| value.abs())
                .sum()
        };
        let outers = self.outers().map(|(weight, vectors, k)| {
            weight.abs() * vectors.row(k).map(|(_, value)| value * value).sum::<f64>()
        });
        vector::max_abs(&(0..self.side()).map(row_sum).collect::<Vec<_>>()) + outers.sum::<f64>()
    }

    /// Becomes `DAD` for this diagonal of `D`. It can no longer be recombined.
    pub(crate) fn rescale(&mut self, units: &[f64]) {
        let rescaled = |(i, j, value): (usize, usize, f64)| value * units[i] * units[j];
        let values: Vec<f64> = self.sparse.triplets().map(rescaled).collect();
        self.sparse.values_mut().copy_from_slice(&values);
        self.slot_values
            .iter_mut()
            .zip(units)
            .for_each(|(value, unit)| *value = *value * unit * unit);
        if let Some(vectors) = &mut self.vectors {
            let entries =
                || vectors.by_row.triplets().map(|(k, i, value)| (k, i, value * units[i]));
            let by_row = SparseMatrix::gather(vectors.by_row.rows(), units.len(), entries);
            *vectors = Arc::new(Vectors { by_column: by_row.transpose(), by_row });
        }
        if let Some(matrix) = &mut self.dense {
            *matrix =
                Mat::from_fn(units.len(), units.len(), |i, j| rescaled((i, j, matrix[(i, j)])));
        }
    }

    /// The weight of each outer product in use, and the matrix and row that hold its vector.
    fn outers(&self) -> impl Iterator<Item = (f64, &SparseMatrix, usize)> {
        let used = self.vector_weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0);
        used.filter_map(|(k, &weight)| Some((weight, &self.vectors.as_ref()?.by_row, k)))
    }
}

impl Symmetric for Combination {
    fn product_cost(&self) -> usize {
        self.product_cost()
    }

    fn norm_bound(&self) -> f64 {
        self.norm_bound()
    }

    fn to_dense(&self) -> Mat<f64> {
        self.to_dense()
    }

    fn as_sparse(&self) -> Option<&SparseMatrix> {
        self.is_sparse().then_some(&self.sparse)
    }
}

impl Operator for Combination {
    fn side(&self) -> usize {
        self.sparse.rows()
    }

    fn apply(&self, vector: &[f64], out: &mut [f64]) {
        self.multiply(FactorRef::column(vector), out);
    }
}
