//! The low-rank paper's sparse PCA: subgradient steps on the augmented Lagrangian of
//! `max yᵀAy` with `‖y‖₂² = 1` and `‖y‖₁ ≤ k`.
//!
//! The paper names the technique and gives no step. Here each one follows the shortest subgradient,
//! as far as the curvature allows, and an entry that would change sign stops at zero.

use faer::MatRef;
use rand::Rng;
use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Progress, Settings, Status};
use sdp_linalg::{random, vector};
use sdp_lowrank::rounds::{self, Rounds, Verdict};

use super::power::{Candidate, Sparsity, image, one_norm, shrink};

/// The paper's growth of the penalty, here after a round that does not halve the violation.
const PENALTY_FACTOR: f64 = 1.5;
/// The first penalty, on a covariance of norm one. A softer one lets `y` fall to zero.
const FIRST_PENALTY: f64 = 4.0;
const STEPS_A_ROUND: usize = 200;
/// Rounds in a row that may neither cut the error nor raise the variance.
const PATIENCE: usize = 30;

/// A feasible vector near where the steps end, from the paper's uniformly random start.
pub(super) fn solve(
    covariance: MatRef<'_, f64>,
    bound: f64,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Candidate, Status) {
    monitor.set_algorithm(Algorithm::Subgradient);
    let mut rng = random::seeded(settings.seed);
    let mut vector: Vec<f64> = (0..covariance.nrows()).map(|_| rng.random()).collect();
    vector::normalize(&mut vector);
    let function = Lagrangian {
        covariance,
        unit: covariance.norm_l2(),
        bound,
        multipliers: [0.0; 2],
        penalty: FIRST_PENALTY,
    };
    let mut descent = Descent {
        function,
        vector,
        slope: f64::INFINITY,
        violations: [f64::INFINITY; 2],
        variance: 0.0,
        tolerance: settings.tolerance,
        monitor,
    };
    let status = rounds::run(&mut descent);
    let vector = Sparsity::Norm(bound).threshold(descent.vector);
    let value = vector::dot(&image(covariance, &vector), &vector);
    (Candidate { vector, value }, status)
}

/// `−yᵀAy/unit + (u² + v²)/2σ`, where `u = λ₀ + σ(‖y‖₂² − 1)` and `v = max(0, λ₁ + σ(‖y‖₁/k − 1))`.
struct Lagrangian<'a> {
    covariance: MatRef<'a, f64>,
    /// At least the largest eigenvalue.
    unit: f64,
    bound: f64,
    multipliers: [f64; 2],
    penalty: f64,
}

impl Lagrangian<'_> {
    /// `[u, v]`.
    fn estimates(&self, y: &[f64]) -> [f64; 2] {
        let of_length = self.multipliers[0] + self.penalty * (vector::dot(y, y) - 1.0);
        let of_norm = self.multipliers[1] + self.penalty * (one_norm(y) / self.bound - 1.0);
        [of_length, of_norm.max(0.0)]
    }

    /// The shortest subgradient.
    fn subgradient(&self, y: &[f64]) -> Vec<f64> {
        let [of_length, of_norm] = self.estimates(y);
        let mut slopes = image(self.covariance, y);
        for (slope, &entry) in slopes.iter_mut().zip(y) {
            let smooth = 2.0 * (of_length * entry - *slope / self.unit);
            let kink = of_norm / self.bound;
            *slope =
                if entry == 0.0 { shrink(smooth, kink) } else { smooth + kink * entry.signum() };
        }
        slopes
    }

    /// A bound on the second derivative along `slopes`.
    fn curvature(&self, y: &[f64], slopes: &[f64]) -> f64 {
        let moving = slopes.iter().filter(|&&slope| slope != 0.0).count() as f64;
        let of_penalties = 4.0 * vector::dot(y, y) + moving / self.bound.powi(2);
        2.0 * (1.0 + self.estimates(y)[0].abs()) + self.penalty * of_penalties
    }
}

struct Descent<'a> {
    function: Lagrangian<'a>,
    vector: Vec<f64>,
    /// The length of the last subgradient.
    slope: f64,
    /// This round's and the last one's.
    violations: [f64; 2],
    variance: f64,
    tolerance: f64,
    monitor: &'a mut Monitor,
}

impl Rounds for Descent<'_> {
    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn minimize(&mut self) {
        for _ in 0..STEPS_A_ROUND {
            let slopes = self.function.subgradient(&self.vector);
            self.slope = vector::norm(&slopes);
            if self.slope <= self.tolerance || self.monitor.limit().is_some() {
                break;
            }
            let length = self.function.curvature(&self.vector, &slopes).recip();
            for (entry, slope) in self.vector.iter_mut().zip(slopes) {
                let moved = *entry - length * slope;
                *entry = if moved * *entry < 0.0 { 0.0 } else { moved };
            }
            self.monitor.count(1);
        }
    }

    fn measure(&mut self) -> Verdict {
        let Lagrangian { covariance, multipliers, penalty, .. } = self.function;
        let estimates = self.function.estimates(&self.vector);
        let violation = vector::max_abs(&[0, 1].map(|k| (estimates[k] - multipliers[k]) / penalty));
        self.violations = [violation, self.violations[0]];
        let variance = vector::dot(&image(covariance, &self.vector), &self.vector);
        self.monitor
            .report(Progress::default().objective(variance).infeasibility(violation).rank(1));
        let has_risen = variance > (1.0 + self.tolerance) * self.variance;
        self.variance = variance;
        match violation.max(self.slope) {
            error if error <= self.tolerance => Verdict::End(Status::Converged),
            error if has_risen && violation <= self.tolerance.sqrt() => Verdict::Improved(error),
            error => Verdict::Error(error),
        }
    }

    fn has_stalled(&self, idle: usize) -> bool {
        idle >= PATIENCE
    }

    fn update(&mut self, _idle: usize) {
        self.function.multipliers = self.function.estimates(&self.vector);
        let [violation, last] = self.violations;
        // While the steps lag behind, a stiffer penalty would only shorten them.
        if violation > self.tolerance.max(0.5 * last).max(self.slope) {
            self.function.penalty *= PENALTY_FACTOR;
        }
    }
}

#[cfg(test)]
mod tests {
    use sdp_linalg::{Factor, Threads};

    use super::*;
    use crate::testing::assert_gradient;

    #[test]
    fn the_subgradient_is_the_gradient_where_no_entry_is_zero() {
        let matrix = Factor::seeded(6, 6, 0).view().to_dense(Threads::ONE);
        let (covariance, multipliers) = (matrix.as_ref(), [0.3, 0.2]);
        let function = Lagrangian { covariance, unit: 9.0, bound: 1.5, multipliers, penalty: 2.0 };
        assert_gradient(Factor::seeded(6, 1, 1).as_slice(), |y, gradient| {
            gradient.copy_from_slice(&function.subgradient(y));
            let [u, v] = function.estimates(y);
            (u * u + v * v) / 4.0 - vector::dot(&image(covariance, y), y) / 9.0
        });
    }
}
