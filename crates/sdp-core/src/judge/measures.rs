//! How good a point is, and the status that this earns.

use crate::{Sense, Status};

/// How good a point is. Each error is the largest of its values on the problem as given and as
/// equilibrated, and a measure is absent where the point lacks what it needs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measures {
    /// `C•X`.
    pub objective: Option<f64>,
    /// `cᵀy + δ` in the problem's own sense, where `δ` sums each block's trace times its deficit,
    /// `max(0, −λmin(S))`.
    pub bound: Option<f64>,
    /// Whether a factorisation confirmed every deficit and the constraints bound every trace in `δ`.
    pub bound_proved: bool,
    /// The largest of `|bound − objective|`, `δ` and `|yᵀ(A(X) − c)|`, over `max(1, |objective|)`.
    pub gap: Option<f64>,
    /// The 2-norm of the violations over `1 + ‖c‖∞` or, if that is larger, a tenth of the worst
    /// violation of one row relative to that row's own terms.
    pub infeasibility: Option<f64>,
    /// The largest deficit over one plus the largest entry of the cost.
    pub dual_infeasibility: Option<f64>,
    /// For a ray, the size up to which it rules solutions out: the trace of a feasible `X` if the
    /// status is `infeasible`, and `‖y‖₂` of feasible multipliers if it is `unbounded`. A ray that
    /// rules out every size has [`f64::MAX`].
    pub ruled_out: Option<f64>,
}

impl Measures {
    /// The largest of the three errors; infinite if one is absent or not a number.
    pub fn largest_error(&self) -> f64 {
        let errors = [self.infeasibility, self.dual_infeasibility, self.gap];
        errors
            .into_iter()
            .map(|error| error.filter(|e| !e.is_nan()).unwrap_or(f64::INFINITY))
            .fold(0.0, f64::max)
    }

    /// Whether all three errors are within `tolerance`, which is what `optimal` claims.
    pub fn are_within(&self, tolerance: f64) -> bool {
        self.largest_error() <= tolerance
    }

    /// The status of a point with these measures, whose method stopped with `claimed`. Every
    /// status of a point is decided here.
    ///
    /// An interruption stands. Otherwise a point within the tolerance is `optimal`, whatever was
    /// claimed. `converged` needs an objective, no infeasibility above the tolerance, and no
    /// [excess over a proved bound](Self::exceeds_bound). `bound_only` needs a dual feasible bound.
    /// A limit stands, and any other claim becomes `stalled`.
    pub fn award(&self, claimed: Status, sense: Sense, tolerance: f64) -> Status {
        let holds = match claimed {
            Status::Interrupted => return claimed,
            _ if self.are_within(tolerance) => return Status::Optimal,
            Status::Converged => {
                self.objective.is_some_and(f64::is_finite)
                    && self.infeasibility.is_none_or(|error| error <= tolerance)
                    && !self.exceeds_bound(sense, tolerance)
            }
            Status::BoundOnly => {
                self.bound.is_some() && self.dual_infeasibility.is_some_and(|e| e <= tolerance)
            }
            Status::TimeLimit | Status::IterationLimit => true,
            _ => false,
        };
        if holds { claimed } else { Status::Stalled }
    }

    /// Whether the objective is better than the proved bound by more than the tolerance, which
    /// shows that the point owes its value to broken constraints.
    pub fn exceeds_bound(&self, sense: Sense, tolerance: f64) -> bool {
        let Some((objective, bound)) = self.objective.zip(self.bound) else { return false };
        let excess = sense.sign() * (objective - bound);
        // Near zero, only the gap knows what counts as small.
        self.bound_proved
            && excess > tolerance * objective.abs().max(bound.abs())
            && self.gap.is_none_or(|gap| gap > tolerance)
    }
}
