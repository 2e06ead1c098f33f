//! The method of multipliers, which brings a linear problem to a method for smooth objectives.

use sdp_linalg::{Factor, vector};

use crate::descent::{Descent, Gains, Goal, first_factor};
use crate::lagrangian::Lagrangian;
use crate::tangent::Tangent;
use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Method, Point, Problem, Progress, Result, Settings, Solution, Status};

/// The penalty grows by this factor unless a round cuts the primal error to `ENOUGH` of itself.
const GROWTH: f64 = 2.0;
const ENOUGH: f64 = 0.5;
/// Past this penalty, on data of size one, rounding swamps the multipliers.
const LARGEST_PENALTY: f64 = 1e13;
/// Idle iterations that end a round, and idle rounds that end the solve.
const INNER_PATIENCE: usize = 3;
const OUTER_PATIENCE: usize = 60;
/// A trace past this, on data of size one, suggests a ray.
const SUSPECT_TRACE: f64 = 1e7;
const LARGEST_TRACE: f64 = 1e60;

/// Solves a linear problem by repeating `descent` on its augmented Lagrangian.
///
/// The multipliers move whenever the Lagrangian's own gap has fallen to the size of the primal
/// error. Where the constraints fix the trace, the iterates keep it exactly.
///
/// # Errors
///
/// The problem, the settings or the warm start are invalid.
pub fn solve(
    problem: &Problem,
    settings: &Settings,
    method: Method,
    descent: &mut dyn Descent,
) -> Result<Solution> {
    Run::start(problem, settings, method, |run| {
        run.presolved(|run, form| {
            let mut lagrangian = Lagrangian::new(form, settings.threads);
            let start = run.settings().warm_start.as_deref().map(|point| form.reduce(point));
            let Point { blocks, multipliers, .. } = start.unwrap_or_default();
            if let Some(multipliers) = multipliers {
                lagrangian.multipliers = multipliers;
            }
            let stacked = blocks.map(|parts| lagrangian.stack(&parts));
            let factor = first_factor(&mut lagrangian, stacked.as_ref(), settings)?;
            Ok(Rounds { run, form, lagrangian, factor }.iterate(descent))
        })
    })
}

struct Rounds<'a, 'r> {
    run: &'a mut Run<'r>,
    form: &'a Presolved,
    lagrangian: Lagrangian<'a>,
    factor: Factor,
}

/// How far an iterate is from the optimum. Errors are in units of the tolerance.
struct Residuals {
    tangent: Tangent,
    /// The gap that the tolerance allows, in the units of the normal form.
    allowed: f64,
    /// The larger of the infeasibility and `|yᵀ(A(X) − c)|`.
    primal: f64,
    /// The Lagrangian's own gap, or at the rank limit its stationarity.
    dual: f64,
    deficit: f64,
    direction: Option<Vec<f64>>,
}

