//! Algorithm 1, in coordinates that rescaling changes.

use faer::Mat;
use sdp_core::Status;
use sdp_core::algorithm::{Monitor, Run};
use sdp_linalg::vector;

use crate::oracle::Oracle;

/// After this many updates, space contracts by this share along the last. Anything stronger shrinks
/// the steps before they have reached the optimum.
const PERIOD: usize = 20;
const CONTRACTION: f64 = 0.3;

/// The point `x = Bz` and the matrix `B`. The perceptron runs on `z`, which is never needed itself.
#[derive(Clone, Debug)]
pub(crate) struct Learner {
    pub(crate) x: Vec<f64>,
    basis: Mat<f64>,
    updates: usize,
}

impl Learner {
    /// Starts at zero, or at a warm start, in coordinates where every matrix has the same norm.
    pub(crate) fn new(run: &Run<'_>) -> Self {
        let or_one = |norm: f64| if norm > 0.0 { norm } else { 1.0 };
        let norms: Vec<f64> =
            run.problem().matrices().map(|matrix| or_one(matrix.norm())).collect();
        let scale = |i: usize| if i == 0 { 1.0 } else { norms[0] / norms[i] };
        let warm = run.settings().warm_start.as_ref().and_then(|point| point.multipliers.as_ref());
        let mut x = vec![0.0; norms.len()];
        if let Some(warm) = warm {
            // A long z makes the first updates small beside it.
            x[0] = 10.0 * (norms.len() as f64).sqrt();
            (1..x.len()).for_each(|i| x[i] = x[0] * warm[i - 1]);
        }
        let basis = Mat::from_fn(x.len(), x.len(), |i, j| if i == j { scale(i) } else { 0.0 });
        Self { x, basis, updates: 0 }
    }

    /// Updates `x` until it violates nothing, which it reports, or for `budget` updates.
    pub(crate) fn learn(
        &mut self,
        oracle: &mut Oracle<'_>,
        monitor: &mut Monitor,
        budget: usize,
        contracts: bool,
    ) -> Result<bool, Status> {
        for _ in 0..budget {
            monitor.limit_before(oracle.work).map_or(Ok(()), Err)?;
            monitor.count(1);
            let Some(normal) = oracle.violated(&self.x) else { return Ok(true) };
            let normal = self.rescaled(&normal);
            let step = self.unscaled(&normal);
            vector::add_scaled(&mut self.x, 1.0, &step);
            // Numbers that are not finite must never reach a factorisation, which might pass them.
            if !(vector::norm(&normal) > 0.5 && vector::norm(&self.x).is_finite()) {
                return Ok(false);
            }
            self.updates += 1;
            if contracts && self.updates.is_multiple_of(PERIOD) {
                self.stretch(&normal, -CONTRACTION);
            }
        }
        Ok(false)
    }

    /// The unit vector along `Bᵀa`, which is the constraint `a` as `z` sees it.
    pub(crate) fn rescaled(&self, normal: &[f64]) -> Vec<f64> {
        let along = |j| vector::dot(self.basis.col_as_slice(j), normal);
        let mut rescaled: Vec<f64> = (0..normal.len()).map(along).collect();
        vector::normalize(&mut rescaled);
        rescaled
    }

    /// `Bz`.
    pub(crate) fn unscaled(&self, z: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; z.len()];
        (0..z.len()).for_each(|j| vector::add_scaled(&mut x, z[j], self.basis.col_as_slice(j)));
        x
    }

    /// `B ← B(I + amount·ddᵀ)` for a unit `d`. The point `x` stays where it is.
    pub(crate) fn stretch(&mut self, direction: &[f64], amount: f64) {
        let image = self.unscaled(direction);
        for (j, component) in direction.iter().enumerate() {
            vector::add_scaled(self.basis.col_as_slice_mut(j), amount * component, &image);
        }
    }
}
