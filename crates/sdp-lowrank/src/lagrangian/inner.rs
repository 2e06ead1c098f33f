//! One round's minimisation over the factors, by L-BFGS or by trust-region steps.

use std::cell::Cell;

use sdp_core::algorithm::Monitor;
use sdp_linalg::{ConjugateGradients, Lbfgs, Termination};

use super::function::Lagrangian;
use super::newton::Newton;
use crate::trust::TrustRegion;

/// A round ends when the gradient is this share of what the multiplier step will add to it.
const INNER_SHARE: f64 = 0.25;
/// It also waits until its last steps lower the value by less than this share of what the multiplier
/// step will raise it by. Lovász numbers of random graphs take fewest steps between 0.3 and 1.
const SETTLED: f64 = 0.6;
/// L-BFGS needs a few steps before its gradient says anything of a new Lagrangian.
const FEWEST_STEPS: usize = 3;
/// Below this value the minimisation is running away.
const RUNAWAY: f64 = -1e30;
/// The trust region reaches at most this share of the scaled factors' length.
const LARGEST_REGION: f64 = 0.1;
/// Newton's equation is solved to this share of the gradient.
const FORCING: f64 = 0.1;
/// Refused steps in a row, each of which shrinks the region fourfold, after which it is too small.
const MOST_REFUSED: usize = 12;

/// What a round is asked for.
pub(super) struct Round<'a> {
    /// What each entry of the factors is scaled by.
    units: &'a [f64],
    /// The length of the scaled factors, which turns a gradient into an eigenvalue's units.
    length: f64,
    /// The number of rows in all blocks.
    side: f64,
    /// The gradient below which the round need not go.
    pub(super) floor: f64,
    /// What the wanted gradient is divided by.
    pub(super) care: f64,
    pub(super) most_steps: usize,
    /// A fall of the value that is too small to matter.
    pub(super) negligible_fall: f64,
    penalty: f64,
}

/// How a round ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Ending {
    /// In an eigenvalue's units; NaN if the numbers broke down.
    pub(super) gradient: f64,
    /// Whether the gradient fell as far as was asked.
    pub(super) is_solved: bool,
}

impl<'a> Round<'a> {
    pub(super) fn new(lagrangian: &Lagrangian<'_>, units: &'a [f64]) -> Self {
        let scaled = lagrangian.entries.iter().zip(units).map(|(entry, unit)| entry * unit);
        Self {
            units,
            length: scaled.map(|entry| entry * entry).sum::<f64>().sqrt().max(f64::MIN_POSITIVE),
            side: lagrangian.factors().map(|factor| factor.rows() as f64).sum(),
            floor: 0.0,
            care: 1.0,
            most_steps: usize::MAX,
            negligible_fall: 0.0,
            penalty: lagrangian.penalty,
        }
    }

    /// The gradient norm at which to stop, beside a multiplier step of this length.
    fn wanted(&self, dual_step: f64) -> f64 {
        let eigenvalue = (INNER_SHARE * dual_step / self.side.sqrt()).max(self.floor);
        2.0 * self.length * eigenvalue / self.care
    }

    /// Whether a recent `fall` of the value is small beside what the multiplier step will add to it.
    ///
    /// This stands in for Rockafellar's test of an inexact round. On a degenerate problem the gradient
    /// is small long before the factor has settled, and such rounds drive the penalty up for nothing.
    fn has_settled(&self, fall: f64, dual_step: f64) -> bool {
        let rise = 0.5 * dual_step * dual_step / self.penalty;
        fall <= (SETTLED * rise).max(self.negligible_fall)
    }

    fn ending(&self, value: f64, gradient_norm: f64, is_solved: bool) -> Ending {
        let gradient = if value.is_nan() { value } else { gradient_norm / (2.0 * self.length) };
        Ending { gradient, is_solved }
    }

    pub(super) fn by_lbfgs(
        &self,
        lagrangian: &mut Lagrangian<'_>,
        lbfgs: Lbfgs,
        monitor: &mut Monitor,
    ) -> Ending {
        let (mut entries, dual_step) = (lagrangian.entries.to_vec(), Cell::new(0.0));
        let mut values = Vec::new();
        let minimum = lbfgs.max_steps(self.most_steps).gradient_tolerance(0.0).minimize_scaled(
            &mut entries,
            self.units,
            |entries, gradient| {
                let value = lagrangian.evaluate(entries, gradient);
                dual_step.set(lagrangian.dual_step);
                value
            },
            |state| {
                values.push(state.value);
                let recent_fall = values[values.len() / 2] - state.value;
                let is_solved = state.steps >= FEWEST_STEPS
                    && self.has_settled(recent_fall, dual_step.get())
                    && state.gradient_norm <= self.wanted(dual_step.get());
                let is_done = is_solved || state.value < RUNAWAY || monitor.limit().is_some();
                monitor.count(usize::from(!is_done));
                is_done
            },
        );
        lagrangian.complete_duals();
        let is_solved =
            matches!(minimum.termination, Termination::Stopped | Termination::Stationary);
        self.ending(minimum.value, minimum.gradient_norm, is_solved)
    }

    pub(super) fn by_trust_region(
        &self,
        lagrangian: &mut Lagrangian<'_>,
        monitor: &mut Monitor,
    ) -> Ending {
        let scaled = lagrangian.entries.iter().zip(self.units).map(|(entry, unit)| entry / unit);
        let length = scaled.map(|entry| entry * entry).sum::<f64>().sqrt();
        let mut region = TrustRegion::new(LARGEST_REGION * length);
        let mut newton = Newton::new(lagrangian, self.units);
        let solver = ConjugateGradients::new().tolerance(FORCING).max_steps(self.most_steps);
        let (mut products, mut refused, mut fall) = (0, 0, f64::INFINITY);
        loop {
            let (gradient, dual_step) = (newton.gradient_norm(), newton.lagrangian.dual_step);
            let is_solved = refused == 0
                && gradient <= self.wanted(dual_step)
                && self.has_settled(fall, dual_step);
            let is_spent = products >= self.most_steps || refused >= MOST_REFUSED;
            if is_solved || is_spent || newton.value < RUNAWAY || monitor.limit().is_some() {
                return self.ending(newton.value, gradient, is_solved);
            }
            let step = region.step(&mut newton, solver, monitor);
            fall = step.fall;
            products += step.products.max(1);
            refused = if step.fall > 0.0 { 0 } else { refused + 1 };
        }
    }
}
