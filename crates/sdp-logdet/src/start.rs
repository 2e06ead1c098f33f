//! Step 1 of Algorithm 1: multipliers that make `S` positive definite.

use sdp_core::Status;
use sdp_core::algorithm::Run;

use crate::iterate::Iterate;
use crate::rows::Rows;
use crate::work::{FACTOR, REBUILD, keep_time};

/// The share of its diagonal that a starting `S` can spare, so that rounding did not let it pass.
const MARGIN: f64 = 1e-9;
/// The search for a lift tries this many sizes, each `GROWTH` times the last.
const TRIES: i32 = 10;
const GROWTH: f64 = 8.0;
/// The first cap on the trace, in multiples of the trace that the right-hand sides suggest.
const FIRST_CAP: f64 = 10.0;

/// The first iterate. In turn it tries the warm start's multipliers or none, then lifts those of the
/// semidefinite constraints, and at last adds a cap on the trace, whose multiplier lifts all of `S`
/// and which the projections release again.
pub(crate) fn find<'a>(run: &Run<'a>, rows: Rows) -> Result<Iterate<'a>, Status> {
    let warm = run.settings().warm_start.as_ref().and_then(|point| point.multipliers.as_deref());
    let allowed = |(index, row): (usize, &crate::rows::Row)| {
        warm.map_or(0.0, |multipliers| row.relation.clip(multipliers[index]))
    };
    let base: Vec<f64> = rows.rows.iter().enumerate().map(allowed).collect();
    let lifts: Vec<f64> = rows.rows.iter().map(|row| row.lift / row.norm).collect();
    let mut iterate = Iterate::new(run, rows);

    let cost = Some(run.problem().cost().norm()).filter(|&norm| norm > 0.0).unwrap_or(1.0);
    let least = cost / iterate.order().sqrt() * if warm.is_some() { 1e-4 } else { 1.0 };
    if !lift(run, &mut iterate, &base, &lifts, least)? {
        let rows = iterate.rows.rows.iter().filter(|row| !row.is_idle);
        let entry = rows.map(|row| row.rhs.abs() / row.norm).fold(0.0, f64::max);
        let cap = FIRST_CAP * iterate.order() * if entry > 0.0 { entry } else { 1.0 };
        let mut lifts = vec![0.0; base.len() + 1];
        lifts[base.len()] = 1.0;
        drop(iterate);
        iterate = Iterate::new(run, Rows::new(run, Some(cap))?);
        let base = [base, vec![0.0]].concat();
        if !lift(run, &mut iterate, &base, &lifts, least)? {
            iterate.multipliers = lifts.iter().map(|lift| 2.0 * cost * lift).collect();
        }
    }
    iterate.rebuild().map_err(|_| Status::Stalled)?;
    Ok(iterate)
}

/// Looks for multipliers `base + size · lifts` with a definite `S`, from a size of 0 and then `least`.
fn lift(
    run: &Run<'_>,
    iterate: &mut Iterate<'_>,
    base: &[f64],
    lifts: &[f64],
    least: f64,
) -> Result<bool, Status> {
    let lifted = |size: f64| base.iter().zip(lifts).map(|(y, lift)| y + size * lift).collect();
    let tries = if lifts.iter().any(|&lift| lift != 0.0) { TRIES } else { 0 };
    for size in std::iter::once(0.0).chain((0..tries).map(|k| least * GROWTH.powi(k))) {
        keep_time(run, FACTOR + REBUILD)?;
        iterate.multipliers = lifted(size);
        if iterate.factor(MARGIN).is_ok() {
            // Twice what is needed is well inside the cone.
            iterate.multipliers = lifted(2.0 * size);
            return Ok(true);
        }
    }
    Ok(false)
}

/// The factor by which `X` must grow for its constraints to have the size of their right-hand sides.
pub(crate) fn natural_scale(iterate: &Iterate<'_>) -> f64 {
    let rows =
        iterate.rows.rows.iter().zip(&iterate.row_values).take(iterate.user_multipliers().len());
    let (wanted, found) = rows.filter(|(row, _)| row.rhs != 0.0 && !row.is_idle).fold(
        (0.0, 0.0),
        |sums, (row, row_value)| {
            (sums.0 + row.rhs.abs() / row.norm, sums.1 + row_value.size / row.norm)
        },
    );
    Some(wanted / found).filter(|scale: &f64| scale.is_normal()).unwrap_or(1.0)
}
