//! Which forms of a program are tried, and in what order.

use sdp_core::Result;

use crate::estimate::Estimate;
use crate::goal::Goal;
use crate::method;
use crate::reduce::{Form, Options, Side};

/// Below this work in an iteration, a search for structure costs about what it could save, so it
/// waits for a stall.
const CHEAP_WORK: f64 = 3e6;
/// The work on each entry in one restatement of a program.
const COPY_WORK: f64 = 600.0;
/// After a stall, a form is tried only if it takes at most this many times the work of the first.
const DEAREST_FALLBACK: f64 = 100.0;

/// What the first attempt on a program would cost.
pub(crate) fn estimate(given: &Form<'_>, options: Options) -> Estimate {
    let entries: usize = given.program.problem.matrices().map(|m| m.entries().len()).sum();
    let searches = given.work() >= CHEAP_WORK && COPY_WORK * entries as f64 <= options.effort;
    let reduced = searches.then(|| given.reduced(options)).flatten();
    reduced.map_or(given.estimate, |form| form.estimate)
}

/// Leaves a solution with the goal. `given` is in units that suit the iteration.
pub(crate) fn solve(goal: &mut dyn Goal, given: &Form<'_>, options: Options) -> Result<()> {
    let mut attempts = Attempts { goal, first_work: None };
    let is_cheap = given.work() < CHEAP_WORK;
    if is_cheap && attempts.decide(given)? {
        return Ok(());
    }
    for options in [options, Options { faces: None, ..options }] {
        let Some(reduced) = given.reduced(options) else { break };
        if attempts.decide(&reduced.equilibrated())? {
            return Ok(());
        }
        if !reduced.is_face {
            break;
        }
    }
    if !is_cheap && attempts.decide(given)? {
        return Ok(());
    }
    if options.side == Side::Cheaper
        && let Some(dual) = given.reduced(Options::on(Side::Dual))
    {
        attempts.decide(&dual.equilibrated())?;
    }
    Ok(())
}

struct Attempts<'a> {
    goal: &'a mut dyn Goal,
    first_work: Option<f64>,
}

impl Attempts<'_> {
    /// Says whether the solve is over. Only the first form's lack of memory is an error.
    fn decide(&mut self, form: &Form<'_>) -> Result<bool> {
        let Some(first_work) = self.first_work else {
            self.first_work = Some(form.work());
            return method::solve(self.goal, form);
        };
        let is_affordable = form.work() <= DEAREST_FALLBACK * first_work.max(CHEAP_WORK);
        Ok(is_affordable && method::solve(self.goal, form).unwrap_or(false))
    }
}
