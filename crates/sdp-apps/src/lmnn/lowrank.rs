//! The augmented Lagrangian on a factor `L` of the metric, with the slacks eliminated.

use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Progress, Settings, Status};
use sdp_linalg::{Factor, FactorRef, Lbfgs, dense};
use sdp_lowrank::rounds::{self, Rounds, Verdict};

use super::tally::Pass;
use super::task::{Evaluation, Task};
use crate::limits::Deadline;

/// Rounds in a row without a better objective or gap after which the solve has stalled.
const PATIENCE: usize = 25;
/// The objective counts as better if it falls by this share of the tolerance.
const LEAST_GAIN: f64 = 0.01;
/// The multipliers move once the smoothing makes up this share of the error. If the last move did
/// not cut that part to `ENOUGH` of itself, the width halves too.
const RIPE: f64 = 0.2;
const ENOUGH: f64 = 0.3;
const NARROWEST: f64 = 1e-7;
/// A round cuts the gradient to this share.
const GAIN: f64 = 0.15;
/// Early rounds are short, as their active sets soon go stale: each may take this many more steps.
const MORE_STEPS: usize = 10;
const MOST_STEPS: usize = 500;
/// The first step along the negative part of `S`. Each search starts at `REGROWTH` times the last
/// step, and tries that many shorter ones.
const FIRST_STEP: f64 = 1e-2;
const REGROWTH: f64 = 30.0;
const MOST_TRIALS: usize = 12;

/// Returns the best factor found, with its measures.
pub(super) fn solve(
    task: &mut Task,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Factor, Status, Measures) {
    let side = task.pull.len();
    let most = settings.rank.unwrap_or(side).min(side);
    let start = task.start(most);
    let mut search = Search {
        task,
        monitor,
        factor: start.clone(),
        most,
        tolerance: settings.tolerance,
        step: FIRST_STEP,
        round: 0,
        last: None,
        best: (start, Measures::default()),
        last_slackness: f64::INFINITY,
    };
    let status = rounds::run(&mut search);
    (search.best.0, status, search.best.1)
}

struct Search<'a> {
    task: &'a mut Task,
    monitor: &'a mut Monitor,
    factor: Factor,
    /// The rank limit.
    most: usize,
    tolerance: f64,
    /// The length of the last step along the negative part of `S`.
    step: f64,
    round: usize,
    /// The last measurement, with its error.
    last: Option<(Evaluation, f64)>,
    best: (Factor, Measures),
    /// The smoothing's share of the objective when the multipliers last moved.
    last_slackness: f64,
}

impl Rounds for Search<'_> {
    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    /// The first round only measures, since that is what fills the active set.
    fn minimize(&mut self) {
        if self.round > 0 {
            self.descend(MOST_STEPS.min(MORE_STEPS * self.round));
        }
    }

    fn measure(&mut self) -> Verdict {
        let Some(evaluation) = self.task.evaluate(self.factor.view(), self.monitor) else {
            return Verdict::End(self.monitor.limit().unwrap_or(Status::TimeLimit));
        };
        let Evaluation { sums, measures, .. } = evaluation;
        let progress = Progress::default().objective(sums.objective).rank(self.factor.rank());
        self.monitor.report(progress.gap(measures.largest_error()));

        let mut error = measures.largest_error();
        if self.most < self.factor.rows() && self.factor.rank() == self.most {
            error = error.min(evaluation.slackness() + self.stationarity(&evaluation));
        }
        let gain = self.best.1.objective.map_or(1.0, |lowest| 1.0 - sums.objective / lowest);
        if gain > 0.0 || error <= self.tolerance {
            self.best = (self.factor.clone(), measures);
        }
        self.last = Some((evaluation, error));
        if error <= self.tolerance {
            Verdict::End(Status::Converged)
        } else if gain > LEAST_GAIN * self.tolerance {
            Verdict::Improved(error)
        } else {
            Verdict::Error(error)
        }
    }

    fn has_stalled(&self, idle: usize) -> bool {
        idle >= PATIENCE
    }

    fn update(&mut self, _idle: usize) {
        let Some((evaluation, error)) = self.last.take() else { return };
        self.add_columns(&evaluation);
        let slackness = evaluation.slackness();
        if self.round > 0 && slackness > RIPE * error {
            self.value(Pass::Update);
            if slackness > ENOUGH * self.last_slackness {
                let width = &mut self.task.triplets.width;
                *width = (0.5 * *width).max(NARROWEST);
            }
            self.last_slackness = slackness;
        }
        self.round += 1;
    }
}

