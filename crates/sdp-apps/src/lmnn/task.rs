//! The problem in whitened coordinates, and the measures of a metric against all its triplets.

use faer::{Mat, MatMut, MatRef};
use sdp_core::Measures;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Factor, FactorRef, Threads, certificate, dense};

use super::tally::{Pass, Sums};
use super::triplets::Triplets;
use crate::Result;
use crate::limits::Deadline;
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

/// One metric and its multipliers, measured against all triplets.
pub(super) struct Evaluation {
    pub(super) sums: Sums,
    pub(super) measures: Measures,
    /// The dual matrix `S`, over the number of pairs.
    pub(super) dual: Mat<f64>,
}

impl Evaluation {
    /// The share of the objective that is due to smoothing.
    pub(super) fn slackness(&self) -> f64 {
        self.sums.slackness / self.sums.objective.max(1.0)
    }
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

    /// The augmented Lagrangian on the active set, and its gradient in the factor.
    pub(super) fn value_and_gradient(
        &mut self,
        factor: FactorRef<'_>,
        gradient: &mut [f64],
        deadline: &Deadline,
    ) -> f64 {
        let mapped = self.mapped(factor);
        let (sums, image) = self.triplets.sum(mapped.view(), None, Pass::Plain, deadline);
        let (points, image) = (self.whitened.points.as_mat(), image.as_mat());
        gradient.fill(0.0);
        let target = MatMut::from_row_major_slice_mut(gradient, factor.rows(), factor.rank());
        let image = image.subcols(0, factor.rank());
        dense::add_product(target, 2.0, points.transpose(), image, self.threads);
        sums.value
    }

    /// Refreshes the active set and measures the metric, unless time runs out.
    pub(super) fn evaluate(
        &mut self,
        factor: FactorRef<'_>,
        monitor: &Monitor,
    ) -> Option<Evaluation> {
        let (mapped, points) = (self.mapped(factor), self.whitened.points.view());
        let deadline = Deadline::new(monitor);
        self.triplets.refresh(mapped.view(), &deadline);
        let (sums, image) =
            self.triplets.sum(mapped.view(), Some(points), Pass::Measure, &deadline);
        // The dual matrix takes a product and an eigendecomposition.
        let (rows, side) = (points.rows() as f64, points.rank() as f64);
        if deadline.has_passed() || side * side * (rows + 6.0 * side) > monitor.spare_work() {
            return None;
        }
        let image = image.as_mat().subcols(0, points.rank());
        let dual = dense::product(points.as_mat().transpose(), image, self.threads) / self.pairs;
        let measures =
            self.measures(sums.objective, sums.multipliers, dual.as_ref(), factor.trace())?;
        Some(Evaluation { sums, measures, dual })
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
            let least = certificate::least_eigenvalue(relative.as_ref(), self.threads);
            let bound = multipliers / (1.0 - least.min(0.0));
            proved(objective, bound, (objective - bound).abs() / size)
        };
        // Multipliers of zero are always feasible.
        if objective / size <= measures.largest_error() {
            measures = proved(objective, 0.0, objective / size);
        }
        Some(measures)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let (points, deadline) = (Factor::seeded(20, 3, 0), Deadline::never());
        let triplets =
            Triplets::new(points.as_mat(), &[0..8, 8..20], 2, 0.7, Threads::ONE, &deadline);
        let mut task = Task::new(points.as_mat(), triplets.unwrap(), Threads::ONE).unwrap();
        let factor = Factor::seeded(3, 2, 1);
        let mapped = task.mapped(factor.view());
        task.triplets.refresh(mapped.view(), &deadline);
        task.triplets.sum(mapped.view(), None, Pass::Update, &deadline);
        assert_gradient(factor.as_slice(), |entries, gradient| {
            task.value_and_gradient(FactorRef::new(entries, 3, 2), gradient, &deadline)
        });
    }
}
