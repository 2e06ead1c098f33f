//! The loop of a solve: when to measure the point, when to look for rays, and when to give up.

use sdp_conic::{ConicPoint, ConicProblem, Ray};
use sdp_core::algorithm::{Monitor, Patience};
use sdp_core::{Measures, Progress, Status};

use crate::cost::{self, Cost};
use crate::iteration::Iteration;
use crate::rays::RaySearch;
use crate::separable::Separable;
use crate::trial::Trial;

/// Without a tenth off the error, the solve ends after this many iterations, or this many times
/// those that its best point took.
const LEAST_WAIT: usize = 5_000;
const WAIT_SHARE: f64 = 2.0;
/// A solve that is still creeping on after this many iterations has stalled too.
const MOST_ITERATIONS: usize = 200_000;
/// Progress is erratic before this iteration, so no trial is given up sooner.
const FIRST_VERDICT: usize = 100;
/// A measurement costs a few iterations. One is taken after this many, or this share of all so far.
const ROUTINE: Spacing = Spacing { least: 20, share: 0.2 };
/// The same once the residual suggests that the error is within a few aims.
const NEAR_THE_END: Spacing = Spacing { least: 5, share: 0.02 };
const FEW_AIMS: f64 = 1.5;
/// Rays are looked for when the error is above this share of the best before it.
const RAY_PROGRESS: f64 = 0.7;
/// One iteration and the last measurement take this many exact projections.
const CLOSING_PROJECTIONS: f64 = 4.0;

struct Spacing {
    least: usize,
    share: f64,
}

impl Spacing {
    fn is_over(&self, since: usize, now: usize) -> bool {
        now - since >= self.least.max((self.share * since as f64) as usize)
    }
}

/// Whoever judges the points of a conic problem, and turns them into a result.
pub(crate) trait Goal {
    type Solution;

    fn monitor(&mut self) -> &mut Monitor;

    /// The error at which [`try_optimal`](Self::try_optimal) is likely to succeed.
    fn aim(&self) -> f64;

    /// The result if the solve may end here, else an estimate of the point's measures. The
    /// point may be improved.
    fn try_optimal(&mut self, point: &mut ConicPoint) -> Result<Self::Solution, Measures>;

    fn try_ray(&mut self, ray: Ray) -> Option<Self::Solution>;

    fn finish(&mut self, limit: Option<Status>, point: ConicPoint) -> Self::Solution;
}

/// Iterates from `start` until the goal is met, a limit is reached, or it seems that the solve will
/// not end within `budget` work.
pub(crate) fn solve<G: Goal>(
    goal: &mut G,
    problem: &ConicProblem,
    mut start: ConicPoint,
    budget: f64,
) -> G::Solution {
    let closing_work = CLOSING_PROJECTIONS * cost::exact_projection_work(problem.cones());
    if let Some(limit) = goal.monitor().limit_before(Cost::of_conic(problem).setup + closing_work) {
        return goal.finish(Some(limit), start);
    }
    let is_warm = start.x.iter().chain(&start.y).any(|&value| value != 0.0);
    if is_warm && let Ok(solution) = goal.try_optimal(&mut start) {
        return solution;
    }
    let separable = Separable::new(problem);
    let mut iteration = Iteration::new(problem, separable.as_ref(), &start, goal.monitor());
    let (mut best, mut best_error) = (start, f64::INFINITY);
    let mut patience = Patience::new(LEAST_WAIT).growing(WAIT_SHARE);
    let mut trial = Trial::new(budget);
    // When the point was last measured, and its error per unit of residual.
    let (mut measured_at, mut error_rate) = (0, if is_warm { 0.0 } else { f64::INFINITY });
    // A point from which the next iteration's drift is to be taken.
    let mut before = None;
    let mut rays = RaySearch::default();

    while iteration.count() < MOST_ITERATIONS {
        iteration.advance(goal.monitor());
        let (count, residual) = (iteration.count(), iteration.residual_norm());
        if !residual.is_finite() {
            break;
        }
        if let Some(before) = before.take()
            && let Some(solution) = rays.search(goal, problem, [before, iteration.point()], count)
        {
            return solution;
        }
        let limit = goal.monitor().limit_before(closing_work);
        let is_last = limit.is_some() || iteration.work() >= budget;
        let is_routine = ROUTINE.is_over(measured_at, count);
        let is_near = error_rate * residual <= FEW_AIMS * goal.aim()
            && NEAR_THE_END.is_over(measured_at, count);
        if !(is_routine || is_near || is_last) {
            continue;
        }

        let mut point = iteration.point();
        let measures = match goal.try_optimal(&mut point) {
            Ok(solution) => return solution,
            Err(measures) => measures,
        };
        goal.monitor().report(progress(&measures));
        let error = measures.largest_error();
        (measured_at, error_rate) = (count, error / residual);
        patience.observe(count, error);
        // Without an optimum, one of the two residuals settles at a positive size.
        if error <= RAY_PROGRESS * best_error {
            rays.anchor(&point);
        } else if is_routine {
            before = Some(point.clone());
        }
        iteration.note(&measures);
        if error < best_error {
            (best, best_error) = (point, error);
        }
        if is_last
            || patience.is_spent()
            || trial.is_hopeless(iteration.work(), best_error / goal.aim(), residual)
                && count >= FIRST_VERDICT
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
