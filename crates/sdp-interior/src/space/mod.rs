//! Block-diagonal matrices as flat slices: each PSD block in full, then the other variables,
//! which are free, in second-order cones, or nonnegative.
//!
//! Sums and inner products are then those of plain vectors, however many blocks there are.

mod block;
mod builder;
pub(crate) mod second_order;
pub(crate) mod square;
mod step;
mod terms;
pub(crate) mod triangle;

use std::ops::Range;

use sdp_linalg::{SparseMatrix, Threads, vector};

use crate::split::Split;
pub(crate) use block::Block;
pub(crate) use builder::{BlockBuilder, Vector};
pub(crate) use terms::Route;

/// Smaller entries than this in constraints of norm 1 are more likely noise than a choice of units.
const LEAST_UNIT: f64 = 1e-10;

/// Work on one block, given its span, that part of the output, and a thread budget.
type Job<'a> = dyn Fn(&Block, Range<usize>, &mut [f64], Threads) -> bool + Sync + 'a;

/// The blocks, and the constraints as a map `A` on them.
#[derive(Debug)]
pub(crate) struct Space {
    pub(crate) blocks: Vec<Block>,
    /// The coefficients of the other variables, a row for each constraint.
    pub(crate) linear: SparseMatrix,
    pub(crate) threads: Threads,
    /// Where each block starts, and last where the other variables do.
    starts: Vec<usize>,
    /// The sum of the cubes of the sides before each block.
    work: Vec<usize>,
    /// Among the other variables, how many are free, and those of each second-order cone.
    free: usize,
    cones: Vec<Range<usize>>,
}

impl Space {
    pub(crate) fn new(
        blocks: Vec<Block>,
        linear: SparseMatrix,
        split: &Split,
        threads: Threads,
    ) -> Self {
        let (mut starts, mut work) = (vec![0], vec![0]);
        for (k, block) in blocks.iter().enumerate() {
            starts.push(starts[k] + block.side.pow(2));
            work.push(block.side.saturating_pow(3).saturating_add(work[k]));
        }
        Self { blocks, linear, threads, starts, work, free: split.free, cones: split.cones.clone() }
    }

    pub(crate) fn find_patterns(&mut self, cost: &[f64]) {
        for (block, &start) in self.blocks.iter_mut().zip(&self.starts) {
            block.find_pattern(&cost[start..][..block.side.pow(2)]);
        }
    }

    pub(crate) fn span(&self, block: usize) -> Range<usize> {
        self.starts[block]..self.starts[block + 1]
    }

    /// All variables outside the PSD blocks.
    pub(crate) fn vectors(&self) -> Range<usize> {
        let start = self.starts[self.blocks.len()];
        start..start + self.linear.columns()
    }

    pub(crate) fn free(&self) -> Range<usize> {
        self.vectors().start..self.vectors().start + self.free
    }

    pub(crate) fn cones(&self) -> impl Iterator<Item = Range<usize>> {
        let start = self.vectors().start;
        self.cones.iter().map(move |cone| start + cone.start..start + cone.end)
    }

    pub(crate) fn nonnegatives(&self) -> Range<usize> {
        let before = self.cones.last().map_or(self.free, |cone| cone.end);
        self.vectors().start + before..self.vectors().end
    }

