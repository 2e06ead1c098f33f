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
    let mut function = Scaled::new(objective, factor);
    let mut variables = function.variables();
    let (error, mut first) = (Cell::new(0.0), None);
    let minimum = Lbfgs::new().max_steps(steps).gradient_tolerance(0.0).minimize_until(
        &mut variables,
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

/// The objective in the variables of L-BFGS: `V` and the free variables, each in units that make
/// its curvature about one.
struct Scaled<'a> {
    objective: &'a mut dyn Objective,
    factor: &'a mut Factor,
    units: Vec<f64>,
}

impl<'a> Scaled<'a> {
    fn new(objective: &'a mut dyn Objective, factor: &'a mut Factor) -> Self {
        let mut units = vec![1.0; factor.as_slice().len() + objective.free_variables().len()];
        objective.curvature(factor.view(), &mut units);
        for unit in &mut units {
            *unit = if *unit > 0.0 && unit.is_finite() { unit.sqrt().recip() } else { 1.0 };
        }
        Self { objective, factor, units }
    }

    fn variables(&mut self) -> Vec<f64> {
        let values = self.factor.as_slice().iter().chain(&*self.objective.free_variables());
        values.zip(&self.units).map(|(value, unit)| value / unit).collect()
    }

    /// Sets the factor and the free variables; see [`keep_trace`] for what it returns.
    fn place(&mut self, variables: &[f64]) -> Option<f64> {
        let trace = self.objective.trace();
        let (entries, free) = variables.split_at(self.factor.as_slice().len());
        let (entry_units, free_units) = self.units.split_at(entries.len());
        let fill = |target: &mut [f64], values: &[f64], units: &[f64]| {
            target
                .iter_mut()
                .zip(values)
                .zip(units)
                .for_each(|((t, value), unit)| *t = value * unit);
        };
        fill(self.factor.as_mut_slice(), entries, entry_units);
        fill(self.objective.free_variables(), free, free_units);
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
        gradient.iter_mut().zip(&self.units).for_each(|(slope, unit)| *slope *= unit);
        (value, stationarity)
    }
}
