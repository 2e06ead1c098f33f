//! What applications share that run a solver on a problem of their own making.

use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Settings};

use crate::{Error, Result};

/// Refuses a warm start, which would be in coordinates that the caller cannot know.
pub(crate) fn refuse_warm_start(settings: &Settings) -> Result<()> {
    let cause = "this application chooses its own coordinates, and so its own start".to_owned();
    let refusal = Error::InvalidParameter { name: "warm_start", cause };
    settings.warm_start.as_ref().map_or(Ok(()), |_| Err(refusal))
}

/// Settings for a solve within the one that `monitor` times. Its progress carries on that one's
/// clock and count, with each objective passed through `convert`.
pub(crate) fn relayed(
    monitor: &Monitor,
    convert: impl Fn(f64) -> f64 + Send + Sync + 'static,
) -> Settings {
    let outer = monitor.clone();
    monitor.remaining().on_progress(move |&(mut progress)| {
        let mut outer = outer.clone();
        outer.count(progress.iterations);
        progress.objective = progress.objective.map(&convert);
        outer.report(progress);
    })
}

/// The measures of a feasible point, with a bound that holds exactly.
pub(crate) fn proved(objective: f64, bound: f64, gap: f64) -> Measures {
    let mut measures = Measures::default();
    (measures.objective, measures.bound, measures.gap) = (Some(objective), Some(bound), Some(gap));
    (measures.infeasibility, measures.dual_infeasibility) = (Some(0.0), Some(0.0));
    measures.bound_proved = true;
    measures
}
