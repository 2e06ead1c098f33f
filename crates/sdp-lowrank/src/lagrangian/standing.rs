//! How far an iterate is from the tolerance, by what a round has computed anyway.

use sdp_core::Progress;
use sdp_core::algorithm::Run;
use sdp_linalg::vector;

use super::function::Lagrangian;

pub(super) struct Standing {
    /// The length of the multiplier step over `σ`, which also counts slack under a multiplier.
    pub(super) violation: f64,
    /// The deficit of `S` that the tolerance allows.
    pub(super) allowed: f64,
    pub(super) gradient: f64,
    /// The errors that the violations cause, as multiples of the tolerance.
    pub(super) primal: f64,
    /// The estimated deficit, as a multiple of the one allowed.
    pub(super) dual: f64,
    progress: Progress,
}

impl Standing {
    pub(super) fn new(run: &Run<'_>, lagrangian: &Lagrangian<'_>, gradient: f64) -> Self {
        let Lagrangian { form, factors, values, weights, multipliers, penalty, .. } = lagrangian;
        let rows = form.problem().constraints().iter().zip(&values[1..]);
        let residuals: Vec<f64> = rows.map(|(row, value)| value - row.rhs).collect();
        let objective = form.user_objective(values[0]);
        let allowed_gap = run.allowed_gap(objective) / (form.cost_scale() * form.primal_scale());
        let traces = run.trace_bounds().iter().zip(factors);
        let trace: f64 = traces
            .map(|(bound, y)| (bound.unwrap_or(0.0) / form.primal_scale()).max(y.view().trace()))
            .sum();
        let allowed = (run.allowed_deficit() / form.cost_scale()).min(allowed_gap / trace);
        let infeasibility = run.infeasibility(&form.user_residuals(&residuals));
        // The gap must hold this term and the deficit's together.
        let slip = 2.0 * vector::dot(&weights[1..], &residuals).abs() / allowed_gap;
        let penalised = (0..residuals.len()).filter(|&i| !lagrangian.exact.is_kept[i]);
        let step: Vec<f64> = penalised.map(|i| weights[i + 1] - multipliers[i]).collect();
        let rank = factors.iter().map(|factor| factor.rank()).max().unwrap_or(0);
        Self {
            violation: vector::norm(&step) / penalty,
            allowed,
            gradient,
            primal: slip.max(infeasibility / run.settings().tolerance),
            dual: gradient / allowed,
            progress: Progress::default()
                .objective(objective)
                .infeasibility(infeasibility)
                .rank(rank),
        }
    }

    pub(super) fn progress(&self, tolerance: f64) -> Progress {
        self.progress.gap(tolerance * self.dual)
    }
}
