//! The constraints on the eigenvalues.

use faer::{Mat, MatMut, MatRef};
use sdp_linalg::projection::PartialEigen;
use sdp_linalg::{Threads, certificate, dense, vector};

/// The matrices `axis_value · aaᵀ + F`, where `Fa = 0`, `0 ⪯ F ⪯ I` and `Tr F = rank`.
pub(crate) struct SpectralSet {
    /// `a`: a unit vector, or zero if no eigenvector is fixed.
    pub(crate) axis: Vec<f64>,
    pub(crate) axis_value: f64,
    /// At least 1, and below the side.
    pub(crate) rank: usize,
}

impl SpectralSet {
    pub(super) fn side(&self) -> usize {
        self.axis.len()
    }

    /// Overwrites the matrix with the nearest member of the set, to within `accuracy`.
    pub(super) fn project(&self, matrix: &mut [f64], eigen: &mut PartialEigen, accuracy: f64) {
        let side = self.side();
        // No eigenvalue is below minus the norm, and the threshold is within 1 of an eigenvalue.
        self.deflate(matrix, -vector::norm(matrix) - 1.0);
        let deflated = MatRef::from_column_major_slice(matrix, side, side);
        let cutoff = |values: &[f64]| threshold(values, self.rank);
        let Some(leading) = eigen.above(deflated, cutoff, accuracy, Threads::ONE) else {
            return matrix.fill(f64::NAN);
        };
        let shares = leading.values.iter().map(|value| (value - leading.cutoff).clamp(0.0, 1.0));
        let roots: Vec<f64> = shares.chain([self.axis_value]).map(f64::sqrt).collect();
        let factor = Mat::from_fn(side, roots.len(), |i, j| {
            roots[j] * if j < leading.values.len() { leading.vectors[(i, j)] } else { self.axis[i] }
        });
        matrix.fill(0.0);
        let target = MatMut::from_column_major_slice_mut(matrix, side, side);
        dense::add_product(target, 1.0, factor.as_ref(), factor.transpose(), Threads::ONE);
    }

    /// A number that `cost • Z` is certain to reach for every `Z` in the set. By Ky Fan's theorem
    /// the least is the axis's term plus the `rank` least eigenvalues across the axis.
    pub(super) fn least_product(&self, mut cost: Vec<f64>) -> Option<f64> {
        let (side, norm) = (self.side(), vector::norm(&cost));
        let along = self.deflate(&mut cost, norm);
        let deflated = MatRef::from_column_major_slice(&cost, side, side);
        let values = dense::eigenvalues(deflated, Threads::ONE)?;
        // The deflation and each eigenvalue are off by no more than a share of the norm.
        let margin = (self.rank + 1) as f64 * certificate::margin(side) * 2.0 * norm;
        Some(self.axis_value * along + values[..self.rank].iter().sum::<f64>() - margin)
    }

    /// Projects a symmetric matrix off the axis, which then gets the eigenvalue `parked`. Returns
    /// `aᵀMa`.
    pub(super) fn deflate(&self, matrix: &mut [f64], parked: f64) -> f64 {
        let axis = &self.axis;
        let columns = matrix.chunks_exact(self.side());
        let mut image: Vec<f64> = columns.map(|column| vector::dot(column, axis)).collect();
        let along = vector::dot(&image, axis);
        vector::add_scaled(&mut image, -0.5 * (along + parked), axis);
        for (j, column) in matrix.chunks_exact_mut(self.side()).enumerate() {
            vector::add_scaled(column, -axis[j], &image);
            vector::add_scaled(column, -image[j], axis);
        }
        along
    }
}

/// The `t` at which the `values − t`, clamped to `[0, 1]`, sum to `rank`. The values descend.
fn threshold(values: &[f64], rank: usize) -> f64 {
    let Some(&pivot) = values.get(rank - 1) else { return f64::NEG_INFINITY };
    let (mut low, mut high) = (pivot - 1.0, pivot + 1.0);
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = 0.5 * (low + high);
        let above = values.iter().take_while(|&&value| value > middle);
        let total: f64 = above.map(|value| (value - middle).min(1.0)).sum();
        if total >= rank as f64 {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}
