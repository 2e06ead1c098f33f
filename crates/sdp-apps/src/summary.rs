//! What every application reports about its SDP.

use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Measures, Method, Solution, Status};

/// How the SDP behind a result was solved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// What the solve claims.
    pub status: Status,
    /// The method used.
    pub method: Method,
    /// The algorithm that really ran.
    pub algorithm: Algorithm,
    /// The SDP's objective, bound and errors, where they have a meaning.
    pub measures: Measures,
    /// The rank of the solution.
    pub rank: Option<usize>,
    /// Iterations, in the method's own unit.
    pub iterations: usize,
    /// Wall-clock seconds for the whole fit.
    pub seconds: f64,
    /// Sentences for the user on what was chosen, repaired or left out.
    pub notices: Vec<String>,
}

impl Summary {
    /// The summary of a solve that the application ran itself.
    pub(crate) fn new(
        status: Status,
        measures: Measures,
        rank: Option<usize>,
        monitor: &Monitor,
    ) -> Self {
        let (method, iterations, seconds) =
            (monitor.method(), monitor.iterations(), monitor.seconds());
        let algorithm = monitor.algorithm();
        Self { status, method, algorithm, measures, rank, iterations, seconds, notices: Vec::new() }
    }

    /// The summary of a fit that had no time to set up its problem, and returns `what` instead.
    pub(crate) fn unstarted(what: &str, monitor: &Monitor) -> Self {
        let is_interrupted = monitor.limit() == Some(Status::Interrupted);
        let status = if is_interrupted { Status::Interrupted } else { Status::TimeLimit };
        let mut summary = Self::new(status, Measures::default(), None, monitor);
        summary.algorithm = Algorithm::ClosedForm;
        summary.notices.push(format!("there was no time to set up the problem, so this is {what}"));
        summary
    }
}

impl From<&Solution> for Summary {
    fn from(solution: &Solution) -> Self {
        Self {
            status: solution.status,
            method: solution.method,
            algorithm: solution.algorithm,
            measures: solution.measures,
            rank: solution.rank(),
            iterations: solution.iterations,
            seconds: solution.seconds,
            notices: solution.notices.clone(),
        }
    }
}
