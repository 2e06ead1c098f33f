//! The length of one Bregman projection.
//!
//! Adding `t·A` to `X⁻¹` takes `A•X` to `Σ μ/(1 + tμ)` over the eigenvalues `μ` of `XA`. That falls
//! as `t` rises, throughout the interval around zero on which `X` stays definite.

use argmin::core::{CostFunction, IterState, Solver, State};
use argmin::solver::brent::BrentRoot;
use faer::Mat;
use sdp_linalg::update::Batch;
use sdp_linalg::{Threads, dense, vector};

/// Eigenvalues this small beside the largest are rounding, and even their sign means nothing.
const NEGLIGIBLE: f64 = 1e-14;
const MOST_ROOT_STEPS: usize = 200;

/// Appends the eigenvalues of `XA` for `A = Σ weights[k]·vvᵀ` over the batch's vectors from `first`.
pub(crate) fn add_spectrum(batch: &Batch, first: usize, weights: &[f64], spectrum: &mut Vec<f64>) {
    let gram = |i, j| batch.product(first + i, first + j);
    match *weights {
        [weight] => spectrum.push(weight * gram(0, 0)),
        [a, b] => {
            let half_trace = 0.5 * (a * gram(0, 0) + b * gram(1, 1));
            let determinant = a * b * (gram(0, 0) * gram(1, 1) - gram(0, 1).powi(2)).max(0.0);
            let radius = (half_trace.powi(2) - determinant).max(0.0).sqrt();
            let larger = half_trace + radius.copysign(half_trace);
            if larger != 0.0 {
                spectrum.extend([larger, determinant / larger]);
            }
        }
        _ => {
            let rank = weights.len();
            let roots: Vec<f64> = weights.iter().map(|weight| weight.abs().sqrt()).collect();
            let scaled = Mat::from_fn(rank, rank, |i, j| roots[i] * roots[j] * gram(i, j));
            let values = signed_eigenvalues(&scaled, weights).unwrap_or_default();
            let floor = NEGLIGIBLE * vector::max_abs(&values);
            spectrum.extend(values.into_iter().filter(|value| value.abs() > floor));
        }
    }
}

/// The eigenvalues of a PSD matrix times the diagonal of the signs of `weights`.
fn signed_eigenvalues(gram: &Mat<f64>, weights: &[f64]) -> Option<Vec<f64>> {
    let sign = weights[0].signum();
    if weights.iter().all(|weight| weight.signum() == sign) {
        let values = dense::eigenvalues(gram.as_ref(), Threads::ONE)?;
        return Some(values.into_iter().map(|value| sign * value).collect());
    }
    let root = dense::eigen(gram.as_ref(), Threads::ONE)?.positive_factor();
    let signed =
        Mat::from_fn(root.rows(), root.rank(), |i, j| weights[i].signum() * root.row(i)[j]);
    let similar = dense::product(root.as_mat().transpose(), signed.as_ref(), Threads::ONE);
    dense::eigenvalues(similar.as_ref(), Threads::ONE)
}

/// The `t` at which `Σ μ/(1 + tμ)` equals `target`. It is infinite if the sum only tends that way.
pub(crate) fn length(spectrum: &[f64], target: f64) -> f64 {
    let excess = spectrum.iter().sum::<f64>() - target;
    if excess == 0.0 {
        return 0.0;
    }
    // Seen from this side, the root is positive.
    let side = excess.signum();
    let least = spectrum.iter().map(|value| side * value).fold(0.0, f64::min);
    if least == 0.0 && (side * target <= 0.0 || spectrum.is_empty()) {
        return side * f64::INFINITY;
    }
    match *spectrum {
        [value] => excess / (target * value),
        [a, b] => {
            let (product, sum) = (a * b, a + b);
            let linear = target * sum - 2.0 * product;
            let radius = (target * (a - b)).hypot(2.0 * product);
            if linear >= 0.0 {
                2.0 * excess / (linear + radius)
            } else {
                (radius - linear) / (2.0 * target * product)
            }
        }
        _ => {
            // Every term falls, so the root comes before one term alone has lost the whole excess.
            let beyond = if least < 0.0 {
                excess / (least * (least - excess.abs()))
            } else {
                spectrum.len() as f64 / target
            };
            bracketed_root(Excess { spectrum, target }, beyond).unwrap_or(beyond)
        }
    }
}

struct Excess<'a> {
    spectrum: &'a [f64],
    target: f64,
}

impl CostFunction for Excess<'_> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, t: &f64) -> Result<f64, argmin::core::Error> {
        Ok(self.spectrum.iter().map(|value| value / (1.0 + t * value)).sum::<f64>() - self.target)
    }
}

/// The root between zero and `beyond`, or `None` if rounding puts it at `beyond` itself.
///
/// The solver is stepped by hand, as an `Executor` costs several times what the root does.
fn bracketed_root(excess: Excess<'_>, beyond: f64) -> Option<f64> {
    let largest = excess.spectrum.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    let mut solver = BrentRoot::new(0.0, beyond, f64::EPSILON / largest);
    let mut problem = argmin::core::Problem::new(excess);
    let mut state = solver.init(&mut problem, IterState::new()).ok()?.0;
    for _ in 0..MOST_ROOT_STEPS {
        state = solver.next_iter(&mut problem, state).ok()?.0;
        if state.terminated() {
            break;
        }
    }
    state.param
}

#[cfg(test)]
mod tests {
    use sdp_linalg::random;

    use super::length;

    #[test]
    fn a_planted_step_is_found_at_every_rank() {
        let mut rng = random::seeded(1);
        for case in 0..3000 {
            let mut spectrum = random::normals(1 + case % 7, &mut rng);
            if case % 3 == 0 {
                spectrum.iter_mut().for_each(|value| *value = (3.0 * *value).exp());
            }
            let mut planted = random::normal(&mut rng).powi(3);
            while spectrum.iter().any(|value| 1.0 + planted * value < 1e-3) {
                planted *= 0.7;
            }
            let terms = |t: f64| spectrum.iter().map(move |value| value / (1.0 + t * value));
            let target: f64 = terms(planted).sum();
            let found = length(&spectrum, target);
            assert!(spectrum.iter().all(|value| 1.0 + found * value > 0.0));
            let size: f64 = terms(planted).map(f64::abs).sum();
            assert!((terms(found).sum::<f64>() - target).abs() < 1e-12 * size, "{spectrum:?}");
        }
    }

    #[test]
    fn a_target_out_of_reach_gives_an_endless_step() {
        assert_eq!(length(&[1.0, 2.0, 3.0], 0.0), f64::INFINITY);
        assert_eq!(length(&[-1.0, -2.0], 1.0), f64::NEG_INFINITY);
        assert_eq!(length(&[], 1.0), f64::NEG_INFINITY);
    }
}
