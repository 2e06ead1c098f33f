//! Fits at one λ after another, and the choice among them.

use sdp_core::algorithm::Monitor;
use sdp_core::smooth::Objective;
use sdp_linalg::{End, Factor, Lanczos};
use sdp_smooth::gradient_operator;

use super::fitter::Fitter;
use super::objective::Misfit;
use super::observed::Observed;
use super::{Complete, Loss, Ratings};
use crate::Result;

/// The share of the training ratings on which λ is judged.
const VALIDATION_SHARE: f64 = 0.1;
/// Fewer ratings than this cannot tell one λ from another.
const LEAST_VALIDATION: usize = 5;
/// The ratio of each λ to the last, and the same while the error falls fast or the rank cannot grow.
const STEP: f64 = 0.75;
const LONG_STEP: f64 = 0.5;
/// The smallest λ tried, as a share of the largest.
const DEPTH: f64 = 1e-5;
/// Errors within this share of each other are level, and so many level ones in a row end the path.
const LEVEL: f64 = 1e-4;
const MOST_LEVEL: usize = 3;
/// Comparing errors needs no finer a solve than this.
const PATH_TOLERANCE: f64 = 3e-3;
const HINGE_PATH_TOLERANCE: f64 = 2e-2;

/// A λ, with a fit near its optimum to start from.
pub(super) struct Choice {
    pub(super) lambda: f64,
    pub(super) start: Option<Fitter>,
    pub(super) notice: Option<String>,
}

/// Lowers λ from where the factor is zero, until the error on held-out ratings stops falling.
pub(super) fn choose(
    parameters: &Complete,
    ratings: &Ratings,
    monitor: &mut Monitor,
) -> Result<Choice> {
    let settings = &parameters.settings;
    let split = ratings.holdout(VALIDATION_SHARE, settings.seed).ok();
    let Some((train, held)) = split.filter(|(_, held)| held.entries().len() >= LEAST_VALIDATION)
    else {
        let observed = Observed::new(ratings);
        let lambda =
            rounded(0.25 * largest_lambda(&mut parameters.misfit(&observed), settings.seed));
        let notice = format!(
            "there are too few ratings to validate λ on, so it is {lambda}, a quarter of the largest useful one"
        );
        return Ok(Choice { lambda, start: None, notice: Some(notice) });
    };
    let observed = Observed::new(&train);
    drop(train);
    let mut misfit = parameters.misfit(&observed);
    let largest = largest_lambda(&mut misfit, settings.seed);
    let tolerance =
        if parameters.loss == Loss::Hinge { HINGE_PATH_TOLERANCE } else { PATH_TOLERANCE };
    let (mut lambda, mut tried) = (STEP * largest, Vec::new());
    let mut fitter = Fitter::new(&misfit, settings);
    let (mut best, mut had_factor, mut level) = (None, false, 0);
    loop {
        misfit.set_lambda(lambda);
        let factor = fitter.approach(&mut misfit, tolerance.max(settings.tolerance), monitor)?;
        let error = misfit.model(ratings, factor.view())?.rmse(&held);
        let least = tried.iter().map(|&(_, error)| error).fold(f64::INFINITY, f64::min);
        tried.push((lambda, error));
        if error <= least {
            best = Some(fitter.clone());
        }
        level = if had_factor && error > (1.0 - LEVEL) * least { level + 1 } else { 0 };
        let is_past = level >= MOST_LEVEL || had_factor && error > (1.0 + LEVEL) * least;
        if is_past || lambda <= DEPTH * largest || monitor.limit().is_some() {
            break;
        }
        had_factor = factor.view().trace() > 0.0;
        let falls_fast = tried.len() > 1 && error < 0.9 * least;
        let is_rank_full = Some(factor.rank()) == settings.rank;
        lambda *= if falls_fast || is_rank_full { LONG_STEP } else { STEP };
    }
    // The noise's largest singular value, which λ must match, grows as the root of the count.
    let lambda = rounded(lowest(&tried) / (1.0 - VALIDATION_SHARE).sqrt());
    let notice = format!("λ = {lambda} was chosen on a tenth of the training ratings");
    Ok(Choice { lambda, start: best, notice: Some(notice) })
}

/// Three digits, so that a chosen λ reads well and can be typed back in.
fn rounded(lambda: f64) -> f64 {
    format!("{lambda:.2e}").parse().unwrap_or(lambda)
}

/// The λ above which the factor is zero while the biases are.
fn largest_lambda(misfit: &mut Misfit<'_>, seed: u64) -> f64 {
    misfit.evaluate(Factor::zeros(misfit.side(), 1).view());
    let lanczos = Lanczos::new().seed(seed).relative_tolerance(0.02).max_steps(50);
    lanczos.eigenvalue(&gradient_operator(misfit, 0.0), End::Smallest).value.abs()
}

/// The λ of least error, refined by a parabola in `log λ` through it and its two neighbours.
fn lowest(tried: &[(f64, f64)]) -> f64 {
    let best = (0..tried.len()).min_by(|&a, &b| tried[a].1.total_cmp(&tried[b].1)).unwrap_or(0);
    let (lambda, error) = tried[best];
    if best == 0 || best + 1 == tried.len() {
        return lambda;
    }
    let [(a, rise_a), (b, rise_b)] =
        [best - 1, best + 1].map(|k| ((tried[k].0 / lambda).ln(), tried[k].1 - error));
    let shift = 0.5 * (a * a * rise_b - b * b * rise_a) / (a * rise_b - b * rise_a);
    if shift.is_finite() { lambda * shift.exp() } else { lambda }
}
