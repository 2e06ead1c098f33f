//! How far a large matrix falls short of being positive semidefinite.

use std::ops::Range;

use faer::Mat;

use super::route::Route;
use super::{lowered, proves_semidefinite, ritz_error};
use crate::{End, Lanczos, Operator, Sliced, SparseMatrix, Threads, dense, operator};

/// Up to this side, all eigenvalues cost less than any other way to the smallest.
const SMALL_SIDE: usize = 64;
/// The sides at which a copy of the matrix in slices repays its making and its memory.
const SLICED_SIDES: Range<usize> = 500..400_000;
/// Multiply-adds for a Lanczos run that stands alone, and for one that only starts a search.
const LANCZOS_WORK: u64 = 20_000_000_000;
const STARTING_WORK: u64 = 200_000_000;
const STARTING_STEPS: u64 = 600;
/// Fewer steps than these bound nothing, and more have never been needed.
const FEWEST_STEPS: u64 = 20;
const MOST_STEPS: u64 = 30_000;
/// A dense product does about this many multiply-adds in the time of one in a Lanczos step.
const LANCZOS_COST: f64 = 50.0;
/// A deficit is measured to this share of itself.
const RELATIVE_PRECISION: f64 = 0.01;

/// A symmetric matrix in whatever form it is held.
pub trait Symmetric: Operator {
    /// The multiply-adds in one product with a vector.
    fn product_cost(&self) -> usize;
    /// An upper bound on every eigenvalue's size; NaN if an entry is.
    fn norm_bound(&self) -> f64;
    /// The matrix formed in full.
    fn to_dense(&self) -> Mat<f64>;
    /// The matrix, if it is held sparse: both triangles and the whole diagonal, each row sorted.
    fn as_sparse(&self) -> Option<&SparseMatrix>;
}

/// An upper bound on `max(0, −λmin)`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Deficit {
    /// The bound, which is infinite if none was found.
    pub value: f64,
    /// Whether a factorisation confirmed it.
    pub proved: bool,
}

impl Deficit {
    const UNKNOWN: Self = Self { value: f64::INFINITY, proved: false };

    /// A deficit that is known for certain, such as that of a diagonal matrix.
    pub fn proved(value: f64) -> Self {
        Self { value, proved: value.is_finite() }
    }
}

/// Bounds the deficits of matrices that share one pattern, and keeps what it learnt of the pattern.
#[derive(Debug)]
pub struct Certifier {
    threads: Threads,
    seed: u64,
    work_left: f64,
    /// The route, and whether it was chosen for a sparse matrix.
    route: Option<(Route, bool)>,
}

impl Certifier {
    /// A certifier whose random start differs from that of a Lanczos run with the same `seed`.
    pub fn new(threads: Threads, seed: u64) -> Self {
        Self { threads, seed: !seed, work_left: f64::INFINITY, route: None }
    }

    /// Lets the calls from here on take this many multiply-adds in all, at the speed of a dense
    /// product. Where that is too little, a bound is looser, or not proved, or infinite.
    pub fn limit_work(&mut self, multiply_adds: f64) {
        self.work_left = multiply_adds;
    }

    /// Whether [`measure`](Self::measure) costs about as little as [`at_most`](Self::at_most).
    pub fn is_small(matrix: &dyn Symmetric) -> bool {
        matrix.side() <= SMALL_SIDE
    }

    /// A bound of at most `allowed` if the deficit is that small, at the cost of one factorisation.
    pub fn at_most(&mut self, matrix: &dyn Symmetric, allowed: f64) -> Option<Deficit> {
        if let Some(passed) = self.factors(matrix, allowed) {
            return passed.then_some(Deficit::proved(allowed));
        }
        let lanczos = Lanczos::new().stop_past(-allowed).tolerance(0.2 * allowed);
        let value = self.estimate(matrix, lanczos, LANCZOS_WORK).end;
        (value <= allowed).then_some(Deficit { value, proved: false })
    }

    /// A bound within about `precision`, or 2%, of the deficit.
    pub fn measure(&mut self, matrix: &dyn Symmetric, precision: f64) -> Deficit {
        let norm = matrix.norm_bound();
        if norm == 0.0 {
            return Deficit::proved(0.0);
        } else if !norm.is_finite() {
            return Deficit::UNKNOWN;
        }
        match self.factors(matrix, 0.0) {
            Some(true) => Deficit::proved(0.0),
            Some(false) => self.search(matrix, precision, 4.0 * f64::EPSILON * norm),
            None => {
                let lanczos = Lanczos::new().tolerance(10.0 * precision);
                Deficit { value: self.estimate(matrix, lanczos, LANCZOS_WORK).end, proved: false }
            }
        }
    }

