//! How far one block of `S` falls short of being positive semidefinite.
//!
//! A Cholesky factorisation of `S + shift·I` proves that the deficit, `max(0, −λmin)`, is at most the
//! shift. Where none is affordable, a Lanczos run from a random start gives an estimate.

use std::ops::Range;

use sdp_linalg::{
    End, Lanczos, Operator, Ordering, Sliced, SparseCholesky, SparseMatrix, Threads, dense,
};

use crate::algorithm::Combination;

/// Up to this side, all eigenvalues cost less than any other way to the smallest.
const SMALL_SIDE: usize = 64;
/// Above this side, outer products are not formed for the sake of a proof.
const LARGEST_FORMED: usize = 2000;
/// Past this many entries, even finding out the cost of a sparse factorisation is too slow.
const MOST_ORDERED: usize = 1_500_000;
/// A factor may hold this many entries, or else a few for each entry of `S`.
const AFFORDABLE_FILL: f64 = 4e6;
const FILL_PER_ENTRY: f64 = 25.0;
/// The sides at which a copy of `S` in slices repays its making and its memory.
const SLICED_SIDES: Range<usize> = 500..400_000;
/// Multiply-adds that a Lanczos run may take, normally and when the caller is waiting to stop.
const LANCZOS_WORK: usize = 20_000_000_000;
const HURRIED_WORK: usize = 200_000_000;

/// An upper bound on `max(0, −λmin)`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Deficit {
    pub(super) value: f64,
    pub(super) proved: bool,
}

/// The way that one block's definiteness is tested, chosen on first use.
#[derive(Debug)]
enum Test {
    Dense,
    Sparse(Box<SparseCholesky>),
    Lanczos,
}

/// Measures one block, keeping what it learnt of the block's pattern.
#[derive(Debug)]
pub(super) struct Gauge {
    is_psd: bool,
    threads: Threads,
    seed: u64,
    /// The test, and whether it was chosen for a matrix with only a sparse part.
    test: Option<(Test, bool)>,
}

impl Gauge {
    pub(super) fn new(is_psd: bool, threads: Threads, seed: u64) -> Self {
        // The solver's own random start must not be the judge's.
        Self { is_psd, threads, seed: !seed, test: None }
    }

    /// Whether an exact measurement costs no more than a bound would.
    pub(super) fn is_small(&self, matrix: &Combination) -> bool {
        !self.is_psd || matrix.side() <= SMALL_SIDE
    }

    /// A bound of at most `allowed` if the deficit is that small, at the cost of one factorisation.
    pub(super) fn at_most(&mut self, matrix: &Combination, allowed: f64) -> Option<Deficit> {
        let Some(passed) = self.factors(matrix, allowed, rounding(matrix)) else {
            let estimate = self
                .estimate(matrix, Lanczos::new().stop_past(-allowed), 0.2 * allowed, LANCZOS_WORK)
                .1;
            return (estimate <= allowed).then_some(Deficit { value: estimate, proved: false });
        };
        passed.then_some(Deficit { value: allowed, proved: true })
    }

