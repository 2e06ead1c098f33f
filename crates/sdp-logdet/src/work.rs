//! The steps that cannot be interrupted, and whether they fit the time limit.

use sdp_core::Status;
use sdp_core::algorithm::Run;

/// Steps in units of `n³` multiply-adds: a factorisation of `S` or `X`, and one with the inverse.
pub(crate) const FACTOR: f64 = 0.3;
pub(crate) const REBUILD: f64 = 1.2;
/// Filling a matrix and turning it into a factor is worth this many multiply-adds an entry.
const FILLING: f64 = 200.0;

/// Stops for time or cancellation unless `steps` fit, and after them the factorisation that gives
/// the result. The limit on iterations is not its concern.
pub(crate) fn keep_time(run: &Run<'_>, steps: f64) -> Result<(), Status> {
    let limit = run.monitor.limit().filter(|&status| status != Status::IterationLimit);
    limit.or_else(|| (!fits(run, steps)).then_some(Status::TimeLimit)).map_or(Ok(()), Err)
}

/// Whether `steps` and the last factorisation fit, even if the limit has just passed.
pub(crate) fn fits(run: &Run<'_>, steps: f64) -> bool {
    let matrices = run.problem().blocks().iter().filter(|cone| cone.is_psd());
    let work = |side: f64| side * side * (FILLING + (steps + FACTOR) * side);
    run.monitor.has_time_for(matrices.map(|cone| work(cone.side() as f64)).sum())
}
