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

pub use sdp_core::{
    Algorithm, Cancel, Cone, Constraint, Entry, Error, Judge, Matrix, Measures, Method, Part,
    Point, Problem, Progress, Relation, Result, Sense, Settings, Solution, Status,
};
pub use sdp_linalg::{Factor, faer, sprs};

/// Solves `problem` by [`Settings::method`].
///
/// [`Method::Auto`] chooses between the low-rank and interior-point methods from the problem's
/// structure and their estimated costs, hands over to the other if the first stalls, and says what
/// it did in [`Solution::notices`].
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
        _ => Err(Error::unsupported(method, "this build lacks it", Method::LowRank)),
    }
}
