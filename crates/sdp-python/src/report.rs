//! What every result says about its solve.

use pyo3::prelude::*;
use sdp_apps::Summary;
use sdp_conic::ConicSolution;
use sdp_core::{Algorithm, Measures, Method, Solution, Status};

/// The fields of Python's `Summary`, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Report {
    status: &'static str,
    method: &'static str,
    algorithm: &'static str,
    objective: Option<f64>,
    bound: Option<f64>,
    bound_proved: bool,
    gap: Option<f64>,
    infeasibility: Option<f64>,
    dual_infeasibility: Option<f64>,
    rank: Option<usize>,
    iterations: usize,
    seconds: f64,
    notices: Vec<String>,
}

impl Report {
    fn new(status: Status, method: Method, algorithm: Algorithm, measures: Measures) -> Self {
        Self {
            status: status.name(),
            method: method.name(),
            algorithm: algorithm.name(),
            objective: measures.objective,
            bound: measures.bound,
            bound_proved: measures.bound_proved,
            gap: measures.gap,
            infeasibility: measures.infeasibility,
            dual_infeasibility: measures.dual_infeasibility,
            rank: None,
            iterations: 0,
            seconds: 0.0,
            notices: Vec::new(),
        }
    }
}

impl From<Summary> for Report {
    fn from(summary: Summary) -> Self {
        let claims = Self::new(summary.status, summary.method, summary.algorithm, summary.measures);
        let Summary { rank, iterations, seconds, notices, .. } = summary;
        Self { rank, iterations, seconds, notices, ..claims }
    }
}

impl From<&Solution> for Report {
    fn from(solution: &Solution) -> Self {
        Summary::from(solution).into()
    }
}

impl From<&ConicSolution> for Report {
    fn from(solution: &ConicSolution) -> Self {
        let ConicSolution { status, method, algorithm, measures, iterations, seconds, .. } =
            *solution;
        let notices = solution.notices.clone();
        Self { iterations, seconds, notices, ..Self::new(status, method, algorithm, measures) }
    }
}
