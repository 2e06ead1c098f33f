//! What the row values say about the iterate, without a factorisation.

use sdp_core::algorithm::Run;
use sdp_core::{Progress, Relation};
use sdp_linalg::vector;

use crate::iterate::Iterate;

/// Estimates of the measures, in the maximising sign.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Residuals {
    pub(crate) objective: f64,
    /// The infeasibility measure of the user's constraints.
    pub(crate) infeasibility: f64,
    /// The largest violation of one of them.
    pub(crate) largest_violation: f64,
    /// The same two against the targets, where a multiplier on a slack inequality counts too.
    pub(crate) perturbed_infeasibility: f64,
    pub(crate) perturbed_violation: f64,
    /// The largest priority of any row.
    pub(crate) priority: f64,
    /// `Σ yᵢ(Fᵢ•X − targetᵢ)`, which is zero at the perturbed optimum.
    pub(crate) drift: f64,
    /// The relative gap.
    pub(crate) gap: f64,
    /// The gap that the tolerance allows.
    pub(crate) allowed_gap: f64,
}

impl Residuals {
    pub(crate) fn new(run: &Run<'_>, iterate: &Iterate<'_>) -> Self {
        let count = iterate.user_multipliers().len();
        let (mut residuals, mut violations) = (Vec::new(), Vec::new());
        // S•X is nε, which gives the objective for nothing.
        let barrier = iterate.order() * iterate.epsilon;
        let (mut objective, mut drift, mut weighted_residual, mut priority) =
            (-barrier, 0.0, 0.0, 0.0);
        let rows = iterate.rows.rows.iter().zip(&iterate.row_values).zip(&iterate.multipliers);
        for (index, ((row, row_value), &multiplier)) in rows.enumerate() {
            let reserve = multiplier / iterate.epsilon;
            objective += multiplier * row_value.value;
            drift += multiplier * (row_value.value - row.target);
            priority = row_value.priority(row, reserve).abs().max(priority);
            if index < count {
                let residual = row.relation.clip(row_value.value - row.rhs);
                let violation = row_value.violation(row, reserve).abs();
                weighted_residual += multiplier * (row_value.value - row.rhs);
                residuals.push(residual);
                violations.push(if row.relation == Relation::AtLeast {
                    -violation
                } else {
                    violation
                });
            }
        }
        let allowed_gap = run.allowed_gap(objective);
        let capped =
            iterate.row_values.get(count).map_or(0.0, |cap| cap.value * iterate.cap_multiplier());
        let gap = vector::max_abs(&[barrier - weighted_residual, weighted_residual, capped]);
        Self {
            objective,
            infeasibility: run.infeasibility(&residuals),
            largest_violation: vector::max_abs(&residuals),
            perturbed_infeasibility: run.infeasibility(&violations),
            perturbed_violation: vector::max_abs(&violations),
            priority,
            drift,
            gap: gap / allowed_gap * run.settings().tolerance,
            allowed_gap,
        }
    }

    /// The larger of the infeasibility and the gap.
    pub(crate) fn error(&self) -> f64 {
        vector::max_abs(&[self.infeasibility, self.gap])
    }

    pub(crate) fn report(&self, run: &Run<'_>) {
        let progress = Progress::default().objective(run.problem().sense().sign() * self.objective);
        run.monitor.report(progress.infeasibility(self.infeasibility).gap(self.gap));
    }
}
