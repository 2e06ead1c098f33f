//! `BᵀB` for a sparse `B` that may hold a dense part.

use faer::Mat;
use sdp_linalg::{SparseMatrix, Threads, dense};

use crate::cost::ENTRY_WORK;

/// A column is heavy if it has an entry in one row of this many.
const HEAVY_SPACING: usize = 8;
/// The rows that are made dense at a time.
const PANEL: usize = 256;

/// A plan for the product, whose cost is known before it is paid.
pub(super) struct Gram<'a> {
    matrix: &'a SparseMatrix,
    /// The columns that go through a dense product, and for each column its place among them.
    heavy: Vec<usize>,
    places: Vec<Option<u32>>,
    pub(super) work: f64,
    /// A bound on the entries of the lower triangle.
    pub(super) entries: f64,
}

impl<'a> Gram<'a> {
    pub(super) fn new(matrix: &'a SparseMatrix) -> Self {
        let (rows, side) = (matrix.rows(), matrix.columns());
        let mut counts = vec![0; side];
        matrix.indices().iter().for_each(|&column| counts[column as usize] += 1);
        let is_heavy = |column: usize| counts[column] * HEAVY_SPACING > rows;
        let (mut pairs, mut heavy_pairs) = (0.0, 0.0);
        for row in 0..rows {
            let heavy = matrix.row(row).filter(|&(column, _)| is_heavy(column)).count();
            pairs += 0.5 * (matrix.span(row).len() as f64).powi(2);
            heavy_pairs += 0.5 * (heavy as f64).powi(2);
        }
        let mut heavy: Vec<usize> = (0..side).filter(|&column| is_heavy(column)).collect();
        let square = 0.5 * (heavy.len() as f64).powi(2);
        let (mut work, mut entries) = (ENTRY_WORK * pairs, pairs);
        if square * (rows as f64) < ENTRY_WORK * heavy_pairs {
            work += square * rows as f64 - ENTRY_WORK * heavy_pairs;
            entries += square - heavy_pairs;
        } else {
            heavy.clear();
        }
        let mut places = vec![None; side];
        (0..).zip(&heavy).for_each(|(place, &column)| places[column] = Some(place));
        Self { matrix, heavy, places, work, entries: entries.min(0.5 * (side as f64).powi(2)) }
    }

    /// The lower triangle of `BᵀB + diag(diagonal) + weight·extra`. Entries that cancel are left
    /// out, as those between a variable and the bound on its absolute value do.
    pub(super) fn lower(
        &self,
        diagonal: &[f64],
        extra: Option<(f64, &SparseMatrix)>,
        threads: Threads,
    ) -> SparseMatrix {
        let (matrix, side) = (self.matrix, self.matrix.columns());
        let (columns, block) = (matrix.transpose(), self.heavy_block(threads));
        let light = (!self.heavy.is_empty()).then(|| {
            let entries = || matrix.triplets().filter(|entry| self.places[entry.1].is_none());
            SparseMatrix::gather(matrix.rows(), side, entries)
        });
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let (mut sums, mut touched) = (vec![0.0; side], Vec::new());
        for j in 0..side {
            let mut add = |k: usize, value: f64| {
                if sums[k] == 0.0 {
                    touched.push(k);
                }
                sums[k] += value;
            };
            let mut others = matrix;
            if let (Some(place), Some(light)) = (self.places[j], &light) {
                let products = &block.col_as_slice(place as usize)[..=place as usize];
                self.heavy.iter().zip(products).for_each(|(&k, &value)| add(k, value));
                others = light;
            }
            for (row, weight) in columns.row(j) {
                others.row(row).take_while(|&(k, _)| k <= j).for_each(|(k, b)| add(k, weight * b));
            }
            if let Some((weight, extra)) = extra {
                extra.row(j).take_while(|&(k, _)| k <= j).for_each(|(k, p)| add(k, weight * p));
            }
            add(j, diagonal[j]);

            touched.sort_unstable();
            touched.dedup();
            for k in touched.drain(..) {
                let sum = std::mem::take(&mut sums[k]);
                if sum != 0.0 || k == j {
                    indices.push(k as u32);
                    values.push(sum);
                }
            }
            offsets.push(indices.len());
        }
        SparseMatrix::from_rows(side, offsets, indices, values)
    }

    /// The products of the heavy columns with each other.
    fn heavy_block(&self, threads: Threads) -> Mat<f64> {
        let (side, rows) = (self.heavy.len(), self.matrix.rows());
        let mut block = Mat::zeros(side, side);
        for first in (0..rows).step_by(PANEL).take_while(|_| side > 0) {
            let mut panel = Mat::zeros(side, PANEL.min(rows - first));
            for k in 0..panel.ncols() {
                let dense_row = panel.col_as_slice_mut(k);
                for (column, value) in self.matrix.row(first + k) {
                    self.places[column].inspect(|&place| dense_row[place as usize] = value);
                }
            }
            dense::add_lower_product(
                block.as_mut(),
                1.0,
                panel.as_ref(),
                panel.transpose(),
                threads,
            );
        }
        dense::mirror_lower(block.as_mut());
        block
    }
}
