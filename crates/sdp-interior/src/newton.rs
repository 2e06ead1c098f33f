//! Search directions: the Newton equations for `XS = target·I`, symmetrised as by Helmberg, Rendl,
//! Vanderbei and Wolkowicz, by Kojima, Shindoh and Hara, and by Monteiro.
//!
//! With `R` the dual residual and `N` a guess at `ΔX·ΔS`, a direction has `ΔS = Σ ΔyᵢAᵢ + R` and
//! `ΔX = target·S⁻¹ − X − sym((X·ΔS + N)·S⁻¹)`, and the Schur matrix gives the `Δy` for the constraints.

use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::linearization::Linearization;
use crate::schur::{Schur, Stop};
use crate::space::Space;

/// Conjugate gradient steps on the free variables' equations, at most.
const MOST_FREE_STEPS: usize = 8;
/// They end once those equations are met to this share of their residual, or to this share of `Δy`.
const FREE_PROGRESS: f64 = 0.02;
const FREE_PRECISION: f64 = 1e-8;
/// Their own regularisation, which bounds the step where the equations contradict each other.
const FREE_DAMPING: f64 = 1e-6;

/// What a full step is to achieve.
#[derive(Clone, Copy)]
pub(crate) struct Aim {
    /// `XS = target·I`.
    pub(crate) target: f64,
    /// The shares of the primal and dual residuals to remove.
    pub(crate) reach: [f64; 2],
}

/// `ΔX`, `Δy` and `ΔS`.
pub(crate) struct Direction {
    pub(crate) primal: Vec<f64>,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) slack: Vec<f64>,
    /// The shares of the primal and dual residuals that a full step removes.
    pub(crate) reach: [f64; 2],
}

impl Direction {
    pub(crate) fn zero(space: &Space) -> Self {
        Self {
            primal: space.zeros(),
            multipliers: Vec::new(),
            slack: space.zeros(),
            reach: [0.0; 2],
        }
    }

    /// The primal and dual steps to the boundary, up to `cap`.
    pub(crate) fn longest_steps(
        &self,
        layout: &Layout,
        iterate: &Iterate,
        cap: f64,
        precision: f64,
    ) -> [f64; 2] {
        let space = &layout.space;
        let (primal, slack, wanted) = (&iterate.primal, &iterate.slack, (cap, precision));
        let steps = space.join(
            || space.longest_step([&primal.matrix, &primal.factor, &self.primal], false, wanted),
            || space.longest_step([&slack.matrix, &slack.factor, &self.slack], true, wanted),
        );
        // `Py` is part of the primal residual, which only equal steps are sure to shrink.
        if layout.quadratic.is_some() { [steps.0.min(steps.1); 2] } else { steps.into() }
    }

    /// `X•S` after these steps.
    pub(crate) fn complementarity(&self, iterate: &Iterate, [primal, dual]: [f64; 2]) -> f64 {
        iterate.complementarity
            + primal * vector::dot(&self.primal, &iterate.slack.matrix)
            + dual * vector::dot(&iterate.primal.matrix, &self.slack)
            + primal * dual * vector::dot(&self.primal, &self.slack)
    }
}

