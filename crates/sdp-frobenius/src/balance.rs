//! The choice of ε when the perturbation's centre moves.
//!
//! Any ε then leads to the optimum. The multipliers move at a speed of ε and `X` at one of `1/ε`, so
//! the best is the ratio of the distances that they have to go. Those they went lately stand in.

use sdp_linalg::vector;

use crate::projection::Projection;
use crate::{Blocks, Row};
use sdp_core::Part;
use sdp_core::algorithm::Run;

/// The most that one adjustment changes ε by, and that all of them do.
const LARGEST_CHANGE: f64 = 4.0;
const RANGE: f64 = 1e12;
/// The fewest iterations between two adjustments.
const LEAST_PERIOD: usize = 10;

#[derive(Debug)]
pub(crate) struct Balance {
    first: f64,
    /// `X` and the multipliers at the last adjustment.
    anchor: Option<(Vec<Part>, Vec<f64>)>,
    /// The iteration of the next one. They grow rarer, so that ε settles.
    due: usize,
}

impl Balance {
    /// Starts from the size of the cost over the size that the constraints suggest for `X`.
    pub(crate) fn new(run: &Run<'_>, rows: &[Row<'_>]) -> Self {
        let binding = rows.iter().filter(|row| !run.is_idle(row.index));
        let sizes: Vec<f64> =
            binding.map(|row| row.constraint.rhs.abs() / row.squared_norm.sqrt()).collect();
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        let size = vector::norm(&sizes).sqrt() * sizes.iter().sum::<f64>().sqrt();
        Self { first: or_one(run.problem().cost().norm()) / or_one(size), anchor: None, due: 0 }
    }

    pub(crate) fn first(&self) -> f64 {
        self.first
    }

    /// The new ε, if an adjustment is due. `scratch` is overwritten.
    pub(crate) fn adjust(
        &mut self,
        run: &Run<'_>,
        epsilon: f64,
        x: &Projection,
        rows: &[Row<'_>],
        scratch: &mut Blocks,
    ) -> Option<f64> {
        let (iterations, threads) = (run.monitor.iterations(), run.settings().threads);
        if iterations < self.due {
            return None;
        }
        self.due = iterations + LEAST_PERIOD.max(iterations / 3);
        let (parts, multipliers) = self.anchor.replace((x.parts.clone(), x.multipliers.clone()))?;
        let square = |row: &Row<'_>| {
            row.squared_norm * (x.multipliers[row.index] - multipliers[row.index]).powi(2)
        };
        let dual = rows.iter().map(square).sum::<f64>().sqrt();
        let ratio = dual / scratch.difference(&x.parts, &parts, threads) / epsilon;
        let change = ratio.sqrt().clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE);
        (!change.is_nan()).then(|| (epsilon * change).clamp(self.first / RANGE, self.first * RANGE))
    }
}
