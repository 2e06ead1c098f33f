//! The augmented Lagrangian as a function of the factors.

use std::cell::Cell;

use sdp_core::algorithm::{Combination, Presolved};
use sdp_core::{Part, Point};
use sdp_linalg::{Factor, Lbfgs, Minimum, Threads, vector};

use super::exact::Exact;

/// `−F₀•X + Σ (ŷᵢ² − yᵢ²)/2σ` with `ŷᵢ = yᵢ + σ(Fᵢ•X − cᵢ)`, cut off at zero on an inequality.
///
/// A nonnegative block is a factor of one column, whose squares are its entries.
pub(super) struct Lagrangian<'a> {
    pub(super) form: &'a Presolved,
    pub(super) exact: Exact,
    /// `Y` for each block.
    pub(super) factors: Vec<Factor>,
    /// `y`, the paper's `−λ`.
    pub(super) multipliers: Vec<f64>,
    /// `σ`.
    pub(super) penalty: f64,
    /// `Fₖ•X` at the last evaluation.
    pub(super) values: Vec<f64>,
    /// −1 and then `ŷ` at the last evaluation: the weights that give `S`.
    pub(super) weights: Vec<f64>,
    /// `S` for each block; see [`Self::complete_duals`].
    pub(super) duals: Vec<Combination>,
    products: Vec<Factor>,
    stretches: Vec<f64>,
    scratch: Vec<f64>,
    pub(super) threads: Threads,
}

impl<'a> Lagrangian<'a> {
    pub(super) fn new(
        form: &'a Presolved,
        exact: Exact,
        factors: Vec<Factor>,
        multipliers: Vec<f64>,
        threads: Threads,
    ) -> Self {
        let zeros = vec![0.0; multipliers.len() + 1];
        Self {
            duals: form.map().blocks().iter().map(|block| block.combine(&zeros, threads)).collect(),
            form,
            exact,
            factors,
            multipliers,
            penalty: 1.0,
            values: zeros.clone(),
            weights: zeros,
            products: Vec::new(),
            stretches: Vec::new(),
            scratch: Vec::new(),
            threads,
        }
    }

    /// Minimises over the factors until `stop(state, ‖ŷ − y‖)` says so.
    ///
    /// L-BFGS moves `W`, where each column of `Y` is that of `W` times its entry of `scales`.
    pub(super) fn minimize(
        &mut self,
        lbfgs: Lbfgs,
        scales: &[Vec<f64>],
        mut stop: impl FnMut(&Minimum, f64) -> bool,
    ) -> Minimum {
        self.products = self.factors.clone();
        let mut variables = Vec::new();
        for (factor, scales) in self.factors.iter().zip(scales) {
            variables.extend(
                factor
                    .as_slice()
                    .iter()
                    .zip(scales.iter().cycle())
                    .map(|(value, scale)| value / scale),
            );
        }
        let dual_step = Cell::new(0.0);
        let function = |variables: &[f64], gradient: &mut [f64]| {
            let mut first = 0;
            for (factor, scales) in self.factors.iter_mut().zip(scales) {
                scale_columns(&variables[first..], scales, 1.0, factor.as_mut_slice());
                first += factor.as_slice().len();
            }
            let (value, step) = self.evaluate();
            dual_step.set(step);
            first = 0;
            for (product, scales) in self.products.iter().zip(scales) {
                let len = product.as_slice().len();
                scale_columns(product.as_slice(), scales, 2.0, &mut gradient[first..first + len]);
                first += len;
            }
            value
        };
        lbfgs.minimize_until(&mut variables, function, |state| stop(state, dual_step.get()))
    }

    /// Returns the value and `‖ŷ − y‖`, and leaves half the gradient in `products`.
    fn evaluate(&mut self) -> (f64, f64) {
        let blocks = self.form.map().blocks();
        self.exact.enforce(&mut self.factors, &mut self.stretches);
        self.values.fill(0.0);
        for (block, factor) in blocks.iter().zip(&self.factors) {
            block.add_values(
                factor.view(),
                factor.view(),
                &mut self.values,
                &mut self.scratch,
                self.threads,
            );
        }

        let (mut linear, mut squared) = (0.0, 0.0);
        self.weights[0] = -1.0;
        for (i, row) in self.form.problem().constraints().iter().enumerate() {
            let multiplier = if self.exact.is_kept[i] { 0.0 } else { self.multipliers[i] };
            let step = if self.exact.is_kept[i] {
                0.0
            } else {
                self.penalty * (self.values[i + 1] - row.rhs)
            };
            let moved = row.relation.clip(multiplier + step);
            let step = if moved == 0.0 { -multiplier } else { step };
            linear += step * multiplier;
            squared += step * step;
            self.weights[i + 1] = moved;
        }

        for (k, block) in blocks.iter().enumerate() {
            block.recombine(&self.weights, &mut self.duals[k]);
            self.duals[k].multiply(self.factors[k].view(), self.products[k].as_mut_slice());
        }
        self.exact.tangent(
            &self.factors,
            &self.stretches,
            &mut self.products,
            &mut self.weights[1..],
        );
        ((linear + 0.5 * squared) / self.penalty - self.values[0], squared.sqrt())
    }

    /// Brings the sphere multipliers, which an evaluation finds last, into `duals`.
    pub(super) fn complete_duals(&mut self) {
        for (block, dual) in self.form.map().blocks().iter().zip(&mut self.duals) {
            block.recombine(&self.weights, dual);
        }
    }

    /// The current point, good for a deficit of `allowed`.
    pub(super) fn point(&self, allowed: f64) -> Point {
        let blocks =
            self.form.problem().blocks().iter().zip(&self.factors).map(|(cone, factor)| {
                if cone.is_psd() {
                    Part::Factor(factor.clone())
                } else {
                    Part::Diagonal(factor.as_slice().iter().map(|root| root * root).collect())
                }
            });
        Point::new(blocks.collect(), self.reported_multipliers(allowed))
    }

    /// `ŷ`, with multipliers for `uᵀXu = 0` large enough to leave `S` a deficit well below `allowed`.
    fn reported_multipliers(&self, allowed: f64) -> Vec<f64> {
        let mut multipliers = self.weights[1..].to_vec();
        let lift = |(block, kernel): (usize, &Vec<Vec<f64>>)| {
            let squared_image = |direction: &Vec<f64>| {
                let mut image = vec![0.0; direction.len()];
                sdp_linalg::Operator::apply(&self.duals[block], direction, &mut image);
                vector::dot(&image, &image)
            };
            let squared = kernel.iter().map(squared_image).reduce(|a, b| a + b)?;
            Some((2.0 * squared.sqrt() + 10.0 * squared / allowed) / self.exact.weakest_lift(block))
        };
        let lifts: Vec<Option<f64>> = self.exact.kernels.iter().enumerate().map(lift).collect();
        for &(constraint, block, sign) in &self.exact.kernel_constraints {
            multipliers[constraint] = sign * lifts[block].unwrap_or(0.0);
        }
        multipliers
    }
}

/// Fills `target` with `weight · source`, each column times its scale.
fn scale_columns(source: &[f64], scales: &[f64], weight: f64, target: &mut [f64]) {
    for (target, source) in
        target.chunks_exact_mut(scales.len()).zip(source.chunks_exact(scales.len()))
    {
        for ((target, source), scale) in target.iter_mut().zip(source).zip(scales) {
            *target = weight * source * scale;
        }
    }
}
