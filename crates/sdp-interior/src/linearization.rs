//! The map `H` by which a change of `S` moves `X`: `ΔX = target·S⁻¹ − X − H(ΔS)`.
//!
//! On a matrix block `H(D)` is the symmetric part of `X·D·S⁻¹`. Terms are summed before the costly
//! product with `S⁻¹`, so a *pending* element holds `X·D` in its matrix blocks and `H(D)` elsewhere.
//!
//! A free variable has no barrier. It gets a proximal term, under which `H` is a large number: its
//! equation is then met as the steps shrink, and dependent equations do no harm.

use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::space::Space;
use crate::space::second_order::Scaling;

/// How far a free variable's `H` exceeds the rest. More would cost the Schur matrix more digits.
const FREE_WEIGHT: f64 = 10.0;

pub(crate) struct Linearization {
    /// `S⁻¹`, with zeros for the free variables.
    pub(crate) inverse: Vec<f64>,
    /// For each variable outside the matrix blocks, the multiple of the identity in `H`.
    pub(crate) weights: Vec<f64>,
    /// The one that all free variables have.
    pub(crate) free_weight: f64,
    pub(crate) cones: Vec<Scaling>,
}

impl Linearization {
    pub(crate) fn new(space: &Space) -> Self {
        let weights = vec![0.0; space.vectors().len()];
        Self { inverse: space.zeros(), weights, free_weight: 0.0, cones: Vec::new() }
    }

    pub(crate) fn update(&mut self, layout: &Layout, iterate: &Iterate) {
        let (space, first) = (&layout.space, layout.space.vectors().start);
        let (primal, slack) = (&iterate.primal.matrix, &iterate.slack.matrix);
        space.invert(&mut self.inverse, &iterate.slack.factor);
        for k in space.nonnegatives() {
            self.weights[k - first] = primal[k] / slack[k];
        }
        self.cones.clear();
        for span in space.cones() {
            let inverse = &mut self.inverse[span.clone()];
            let scaling = Scaling::new(&primal[span.clone()], &slack[span.clone()], inverse);
            self.weights[span.start - first..span.end - first].fill(scaling.weight());
            self.cones.push(scaling);
        }
        if !space.free().is_empty() {
            let quadratic = layout.quadratic.as_ref().map_or(0.0, |p| vector::max_abs(p.values()));
            let diagonal = space.diagonal().map(|k| primal[k] * self.inverse[k]);
            let largest = diagonal.fold(quadratic, f64::max);
            self.free_weight = FREE_WEIGHT * largest;
            self.weights[..space.free().len()].fill(self.free_weight);
        }
    }

    /// Adds `H(change)` to a pending element.
    pub(crate) fn add_image(&self, space: &Space, out: &mut [f64], primal: &[f64], change: &[f64]) {
        space.add_slack_product(out, primal, change);
        let first = space.vectors().start;
        for k in space.free().chain(space.nonnegatives()) {
            out[k] += self.weights[k - first] * change[k];
        }
        for (span, scaling) in space.cones().zip(&self.cones) {
            scaling.add_image(&mut out[span.clone()], &change[span]);
        }
    }

    /// Adds the term in `ΔX·ΔS` that the linearization leaves out to a pending element.
    pub(crate) fn add_second_order_term(
        &self,
        space: &Space,
        out: &mut [f64],
        [primal, slack]: [&[f64]; 2],
    ) {
        space.add_slack_product(out, primal, slack);
        for k in space.nonnegatives() {
            out[k] += primal[k] * slack[k] * self.inverse[k];
        }
        for (span, scaling) in space.cones().zip(&self.cones) {
            let (primal, slack) = (&primal[span.clone()], &slack[span.clone()]);
            scaling.add_second_order_term(&mut out[span], primal, slack);
        }
    }

    /// `out` becomes what a pending element stands for.
    pub(crate) fn complete(&self, space: &Space, out: &mut [f64], pending: &[f64]) {
        space.symmetric_product(out, pending, &self.inverse);
    }

    /// `A` of what a pending element stands for. Overwrites `spare`.
    pub(crate) fn measure(&self, space: &Space, pending: &[f64], spare: &mut [f64]) -> Vec<f64> {
        space.measure_product(pending, &self.inverse, spare)
    }
}
