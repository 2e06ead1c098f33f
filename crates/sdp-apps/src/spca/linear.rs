//! The relaxation as a linear SDP.

use faer::MatRef;
use sdp_core::{Cone, Matrix, Problem};

use super::power::Sparsity;

/// Each entry above the diagonal of `X` is the difference of two entries of a nonnegative block,
/// whose sum stands for its absolute value. The diagonal adds up to 1.
pub(super) fn problem(covariance: MatRef<'_, f64>, sparsity: Sparsity) -> Problem {
    let side = covariance.nrows();
    let parts = (side * (side - 1)).max(1);
    let norm = Matrix::identity(side) + Matrix::identity(parts).scaled(2.0).in_block(1);
    let variance = Matrix::dense(covariance.to_owned());
    let blocks = [Cone::Psd(side), Cone::Nonnegative(parts)];
    let mut problem = match sparsity {
        Sparsity::Penalty(rho) => {
            Problem::minimize(norm.clone().scaled(rho) + variance.scaled(-1.0))
        }
        _ => Problem::maximize(variance),
    }
    .with_blocks(blocks);
    problem.equal(Matrix::identity(side), 1.0);
    if let Some(budget) = sparsity.budget() {
        problem.at_most(norm, budget);
    }
    let pairs = (0..side).flat_map(|j| (0..j).map(move |i| (i, j)));
    for (k, (i, j)) in (0..).step_by(2).zip(pairs) {
        let split = Matrix::entry(k, k).scaled(-1.0) + Matrix::entry(k + 1, k + 1);
        problem.equal(Matrix::entry(i, j) + split.in_block(1), 0.0);
    }
    problem
}
