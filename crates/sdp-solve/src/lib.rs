//! Solves a semidefinite program with the method that suits it, and says how good the answer is.
//!
//! ```
//! use sdp_solve::{Matrix, Problem, Settings, Status};
//!
//! // The max-cut relaxation of a triangle: maximise Σ (1 − Xᵢⱼ)/2 over correlation matrices.
//! let edge = |i, j| Matrix::sparse_outer(0.25, [(i, 1.0), (j, -1.0)]);
//! let mut problem = Problem::maximize(edge(0, 1) + edge(1, 2) + edge(0, 2));
//! for i in 0..3 {
//!     problem.equal(Matrix::entry(i, i), 1.0);
//! }
//! let solution = sdp_solve::solve(&problem, &Settings::default().tolerance(1e-6))?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!(solution.objective() <= 2.25 + 1e-6 && 2.25 <= solution.bound());
//! # Ok::<(), sdp_solve::Error>(())
//! ```

mod auto;
mod conic;
mod plan;
mod relay;

pub use sdp_conic;
use sdp_conic::{ConicPoint, ConicProblem, ConicSolution};
pub use sdp_core::{
    Algorithm, Cancel, Cone, Constraint, Entry, Error, Judge, Matrix, Measures, Method, Part,
    Point, Problem, Progress, Relation, Result, Sense, Settings, Solution, Status,
};
pub use sdp_linalg::{Factor, faer, sprs};

/// Solves `problem` by [`Settings::method`].
///
/// [`Method::Auto`] chooses among the low-rank, splitting and interior-point methods from the
/// problem's structure and their estimated costs, hands over if one stalls, and says what it
/// did in [`Solution::notices`].
///
/// # Errors
///
/// The problem or the settings are invalid, or the method asked for cannot take them.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    let method = settings.method;
    settings.validate_for(method)?;
    match method {
        Method::Auto => auto::solve(problem, settings),
        Method::LowRank => sdp_lowrank::solve(problem, settings),
        Method::Interior => sdp_interior::solve(problem, settings),
        Method::LogDet => sdp_logdet::solve(problem, settings),
        Method::Dykstra => sdp_dykstra::solve(problem, settings),
        Method::ProjGrad => sdp_projgrad::solve(problem, settings),
        Method::Perceptron => sdp_perceptron::solve(problem, settings),
        Method::MatGen => sdp_matgen::solve(problem, settings),
        Method::Hybrid => sdp_hybrid::solve(problem, settings),
        Method::Splitting => sdp_splitting::solve(problem, settings),
        _ => Err(Error::unsupported(method, "only its own crate can run it", Method::LowRank)),
    }
}

/// Solves a conic problem by [`Settings::method`], in its primal or its dual form.
///
/// The answer is judged on `problem` as given. [`Method::Splitting`] takes every problem, and
/// [`Method::Interior`] any without an exponential cone. The other methods need a linear objective
/// and linear or PSD cones.
///
/// ```
/// use sdp_solve::sdp_conic::{Affine, Model};
/// use sdp_solve::{Settings, Status};
///
/// // The largest eigenvalue of M is the least t with tI − M ⪰ 0.
/// let (matrix, t) = ([[2.0, 1.0], [1.0, 2.0]], Affine::variable(0));
/// let mut model = Model::minimize(t.clone());
/// model.semidefinite(2, |i, j| t.clone() * f64::from(i == j) - matrix[i][j]);
/// let solution = sdp_solve::solve_conic(&model.build()?, &Settings::default())?;
/// assert_eq!(solution.status, Status::Optimal);
/// assert!((solution.point.x[0] - 3.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// The settings are invalid, or the method asked for cannot take the problem.
pub fn solve_conic(problem: &ConicProblem, settings: &Settings) -> Result<ConicSolution> {
    conic::solve(problem, None, settings)
}

/// Like [`solve_conic`], from a point such as the answer to a similar problem.
///
/// # Errors
///
/// As for [`solve_conic`], or the point does not fit the problem.
pub fn solve_conic_from(
    problem: &ConicProblem,
    start: &ConicPoint,
    settings: &Settings,
) -> Result<ConicSolution> {
    conic::solve(problem, Some(start), settings)
}
