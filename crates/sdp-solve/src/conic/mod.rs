//! Solves a conic problem in the form, and by the method, that cost least.
//!
//! A modelling layer states everything as `Ax + s = b`, which hides whether the problem is a linear
//! matrix inequality in a few variables or has a matrix variable under a few constraints. Both forms
//! are made, each without its cheap equalities, and then the small one shows.

mod dual;
mod form;
mod hermitian;
mod pivots;
mod route;
mod semidefinite;
mod substitution;

use sdp_conic::{ConicPoint, ConicProblem, ConicRun, ConicSolution};
use sdp_core::{Method, Result, Settings};

use crate::plan::Stage;
use crate::relay;
use route::Routes;

pub(crate) fn solve(
    problem: &ConicProblem,
    start: Option<&ConicPoint>,
    settings: &Settings,
) -> Result<ConicSolution> {
    ConicRun::start(problem, settings, start, settings.method, |run| {
        let method = settings.method;
        if method == Method::Splitting {
            return sdp_splitting::iterate(run);
        }
        let forms = form::both(problem);
        let routes = Routes::new(problem, &forms);
        if method != Method::Auto {
            return routes.attempt(&Stage { method, budget: None }, run);
        }
        let mut has_stalled = false;
        let plan = routes.plan(settings);
        let mut solution = relay::follow(&plan, |stage, best: Option<&ConicSolution>| {
            // An abandoned trial's point is a worse start than a method's own.
            if let Some(best) = best.filter(|_| has_stalled && stage.method != Method::Interior) {
                run.start_from(best.point.clone());
            }
            has_stalled |= stage.budget.is_none();
            routes.attempt(stage, run)
        })?;
        (solution.iterations, solution.seconds) = (run.monitor.iterations(), run.monitor.seconds());
        Ok(solution)
    })
}
