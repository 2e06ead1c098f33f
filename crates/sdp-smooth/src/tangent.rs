//! The linear model of a smooth function at one point, and its gradient's smallest eigenvalue.

use faer::Mat;
use sdp_linalg::certificate::{least_eigenvalue, margin, proves_semidefinite, ritz_error};
use sdp_linalg::{End, Factor, FactorRef, Lanczos, Operator, Threads, dense, operator, vector};

use sdp_core::Status;
use sdp_core::algorithm::Monitor;
use sdp_core::smooth::{Objective, Trace};

/// Up to this side the gradient is formed for the sake of a proof.
const LARGEST_FORMED: usize = 1000;
/// Lanczos steps for a direction, and for a measurement with and without time to spare.
const DIRECTION_STEPS: usize = 300;
const CAREFUL_STEPS: usize = 3000;
const HURRIED_STEPS: usize = 20;

/// `∇f − shift·I` at the point where the objective stands.
pub fn gradient_operator(objective: &dyn Objective, shift: f64) -> impl Operator + '_ {
    operator(objective.side(), move |input, out| {
        objective.gradient_times(FactorRef::column(input), out);
        vector::add_scaled(out, -shift, input);
    })
}

/// The status to stop with, if the caller is waiting for it.
pub(crate) fn urgent_limit(monitor: &Monitor) -> Option<Status> {
    monitor.limit().filter(|limit| matches!(limit, Status::Interrupted | Status::TimeLimit))
}

/// The operator, until an urgent limit makes it give NaN, which ends a Lanczos run.
fn interruptible<'a>(
    inner: impl Operator + 'a,
    monitor: Option<&'a Monitor>,
) -> impl Operator + 'a {
    operator(inner.side(), move |input, out| match monitor.and_then(urgent_limit) {
        Some(_) => out.fill(f64::NAN),
        None => inner.apply(input, out),
    })
}

/// What one evaluation shows. `S` is the gradient less `shift·I`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tangent {
    pub(crate) value: f64,
    /// `∇f•X / Tr X` under a fixed trace, which estimates its multiplier; else zero.
    pub(crate) shift: f64,
    /// `S•X`.
    pub(crate) slope: f64,
    /// `‖SV‖·‖V‖`, which is zero where `V` is stationary.
    pub(crate) stationarity: f64,
    /// The trace that multiplies the deficit.
    pub(crate) trace: f64,
}

/// The smallest eigenvalue of `S`.
#[derive(Clone, Debug)]
pub(crate) struct Lowest {
    /// `max(0, −λmin)`: an estimate, or from [`Tangent::confirm`] an upper bound.
    pub(crate) deficit: f64,
    pub(crate) vector: Vec<f64>,
    pub(crate) proved: bool,
}

impl Tangent {
    /// Moves the objective to `factor`.
    pub(crate) fn at(objective: &mut dyn Objective, factor: &Factor) -> Self {
        let entries = factor.as_slice();
        let mut image = vec![0.0; entries.len()];
        let value = objective.evaluate_with_gradient(factor.view(), &mut image);
        let own = factor.view().trace();
        let (shift, trace) = match objective.trace() {
            Trace::Fixed(trace) => (vector::dot(&image, entries) / own, trace),
            Trace::Bounded(bound) if bound.is_finite() => (0.0, bound.max(own)),
            _ => (0.0, own),
        };
        vector::add_scaled(&mut image, -shift, entries);
        let (slope, stationarity) =
            (vector::dot(&image, entries), vector::norm(&image) * own.sqrt());
        Self { value, shift, slope, stationarity, trace }
    }

    /// The gap of Lemma 1, taken so that its two terms cannot cancel.
    pub(crate) fn gap(&self, deficit: f64) -> f64 {
        let correction = self.trace * deficit;
        vector::max_abs(&[correction + self.slope, correction, self.slope])
    }

    /// A direction good enough to step along: its residual is small beside its eigenvalue. It
    /// is useless if `monitor` has reached an [urgent limit](urgent_limit) afterwards.
    pub(crate) fn explore(
        &self,
        objective: &dyn Objective,
        precision: f64,
        seed: u64,
        monitor: &Monitor,
    ) -> Lowest {
        let lanczos = Lanczos::new().seed(seed).max_steps(DIRECTION_STEPS).tolerance(precision);
        let operator = interruptible(gradient_operator(objective, self.shift), Some(monitor));
        let pair = lanczos.relative_tolerance(0.05).eigenpair(&operator, End::Smallest);
        Lowest { deficit: shortfall(pair.value), vector: pair.vector, proved: false }
    }

