//! One component of a covariance matrix.

use faer::{Mat, MatRef};
use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Measures, Part, Point, Progress, Sense};
use sdp_linalg::{Factor, certificate, vector};

use super::huber::Huber;
use super::power::{Candidate, Sparsity, leading, shrink};
use super::subgradient;
use crate::limits::Deadline;
use crate::{Error, Method, Result, Settings, Status, Summary};

/// Single features from which the rank-one search starts, and the steps that judge each.
const STARTS: usize = 64;
const TRIAL_STEPS: usize = 20;
const FINAL_STEPS: usize = 5000;
/// Halvings in the search for the best bound.
const BOUND_STEPS: usize = 10;
/// The loading of a feature that is wanted only to make up the count.
const TOKEN: f64 = 1e-12;

/// The loadings and how they were found.
pub(super) fn find(
    covariance: MatRef<'_, f64>,
    sparsity: Sparsity,
    by_subgradients: bool,
    settings: &Settings,
) -> Result<(Vec<f64>, Summary)> {
    let refuse = |name, cause: &str| Err(Error::InvalidParameter { name, cause: cause.into() });
    let rank_one = settings.method == Method::LowRank
        || settings.method == Method::Auto && settings.rank == Some(1);
    let (mut loadings, mut summary) = match sparsity {
        _ if settings.epsilon.is_some() => return refuse("epsilon", "sparse PCA has none"),
        Sparsity::Penalty(_) | Sparsity::Count(_) if by_subgradients => {
            return refuse("subgradient", "it needs a bound on the 1-norm");
        }
        Sparsity::Penalty(rho) if !rank_one => relax(covariance, rho, settings)?,
        _ if settings.method == Method::Hybrid => {
            return refuse("method", "hybrid takes rho; a count or a 1-norm needs lowrank");
        }
        _ if settings.rank > Some(1) => {
            return refuse("rank", "this form of sparse PCA has rank 1");
        }
        _ => search(covariance, sparsity, by_subgradients, settings),
    };
    if let Sparsity::Count(count) = sparsity {
        summary.notices.extend(make_up_count(covariance, &mut loadings, count));
    }
    // Of loadings that are equal but for rounding, the first decides.
    let largest = vector::max_abs(&loadings);
    if loadings.iter().find(|x| x.abs() >= (1.0 - 1e-6) * largest).is_some_and(|&x| x < 0.0) {
        loadings.iter_mut().for_each(|x| *x = 0.0 - *x);
    }
    Ok((loadings, summary))
}

/// The convex relaxation by the hybrid method, from the best vector that a quick search finds.
fn relax(
    covariance: MatRef<'_, f64>,
    rho: f64,
    settings: &Settings,
) -> Result<(Vec<f64>, Summary)> {
    let mut monitor = Monitor::new(settings, Method::Hybrid);
    let start = multistart(
        covariance,
        Sparsity::Penalty(rho),
        STARTS / 8,
        &mut monitor.clone(),
        settings.seed,
    );
    let factor = Factor::from_fn(covariance.nrows(), 1, |i, _| start.vector[i]);
    let settings = monitor.remaining().warm_start(Point::primal(vec![Part::Factor(factor)]));
    let clock = monitor.clone();
    let deadline = Deadline::new(&clock);
    let mut huber = Huber::new(covariance, rho, start, &deadline, settings.threads);
    let solution = sdp_hybrid::minimize(&mut huber, &settings)?;
    monitor.count(solution.iterations);
    if solution.iterations == 0 {
        monitor.set_algorithm(Algorithm::Power);
    }
    let (best, rank) = huber.into_best();
    Ok((best.vector, Summary::new(solution.status, solution.measures, Some(rank), &monitor)))
}

/// A rank-one form. With a penalty it is reported as the minimisation that the relaxation is.
fn search(
    covariance: MatRef<'_, f64>,
    sparsity: Sparsity,
    by_subgradients: bool,
    settings: &Settings,
) -> (Vec<f64>, Summary) {
    let mut monitor = Monitor::new(settings, Method::LowRank);
    let (best, ending) = match sparsity {
        Sparsity::Norm(bound) if by_subgradients => {
            subgradient::solve(covariance, bound, settings, &mut monitor)
        }
        _ => {
            monitor.set_algorithm(Algorithm::Power);
            let best = multistart(covariance, sparsity, STARTS, &mut monitor, settings.seed);
            (best, monitor.limit().unwrap_or(Status::Converged))
        }
    };
    let mut measures = Measures::default();
    (measures.objective, measures.infeasibility) = (Some(sparsity.sign() * best.value), Some(0.0));
    if let Some(bound) = upper_bound(covariance, sparsity, &monitor, settings.seed) {
        let bound = bound.max(best.value);
        let size = best.value.abs().max(covariance.norm_max().min(1.0));
        (measures.bound, measures.dual_infeasibility) = (Some(sparsity.sign() * bound), Some(0.0));
        measures.gap = Some((bound - best.value) / size);
    }
    let sense = if sparsity.sign() > 0.0 { Sense::Maximize } else { Sense::Minimize };
    let status = measures.award(ending, sense, settings.tolerance);
    (best.vector, Summary::new(status, measures, Some(1), &monitor))
}

