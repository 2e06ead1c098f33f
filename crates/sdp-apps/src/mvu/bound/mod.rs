//! An upper bound on the trace, at any rank, from any multipliers.
//!
//! Let `L` be the Laplacian with the multipliers as weights, `M` the masses, and `μ > 0` the least
//! value of `xᵀLx / xᵀMx` over centred `x`. Every feasible `X` has `μ·M•X ≤ L•X ≤ Σ λₑdₑ`.
//!
//! The multipliers of the primal rounds are lifted until `μ > 0`, and then improved by a barrier
//! method on the dual.

mod barrier;
mod inverse;
mod laplacian;
mod patches;

use sdp_core::algorithm::Monitor;
use sdp_core::{Settings, Status};
use sdp_linalg::{Factor, Ordering, SparseMatrix, vector};

use super::factored;
use super::framework::Framework;
use crate::limits::Deadline;
use barrier::{Barrier, DualMatrix};
use laplacian::Laplacian;
use patches::Patches;

/// Shares of `Σ λₑdₑ` to spend on raising the multipliers, which inexact steps leave a little short.
const LIFTS: [f64; 10] = [1e-8, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// Past this many multiply-adds for one factorisation, a bound costs more than the solve.
const MOST_WORK: f64 = 2e10;
/// The rounds whose multipliers are tried.
const CANDIDATES: usize = 3;
/// About the share of `Σ |λₑ|dₑ` that a lift costs. Late rounds have large multipliers of both signs.
const USUAL_LIFT: f64 = 0.01;

/// The barrier's steps end at a gap of this many tolerances, since violations within the tolerance
/// move the trace about as much.
const CLOSE_ENOUGH: f64 = 250.0;
/// However loose the tolerance, they go on to this gap.
const WIDEST_GAP: f64 = 0.025;
/// The offset `δ` is the gap, up to this. The weight follows the gap too: the barrier's minimum lies
/// about half its share of the trace above the optimum, so a stage can close two thirds.
const LARGEST_OFFSET: f64 = 0.1;
const SHARE_OF_GAP: f64 = 0.6;
/// Its variables are chosen anew after this many steps, at most so many times, and only until so
/// many stages in a row have failed to close that share of the gap.
const STAGE_STEPS: usize = 100;
const MOST_STAGES: usize = 10;
const MOST_IDLE: usize = 2;
const LEAST_GAIN: f64 = 0.02;
/// It may spend this many multiply-adds on factorisations for each edge, column and step of the
/// primal solve, which makes the two take about as long, and at least that many in all.
const WORK_RATIO: f64 = 100.0;
const LEAST_BUDGET: f64 = 1e8;
/// The share of that which one factorisation for the patches may take.
const PATCHES_SHARE: f64 = 0.03;
/// Fewer steps than this gain less than the barrier's own terms cost.
const FEWEST_STEPS: usize = 15;
/// The axes of the solution that the barrier holds off. Later ones have next to no variance.
const GUARDED_AXES: usize = 8;

/// Multipliers, scaled so that `μ = 1`, and the bound `Σ λₑdₑ` that they give.
#[derive(Clone)]
pub(super) struct Bound {
    pub(super) value: f64,
    pub(super) multipliers: Vec<f64>,
    pub(super) proved: bool,
}

impl Bound {
    /// The lower of two bounds, where a proved one beats any other.
    pub(super) fn better(self, other: Self) -> Self {
        if (!other.proved, other.value) < (!self.proved, self.value) { other } else { self }
    }
}

/// The best bound to be had from the multipliers of each round, near these positions. It is `None`
/// if the factor is too large, or would not be done within the time limit.
pub(super) fn best(
    framework: &Framework,
    history: &[Vec<f64>],
    positions: &Factor,
    settings: &Settings,
    monitor: &Monitor,
) -> Option<Bound> {
    // Ordering a factor is worth up to 1e4 dense multiply-adds an edge.
    let fits = |work: f64| work <= monitor.spare_work();
    fits(1e4 * framework.edges.len() as f64).then_some(())?;
    let pattern = pattern(framework.side(), framework.edges.iter().copied());
    let ordering = factored::order(&pattern, settings)?;
    // A bound and its proof take about ten factorisations and two hundred solves.
    let least_work = 30.0 * ordering.multiply_adds() + 4000.0 * ordering.fill();
    (ordering.multiply_adds() <= MOST_WORK && fits(least_work)).then_some(())?;
    let laplacian = Laplacian::new(framework, pattern.clone(), ordering.clone(), settings)?;
    let trace = framework.trace(positions);
    let deadline = Deadline::new(monitor);
    let mut search = Search { framework, laplacian, trace, settings, monitor, deadline };

    let lifted = search.lift_rounds(history)?;
    if monitor.limit() == Some(Status::Interrupted) {
        return Some(lifted);
    }
    let improved = search.improve(&lifted, positions, &pattern, &ordering);
    match improved.map(|bound| search.prove(bound)) {
        Some(bound) if bound.proved && bound.value < lifted.value => Some(bound),
        improved => improved.into_iter().chain([search.prove(lifted)]).reduce(Bound::better),
    }
}

/// The lower triangle with the diagonal and these pairs, each with its later node first.
fn pattern(side: usize, pairs: impl Iterator<Item = [usize; 2]>) -> SparseMatrix {
    let entries = pairs.chain((0..side).map(|i| [i, i])).map(|[i, j]| (i, j, 0.0));
    SparseMatrix::from_triplets(side, side, &entries.collect::<Vec<_>>())
}

struct Search<'a> {
    framework: &'a Framework,
    laplacian: Laplacian<'a>,
    trace: f64,
    settings: &'a Settings,
    monitor: &'a Monitor,
    deadline: Deadline<'a>,
}

