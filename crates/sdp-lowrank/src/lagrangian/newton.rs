//! The Lagrangian's second derivatives, for trust-region steps where L-BFGS makes no headway.

use sdp_core::Relation;
use sdp_core::algorithm::Combination;
use sdp_linalg::vector;

use super::function::Lagrangian;
use crate::trust::Smooth;

/// A change of the value below this share of it has too few right digits to judge a step by.
const LOST_IN_ROUNDING: f64 = 1e-11;

/// The Lagrangian on the manifold of its exact constraints.
pub(super) struct Newton<'a, 'f> {
    pub(super) lagrangian: &'a mut Lagrangian<'f>,
    units: &'a [f64],
    pub(super) value: f64,
    gradient: Vec<f64>,
    /// The entries, value and gradient before the step last tried.
    before: (Vec<f64>, f64, Vec<f64>),
    /// How `ŷ` changes along a direction, as weights and for each block as a matrix.
    changes: Vec<f64>,
    changed_duals: Vec<Combination>,
    scratch: Vec<f64>,
}

impl<'a, 'f> Newton<'a, 'f> {
    pub(super) fn new(lagrangian: &'a mut Lagrangian<'f>, units: &'a [f64]) -> Self {
        let entries = lagrangian.entries.to_vec();
        let mut newton = Self {
            units,
            value: 0.0,
            gradient: vec![0.0; entries.len()],
            before: Default::default(),
            changes: vec![0.0; lagrangian.weights.len()],
            changed_duals: lagrangian.duals.clone(),
            scratch: Vec::new(),
            lagrangian,
        };
        newton.move_to(entries);
        newton
    }

    /// The norm of the gradient in the scaled variables.
    pub(super) fn gradient_norm(&self) -> f64 {
        let scaled = self.gradient.iter().zip(self.units).map(|(slope, unit)| slope * unit);
        scaled.map(|slope| slope * slope).sum::<f64>().sqrt()
    }

    fn move_to(&mut self, mut entries: Vec<f64>) {
        let Lagrangian { exact, layout, .. } = &*self.lagrangian;
        exact.enforce(layout, &mut entries, &mut self.scratch);
        self.value = self.lagrangian.evaluate(&entries, &mut self.gradient);
        self.lagrangian.complete_duals();
    }
}

impl Smooth for Newton<'_, '_> {
    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    /// The tangent part of `2(S·V + ΔS·Y)`, where `ΔS` follows from `Δŷᵢ = 2σFᵢ•YVᵀ` on active rows.
    fn hessian(&mut self, direction: &[f64], out: &mut [f64]) {
        let Lagrangian { form, layout, exact, weights, penalty, duals, threads, .. } =
            &*self.lagrangian;
        let blocks = form.map().blocks();
        self.changes.fill(0.0);
        for (k, block) in blocks.iter().enumerate() {
            let (factor, moved) = (self.lagrangian.factor(k), layout.view(direction, k));
            block.add_values(factor, moved, &mut self.changes, &mut self.scratch, *threads);
        }
        self.changes[0] = 0.0;
        for (i, row) in form.problem().constraints().iter().enumerate() {
            let is_slack = row.relation != Relation::Equal && weights[i + 1] == 0.0;
            self.changes[i + 1] *= if is_slack || exact.is_kept[i] { 0.0 } else { 2.0 * penalty };
        }
        for (k, block) in blocks.iter().enumerate() {
            let out = &mut out[layout.span(k)];
            block.recombine(&self.changes, &mut self.changed_duals[k]);
            self.changed_duals[k].multiply(self.lagrangian.factor(k), out);
            self.scratch.resize(out.len(), 0.0);
            duals[k].multiply(layout.view(direction, k), &mut self.scratch);
            vector::add_scaled(out, 1.0, &self.scratch);
        }
        vector::scale(out, 2.0);
        exact.tangent(layout, &self.lagrangian.entries, out, |_, _| {});
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        for ((out, residual), unit) in out.iter_mut().zip(residual).zip(self.units) {
            *out = residual * unit * unit;
        }
        let Lagrangian { exact, layout, entries, .. } = &*self.lagrangian;
        exact.along_radii(layout, entries, out);
    }

    fn try_step(&mut self, step: &[f64]) -> f64 {
        let mut entries = self.lagrangian.entries.to_vec();
        self.before = (entries.clone(), self.value, self.gradient.clone());
        vector::add_scaled(&mut entries, 1.0, step);
        self.move_to(entries);
        let (_, value, gradient) = &self.before;
        let fall = value - self.value;
        if fall.abs() < LOST_IN_ROUNDING * value.abs() {
            -0.5 * (vector::dot(gradient, step) + vector::dot(&self.gradient, step))
        } else {
            fall
        }
    }

    fn settle(&mut self, is_accepted: bool) {
        if !is_accepted {
            let entries = std::mem::take(&mut self.before.0);
            self.move_to(entries);
        }
    }
}

#[cfg(test)]
mod tests {
    use sdp_core::algorithm::Run;
    use sdp_core::{Cone, Matrix, Method, Point, Problem, Settings, Status};
    use sdp_linalg::{Factor, Threads};

    use super::*;
    use crate::lagrangian::exact::Exact;

    #[test]
    fn derivatives_match_differences_with_spheres_kernels_and_inequalities() {
        let cost = Matrix::outer(1.0, &[1.0, -2.0, 0.5, 1.0, 3.0])
            + Matrix::entry(0, 2).in_block(1)
            + Matrix::entry(1, 1).in_block(2);
        let mut problem =
            Problem::maximize(cost).with_blocks([Cone::Psd(5), Cone::Psd(3), Cone::Nonnegative(2)]);
        problem.equal(Matrix::diagonal(&[1.0, 3.0, 0.5]), 2.0).equal(Matrix::entry(4, 4), 1.0);
        problem.equal(Matrix::outer(1.0, &[1.0, 1.0, 2.0]).in_block(1), 0.0);
        problem.equal(Matrix::entry(0, 3) + Matrix::entry(0, 0).in_block(2), 0.3);
        problem.at_most(Matrix::entry(1, 2) + Matrix::entry(0, 1).in_block(1), -3.0);
        problem.at_most(Matrix::entry(2, 4), 3.0);

        let check = |run: &mut Run<'_>| {
            run.presolved(|run, form| {
                let factors = [(5, 3), (3, 2), (2, 1)].map(|(n, r)| Factor::seeded(n, r, n as u64));
                let exact = Exact::new(form.problem(), true);
                assert_eq!(exact.is_kept, [true, true, true, false, false, false]);
                let mut lagrangian =
                    Lagrangian::new(form, exact, &factors, vec![0.1; 6], Threads::ONE);
                let units = vec![1.0; lagrangian.entries.len()];
                let mut newton = Newton::new(&mut lagrangian, &units);
                crate::derivatives::check(&mut newton);
                Ok(run.finish(Status::Stalled, Point::default()))
            })
        };
        Run::start(&problem, &Settings::default(), Method::LowRank, check).unwrap();
    }
}