/// The best ascent from the leading eigenvector and from up to `starts` single features: the one
/// of most variance, and those that share the most with others. An iteration is one start.
fn multistart(
    covariance: MatRef<'_, f64>,
    sparsity: Sparsity,
    starts: usize,
    monitor: &mut Monitor,
    seed: u64,
) -> Candidate {
    let side = covariance.nrows();
    let explained =
        |j| covariance.col(j).squared_norm_l2() / f64::max(covariance[(j, j)], f64::MIN_POSITIVE);
    let explained: Vec<f64> = (0..side).map(explained).collect();
    let mut features: Vec<usize> = (0..side).filter(|&j| explained[j] > 0.0).collect();
    features.sort_by(|&i, &j| explained[j].total_cmp(&explained[i]));
    let widest = (0..side).rev().max_by(|&i, &j| covariance[(i, i)].total_cmp(&covariance[(j, j)]));
    let unit = |j| (0..side).map(|i| f64::from(i == j)).collect::<Vec<f64>>();

    // Neighbours in this order often lead to one optimum, so the starts are spread over it.
    let spread = features.iter().step_by(features.len().div_ceil(starts).max(1));
    let clock = monitor.clone();
    let deadline = Deadline::new(&clock);
    let ascend = |start: &[f64], steps| sparsity.ascend(covariance, start, steps, &deadline);
    let principal = leading(covariance, 1e-10, seed, &deadline);
    let first = if principal.value.is_nan() { unit(widest.unwrap_or(0)) } else { principal.vector };
    let mut best = ascend(&first, 5 * TRIAL_STEPS);
    for &feature in widest.iter().chain(spread) {
        if monitor.limit().is_some() {
            return best;
        }
        best = best.better(ascend(&unit(feature), TRIAL_STEPS));
        monitor.count(1);
        monitor.report(Progress::default().objective(sparsity.sign() * best.value).rank(1));
    }
    ascend(&best.vector, FINAL_STEPS).better(best)
}

/// `yᵀAy ≤ λmax(A − U) + ρ‖y‖₁²` whenever no entry of `U` exceeds `ρ` in size. Here `U` shrinks the
/// covariances, and under a constraint `ρ` is searched for. It is `None` if time runs out first.
fn upper_bound(
    covariance: MatRef<'_, f64>,
    sparsity: Sparsity,
    monitor: &Monitor,
    seed: u64,
) -> Option<f64> {
    let deadline = Deadline::new(monitor);
    let shrunk = |rho: f64| {
        let side = covariance.nrows();
        (!deadline.has_passed()).then_some(())?;
        let entry =
            |i, j| if i == j { covariance[(i, i)] - rho } else { shrink(covariance[(i, j)], rho) };
        let pair = leading(Mat::from_fn(side, side, entry).as_ref(), 1e-7, !seed, &deadline);
        let used = |j: usize| {
            let active = (0..side).filter(|&i| i == j || covariance[(i, j)].abs() > rho);
            pair.vector[j]
                * active.map(|i| covariance[(i, j)].signum() * pair.vector[i]).sum::<f64>()
        };
        let largest = pair.value + certificate::ritz_error(&pair, side);
        largest.is_finite().then(|| (largest, (0..side).map(used).sum::<f64>()))
    };
    let budget = match sparsity {
        Sparsity::Penalty(rho) => return Some(shrunk(rho)?.0),
        _ => sparsity.budget().unwrap_or_default(),
    };
    let (mut low, mut high) = (0.0, covariance.norm_max());
    let mut best = shrunk(0.0)?.0.min(high * budget);
    for _ in (0..BOUND_STEPS).take_while(|_| monitor.limit().is_none()) {
        let rho = 0.5 * (low + high);
        let Some((largest, used)) = shrunk(rho) else { break };
        best = best.min(largest + rho * budget);
        (low, high) = if used > budget { (rho, high) } else { (low, rho) };
    }
    Some(best)
}

/// Gives token loadings to the features of most variance until `count` are nonzero.
fn make_up_count(
    covariance: MatRef<'_, f64>,
    loadings: &mut [f64],
    count: usize,
) -> Option<String> {
    let mut idle: Vec<usize> = (0..loadings.len()).filter(|&i| loadings[i] == 0.0).collect();
    let useful = loadings.len() - idle.len();
    idle.sort_by(|&i, &j| covariance[(j, j)].total_cmp(&covariance[(i, i)]));
    idle.iter().take(count - useful).for_each(|&i| loadings[i] = TOKEN);
    (useful < count).then(|| {
        format!(
            "only {useful} of the {count} features add variance; the others' loadings are {TOKEN:e}"
        )
    })
}
