//! The picture of a solve.

use std::path::Path;

use sdp_core::{Measures, Method, Progress, Status};
use sdp_io::plot::{Axis, Chart};

use crate::charts::name;

/// How a semidefinite or a conic solve ended.
pub(crate) struct Ending {
    pub(crate) status: Status,
    pub(crate) method: Method,
    pub(crate) measures: Measures,
    pub(crate) tolerance: f64,
    pub(crate) seconds: f64,
}

/// The errors and the objective of a solve against time, which also spans a change of method.
pub(crate) fn charts(file: &Path, reports: &[Progress], ending: &Ending) -> Vec<Chart> {
    let (measures, end) = (&ending.measures, ending.seconds);
    // A method that takes over starts its own clock.
    let times = reports.iter().scan((0.0, 0.0), |(offset, last), report| {
        if report.seconds < *last {
            *offset += *last;
        }
        *last = report.seconds;
        Some(*offset + report.seconds)
    });
    let times: Vec<f64> = times.collect();
    let trace = |measure: fn(&Progress) -> Option<f64>, last: Option<f64>| -> Vec<(f64, f64)> {
        let all = times.iter().copied().zip(reports.iter().map(measure)).chain([(end, last)]);
        all.filter_map(|(seconds, value)| Some((seconds, value?))).collect()
    };
    // An error at the level of rounding would squeeze the others into a corner.
    let errors = |measure, last| {
        trace(measure, last).into_iter().filter(|point| point.1 > 1e-5 * ending.tolerance)
    };
    let across = |height: f64| [(0.0, height), (end, height)];

    let title = format!("{}: {} by {}", name(file), ending.status, ending.method);
    let errors = Chart::new(title, Axis::linear("seconds"), Axis::log("relative error"))
        .line("gap", errors(|report| report.gap, measures.gap))
        .line("infeasibility", errors(|report| report.infeasibility, measures.infeasibility))
        .dashed("tolerance", across(ending.tolerance));
    let objective = Chart::new("Objective", Axis::linear("seconds"), Axis::linear("value"))
        .line("objective", trace(|report| report.objective, measures.objective))
        .dashed("final bound", across(measures.bound.unwrap_or(f64::NAN)));
    vec![errors, objective]
}