impl Rounds<'_, '_> {
    fn iterate(mut self, descent: &mut dyn Descent) -> Solution {
        let (mut inner, mut outer) = (Gains::new(), Gains::new());
        let (mut last_primal, mut demand, mut suspect) = (f64::INFINITY, 0.9, SUSPECT_TRACE);
        // A round ends when the dual error is this share of the primal one.
        let mut share: f64 = 1.0;
        loop {
            let mut now = self.assess();
            if let Some(limit) = self.run.monitor.limit() {
                return self.finish(limit, &now);
            }
            if now.primal <= demand && now.dual <= demand {
                if now.direction.is_none() {
                    return self.finish(Status::Converged, &now);
                }
                match self.run.try_optimal(self.point(&now)) {
                    Ok(solution) => return solution,
                    Err(_) => demand *= 0.7,
                }
            }
            let trace = self.factor.view().trace();
            if trace > suspect {
                suspect = 10.0 * trace;
                if let Some(solution) = self.run.try_unbounded(&self.point(&now)) {
                    return solution;
                }
            }
            if trace > LARGEST_TRACE || !(now.primal + now.dual).is_finite() {
                return self.finish(Status::Stalled, &now);
            }

            let stuck = inner.idle(now.tangent.value, now.dual) >= INNER_PATIENCE;
            let mut wanted = (0.3 * now.dual).max(0.5 * share * now.primal);
            if now.dual <= share * now.primal || stuck {
                // Where the primal error does not fall, the rounds may have been too rough, and a
                // ray only shows in a precise one.
                let suspicious = now.primal > demand.max(0.9 * last_primal);
                share = if suspicious { 0.5 * share } else { (2.0 * share).min(1.0) };
                if now.primal > demand.max(ENOUGH * last_primal) {
                    self.lagrangian.penalty *= GROWTH;
                    let ray = suspicious.then(|| self.point(&now));
                    if let Some(solution) = ray.and_then(|ray| self.run.try_infeasible(&ray)) {
                        return solution;
                    }
                }
                let idle = outer.idle(f64::MAX, now.primal.max(now.dual));
                if idle >= OUTER_PATIENCE || self.lagrangian.penalty > LARGEST_PENALTY {
                    return self.finish(Status::Stalled, &now);
                }
                self.lagrangian.multipliers = self.lagrangian.estimates().to_vec();
                (inner, last_primal, wanted) = (Gains::new(), now.primal, 0.3 * share * now.primal);
                now.direction.take_if(|_| trace > 0.0);
                Tangent::at(&mut self.lagrangian, &self.factor);
            }
            let goal = Goal {
                direction: now.direction.as_deref(),
                accuracy: now.allowed * wanted.max(0.3 * demand),
                settings: self.run.settings(),
                monitor: &self.run.monitor,
            };
            descent.advance(&mut self.lagrangian, &mut self.factor, goal);
            self.run.monitor.count(1);
        }
    }

    /// Evaluates the iterate, finds the next direction and reports progress.
    fn assess(&mut self) -> Residuals {
        let Self { run, form, lagrangian, factor } = self;
        let Settings { tolerance, seed, rank, .. } = *run.settings();
        let tangent = Tangent::at(lagrangian, factor);
        let objective = form.user_objective(lagrangian.cost());
        let allowed = run.allowed_gap(objective) / (form.cost_scale() * form.primal_scale());
        let infeasibility = run.infeasibility(&form.user_residuals(lagrangian.residuals()));
        let weighted_residual = vector::dot(lagrangian.estimates(), lagrangian.residuals()).abs();
        let primal = (infeasibility / tolerance).max(weighted_residual / allowed);

        let (mut dual, mut deficit, mut direction) = (tangent.stationarity / allowed, 0.0, None);
        if rank.is_none_or(|limit| factor.rank() < limit) || tangent.trace == 0.0 {
            let allowed_deficit = run.allowed_deficit() / form.cost_scale();
            let precision = 0.05 * primal.max(1.0) * allowed_deficit.min(allowed / tangent.trace);
            let seed = seed.wrapping_add(run.monitor.iterations() as u64);
            let lowest = tangent.explore(lagrangian, precision, seed, &run.monitor);
            (deficit, direction) = (lowest.deficit, Some(lowest.vector));
            dual = tangent.gap(deficit) / allowed;
            if !lagrangian.fixes_trace() {
                dual = dual.max(deficit / allowed_deficit);
            }
        }
        let progress = Progress::default().objective(objective).infeasibility(infeasibility);
        run.monitor.report(
            progress.gap(tolerance * dual.max(weighted_residual / allowed)).rank(factor.rank()),
        );
        Residuals { tangent, allowed, primal, dual, deficit, direction }
    }

    fn point(&self, now: &Residuals) -> Point {
        let lift = if now.deficit.is_finite() { now.deficit } else { 0.0 } - now.tangent.shift;
        self.form.restore(self.lagrangian.point(&self.factor, lift))
    }

    fn finish(self, claimed: Status, now: &Residuals) -> Solution {
        let point = self.point(now);
        self.run.finish(claimed, point)
    }
}
