//! Turns multipliers into a bound, by adding to each what makes their Laplacian semidefinite.

use faer::{Mat, MatMut, MatRef};
use sdp_core::Settings;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{End, Lanczos, RitzPair, Threads, certificate, dense};

use super::targets::{Targets, pairs};
use crate::limits::Deadline;

pub(super) struct Dual<'a> {
    targets: &'a Targets,
    settings: &'a Settings,
    matrix: Mat<f64>,
    /// The second eigenvalue of the known pairs' Laplacian with unit weights.
    connectivity: f64,
    /// What the multipliers last examined need added.
    pub(super) lift: f64,
}

impl<'a> Dual<'a> {
    pub(super) fn new(
        targets: &'a Targets,
        settings: &'a Settings,
        deadline: &Deadline<'_>,
    ) -> Self {
        let matrix = Mat::zeros(targets.side, targets.side);
        let mut dual = Self { targets, settings, matrix, connectivity: 1.0, lift: 0.0 };
        dual.assemble(|_| 1.0);
        let pair = dual.least_pair(&[dual.translation()], deadline);
        dual.connectivity = (pair.value - pair.residual).max(0.5 * pair.value);
        dual
    }

    fn translation(&self) -> Vec<f64> {
        vec![(self.targets.side as f64).sqrt().recip(); self.targets.side]
    }

    fn assemble(&mut self, weight: impl Fn(usize) -> f64) {
        self.matrix.fill(0.0);
        for (pair, (i, j)) in pairs(self.targets.side).enumerate() {
            let weight = if self.targets.values[pair].is_nan() { 0.0 } else { weight(pair) };
            self.matrix[(j, i)] = -weight;
            self.matrix[(i, i)] += weight;
            self.matrix[(j, j)] += weight;
        }
        dense::mirror_lower(self.matrix.as_mut().transpose_mut());
    }

    fn least_pair(&self, orthogonal_to: &[Vec<f64>], deadline: &Deadline<'_>) -> RitzPair {
        let side = self.targets.side;
        let product = deadline.operator(side, |vector, out| {
            out.fill(0.0);
            let out = MatMut::from_column_major_slice_mut(out, side, 1);
            let vector = MatRef::from_column_major_slice(vector, side, 1);
            dense::add_product(out, 1.0, self.matrix.as_ref(), vector, Threads::ONE);
        });
        let lanczos = Lanczos::new().seed(self.settings.seed).relative_tolerance(0.05);
        // Only the least eigenvalue enters the bound; the others just give directions.
        let steps = if orthogonal_to.len() == 1 { 300 } else { 40 };
        lanczos.max_steps(steps).orthogonal_to(orthogonal_to).eigenpair(&product, End::Smallest)
    }

    /// Sets the lift, and returns up to `most` eigenpairs of the Laplacian that are clearly negative.
    /// The lift is infinite if time runs out.
    pub(super) fn negative_directions(
        &mut self,
        multipliers: &[f64],
        most: usize,
        deadline: &Deadline<'_>,
    ) -> Vec<(f64, Vec<f64>)> {
        self.lift = f64::INFINITY;
        if deadline.has_passed() {
            return Vec::new();
        }
        self.assemble(|pair| multipliers[pair]);
        let mut found = vec![self.translation()];
        let mut pair = self.least_pair(&found, deadline);
        if pair.value.is_nan() || self.connectivity.is_nan() {
            return Vec::new();
        }
        // The proof gives up a margin of each diagonal entry, which is at most the side. Leaving out a
        // node divides the least eigenvalue by about the side again.
        let side = self.targets.side;
        let rounding = 2.0 * certificate::margin(side) * (side as f64).powi(2);
        let deficit = (pair.residual - pair.value).max(0.0);
        self.lift = (1.1 * deficit + rounding) / self.connectivity;
        let mut values = Vec::new();
        while pair.value < -0.3 * deficit - rounding {
            values.push(pair.value);
            found.push(pair.vector);
            if values.len() == most || found.len() == self.targets.side {
                break;
            }
            pair = self.least_pair(&found, deadline);
        }
        values.into_iter().zip(found.into_iter().skip(1)).collect()
    }

    /// The bound of the lifted multipliers, not yet proved, or zero if that is better.
    pub(super) fn bound(&self, multipliers: &[f64]) -> f64 {
        let known = multipliers.iter().zip(&self.targets.values).filter(|pair| !pair.1.is_nan());
        let sum: f64 = known.map(|(multiplier, target)| (multiplier + self.lift) * target).sum();
        if sum < 0.0 { -sum / (1.0 + self.lift) } else { 0.0 }
    }

    /// Whether a factorisation fits in the time left, and confirms the lift.
    pub(super) fn proves(&mut self, multipliers: &[f64], monitor: &Monitor) -> bool {
        let (lift, side) = (self.lift, self.targets.side as f64);
        if side.powi(3) / 4.0 > monitor.spare_work() {
            return false;
        }
        self.assemble(|pair| multipliers[pair] + lift);
        // A Laplacian is semidefinite if it is so without one node.
        let grounded = self.matrix.as_mut().get_mut(1.., 1..);
        certificate::proves_semidefinite(grounded, 0.0, self.settings.threads)
    }
}
