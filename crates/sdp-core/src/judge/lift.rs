//! Multipliers moved inside the dual cone.
//!
//! Where the units of a block differ, a deficit that is small in the working variables can be large
//! in the user's. No deficit at all is the same in any units, and often costs the bound very little.

use super::Judge;
use super::primal::Primal;
use crate::algorithm::LinearMap;

/// A lift is this many deficits, so that the lifted `S` is definite beyond the rounding.
const LIFT: f64 = 1.1;
/// The share of the spare gap that a stretch may use.
const STRETCH_SHARE: f64 = 0.5;

impl Judge<'_> {
    /// Rids the blocks whose units differ of their deficits, if one of two cheap moves can.
    pub(super) fn lift(&mut self, primal: Option<&Primal>, multipliers: &mut Vec<f64>) {
        let frames = self.frames.clone();
        let is_graded = |block: usize| frames.least_sizes[block].1;
        if !(0..frames.least_sizes.len()).any(is_graded) {
            return;
        }
        // A slack's entry of S is its coefficient times its row's multiplier.
        for (row, slack) in frames.slacks() {
            if multipliers[row] * slack.value() < 0.0 {
                multipliers[row] = 0.0;
            }
        }

        // The rows that bound a block's trace can add any multiple of the identity to it.
        let (weights, precision) =
            (LinearMap::weights(-1.0, multipliers), self.precision(primal, multipliers));
        let (frame, mut is_short) = (frames.working(), false);
        for block in (0..frames.least_sizes.len()).filter(|&block| is_graded(block)) {
            let deficit = self.working_deficit(block, &weights, precision).value;
            if frame.trace_bounds[block].is_some() && deficit.is_finite() {
                for &(row, weight) in &frame.caps.lifts[block] {
                    multipliers[row] += LIFT * deficit * weight;
                }
            } else {
                is_short |= deficit > 0.0;
            }
        }

        // Stretching y adds a multiple of the cost to S. That lifts the null space of S, which is the
        // range of X, if the cost is definite there: always for a rank of one, or a least trace.
        let spare = primal.and_then(|primal| self.spare_gap(primal, multipliers));
        let Some(spare) = spare.filter(|_| is_short) else { return };
        let stretch = STRETCH_SHARE * spare / self.rhs_dot(multipliers);
        if stretch.abs() < 0.5 {
            let stretched: Vec<f64> = multipliers.iter().map(|y| y * (1.0 + stretch)).collect();
            let weights = LinearMap::weights(-1.0, &stretched);
            let mut graded = (0..frames.least_sizes.len()).filter(|&block| is_graded(block));
            if graded.all(|block| self.working_deficit(block, &weights, precision).value == 0.0) {
                *multipliers = stretched;
            }
        }
    }
}
