//! Moving the dual residual into the multiplier of a matrix variable.
//!
//! Where thousands of entries are near their bounds, a few of them hold nearly all of the residual.
//! The multiplier of the PSD cone can take it up, except for the part in its null space. That part
//! is small and spread evenly, so the largest residual falls by a factor of up to a hundred.

use sdp_conic::{Cone, ConicPoint, ConicProblem};
use sdp_linalg::{Threads, vector};

/// The point with such a `y`, unless no matrix has an entry that is a multiple of one variable.
pub(crate) fn with_residual_in_matrices(
    problem: &ConicProblem,
    point: &ConicPoint,
    threads: Threads,
) -> Option<ConicPoint> {
    let matrix = problem.matrix();
    let is_variable = |row: &usize| matrix.span(*row).len() == 1;
    let mut matrices = problem
        .spans()
        .filter(|(cone, rows)| {
            matches!(cone, Cone::Psd(_)) && rows.clone().any(|i| is_variable(&i))
        })
        .peekable();
    matrices.peek()?;

    let mut residuals = problem.linear().to_vec();
    matrix.triplets().for_each(|(i, j, value)| residuals[j] += value * point.y[i]);
    let curvature = problem.quadratic().into_iter().flat_map(|quadratic| quadratic.triplets());
    curvature.for_each(|(i, j, value)| residuals[i] += value * point.x[j]);

    let mut repaired = point.clone();
    for (cone, rows) in matrices {
        for row in rows.clone().filter(is_variable) {
            for (variable, coefficient) in matrix.row(row) {
                repaired.y[row] -= std::mem::take(&mut residuals[variable]) / coefficient;
            }
        }
        vector::norm(&repaired.y[rows.clone()]).is_finite().then_some(())?;
        cone.project(&mut repaired.y[rows], threads);
    }
    Some(repaired)
}
