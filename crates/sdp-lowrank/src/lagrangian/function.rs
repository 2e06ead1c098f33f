//! The augmented Lagrangian as a function of the factors.

use sdp_core::algorithm::{Combination, Presolved};
use sdp_core::{Part, Point};
use sdp_linalg::memory::Buffer;
use sdp_linalg::{Factor, FactorRef, Operator, Threads, vector};

use super::exact::Exact;
use super::layout::Layout;

/// The multiplier of `uᵀXu = 0` leaves `S` a deficit of this share of the allowed one.
const KERNEL_DEFICIT: f64 = 0.1;

/// `−F₀•X + Σ (ŷᵢ² − yᵢ²)/2σ` with `ŷᵢ = yᵢ + σ(Fᵢ•X − cᵢ)`, cut off at zero on an inequality.
///
/// A nonnegative block is a factor of one column, whose squares are its entries.
pub(super) struct Lagrangian<'a> {
    pub(super) form: &'a Presolved,
    pub(super) exact: Exact,
    /// `Y` at the last evaluation, moved onto the exact constraints.
    pub(super) entries: Buffer<f64>,
    pub(super) layout: Layout,
    /// `y`, the paper's `−λ`.
    pub(super) multipliers: Vec<f64>,
    /// `σ`.
    pub(super) penalty: f64,
    /// `Fₖ•X` at the last evaluation.
    pub(super) values: Vec<f64>,
    /// −1 and then `ŷ` at the last evaluation: the weights that give `S`.
    pub(super) weights: Vec<f64>,
    /// `‖ŷ − y‖` at the last evaluation.
    pub(super) dual_step: f64,
    /// `S` for each block; see [`Self::complete_duals`].
    pub(super) duals: Vec<Combination>,
    stretches: Vec<f64>,
    scratch: Vec<f64>,
    pub(super) threads: Threads,
}

impl<'a> Lagrangian<'a> {
    pub(super) fn new(
        form: &'a Presolved,
        exact: Exact,
        factors: &[Factor],
        multipliers: Vec<f64>,
        threads: Threads,
    ) -> Self {
        let zeros = vec![0.0; multipliers.len() + 1];
        let (layout, mut entries) = Layout::stack(factors);
        exact.enforce(&layout, &mut entries, &mut Vec::new());
        Self {
            duals: form.map().blocks().iter().map(|block| block.combine(&zeros, threads)).collect(),
            form,
            exact,
            entries,
            layout,
            multipliers,
            penalty: 1.0,
            values: zeros.clone(),
            weights: zeros,
            dual_step: 0.0,
            stretches: Vec::new(),
            scratch: Vec::new(),
            threads,
        }
    }

    pub(super) fn factor(&self, block: usize) -> FactorRef<'_> {
        self.layout.view(&self.entries, block)
    }

    pub(super) fn factors(&self) -> impl Iterator<Item = FactorRef<'_>> {
        (0..self.duals.len()).map(|block| self.factor(block))
    }

    /// Moves to `entries`, writes the gradient there, and returns the value.
    pub(super) fn evaluate(&mut self, entries: &[f64], gradient: &mut [f64]) -> f64 {
        let blocks = self.form.map().blocks();
        self.entries.copy_from_slice(entries);
        self.exact.enforce(&self.layout, &mut self.entries, &mut self.stretches);
        self.values.fill(0.0);
        for (k, block) in blocks.iter().enumerate() {
            let factor = self.layout.view(&self.entries, k);
            block.add_values(factor, factor, &mut self.values, &mut self.scratch, self.threads);
        }

        let (mut linear, mut squared) = (0.0, 0.0);
        self.weights.fill(0.0);
        self.weights[0] = -1.0;
        for (i, row) in self.form.problem().constraints().iter().enumerate() {
            if self.exact.is_kept[i] {
                continue;
            }
            let (multiplier, residual) = (self.multipliers[i], self.values[i + 1] - row.rhs);
            let moved = row.relation.clip(multiplier + self.penalty * residual);
            let step = if moved == 0.0 { -multiplier } else { self.penalty * residual };
            linear += step * multiplier;
            squared += step * step;
            self.weights[i + 1] = moved;
        }
        self.dual_step = squared.sqrt();

        for (k, block) in blocks.iter().enumerate() {
            block.recombine(&self.weights, &mut self.duals[k]);
            self.duals[k].multiply(self.factor(k), &mut gradient[self.layout.span(k)]);
        }
        let (layout, multipliers) = (&self.layout, &mut self.weights[1..]);
        self.exact.tangent(layout, &self.entries, gradient, |row, value| multipliers[row] = value);
        self.exact.stretch(layout, gradient, &self.stretches);
        vector::scale(gradient, 2.0);
        (linear + 0.5 * squared) / self.penalty - self.values[0]
    }

    /// Brings the sphere multipliers, which an evaluation finds last, into `duals`.
    pub(super) fn complete_duals(&mut self) {
        for (block, dual) in self.form.map().blocks().iter().zip(&mut self.duals) {
            block.recombine(&self.weights, dual);
        }
    }

    /// The current point, good for a deficit of `allowed`.
    pub(super) fn point(&self, allowed: f64) -> Point {
        let parts =
            self.form.problem().blocks().iter().zip(self.factors()).map(|(cone, factor)| {
                if cone.is_psd() {
                    Part::Factor(factor.to_factor())
                } else {
                    Part::Diagonal(factor.as_slice().iter().map(|root| root * root).collect())
                }
            });
        let mut multipliers = self.weights[1..].to_vec();
        let blocks = 0..self.duals.len();
        let lifts: Vec<f64> = blocks.map(|block| self.kernel_multiplier(block, allowed)).collect();
        for &(constraint, block, sign) in &self.exact.kernel_constraints {
            multipliers[constraint] = sign * lifts[block];
        }
        Point::new(parts.collect(), multipliers)
    }

    /// The multiplier `μ` of a block's `uᵀXu = 0`. By a Schur complement, `S + μuuᵀ` has a deficit of
    /// at most `‖Su‖²/(μ − ‖Su‖)` if `S` has none across `u`.
    fn kernel_multiplier(&self, block: usize, allowed: f64) -> f64 {
        let kernel = &self.exact.kernels[block];
        if kernel.is_empty() {
            return 0.0;
        }
        let (mut image, mut squared) = (vec![0.0; kernel[0].len()], 0.0);
        for direction in kernel {
            self.duals[block].apply(direction, &mut image);
            squared += vector::dot(&image, &image);
        }
        let needed = 2.0 * squared.sqrt() + squared / (KERNEL_DEFICIT * allowed);
        needed / self.exact.weakest_lift(block)
    }
}
