//! The augmented Lagrangian on a factor `L` of the metric, with the slacks eliminated.

use faer::MatMut;
use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Progress, Settings, Status};
use sdp_linalg::{Factor, FactorRef, Lbfgs, dense};

use super::audit::{Audit, Task};
use super::tally::Pass;
use super::triplets::Deadline;

/// Rounds in a row without a better objective or gap after which the solve has stalled.
const PATIENCE: usize = 25;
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

/// Returns the best factor found, and how it stands.
pub(super) fn solve(
    task: &mut Task,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Factor, Status, Measures) {
    let side = task.pull.len();
    let most = settings.rank.unwrap_or(side).min(side);
    let start = task.start(most);
    let mut search =
        Search { task, factor: start.clone(), most, tolerance: settings.tolerance, step: 1e-2 };
    let (mut best, mut best_measures) = (start, Measures::default());
    let (mut least_error, mut idle, mut last_slackness) = (f64::INFINITY, 0, f64::INFINITY);
    for round in 0.. {
        let Some(audit) = search.task.audit(search.factor.view(), monitor) else { break };
        let Audit { sums, measures, .. } = audit;
        let progress = Progress::default().objective(sums.objective).rank(search.factor.rank());
        monitor.report(progress.gap(measures.largest_error()));
        if measures.are_within(settings.tolerance) {
            return (search.factor, Status::Optimal, measures);
        }
        let (slackness, mut error) =
            (sums.slackness / sums.objective.max(1.0), measures.largest_error());
        if most < side && search.factor.rank() == most {
            error = error.min(slackness + search.stationarity(&audit));
            if error <= settings.tolerance {
                return (search.factor, Status::Converged, measures);
            }
        }
        let gain = best_measures.objective.map_or(1.0, |lowest| 1.0 - sums.objective / lowest);
        if gain > 0.0 {
            (best, best_measures) = (search.factor.clone(), measures);
        }
        idle = if gain > 0.01 * settings.tolerance || error < 0.9 * least_error {
            0
        } else {
            idle + 1
        };
        least_error = least_error.min(error);
        if idle >= PATIENCE || monitor.limit().is_some() {
            break;
        }

        search.add_columns(&audit, monitor);
        if round > 0 && slackness > RIPE * error {
            search.evaluate(Pass::Update, &Deadline::new(monitor));
            if slackness > ENOUGH * last_slackness {
                let width = &mut search.task.triplets.width;
                *width = (0.5 * *width).max(NARROWEST);
            }
            last_slackness = slackness;
        }
        search.descend(MOST_STEPS.min(MORE_STEPS * (round + 1)), monitor);
    }
    (best, monitor.limit().unwrap_or(Status::Stalled), best_measures)
}

struct Search<'a> {
    task: &'a mut Task,
    factor: Factor,
    /// The rank limit.
    most: usize,
    tolerance: f64,
    /// The length of the last step along the negative part of `S`.
    step: f64,
}

impl Search<'_> {
    /// `‖SL‖·‖L‖` as a share of the objective, which is zero where `L` is stationary.
    fn stationarity(&self, audit: &Audit) -> f64 {
        let image = dense::product(audit.dual.as_ref(), self.factor.as_mat(), self.task.threads);
        let product = self.task.pairs * image.norm_l2() * self.factor.view().trace().sqrt();
        product / audit.sums.objective.max(1.0)
    }

    fn evaluate(&mut self, pass: Pass, deadline: &Deadline) -> f64 {
        let mapped = self.task.mapped(self.factor.view());
        self.task.triplets.sum(mapped.view(), None, pass, deadline).0.value
    }

    /// Steps along the negative part of `S`, which revives directions that the factor has lost.
    fn add_columns(&mut self, audit: &Audit, monitor: &Monitor) {
        let Some(eigen) = dense::eigen((-&audit.dual).as_ref(), self.task.threads) else { return };
        let (old, new) = (self.factor.clone(), eigen.positive_factor());
        let (side, rank) = (old.rows(), old.rank());
        if rank == self.most || new.rank() == 0 {
            return;
        }
        let added = if self.most < side { new.rank().min(self.most - rank) } else { new.rank() };
        let deadline = Deadline::new(monitor);
        self.step *= 30.0;
        for _ in 0..12 {
            let root = self.step.sqrt();
            let entry = |i, j| if j < rank { old.row(i)[j] } else { root * new.row(i)[j - rank] };
            self.factor = Factor::from_fn(side, rank + added, entry);
            if self.evaluate(Pass::Plain, &deadline) < audit.sums.value {
                return;
            }
            self.step *= 0.1;
        }
        (self.factor, self.step) = (old, 1e-2);
    }

    /// Makes the columns orthogonal, drops the negligible ones, and returns their squared lengths.
    fn align(&mut self) -> Vec<f64> {
        match self
            .factor
            .view()
            .principal_axes((1e-2 * self.tolerance).max(1e-14), self.task.threads)
        {
            Some((axes, values)) if axes.rank() > 0 => {
                self.factor = axes;
                values
            }
            _ => vec![1.0; self.factor.rank()],
        }
    }

    /// Up to `steps` steps of L-BFGS on the active set.
    fn descend(&mut self, steps: usize, monitor: &mut Monitor) {
        // The hinges curve a column in proportion to its squared length.
        let lengths = self.align();
        let floor = self.task.triplets.width * lengths.iter().sum::<f64>() / lengths.len() as f64;
        let units: Vec<f64> =
            lengths.iter().map(|length| (length + floor).sqrt().recip()).collect();
        let (side, rank) = (self.factor.rows(), self.factor.rank());
        let scaled = |entries: &[f64], power: i32| {
            let entries = FactorRef::new(entries, side, rank);
            Factor::from_fn(side, rank, |i, j| entries.row(i)[j] * units[j].powi(power))
        };
        let mut variables = scaled(self.factor.as_slice(), -1);
        let (task, clock) = (&mut *self.task, monitor.clone());
        let deadline = Deadline::new(&clock);
        let function = |variables: &[f64], gradient: &mut [f64]| {
            let mapped = task.mapped(scaled(variables, 1).view());
            let (sums, image) = task.triplets.sum(mapped.view(), None, Pass::Plain, &deadline);
            let (points, image) = (task.whitened.points.as_mat(), image.as_mat().subcols(0, rank));
            gradient.fill(0.0);
            let target = MatMut::from_row_major_slice_mut(gradient, side, rank);
            dense::add_product(target, 2.0, points.transpose(), image, task.threads);
            gradient.iter_mut().zip(units.iter().cycle()).for_each(|(slope, unit)| *slope *= unit);
            sums.value
        };
        let (mut first, mut counted) = (None, 0);
        let lbfgs = Lbfgs::new().memory(12).gradient_tolerance(0.0);
        lbfgs.max_steps(usize::MAX).minimize_until(variables.as_mut_slice(), function, |state| {
            monitor.count(state.steps - std::mem::replace(&mut counted, state.steps));
            let first = *first.get_or_insert(state.gradient_norm);
            state.steps >= steps || state.gradient_norm <= GAIN * first || monitor.limit().is_some()
        });
        self.factor = scaled(variables.as_slice(), 1);
        self.align();
    }
}
