//! Bounds on the least eigenvalue of a symmetric matrix that rounding cannot spoil.
//!
//! A Cholesky factorisation of `A + shift·I` proves that `λmin(A) ≥ −shift`, once the diagonal has
//! given up the [`margin`]. Where no factorisation is affordable, a Lanczos run from a random start
//! gives a bound that is very likely true, but not proved. [`Certifier`] chooses between the two.
//!
//! ```
//! use sdp_linalg::{Threads, certificate, faer};
//!
//! let matrix = faer::mat![[1.0, 2.0], [2.0, 1.0]];
//! let least = certificate::least_eigenvalue(matrix.as_ref(), Threads::ONE);
//! assert!(-1.0 - 1e-12 < least && least < -1.0);
//! ```

mod certifier;
mod route;

use faer::{MatMut, MatRef};

use crate::{RitzPair, Threads, dense};
pub use certifier::{Certifier, Deficit, Symmetric};

/// Stands in for a zero pivot. A row of zeros then passes, and any other row still fails.
const TINY_PIVOT: f64 = 1e-290;

/// The share of each diagonal entry that a matrix of this side gives up before it is factored.
///
/// The computed factor is exact for a matrix whose entry `(i, j)` is off by at most
/// `(n + 1)·u·√(aᵢᵢaⱼⱼ)`, with `u = ε/2` (Higham, *Accuracy and Stability of Numerical Algorithms*,
/// chapter 10). Errors of that size, all of one sign, would move an eigenvalue of the matrix with
/// unit diagonal by `n(n + 1)·u`. Roundings of either sign add like a random walk, within an entry
/// and again along a row, which leaves about `n·u`. The margin is twice that, and the 8 covers even
/// the worst case up to a side of 4. As a share of the diagonal it is the same for `A` and `DAD`.
pub fn margin(side: usize) -> f64 {
    (side as f64 + 8.0) * f64::EPSILON
}

/// What a diagonal entry, with any shift added, must be lowered to for a factorisation to be a proof.
pub fn lowered(diagonal: f64, side: usize) -> f64 {
    if diagonal == 0.0 { TINY_PIVOT } else { diagonal - margin(side) * diagonal.abs() }
}

/// Whether a factorisation proves `matrix + shift·I ⪰ 0`. It reads and overwrites the lower triangle.
pub fn proves_semidefinite(mut matrix: MatMut<'_, f64>, shift: f64, threads: Threads) -> bool {
    let side = matrix.nrows();
    for i in 0..side {
        matrix[(i, i)] = lowered(matrix[(i, i)] + shift, side);
    }
    dense::cholesky(matrix, threads).is_ok()
}

/// A proved lower bound on the least eigenvalue, within a few margins of it, from the lower
/// triangle. It is `−∞` if an entry is not finite, and `+∞` for an empty matrix.
pub fn least_eigenvalue(matrix: MatRef<'_, f64>, threads: Threads) -> f64 {
    let Some(values) = dense::eigenvalues(matrix, threads) else { return f64::NEG_INFINITY };
    let (Some(&least), Some(&largest)) = (values.first(), values.last()) else {
        return f64::INFINITY;
    };
    let norm = largest.max(-least);
    let mut step = (2.0 * margin(values.len()) * norm).max(f64::MIN_POSITIVE);
    while step.is_finite() {
        if proves_semidefinite(matrix.to_owned().as_mut(), step - least, threads) {
            return least - step;
        }
        step *= 4.0;
    }
    f64::NEG_INFINITY
}

/// How far the end of the spectrum very likely lies beyond a Ritz value, at most. The run must have
/// had a random start. It is infinite if the run broke down, and is never a proof.
pub fn ritz_error(pair: &RitzPair, side: usize) -> f64 {
    if pair.value.is_nan() {
        return f64::INFINITY;
    }
    if pair.converged {
        // The recurrence has three terms, whatever the side.
        return pair.residual + margin(3) * pair.norm;
    }
    // A run cut short may not have seen the end of the spectrum. Kuczyński and Woźniakowski bound
    // the share of its width that is then missing, for all but one random start in a thousand.
    let degree = (2 * pair.steps.max(1) - 1) as f64;
    let unseen = ((1648.0 * (side as f64).sqrt()).ln() / degree).powi(2);
    pair.residual + 2.0 * pair.norm * unseen
}

#[cfg(test)]
mod tests {
    use faer::Mat;

    use super::*;
    use crate::Factor;

    /// A cycle's Laplacian, whose least eigenvalue is exactly zero, in the given units.
    fn laplacian(side: usize, unit: impl Fn(usize) -> f64) -> Mat<f64> {
        Mat::from_fn(side, side, |i, j| {
            let are_neighbors = (i + 1) % side == j || (j + 1) % side == i;
            let entry = if i == j { 2.0 } else { -f64::from(are_neighbors) };
            entry * unit(i) * unit(j)
        })
    }

    #[test]
    fn a_matrix_just_short_of_semidefinite_never_passes() {
        for side in [3, 10, 200] {
            assert!(!proves_semidefinite(laplacian(side, |_| 1.0).as_mut(), -1e-17, Threads::ONE));
            let least = least_eigenvalue(laplacian(side, |_| 1.0).as_ref(), Threads::ONE);
            assert!((-1e-11..=0.0).contains(&least), "{side}: {least}");
        }
        for seed in 0..50 {
            let mut singular = Factor::seeded(30, 29, seed).view().to_dense(Threads::ONE);
            assert!(!proves_semidefinite(singular.as_mut(), -1e-13, Threads::ONE));
        }
    }

    #[test]
    fn the_proof_is_the_same_in_any_units() {
        for (share, holds) in [(1e-10, true), (-1e-10, false)] {
            let mut matrix = laplacian(20, |i| 10f64.powi(i as i32 - 10));
            (0..20).for_each(|i| matrix[(i, i)] *= 1.0 + share);
            assert_eq!(proves_semidefinite(matrix.as_mut(), 0.0, Threads::ONE), holds);
        }
    }

    #[test]
    fn a_zero_pivot_passes_only_in_a_row_of_zeros() {
        for (coupling, holds) in [(0.0, true), (1e-30, false)] {
            let mut matrix = faer::mat![[0.0, coupling], [coupling, 1.0]];
            assert_eq!(proves_semidefinite(matrix.as_mut(), 0.0, Threads::ONE), holds);
        }
    }
}