impl Search<'_> {
    /// `‖SL‖·‖L‖` as a share of the objective, which is zero where `L` is stationary.
    fn stationarity(&self, evaluation: &Evaluation) -> f64 {
        let image =
            dense::product(evaluation.dual.as_ref(), self.factor.as_mat(), self.task.threads);
        let product = self.task.pairs * image.norm_l2() * self.factor.view().trace().sqrt();
        product / evaluation.sums.objective.max(1.0)
    }

    fn value(&mut self, pass: Pass) -> f64 {
        let mapped = self.task.mapped(self.factor.view());
        self.task.triplets.sum(mapped.view(), None, pass, &Deadline::new(self.monitor)).0.value
    }

    /// Steps along the negative part of `S`, which revives directions that the factor has lost.
    fn add_columns(&mut self, evaluation: &Evaluation) {
        let Some(eigen) = dense::eigen((-&evaluation.dual).as_ref(), self.task.threads) else {
            return;
        };
        let (old, new) = (self.factor.clone(), eigen.positive_factor());
        let (side, rank) = (old.rows(), old.rank());
        if rank == self.most || new.rank() == 0 {
            return;
        }
        let added = if self.most < side { new.rank().min(self.most - rank) } else { new.rank() };
        self.step *= REGROWTH;
        for _ in 0..MOST_TRIALS {
            if self.monitor.limit().is_some() {
                break;
            }
            let root = self.step.sqrt();
            let entry = |i, j| if j < rank { old.row(i)[j] } else { root * new.row(i)[j - rank] };
            self.factor = Factor::from_fn(side, rank + added, entry);
            if self.value(Pass::Plain) < evaluation.sums.value {
                return;
            }
            self.step *= 0.1;
        }
        (self.factor, self.step) = (old, FIRST_STEP);
    }

    /// Makes the columns orthogonal, drops the negligible ones, and returns their squared lengths.
    fn align(&mut self) -> Vec<f64> {
        let negligible = (1e-2 * self.tolerance).max(1e-14);
        match self.factor.view().principal_axes(negligible, self.task.threads) {
            Some((axes, values)) if axes.rank() > 0 => {
                self.factor = axes;
                values
            }
            _ => vec![1.0; self.factor.rank()],
        }
    }

    /// Up to `steps` steps of L-BFGS on the active set.
    fn descend(&mut self, steps: usize) {
        // The hinges curve a column in proportion to its squared length.
        let lengths = self.align();
        let floor = self.task.triplets.width * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let units: Vec<f64> =
            lengths.iter().map(|length| (length + floor).sqrt().recip()).collect();
        let (side, rank) = (self.factor.rows(), self.factor.rank());
        let Self { task, monitor, factor, .. } = self;
        let clock = monitor.clone();
        let deadline = Deadline::new(&clock);
        let function = |entries: &[f64], gradient: &mut [f64]| {
            task.value_and_gradient(FactorRef::new(entries, side, rank), gradient, &deadline)
        };
        let (mut first, mut counted) = (None, 0);
        let lbfgs = Lbfgs::new().memory(12).gradient_tolerance(0.0).max_steps(usize::MAX);
        lbfgs.minimize_scaled(factor.as_mut_slice(), &units, function, |state| {
            monitor.count(state.steps - counted);
            counted = state.steps;
            let first = *first.get_or_insert(state.gradient_norm);
            state.steps >= steps || state.gradient_norm <= GAIN * first || monitor.limit().is_some()
        });
        self.align();
    }
}
