//! When to stop, and with what: an optimum, a ray, or the best point seen.

use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Point, Progress, RAY_TOLERANCE, Solution, Status};
use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::layout::Layout;

/// Iterations in which nothing improves before the method gives up, and the gain that counts.
const PATIENCE: usize = 8;
const IMPROVEMENT: f64 = 0.9;
/// No solve that is getting anywhere takes this many iterations.
const MOST_ITERATIONS: usize = 250;
/// A feasible problem with a huge solution has near-rays, so one is taken early only if it is this
/// much better than it need be.
const RAY_MARGIN: f64 = 1e-2;

/// What the iterate shows, with errors as multiples of what the tolerance allows.
struct Reading {
    primal: f64,
    dual: f64,
    gap: f64,
    /// `X•S`, on the scale of the gap.
    complementarity: f64,
    /// Upper estimates of the errors of `y` and of `X` as rays, over what a ray is allowed.
    rays: [f64; 2],
}

pub(crate) enum Verdict {
    Continue,
    Stuck,
    Done(Box<Solution>),
}

pub(crate) struct Referee<'a> {
    layout: &'a Layout,
    form: &'a Presolved,
    cost_norm: f64,
    /// The least error so far, with the factor of its `X` and its `y`.
    best: (f64, Vec<f64>, Vec<f64>),
    /// The best `y` and the factor of the best `X` as rays, with their errors.
    rays: [(f64, Vec<f64>); 2],
    /// The least primal and dual errors so far.
    closest: [f64; 2],
    /// The least of each sign of progress since the start, and iterations since one fell.
    records: [f64; 6],
    idle: usize,
}

impl<'a> Referee<'a> {
    pub(crate) fn new(layout: &'a Layout, form: &'a Presolved) -> Self {
        Self {
            layout,
            form,
            cost_norm: vector::norm(&layout.cost),
            best: (f64::INFINITY, Vec::new(), Vec::new()),
            rays: std::array::from_fn(|_| (f64::INFINITY, Vec::new())),
            closest: [f64::INFINITY; 2],
            records: [f64::INFINITY; 6],
            idle: 0,
        }
    }

    pub(crate) fn review(&mut self, run: &mut Run<'_>, iterate: &Iterate) -> Verdict {
        let reading = self.read(run, iterate);
        let error = vector::max_abs(&[reading.primal, reading.dual, reading.gap]);
        let (factor, multipliers) = (&iterate.primal.factor, &iterate.multipliers);
        // The dual error is only an upper bound, and the judge may find less.
        if reading.primal.max(reading.gap).max(0.01 * reading.dual) <= 1.0
            && let Ok(solution) = run.try_optimal(self.point(factor, multipliers))
        {
            return Verdict::Done(Box::new(solution));
        }
        if error < self.best.0 || self.best.1.is_empty() {
            self.best.0 = error;
            self.best.1.clone_from(factor);
            self.best.2.clone_from(multipliers);
        }
        self.closest = [self.closest[0].min(reading.primal), self.closest[1].min(reading.dual)];
        for (kind, source) in [multipliers, factor].into_iter().enumerate() {
            if reading.rays[kind] < self.rays[kind].0.min(1.0 / RAY_TOLERANCE) {
                self.rays[kind] = (reading.rays[kind], source.clone());
                if reading.rays[kind] <= RAY_MARGIN
                    && let Some(solution) = self.try_ray(run, kind)
                {
                    return Verdict::Done(Box::new(solution));
                }
            }
        }

        // A measure that is already well within the tolerance is no reason to go on.
        let Reading { primal, dual, complementarity, rays, .. } = reading;
        let signs = [error, primal, dual, complementarity, rays[0], rays[1]];
        self.idle += 1;
        for (record, (sign, floor)) in
            self.records.iter_mut().zip(signs.into_iter().zip([0.0, 1.0, 1.0, 0.1, 0.0, 0.0]))
        {
            if sign.max(floor) < IMPROVEMENT * *record {
                (*record, self.idle) = (sign.max(floor), 0);
            }
        }
        let is_stuck = self.idle >= PATIENCE || run.monitor.iterations() >= MOST_ITERATIONS;
        if is_stuck || !error.is_finite() { Verdict::Stuck } else { Verdict::Continue }
    }

