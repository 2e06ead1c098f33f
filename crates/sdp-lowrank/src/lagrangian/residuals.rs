//! How far an iterate is from the tolerance, by what a round has computed anyway.

use sdp_core::Progress;
use sdp_core::algorithm::Run;
use sdp_linalg::vector;

use super::function::Lagrangian;

/// The penalty doubles when a round cuts the violation by less than this. Asking for more raises it
/// too far on degenerate problems, and asking for less adds rounds on easy ones.
const WANTED_RATE: f64 = 0.65;
/// Errors that differ by this factor are out of balance.
const FAR_APART: f64 = 10.0;

#[derive(Default)]
pub(super) struct Residuals {
    /// The length of the multiplier step over `σ`, which also counts slack under a multiplier.
    pub(super) violation: f64,
    /// The deficit of `S` that the tolerance allows.
    pub(super) allowed: f64,
    pub(super) allowed_gap: f64,
    /// `‖SY‖/‖Y‖`, weighted towards the short columns. The deficit of `S` is usually near it.
    pub(super) gradient: f64,
    /// The errors that the violations cause, as multiples of the tolerance.
    pub(super) primal: f64,
    /// The estimated deficit, as a multiple of the one allowed.
    pub(super) dual: f64,
    progress: Progress,
}

impl Residuals {
    pub(super) fn new(run: &Run<'_>, lagrangian: &Lagrangian<'_>, gradient: f64) -> Self {
        let Lagrangian { form, values, weights, penalty, .. } = lagrangian;
        let rows = form.problem().constraints().iter().zip(&values[1..]);
        let residuals: Vec<f64> = rows.map(|(row, value)| value - row.rhs).collect();
        let objective = form.user_objective(values[0]);
        let allowed_gap = run.allowed_gap(objective) / (form.cost_scale() * form.primal_scale());
        let traces = run.trace_bounds().iter().zip(lagrangian.factors());
        let trace: f64 = traces
            .map(|(bound, factor)| (bound.unwrap_or(0.0) / form.primal_scale()).max(factor.trace()))
            .sum();
        let allowed = (run.allowed_deficit() / form.cost_scale()).min(allowed_gap / trace);
        let infeasibility = run.infeasibility(&form.user_residuals(&residuals));
        // The gap must hold this term and the deficit's together, so it gets half.
        let complementarity = vector::dot(&weights[1..], &residuals).abs() / (0.5 * allowed_gap);
        let rank = lagrangian.factors().map(|factor| factor.rank()).max().unwrap_or(0);
        let progress = Progress::default().objective(objective).infeasibility(infeasibility);
        Self {
            violation: lagrangian.dual_step / penalty,
            allowed,
            allowed_gap,
            gradient,
            primal: complementarity.max(infeasibility / run.settings().tolerance),
            dual: gradient / allowed,
            progress: progress.rank(rank),
        }
    }

    /// What the penalty is multiplied by after this round. It trades the violation against the
    /// gradient, while a deficit beyond the gradient needs rank.
    pub(super) fn penalty_factor(&self, is_solved: bool, last_violation: f64) -> f64 {
        let is_slow = self.primal > 1.0 && self.violation > WANTED_RATE * last_violation;
        let stationarity = self.gradient / self.allowed;
        match (is_solved, is_slow) {
            (true, true) => 2.0,
            (true, false) if self.primal < 1.0 / FAR_APART && self.dual > 1.0 => 0.5,
            (false, true) if self.primal > FAR_APART * stationarity => 2.0,
            (false, _) if self.primal < stationarity => 0.5,
            _ => 1.0,
        }
    }

    pub(super) fn progress(&self, tolerance: f64) -> Progress {
        self.progress.gap(tolerance * self.dual)
    }
}
