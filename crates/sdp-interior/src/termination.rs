//! When to stop, and with what: an optimum, a ray, or the best point seen.

use sdp_core::algorithm::Patience;
use sdp_core::{Point, Progress, RAY_TOLERANCE, Status};
use sdp_linalg::vector;

use crate::goal::Goal;
use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::reduce::Form;
use crate::refine::Allowance;

/// The method gives up after more iterations than this in which nothing improves.
const PATIENCE: usize = 7;
/// No attempt that is getting anywhere takes this many iterations.
const MOST_ITERATIONS: usize = 150;
/// A feasible problem with a huge solution has near-rays, so one is taken early only if it is this
/// much better than it need be.
const RAY_MARGIN: f64 = 1e-2;
/// An error of this share of what is allowed does not matter.
const NEGLIGIBLE: f64 = 0.1;
/// Where the judge refuses a point whose errors looked small enough, this share of them is the new aim.
const TIGHTENING: f64 = 0.3;
/// The places of the two kinds of ray.
const INFEASIBLE: usize = 0;
const UNBOUNDED: usize = 1;

/// The errors of an iterate, as multiples of what the aim allows.
struct Errors {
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

pub(crate) enum Decision {
    /// Go on, removing these shares of the primal and dual residuals.
    Continue([f64; 2]),
    Stalled,
    /// The goal holds an optimum or a ray.
    Solved,
}

/// The record of one attempt.
pub(crate) struct Termination<'a> {
    layout: &'a Layout,
    form: &'a Form<'a>,
    cost_norm: f64,
    /// The share of the aim that our own errors must reach, since the judge measures in other units.
    strictness: f64,
    /// The least error so far, with the factor of its `X` and its `y`.
    best: (f64, Vec<f64>, Vec<f64>),
    /// The best `y` and the factor of the best `X` as rays, with their errors.
    rays: [(f64, Vec<f64>); 2],
    /// One for each sign of progress.
    patience: [Patience; 6],
    /// The power of an error that falls by the tenth that patience asks for, when it makes progress.
    power: f64,
    iterations: usize,
}

impl<'a> Termination<'a> {
    /// An error makes progress when it falls to the share `progress` of its record.
    pub(crate) fn new(layout: &'a Layout, form: &'a Form<'a>, progress: f64) -> Self {
        Self {
            layout,
            form,
            cost_norm: vector::norm(&layout.cost),
            strictness: 1.0,
            best: (f64::INFINITY, Vec::new(), Vec::new()),
            rays: std::array::from_fn(|_| (f64::INFINITY, Vec::new())),
            patience: std::array::from_fn(|_| Patience::new(PATIENCE)),
            power: 0.9f64.ln() / progress.ln(),
            iterations: 0,
        }
    }

    pub(crate) fn check(&mut self, goal: &mut dyn Goal, iterate: &Iterate) -> Decision {
        let errors = self.errors(goal, iterate);
        let error = vector::max_abs(&[errors.primal, errors.dual, errors.gap]);
        let (factor, multipliers) = (&iterate.primal.factor, &iterate.multipliers);
        if self.is_promising(goal, &errors) && goal.try_optimal(self.point(factor, multipliers)) {
            return Decision::Solved;
        }
        if error <= self.strictness {
            if self.form.is_face && self.strictness < 1.0 {
                return Decision::Stalled;
            }
            self.strictness = TIGHTENING * error.max(f64::EPSILON);
        }
        if error < self.best.0 || self.best.1.is_empty() {
            self.best.0 = error;
            self.best.1.clone_from(factor);
            self.best.2.clone_from(multipliers);
        }
        if errors.primal <= 1.0 && self.form.is_original() {
            goal.note_feasible();
        }
        for (kind, source) in [(INFEASIBLE, multipliers), (UNBOUNDED, factor)] {
            if errors.rays[kind] < self.rays[kind].0.min(1.0 / RAY_TOLERANCE) {
                self.rays[kind] = (errors.rays[kind], source.clone());
                if errors.rays[kind] <= RAY_MARGIN && self.try_ray(goal, kind) {
                    return Decision::Solved;
                }
            }
        }
        self.iterations += 1;
        if self.is_progressing(error, &errors) && self.iterations <= MOST_ITERATIONS {
            Decision::Continue(errors.reach)
        } else {
            Decision::Stalled
        }
    }

    /// Whether the judge might find the point within the tolerance.
    fn is_promising(&self, goal: &dyn Goal, errors: &Errors) -> bool {
        // The dual error is only an upper bound, and after a reduction the primal one is a guess.
        let primal = if self.form.is_original() { errors.primal } else { 0.1 * errors.primal };
        let error = primal.max(errors.gap).max(0.01 * errors.dual);
        error * goal.aim() <= goal.settings().tolerance
    }

    /// Whether any measure has lately fallen. One that is already small enough is no reason to go on.
    fn is_progressing(&mut self, error: f64, errors: &Errors) -> bool {
        let signs = [
            error.max(0.01 * self.strictness),
            errors.primal.max(self.strictness),
            errors.dual.max(self.strictness),
            errors.complementarity.max(NEGLIGIBLE * self.strictness),
            errors.rays[INFEASIBLE],
            errors.rays[UNBOUNDED],
        ];
        for (patience, sign) in self.patience.iter_mut().zip(signs) {
            patience.observe(self.iterations, sign.powf(self.power));
        }
        error.is_finite() && !self.patience.iter().all(Patience::is_spent)
    }

