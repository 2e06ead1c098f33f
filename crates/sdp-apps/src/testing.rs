//! Finite differences, for the tests of hand-derived gradients.

use sdp_core::smooth::Objective;
use sdp_linalg::{Factor, FactorRef, vector};

/// Asserts that the gradient which `function` writes agrees with central differences of its value.
#[track_caller]
pub(crate) fn assert_gradient(at: &[f64], mut function: impl FnMut(&[f64], &mut [f64]) -> f64) {
    let (mut gradient, mut unused) = (vec![0.0; at.len()], vec![0.0; at.len()]);
    function(at, &mut gradient);
    let (step, size) = (1e-6 * vector::max_abs(at), vector::max_abs(&gradient));
    assert!(size > 0.0);
    for (place, slope) in gradient.iter().enumerate() {
        let [above, below] = [step, -step].map(|step| {
            let mut moved = at.to_vec();
            moved[place] += step;
            function(&moved, &mut unused)
        });
        let difference = (above - below) / (2.0 * step);
        assert!((difference - slope).abs() < 1e-5 * size, "{place}: {slope} is not {difference}");
    }
}

/// The same for both ways in which an objective gives its gradient in a factor.
#[track_caller]
pub(crate) fn assert_objective_gradient(objective: &mut dyn Objective, rank: usize) {
    let side = objective.side();
    let mut at = Factor::seeded(side, rank, 7);
    vector::scale(at.as_mut_slice(), 0.3);
    for is_fused in [false, true] {
        assert_gradient(at.as_slice(), |entries, gradient| {
            let factor = FactorRef::new(entries, side, rank);
            let value = objective.evaluate_with_gradient(factor, gradient);
            if !is_fused {
                objective.evaluate(factor);
                objective.gradient_times(factor, gradient);
            }
            vector::scale(gradient, 2.0);
            value
        });
    }
}
