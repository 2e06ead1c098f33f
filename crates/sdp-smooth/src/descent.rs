//! The part that differs between the methods for smooth objectives.

use sdp_linalg::{End, Factor, Lanczos, random, vector};

use crate::tangent::gradient_operator;
use sdp_core::algorithm::{Monitor, Patience};
use sdp_core::smooth::{Objective, Trace};
use sdp_core::{Error, Result, Settings};

/// What one iteration should aim for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Goal<'a> {
    /// The unit eigenvector of the gradient's smallest eigenvalue. It is absent when the function
    /// has just changed or the rank is at its limit: the present columns are then to be improved.
    pub direction: Option<&'a [f64]>,
    /// The duality gap, in the function's units, below which more work on those columns is wasted.
    pub accuracy: f64,
    /// The seed, the threads and the rank limit.
    pub settings: &'a Settings,
    /// The limits, to be asked within long loops.
    pub monitor: &'a Monitor,
}

/// One iteration of a method that lowers `f(VVᵀ)`.
pub trait Descent: Send {
    /// Replaces `factor` by one that is no worse, keeps a fixed trace, and has at least one column.
    /// On entry, though not on return, the objective stands at `factor`.
    fn advance(&mut self, objective: &mut dyn Objective, factor: &mut Factor, goal: Goal<'_>);
}

/// The first iterate: the warm start cut to the rank limit, or else zero, or under a fixed trace
/// the best rank-one matrix as seen from zero. A function with no gradient there starts at random.
pub(crate) fn first_factor(
    objective: &mut dyn Objective,
    warm_start: Option<&Factor>,
    settings: &Settings,
) -> Result<Factor> {
    let side = objective.side();
    let warm = warm_start.and_then(|factor| factor.view().principal_axes(1e-15, settings.threads));
    let mut factor = match warm.filter(|(axes, _)| axes.rank() > 0) {
        Some((axes, _)) => axes.with_rank(axes.rank().min(settings.rank.unwrap_or(side))),
        None => cold_start(objective, settings.seed),
    };
    if let Trace::Fixed(trace) = objective.trace() {
        vector::normalize(factor.as_mut_slice());
        vector::scale(factor.as_mut_slice(), trace.sqrt());
    }
    let value = objective.evaluate(factor.view());
    if value.is_finite() {
        Ok(factor)
    } else {
        Err(Error::InvalidPoint(format!("the objective is {value} at the start")))
    }
}

fn cold_start(objective: &mut dyn Objective, seed: u64) -> Factor {
    let side = objective.side();
    let (zero, noise) =
        (Factor::zeros(side, 1), Factor::random(side, 1, &mut random::seeded(seed)));
    let mut image = vec![0.0; side];
    let value = objective.evaluate(zero.view());
    objective.gradient_times(noise.view(), &mut image);
    if !(value + vector::norm(&image)).is_finite() {
        return noise;
    }
    if !matches!(objective.trace(), Trace::Fixed(_)) {
        return zero;
    }
    let lanczos = Lanczos::new().seed(seed).max_steps(300);
    let pair = lanczos.eigenpair(&gradient_operator(objective, 0.0), End::Smallest);
    if pair.value.is_finite() { Factor::from_fn(side, 1, |i, _| pair.vector[i]) } else { noise }
}

/// The stall rule for a descent, where a fall in the value counts as progress too.
#[derive(Debug)]
pub(crate) struct Gains {
    errors: Patience,
    least_value: f64,
    /// Iterations since the value last fell.
    level_for: usize,
}

impl Gains {
    /// A fall by less than this share of the value may be rounding.
    const ROUNDING: f64 = 1e-14;

    pub(crate) fn new() -> Self {
        Self { errors: Patience::new(0), least_value: f64::MAX, level_for: 0 }
    }

    /// The number of iterations in a row that have lowered neither the value nor the error.
    pub(crate) fn idle(&mut self, value: f64, error: f64) -> usize {
        let fell = value < self.least_value - Self::ROUNDING * value.abs();
        self.level_for = if fell { 0 } else { self.level_for + 1 };
        self.least_value = self.least_value.min(value);
        self.errors.observe(0, error);
        self.errors.idle().min(self.level_for)
    }
}
