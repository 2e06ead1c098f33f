//! The smooth loss that one round minimises.

use sdp_core::algorithm::Monitor;
use sdp_linalg::{Factor, Lbfgs, vector};

use super::targets::{Targets, pairs};

const STEPS_A_ROUND: usize = 100;
/// A target's part beyond this is kept out of sums that it would swamp.
const LARGE_TARGET: f64 = 1e3;

/// Sums over the known pairs.
#[derive(Default)]
pub(super) struct Fit {
    /// `Σ |g|`.
    pub(super) objective: f64,
    /// `Σ |g|` with each term capped at the median target, and at least one such target.
    pub(super) size: f64,
    /// The mean of those capped terms.
    pub(super) typical_error: f64,
    /// The gap if the Laplacian of the multipliers were semidefinite.
    pub(super) slack: f64,
    /// The sum of the squared distances.
    pub(super) spread: f64,
}

pub(super) struct Loss<'a> {
    pub(super) targets: &'a Targets,
    /// `λ`, which is zero for an unknown pair.
    pub(super) multipliers: Vec<f64>,
    /// `μ`.
    pub(super) smoothing: f64,
}

impl Loss<'_> {
    /// Takes one round of L-BFGS steps from positions on their principal axes.
    pub(super) fn minimize(&self, positions: &mut Factor, monitor: &mut Monitor) {
        let (side, rank) = (positions.rows(), positions.rank());
        // Axes of very different widths converge together if each is scaled to its own curvature.
        let mut columns = Factor::from_mat(positions.as_mat().transpose());
        let unit = |k: usize| {
            let variance = vector::dot(columns.row(k), columns.row(k)) / side as f64;
            (variance + self.smoothing).sqrt().recip()
        };
        let units: Vec<f64> = (0..rank).flat_map(|k| vec![unit(k); side]).collect();
        let function = |columns: &[f64], gradient: &mut [f64]| self.evaluate(columns, gradient);
        let mut counted = 0;
        let lbfgs = Lbfgs::new().max_steps(STEPS_A_ROUND);
        lbfgs.minimize_scaled(columns.as_mut_slice(), &units, function, |state| {
            monitor.count(state.steps - counted);
            counted = state.steps;
            monitor.limit().is_some()
        });
        *positions = Factor::from_mat(columns.as_mat().transpose());
    }

    /// The maximising `u`, which is zero for an unknown pair.
    #[inline]
    fn tension(&self, multiplier: f64, error: f64) -> f64 {
        if error.is_nan() { 0.0 } else { (multiplier + error / self.smoothing).clamp(-1.0, 1.0) }
    }

    /// The value, up to a constant, and the gradient, for coordinates stored column by column.
    fn evaluate(&self, columns: &[f64], gradient: &mut [f64]) -> f64 {
        let side = self.targets.side;
        let (mut value, mut row, mut terms) = (0.0, Vec::new(), vec![0.0; side]);
        let mut degrees = vec![0.0; side];
        let ones = vec![1.0; side];
        let mut norms = vec![0.0; side];
        columns.chunks(side).for_each(|c| norms.iter_mut().zip(c).for_each(|(n, x)| *n += x * x));
        gradient.fill(0.0);
        for i in 1..side {
            row.clear();
            row.extend(norms[..i].iter().map(|norm| norm + norms[i]));
            columns.chunks(side).for_each(|c| vector::add_scaled(&mut row, -2.0 * c[i], &c[..i]));
            let first = i * (i - 1) / 2;
            let data = self.targets.values[first..].iter().zip(&self.multipliers[first..]);
            for ((entry, term), (&target, &multiplier)) in row.iter_mut().zip(&mut terms).zip(data)
            {
                let tension = self.tension(multiplier, *entry - target);
                let (usual, excess) = (target.min(LARGE_TARGET), (target - LARGE_TARGET).max(0.0));
                *term = tension * (*entry - usual)
                    - (tension + 1.0) * excess
                    - 0.5 * self.smoothing * (tension - multiplier).powi(2);
                *entry = tension;
            }
            value += vector::dot(&terms[..i], &ones[..i]);
            degrees[i] += vector::dot(&row, &ones[..i]);
            vector::add_scaled(&mut degrees[..i], 1.0, &row);
            for (column, slopes) in columns.chunks(side).zip(gradient.chunks_mut(side)) {
                vector::add_scaled(&mut slopes[..i], -2.0 * column[i], &row);
                slopes[i] -= 2.0 * vector::dot(&row, &column[..i]);
            }
        }
        for ((slope, x), degree) in gradient.iter_mut().zip(columns).zip(degrees.iter().cycle()) {
            *slope += 2.0 * degree * x;
        }
        value
    }

    pub(super) fn update_multipliers(&mut self, positions: &Factor) -> Fit {
        let (mut fit, mut work, mut known) = (Fit::default(), 0.0, 0.0);
        for (pair, (i, j)) in pairs(self.targets.side).enumerate() {
            let squares =
                positions.row(i).iter().zip(positions.row(j)).map(|(a, b)| (a - b).powi(2));
            let distance: f64 = squares.sum();
            let error = distance - self.targets.values[pair];
            if !error.is_nan() {
                let tension = self.tension(self.multipliers[pair], error);
                self.multipliers[pair] = tension;
                fit.objective += error.abs();
                fit.size += error.abs().min(1.0);
                fit.slack += error.abs() - tension * error;
                fit.spread += distance;
                work += tension * distance;
                known += 1.0;
            }
        }
        Fit {
            slack: fit.slack + work.abs(),
            size: fit.size.max(1.0),
            typical_error: fit.size / known,
            ..fit
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::testing::assert_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let cell = |i: usize, j: usize| match i + j {
            5 => f64::NAN,
            9 => 1e5,
            sum => 1.0 + (sum % 4) as f64,
        };
        let targets = Targets::new(Mat::from_fn(7, 7, cell).as_ref(), false).unwrap();
        let known = |target: &f64| if target.is_nan() { 0.0 } else { 0.3 };
        let multipliers = targets.values.iter().map(known).collect();
        let loss = Loss { targets: &targets, multipliers, smoothing: 2.0 };
        assert_gradient(Factor::seeded(2, 7, 0).as_slice(), |x, out| loss.evaluate(x, out));
    }
}
