//! Limited-memory BFGS, with optional bounds on the variables.

mod curvature;
#[cfg(feature = "lbfgsb")]
mod reference;
mod search;

use crate::vector;
use curvature::Curvature;
use search::Search;

/// Steps in a row that must gain too little before the run ends.
const PATIENCE: usize = 3;

/// Which implementation takes the steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// This crate's own.
    #[default]
    Native,
    /// L-BFGS-B in C, from the `lbfgsb` feature, which needs a C compiler and libclang to build.
    /// Threads take turns to use it, so the function being minimised must not use it too.
    #[cfg(feature = "lbfgsb")]
    Lbfgsb,
}

/// Why a minimisation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// The projected gradient met its tolerance.
    Stationary,
    /// The value stopped falling.
    NoProgress,
    /// The steps ran out.
    StepLimit,
    /// The caller's test asked to stop.
    Stopped,
}

/// Where a minimisation stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// The function's value.
    pub value: f64,
    /// The 2-norm of the gradient, without the entries that push against a bound.
    pub gradient_norm: f64,
    /// Steps taken.
    pub steps: usize,
    /// Calls of the function.
    pub evaluations: usize,
    /// Why it ended.
    pub termination: Termination,
}

/// Settings for L-BFGS.
///
/// With bounds, variables held at a bound leave the quasi-Newton model and the search follows the
/// projected path.
///
/// ```
/// let mut x = [3.0, 3.0];
/// sdp_linalg::Lbfgs::new().bounds(0.0, f64::INFINITY).minimize(&mut x, |x, gradient| {
///     gradient.copy_from_slice(&[2.0 * (x[0] - 1.0), 2.0 * (x[1] + 1.0)]);
///     (x[0] - 1.0).powi(2) + (x[1] + 1.0).powi(2)
/// });
/// assert!((x[0] - 1.0).abs() < 1e-8 && x[1] == 0.0);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Lbfgs {
    memory: usize,
    max_steps: usize,
    gradient_tolerance: f64,
    value_tolerance: f64,
    lower: f64,
    upper: f64,
    backend: Backend,
}

impl Default for Lbfgs {
    fn default() -> Self {
        Self::new()
    }
}

impl Lbfgs {
    /// A memory of 6, up to 1,000 steps, a gradient norm of 1e-8, and no bounds.
    pub fn new() -> Self {
        Self {
            memory: 6,
            max_steps: 1000,
            gradient_tolerance: 1e-8,
            value_tolerance: 0.0,
            lower: f64::NEG_INFINITY,
            upper: f64::INFINITY,
            backend: Backend::Native,
        }
    }

    /// Remembers this many steps, at two vectors each.
    pub fn memory(self, memory: usize) -> Self {
        Self { memory, ..self }
    }

    /// Stops after this many steps.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Stops once the projected gradient's 2-norm is at most this.
    pub fn gradient_tolerance(self, gradient_tolerance: f64) -> Self {
        Self { gradient_tolerance, ..self }
    }

    /// Stops once three steps in a row each lower the value by at most this share of its size.
    pub fn value_tolerance(self, value_tolerance: f64) -> Self {
        Self { value_tolerance, ..self }
    }

    /// Keeps every variable within `lower..=upper`; either may be infinite.
    pub fn bounds(self, lower: f64, upper: f64) -> Self {
        Self { lower, upper, ..self }
    }

    /// Chooses the implementation.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Moves `x` to a local minimum of `function(x, gradient)`, which returns the value and writes
    /// the gradient. Its last call is always at the final `x`.
    pub fn minimize(
        &self,
        x: &mut [f64],
        mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    ) -> Minimum {
        self.run(x, &mut function, &mut |_| false)
    }

    /// Like [`minimize`](Self::minimize), but asks `stop` before each step.
    pub fn minimize_until(
        &self,
        x: &mut [f64],
        mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
        mut stop: impl FnMut(&Minimum) -> bool,
    ) -> Minimum {
        self.run(x, &mut function, &mut stop)
    }