    /// Climbs from an estimate, which rounding blurs by `resolution`, until a factorisation succeeds,
    /// and then bisects back.
    fn search(&mut self, matrix: &dyn Symmetric, precision: f64, resolution: f64) -> Deficit {
        let wanted = |deficit: f64| precision.max(RELATIVE_PRECISION * deficit);
        let (mut low, likely, mut step);
        if Self::is_small(matrix) {
            let values = dense::eigenvalues(matrix.to_dense().as_ref(), Threads::ONE);
            low = values.map_or(0.0, |values| -values[0]).max(0.0);
            (likely, step) = (f64::INFINITY, resolution.max(1e-6 * low));
        } else {
            let work = STARTING_WORK.min(STARTING_STEPS * matrix.product_cost() as u64);
            let range = self.estimate(matrix, Lanczos::new().tolerance(precision), work);
            (low, likely, step) = (range.start, range.end, wanted(range.start).max(resolution));
        }
        step = step.max(f64::MIN_POSITIVE);
        let mut high = low + step;
        loop {
            match high.is_finite().then(|| self.factors(matrix, high)).flatten() {
                Some(true) => break,
                Some(false) => step *= 4.0,
                None => return Deficit { value: likely.max(high), proved: false },
            }
            (low, high) = (high, high + step);
        }
        // A shift is rounded beside one entry, not the whole norm, so a factorisation sees finer.
        let mut finest = resolution;
        if 0.0 < precision && precision < resolution {
            (low, finest) = ((low - resolution).max(0.0), resolution / matrix.side() as f64);
        }
        while high - low > 2.0 * wanted(low).max(finest) {
            let middle = 0.5 * (low + high);
            match self.factors(matrix, middle) {
                Some(true) => high = middle,
                Some(false) => low = middle,
                None => break,
            }
        }
        Deficit::proved(high)
    }

    /// What Lanczos shows the deficit to be at least, and what it is very likely at most.
    fn estimate(&mut self, matrix: &dyn Symmetric, lanczos: Lanczos<'_>, work: u64) -> Range<f64> {
        let side = matrix.side();
        let step_work = matrix.product_cost() as u64 + 4 * side as u64;
        let step_cost = LANCZOS_COST * step_work as f64;
        let affordable = (self.work_left / step_cost) as u64;
        if affordable < FEWEST_STEPS {
            return 0.0..f64::INFINITY;
        }
        let steps = (work / step_work).clamp(FEWEST_STEPS, MOST_STEPS).min(affordable);
        let lanczos = lanczos.seed(self.seed).max_steps(steps as usize).threads(self.threads);
        let lanczos = lanczos.relative_tolerance(RELATIVE_PRECISION);
        let pair = match matrix.as_sparse().filter(|_| SLICED_SIDES.contains(&side)) {
            Some(sparse) => lanczos.eigenvalue(&Sliced::new(sparse, self.threads), End::Smallest),
            None => {
                let product = operator(side, |vector, out| matrix.apply(vector, out));
                lanczos.eigenvalue(&product, End::Smallest)
            }
        };
        self.work_left -= step_cost * pair.steps as f64;
        if pair.value.is_nan() {
            return 0.0..f64::INFINITY;
        }
        (-pair.value).max(0.0)..(ritz_error(&pair, side) - pair.value).max(0.0)
    }

    /// Whether a factorisation proves `matrix + shift·I ⪰ 0`, or `None` if that costs too much.
    fn factors(&mut self, matrix: &dyn Symmetric, shift: f64) -> Option<bool> {
        let (side, sparse) = (matrix.side(), matrix.as_sparse());
        self.route.take_if(|(_, was_sparse)| *was_sparse != sparse.is_some());
        // A small matrix takes no time worth saving.
        let work_left = if Self::is_small(matrix) { f64::INFINITY } else { self.work_left };
        if self.route.is_none() {
            self.route = Some((Route::choose(matrix, work_left)?, sparse.is_some()));
        }
        let (route, _) = self.route.as_mut()?;
        if route.work(side) > work_left {
            return None;
        }
        self.work_left -= route.work(side);
        match route {
            Route::Dense => {
                Some(proves_semidefinite(matrix.to_dense().as_mut(), shift, self.threads))
            }
            Route::Sparse(cholesky) => {
                let shifted = |(i, j, value): (usize, usize, f64)| {
                    if i == j { lowered(value + shift, side) } else { value }
                };
                let values: Vec<f64> = sparse?.triplets().map(shifted).collect();
                Some(cholesky.factor(&values, self.threads))
            }
            Route::Lanczos => None,
        }
    }
}