    /// Ends an attempt that stalled or met a limit. Says whether the solve is over.
    pub(crate) fn finish(&self, goal: &mut dyn Goal) -> bool {
        let limit = goal.monitor().limit_before(self.layout.space.unbroken_work());
        let best = self.point(&self.best.1, &self.best.2);
        goal.finish(limit.unwrap_or(Status::Stalled), best)
            || limit.is_some()
            || [INFEASIBLE, UNBOUNDED].into_iter().any(|kind| self.try_ray(goal, kind))
    }

    /// The errors in `A(ΔX)` that are too small to matter, now or in the end.
    pub(crate) fn allowance<'b>(&self, goal: &dyn Goal, iterate: &'b Iterate) -> Allowance<'b> {
        let multipliers = &iterate.multipliers[..];
        let allowed_gap = self.allowed_gap(goal, vector::dot(&self.layout.rhs, multipliers));
        let even = vec![1.0 / (multipliers.len().max(1) as f64).sqrt(); multipliers.len()];
        let allowed_length = self.strictness / self.infeasibility(goal, &even);
        let length = allowed_length.max(0.1 * vector::norm(&iterate.residuals));
        let in_gap = (self.strictness * allowed_gap).max(0.01 * iterate.complementarity);
        Allowance { length: NEGLIGIBLE * length, in_gap: NEGLIGIBLE * in_gap, multipliers }
    }

    fn try_ray(&self, goal: &mut dyn Goal, kind: usize) -> bool {
        let (error, ray) = &self.rays[kind];
        if !error.is_finite() {
            return false;
        }
        let ray = match kind {
            INFEASIBLE => Point::dual(self.layout.in_problem_order(ray)),
            _ => Point::primal(self.layout.parts(ray)),
        };
        goal.try_ray(self.form.restore(ray))
    }

    fn point(&self, factor: &[f64], multipliers: &[f64]) -> Point {
        let multipliers = self.layout.in_problem_order(multipliers);
        self.form.restore(Point::new(self.layout.parts(factor), multipliers))
    }

    fn infeasibility(&self, goal: &dyn Goal, residuals: &[f64]) -> f64 {
        let judged = || goal.infeasibility(&self.layout.in_problem_order(residuals));
        let error = self.form.is_original().then(judged).flatten();
        error.unwrap_or_else(|| vector::norm(residuals)) / goal.aim()
    }

    fn allowed_gap(&self, goal: &dyn Goal, objective: f64) -> f64 {
        self.form.own_gap(goal.allowed_gap(self.form.original_objective(objective)))
    }

    fn errors(&self, goal: &mut dyn Goal, iterate: &Iterate) -> Errors {
        let (layout, multipliers) = (self.layout, &iterate.multipliers);
        let primal_gain = vector::dot(&layout.cost, &iterate.primal.matrix);
        let dual_gain = -vector::dot(&layout.rhs, multipliers);
        let half_square = 0.5 * vector::dot(multipliers, &iterate.curvature);
        let (objective, bound) = (primal_gain - half_square, half_square - dual_gain);
        let allowed_gap = self.allowed_gap(goal, objective);

        let primal = self.infeasibility(goal, &iterate.residuals);
        let primal_in_gap = vector::dot(&iterate.residuals, multipliers).abs();
        let (deficit, dual_in_gap) = iterate.dual_errors(&layout.space);
        let allowed_deficit =
            if self.form.is_original() { goal.allowed_deficit() } else { goal.aim() };
        let dual = deficit / allowed_deficit;

        // Where there is no interior, driving a negligible residual lower only inflates the other side.
        let room = NEGLIGIBLE * iterate.complementarity.max(self.strictness * allowed_gap);
        let reach = |error: f64, in_gap: f64| {
            f64::from(error > NEGLIGIBLE * self.strictness || in_gap > room)
        };
        let as_ray = |drift: f64, gain: f64| {
            if gain > 0.0 { drift / gain / RAY_TOLERANCE } else { f64::INFINITY }
        };
        let rhs_norm: f64 = layout.rhs.iter().map(|rhs| rhs.abs()).sum();
        let dual_drift = self.cost_norm + deficit + vector::norm(&iterate.curvature);
        let errors = Errors {
            reach: [reach(primal, primal_in_gap), reach(dual, dual_in_gap)],
            primal,
            dual: dual.max(dual_in_gap / allowed_gap),
            gap: (bound - objective).abs().max(primal_in_gap) / allowed_gap,
            complementarity: iterate.complementarity / allowed_gap,
            rays: [
                as_ray(dual_drift * rhs_norm, dual_gain),
                as_ray(vector::norm(&iterate.values) * self.cost_norm, primal_gain),
            ],
        };
        let progress = Progress::default()
            .objective(goal.reported(self.form.original_objective(objective)))
            .infeasibility(errors.primal * goal.aim())
            .gap(errors.gap * goal.aim());
        goal.monitor().report(progress);
        errors
    }
}
