//! The loop of a solve: when to measure the point, when to look for rays, and when to give up.

use sdp_conic::{ConicPoint, ConicProblem, Ray};
use sdp_core::algorithm::{Monitor, Patience};
use sdp_core::{Measures, Progress, Status};
use sdp_linalg::vector;

use crate::iteration::Iteration;
use crate::trial::Trial;

/// Without a tenth off the error, the solve ends after this many iterations, or this many times
/// those that its best point took.
const LEAST_WAIT: usize = 5_000;
const WAIT_SHARE: f64 = 2.0;
/// A solve that is still creeping on after this many iterations has stalled too.
const MOST_ITERATIONS: usize = 200_000;
/// The point is also measured when the residual suggests that its error is within this many aims.
const NEARLY: f64 = 1.5;
/// Such measurements are this many iterations apart at least, as each costs a few.
const LEAST_SPACING: usize = 5;
/// The step is first reconsidered after this many iterations, and then ever more rarely.
const FIRST_REVIEW: usize = 10;

/// Whoever judges the points of a conic problem, and turns them into a result.
pub(crate) trait Goal {
    type Solution;

    fn monitor(&mut self) -> &mut Monitor;

    /// The error at which [`try_optimal`](Self::try_optimal) is likely to succeed.
    fn aim(&self) -> f64;

    /// The result if the solve may end here, else an estimate of the point's measures.
    fn try_optimal(&mut self, point: &ConicPoint) -> Result<Self::Solution, Measures>;

    fn try_ray(&mut self, ray: Ray) -> Option<Self::Solution>;

    fn finish(&mut self, limit: Option<Status>, point: ConicPoint) -> Self::Solution;
}

/// Iterates from `start` until the goal is met, a limit is reached, or it seems that the solve will
/// not end within `budget` work.
pub(crate) fn solve<G: Goal>(
    goal: &mut G,
    problem: &ConicProblem,
    start: ConicPoint,
    budget: f64,
) -> G::Solution {
    if let Some(limit) = goal.monitor().limit() {
        return goal.finish(Some(limit), start);
    }
    let mut iteration = Iteration::new(problem, start.clone(), goal.monitor());
    let (mut last_x, mut last_y) = (start.x.clone(), start.y.clone());
    let (mut best, mut best_error) = (start, f64::INFINITY);
    let mut patience = Patience::new(LEAST_WAIT).growing(WAIT_SHARE);
    let mut trial = Trial::new(budget);
    // The error per unit of residual, at the last measurement.
    let mut error_rate = 0.0;
    let (mut measured_at, mut next_review) = (0, FIRST_REVIEW);

    for count in 1..=MOST_ITERATIONS {
        iteration.advance();
        goal.monitor().count(1);
        let (residual, limit) = (iteration.residual_norm(), goal.monitor().limit());
        if !residual.is_finite() {
            break;
        }
        let is_near = error_rate * residual <= NEARLY * goal.aim()
            && count >= measured_at + LEAST_SPACING.max(count / 50);
        let is_due = count >= next_review || count >= measured_at + 100.max(count / 20);
        if !(count == 1 || is_near || is_due || limit.is_some()) {
            continue;
        }

        let point = iteration.point();
        let measures = match goal.try_optimal(&point) {
            Ok(solution) => return solution,
            Err(measures) => measures,
        };
        goal.monitor().report(progress(&measures));
        let error = measures.largest_error();
        (error_rate, measured_at) = (error / residual, count);
        let is_progress = patience.observe(count, error);
        if is_due && !is_progress {
            vector::add_scaled(&mut last_x, -1.0, &point.x);
            vector::add_scaled(&mut last_y, -1.0, &point.y);
            let onward = |backward: &[f64]| backward.iter().map(|value| -value).collect();
            let infeasible =
                [iteration.dual_drift(), onward(&last_y), point.y.clone()].map(Ray::Infeasible);
            let unbounded = [onward(&last_x), point.x.clone()].map(Ray::Unbounded);
            if let Some(solution) =
                infeasible.into_iter().chain(unbounded).find_map(|ray| goal.try_ray(ray))
            {
                return solution;
            }
        }
        last_x.copy_from_slice(&point.x);
        last_y.copy_from_slice(&point.y);
        if count >= next_review && limit.is_none() {
            next_review = count + (count * 2 / 5).max(FIRST_REVIEW);
            iteration.adapt(&point, goal.monitor());
        }
        if error < best_error {
            (best, best_error) = (point, error);
        }
        if limit.is_some()
            || patience.is_spent()
            || trial.is_hopeless(iteration.work(), best_error / goal.aim())
        {
            return goal.finish(limit, best);
        }
    }
    goal.finish(None, best)
}

fn progress(measures: &Measures) -> Progress {
    let mut progress = Progress::default();
    progress.objective = measures.objective;
    progress.infeasibility = measures.infeasibility;
    progress.gap = measures.gap;
    progress
}
