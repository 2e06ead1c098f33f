//! The choice between the low-rank and interior-point methods.
//!
//! Costs are counted in multiply-adds and never timed, so the choice is the same on every run.

use sdp_core::algorithm::{Monitor, require_memory, trace_bounds};
use sdp_core::{Method, Problem, Result, Settings, Solution, Status};

const INTERIOR_ITERATIONS: f64 = 18.0;
/// The low-rank steps that a well-conditioned problem takes.
const USUAL_STEPS: f64 = 600.0;
/// The share of the interior-point method's cost that a low-rank trial may take.
const TRIAL_SHARE: f64 = 0.5;
/// Low-rank steps are seldom this few, so a shorter trial would only waste them.
const FEWEST_STEPS: f64 = 2500.0;
/// Without a bounded trace the low-rank method often stalls, so it must promise this much more.
const UNBOUNDED_HANDICAP: f64 = 40.0;
/// First-order steps are slow to pass this tolerance.
const FIRST_ORDER_TOLERANCE: f64 = 1e-7;

pub(crate) fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    problem.validate()?;
    let mut session =
        Session { problem, monitor: Monitor::new(settings, Method::Auto), notices: Vec::new() };
    let mut solution = session.choose_and_solve(settings)?;
    session.notices.append(&mut solution.notices);
    solution.notices = session.notices;
    solution.iterations = session.monitor.iterations();
    solution.seconds = session.monitor.seconds();
    Ok(solution)
}

struct Session<'a> {
    problem: &'a Problem,
    monitor: Monitor,
    notices: Vec<String>,
}

impl Session<'_> {
    fn choose_and_solve(&mut self, settings: &Settings) -> Result<Solution> {
        if settings.rank.is_some() {
            self.chose(Method::LowRank, "the rank is fixed");
            return self.low_rank(None, None);
        }
        if sdp_lowrank::has_fixed_diagonal(self.problem) {
            self.chose(Method::LowRank, "the diagonal is fixed");
            let first = self.low_rank(None, None)?;
            return if first.status == Status::Stalled {
                self.then_interior(first)
            } else {
                Ok(first)
            };
        }

        let estimate = sdp_interior::estimate(self.problem)?;
        if let Err(refusal) = require_memory(estimate.bytes, Method::Interior, settings) {
            self.chose(Method::LowRank, &refusal.to_string());
            return self.low_rank(None, None);
        }
        // How many low-rank steps cost as much as the whole interior-point solve.
        let steps = INTERIOR_ITERATIONS * estimate.multiply_adds / low_rank_step(self.problem);
        let suits = settings.tolerance >= FIRST_ORDER_TOLERANCE
            && trace_bounds(self.problem).iter().all(Option::is_some);
        if steps > USUAL_STEPS * if suits { 1.0 } else { UNBOUNDED_HANDICAP } {
            self.chose(Method::LowRank, "its estimated cost is the lower");
            let first = self.low_rank(Some(TRIAL_SHARE * steps), None)?;
            return if self.gave_up(&first) { self.then_interior(first) } else { Ok(first) };
        }

        self.chose(Method::Interior, "its estimated cost is the lower");
        let first = self.interior()?;
        if !self.gave_up(&first) {
            return Ok(first);
        }
        self.hand_over(&first, Method::LowRank);
        let second = self.low_rank(Some(steps), Some(&first))?;
        Ok(self.better(first, second))
    }

    fn then_interior(&mut self, first: Solution) -> Result<Solution> {
        match self.interior() {
            Ok(second) => {
                self.hand_over(&first, Method::Interior);
                Ok(self.better(first, second))
            }
            Err(refusal) => {
                self.notices.push(format!("could not hand over: {refusal}"));
                Ok(first)
            }
        }
    }

    fn low_rank(&mut self, trial_steps: Option<f64>, start: Option<&Solution>) -> Result<Solution> {
        let mut settings = self.monitor.remaining();
        let trial = trial_steps.map(|steps| steps.max(FEWEST_STEPS) as usize);
        settings.iteration_limit = settings.iteration_limit.into_iter().chain(trial).min();
        if let Some(start) = start {
            settings = settings.warm_start(start);
        }
        let mut solution = sdp_lowrank::solve(self.problem, &settings)?;
        self.monitor.count(solution.iterations);
        if solution.status == Status::IterationLimit
            && self.monitor.limit() != Some(Status::IterationLimit)
        {
            // The limit was the trial's, not the user's.
            solution.status = Status::Stalled;
        }
        Ok(solution)
    }

    fn interior(&mut self) -> Result<Solution> {
        let solution = sdp_interior::solve(self.problem, &self.monitor.remaining())?;
        self.monitor.count(solution.iterations);
        Ok(solution)
    }

    fn gave_up(&self, solution: &Solution) -> bool {
        solution.status == Status::Stalled && self.monitor.limit().is_none()
    }

    /// The second result, unless it too failed and has the worse point. Its ending stands either way.
    fn better(&mut self, mut first: Solution, second: Solution) -> Solution {
        let decided =
            matches!(second.status, Status::Optimal | Status::Infeasible | Status::Unbounded);
        if decided || second.measures.largest_error() < first.measures.largest_error() {
            return second;
        }
        self.notices.push(format!("kept the point from {}, which is the better one", first.method));
        first.status = second.status;
        first
    }

    fn chose(&mut self, method: Method, reason: &str) {
        self.notices.push(format!("chose {method}: {reason}"));
    }

    fn hand_over(&mut self, from: &Solution, to: Method) {
        self.notices.push(format!(
            "handed over to {to}: {} stalled after {} iterations",
            from.method, from.iterations
        ));
    }
}

/// The cost of one low-rank step, in multiply-adds at the speed of dense algebra.
fn low_rank_step(problem: &Problem) -> f64 {
    const USUAL_RANK: usize = 32;
    /// How much slower sparse kernels run than dense ones.
    const SLOWDOWN: f64 = 4.0;
    let rank = |block: usize| {
        if problem.blocks()[block].is_psd() {
            problem.blocks()[block].side().min(USUAL_RANK)
        } else {
            1
        }
    };
    let factors: usize =
        problem.blocks().iter().enumerate().map(|(k, cone)| 40 * cone.side() * rank(k) + 200).sum();
    let data = problem.matrices().map(|matrix| {
        let entries: usize = matrix.entries().iter().map(|entry| 4 * rank(entry.block())).sum();
        let outers: usize = matrix
            .outers()
            .iter()
            .map(|outer| 3 * outer.vector().len() * rank(outer.block()))
            .sum();
        entries
            + outers
            + matrix
                .denses()
                .iter()
                .map(|dense| dense.matrix().nrows().pow(2) * rank(dense.block()))
                .sum::<usize>()
    });
    SLOWDOWN * (factors + data.sum::<usize>()) as f64
}
