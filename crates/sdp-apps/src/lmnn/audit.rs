//! The problem in whitened coordinates, and the measures of a metric against all its triplets.

use faer::{Mat, MatRef};
use sdp_core::Measures;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Factor, FactorRef, Threads, dense};

use super::tally::{Pass, Sums};
use super::triplets::{Deadline, Triplets};
use crate::Result;
use crate::metric::Whitened;
use crate::nested::proved;

/// No direction is stretched as if targets were nearer along it than this share of the average,
/// or than that share of the points' own variance.
const LEAST_OF_AVERAGE: f64 = 1e-2;
const LEAST_OF_VARIANCE: f64 = 1e-6;
/// A pull below this, on a scale where one is usual, is too weak to divide by.
pub(super) const SINGULAR: f64 = 1e-6;

/// The triplets, in coordinates where `C₀ = pairs · diag(pull)` and no pull exceeds one.
pub(super) struct Task {
    pub(super) whitened: Whitened,
    pub(super) triplets: Triplets,
    pub(super) pull: Vec<f64>,
    pub(super) pairs: f64,
    pub(super) threads: Threads,
}

/// How one metric and its multipliers stand.
pub(super) struct Audit {
    pub(super) sums: Sums,
    pub(super) measures: Measures,
    /// The dual matrix `S`, over the number of pairs.
    pub(super) dual: Mat<f64>,
}

impl Task {
    pub(super) fn new(
        points: MatRef<'_, f64>,
        triplets: Triplets,
        threads: Threads,
    ) -> Result<Self> {
        let mut whitened = Whitened::new(points, threads)?;
        let pairs = triplets.pairs() as f64;
        let scatter = triplets.pull(whitened.points.as_mat()) / pairs;
        let pull = whitened.rescale(scatter.as_ref(), |value, all| {
            let average = all.iter().sum::<f64>() / all.len() as f64;
            Some(value.max(LEAST_OF_AVERAGE * average).max(LEAST_OF_VARIANCE).sqrt().recip())
        })?;
        Ok(Self { whitened, triplets, pull, pairs, threads })
    }

    /// Whether some direction costs nothing, as all targets agree with their points along it.
    pub(super) fn is_singular(&self) -> bool {
        self.pull[0] < SINGULAR
    }

    /// A factor under which targets lie at about the margin's distance, one. Its columns are the
    /// directions along which targets are nearest for the points' spread.
    pub(super) fn start(&self, rank: usize) -> Factor {
        Factor::from_fn(self.pull.len(), rank, |i, j| f64::from(i == j) / (rank as f64).sqrt())
    }

    /// The points under the metric `factor · factorᵀ`.
    pub(super) fn mapped(&self, factor: FactorRef<'_>) -> Factor {
        self.whitened.points.view().times(factor.as_mat(), self.threads)
    }

    /// Refreshes the active set and measures the metric, unless time runs out.
    pub(super) fn audit(&mut self, factor: FactorRef<'_>, monitor: &Monitor) -> Option<Audit> {
        let (mapped, points) = (self.mapped(factor), self.whitened.points.view());
        let deadline = Deadline::new(monitor);
        self.triplets.refresh(mapped.view(), &deadline);
        let (sums, image) = self.triplets.sum(mapped.view(), Some(points), Pass::Audit, &deadline);
        if deadline.has_passed() {
            return None;
        }
        let image = image.as_mat().subcols(0, points.rank());
        let dual = dense::product(points.as_mat().transpose(), image, self.threads) / self.pairs;
        let measures =
            self.measures(sums.objective, sums.multipliers, dual.as_ref(), factor.trace())?;
        Some(Audit { sums, measures, dual })
    }

    /// The dual asks for multipliers in `0..=γ` with `S ⪰ 0`, and its objective is their sum.
    pub(super) fn measures(
        &self,
        objective: f64,
        multipliers: f64,
        dual: MatRef<'_, f64>,
        trace: f64,
    ) -> Option<Measures> {
        let size = objective.max(1.0);
        let mut measures = if self.is_singular() {
            let deficit = (-dense::eigenvalues(dual, self.threads)?[0]).max(0.0);
            let correction = self.pairs * trace * deficit;
            let bound = multipliers - correction;
            let mut measures =
                proved(objective, bound, (objective - bound).abs().max(correction) / size);
            (measures.bound_proved, measures.dual_infeasibility) = (false, Some(deficit / 2.0));
            measures
        } else {
            // If S + deficit·C₀ ⪰ 0, the multipliers over 1 + deficit are dual feasible.
            let roots: Vec<f64> = self.pull.iter().map(|pull| pull.sqrt()).collect();
            let side = roots.len();
            let relative = Mat::from_fn(side, side, |i, j| dual[(i, j)] / (roots[i] * roots[j]));
            let values = dense::eigenvalues(relative.as_ref(), self.threads)?;
            let rounding = 8.0 * f64::EPSILON * side as f64 * values[side - 1].max(1.0);
            let bound = multipliers / (1.0 + (rounding - values[0]).max(0.0));
            proved(objective, bound, (objective - bound).abs() / size)
        };
        // Multipliers of zero are always feasible.
        if objective / size <= measures.largest_error() {
            measures = proved(objective, 0.0, objective / size);
        }
        Some(measures)
    }
}