    /// The best ray that the judge accepts, if any.
    pub(crate) fn any_ray(&self, run: &mut Run<'_>) -> Option<Solution> {
        (0..2).find_map(|kind| self.try_ray(run, kind))
    }

    /// Ends with the best point.
    pub(crate) fn finish(&self, run: &mut Run<'_>, status: Status) -> Solution {
        run.finish(status, self.point(&self.best.1, &self.best.2))
    }

    /// A test for errors in `A(ΔX)` that are too small to matter, now or in the end.
    pub(crate) fn is_negligible(&self, run: &Run<'_>, iterate: &Iterate, errors: &[f64]) -> bool {
        let allowed_gap =
            self.allowed_gap(run, vector::dot(&self.layout.rhs, &iterate.multipliers));
        let slip = vector::dot(errors, &iterate.multipliers).abs();
        let now = self.infeasibility(run, &iterate.residuals(self.layout));
        let share = 0.1;
        self.infeasibility(run, errors) <= share * (0.1 * now).max(1.0)
            && slip <= share * allowed_gap.max(0.01 * iterate.complementarity())
    }

    fn try_ray(&self, run: &mut Run<'_>, kind: usize) -> Option<Solution> {
        let (error, ray) = &self.rays[kind];
        // No ray is believed against a point that was feasible.
        if !error.is_finite() || self.closest[kind] <= 1.0 && kind == 0 {
            return None;
        }
        if kind == 0 {
            run.try_infeasible(&self.form.restore(Point::dual(self.layout.in_problem_order(ray))))
        } else {
            run.try_unbounded(&self.point(ray, &self.best.2))
        }
    }

    fn point(&self, factor: &[f64], multipliers: &[f64]) -> Point {
        self.form.restore(self.layout.point(factor, multipliers))
    }

    fn infeasibility(&self, run: &Run<'_>, residuals: &[f64]) -> f64 {
        let residuals = self.form.user_residuals(&self.layout.in_problem_order(residuals));
        // A slack can absorb a residual of either sign, so both count.
        let negated: Vec<f64> = residuals.iter().map(|residual| -residual).collect();
        run.infeasibility(&residuals).max(run.infeasibility(&negated)) / run.settings().tolerance
    }

    /// The gap that the tolerance allows beside this objective, in the normal form's units.
    fn allowed_gap(&self, run: &Run<'_>, objective: f64) -> f64 {
        run.allowed_gap(self.form.user_objective(objective)) / self.form.user_objective(1.0).abs()
    }

    fn read(&self, run: &Run<'_>, iterate: &Iterate) -> Reading {
        let (layout, share, tolerance) =
            (self.layout, iterate.dual_share, run.settings().tolerance);
        let objective = vector::dot(&layout.cost, &iterate.primal.matrix);
        let bound = vector::dot(&layout.rhs, &iterate.multipliers);
        let (residuals, allowed_gap) =
            (iterate.residuals(layout), self.allowed_gap(run, objective));
        let slip = vector::dot(&residuals, &iterate.multipliers);
        let (mut deficit, mut correction) = (0.0, 0.0);
        if share > 0.0 {
            deficit = share
                * iterate.dual_offset.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            correction = share * vector::dot(&iterate.dual_offset, &iterate.primal.matrix).abs();
        }
        let over = |error: f64, gain: f64| {
            if gain > 0.0 { error / gain / RAY_TOLERANCE } else { f64::INFINITY }
        };
        let rhs_norm: f64 = layout.rhs.iter().map(|rhs| rhs.abs()).sum();
        let reading = Reading {
            primal: self.infeasibility(run, &residuals),
            dual: (deficit * self.form.cost_scale() / run.allowed_deficit())
                .max(correction / allowed_gap),
            gap: (bound - objective).abs().max(slip.abs()) / allowed_gap,
            complementarity: iterate.complementarity() / allowed_gap,
            rays: [
                over((self.cost_norm + deficit) * rhs_norm, -bound),
                over(vector::norm(&iterate.values) * self.cost_norm, objective),
            ],
        };
        let progress = Progress::default().objective(self.form.user_objective(objective));
        run.monitor.report(
            progress.infeasibility(reading.primal * tolerance).gap(reading.gap * tolerance),
        );
        reading
    }
}
