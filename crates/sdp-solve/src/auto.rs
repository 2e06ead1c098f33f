//! The automatic choice for a semidefinite program.

use sdp_core::algorithm::{Monitor, trace_bounds};
use sdp_core::{Method, Problem, Result, Settings, Solution};
use sdp_lowrank::LowRank;

use crate::plan::{Costs, Plan, Stage, search_effort};
use crate::relay;

pub(crate) fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    problem.validate()?;
    let mut monitor = Monitor::new(settings, Method::Auto);
    let mut was_trial = true;
    let mut carried = settings.clone();
    let mut solution =
        relay::follow(&plan(problem, settings)?, |stage, best: Option<&Solution>| {
            let (mut settings, left) = (carried.clone(), monitor.remaining());
            (settings.time_limit, settings.iteration_limit) =
                (left.time_limit, left.iteration_limit);
            // An abandoned trial's point is a worse start than a method's own.
            if let Some(best) = best.filter(|_| !was_trial && stage.method != Method::Interior) {
                settings = settings.warm_start(best);
            }
            was_trial &= stage.budget.is_some();
            let solution = attempt(stage, problem, &settings)?;
            monitor.count(solution.iterations);
            carried = carried.clone().after(&solution);
            Ok(solution)
        })?;
    (solution.iterations, solution.seconds) = (monitor.iterations(), monitor.seconds());
    Ok(solution)
}

fn plan(problem: &Problem, settings: &Settings) -> Result<Plan> {
    if settings.rank.is_some() {
        return Ok(Plan::only(Method::LowRank, "the rank is fixed"));
    }
    let low_rank = sdp_lowrank::estimate(problem);
    if let Some(plan) = Plan::for_structure(low_rank.structure) {
        return Ok(plan);
    }
    let mut costs = Costs::new(settings);
    let splitting = sdp_splitting::Cost::of(problem);
    costs.add_interior(sdp_interior::estimate_within(problem, search_effort(splitting))?);
    costs.add_low_rank(low_rank, is_bounded(problem));
    costs.add_splitting(splitting);
    Ok(costs.plan())
}

/// Whether the constraints bound the trace of every block.
pub(crate) fn is_bounded(problem: &Problem) -> bool {
    trace_bounds(problem).iter().all(Option::is_some)
}

/// Runs one stage.
pub(crate) fn attempt(stage: &Stage, problem: &Problem, settings: &Settings) -> Result<Solution> {
    match (stage.method, stage.budget) {
        (Method::LowRank, Some(work)) => LowRank::new().trial(work).solve(problem, settings),
        (Method::Splitting, Some(work)) => sdp_splitting::solve_within(problem, settings, work),
        (method, _) => crate::solve(problem, &settings.clone().method(method)),
    }
}