/// The equations at one iterate.
pub(crate) struct Newton<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) schur: Schur,
    pub(crate) linearization: Linearization,
    /// `A(S⁻¹)`, `A(H(R))`, and `A(X)` without the free variables.
    centring: Vec<f64>,
    dual_pull: Vec<f64>,
    cone_values: Vec<f64>,
    /// The steps of refinement at this iterate.
    pub(crate) krylov_steps: usize,
    /// Scratch: a pending element of the linearization, and another.
    pub(crate) pending: Vec<f64>,
    pub(crate) spare: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub(crate) fn new(layout: &'a Layout, schur: Schur) -> Self {
        let (pending, spare) = (layout.space.zeros(), layout.space.zeros());
        let linearization = Linearization::new(&layout.space);
        let [centring, dual_pull, cone_values] = Default::default();
        Self {
            layout,
            schur,
            linearization,
            centring,
            dual_pull,
            cone_values,
            krylov_steps: 0,
            pending,
            spare,
        }
    }

    /// Sets up the equations, and says whether they can be solved.
    pub(crate) fn linearize(&mut self, iterate: &Iterate, stop: Stop<'_>) -> bool {
        let (space, primal) = (&self.layout.space, &iterate.primal.matrix);
        if self.has_outgrown_single() {
            self.schur.use_double();
        }
        self.krylov_steps = 0;
        self.linearization.update(self.layout, iterate);
        self.centring = space.measure(&self.linearization.inverse);
        self.cone_values.clone_from(&iterate.values);
        let free_values = space.measure_leading(&primal[space.free()]);
        vector::add_scaled(&mut self.cone_values, -1.0, &free_values);
        self.dual_pull = vec![0.0; space.constraints()];
        if iterate.dual_share > 0.0 {
            self.pending.fill(0.0);
            self.linearization.add_image(space, &mut self.pending, primal, &iterate.dual_offset);
            self.dual_pull = self.linearization.measure(space, &self.pending, &mut self.spare);
            vector::scale(&mut self.dual_pull, -iterate.dual_share);
        }
        self.schur.factor(self.layout, primal, &self.linearization, stop)
    }

    /// The direction to an aim. `guess` is an earlier direction and the weight of its second-order term.
    pub(crate) fn solve(
        &mut self,
        out: &mut Direction,
        iterate: &Iterate,
        Aim { target, reach }: Aim,
        guess: Option<(&Direction, f64)>,
    ) {
        let (space, primal) = (&self.layout.space, &iterate.primal.matrix);
        let linearization = &self.linearization;
        let mut rhs = vec![0.0; space.constraints()];
        vector::add_scaled(&mut rhs, target, &self.centring);
        vector::add_scaled(&mut rhs, -reach[1], &self.dual_pull);
        vector::add_scaled(&mut rhs, -1.0, &self.cone_values);
        vector::add_scaled(&mut rhs, reach[0], &iterate.residuals);
        self.pending.fill(0.0);
        if let Some((guess, weight)) = guess {
            let changes = [&guess.primal[..], &guess.slack];
            linearization.add_second_order_term(space, &mut self.pending, changes);
            vector::scale(&mut self.pending, weight);
            let second_order = linearization.measure(space, &self.pending, &mut self.spare);
            vector::add_scaled(&mut rhs, -1.0, &second_order);
        }
        let free_residuals: Vec<f64> =
            iterate.free_residuals.iter().map(|r| reach[1] * r).collect();
        let free_offsets = self.solve_for_multipliers(&mut rhs, &free_residuals);
        (out.multipliers, out.reach) = (rhs, reach);

        let removed = -reach[1] * iterate.dual_share;
        for (change, offset) in out.slack.iter_mut().zip(&iterate.dual_offset) {
            *change = removed * offset;
        }
        out.slack[space.free()].copy_from_slice(&free_offsets);
        space.add_combination(&mut out.slack, &out.multipliers);
        linearization.add_image(space, &mut self.pending, primal, &out.slack);
        linearization.complete(space, &mut out.primal, &self.pending);
        for ((change, x), z) in out.primal.iter_mut().zip(primal).zip(&linearization.inverse) {
            *change = target * z - x - *change;
        }
        for k in space.free() {
            (out.primal[k], out.slack[k]) = (-self.pending[k], 0.0);
        }
    }

    /// Overwrites `rhs` with `Δy`. Returns what stands for the free variables' `residuals` in their
    /// proximal terms: as in the method of multipliers, offsets make up for what those terms leave.
    fn solve_for_multipliers(&self, rhs: &mut [f64], residuals: &[f64]) -> Vec<f64> {
        let (space, mut offsets) = (&self.layout.space, residuals.to_vec());
        let pull = |offsets: &[f64]| {
            let mut values = space.measure_leading(offsets);
            vector::scale(&mut values, self.linearization.free_weight);
            values
        };
        vector::add_scaled(rhs, -1.0, &pull(residuals));
        self.schur.solve(rhs);
        let mut left = space.free_combination(rhs);
        vector::add_scaled(&mut left, 1.0, residuals);
        let enough =
            (FREE_PROGRESS * vector::norm(residuals)).max(FREE_PRECISION * vector::norm(rhs));
        let (mut search, mut square) = (left.clone(), vector::dot(&left, &left));
        for _ in 0..MOST_FREE_STEPS {
            if square.sqrt() <= enough {
                break;
            }
            let mut change = pull(&search);
            self.schur.solve(&mut change);
            let mut image = space.free_combination(&change);
            vector::add_scaled(&mut image, FREE_DAMPING, &search);
            let step = square / vector::dot(&search, &image);
            if !(step > 0.0 && step.is_finite()) {
                break;
            }
            vector::add_scaled(&mut offsets, step, &search);
            vector::add_scaled(rhs, -step, &change);
            vector::add_scaled(&mut left, -step, &image);
            let earlier = std::mem::replace(&mut square, vector::dot(&left, &left));
            vector::scale(&mut search, square / earlier);
            vector::add_scaled(&mut search, 1.0, &left);
        }
        offsets
    }
}
