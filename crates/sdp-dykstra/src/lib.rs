//! Dykstra's projections under a Frobenius perturbation.
//!
//! This is Algorithm 2 of Kulis, Sra, Jegelka and Dhillon, *Scalable Semidefinite Programming using
//! Convex Perturbations* (UTCS TR-07-47, 2007). Minimising `C•X + ε/2·‖X‖²` means finding the
//! feasible point nearest to `−C/ε`, which cyclic projections with Dykstra's corrections do.
//!
//! With [`Settings::epsilon`] it solves that one problem and ends `converged`. Without, it keeps
//! moving the perturbation's centre to the last iterate until the tolerance is met. An iteration is
//! one cycle. A warm start gives the multipliers and, if ε is free, the centre.
//!
//! ```
//! use sdp_core::{Matrix, Problem, Settings, Status};
//!
//! // The Lovász number of the pentagon is √5.
//! let mut problem = Problem::maximize(Matrix::outer(1.0, &[1.0; 5]));
//! problem.equal(Matrix::identity(5), 1.0);
//! for i in 0..5 {
//!     problem.equal(Matrix::entry(i, (i + 1) % 5), 0.0);
//! }
//! let solution = sdp_dykstra::solve(&problem, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-4);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! [`nearest`] solves the least-squares problem itself.
//!
//! # Problems
//!
//! Any blocks, equalities and inequalities. It is fastest where the constraints are nearly
//! orthogonal. One such as `eᵀXe = 0` becomes part of the projection onto the cone, and holds exactly.
//!
//! # Cost
//!
//! A cycle takes one pass over the constraints and one eigendecomposition of each block, `O(n³)`,
//! which falls to `O(n²r)` once the rank `r` is low. Memory is about ten dense matrices a block.

use std::ops::ControlFlow::{Break, Continue};

use sdp_core::{Method, Problem, Result, Settings, Solution};
#[doc(inline)]
pub use sdp_frobenius::LeastSquares;
use sdp_frobenius::{Frobenius, Row};

/// Solves a linear problem.
///
/// # Errors
///
/// The input is invalid, a rank is asked for, or the blocks do not fit in memory.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Frobenius::solve(problem, settings, Method::Dykstra, cycle)
}

/// Finds the nearest positive semidefinite matrix that meets the constraints.
///
/// ```
/// use sdp_core::Settings;
/// use sdp_dykstra::LeastSquares;
///
/// // Correlations that no three variables can have.
/// let claimed = faer::mat![[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]];
/// let problem = LeastSquares::correlation(claimed.as_ref());
/// let solution = sdp_dykstra::nearest(&problem, &Settings::default())?;
/// let factor = solution.factor(0).unwrap().as_mat();
/// let nearest = factor * factor.transpose();
/// assert!((nearest[(0, 1)] - 0.7607).abs() < 1e-4 && (nearest[(0, 2)] - 0.1573).abs() < 1e-4);
/// # Ok::<(), sdp_core::Error>(())
/// ```
///
/// # Errors
///
/// As [`solve`], or ε is given.
pub fn nearest(problem: &LeastSquares, settings: &Settings) -> Result<Solution> {
    Frobenius::nearest(problem, settings, Method::Dykstra, cycle)
}

/// Algorithm 2. The history `Λᵢ` of a linear constraint is `yᵢFᵢ/ε`, so only `yᵢ` is kept. The iterate
/// and all histories sum to `−C/ε`, so the cone's history need not be kept at all.
fn cycle(mut perturbed: Frobenius<'_, '_>) -> Solution {
    let (rows, mut multipliers) = (perturbed.rows(), perturbed.first_multipliers());
    loop {
        let (epsilon, x) = match perturbed.project(&multipliers) {
            Continue(step) => (step.epsilon, step.into_matrix()),
            Break(solution) => return solution,
        };
        for &Row { index, constraint, squared_norm } in &rows {
            let excess = x.inner(&constraint.matrix) - constraint.rhs;
            let history = multipliers[index];
            multipliers[index] =
                constraint.relation.clip(history + epsilon * excess / squared_norm);
            x.add((history - multipliers[index]) / epsilon, &constraint.matrix);
        }
    }
}
