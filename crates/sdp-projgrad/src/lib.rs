//! Projected gradient on the dual of a Frobenius perturbation.
//!
//! This is Algorithm 3 of Kulis, Sra, Jegelka and Dhillon, *Scalable Semidefinite Programming using
//! Convex Perturbations* (UTCS TR-07-47, 2007). For given multipliers the minimiser of
//! `C•X + ε/2·‖X‖²` is a projection onto the cone, and its residuals are the dual gradient. The step
//! is the inverse of the gradient's Lipschitz constant, with momentum that restarts when it points
//! downhill. [`solve_with_step`] takes the paper's fixed step γ instead, without momentum.
//!
//! With [`Settings::epsilon`] the result is that one problem's optimum, with status `converged`.
//! Without, the perturbation is centred on the last iterate again and again, until the tolerance is
//! met. An iteration is one gradient. It resumes from a warm start's multipliers and `X`.
//!
//! ```
//! use sdp_core::{Matrix, Problem, Relation, Settings, Status};
//! use sdp_projgrad::LeastSquares;
//!
//! // The least eigenvalue of a matrix.
//! let mut problem = Problem::minimize(Matrix::diagonal(&[2.0, 2.0]) + Matrix::entry(0, 1).scaled(2.0));
//! problem.equal(Matrix::identity(2), 1.0);
//! let solution = sdp_projgrad::solve(&problem, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 1.0).abs() < 1e-4);
//!
//! // The PSD matrix of trace at most 2 that is nearest to diag(3, −1) is diag(2, 0).
//! let mut problem = LeastSquares::new(Matrix::diagonal(&[3.0, -1.0]));
//! problem.constrain(Matrix::identity(2), Relation::AtMost, 2.0);
//! let solution = sdp_projgrad::nearest(&problem, &Settings::default())?;
//! assert!((solution.objective() - 1.0).abs() < 1e-4);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Problems
//!
//! Any blocks, equalities and inequalities, and the least-squares SDP, of which
//! [`LeastSquares::correlation`] states the nearest correlation matrix. At a fixed ε it needs about
//! the square root of the iterations that Dykstra's method does.
//!
//! # Cost
//!
//! Each gradient needs the positive eigenpairs of every block: `O(n³)` at first, and less when they
//! are few. About ten dense matrices are held for each block.

use std::cell::RefCell;
use std::ops::ControlFlow::{Break, Continue};

use sdp_core::{Error, Method, Problem, Result, Settings, Solution};
#[doc(inline)]
pub use sdp_frobenius::LeastSquares;
use sdp_frobenius::{Blocks, Frobenius, Row};
use sdp_linalg::{End, Lanczos, operator};

/// Solves a linear problem.
///
/// # Errors
///
/// The input is invalid, a rank is asked for, or the blocks do not fit in memory.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Frobenius::solve(problem, settings, Method::ProjGrad, ascend)
}

/// Algorithm 3 as printed: `μ` moves by `step` times the residuals. It converges for a step below
/// `2/‖A‖²`, where `‖A‖` is the norm of the map from `X` to the constraints' values.
///
/// # Errors
///
/// As [`solve`], or the step is not positive and finite.
pub fn solve_with_step(problem: &Problem, settings: &Settings, step: f64) -> Result<Solution> {
    if !(step > 0.0 && step.is_finite()) {
        return Err(Error::invalid_setting("step", "positive and finite", step));
    }
    Frobenius::solve(problem, settings, Method::ProjGrad, |mut perturbed| {
        let (rows, mut multipliers) = (perturbed.rows(), perturbed.first_multipliers());
        loop {
            let projected = match perturbed.project(&multipliers) {
                Continue(projected) => projected,
                Break(solution) => return solution,
            };
            for &Row { index: i, constraint, .. } in &rows {
                let moved = multipliers[i] + projected.epsilon * step * projected.residuals[i];
                multipliers[i] = constraint.relation.clip(moved);
            }
        }
    })
}

/// Finds the nearest positive semidefinite matrix that meets the constraints.
///
/// # Errors
///
/// As [`solve`], or ε is given.
pub fn nearest(problem: &LeastSquares, settings: &Settings) -> Result<Solution> {
    Frobenius::nearest(problem, settings, Method::ProjGrad, ascend)
}

/// Algorithm 3, where `multipliers` is `εμ` and the gradient is taken a little `ahead` of them.
fn ascend(mut perturbed: Frobenius<'_, '_>) -> Solution {
    let (rows, mut multipliers) = (perturbed.rows(), perturbed.first_multipliers());
    let lipschitz = squared_operator_norm(&rows, perturbed.scratch());
    let (mut ahead, mut streak) = (multipliers.clone(), 0.0);
    loop {
        let step = match perturbed.project(&ahead) {
            Continue(step) => step,
            Break(solution) => return solution,
        };
        let previous = multipliers.clone();
        let mut slope = 0.0;
        for &Row { index: i, constraint, squared_norm } in &rows {
            let length = step.epsilon / (lipschitz * squared_norm);
            multipliers[i] = constraint.relation.clip(ahead[i] + length * step.residuals[i]);
            slope += (multipliers[i] - ahead[i]) * (multipliers[i] - previous[i]) * squared_norm;
        }

        streak = if slope < 0.0 || step.is_recentred { 0.0 } else { streak + 1.0 };
        let momentum = streak / (streak + 3.0);
        for &Row { index: i, constraint, .. } in &rows {
            let carried = multipliers[i] + momentum * (multipliers[i] - previous[i]);
            ahead[i] = constraint.relation.clip(carried);
        }
    }
}

/// `‖A‖²` with every row scaled to norm 1, from above.
fn squared_operator_norm(rows: &[Row<'_>], scratch: &mut Blocks) -> f64 {
    if rows.len() <= 1 {
        return 1.0;
    }
    let scratch = RefCell::new(scratch);
    let gram = operator(rows.len(), |weights, out| {
        let mut sum = scratch.borrow_mut();
        sum.clear();
        for (row, weight) in rows.iter().zip(weights) {
            sum.add(weight / row.squared_norm.sqrt(), &row.constraint.matrix);
        }
        for (row, out) in rows.iter().zip(out) {
            *out = sum.inner(&row.constraint.matrix) / row.squared_norm.sqrt();
        }
    });
    let pair =
        Lanczos::new().max_steps(30).relative_tolerance(0.01).eigenvalue(&gram, End::Largest);
    (pair.value + pair.residual).max(1.0)
}
