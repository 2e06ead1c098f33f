//! The Riemannian trust-region method of Absil, Baker and Gallivan, one step at a time.

use std::cell::RefCell;

use sdp_core::algorithm::Monitor;
use sdp_linalg::{ConjugateGradients, vector};

/// A step is taken if it gains this share of what its model predicted. The region shrinks below
/// `POOR` and grows above `GOOD`. These are the textbook values.
const ACCEPTED: f64 = 0.1;
const POOR: f64 = 0.25;
const GOOD: f64 = 0.75;

/// A function to minimise on a manifold, seen from its current point. Vectors are tangent there.
pub(crate) trait Smooth {
    fn gradient(&self) -> &[f64];
    /// `out = Hessian · direction`.
    fn hessian(&mut self, direction: &[f64], out: &mut [f64]);
    /// `out ≈ Hessian⁻¹ · residual`, by a positive definite map that also gives the region its shape.
    fn precondition(&mut self, residual: &[f64], out: &mut [f64]);
    /// How far the function falls over this step, once the step is brought back to the manifold.
    fn try_step(&mut self, step: &[f64]) -> f64;
    /// Goes on from the end of the step last tried, or from its start.
    fn settle(&mut self, is_accepted: bool);
}

/// What one step did.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// Products with the Hessian.
    pub(crate) products: usize,
    /// How far the function fell, which is zero if the step was refused.
    pub(crate) fall: f64,
}

pub(crate) struct TrustRegion {
    radius: f64,
    largest: f64,
}

impl TrustRegion {
    pub(crate) fn new(largest: f64) -> Self {
        Self { radius: 0.25 * largest, largest }
    }

    /// Solves Newton's equation by `solver`, within the region, and counts each product as an iteration.
    pub(crate) fn step(
        &mut self,
        function: &mut impl Smooth,
        solver: ConjugateGradients,
        monitor: &mut Monitor,
    ) -> Step {
        let mut descent = function.gradient().to_vec();
        vector::scale(&mut descent, -1.0);
        let mut step = vec![0.0; descent.len()];
        let shared = RefCell::new(&mut *function);
        let model = solver.radius(self.radius).solve(
            &descent,
            &mut step,
            |direction, out| shared.borrow_mut().hessian(direction, out),
            |residual, out| shared.borrow_mut().precondition(residual, out),
            |_| {
                monitor.count(1);
                monitor.limit().is_some()
            },
        );
        // The solver does not ask about a step that ends on the edge.
        monitor.count(usize::from(model.at_boundary || model.steps == 0));

        let fall = function.try_step(&step);
        let agreement = fall / model.gain;
        if agreement < POOR || agreement.is_nan() {
            self.radius = 0.25 * model.length.min(self.radius);
        } else if agreement > GOOD && model.at_boundary {
            self.radius = self.largest.min(2.0 * self.radius);
        }
        let is_accepted = agreement > ACCEPTED && fall.is_finite();
        function.settle(is_accepted);
        Step { products: model.steps, fall: if is_accepted { fall } else { 0.0 } }
    }
}
