//! Follows a plan: hands over after a stall, and keeps the best point.

use sdp_conic::ConicSolution;
use sdp_core::{Measures, Method, Result, Solution, Status};

use crate::plan::{Plan, Stage};

/// What the two kinds of solution have in common.
pub(crate) trait Outcome {
    fn fields(&mut self) -> Fields<'_>;
}

pub(crate) struct Fields<'a> {
    method: Method,
    measures: &'a Measures,
    status: &'a mut Status,
    notices: &'a mut Vec<String>,
}

impl Outcome for Solution {
    fn fields(&mut self) -> Fields<'_> {
        let Self { method, measures, status, notices, .. } = self;
        Fields { method: *method, measures, status, notices }
    }
}

impl Outcome for ConicSolution {
    fn fields(&mut self) -> Fields<'_> {
        let Self { method, measures, status, notices, .. } = self;
        Fields { method: *method, measures, status, notices }
    }
}

/// Runs the stages until one does more than stall. `attempt` gets the best result so far.
pub(crate) fn follow<S: Outcome>(
    plan: &Plan,
    mut attempt: impl FnMut(&Stage, Option<&S>) -> Result<S>,
) -> Result<S> {
    let mut last = plan.stages[0].method;
    let mut notices = vec![format!("chose {last}: {}", plan.reason)];
    let mut best = attempt(&plan.stages[0], None)?;
    for stage in &plan.stages[1..] {
        if *best.fields().status != Status::Stalled {
            break;
        }
        match attempt(stage, Some(&best)) {
            Ok(next) => {
                notices.push(format!(
                    "handed over to {}: {last} made too little progress",
                    stage.method
                ));
                (best, last) = (better(best, next), stage.method);
            }
            Err(refusal) => notices.push(format!("could not hand over: {refusal}")),
        }
    }
    let kept = best.fields();
    if kept.method != last {
        notices.push(format!("kept the point from {}, which is the best one", kept.method));
    }
    kept.notices.splice(..0, notices);
    Ok(best)
}

/// The later result, unless it too failed and has the worse point. Its ending stands either way.
fn better<S: Outcome>(mut earlier: S, mut later: S) -> S {
    let (old, new) = (earlier.fields(), later.fields());
    let is_decided = matches!(new.status, Status::Optimal | Status::Infeasible | Status::Unbounded);
    if is_decided || new.measures.largest_error() < old.measures.largest_error() {
        return later;
    }
    *old.status = *new.status;
    earlier
}
