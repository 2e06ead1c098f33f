//! Compressed sparse rows with 32-bit column indices.

use std::ops::Range;
use std::sync::Arc;

use faer::sparse::SparseColMatRef;
use sprs::CsMatView;

use crate::{FactorRef, Operator, Threads, kernels};

#[derive(Debug, PartialEq)]
struct Pattern {
    columns: usize,
    offsets: Vec<usize>,
    indices: Vec<u32>,
}

/// A sparse matrix laid out for the kernels. Clones share the pattern and copy only the values.
#[derive(Clone, Debug, PartialEq)]
pub struct SparseMatrix {
    pattern: Arc<Pattern>,
    values: Vec<f64>,
}

impl SparseMatrix {
    /// Takes rows as they are: row `i` owns places `offsets[i]..offsets[i + 1]` of the other two.
    pub fn from_rows(
        columns: usize,
        offsets: Vec<usize>,
        indices: Vec<u32>,
        values: Vec<f64>,
    ) -> Self {
        assert!(offsets.first() == Some(&0) && offsets.is_sorted());
        assert!(offsets.last() == Some(&indices.len()) && indices.len() == values.len());
        assert!(indices.iter().all(|&column| (column as usize) < columns));
        Self { pattern: Arc::new(Pattern { columns, offsets, indices }), values }
    }

    /// Builds from `(row, column, value)` in any order, summing repeats and sorting each row.
    pub fn from_triplets(rows: usize, columns: usize, triplets: &[(usize, usize, f64)]) -> Self {
        let by_column = Self::gather(columns, rows, || triplets.iter().map(|&(i, j, v)| (j, i, v)));
        let sorted = by_column.transpose();
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::<f64>::new());
        for row in 0..rows {
            for (column, value) in sorted.row(row) {
                let repeated =
                    indices.len() > offsets[row] && indices.last() == Some(&(column as u32));
                match values.last_mut() {
                    Some(last) if repeated => *last += value,
                    _ => {
                        indices.push(column as u32);
                        values.push(value);
                    }
                }
            }
            offsets.push(indices.len());
        }
        Self::from_rows(columns, offsets, indices, values)
    }

    /// Builds from two passes over `(row, column, value)`, keeping each row's order and its repeats.
    pub fn gather<I: Iterator<Item = (usize, usize, f64)>>(
        rows: usize,
        columns: usize,
        triplets: impl Fn() -> I,
    ) -> Self {
        assert!(u32::try_from(columns).is_ok());
        let mut offsets = vec![0; rows + 1];
        triplets().for_each(|(row, ..)| offsets[row + 1] += 1);
        (0..rows).for_each(|row| offsets[row + 1] += offsets[row]);
        let (mut indices, mut values) = (vec![0; offsets[rows]], vec![0.0; offsets[rows]]);
        let mut next = offsets.clone();
        triplets().for_each(|(row, column, value)| {
            (indices[next[row]], values[next[row]]) = (column as u32, value);
            next[row] += 1;
        });
        Self::from_rows(columns, offsets, indices, values)
    }

    /// A copy of a sprs matrix in either storage order.
    pub fn from_sprs(matrix: CsMatView<'_, f64>) -> Self {
        Self::gather(matrix.rows(), matrix.cols(), || matrix.iter().map(|(&v, (i, j))| (i, j, v)))
    }

    /// A copy of a faer sparse matrix.
    pub fn from_faer(matrix: SparseColMatRef<'_, usize, f64>) -> Self {
        Self::gather(matrix.nrows(), matrix.ncols(), || {
            matrix.triplet_iter().map(|t| (t.row, t.col, *t.val))
        })
    }

    /// The transpose, with each row sorted.
    pub fn transpose(&self) -> Self {
        Self::gather(self.columns(), self.rows(), || self.triplets().map(|(i, j, v)| (j, i, v)))
    }

    /// The number of rows.
    #[inline]
    pub fn rows(&self) -> usize {
        self.pattern.offsets.len() - 1
    }

    /// The number of columns.
    #[inline]
    pub fn columns(&self) -> usize {
        self.pattern.columns
    }

    /// The places in [`values`](Self::values) and [`indices`](Self::indices) that a row owns.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.pattern.offsets[row]..self.pattern.offsets[row + 1]
    }

    #[inline]
    pub(crate) fn offsets(&self) -> &[usize] {
        &self.pattern.offsets
    }

    /// The column of each stored value.
    #[inline]
    pub fn indices(&self) -> &[u32] {
        &self.pattern.indices
    }

    /// The stored values, row by row.
    #[inline]
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The stored values, to change.
    #[inline]
    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    /// `(column, value)` along one row.
    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        let span = self.span(row);
        self.indices()[span.clone()].iter().zip(&self.values[span]).map(|(&j, &v)| (j as usize, v))
    }

    /// Every `(row, column, value)`, row by row.
    pub fn triplets(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.rows()).flat_map(|i| self.row(i).map(move |(j, v)| (i, j, v)))
    }

    /// `out = self · factor`, row by row.
    pub fn multiply(&self, factor: FactorRef<'_>, out: &mut [f64], threads: Threads) {
        kernels::sparse_product::<false>(self, factor, out, threads);
    }

    /// `out += self · factor`, row by row.
    pub fn multiply_add(&self, factor: FactorRef<'_>, out: &mut [f64], threads: Threads) {
        kernels::sparse_product::<true>(self, factor, out, threads);
    }
}

impl Operator for SparseMatrix {
    fn side(&self) -> usize {
        self.rows()
    }

    fn apply(&self, vector: &[f64], out: &mut [f64]) {
        self.multiply(FactorRef::column(vector), out, Threads::ONE);
    }
}