    /// An upper bound on the deficit, within about `precision` of it unless `monitor` cuts the run
    /// short. With no monitor the run is brief, and the bound loose.
    pub(crate) fn confirm(
        &self,
        objective: &dyn Objective,
        precision: f64,
        monitor: Option<&Monitor>,
        seed: u64,
        threads: Threads,
    ) -> Lowest {
        let side = objective.side();
        let steps = if monitor.is_some() { CAREFUL_STEPS } else { HURRIED_STEPS };
        let lanczos = Lanczos::new().seed(!seed).max_steps(steps).tolerance(precision);
        let operator = interruptible(gradient_operator(objective, self.shift), monitor);
        let pair = lanczos.relative_tolerance(1e-3).eigenpair(&operator, End::Smallest);
        if side > LARGEST_FORMED || pair.value.is_nan() {
            let least = pair.value - ritz_error(&pair, side) - margin(0) * self.shift.abs();
            return Lowest { deficit: shortfall(least), vector: pair.vector, proved: false };
        }
        // The gradient's own size decides the rounding, however much of it the shift cancels.
        let rounding = margin(side) * (pair.norm + self.shift.abs());
        let deficit = shortfall(pair.value - pair.residual - 3.0 * rounding);
        let matrix = formed(objective, -self.shift);
        if proves_semidefinite(matrix.clone().as_mut(), deficit - rounding, threads) {
            return Lowest { deficit, vector: pair.vector, proved: true };
        }
        // Lanczos missed the end of the spectrum, so its vector is no use either.
        let deficit = shortfall(least_eigenvalue(matrix.as_ref(), threads) - rounding);
        let eigen = dense::eigen(matrix.as_ref(), threads);
        let vector = eigen.map_or(pair.vector, |eigen| eigen.vectors.col_as_slice(0).to_vec());
        Lowest { deficit, vector, proved: deficit.is_finite() }
    }
}

fn shortfall(eigenvalue: f64) -> f64 {
    if eigenvalue.is_nan() { f64::INFINITY } else { (-eigenvalue).max(0.0) }
}

/// `∇f + shift·I` in full.
fn formed(objective: &dyn Objective, shift: f64) -> Mat<f64> {
    let side = objective.side();
    let mut matrix = Mat::zeros(side, side);
    for first in (0..side).step_by(64) {
        let indices: Vec<usize> = (first..side.min(first + 64)).collect();
        let columns = gradient_columns(objective, &indices);
        matrix.subcols_mut(first, indices.len()).copy_from(columns.as_mat());
    }
    (0..side).for_each(|i| matrix[(i, i)] += shift);
    matrix
}

fn gradient_columns(objective: &dyn Objective, indices: &[usize]) -> Factor {
    let (side, count) = (objective.side(), indices.len());
    let units = Factor::from_fn(side, count, |i, j| f64::from(i == indices[j]));
    let mut columns = Factor::zeros(side, count);
    objective.gradient_times(units.view(), columns.as_mut_slice());
    columns
}

/// The largest entry in a few columns of the gradient or, if they are zero, in a random average of
/// all. It is zero if one is not finite. Falling short of the largest of all only tightens the measures.
pub(crate) fn largest_entry(objective: &dyn Objective) -> f64 {
    let (side, count) = (objective.side(), objective.side().min(8));
    let indices: Vec<usize> = (0..count).map(|j| j * side / count).collect();
    let mut largest = vector::max_abs(gradient_columns(objective, &indices).as_slice());
    if largest == 0.0 {
        let (mut weights, mut average) = (Factor::seeded(side, 1, 0), vec![0.0; side]);
        let total: f64 = weights.as_slice().iter().map(|weight| weight.abs()).sum();
        vector::scale(weights.as_mut_slice(), total.recip());
        objective.gradient_times(weights.view(), &mut average);
        largest = vector::max_abs(&average);
    }
    if largest.is_finite() { largest } else { 0.0 }
}
