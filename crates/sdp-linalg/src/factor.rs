//! Tall row-major matrices `Y` that stand for `YYᵀ`.

use faer::{Mat, MatMut, MatRef};
use rayon::prelude::*;

use crate::memory::Buffer;
use crate::random::{self, Rng};
use crate::{Threads, dense, vector};

/// An `n × r` matrix stored row by row from the start of a cache line.
///
/// Kernels take any rank and are fastest at multiples of eight.
#[derive(Clone, Debug, PartialEq)]
pub struct Factor {
    data: Buffer<f64>,
    rows: usize,
    rank: usize,
}

/// A borrowed [`Factor`], or any slice read row by row as one.
#[derive(Clone, Copy, Debug)]
pub struct FactorRef<'a> {
    data: &'a [f64],
    rows: usize,
    rank: usize,
}

impl Factor {
    /// The zero factor.
    pub fn zeros(rows: usize, rank: usize) -> Self {
        Self { data: Buffer::zeros(rows * rank), rows, rank }
    }

    /// The factor with `entry(row, column)` in each place, filled row by row.
    pub fn from_fn(rows: usize, rank: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let mut factor = Self::zeros(rows, rank);
        for row in 0..rows {
            factor.row_mut(row).iter_mut().enumerate().for_each(|(j, x)| *x = entry(row, j));
        }
        factor
    }

    /// A copy of a faer matrix.
    pub fn from_mat(matrix: MatRef<'_, f64>) -> Self {
        Self::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)])
    }

    /// Independent standard normal entries, the same for a `seed` on every platform.
    pub fn seeded(rows: usize, rank: usize, seed: u64) -> Self {
        Self::random(rows, rank, &mut random::seeded(seed))
    }

    /// Like [`seeded`](Self::seeded), from a generator in use.
    pub fn random(rows: usize, rank: usize, rng: &mut Rng) -> Self {
        Self::from_fn(rows, rank, |_, _| random::normal(rng))
    }

    /// The number of rows, `n`.
    #[inline]
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, `r`.
    #[inline]
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// A borrowed view.
    #[inline]
    pub fn view(&self) -> FactorRef<'_> {
        FactorRef { data: &self.data, rows: self.rows, rank: self.rank }
    }

    /// One row.
    #[inline]
    pub fn row(&self, row: usize) -> &[f64] {
        self.view().row(row)
    }

    /// One row, to change.
    #[inline]
    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.data[row * self.rank..][..self.rank]
    }

    /// All entries, row by row.
    #[inline]
    pub fn as_slice(&self) -> &[f64] {
        &self.data
    }

    /// All entries, row by row, to change.
    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.data
    }

    /// The same memory as a faer matrix.
    pub fn as_mat(&self) -> MatRef<'_, f64> {
        self.view().as_mat()
    }

    /// The same memory as a faer matrix, to change.
    pub fn as_mat_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_row_major_slice_mut(&mut self.data, self.rows, self.rank)
    }

    /// Calls `work(index, row)` on every row, and returns what it gives.
    pub fn map_rows<R: Send>(
        &mut self,
        threads: Threads,
        work: impl Fn(usize, &mut [f64]) -> R + Sync,
    ) -> Vec<R> {
        if threads.for_work(self.data.len()) == Threads::ONE {
            return (0..self.rows).map(|i| work(i, self.row_mut(i))).collect();
        }
        self.data.par_chunks_mut(self.rank).enumerate().map(|(i, row)| work(i, row)).collect()
    }

    /// A copy cut to, or padded with zero columns to, `rank` columns.
    pub fn with_rank(&self, rank: usize) -> Self {
        Self::from_fn(self.rows, rank, |i, j| self.row(i).get(j).copied().unwrap_or(0.0))
    }

    /// A copy with one more column.
    pub fn with_column(&self, column: &[f64]) -> Self {
        assert_eq!(column.len(), self.rows);
        let entry = |i: usize, j: usize| self.row(i).get(j).copied().unwrap_or(column[i]);
        Self::from_fn(self.rows, self.rank + 1, entry)
    }
}

impl<'a> FactorRef<'a> {
    /// Reads `data` as `rows` rows of `rank` entries.
    #[inline]
    pub fn new(data: &'a [f64], rows: usize, rank: usize) -> Self {
        assert_eq!(data.len(), rows * rank);
        Self { data, rows, rank }
    }

    /// Reads a vector as a factor of rank one.
    #[inline]
    pub fn column(data: &'a [f64]) -> Self {
        Self::new(data, data.len(), 1)
    }

    /// The number of rows, `n`.
    #[inline]
    pub fn rows(self) -> usize {
        self.rows
    }

    /// The number of columns, `r`.
    #[inline]
    pub fn rank(self) -> usize {
        self.rank
    }

    /// One row.
    #[inline]
    pub fn row(self, row: usize) -> &'a [f64] {
        &self.data[row * self.rank..][..self.rank]
    }

    /// All entries, row by row.
    #[inline]
    pub fn as_slice(self) -> &'a [f64] {
        self.data
    }

    /// The same memory as a faer matrix.
    pub fn as_mat(self) -> MatRef<'a, f64> {
        MatRef::from_row_major_slice(self.data, self.rows, self.rank)
    }

    /// An owned copy.
    pub fn to_factor(self) -> Factor {
        Factor { data: Buffer::from_slice(self.data), rows: self.rows, rank: self.rank }
    }

    /// `Tr YYᵀ`.
    pub fn trace(self) -> f64 {
        vector::dot(self.data, self.data)
    }

    /// `YYᵀ`, formed in full.
    pub fn to_dense(self, threads: Threads) -> Mat<f64> {
        dense::gram(self.as_mat().transpose(), threads)
    }

    /// `Y · right`.
    pub fn times(self, right: MatRef<'_, f64>, threads: Threads) -> Factor {
        let mut product = Factor::zeros(self.rows, right.ncols());
        dense::add_product(product.as_mat_mut(), 1.0, self.as_mat(), right, threads);
        product
    }

    /// At most `rank` columns that keep as much of `YYᵀ` as so few can.
    pub fn strongest(self, rank: usize, threads: Threads) -> Factor {
        match (self.rank > rank).then(|| self.principal_axes(0.0, threads)).flatten() {
            Some((axes, values)) => axes.with_rank(rank.min(values.len())),
            None => self.to_factor().with_rank(rank.min(self.rank)),
        }
    }

    /// The same `YYᵀ` with orthogonal columns, longest first, and its eigenvalues.
    ///
    /// Columns whose eigenvalue is at most `negligible` times the largest are dropped. Returns
    /// `None` if an entry is not finite.
    pub fn principal_axes(self, negligible: f64, threads: Threads) -> Option<(Factor, Vec<f64>)> {
        let eigen = dense::eigen(dense::gram(self.as_mat(), threads).as_ref(), Threads::ONE)?;
        let floor = negligible * eigen.values.last().copied().unwrap_or(0.0);
        let values: Vec<f64> = eigen.values.into_iter().rev().take_while(|&v| v > floor).collect();
        let axes = eigen.vectors.as_ref().reverse_cols().subcols(0, values.len());
        Some((self.times(axes, threads), values))
    }
}
