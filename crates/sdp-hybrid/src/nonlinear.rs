//! The nonlinear update: L-BFGS on `f(VVᵀ)` as a function of `V`.

use std::cell::Cell;

use sdp_core::smooth::{Objective, Trace};
use sdp_linalg::{Factor, Lbfgs, Threads, vector};
use sdp_smooth::Goal;

/// However loose the goal, the gradient is cut to this share.
const LEAST_GAIN: f64 = 0.3;
/// A column with less than this share of the largest eigenvalue is tried for removal.
const MINOR: f64 = 1e-3;

/// Moves `factor` and the free variables towards a local minimum, in at most `steps` steps.
pub(crate) fn update(
    objective: &mut dyn Objective,
    factor: &mut Factor,
    steps: usize,
    goal: Goal<'_>,
) {
    align(factor, goal.settings.threads);
    let mut function = Function { objective, factor };
    let (mut variables, units) = (function.variables(), function.units());
    let (error, mut first) = (Cell::new(0.0), None);
    let minimum = Lbfgs::new().max_steps(steps).gradient_tolerance(0.0).minimize_scaled(
        &mut variables,
        &units,
        |variables, gradient| {
            let (value, stationarity) = function.evaluate(variables, gradient);
            error.set(stationarity);
            value
        },
        |state| {
            let first = *first.get_or_insert(state.gradient_norm);
            let done = error.get() <= goal.accuracy && state.gradient_norm <= LEAST_GAIN * first;
            done || goal.monitor.limit().is_some()
        },
    );
    function.place(&variables);
    drop_spent_columns(objective, factor, minimum.value, goal.settings.threads);
}

/// Turns the columns into eigenvectors of `X`, longest first, and returns the eigenvalues.
fn align(factor: &mut Factor, threads: Threads) -> Vec<f64> {
    match factor.view().principal_axes(1e-15, threads) {
        Some((axes, eigenvalues)) if axes.rank() > 0 => {
            *factor = axes;
            eigenvalues
        }
        _ => Vec::new(),
    }
}

/// Drops short columns while that costs nothing. L-BFGS alone would only shrink them slowly.
fn drop_spent_columns(
    objective: &mut dyn Objective,
    factor: &mut Factor,
    mut value: f64,
    threads: Threads,
) {
    let eigenvalues = align(factor, threads);
    for rank in
        (1..eigenvalues.len()).rev().take_while(|&j| eigenvalues[j] < MINOR * eigenvalues[0])
    {
        let mut shorter = factor.with_rank(rank);
        keep_trace(&mut shorter, objective.trace());
        let lower = objective.evaluate(shorter.view());
        if lower.is_nan() || lower > value {
            break;
        }
        (*factor, value) = (shorter, lower);
    }
}

/// Scales `factor` to a fixed trace, and returns the number that it was multiplied by.
fn keep_trace(factor: &mut Factor, trace: Trace) -> Option<f64> {
    let Trace::Fixed(trace) = trace else { return None };
    let stretch = (trace / factor.view().trace()).sqrt();
    vector::scale(factor.as_mut_slice(), stretch);
    Some(stretch)
}

/// The objective as a function of one vector: `V`, and then the free variables.
struct Function<'a> {
    objective: &'a mut dyn Objective,
    factor: &'a mut Factor,
}

impl Function<'_> {
    fn variables(&mut self) -> Vec<f64> {
        [self.factor.as_slice(), self.objective.free_variables()].concat()
    }

    /// The units in which each variable has a curvature of about one.
    fn units(&mut self) -> Vec<f64> {
        let count = self.factor.as_slice().len() + self.objective.free_variables().len();
        let mut curvatures = vec![1.0; count];
        self.objective.curvature(self.factor.view(), &mut curvatures);
        let unit = |c: f64| if c > 0.0 && c.is_finite() { c.sqrt().recip() } else { 1.0 };
        curvatures.into_iter().map(unit).collect()
    }

    /// Sets the factor and the free variables; see [`keep_trace`] for what it returns.
    fn place(&mut self, variables: &[f64]) -> Option<f64> {
        let trace = self.objective.trace();
        let (entries, free) = variables.split_at(self.factor.as_slice().len());
        self.factor.as_mut_slice().copy_from_slice(entries);
        self.objective.free_variables().copy_from_slice(free);
        keep_trace(self.factor, trace)
    }

    /// The value, and about what the gradient in these variables adds to the duality gap.
    fn evaluate(&mut self, variables: &[f64], gradient: &mut [f64]) -> (f64, f64) {
        let stretch = self.place(variables);
        let (entries, trace) = (self.factor.as_slice(), self.factor.view().trace());
        let (image, free) = gradient.split_at_mut(entries.len());
        let value = self.objective.evaluate_with_gradient(self.factor.view(), image);
        self.objective.free_gradient(free);
        if stretch.is_some() {
            vector::add_scaled(image, -vector::dot(image, entries) / trace, entries);
        }
        let free_gap = self.objective.free_gap().unwrap_or(vector::norm(free));
        let stationarity = vector::norm(image) * trace.sqrt() + free_gap;
        vector::scale(image, 2.0 * stretch.unwrap_or(1.0));
        (value, stationarity)
    }
}

#[cfg(test)]
mod tests {
    use sdp_linalg::FactorRef;

    use super::*;

    /// `Σ (Xᵢᵢ − i·b)²` with one free variable `b`.
    struct Ramp {
        trace: Trace,
        free: [f64; 1],
        residuals: [f64; 3],
    }

    impl Objective for Ramp {
        fn side(&self) -> usize {
            3
        }
        fn evaluate(&mut self, v: FactorRef<'_>) -> f64 {
            let residual = |i: usize| vector::dot(v.row(i), v.row(i)) - i as f64 * self.free[0];
            self.residuals = [0, 1, 2].map(residual);
            vector::dot(&self.residuals, &self.residuals)
        }
        fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
            for (k, x) in block.as_slice().iter().enumerate() {
                out[k] = 2.0 * self.residuals[k / block.rank()] * x;
            }
        }
        fn trace(&self) -> Trace {
            self.trace
        }
        fn free_variables(&mut self) -> &mut [f64] {
            &mut self.free
        }
        fn free_gradient(&self, out: &mut [f64]) {
            out[0] = -2.0 * vector::dot(&self.residuals, &[0.0, 1.0, 2.0]);
        }
    }

    #[test]
    fn the_gradient_matches_finite_differences() {
        for trace in [Trace::Unknown, Trace::Fixed(2.0)] {
            let objective = &mut Ramp { trace, free: [0.7], residuals: [0.0; 3] };
            let mut function = Function { objective, factor: &mut Factor::seeded(3, 2, 5) };
            let (variables, mut gradient) = (function.variables(), [0.0; 7]);
            function.evaluate(&variables, &mut gradient);
            for (k, slope) in gradient.into_iter().enumerate() {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut moved = variables.clone();
                    moved[k] += step;
                    function.evaluate(&moved, &mut [0.0; 7]).0
                });
                assert!(((ahead - behind) / 2e-6 - slope).abs() < 1e-6, "{trace:?}, entry {k}");
            }
        }
    }
}
