//! A sparse matrix laid out for very many products with one vector.

use crate::kernels::share;
use crate::{Operator, SparseMatrix, Threads};

/// Rows that are summed side by side.
const SLICE: usize = 4;
/// Rows are sorted only among this many, which keeps neighbours in a mesh near each other.
const WINDOW: usize = 1024;

/// A symmetric sparse matrix with its rows and columns renumbered, so with the same eigenvalues.
///
/// Short rows of mixed lengths cost a mispredicted branch each. Sorting them by length and
/// interleaving them in slices halves the time of a product, as long as the vector fits the caches.
#[derive(Debug)]
pub struct Sliced {
    side: usize,
    /// Where each slice starts in `entries`, with the end of the last.
    offsets: Vec<usize>,
    /// A column and a value for each row of a slice. Shorter rows are padded with zeros.
    entries: Vec<([u32; SLICE], [f64; SLICE])>,
    threads: Threads,
}

impl Sliced {
    /// A copy of a square matrix, whose products use `threads`.
    pub fn new(matrix: &SparseMatrix, threads: Threads) -> Self {
        let side = matrix.rows();
        let (mut order, mut place) = (Vec::from_iter(0..side), vec![0; side]);
        for window in order.chunks_mut(WINDOW) {
            window.sort_by_key(|&row| matrix.span(row).len());
        }
        order.iter().zip(0..).for_each(|(&row, k)| place[row] = k);
        let (mut offsets, mut entries) = (vec![0], Vec::new());
        entries.reserve(matrix.values().len() / SLICE + side / SLICE);
        for slice in order.chunks(SLICE) {
            let (start, longest) = (entries.len(), matrix.span(slice[slice.len() - 1]).len());
            entries.resize(start + longest, ([0; SLICE], [0.0; SLICE]));
            for (lane, &row) in slice.iter().enumerate() {
                for (entry, (column, value)) in entries[start..].iter_mut().zip(matrix.row(row)) {
                    (entry.0[lane], entry.1[lane]) = (place[column], value);
                }
            }
            offsets.push(entries.len());
        }
        Self { side, offsets, threads: threads.for_work(2 * matrix.values().len()), entries }
    }

    #[inline(always)]
    fn sums(&self, slice: usize, vector: &[f64]) -> [f64; SLICE] {
        let mut sums = [0.0; SLICE];
        for (columns, values) in &self.entries[self.offsets[slice]..self.offsets[slice + 1]] {
            for lane in 0..SLICE {
                sums[lane] += values[lane] * vector[columns[lane] as usize];
            }
        }
        sums
    }
}

impl Operator for Sliced {
    fn side(&self) -> usize {
        self.side
    }

    fn apply(&self, vector: &[f64], out: &mut [f64]) {
        let (whole, rest) = out.as_chunks_mut::<SLICE>();
        share(whole, 1, self.threads, |first, out| {
            out.iter_mut().zip(first..).for_each(|(out, slice)| *out = self.sums(slice, vector));
        });
        if !rest.is_empty() {
            rest.copy_from_slice(&self.sums(self.side / SLICE, vector)[..rest.len()]);
        }
    }
}
