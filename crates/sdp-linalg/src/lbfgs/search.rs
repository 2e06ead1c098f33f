//! The line search, and the vectors that it works on.

use super::curvature::Curvature;
use super::{Function, Lbfgs};
use crate::vector;

/// The two constants of Wolfe's conditions, at the values usual for a quasi-Newton method.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const SUFFICIENT_CURVATURE: f64 = 0.9;
const MAX_TRIALS: usize = 40;

pub(super) struct Search<'a, 'f> {
    settings: &'a Lbfgs,
    function: Function<'f>,
    pub(super) evaluations: usize,
    pub(super) gradient: Vec<f64>,
    pub(super) direction: Vec<f64>,
    origin: Vec<f64>,
    /// The gradient where the search starts, without the entries that push against a bound.
    pub(super) origin_gradient: Vec<f64>,
}

impl<'a, 'f> Search<'a, 'f> {
    pub(super) fn new(settings: &'a Lbfgs, function: Function<'f>, len: usize) -> Self {
        Self {
            settings,
            function,
            evaluations: 0,
            gradient: vec![0.0; len],
            direction: vec![0.0; len],
            origin: vec![0.0; len],
            origin_gradient: vec![0.0; len],
        }
    }

    pub(super) fn evaluate(&mut self, x: &[f64]) -> f64 {
        self.evaluations += 1;
        (self.function)(x, &mut self.gradient)
    }

    fn evaluate_at(&mut self, x: &mut [f64], length: f64) -> f64 {
        vector::vectorised(
            #[inline(always)]
            || {
                for ((x, origin), direction) in x.iter_mut().zip(&self.origin).zip(&self.direction)
                {
                    *x = origin + length * direction;
                }
            },
        );
        self.settings.project(x);
        self.evaluate(x)
    }

    /// Moves `x` to a point that meets the weak Wolfe conditions and returns its value, or leaves
    /// `x` in place if no step lowers the value.
    pub(super) fn along_direction(
        &mut self,
        x: &mut [f64],
        start: f64,
        mut length: f64,
    ) -> Option<f64> {
        let slope = vector::dot(&self.origin_gradient, &self.direction);
        if slope >= 0.0 || !slope.is_finite() {
            return None;
        }
        self.origin.copy_from_slice(x);
        let (mut short, mut long) = (0.0, f64::INFINITY);
        for _ in 0..MAX_TRIALS {
            let value = self.evaluate_at(x, length);
            let (predicted, flattened) = self.judge_step(x, length, slope);
            if value <= start + SUFFICIENT_DECREASE * predicted.min(0.0) && value.is_finite() {
                if flattened {
                    return Some(value);
                }
                short = length;
                length = if long.is_finite() { 0.5 * (short + long) } else { 4.0 * length };
            } else if short > 0.0 {
                long = length;
                length = 0.5 * (short + long);
            } else {
                long = length;
                let parabola = -0.5 * slope * length / (value - start - slope * length);
                length *= if parabola.is_finite() { parabola.clamp(0.1, 0.5) } else { 0.1 };
            }
            if short == 0.0 && -slope * length <= 1e-17 * start.abs() {
                break;
            }
        }
        let value = self.evaluate_at(x, short);
        (short > 0.0).then_some(value)
    }

    /// The change that the gradient predicted, and whether the slope has flattened enough.
    fn judge_step(&self, x: &[f64], length: f64, slope: f64) -> (f64, bool) {
        let along = |gradient| vector::dot(gradient, x) - vector::dot(gradient, &self.origin);
        if self.settings.is_bounded() {
            let predicted = along(&self.origin_gradient);
            let bent = predicted > 0.999 * length * slope;
            (predicted, bent || along(&self.gradient) >= SUFFICIENT_CURVATURE * predicted)
        } else {
            (
                length * slope,
                vector::dot(&self.gradient, &self.direction) >= SUFFICIENT_CURVATURE * slope,
            )
        }
    }

    /// Turns the origin and its gradient into the step and the gradient's change, and stores them.
    pub(super) fn remember_step(&mut self, x: &[f64], curvature: &mut Curvature) {
        let bounded = self.settings.is_bounded();
        let steps = self.origin.iter_mut().zip(x);
        let changes = self.origin_gradient.iter_mut().zip(&self.gradient);
        vector::vectorised(
            #[inline(always)]
            || {
                for ((step, x), (change, slope)) in steps.zip(changes) {
                    *step = x - *step;
                    *change = if bounded && *step == 0.0 { 0.0 } else { slope - *change };
                }
            },
        );
        curvature.push(&mut self.origin, &mut self.origin_gradient);
    }
}
