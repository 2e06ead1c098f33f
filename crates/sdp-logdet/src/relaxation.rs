//! Targets for constraints, such as `eᵀXe = 0`, that no definite `X` meets.

use sdp_core::algorithm::Run;
use sdp_linalg::vector;

use crate::iterate::Iterate;

/// The share of the allowed violation that these constraints may take.
const VIOLATION_SHARE: f64 = 0.3;
/// The gap that they may cause, as a share of `nε`.
const GAP_SHARE: f64 = 0.25;

/// How far inside the cone their targets lie, for each unit of a constraint's norm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Relaxation {
    current: f64,
    /// What the tolerance, or the limit on the violation, leaves room for.
    allowed: f64,
}

impl Relaxation {
    /// Sets the targets to `looseness` times what is allowed in the end.
    pub(crate) fn new(
        run: &Run<'_>,
        iterate: &mut Iterate<'_>,
        largest_violation: Option<f64>,
        looseness: f64,
    ) -> Self {
        let rows = iterate.rows.rows.iter().take(iterate.user_multipliers().len());
        let unit: Vec<f64> =
            rows.map(|row| if row.is_on_boundary() { row.lift * row.norm } else { 0.0 }).collect();
        let allowed = VIOLATION_SHARE
            * match largest_violation {
                Some(limit) => limit / vector::max_abs(&unit),
                None => run.settings().tolerance / run.infeasibility(&unit),
            };
        let relaxation = Self { current: allowed * looseness.max(1.0), allowed };
        relaxation.apply(iterate);
        relaxation
    }

    /// Whether meeting the targets now counts as meeting the constraints.
    pub(crate) fn is_allowed(self) -> bool {
        self.current <= self.allowed
    }

    /// Follows ε, which has just been multiplied by `shrink`, to at most `looseness` times what is
    /// allowed. It moves faster where it costs too much of the gap, which goes by its square root.
    pub(crate) fn tighten(&mut self, iterate: &mut Iterate<'_>, shrink: f64, looseness: f64) {
        let rows = iterate.rows.rows.iter().zip(&iterate.multipliers);
        let cost: f64 = rows
            .filter(|(row, _)| row.is_on_boundary())
            .map(|(row, y)| (y * row.target - row.rank as f64 * iterate.epsilon / shrink).max(0.0))
            .sum();
        let affordable = GAP_SHARE * iterate.order() * iterate.epsilon;
        let factor = (affordable / cost.abs()).powi(2).clamp(0.01, shrink);
        self.current = (self.current * factor).min(self.allowed * looseness.max(1.0));
        self.apply(iterate);
    }

    fn apply(self, iterate: &mut Iterate<'_>) {
        let boundary = iterate.rows.rows.iter_mut().filter(|row| row.is_on_boundary());
        boundary.for_each(|row| row.target = row.lift * row.norm * self.current);
    }
}
