//! The affine step by conjugate gradients, for data whose factor would fill in.

use sdp_linalg::{ConjugateGradients, vector};

use super::System;
use super::rows::Rows;

/// The steps of one solve, which keep an iteration short enough for the time limit.
const MOST_STEPS: usize = 200;
/// A solve starts from the last solution, and removes all but this share of its residual.
const REDUCTION: f64 = 1e-2;

/// Solves `(H + AᵀA)·x = g + Aᵀt`, with the diagonal as the preconditioner.
pub(super) struct Iterative {
    matrix: Rows,
    /// The quadratic term and its weight.
    quadratic: Option<(f64, Rows)>,
    damping: Vec<f64>,
    diagonal: Vec<f64>,
    image: Vec<f64>,
}

impl Iterative {
    pub(super) fn new(system: &System<'_>) -> Self {
        let whole =
            |matrix: &sdp_linalg::SparseMatrix| Rows::new(matrix, (0..matrix.rows()).enumerate());
        let mut diagonal = system.damping.clone();
        system.matrix.triplets().for_each(|(_, j, value)| diagonal[j] += value * value);
        if let Some((weight, quadratic)) = system.quadratic {
            let entries = quadratic.triplets().filter(|(i, j, _)| i == j);
            entries.for_each(|(j, _, value)| diagonal[j] += weight * value);
        }
        Self {
            matrix: whole(&system.matrix),
            quadratic: system.quadratic.map(|(weight, quadratic)| (weight, whole(quadratic))),
            damping: system.damping.clone(),
            diagonal,
            image: vec![0.0; system.matrix.rows()],
        }
    }

    /// As [`Direct::solve`](super::direct::Direct::solve), from the present `x`. It returns its work.
    pub(super) fn solve(
        &mut self,
        gradient: &mut [f64],
        target: &mut [f64],
        rhs: &[f64],
        x: &mut [f64],
    ) -> f64 {
        let mut change = vec![0.0; x.len()];
        let mut apply = |v: &[f64], out: &mut [f64]| {
            out.iter_mut().zip(v.iter().zip(&self.damping)).for_each(|(out, (v, d))| *out = -d * v);
            if let Some((weight, quadratic)) = &self.quadratic {
                vector::scale(out, weight.recip());
                quadratic.subtract(v, out);
                vector::scale(out, *weight);
            }
            self.image.fill(0.0);
            self.matrix.subtract(v, &mut self.image);
            self.matrix.add_transposed(&self.image, out);
            vector::scale(out, -1.0);
        };
        apply(x, &mut change);
        vector::add_scaled(gradient, -1.0, &change);
        self.matrix.add_transposed(target, gradient);
        let precondition = |residual: &[f64], out: &mut [f64]| {
            out.iter_mut()
                .zip(residual.iter().zip(&self.diagonal))
                .for_each(|(out, (r, d))| *out = r / d);
        };
        let solver = ConjugateGradients::new().max_steps(MOST_STEPS).tolerance(REDUCTION);
        let steps = solver.solve(gradient, &mut change, apply, precondition, |_| false).steps;
        vector::add_scaled(x, 1.0, &change);
        target.copy_from_slice(rhs);
        self.matrix.subtract(x, target);
        let quadratic = self.quadratic.as_ref().map_or(0.0, |(_, quadratic)| quadratic.work());
        (steps + 2) as f64 * (3.0 * self.matrix.work() + quadratic)
    }
}
