//! The finite-difference test that every [`Smooth`] function of this crate must pass.

use sdp_linalg::{random, vector};

use crate::trust::Smooth;

/// Checks the gradient and the Hessian along tangent directions, against the function's own falls.
///
/// The even part of a fall gives the curvature because every retraction here is of second order.
pub(crate) fn check(function: &mut impl Smooth) {
    const STEP: f64 = 1e-4;
    let (len, rng) = (function.gradient().len(), &mut random::seeded(7));
    for _ in 0..4 {
        let (mut direction, mut image) = (vec![0.0; len], vec![0.0; len]);
        function.precondition(&random::normals(len, rng), &mut direction);
        vector::normalize(&mut direction);
        function.hessian(&direction, &mut image);
        let slope = vector::dot(function.gradient(), &direction);
        let curvature = vector::dot(&image, &direction);

        let [forward, backward] = [STEP, -STEP].map(|length| {
            let step: Vec<f64> = direction.iter().map(|entry| length * entry).collect();
            let rise = -function.try_step(&step);
            function.settle(false);
            rise
        });
        let measured_slope = (forward - backward) / (2.0 * STEP);
        let measured_curvature = (forward + backward) / (STEP * STEP);
        assert!((measured_slope / slope - 1.0).abs() < 1e-5, "{measured_slope} {slope}");
        assert!(
            (measured_curvature / curvature - 1.0).abs() < 1e-3,
            "{measured_curvature} {curvature}"
        );
    }
}
