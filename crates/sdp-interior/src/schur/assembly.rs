//! Sums the shares of the Schur matrix into its dense or sparse storage.

use std::ops::Range;

use rayon::prelude::*;
use sdp_linalg::{SparseMatrix, Threads};

use super::Stop;
use super::columns::Columns;
use super::panel::{Operand, Panel};
use crate::lanes::LANES;
use crate::layout::Layout;

/// Several runs of columns for each thread even out their costs.
const RUNS_PER_THREAD: usize = 8;

/// Where the entries of the lower triangle are stored.
#[derive(Clone, Copy)]
pub(super) struct Shape<'a> {
    pub(super) count: usize,
    pub(super) pattern: Option<&'a SparseMatrix>,
}

impl Shape<'_> {
    /// Where the storage of column `i` starts.
    fn start(self, i: usize) -> usize {
        self.pattern.map_or(i * self.count, |pattern| pattern.span(i).start)
    }

    /// The places of column `i` from its diagonal down.
    pub(super) fn column(self, i: usize) -> Range<usize> {
        self.pattern.map_or(i * self.count + i..(i + 1) * self.count, |pattern| pattern.span(i))
    }

    /// Adds `(row, value)` pairs, by rising row, to column `i`, whose storage `values` starts with.
    #[inline]
    fn add(self, i: usize, values: &mut [f64], pairs: impl Iterator<Item = (u32, f64)>) {
        let Some(pattern) = self.pattern else {
            return pairs.for_each(|(row, value)| values[row as usize] += value);
        };
        let (rows, mut place) = (&pattern.indices()[pattern.span(i)], 0);
        for (row, value) in pairs {
            if rows[place] != row {
                place += rows[place..].partition_point(|&other| other < row);
            }
            values[place] += value;
            place += 1;
        }
    }
}

pub(super) struct Assembly<'a> {
    pub(super) layout: &'a Layout,
    pub(super) shape: Shape<'a>,
    pub(super) operands: Vec<[Operand<'a>; 2]>,
    pub(super) columns: &'a Columns,
    pub(super) stop: Stop<'a>,
}

impl Assembly<'_> {
    /// Each run of columns is one thread's, so the sums never race.
    pub(super) fn fill_all(&self, mut values: &mut [f64], threads: Threads) {
        let (count, blocks) = (self.shape.count, &self.layout.space.blocks);
        if threads == Threads::ONE {
            return self.fill(0..count, values, &mut Panel::new(blocks));
        }
        let width = (count / (RUNS_PER_THREAD * threads.count()) + 1).next_multiple_of(LANES);
        let mut runs = Vec::new();
        for first in (0..count).step_by(width) {
            let columns = first..(first + width).min(count);
            let len = self.shape.column(columns.end - 1).end - self.shape.start(first);
            runs.extend(values.split_off_mut(..len).map(|values| (columns, values)));
        }
        runs.into_par_iter().with_max_len(1).for_each(|(columns, values)| {
            self.fill(columns, values, &mut Panel::new(blocks));
        });
    }

    /// Adds the shares of `P` and of the short outer products to column `i`.
    fn add_vector_shares(&self, i: usize, values: &mut [f64]) {
        let Columns { matrix, weights, short, .. } = self.columns;
        for (k, place) in short.row(i) {
            let span = place as usize..matrix.span(k).end;
            let (rows, entries) = (&matrix.indices()[span.clone()], &matrix.values()[span]);
            let weight = weights[k] * entries[0];
            self.shape.add(i, values, rows.iter().zip(entries).map(|(&row, a)| (row, weight * a)));
        }
        if let Some(quadratic) = &self.layout.quadratic {
            let below = quadratic.row(i).filter(|&(row, _)| row >= i);
            self.shape.add(i, values, below.map(|(row, value)| (row as u32, value)));
        }
    }

    /// Computes some columns, whose storage is `values`.
    fn fill(&self, columns: Range<usize>, values: &mut [f64], panel: &mut Panel) {
        let (shape, offset) = (self.shape, self.shape.start(columns.start));
        for i in columns.clone() {
            values[shape.column(i).start - offset..shape.column(i).end - offset].fill(0.0);
            self.add_vector_shares(i, &mut values[shape.start(i) - offset..]);
            if i % 64 == 63 && (self.stop)() {
                return;
            }
        }
        for (block, operands) in self.layout.space.blocks.iter().zip(&self.operands) {
            let [from, to] = [columns.start, columns.end]
                .map(|i| block.constraints.partition_point(|&j| (j as usize) < i));
            for first in (from..to).step_by(LANES) {
                if block.side >= 64 && (self.stop)() {
                    return;
                }
                let pieces = first..to.min(first + LANES);
                let sums = panel.compute(block, operands, pieces.clone());
                for (lane, piece) in (0..LANES).zip(pieces) {
                    let i = block.constraints[piece] as usize;
                    let pairs = block.constraints[piece..].iter().zip(&sums[lane..]);
                    let pairs = pairs.map(|(&row, sums)| (row, sums[lane]));
                    shape.add(i, &mut values[shape.start(i) - offset..], pairs);
                }
            }
        }
    }
}
