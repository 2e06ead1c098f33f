//! The augmented Lagrangian method on the factor, in units of the longest edge.

use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Progress, Settings, Status};
use sdp_linalg::Factor;
use sdp_lowrank::rounds::{self, Rounds, Verdict};

use super::bound::{self, Bound};
use super::framework::Framework;
use super::steps::{Iterate, Steps};

/// By default the penalty grows by this factor, unless a round cuts the error to `FAST_DECLINE` of
/// itself.
const PENALTY_FACTOR: f64 = 5.0;
const FAST_DECLINE: f64 = 0.25;
/// A round aims at gains of this many times the last error, and at most `ROUGHEST`.
const PRECISION: f64 = 0.5;
const ROUGHEST: f64 = 1e-3;
/// The last steps may gain this many times the tolerance. Violations within the tolerance move the
/// trace by far more.
const SETTLED: f64 = 10.0;
/// The rounds have stalled once the penalty could have grown by this much without cutting the
/// error: eight rounds at the default factor.
const FUTILE_GROWTH: f64 = 3.9e5;
/// However slowly the penalty grows, no more rounds than this may be idle.
const MOST_IDLE: usize = 60;
/// A trace beyond its bound owes too much to its violations, which must then fall to this share.
const TIGHTENING: f64 = 0.3;

/// Where the rounds ended.
pub(super) struct Unfolding {
    pub(super) status: Status,
    pub(super) positions: Factor,
    pub(super) bound: Option<Bound>,
}

/// Runs rounds until every distance is kept to the tolerance, the steps gain next to nothing, and
/// the trace is within its bound. Any other ending goes back to the round that kept the distances
/// best.
pub(super) fn solve<'a>(
    framework: &'a Framework,
    (steps, iterate): (Steps<'a>, Iterate),
    penalty_factor: Option<f64>,
    settings: &'a Settings,
    monitor: &'a mut Monitor,
) -> Unfolding {
    monitor.set_algorithm(match steps {
        Steps::GaussNewton { .. } => Algorithm::GaussNewton,
        Steps::Lbfgs => Algorithm::AugmentedLagrangian,
    });
    let mut state = Lagrangian {
        framework,
        settings,
        monitor,
        steps,
        penalty_factor: penalty_factor.unwrap_or(PENALTY_FACTOR),
        best: (f64::INFINITY, iterate.positions.clone()),
        iterate,
        history: Vec::new(),
        target: settings.tolerance,
        gain: f64::INFINITY,
        settled_trace: None,
        error: f64::INFINITY,
        last_error: f64::INFINITY,
        bound: None,
    };
    let status = rounds::run(&mut state);
    if status != Status::Converged {
        state.iterate.positions = state.best.1.clone();
        state.improve_bound();
    }
    Unfolding { status, positions: state.iterate.positions, bound: state.bound }
}

struct Lagrangian<'a> {
    framework: &'a Framework,
    settings: &'a Settings,
    monitor: &'a mut Monitor,
    steps: Steps<'a>,
    penalty_factor: f64,
    iterate: Iterate,
    /// The multipliers after each round.
    history: Vec<Vec<f64>>,
    /// The least violation so far, and its positions.
    best: (f64, Factor),
    /// The error to reach: the tolerance, or less once the trace has passed its bound.
    target: f64,
    /// The share of the trace that the last steps gained.
    gain: f64,
    /// The last trace at which the steps had settled, or which was below such a one.
    settled_trace: Option<f64>,
    /// This round's and the last one's largest violation, or slack of an edge with a multiplier.
    error: f64,
    last_error: f64,
    bound: Option<Bound>,
}

impl Lagrangian<'_> {
    fn precision(&self) -> f64 {
        (PRECISION * self.last_error).clamp(self.settings.tolerance.min(ROUGHEST), ROUGHEST)
    }

    fn improve_bound(&mut self) {
        let (history, positions) = (&self.history, &self.iterate.positions);
        let found = bound::best(self.framework, history, positions, self.settings, self.monitor);
        self.bound = self.bound.take().into_iter().chain(found).reduce(Bound::better);
    }

    fn is_beyond_bound(&self) -> bool {
        let trace = self.framework.trace(&self.iterate.positions);
        let excess = self.bound.as_ref().map_or(0.0, |bound| trace - bound.value);
        excess > self.settings.tolerance * trace
    }
}

impl Rounds for Lagrangian<'_> {
    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn minimize(&mut self) {
        let precision = self.precision();
        self.gain = self.steps.minimize(self.framework, &mut self.iterate, precision, self.monitor);
    }

    fn measure(&mut self) -> Verdict {
        let (framework, tolerance) = (self.framework, self.settings.tolerance);
        self.error = self.iterate.update_multipliers(framework);
        self.history.push(self.iterate.multipliers.clone());
        let positions = &self.iterate.positions;
        let (violation, trace) = (framework.infeasibility(positions), framework.trace(positions));
        let progress = Progress::default().objective(trace * framework.unit);
        self.monitor.report(progress.infeasibility(violation).rank(positions.rank()));
        // Within the tolerance, a later round has the better trace.
        if violation <= self.best.0.max(tolerance) {
            self.best = (violation, positions.clone());
        }
        // Once unfolded, a trace that falls with the violations has nothing left to gain, whatever
        // the steps still predict under a huge penalty.
        let is_settled = self.gain <= SETTLED * tolerance;
        let is_shrinking = self.settled_trace.is_some_and(|settled| trace <= settled);
        if is_settled || is_shrinking {
            self.settled_trace = Some(trace);
        }
        if self.error <= self.target && (is_settled || is_shrinking) {
            if self.bound.is_none() {
                self.improve_bound();
            }
            if !self.is_beyond_bound() {
                return Verdict::End(Status::Converged);
            }
            self.target = TIGHTENING * self.error;
        }
        // Errors below the target are no progress, or a trace that never settles would never stall.
        Verdict::Error(self.error.max(self.target))
    }

    fn has_stalled(&self, idle: usize) -> bool {
        idle >= MOST_IDLE || self.penalty_factor.powi(idle as i32) >= FUTILE_GROWTH
    }

    fn update(&mut self, _idle: usize) {
        if self.gain > self.precision() {
            self.steps.strengthen();
        }
        let is_slow = self.error > self.target.max(FAST_DECLINE * self.last_error);
        if is_slow || matches!(self.steps, Steps::Lbfgs) {
            self.iterate.penalties.iter_mut().for_each(|penalty| *penalty *= self.penalty_factor);
        }
        self.last_error = self.error;
    }
}
