//! A sparse matrix laid out for products with one vector.

use std::ops::Range;

use sdp_linalg::{SparseMatrix, vector};

use crate::cost::ENTRY_WORK;

/// This many neighbouring columns are worth a call of a vectorised loop.
const SHORTEST_RUN: usize = 24;
/// Fewer entries than this are not worth a loop of their own.
const SHORTEST_LIST: usize = 5;
/// An entry of a run costs this share of one that has an index.
const RUN_SHARE: f64 = 0.3;

/// Some rows of a matrix, with each entry in the form that is fastest for it.
#[derive(Default)]
pub(super) struct Rows {
    /// `(row, column, value)` for the entries of short rows.
    singles: Vec<(u32, u32, f64)>,
    /// A row, and its places in `listed`.
    lists: Vec<(usize, Range<usize>)>,
    listed: (Vec<u32>, Vec<f64>),
    /// A row, its first column, and the places in `run_values` of that and the following ones.
    runs: Vec<(usize, usize, Range<usize>)>,
    run_values: Vec<f64>,
}

impl Rows {
    /// Takes each `(place, row)` of `rows`: row `row` of the matrix becomes row `place`.
    pub(super) fn new(matrix: &SparseMatrix, rows: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut all = Self::default();
        for (place, row) in rows {
            let (mut at, start) = (matrix.span(row).start, all.listed.0.len());
            for columns in matrix.indices()[matrix.span(row)].chunk_by(|a, b| a + 1 == *b) {
                let values = &matrix.values()[at..at + columns.len()];
                at += columns.len();
                if columns.len() >= SHORTEST_RUN {
                    let first = all.run_values.len();
                    all.runs.push((place, columns[0] as usize, first..first + values.len()));
                    all.run_values.extend(values);
                } else {
                    all.listed.0.extend(columns);
                    all.listed.1.extend(values);
                }
            }
            let list = start..all.listed.0.len();
            if list.len() >= SHORTEST_LIST {
                all.lists.push((place, list));
            } else {
                let entries = all.listed.0.drain(start..).zip(all.listed.1.drain(start..));
                all.singles.extend(entries.map(|(column, value)| (place as u32, column, value)));
            }
        }
        all
    }

    /// `out −= self · x`.
    pub(super) fn subtract(&self, x: &[f64], out: &mut [f64]) {
        for &(row, column, value) in &self.singles {
            out[row as usize] -= value * x[column as usize];
        }
        for (row, list) in &self.lists {
            let entries = self.listed.0[list.clone()].iter().zip(&self.listed.1[list.clone()]);
            // Four sums in turn, so that no addition waits for the last.
            let sums = entries.fold([0.0; 4], |[a, b, c, d], (&column, value)| {
                [b, c, d, a + value * x[column as usize]]
            });
            out[*row] -= sums.iter().sum::<f64>();
        }
        for (row, column, run) in &self.runs {
            out[*row] -= vector::dot(&self.run_values[run.clone()], &x[*column..][..run.len()]);
        }
    }

    /// `out += selfᵀ · y`.
    pub(super) fn add_transposed(&self, y: &[f64], out: &mut [f64]) {
        for &(row, column, value) in &self.singles {
            out[column as usize] += value * y[row as usize];
        }
        for (row, list) in &self.lists {
            let entries = self.listed.0[list.clone()].iter().zip(&self.listed.1[list.clone()]);
            let weight = y[*row];
            entries.for_each(|(&column, value)| out[column as usize] += value * weight);
        }
        for (row, column, run) in &self.runs {
            vector::add_scaled(
                &mut out[*column..][..run.len()],
                y[*row],
                &self.run_values[run.clone()],
            );
        }
    }

    /// The work of one product.
    pub(super) fn work(&self) -> f64 {
        let indexed = self.singles.len() + self.listed.0.len();
        ENTRY_WORK * (indexed as f64 + RUN_SHARE * self.run_values.len() as f64)
    }
}
