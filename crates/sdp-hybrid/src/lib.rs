//! The hybrid algorithm for a smooth convex `f(X)` over `X ⪰ 0`.
//!
//! Sören Laue, *A Hybrid Algorithm for Convex Semidefinite Optimization*, ICML 2012, Algorithm 1.
//! With `X = VVᵀ`, each iteration appends the top eigenvector of `−∇f` to `V`, weighs the old and
//! the new part by a two-variable search, and improves `V` by L-BFGS. It ends `optimal` on the
//! duality gap of the paper's Lemma 1, or `converged` at a stationary `V` of [`Settings::rank`]
//! columns. Unlike the paper, it drops columns whose removal does not raise `f`. Without a fixed or
//! bounded [`Trace`], the gap covers only matrices of no larger trace than the result.
//!
//! [`minimize`] takes any [`Objective`]; a fixed trace is kept by the paper's `f(X / Tr X)`.
//! [`solve`] takes any linear [`Problem`] through an augmented Lagrangian, and suits moderate
//! tolerances and solutions of low rank.
//!
//! An iteration costs a Lanczos run on the gradient and some tens of evaluations. Memory is about
//! twenty copies of `V`.
//!
//! ```
//! use sdp_core::{Settings, Status};
//! use sdp_hybrid::Objective;
//! use sdp_linalg::FactorRef;
//!
//! /// `Σ (Xᵢᵢ − targetᵢ)²`, with the residuals at the current point.
//! struct Diagonal([f64; 3], [f64; 3]);
//!
//! impl Objective for Diagonal {
//!     fn side(&self) -> usize {
//!         3
//!     }
//!     fn evaluate(&mut self, v: FactorRef<'_>) -> f64 {
//!         self.1 = [0, 1, 2].map(|i| v.row(i).iter().map(|x| x * x).sum::<f64>() - self.0[i]);
//!         self.1.iter().map(|residual| residual * residual).sum()
//!     }
//!     fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
//!         for (k, x) in block.as_slice().iter().enumerate() {
//!             out[k] = 2.0 * self.1[k / block.rank()] * x;
//!         }
//!     }
//! }
//!
//! let mut objective = Diagonal([2.0, -1.0, 3.0], [0.0; 3]);
//! let solution = sdp_hybrid::minimize(&mut objective, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 1.0).abs() < 1e-5);
//! # Ok::<(), sdp_core::Error>(())
//! ```

mod line;
mod nonlinear;
mod rank_one;

pub use sdp_core::smooth::{Objective, Smoothing, Trace};
use sdp_core::{Method, Problem, Result, Settings, Solution};
use sdp_linalg::Factor;
use sdp_smooth::{Descent, Goal};

/// Minimises a smooth objective with the default options; see [`Hybrid::minimize`].
///
/// # Errors
///
/// As [`Hybrid::minimize`].
pub fn minimize(objective: &mut dyn Objective, settings: &Settings) -> Result<Solution> {
    Hybrid::new().minimize(objective, settings)
}

/// Solves a linear problem with the default options; see [`Hybrid::solve`].
///
/// # Errors
///
/// As [`Hybrid::solve`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Hybrid::new().solve(problem, settings)
}

/// The method's own options.
#[derive(Clone, Copy, Debug)]
pub struct Hybrid {
    columns: usize,
    inner_steps: usize,
}

impl Default for Hybrid {
    fn default() -> Self {
        Self::new()
    }
}

impl Hybrid {
    /// One new column an iteration, as in the paper, and up to 500 L-BFGS steps.
    pub fn new() -> Self {
        Self { columns: 1, inner_steps: 500 }
    }

    /// Appends up to this many eigenvectors an iteration, which reaches a high rank sooner.
    pub fn columns(self, columns: usize) -> Self {
        Self { columns: columns.max(1), ..self }
    }

    /// Limits the L-BFGS steps of one iteration, to at least one. Any limit keeps the method convergent.
    pub fn inner_steps(self, inner_steps: usize) -> Self {
        Self { inner_steps: inner_steps.max(1), ..self }
    }

    /// Minimises `objective`, and leaves it standing at the result, whose
    /// [`factor(0)`](Solution::factor) is `V`. An earlier solution serves as a warm start.
    ///
    /// # Errors
    ///
    /// The settings, the trace or the warm start are invalid, or `f` is not finite at the start.
    pub fn minimize(&self, objective: &mut dyn Objective, settings: &Settings) -> Result<Solution> {
        sdp_smooth::minimize(objective, settings, Method::Hybrid, &mut Iteration(*self))
    }

    /// Solves a linear problem through its augmented Lagrangian.
    ///
    /// # Errors
    ///
    /// The problem, the settings or the warm start are invalid.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution> {
        sdp_smooth::solve(problem, settings, Method::Hybrid, &mut Iteration(*self))
    }
}

struct Iteration(Hybrid);

impl Descent for Iteration {
    fn advance(&mut self, objective: &mut dyn Objective, factor: &mut Factor, goal: Goal<'_>) {
        if let Some(direction) = goal.direction {
            rank_one::update(objective, factor, direction, self.0.columns, goal);
        }
        nonlinear::update(objective, factor, self.0.inner_steps, goal);
    }
}
