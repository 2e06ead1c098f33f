//! Douglas–Rachford splitting between the cones and the affine set.

use sdp_conic::{ConicPoint, ConicProblem};
use sdp_core::algorithm::Monitor;
use sdp_linalg::Threads;

use crate::affine::Affine;
use crate::balance::Balance;
use crate::cones::Cones;
use crate::cost::{ENTRY_WORK, ROW_PASSES};
use crate::{DouglasRachford, equilibration};

/// A projection may err by this share of the last residual.
const ACCURACY: f64 = 0.05;

/// The state of a solve. The driver's primal point is `W·s`, and its dual one `W⁻¹·y`.
pub(crate) struct Iteration<'a> {
    problem: &'a ConicProblem,
    threads: Threads,
    weights: Vec<f64>,
    affine: Affine<'a>,
    cones: Cones,
    driver: DouglasRachford,
    balance: Balance,
    x: Vec<f64>,
    /// The work on all but the cones.
    work: f64,
}

impl<'a> Iteration<'a> {
    pub(crate) fn new(problem: &'a ConicProblem, start: ConicPoint, monitor: &Monitor) -> Self {
        let weights = equilibration::weights(problem);
        let step = equilibration::step(problem, &weights);
        let affine = Affine::new(problem, &weights, step, monitor);
        let rows = start.s.iter().zip(&start.y).zip(affine.weights());
        let point = rows.map(|((s, y), weight)| weight * s - step * y / weight).collect();
        Self {
            problem,
            threads: monitor.remaining().threads,
            cones: Cones::new(problem.cones()),
            driver: DouglasRachford::new(point, step),
            balance: Balance::new(start.s, start.y),
            x: start.x,
            work: affine.setup_work(),
            weights,
            affine,
        }
    }

    pub(crate) fn advance(&mut self) {
        let accuracy = ACCURACY * self.driver.residual_norm();
        self.driver.iterate(
            |slacks, _| self.cones.project(slacks, accuracy, self.threads),
            |slacks, step| self.work += self.affine.prox(slacks, step, &mut self.x),
        );
        self.work += ROW_PASSES * ENTRY_WORK * self.problem.rows() as f64;
    }

    pub(crate) fn residual_norm(&self) -> f64 {
        self.driver.residual_norm()
    }

    /// The work so far.
    pub(crate) fn work(&self) -> f64 {
        self.work + self.cones.work()
    }

    /// The present point, whose `s` and `y` lie in their cones as far as the projection was exact.
    pub(crate) fn point(&self) -> ConicPoint {
        let weights = self.affine.weights();
        let s = self.driver.primal().iter().zip(weights).map(|(s, weight)| s / weight);
        let y = self.driver.dual().zip(weights).map(|(y, weight)| y * weight);
        ConicPoint::new(self.x.clone(), s.collect(), y.collect())
    }

    /// The direction in which `y` is being pushed. It tends to a ray if the problem is infeasible.
    pub(crate) fn dual_drift(&self) -> Vec<f64> {
        self.driver
            .residual()
            .iter()
            .zip(self.affine.weights())
            .map(|(r, weight)| r * weight)
            .collect()
    }

    /// Reconsiders the step at the present point.
    pub(crate) fn adapt(&mut self, point: &ConicPoint, monitor: &Monitor) {
        let Some(step) = self.balance.step(point, self.affine.weights(), self.driver.step()) else {
            return;
        };
        self.driver.set_step(step);
        if self.problem.quadratic().is_some() {
            let affine = Affine::new(self.problem, &self.weights, step, monitor);
            let pairs = affine.weights().iter().zip(self.affine.weights());
            self.driver.rescale(&pairs.map(|(new, old)| new / old).collect::<Vec<_>>());
            self.work += affine.setup_work();
            self.affine = affine;
        }
    }
}