    pub(crate) fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.vectors().end]
    }

    /// The number of constraints.
    pub(crate) fn constraints(&self) -> usize {
        self.linear.rows()
    }

    /// The multiply-adds in one product of two elements.
    pub(crate) fn product_work(&self) -> usize {
        self.work[self.blocks.len()].saturating_add(self.linear.columns())
    }

    /// The most multiply-adds between two looks at the limits.
    pub(crate) fn unbroken_work(&self) -> f64 {
        2.0 * self.product_work() as f64
    }

    /// The places at which the identity is 1.
    pub(crate) fn diagonal(&self) -> impl Iterator<Item = usize> {
        let blocks = self.blocks.iter().enumerate();
        let in_blocks = blocks.flat_map(|(k, block)| self.span(k).step_by(block.side + 1));
        in_blocks.chain(self.cones().map(|cone| cone.start)).chain(self.nonnegatives())
    }

    /// For each place of the diagonal, the largest entry of any constraint in its row or its cone,
    /// or 1 if there is none.
    pub(crate) fn units(&self) -> Vec<f64> {
        let mut sizes = vec![0f64; self.linear.columns()];
        self.linear.triplets().for_each(|(_, k, value)| sizes[k] = sizes[k].max(value.abs()));
        let cones = self.cones.iter().map(|cone| vector::max_abs(&sizes[cone.clone()]));
        let nonnegatives = sizes[sizes.len() - self.nonnegatives().len()..].iter().copied();
        let all = self.blocks.iter().flat_map(Block::row_sizes).chain(cones).chain(nonnegatives);
        all.map(|size| if size > 0.0 { size.max(LEAST_UNIT) } else { 1.0 }).collect()
    }

    /// The Frobenius norm once each row and column is divided by the root of its unit.
    pub(crate) fn norm_in_units(&self, matrix: &[f64], mut units: &[f64]) -> f64 {
        let mut total = 0.0;
        for (k, block) in self.blocks.iter().enumerate() {
            for (column, unit) in matrix[self.span(k)].chunks_exact(block.side).zip(units) {
                total +=
                    column.iter().zip(units).map(|(x, other)| x * x / other).sum::<f64>() / unit;
            }
            units = &units[block.side..];
        }
        let spans = self.cones().chain(self.nonnegatives().map(|k| k..k + 1));
        for (span, unit) in spans.zip(units) {
            total += matrix[span].iter().map(|x| (x / unit).powi(2)).sum::<f64>();
        }
        total.sqrt()
    }

    /// `A(matrix)`, for a symmetric matrix.
    pub(crate) fn measure(&self, matrix: &[f64]) -> Vec<f64> {
        let (mut values, mut scratch) = (self.measure_leading(&matrix[self.vectors()]), Vec::new());
        for (k, block) in self.blocks.iter().enumerate() {
            block.measure(&matrix[self.span(k)], &mut values, &mut scratch, self.threads);
        }
        values
    }

    /// `A` of [`symmetric_product`](Self::symmetric_product), often without forming it. Overwrites `spare`.
    pub(crate) fn measure_product(
        &self,
        left: &[f64],
        right: &[f64],
        spare: &mut [f64],
    ) -> Vec<f64> {
        let (mut values, mut scratch) = (self.measure_leading(&left[self.vectors()]), Vec::new());
        for (k, block) in self.blocks.iter().enumerate() {
            let (factors, spare) =
                ([&left[self.span(k)], &right[self.span(k)]], &mut spare[self.span(k)]);
            block.measure_product(factors, spare, &mut values, &mut scratch, self.threads);
        }
        values
    }

    /// `A` of an element that is zero but for these first ones of the variables outside the blocks.
    pub(crate) fn measure_leading(&self, variables: &[f64]) -> Vec<f64> {
        if variables.is_empty() {
            return vec![0.0; self.constraints()];
        }
        let term = |(k, value): (usize, f64)| variables.get(k).map(|x| value * x);
        (0..self.constraints()).map(|i| self.linear.row(i).map_while(term).sum()).collect()
    }

    /// The free variables' part of `Σ multipliers[i]·Aᵢ`.
    pub(crate) fn free_combination(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.free];
        if self.free > 0 {
            for (i, multiplier) in multipliers.iter().enumerate() {
                let terms = self.linear.row(i).take_while(|&(k, _)| k < self.free);
                terms.for_each(|(k, value)| sums[k] += multiplier * value);
            }
        }
        sums
    }

    /// `out += Σ multipliers[i]·Aᵢ`.
    pub(crate) fn add_combination(&self, out: &mut [f64], multipliers: &[f64]) {
        let (variables, mut scratch) = (&mut out[self.vectors()], Vec::new());
        self.linear.triplets().for_each(|(i, k, value)| variables[k] += multipliers[i] * value);
        for (k, block) in self.blocks.iter().enumerate() {
            let multiplier = |piece: usize| multipliers[block.constraints[piece] as usize];
            let (out, all) = (&mut out[self.span(k)], 0..block.pieces.len());
            block.add_pieces(out, all, multiplier, &mut scratch, self.threads);
        }
    }

    /// `out += left·slack` in the PSD blocks, for a symmetric `slack` with the pattern of `S`.
    pub(crate) fn add_slack_product(&self, out: &mut [f64], left: &[f64], slack: &[f64]) {
        self.each(out, |block, span, out, threads| {
            block.add_slack_product(out, &left[span.clone()], &slack[span], threads);
            true
        });
    }

    /// `out` becomes the symmetric part of `left·right` in the PSD blocks, and `left` elsewhere.
    pub(crate) fn symmetric_product(&self, out: &mut [f64], left: &[f64], right: &[f64]) {
        out[self.vectors()].copy_from_slice(&left[self.vectors()]);
        self.each(out, |block, span, out, threads| {
            block.symmetric_product(out, &left[span.clone()], &right[span], threads);
            true
        });
    }

    /// Overwrites the lower triangles of the PSD blocks with Cholesky factors, and says whether the
    /// element is inside every cone.
    pub(crate) fn factor(&self, matrix: &mut [f64]) -> bool {
        let is_positive = |value: f64| value > 0.0 && value.is_normal();
        matrix[self.nonnegatives()].iter().all(|&value| is_positive(value))
            && self.cones().all(|cone| is_positive(second_order::depth(&matrix[cone])))
            && self
                .each(matrix, |block, _, out, threads| square::cholesky(out, block.side, threads))
    }

    /// `out` becomes the inverse of the element with this factor, second-order cones apart.
    pub(crate) fn invert(&self, out: &mut [f64], factor: &[f64]) {
        self.nonnegatives().for_each(|k| out[k] = 1.0 / factor[k]);
        self.each(out, |block, span, out, threads| {
            square::invert(out, &factor[span], block.side, threads);
            true
        });
    }

    /// The longest step, up to `cap` and to about this relative precision, from a point with this
    /// factor to the boundary. `is_slack` says that the direction has the pattern of `S`.
    pub(crate) fn longest_step(
        &self,
        [point, factor, direction]: [&[f64]; 3],
        is_slack: bool,
        (cap, precision): (f64, f64),
    ) -> f64 {
        let falling = self.nonnegatives().filter(|&k| direction[k] < 0.0);
        let mut cap = falling.map(|k| -point[k] / direction[k]).fold(cap, f64::min);
        for cone in self.cones() {
            cap = second_order::longest_step(&point[cone.clone()], &direction[cone], cap);
        }
        let mut scratch = [0.0; square::SMALL_SIDE * square::SMALL_SIDE];
        for (k, block) in self.blocks.iter().enumerate() {
            let (direction, wanted) = (&direction[self.span(k)], (cap, precision));
            cap = if block.side <= square::SMALL_SIDE {
                step::by_bisection(
                    &point[self.span(k)],
                    direction,
                    block.side,
                    wanted,
                    &mut scratch,
                )
            } else {
                let sparse = is_slack.then(|| block.compress(direction)).flatten();
                step::by_lanczos(&factor[self.span(k)], direction, sparse, block.side, wanted)
            };
        }
        cap
    }

    /// Runs two jobs on elements of the space, side by side if that pays.
    pub(crate) fn join<T: Send>(
        &self,
        first: impl FnOnce() -> T + Send,
        second: impl FnOnce() -> T + Send,
    ) -> (T, T) {
        if self.threads.for_work(self.product_work()) == Threads::ONE {
            (first(), second())
        } else {
            rayon::join(first, second)
        }
    }

    /// Says whether `job(block, span, out[span], threads)` holds for every PSD block.
    fn each(
        &self,
        out: &mut [f64],
        job: impl Fn(&Block, Range<usize>, &mut [f64], Threads) -> bool + Sync,
    ) -> bool {
        self.share(0..self.blocks.len(), out, self.threads.for_work(self.product_work()), &job)
    }

    /// Halves the threads wherever the blocks fall into two runs of like cost. Else each block gets all.
    fn share(
        &self,
        blocks: Range<usize>,
        out: &mut [f64],
        threads: Threads,
        job: &Job<'_>,
    ) -> bool {
        let (offset, low, high) =
            (self.starts[blocks.start], self.work[blocks.start], self.work[blocks.end]);
        let middle = self.work.partition_point(|&work| 2 * work < low + high);
        if threads == Threads::ONE
            || blocks.len() < 2
            || 3 * (high - self.work[middle]) < high - low
        {
            return blocks.into_iter().all(|k| {
                let span = self.span(k);
                let own = &mut out[span.start - offset..span.end - offset];
                job(&self.blocks[k], span, own, threads)
            });
        }
        let (left, right) = out.split_at_mut(self.starts[middle] - offset);
        let half = Threads::new(threads.count().div_ceil(2));
        let (left, right) = rayon::join(
            || self.share(blocks.start..middle, left, half, job),
            || self.share(middle..blocks.end, right, half, job),
        );
        left && right
    }
}