    /// Like [`minimize_until`](Self::minimize_until), but searches in the variables `x[i] / units[i]`.
    ///
    /// A unit should be about one over the root of its variable's curvature. The units repeat along
    /// `x`, so one for each column serves a [`Factor`](crate::Factor). `function` sees the true
    /// variables, while [`Minimum::gradient_norm`] and its tolerance refer to the scaled ones.
    /// Bounds must be zero or infinite.
    pub fn minimize_scaled(
        &self,
        x: &mut [f64],
        units: &[f64],
        mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
        mut stop: impl FnMut(&Minimum) -> bool,
    ) -> Minimum {
        assert!([self.lower, self.upper].iter().all(|&bound| bound == 0.0 || bound.is_infinite()));
        if x.is_empty() {
            return self.run(x, &mut function, &mut stop);
        }
        let mut scaled: Vec<f64> = x.iter().zip(units.iter().cycle()).map(|(x, u)| x / u).collect();
        let mut true_gradient = vec![0.0; x.len()];
        let mut scaled_function = |scaled: &[f64], gradient: &mut [f64]| {
            vector::scale_cyclically(x, units, scaled);
            let value = function(x, &mut true_gradient);
            vector::scale_cyclically(gradient, units, &true_gradient);
            value
        };
        self.run(&mut scaled, &mut scaled_function, &mut stop)
    }

    fn run(
        &self,
        x: &mut [f64],
        function: Function<'_>,
        stop: &mut dyn FnMut(&Minimum) -> bool,
    ) -> Minimum {
        let len = x.len();
        self.project(x);
        match self.backend {
            Backend::Native => {}
            #[cfg(feature = "lbfgsb")]
            Backend::Lbfgsb => return reference::minimize(self, x, function, stop),
        }
        let mut search = Search::new(self, function, len);
        let mut value = search.evaluate(x);
        let mut curvature = Curvature::new(self.memory);
        let (mut steps, mut idle) = (0, 0);
        loop {
            search.origin_gradient.copy_from_slice(&search.gradient);
            self.clear_held(x, &search.gradient, &mut search.origin_gradient);
            let gradient_norm = vector::norm(&search.origin_gradient);
            let (evaluations, termination) = (search.evaluations, Termination::Stopped);
            let state = Minimum { value, gradient_norm, steps, evaluations, termination };
            if let Some(termination) =
                self.ending(&state, idle).or_else(|| stop(&state).then_some(termination))
            {
                return Minimum { termination, ..state };
            }

            curvature.direction(&search.origin_gradient, &mut search.direction);
            self.clear_held(x, &search.gradient, &mut search.direction);
            let first_length =
                if curvature.is_empty() { first_step(x) / gradient_norm } else { 1.0 };
            steps += 1;
            let Some(lower) = search.along_direction(x, value, first_length) else {
                idle = if curvature.is_empty() { PATIENCE } else { idle + 1 };
                curvature.clear();
                continue;
            };
            idle = if value - lower <= self.value_tolerance * value.abs() { idle + 1 } else { 0 };
            value = lower;
            search.remember_step(x, &mut curvature);
        }
    }

    fn ending(&self, state: &Minimum, idle: usize) -> Option<Termination> {
        if state.gradient_norm <= self.gradient_tolerance {
            Some(Termination::Stationary)
        } else if idle >= PATIENCE || !(state.value + state.gradient_norm).is_finite() {
            Some(Termination::NoProgress)
        } else {
            (state.steps >= self.max_steps).then_some(Termination::StepLimit)
        }
    }

    fn is_bounded(&self) -> bool {
        self.lower.is_finite() || self.upper.is_finite()
    }

    fn project(&self, x: &mut [f64]) {
        if self.is_bounded() {
            x.iter_mut().for_each(|x| *x = x.max(self.lower).min(self.upper));
        }
    }

    /// Zeroes `target` at the variables that the gradient presses against a bound.
    fn clear_held(&self, x: &[f64], gradient: &[f64], target: &mut [f64]) {
        if self.is_bounded() {
            for ((target, &x), &slope) in target.iter_mut().zip(x).zip(gradient) {
                let held = (x <= self.lower) & (slope > 0.0) | (x >= self.upper) & (slope < 0.0);
                *target = if held { 0.0 } else { *target };
            }
        }
    }
}

/// With no curvature known, the first trial moves a small share of the point's own length.
fn first_step(x: &[f64]) -> f64 {
    let length = vector::norm(x);
    if length > 0.0 { 0.1 * length } else { 1.0 }
}

type Function<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> f64;