    /// A bound within about `precision`, or 2%, of the deficit; a looser one if `hurried`.
    pub(super) fn measure(
        &mut self,
        matrix: &Combination,
        precision: f64,
        hurried: bool,
    ) -> Deficit {
        let margin = rounding(matrix);
        if !margin.is_finite() {
            return Deficit { value: f64::INFINITY, proved: false };
        }
        if !self.is_psd {
            let value = matrix.sparse_diagonal().iter().fold(0.0, |worst: f64, s| worst.max(-s));
            return Deficit { value, proved: true };
        }
        let work = if hurried { HURRIED_WORK } else { LANCZOS_WORK };
        let Some(definite) = self.factors(matrix, 0.0, margin) else {
            return Deficit {
                value: self.estimate(matrix, Lanczos::new(), 10.0 * precision, work).1,
                proved: false,
            };
        };
        if definite {
            return Deficit { value: 0.0, proved: true };
        }
        let mut low = if self.is_small(matrix) {
            dense::eigenvalues(matrix.to_dense().as_ref(), Threads::ONE)
                .map_or(0.0, |values| -values[0])
        } else {
            self.estimate(
                matrix,
                Lanczos::new(),
                precision,
                HURRIED_WORK.min(600 * matrix.product_cost()),
            )
            .0
        }
        .max(0.0);

        // Climb from the estimate until a factorisation succeeds, then bisect back.
        let first_step = if self.is_small(matrix) { 1e-6 * low } else { precision.max(0.01 * low) };
        let mut step = first_step.max(4.0 * margin).max(f64::MIN_POSITIVE);
        let mut high = low + step;
        while high.is_finite() && self.factors(matrix, high, margin) == Some(false) {
            step *= if hurried { 16.0 } else { 4.0 };
            (low, high) = (high, high + step);
        }
        while !hurried
            && high.is_finite()
            && high - low > 2.0 * precision.max(0.01 * low).max(4.0 * margin)
        {
            let middle = 0.5 * (low + high);
            *if self.factors(matrix, middle, margin) == Some(true) {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        Deficit { value: high, proved: high.is_finite() }
    }

    /// What Lanczos shows the deficit to be at least, and what it is very likely at most.
    fn estimate(
        &self,
        matrix: &Combination,
        lanczos: Lanczos<'_>,
        residual: f64,
        work: usize,
    ) -> (f64, f64) {
        let side = matrix.side();
        let steps = (work / (matrix.product_cost() + 4 * side)).clamp(20, 30_000);
        let lanczos = lanczos.seed(self.seed).max_steps(steps).relative_tolerance(0.01);
        let lanczos = lanczos.tolerance(residual).threads(self.threads);
        let pair = if matrix.is_sparse() && SLICED_SIDES.contains(&side) {
            lanczos.eigenvalue(&Sliced::new(matrix.sparse(), self.threads), End::Smallest)
        } else {
            lanczos.eigenvalue(matrix, End::Smallest)
        };
        // A run cut short may not have seen the end of the spectrum. Kuczyński and Woźniakowski
        // bound how far off it can then be, for all but one random start in a thousand.
        let unseen = ((1648.0 * (side as f64).sqrt()).ln() / (2 * pair.steps - 1) as f64).powi(2);
        let margin = pair.residual
            + if pair.converged { rounding(matrix) } else { 2.0 * pair.norm * unseen };
        if pair.value.is_nan() {
            (0.0, f64::INFINITY)
        } else {
            (-pair.value, (margin - pair.value).max(0.0))
        }
    }

    /// Whether `matrix + (shift − margin)·I` has a Cholesky factor, or `None` if that costs too much.
    fn factors(&mut self, matrix: &Combination, shift: f64, margin: f64) -> Option<bool> {
        if margin == 0.0 {
            return Some(true);
        }
        let (threads, shift, is_sparse) = (self.threads, shift - margin, matrix.is_sparse());
        self.test.take_if(|(_, was_sparse)| *was_sparse != is_sparse);
        match &mut self.test.get_or_insert_with(|| (choose_test(matrix), is_sparse)).0 {
            Test::Dense => {
                let mut shifted = matrix.to_dense();
                (0..matrix.side()).for_each(|i| shifted[(i, i)] += shift);
                Some(dense::cholesky(shifted.as_mut(), threads).is_ok())
            }
            Test::Sparse(cholesky) => {
                let shifted = matrix
                    .sparse()
                    .triplets()
                    .map(|(i, j, value)| if i == j { value + shift } else { value });
                Some(cholesky.factor(&shifted.collect::<Vec<_>>(), threads))
            }
            Test::Lanczos => None,
        }
    }
}

/// The size of the rounding errors in an eigenvalue of `matrix`.
fn rounding(matrix: &Combination) -> f64 {
    f64::EPSILON * matrix.norm_bound()
}

fn choose_test(matrix: &Combination) -> Test {
    let (side, entries) = (matrix.side(), matrix.product_cost());
    if side <= 2 * SMALL_SIDE || entries >= side * side / 16 && matrix.is_sparse() {
        return Test::Dense;
    }
    if !matrix.is_sparse() {
        return if side <= LARGEST_FORMED || entries >= side * side {
            Test::Dense
        } else {
            Test::Lanczos
        };
    }
    let affordable = AFFORDABLE_FILL.max(FILL_PER_ENTRY * entries as f64);
    let worth_ordering = entries <= MOST_ORDERED && likely_fill(matrix.sparse()) <= affordable;
    let ordering = worth_ordering.then(|| Ordering::new(matrix.sparse())).flatten();
    let cholesky =
        ordering.filter(|ordering| ordering.fill() <= affordable).and_then(SparseCholesky::new);
    cholesky.map_or(Test::Lanczos, |cholesky| Test::Sparse(Box::new(cholesky)))
}

/// A low guess at the fill, which spares an expander the seconds that ordering it would take.
///
/// The widest level of a breadth-first search stands in for a separator, which becomes dense. It
/// can be no larger than the number of edges beyond a tree's.
fn likely_fill(matrix: &SparseMatrix) -> f64 {
    let side = matrix.rows();
    let start = (0..side).max_by_key(|&row| matrix.span(row).len()).unwrap_or(0);
    let (mut seen, mut level, mut widest) = (vec![false; side], vec![start], 0);
    while !level.is_empty() {
        widest = widest.max(level.len());
        let neighbors = level.iter().flat_map(|&row| matrix.row(row)).map(|(column, _)| column);
        level = neighbors.filter(|&column| !std::mem::replace(&mut seen[column], true)).collect();
    }
    let cycles = (matrix.values().len().saturating_sub(3 * side)) / 2;
    (widest.min(cycles) as f64 / 4.0).powi(2) / 2.0
}
