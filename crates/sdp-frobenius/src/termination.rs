//! How good a projection is, and when a solve under the Frobenius perturbation ends.

use std::ops::ControlFlow::{self, Break, Continue};

use sdp_linalg::vector;

use crate::projection::Projection;
use crate::{Frobenius, Row, least_squares};
use sdp_core::{Measures, Point, Relation, Solution, Status};

/// The estimate of the dual error is an upper bound, so a proof is tried from this far above.
const PESSIMISM: f64 = 10.0;

impl Frobenius<'_, '_> {
    /// How far the constraints would move `X`, counting multipliers on slack inequalities, and the
    /// larger of the infeasibility and the gap that this accounts for.
    pub(crate) fn primal_error(&mut self, x: &Projection) -> (f64, f64) {
        let (mut violations, mut squares) = (x.residuals.clone(), 0.0);
        for &Row { index, constraint, squared_norm } in &self.rows {
            let held = x.multipliers[index] * squared_norm / self.epsilon;
            let moved = match constraint.relation.clip(held + x.residuals[index]) {
                0.0 => -held,
                _ => x.residuals[index],
            };
            squares += moved * moved / squared_norm;
            let is_reversed = constraint.relation == Relation::AtLeast;
            violations[index] = if is_reversed { -moved.abs() } else { moved.abs() };
        }
        let gap = if self.is_least_squares {
            self.distance_measures(x).gap.unwrap_or(f64::INFINITY)
        } else {
            self.relative(x.weighted_residual(), x)
        };
        (squares.sqrt(), self.run.infeasibility(&violations).max(gap))
    }

    /// `‖X − Z‖`, which it leaves in the scratch matrix, and the error that the perturbation causes:
    /// no eigenvalue of `S` lies below `−ε‖X − Z‖`.
    pub(crate) fn dual_error(&mut self, x: &Projection) -> (f64, f64) {
        if self.balance.is_none() {
            return (0.0, 0.0);
        }
        let (threads, tolerance) = (self.run.settings().threads, self.run.settings().tolerance);
        let distance = self.scratch.difference(&x.parts, &self.centre, threads);
        let deficit = self.epsilon * distance;
        let infeasibility = tolerance * deficit / self.run.allowed_deficit();
        (distance, self.relative(deficit * x.trace(), x).max(infeasibility))
    }

    fn relative(&self, gap: f64, x: &Projection) -> f64 {
        self.run.settings().tolerance * gap.abs() / self.run.allowed_gap(x.objective)
    }

    fn distance_measures(&mut self, x: &Projection) -> Measures {
        let errors = (self.run.infeasibility(&x.residuals), x.weighted_residual());
        least_squares::measure(self.run, &x.parts, errors, &mut self.scratch)
    }

    /// Ends the solve if `x` is a solution or a proof that there is none, or if a limit is reached.
    pub(crate) fn check_termination(
        &mut self,
        x: &Projection,
        mut primal: f64,
        dual: f64,
    ) -> ControlFlow<Solution> {
        let (tolerance, iterations) =
            (self.run.settings().tolerance, self.run.monitor.iterations());
        if primal <= tolerance && self.balance.is_none() {
            // No point is ever tried as an optimum here, so the run must be shown each row's size.
            primal = primal.max(self.run.infeasibility_of(&x.parts));
        }
        let error = primal.max(dual);
        if self.best.as_ref().is_none_or(|best| error <= best.0) {
            self.best = Some((error, x.clone()));
        }
        if primal <= tolerance && self.balance.is_none() {
            if x.is_exact {
                self.best = Some((error, x.clone()));
                return Break(self.end(Status::Converged));
            }
            self.accuracy = 0.0;
        } else if primal <= tolerance
            && dual <= PESSIMISM * tolerance
            && iterations >= self.next_proof
        {
            self.next_proof = iterations + iterations / 32;
            let point = self.cones.point(self.run, x);
            self.run.try_optimal(point).map_or(Continue(()), Break)?;
        }
        if iterations.is_power_of_two() && iterations >= 16 {
            // A refined projection cannot see an eigenvalue rise from far down the spectrum.
            self.accuracy = 0.0;
            self.look_for_ray(x)?;
        }
        self.patience.observe(iterations, error);
        match self.run.monitor.limit() {
            Some(status) => Break(self.end(status)),
            None if self.patience.is_spent() => Break(self.end(Status::Stalled)),
            None => Continue(()),
        }
    }

    /// Without a solution, the multipliers or `X` run off along a ray.
    fn look_for_ray(&mut self, x: &Projection) -> ControlFlow<Solution> {
        let mut ray = std::mem::replace(&mut self.checkpoint, x.multipliers.clone());
        ray.iter_mut().zip(&x.multipliers).for_each(|(before, now)| *before = now - *before);
        let ray = self.cones.faces.complete(self.run, 0.0, &ray, 1e-8 * vector::max_abs(&ray));
        self.run.try_infeasible(&Point::dual(ray)).map_or(Continue(()), Break)?;
        let ray = self.balance.is_some().then(|| Point::primal(x.parts.clone()));
        ray.and_then(|ray| self.run.try_unbounded(&ray)).map_or(Continue(()), Break)
    }

    /// The solution at the best projection so far.
    pub(crate) fn end(&mut self, status: Status) -> Solution {
        let Some((_, mut x)) = self.best.take() else {
            return self.run.finish(status, Point::primal(std::mem::take(&mut self.centre)));
        };
        if !self.is_least_squares {
            let point = self.cones.point(self.run, &x);
            return self.run.finish(status, point);
        }
        if !x.is_exact {
            x = self.projection(&x.multipliers, 0.0).unwrap_or(x);
        }
        let mut measures = self.distance_measures(&x);
        measures.infeasibility = Some(self.run.infeasibility_of(&x.parts));
        measures.bound_proved = x.is_exact;
        least_squares::finish(self.run, status, self.cones.point(self.run, &x), measures)
    }
}
