//! An approximate inverse of the dual matrix: its diagonal at first, and a sparse factor once that pays.

use faer::MatMut;
use sdp_core::Settings;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Ordering, SparseCholesky, SparseMatrix, Threads};

/// A factor cuts a solve to about this many products, so shorter solves have no use for one.
const PRODUCTS_WITH_FACTOR: f64 = 10.0;
/// Ordering a larger pattern takes seconds, which no limit can interrupt.
const MOST_ORDERED: usize = 3_000_000;
/// A factor may take this many bytes, and at most a third of any memory limit.
const MOST_BYTES: f64 = 4e8;
/// Every step factors anew, so one factorisation may take about a second.
const MOST_MULTIPLY_ADDS: f64 = 5e9;
/// How much slower a sparse factorisation runs than a dense product.
const SPARSE_SLOWDOWN: f64 = 4.0;
/// What the passes over a row cost in one product, in entries of the matrix.
const ROW_COST: f64 = 20.0;
/// The shift moves by this factor: down after each step, and up until the matrix factors.
const SHIFT_STEP: f64 = 4.0;

enum State {
    Unordered,
    Ordered(Ordering),
    Factored(Box<SparseCholesky>),
    Unaffordable,
}

/// `S + shift·Diag(masses)`, or the masses alone.
pub(super) struct Preconditioner {
    /// The size of each row of the cost.
    masses: Vec<f64>,
    state: State,
    shift: f64,
    most_bytes: f64,
    threads: Threads,
}

impl Preconditioner {
    pub(super) fn new(masses: Vec<f64>, settings: &Settings) -> Self {
        let most_bytes =
            settings.memory_limit.map_or(MOST_BYTES, |bytes| MOST_BYTES.min(bytes as f64 / 3.0));
        Self { masses, state: State::Unordered, shift: 0.0, most_bytes, threads: settings.threads }
    }

    /// Follows a step that took this many `products`. The shift will be at least `least_shift`.
    pub(super) fn update(
        &mut self,
        dual: &SparseMatrix,
        products: usize,
        least_shift: f64,
        monitor: &Monitor,
    ) {
        let product_cost = dual.values().len() as f64 + ROW_COST * dual.rows() as f64;
        let pays = |fill: f64| {
            products as f64 * product_cost > PRODUCTS_WITH_FACTOR * (product_cost + 2.0 * fill)
        };
        let least_fill = 0.5 * dual.values().len() as f64;
        if matches!(self.state, State::Unordered) && pays(least_fill) {
            self.state = self.order(dual).map_or(State::Unaffordable, State::Ordered);
        }
        self.state = match std::mem::replace(&mut self.state, State::Unaffordable) {
            State::Ordered(ordering) if pays(ordering.fill()) => SparseCholesky::new(ordering)
                .map_or(State::Unaffordable, |cholesky| State::Factored(Box::new(cholesky))),
            state => state,
        };
        self.shift = least_shift.max(self.shift / SHIFT_STEP);
        if !self.factor(dual, monitor) {
            self.state = State::Unaffordable;
        }
    }

    fn order(&self, dual: &SparseMatrix) -> Option<Ordering> {
        let ordering = (dual.values().len() <= MOST_ORDERED).then(|| Ordering::new(dual))??;
        let is_affordable = 8.0 * ordering.fill() <= self.most_bytes
            && ordering.multiply_adds() <= MOST_MULTIPLY_ADDS;
        is_affordable.then_some(ordering)
    }

    /// Raises the shift until the matrix factors. It fails if time is short or a number is not finite.
    fn factor(&mut self, dual: &SparseMatrix, monitor: &Monitor) -> bool {
        // Far beyond what makes the matrix diagonally dominant.
        const LARGEST_SHIFT: f64 = 1e6;
        let State::Factored(cholesky) = &mut self.state else { return true };
        let work = SPARSE_SLOWDOWN * cholesky.ordering().multiply_adds();
        while self.shift < LARGEST_SHIFT && monitor.limit_before(work).is_none() {
            let shifted = |(i, j, value): (usize, usize, f64)| {
                if i == j { value + self.shift * self.masses[i] } else { value }
            };
            if cholesky.factor(&dual.triplets().map(shifted).collect::<Vec<_>>(), self.threads) {
                return true;
            }
            self.shift *= SHIFT_STEP;
        }
        false
    }

    /// Multiplies rows of `rank` entries by the inverse.
    pub(super) fn apply(&self, rows: &mut [f64], rank: usize) {
        if let State::Factored(cholesky) = &self.state {
            return cholesky.solve(MatMut::from_row_major_slice_mut(rows, self.masses.len(), rank));
        }
        for (row, mass) in rows.chunks_exact_mut(rank).zip(&self.masses) {
            let inverse = mass.recip();
            row.iter_mut().for_each(|entry| *entry *= inverse);
        }
    }
}
