//! The augmented Lagrangian method for the ℓ1 loss, in units of the median target.
//!
//! With `g` a pair's squared distance less its target, `|g|` is the largest `u·g` over `|u| ≤ 1`. Each
//! round minimises `Σ max u·g − μ(u − λ)²/2` over the points, and then moves `λ` to the maximiser `u`.
//! Any `u` whose Laplacian is semidefinite gives the lower bound `−Σ u·target`.

use sdp_core::algorithm::Monitor;
use sdp_core::{Progress, Settings, Status};
use sdp_linalg::{Factor, random, vector};

use super::dual::Dual;
use super::gram::principal_axes;
use super::loss::Loss;
use super::targets::Targets;
use crate::Summary;

const FIRST_RANK: usize = 8;
/// An axis with less than this share of the first one's variance is dropped.
const NEGLIGIBLE: f64 = 1e-8;
/// `μ` starts at 1 and falls by this factor a round, to `SHARPEST` of a typical error. The
/// multipliers do the rest.
const SHARPENING: f64 = 0.3;
const SHARPEST: f64 = 0.03;
/// Rounds in a row that may fail to cut the error by a twentieth.
const PATIENCE: usize = 15;

/// The points, a row each, and how well they fit.
pub(super) fn solve(
    targets: &Targets,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Factor, Summary) {
    let (tolerance, most_rank) = (settings.tolerance, settings.rank.unwrap_or(targets.side - 1));
    let mut positions = start(targets.side, settings.seed);
    let mut loss = Loss { targets, multipliers: vec![0.0; targets.values.len()], smoothing: 1.0 };
    let mut dual = Dual::new(targets, settings);
    let (mut least, mut idle) = (f64::INFINITY, 0);
    let mut best = (f64::INFINITY, positions.clone());
    let (status, mut measures) = loop {
        loss.minimize(&mut positions, monitor);
        positions = principal_axes(positions, NEGLIGIBLE, settings.threads).0;
        positions = positions.with_rank(positions.rank().clamp(1, most_rank));
        let fit = loss.update_multipliers(&positions);
        if fit.objective < best.0 {
            best = (fit.objective, positions.clone());
        }
        let escapes = dual.negative_directions(&loss.multipliers, positions.rank().div_ceil(2));
        let mut measures = dual.measures(&loss.multipliers, fit.objective);
        let progress = Progress::default().objective(fit.objective * targets.unit);
        monitor.report(progress.gap(measures.largest_error()).rank(positions.rank()));

        // These two leave out the size of gross errors, beside which any gap looks small.
        let local_error = fit.slack / fit.size;
        let error = local_error + dual.lift * fit.spread / fit.size;
        let is_capped = settings.rank == Some(positions.rank());
        let watched = if is_capped { local_error } else { error };
        (least, idle) = if watched < 0.95 * least { (watched, 0) } else { (least, idle + 1) };
        let is_exact = fit.objective <= tolerance;
        let ending = if is_capped && local_error <= tolerance || is_exact && idle >= PATIENCE {
            Some(Status::Converged)
        } else {
            monitor.limit().or((idle >= PATIENCE).then_some(Status::Stalled))
        };
        let is_close = measures.are_within(tolerance) && (error <= tolerance || is_exact);
        if (is_close || ending.is_some()) && ending != Some(Status::Interrupted) {
            measures.bound_proved = measures.bound == Some(0.0) || dual.proves(&loss.multipliers);
        }
        if let Some(status) =
            (is_close && measures.bound_proved).then_some(Status::Optimal).or(ending)
        {
            break (status, measures);
        }

        if error > 2.0 * local_error {
            for (value, mut direction) in escapes.into_iter().take(most_rank - positions.rank()) {
                // Short enough that the loss's curvature does not undo the gain.
                vector::scale(&mut direction, (-0.25 * value * loss.smoothing).sqrt());
                positions = positions.with_column(&direction);
            }
        }
        let sharpest = SHARPEST * fit.typical_error.clamp(0.1, 1.0);
        loss.smoothing = (SHARPENING * loss.smoothing).max(sharpest);
    };
    if !status.is_success() && best.0.is_finite() {
        let proved = measures.bound_proved;
        (positions, measures) = (best.1, dual.measures(&loss.multipliers, best.0));
        measures.bound_proved = proved;
    }
    vector::scale(positions.as_mut_slice(), targets.unit.sqrt());
    (positions, Summary::new(status, measures, None, monitor))
}

/// Random points about one unit apart. Even under a lower fixed rank the first round has room, which
/// lets it past local minima.
fn start(side: usize, seed: u64) -> Factor {
    let mut positions = Factor::random(side, FIRST_RANK, &mut random::seeded(seed));
    vector::scale(positions.as_mut_slice(), (2.0 * FIRST_RANK as f64).sqrt().recip());
    positions
}
