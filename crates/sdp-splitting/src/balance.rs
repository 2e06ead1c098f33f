//! How the step follows the iterates.

use sdp_conic::ConicPoint;

/// A step within this factor of its target stays, since a change costs the acceleration its history.
const SLACK: f64 = 1.35;
/// The step changes by at most this factor at a time.
const LARGEST_CHANGE: f64 = 10.0;

/// The point at which the step was last reconsidered.
pub(crate) struct Balance {
    slacks: Vec<f64>,
    multipliers: Vec<f64>,
}

impl Balance {
    pub(crate) fn new(slacks: Vec<f64>, multipliers: Vec<f64>) -> Self {
        Self { slacks, multipliers }
    }

    /// A step halfway to the one at which slacks and multipliers would have moved equally far, as
    /// in the primal weight of Applegate and others' PDLP.
    pub(crate) fn step(&mut self, point: &ConicPoint, weights: &[f64], step: f64) -> Option<f64> {
        let (mut primal, mut dual) = (0.0, 0.0);
        for (i, weight) in weights.iter().enumerate() {
            primal += ((point.s[i] - self.slacks[i]) * weight).powi(2);
            dual += ((point.y[i] - self.multipliers[i]) * step / weight).powi(2);
        }
        self.slacks.copy_from_slice(&point.s);
        self.multipliers.copy_from_slice(&point.y);
        let change = (primal / dual).powf(0.25).clamp(LARGEST_CHANGE.recip(), LARGEST_CHANGE);
        (change.ln().abs() > SLACK.ln()).then_some(step * change)
    }
}