impl Search<'_> {
    fn gap(&self, bound: &Bound) -> f64 {
        bound.value / self.trace - 1.0
    }

    /// The best lift of the most promising rounds.
    fn lift_rounds(&mut self, history: &[Vec<f64>]) -> Option<Bound> {
        let lengths = &self.framework.lengths;
        let expected_gap = |multipliers: &[f64]| {
            let size: f64 = multipliers.iter().zip(lengths).map(|(y, d)| y.abs() * d).sum();
            (vector::dot(multipliers, lengths) - self.trace).abs() + USUAL_LIFT * size
        };
        let mut rounds: Vec<&Vec<f64>> = history.iter().collect();
        rounds.sort_by(|a, b| expected_gap(a).total_cmp(&expected_gap(b)));
        // Positive multipliers always give a bound, if a loose one.
        let positive: Vec<f64> =
            rounds.first()?.iter().map(|y| y.max(0.0) + f64::EPSILON).collect();
        let candidates = rounds.into_iter().take(CANDIDATES).chain(history.last());
        let monitor = self.monitor;
        let candidates = candidates.take_while(|_| monitor.limit().is_none());
        let best =
            candidates.filter_map(|multipliers| self.lift(multipliers)).reduce(Bound::better);
        best.or_else(|| self.lift(&positive))
    }

    /// The best bound from these multipliers with a like force added to every edge.
    fn lift(&mut self, multipliers: &[f64]) -> Option<Bound> {
        let Framework { lengths, scales, .. } = self.framework;
        let shape: Vec<f64> = scales.iter().map(|scale| scale.sqrt().recip()).collect();
        let size = vector::dot(multipliers, lengths) / vector::dot(&shape, lengths);
        let mut best = None::<Bound>;
        for lift in LIFTS.into_iter().filter(|_| size > 0.0) {
            let mut lifted = multipliers.to_vec();
            vector::add_scaled(&mut lifted, lift * size, &shape);
            match self.laplacian.estimate(lifted) {
                Some(bound) if best.as_ref().is_some_and(|best| best.value <= bound.value) => break,
                Some(bound) => best = Some(bound),
                None => {}
            }
            if self.monitor.limit().is_some() && (best.is_some() || self.deadline.has_passed()) {
                break;
            }
        }
        best
    }

    /// Stages of steps on the barrier, if the gap calls for them and they are affordable.
    fn improve(
        &mut self,
        start: &Bound,
        positions: &Factor,
        pattern: &SparseMatrix,
        ordering: &Ordering,
    ) -> Option<Bound> {
        let (framework, monitor) = (self.framework, self.monitor);
        let close_enough = (CLOSE_ENOUGH * self.settings.tolerance).min(WIDEST_GAP);
        let entries = framework.edges.len() as f64 * positions.rank().max(GUARDED_AXES) as f64;
        let budget = WORK_RATIO * entries * monitor.iterations() as f64 + LEAST_BUDGET;
        let mut steps_left = (budget / ordering.multiply_adds()) as usize;
        if self.gap(start) <= close_enough || steps_left < FEWEST_STEPS || monitor.limit().is_some()
        {
            return None;
        }
        let mut barrier = Barrier::new(framework, DualMatrix::new(framework, pattern, ordering));
        // A sparse multiply-add is worth 50 dense ones, and an inverse takes three for each.
        let mut patches =
            Patches::new(framework, (PATCHES_SHARE * budget).min(monitor.spare_work() / 150.0));
        let axes = positions.view().strongest(GUARDED_AXES, self.settings.threads);
        let (mut current, mut best, mut idle) = (start.clone(), None::<Bound>, 0);
        for _ in 0..MOST_STAGES {
            let gap = self.gap(&current);
            let (offset, steps) = (LARGEST_OFFSET.min(gap), STAGE_STEPS.min(steps_left));
            barrier.aim(&axes, offset, SHARE_OF_GAP * gap.min(1.0));
            steps_left -= steps;
            let mut multipliers = current.multipliers;
            vector::scale(&mut multipliers, 1.0 + offset);
            let descended = barrier.descend(&mut multipliers, &mut patches, steps, monitor);
            let Some(found) = descended.and_then(|()| self.laplacian.estimate(multipliers)) else {
                break;
            };
            // A stage may move away from the walls, which raises the bound before the next lowers it.
            let least_gap = best.as_ref().map_or(f64::INFINITY, |best| self.gap(best));
            idle = if self.gap(&found) > (1.0 - LEAST_GAIN) * least_gap { idle + 1 } else { 0 };
            best = best.into_iter().chain([found.clone()]).reduce(Bound::better);
            let is_spent = steps_left < FEWEST_STEPS || monitor.limit().is_some();
            if self.gap(&found) <= close_enough || idle == MOST_IDLE || is_spent {
                break;
            }
            current = found;
        }
        best
    }

    /// The bound raised as little as lets a factorisation confirm it, or else as it is.
    fn prove(&mut self, bound: Bound) -> Bound {
        for raise in [0.01, 0.3, 10.0, 300.0].map(|share| share * self.settings.tolerance) {
            let multipliers: Vec<f64> =
                bound.multipliers.iter().map(|y| y * (1.0 + raise)).collect();
            if self.laplacian.proves(&multipliers) {
                return Bound { value: bound.value * (1.0 + raise), multipliers, proved: true };
            }
            if self.deadline.has_passed() {
                break;
            }
        }
        bound
    }
}
