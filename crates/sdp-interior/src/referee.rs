//! When to stop, and with what: an optimum, a ray, or the best point seen.

use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Point, Progress, RAY_TOLERANCE, Solution, Status};
use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::refine::Allowance;

/// Iterations in which nothing improves before the method gives up, and the gain that counts.
const PATIENCE: usize = 8;
const IMPROVEMENT: f64 = 0.9;
/// No solve that is getting anywhere takes this many iterations.
const MOST_ITERATIONS: usize = 250;
/// A feasible problem with a huge solution has near-rays, so one is taken early only if it is this
/// much better than it need be.
const RAY_MARGIN: f64 = 1e-2;
/// An error of this share of what is allowed does not matter.
const NEGLIGIBLE: f64 = 0.1;
/// The places of the two kinds of ray.
const INFEASIBLE: usize = 0;
const UNBOUNDED: usize = 1;

/// What the iterate shows, with errors as multiples of what the tolerance allows.
struct Reading {
    primal: f64,
    dual: f64,
    gap: f64,
    /// `X•S`, on the scale of the gap.
    complementarity: f64,
    /// Upper estimates of the errors of `y` and of `X` as rays, over what a ray is allowed.
    rays: [f64; 2],
    /// The shares of the primal and dual residuals that the next step should remove.
    reach: [f64; 2],
}

pub(crate) enum Verdict {
    /// Go on, removing these shares of the primal and dual residuals.
    Continue([f64; 2]),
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
    /// Whether any `X` has met the constraints.
    was_feasible: bool,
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
            was_feasible: false,
            records: [f64::INFINITY; 6],
            idle: 0,
        }
    }

    /// Forgets the record of progress, but not the best point, for a fresh start.
    pub(crate) fn restart(&mut self) {
        (self.records, self.idle) = ([f64::INFINITY; 6], 0);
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
        self.was_feasible |= reading.primal <= 1.0;
        for (kind, source) in [(INFEASIBLE, multipliers), (UNBOUNDED, factor)] {
            if reading.rays[kind] < self.rays[kind].0.min(1.0 / RAY_TOLERANCE) {
                self.rays[kind] = (reading.rays[kind], source.clone());
                if reading.rays[kind] <= RAY_MARGIN
                    && let Some(solution) = self.try_ray(run, kind)
                {
                    return Verdict::Done(Box::new(solution));
                }
            }
        }
        let is_alive =
            self.is_progressing(error, &reading) && run.monitor.iterations() < MOST_ITERATIONS;
        if is_alive { Verdict::Continue(reading.reach) } else { Verdict::Stuck }
    }

    /// Whether any measure has lately fallen. One that is already small enough is no reason to go on.
    fn is_progressing(&mut self, error: f64, reading: &Reading) -> bool {
        let Reading { primal, dual, complementarity, rays, .. } = *reading;
        let signs = [
            error.max(0.01),
            primal.max(1.0),
            dual.max(1.0),
            complementarity.max(NEGLIGIBLE),
            rays[0],
            rays[1],
        ];
        self.idle += 1;
        for (record, sign) in self.records.iter_mut().zip(signs) {
            if sign < IMPROVEMENT * *record {
                (*record, self.idle) = (sign, 0);
            }
        }
        self.idle < PATIENCE && error.is_finite()
    }

    /// The best ray that the judge accepts, if any.
    pub(crate) fn any_ray(&self, run: &mut Run<'_>) -> Option<Solution> {
        [INFEASIBLE, UNBOUNDED].into_iter().find_map(|kind| self.try_ray(run, kind))
    }

    /// Ends with the best point.
    pub(crate) fn finish(&self, run: &mut Run<'_>, status: Status) -> Solution {
        run.finish(status, self.point(&self.best.1, &self.best.2))
    }

    /// The errors in `A(ΔX)` that are too small to matter, now or in the end.
    pub(crate) fn allowance<'b>(&self, run: &Run<'_>, iterate: &'b Iterate) -> Allowance<'b> {
        let multipliers = &iterate.multipliers[..];
        let allowed_gap = self.allowed_gap(run, vector::dot(&self.layout.rhs, multipliers));
        let even = vec![1.0 / (multipliers.len().max(1) as f64).sqrt(); multipliers.len()];
        let length = (1.0 / self.infeasibility(run, &even))
            .max(0.1 * vector::norm(&iterate.residuals(self.layout)));
        let slip = allowed_gap.max(0.01 * iterate.complementarity());
        Allowance { length: NEGLIGIBLE * length, slip: NEGLIGIBLE * slip, multipliers }
    }

    fn try_ray(&self, run: &mut Run<'_>, kind: usize) -> Option<Solution> {
        let (error, ray) = &self.rays[kind];
        // No ray is believed against a point that was feasible.
        if !error.is_finite() || kind == INFEASIBLE && self.was_feasible {
            return None;
        }
        if kind == INFEASIBLE {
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
        let (primal, dual) = (
            self.infeasibility(run, &residuals),
            deficit * self.form.cost_scale() / run.allowed_deficit(),
        );
        // Where there is no interior, driving a negligible residual lower only inflates the other side.
        let room = NEGLIGIBLE * iterate.complementarity().max(allowed_gap);
        let reach = |error: f64, in_gap: f64| f64::from(error > NEGLIGIBLE || in_gap > room);
        let reading = Reading {
            reach: [reach(primal, slip.abs()), reach(dual, correction)],
            primal,
            dual: dual.max(correction / allowed_gap),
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
