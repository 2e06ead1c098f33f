//! The form in which each method gets a conic problem.

use std::cell::OnceCell;

use sdp_conic::{Cone, ConicProblem, ConicRun, ConicSolution, Reformulation};
use sdp_core::{Error, Method, Result, Settings, Status};

use super::form::Form;
use super::semidefinite::Semidefinite;
use crate::auto;
use crate::plan::{Costs, Plan, Stage, search_effort};

/// The two judges scale their errors differently, so an optimal SDP may fall short as a conic
/// problem. It is then solved on, this many times at most.
const MOST_TIGHTENINGS: usize = 3;
/// The share of the shortfall's ratio that the next tolerance aims at, to pass with room.
const TIGHTENING: f64 = 0.3;
/// No tolerance is tightened by more than this factor at once.
const STEEPEST_TIGHTENING: f64 = 1e-3;
/// A form with more than this many times the unknowns of the other is not worth costing.
const CLOSE: usize = 8;

/// The forms of one problem, with what has been found out about them so far.
pub(super) struct Routes<'a> {
    problem: &'a ConicProblem,
    forms: &'a [Form<'a>],
    interior: OnceCell<Option<(&'a Form<'a>, sdp_interior::Estimate)>>,
    semidefinite: OnceCell<Option<(&'a Form<'a>, Semidefinite<'a>)>>,
}

impl<'a> Routes<'a> {
    pub(super) fn new(problem: &'a ConicProblem, forms: &'a [Form<'a>]) -> Self {
        Self { problem, forms, interior: OnceCell::new(), semidefinite: OnceCell::new() }
    }

    pub(super) fn plan(&self, settings: &Settings) -> Plan {
        if settings.rank.is_some() {
            return Plan::only(Method::LowRank, "the rank is fixed");
        }
        // A free variable, split in two, is the worst case for a method that works on a factor.
        let factored = self.semidefinite().filter(|(form, _)| equalities(form.problem()) == 0);
        let low_rank = factored.map(|(_, sdp)| (sdp_lowrank::estimate(&sdp.problem), &sdp.problem));
        if let Some(plan) =
            low_rank.and_then(|(estimate, _)| Plan::for_structure(estimate.structure))
        {
            return plan;
        }
        let mut costs = Costs::new(settings);
        if let Some((_, estimate)) = self.interior() {
            costs.add_interior(estimate);
        }
        if let Some((estimate, problem)) = low_rank {
            costs.add_low_rank(estimate, auto::is_bounded(problem));
        }
        costs.add_splitting(sdp_splitting::Cost::of_conic(self.problem));
        let plan = costs.plan();
        // If nothing fits, the method that needs least says so.
        if plan.stages.is_empty() { Plan::only(Method::Splitting, &plan.reason) } else { plan }
    }

    /// Runs one stage on the form that suits its method.
    pub(super) fn attempt(&self, stage: &Stage, run: &mut ConicRun<'_>) -> Result<ConicSolution> {
        run.monitor.hand_over(stage.method);
        let refusal = |reason| Error::unsupported(stage.method, reason, Method::Splitting);
        let (form, solution) = match (stage.method, stage.budget) {
            (Method::Splitting, Some(work)) => return sdp_splitting::iterate_within(run, work),
            (Method::Splitting, None) => return sdp_splitting::iterate(run),
            (Method::Interior, _) => {
                let (form, _) =
                    self.interior().ok_or_else(|| refusal("it has an exponential cone"))?;
                (form, run.through(form, sdp_interior::iterate))
            }
            _ => {
                let reason = "it has a quadratic objective, or a second-order or exponential cone";
                let (form, sdp) = self.semidefinite().ok_or_else(|| refusal(reason))?;
                (*form, run.through(*form, |run| solve_semidefinite(stage, sdp, run)))
            }
        };
        let mut solution = solution?;
        let (name, variables) = (form.name, form.problem().variables());
        solution.notices.push(format!("solved the {name} form (unknowns: {variables})"));
        Ok(solution)
    }

    /// The form whose Schur matrix costs least.
    fn interior(&self) -> Option<(&'a Form<'a>, sdp_interior::Estimate)> {
        *self.interior.get_or_init(|| {
            let fewest = self.forms.iter().map(|form| unknowns(form.problem())).min()?;
            let close = self.forms.iter().filter(|form| unknowns(form.problem()) <= CLOSE * fewest);
            let effort = search_effort(sdp_splitting::Cost::of_conic(self.problem));
            let costed = close.filter_map(|form| {
                Some((form, sdp_interior::estimate_conic(form.problem(), effort).ok()?))
            });
            costed.min_by(|a, b| a.1.multiply_adds.total_cmp(&b.1.multiply_adds))
        })
    }

    /// The form that makes the smallest SDP.
    fn semidefinite(&self) -> Option<&(&'a Form<'a>, Semidefinite<'a>)> {
        let smallest = || {
            let taken = self.forms.iter().filter(|form| Semidefinite::takes(form.problem()));
            let form = taken.min_by_key(|form| unknowns(form.problem()))?;
            Some((form, Semidefinite::new(form.problem())))
        };
        self.semidefinite.get_or_init(smallest).as_ref()
    }
}

fn equalities(problem: &ConicProblem) -> usize {
    problem.cones().iter().map(|&cone| if let Cone::Zero(rows) = cone { rows } else { 0 }).sum()
}

/// The side of the linear system that a Newton step solves.
fn unknowns(problem: &ConicProblem) -> usize {
    problem.variables() + equalities(problem)
}

/// Runs a method for SDPs, and has the conic judge decide on its answer.
fn solve_semidefinite(
    stage: &Stage,
    sdp: &Semidefinite<'_>,
    run: &mut ConicRun<'_>,
) -> Result<ConicSolution> {
    let Settings { tolerance: asked, threads, .. } = *run.settings();
    let mut start = run.warm_start().and_then(|point| sdp.reduce(point, threads));
    let mut tolerance = if run.settings().method == Method::Auto { run.aim() } else { asked };
    let mut tightenings = 0;
    loop {
        let mut settings = run.monitor.remaining().tolerance(tolerance);
        settings.warm_start = start.map(Into::into);
        let answer = auto::attempt(stage, &sdp.problem, &settings)?;
        run.monitor.count(answer.iterations);
        run.monitor.set_algorithm(answer.algorithm);
        if let Some(solution) = sdp.ray(&answer, threads).and_then(|ray| run.try_ray(ray)) {
            return Ok(solution);
        }
        let solution = run.finish(Some(answer.status), sdp.restore(&answer, threads));
        let falls_short = answer.status == Status::Optimal && solution.status == Status::Stalled;
        if !falls_short || tightenings == MOST_TIGHTENINGS {
            return Ok(solution);
        }
        tolerance *=
            (TIGHTENING * asked / solution.measures.largest_error()).max(STEEPEST_TIGHTENING);
        (start, tightenings) = (Some(answer.point), tightenings + 1);
    }
}
