//! Bregman projections under a log-det perturbation.
//!
//! This is Algorithm 1 of Kulis, Sra, Jegelka and Dhillon, *Scalable Semidefinite Programming using
//! Convex Perturbations* (UTCS TR-07-47, 2007). It minimises `C•X − ε log det X` by keeping
//! `X = εS⁻¹` and moving one multiplier at a time so that its constraint holds exactly, the most
//! violated first. Every iterate is positive definite and dual feasible, and the perturbed optimum
//! has a duality gap of `nε`. Where no starting multipliers make `S` definite, a cap on the trace is
//! added and raised while it binds; until it is released the iterates need not be dual feasible.
//!
//! With [`Settings::epsilon`] it solves that one problem and ends `converged`. Without, it shrinks
//! ε until the tolerance is met. An iteration is one projection, so [`Settings::iteration_limit`]
//! gives the iterate after any number of them. Of a warm start it uses the multipliers.
//!
//! ```
//! use sdp_core::{Matrix, Problem, Settings, Status};
//!
//! // The max-cut relaxation of a triangle.
//! let edge = |(i, j)| Matrix::sparse_outer(0.25, [(i, 1.0), (j, -1.0)]);
//! let mut problem = Problem::maximize([(0, 1), (1, 2), (0, 2)].map(edge).into_iter().sum());
//! for i in 0..3 {
//!     problem.equal(Matrix::entry(i, i), 1.0);
//! }
//! let solution = sdp_logdet::solve(&problem, &Settings::default().tolerance(1e-4))?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 2.25).abs() < 1e-3);
//!
//! // The paper's own settings.
//! let method = sdp_logdet::LogDet::new().largest_violation(1e-3);
//! let solution = method.solve(&problem, &Settings::default().epsilon(0.1))?;
//! assert!((solution.bound() - solution.objective() - 3.0 * 0.1).abs() < 1e-2);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Problems
//!
//! Any blocks, equalities and inequalities. It suits constraints of low rank and a tolerance near
//! 1e-3: the number of projections grows as `1/ε`. A constraint such as `eᵀXe = 0`, which no
//! definite `X` meets, is met to the tolerance.
//!
//! # Cost
//!
//! One dense matrix for each block, which becomes the returned factor. A batch of constraints with
//! `k` outer products in all takes `O(k²)` for each projection and `O(n²k)` once. Projecting onto a
//! constraint of rank `r` adds `O(r³)` time and `O(nr)` memory.

mod batch;
mod choice;
mod iterate;
mod path;
mod relaxation;
mod residuals;
mod rows;
mod solver;
mod start;
mod step;
mod work;

use sdp_core::algorithm::Run;
use sdp_core::{Error, Method, Problem, Result, Settings, Solution};

/// Solves with the default options of [`LogDet`].
///
/// # Errors
///
/// As [`LogDet::solve`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    LogDet::new().solve(problem, settings)
}

/// The method and its options.
#[derive(Clone, Debug)]
pub struct LogDet {
    batch: usize,
    largest_violation: Option<f64>,
}

impl Default for LogDet {
    fn default() -> Self {
        Self { batch: 32, largest_violation: None }
    }
}

impl LogDet {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// How many outer products a batch holds. Default 32.
    ///
    /// A batch takes the most violated constraints and a sample of the rest, projects again and again
    /// onto the most violated among them, and then updates `X` once. With 1, every projection searches
    /// all constraints and updates `X`, as in the paper. Violations are ranked relative to the size
    /// of the constraint's terms, so that units do not matter.
    #[must_use]
    pub fn batch(self, batch: usize) -> Self {
        Self { batch, ..self }
    }

    /// Counts `X` as feasible once no constraint is off by more than `limit`, in its own units.
    ///
    /// Where that is looser than the tolerance, the solution ends `converged` and its
    /// [`tolerance`](Solution::tolerance) is the infeasibility that it does meet.
    #[must_use]
    pub fn largest_violation(self, limit: f64) -> Self {
        Self { largest_violation: Some(limit), ..self }
    }

    /// Solves the problem.
    ///
    /// # Errors
    ///
    /// The input is invalid, a rank is asked for, the blocks do not fit in memory, or ε is fixed and
    /// no multipliers make `S` positive definite.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution> {
        let invalid = |name, expected, value| Err(Error::invalid_setting(name, expected, value));
        if self.batch == 0 {
            return invalid("batch", "at least 1", 0.0);
        }
        if let Some(limit) = self.largest_violation.filter(|&v| !(v > 0.0 && v.is_finite())) {
            return invalid("largest_violation", "positive and finite", limit);
        }
        Run::start(problem, settings, Method::LogDet, |run| {
            run.rescaled(|run| path::follow(run, self))
        })
    }
}

/// The side of the largest PSD block.
fn widest_block(problem: &Problem) -> usize {
    let psd = problem.blocks().iter().filter(|cone| cone.is_psd());
    psd.map(|cone| cone.side()).max().unwrap_or(0)
}
