//! The Schur matrix `Mᵢⱼ = Aᵢ•(X·Aⱼ·S⁻¹)`: its assembly and its factor.

mod dense;
mod panel;
mod sparse;
#[cfg(test)]
mod tests;

use std::ops::Range;

use faer::MatMut;
use rayon::prelude::*;
use sdp_core::Result;
use sdp_linalg::{SparseMatrix, Threads};

use crate::lanes::LANES;
use crate::space::{Space, square, triangle};
use panel::{Operand, Panel};
use sparse::{Plan, Sparse};
pub(crate) use sparse::{may_be_sparse, sparse_bytes};

/// Several runs of columns for each thread even out their costs.
const RUNS_PER_THREAD: usize = 8;
/// The first and last shares of its diagonal that are added to a matrix with no factor.
const LEAST_SHIFT: f64 = 1e-15;
const MOST_SHIFT: f64 = 1e-3;

/// Says whether the caller wants the work abandoned.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct Schur {
    /// The lower triangle by columns. A dense matrix is overwritten by its factor.
    values: Vec<f64>,
    sparse: Option<Sparse>,
    /// The coefficients of the nonnegative variables, a row for each variable.
    by_scalar: SparseMatrix,
    /// The share of the diagonal that the last factorisation had to add.
    shift: f64,
}

impl Schur {
    /// Chooses the storage, and allocates it if `afford` accepts its size in bytes.
    pub(crate) fn new(space: &Space, afford: impl Fn(f64) -> Result<()>) -> Result<Self> {
        let (count, by_scalar) = (space.constraints(), space.linear.transpose());
        let plan = Plan::new(space, &by_scalar);
        plan.iter().try_for_each(|plan| afford(plan.bytes()))?;
        let sparse = plan.and_then(Sparse::new);
        let len = match &sparse {
            Some(sparse) => sparse.columns.values().len(),
            None => afford(8.0 * (count as f64).powi(2)).map(|()| count * count)?,
        };
        Ok(Self { values: vec![0.0; len], sparse, by_scalar, shift: 0.0 })
    }

    /// Assembles and factors the matrix, raising its diagonal if it is singular to rounding.
    /// Returns false if that fails too, or if `stop` asks.
    pub(crate) fn factor(
        &mut self,
        space: &Space,
        primal: &[f64],
        inverse: &[f64],
        stop: Stop<'_>,
    ) -> bool {
        let count = space.constraints();
        if count == 0 {
            return true;
        }
        // A matrix that needed a shift is followed by one that needs nearly as much.
        self.shift *= 0.5;
        loop {
            self.assemble(space, primal, inverse, stop);
            if stop() || self.shift > MOST_SHIFT {
                self.shift = 0.0;
                return false;
            }
            let shape =
                Shape { count, pattern: self.sparse.as_ref().map(|sparse| &sparse.columns) };
            for i in 0..count {
                let diagonal = &mut self.values[shape.column(i).start];
                *diagonal =
                    if *diagonal == 0.0 { 1.0 } else { diagonal.abs() * (1.0 + self.shift) };
            }
            let factored = match &mut self.sparse {
                Some(sparse) => sparse.factor(&self.values, space.threads),
                None => {
                    dense::cholesky(square::view_mut(&mut self.values, count), space.threads, stop)
                }
            };
            if factored || stop() {
                return factored;
            }
            self.shift = (4.0 * self.shift).max(LEAST_SHIFT);
        }
    }

    /// Overwrites `rhs` with `M⁻¹·rhs`.
    pub(crate) fn solve(&self, rhs: &mut [f64]) {
        let count = rhs.len();
        match &self.sparse {
            Some(sparse) => {
                sparse.cholesky.solve(MatMut::from_column_major_slice_mut(rhs, count, 1))
            }
            None => {
                triangle::solve(&self.values, rhs);
                triangle::solve_transpose(&self.values, rhs);
            }
        }
    }

    /// Fills the lower triangle. Each run of columns is one thread's, so the sums never race.
    pub(crate) fn assemble(
        &mut self,
        space: &Space,
        primal: &[f64],
        inverse: &[f64],
        stop: Stop<'_>,
    ) {
        let count = space.constraints();
        let operands = |(k, block)| {
            [primal, inverse]
                .map(|matrix| Operand::new(block, &matrix[space.span(k)], space.threads))
        };
        let assembly = Assembly {
            space,
            shape: Shape { count, pattern: self.sparse.as_ref().map(|sparse| &sparse.columns) },
            operands: space.blocks.iter().enumerate().map(operands).collect(),
            ratios: space.scalars().map(|k| primal[k] * inverse[k]).collect(),
            by_scalar: &self.by_scalar,
            stop,
        };
        let threads = space.threads.for_work(8 * self.values.len() + space.product_work());
        if threads == Threads::ONE {
            return assembly.fill(0..count, &mut self.values, &mut Panel::new(&space.blocks));
        }
        let width = (count / (RUNS_PER_THREAD * threads.count()) + 1).next_multiple_of(LANES);
        let (mut runs, mut rest) = (Vec::new(), &mut self.values[..]);
        for first in (0..count).step_by(width) {
            let columns = first..(first + width).min(count);
            let len = assembly.shape.column(columns.end - 1).end - assembly.shape.start(first);
            runs.extend(rest.split_off_mut(..len).map(|values| (columns, values)));
        }
        runs.into_par_iter().with_max_len(1).for_each(|(columns, values)| {
            assembly.fill(columns, values, &mut Panel::new(&space.blocks));
        });
    }
}

/// Where the entries of the lower triangle are stored.
#[derive(Clone, Copy)]
struct Shape<'a> {
    count: usize,
    pattern: Option<&'a SparseMatrix>,
}

impl Shape<'_> {
    /// Where the storage of column `i` starts.
    fn start(self, i: usize) -> usize {
        self.pattern.map_or(i * self.count, |pattern| pattern.span(i).start)
    }

    /// The places of column `i` from its diagonal down.
    fn column(self, i: usize) -> Range<usize> {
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

struct Assembly<'a> {
    space: &'a Space,
    shape: Shape<'a>,
    operands: Vec<[Operand<'a>; 2]>,
    /// `x / s` for each nonnegative variable.
    ratios: Vec<f64>,
    by_scalar: &'a SparseMatrix,
    stop: Stop<'a>,
}

impl Assembly<'_> {
    /// Computes some columns, whose storage is `values`.
    fn fill(&self, columns: Range<usize>, values: &mut [f64], panel: &mut Panel) {
        let (shape, offset) = (self.shape, self.shape.start(columns.start));
        for i in columns.clone() {
            values[shape.column(i).start - offset..shape.column(i).end - offset].fill(0.0);
            for (scalar, coefficient) in self.space.linear.row(i) {
                let (span, weight) =
                    (self.by_scalar.span(scalar), coefficient * self.ratios[scalar]);
                let (rows, others) =
                    (&self.by_scalar.indices()[span.clone()], &self.by_scalar.values()[span]);
                let from = rows.partition_point(|&row| (row as usize) < i);
                let pairs = rows[from..]
                    .iter()
                    .zip(&others[from..])
                    .map(|(&row, other)| (row, weight * other));
                shape.add(i, &mut values[shape.start(i) - offset..], pairs);
            }
            if i % 64 == 63 && (self.stop)() {
                return;
            }
        }
        for (block, operands) in self.space.blocks.iter().zip(&self.operands) {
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
