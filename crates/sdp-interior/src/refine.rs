//! Removes the error in `A(ΔX)`, which near the optimum would otherwise undo the feasibility gained.
//!
//! It has two sources: a Schur matrix too ill-conditioned to give `Δy`, and rounding in `ΔX`, which
//! grows with `Δy`. Corrections are added to `ΔX`, where computing it anew would round it anew.

use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::newton::{Direction, Newton};
use crate::schur::Stop;

/// Corrections to one direction, and Krylov steps in one correction.
const MOST_CORRECTIONS: usize = 4;
const MOST_KRYLOV_STEPS: usize = 25;

/// Single precision saves the time of one Krylov step for about so many constraints.
const ROWS_PER_STEP: usize = 200;

/// A norm for errors in `A(ΔX)` in which those below 1 are too small to matter.
pub(crate) struct Allowance<'a> {
    /// What is allowed of an error's length, and of its product with the multipliers.
    pub(crate) length: f64,
    pub(crate) in_gap: f64,
    pub(crate) multipliers: &'a [f64],
}

impl Allowance<'_> {
    fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        let in_gap = |errors| vector::dot(errors, self.multipliers) / self.in_gap;
        vector::dot(a, b) / self.length / self.length + in_gap(a) * in_gap(b)
    }

    fn norm(&self, errors: &[f64]) -> f64 {
        self.inner(errors, errors).sqrt()
    }
}

impl Newton<'_> {
    /// Corrects the direction until its error is allowed, or else as far as that helps. Returns
    /// the error that is left, in the allowance's norm.
    pub(crate) fn refine(
        &mut self,
        direction: &mut Direction,
        iterate: &Iterate,
        allowance: &Allowance<'_>,
        stop: Stop<'_>,
    ) -> f64 {
        let space = &self.layout.space;
        let mut error = space.measure(&direction.primal);
        vector::add_scaled(&mut error, direction.reach[0], &iterate.residuals);
        vector::add_scaled(&mut error, -1.0, &self.layout.curvature(&direction.multipliers));
        let mut least = allowance.norm(&error);
        if least <= 1.0 {
            return least;
        }
        // A large correction may bring more rounding than it removes error, of a kind that the next,
        // small one removes. So corrections wait here until together they gain.
        let (mut primal, mut multipliers) = (space.zeros(), vec![0.0; error.len()]);
        for _ in 0..MOST_CORRECTIONS {
            let change = self.cancel(error.clone(), iterate, allowance, stop);
            self.times_combination(iterate, &change);
            self.linearization.complete(space, &mut self.spare, &self.pending);
            vector::add_scaled(&mut error, -1.0, &self.layout.curvature(&change));
            vector::add_scaled(&mut error, -1.0, &space.measure(&self.spare));
            vector::add_scaled(&mut primal, -1.0, &self.spare);
            vector::add_scaled(&mut multipliers, 1.0, &change);
            let size = allowance.norm(&error);
            if size < least {
                vector::add_scaled(&mut direction.primal, 1.0, &primal);
                vector::add_scaled(&mut direction.multipliers, 1.0, &multipliers);
                space.add_combination(&mut direction.slack, &multipliers);
                direction.slack[space.free()].fill(0.0);
                primal.fill(0.0);
                multipliers.fill(0.0);
                least = size;
            }
            if size <= 1.0 || !size.is_finite() || self.has_outgrown_single() || stop() {
                break;
            }
        }
        least
    }

    /// Whether refinement has cost this iteration more than a factor in single precision saves.
    pub(crate) fn has_outgrown_single(&self) -> bool {
        let affordable = self.layout.space.constraints() / ROWS_PER_STEP;
        self.schur.is_single() && self.krylov_steps > affordable
    }

    /// The `Δy` whose effect on `A(ΔX)` cancels `error`, by conjugate residuals on the true map with
    /// the Schur factor as preconditioner. That makes up for a diagonal that had to be raised.
    fn cancel(
        &mut self,
        mut error: Vec<f64>,
        iterate: &Iterate,
        allowance: &Allowance<'_>,
        stop: Stop<'_>,
    ) -> Vec<f64> {
        let (mut total, mut earlier) = (vec![0.0; error.len()], Vec::<[Vec<f64>; 2]>::new());
        let mut sizes = vec![allowance.norm(&error)];
        for _ in 0..MOST_KRYLOV_STEPS {
            if stop() {
                break;
            }
            self.krylov_steps += 1;
            let mut change = error.clone();
            self.schur.solve(&mut change);
            self.times_combination(iterate, &change);
            let mut image =
                self.linearization.measure(&self.layout.space, &self.pending, &mut self.spare);
            vector::add_scaled(&mut image, 1.0, &self.layout.curvature(&change));
            for [earlier_change, earlier_image] in &earlier {
                let overlap = allowance.inner(&image, earlier_image);
                vector::add_scaled(&mut change, -overlap, earlier_change);
                vector::add_scaled(&mut image, -overlap, earlier_image);
            }
            let size = allowance.norm(&image);
            if !size.is_normal() {
                break;
            }
            vector::scale(&mut image, 1.0 / size);
            vector::scale(&mut change, 1.0 / size);
            let length = allowance.inner(&error, &image);
            vector::add_scaled(&mut total, length, &change);
            vector::add_scaled(&mut error, -length, &image);
            earlier.push([change, image]);
            let left = allowance.norm(&error);
            sizes.push(left);
            let is_stagnant = matches!(sizes[..], [.., old, _, _, _, _] if left > 0.8 * old);
            // Some of the allowance is left for the rounding in the correction.
            if left <= 0.7 || is_stagnant {
                break;
            }
        }
        total
    }

    /// `pending` becomes `H(Σ multipliers[i]·Aᵢ)`.
    fn times_combination(&mut self, iterate: &Iterate, multipliers: &[f64]) {
        let (space, primal) = (&self.layout.space, &iterate.primal.matrix);
        self.spare.fill(0.0);
        space.add_combination(&mut self.spare, multipliers);
        self.pending.fill(0.0);
        self.linearization.add_image(space, &mut self.pending, primal, &self.spare);
    }
}
