//! Search directions: the Newton equations for `XS = target·I`, symmetrised as by Helmberg, Rendl,
//! Vanderbei and Wolkowicz, by Kojima, Shindoh and Hara, and by Monteiro.
//!
//! With `R` the dual residual and `N` a guess at `ΔX·ΔS`, a direction has `ΔS = Σ ΔyᵢAᵢ + R` and
//! `ΔX = target·S⁻¹ − X − sym((X·ΔS + N)·S⁻¹)`, and the Schur matrix gives the `Δy` for `A(X + ΔX) = b`.

use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::schur::{Schur, Stop};
use crate::space::Space;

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
        space: &Space,
        iterate: &Iterate,
        cap: f64,
        precision: f64,
    ) -> [f64; 2] {
        let (primal, slack, wanted) = (&iterate.primal, &iterate.slack, (cap, precision));
        let steps = space.join(
            || space.longest_step([&primal.matrix, &primal.factor, &self.primal], false, wanted),
            || space.longest_step([&slack.matrix, &slack.factor, &self.slack], true, wanted),
        );
        steps.into()
    }

    /// `X•S` after these steps.
    pub(crate) fn complementarity(&self, iterate: &Iterate, [primal, dual]: [f64; 2]) -> f64 {
        iterate.complementarity()
            + primal * vector::dot(&self.primal, &iterate.slack.matrix)
            + dual * vector::dot(&iterate.primal.matrix, &self.slack)
            + primal * dual * vector::dot(&self.primal, &self.slack)
    }
}

/// The equations at one iterate.
pub(crate) struct Newton<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) schur: Schur,
    /// `S⁻¹`.
    pub(crate) inverse: Vec<f64>,
    /// `A(S⁻¹)` and `A(X·R·S⁻¹)`.
    centring: Vec<f64>,
    dual_pull: Vec<f64>,
    /// Scratch.
    pub(crate) product: Vec<f64>,
    pub(crate) spare: Vec<f64>,
}

impl<'a> Newton<'a> {
    pub(crate) fn new(layout: &'a Layout, schur: Schur) -> Self {
        let [inverse, product, spare] = std::array::from_fn(|_| layout.space.zeros());
        Self { layout, schur, inverse, centring: Vec::new(), dual_pull: Vec::new(), product, spare }
    }

    /// Sets up the equations, and says whether they can be solved.
    pub(crate) fn linearize(&mut self, iterate: &Iterate, stop: Stop<'_>) -> bool {
        let (space, primal) = (&self.layout.space, &iterate.primal.matrix);
        space.invert(&mut self.inverse, &iterate.slack.factor);
        self.centring = space.measure(&self.inverse);
        self.dual_pull = vec![0.0; space.constraints()];
        if iterate.dual_share > 0.0 {
            self.product.fill(0.0);
            space.add_slack_product(&mut self.product, primal, &iterate.dual_offset);
            self.dual_pull = space.measure_product(&self.product, &self.inverse, &mut self.spare);
            vector::scale(&mut self.dual_pull, -iterate.dual_share);
        }
        self.schur.factor(space, primal, &self.inverse, stop)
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
        let mut rhs = iterate.residuals(self.layout);
        for i in 0..rhs.len() {
            rhs[i] = target * self.centring[i] - reach[1] * self.dual_pull[i] - iterate.values[i]
                + reach[0] * rhs[i];
        }
        self.product.fill(0.0);
        if let Some((guess, weight)) = guess {
            space.add_slack_product(&mut self.product, &guess.primal, &guess.slack);
            vector::scale(&mut self.product, weight);
            let second_order = space.measure_product(&self.product, &self.inverse, &mut self.spare);
            vector::add_scaled(&mut rhs, -1.0, &second_order);
        }
        self.schur.solve(&mut rhs);
        (out.multipliers, out.reach) = (rhs, reach);

        let removed = -reach[1] * iterate.dual_share;
        out.slack
            .iter_mut()
            .zip(&iterate.dual_offset)
            .for_each(|(s, offset)| *s = removed * offset);
        space.add_combination(&mut out.slack, &out.multipliers);
        space.add_slack_product(&mut self.product, primal, &out.slack);
        space.symmetric_product(&mut out.primal, &self.product, &self.inverse);
        for ((change, x), z) in out.primal.iter_mut().zip(primal).zip(&self.inverse) {
            *change = target * z - x - *change;
        }
    }
}
