//! A factor in single precision, at half the cost. It serves while the Schur matrix is so well
//! conditioned that a few steps of refinement give the missing digits.

use faer::MatMut;
use sdp_linalg::{Threads, vector};

use super::{Stop, dense};

/// Added to the unit diagonal: a few roundings, without which dependent constraints have no factor.
const SHIFT: f32 = 4.0 * f32::EPSILON;
/// Smaller entries are dropped, since products of them would be subnormal, which is slow.
const LEAST_ENTRY: f64 = 1e-12;
/// Running sums in a dot product, enough to fill the vector registers.
const SUMS: usize = 32;

#[derive(Default)]
pub(super) struct Single {
    lower: Vec<f32>,
    /// What each row and column was multiplied by, for a unit diagonal.
    scales: Vec<f64>,
}

impl Single {
    /// Factors the lower triangle of a matrix with a positive diagonal, and says whether that succeeded.
    pub(super) fn factor(
        &mut self,
        matrix: &[f64],
        side: usize,
        threads: Threads,
        stop: Stop<'_>,
    ) -> bool {
        self.scales = matrix.iter().step_by(side + 1).map(|value| value.sqrt().recip()).collect();
        if self.lower.is_empty() {
            self.lower = vec![0.0; matrix.len()];
        }
        let columns = self.lower.chunks_exact_mut(side).zip(matrix.chunks_exact(side));
        for (j, (target, source)) in columns.enumerate() {
            let (scale, sources) = (self.scales[j], source[j..].iter().zip(&self.scales[j..]));
            for (target, (value, other)) in target[j..].iter_mut().zip(sources) {
                let scaled = value * scale * other;
                *target = if scaled.abs() < LEAST_ENTRY { 0.0 } else { scaled as f32 };
            }
            target[j] += SHIFT;
        }
        let lower = MatMut::from_column_major_slice_mut(&mut self.lower, side, side);
        dense::cholesky(lower, threads, stop)
    }

    pub(super) fn solve(&self, rhs: &mut [f64]) {
        rhs.iter_mut().zip(&self.scales).for_each(|(value, scale)| *value *= scale);
        let size = vector::max_abs(rhs).max(f64::MIN_POSITIVE);
        let mut values: Vec<f32> = rhs.iter().map(|value| (value / size) as f32).collect();
        vector::vectorised(
            #[inline(always)]
            || self.substitute(&mut values),
        );
        for ((out, value), scale) in rhs.iter_mut().zip(values).zip(&self.scales) {
            *out = f64::from(value) * size * scale;
        }
    }

    #[inline(always)]
    fn substitute(&self, values: &mut [f32]) {
        let columns = self.lower.chunks_exact(values.len()).enumerate();
        for (j, column) in columns.clone() {
            let value = values[j] / column[j];
            values[j] = value;
            values[j + 1..].iter_mut().zip(&column[j + 1..]).for_each(|(v, l)| *v -= value * l);
        }
        for (j, column) in columns.rev() {
            let (known, odd_known) = values[j + 1..].as_chunks::<SUMS>();
            let (below, odd_below) = column[j + 1..].as_chunks::<SUMS>();
            let mut sums = [0f32; SUMS];
            for (known, below) in known.iter().zip(below) {
                for k in 0..SUMS {
                    sums[k] += known[k] * below[k];
                }
            }
            let odd = odd_known.iter().zip(odd_below).map(|(v, l)| v * l);
            values[j] = (values[j] - odd.chain(sums).sum::<f32>()) / column[j];
        }
    }
}
