//! Semidefinite programming on a low-rank factor, `X = YYᵀ`, with a checked bound.
//!
//! **Reference.** B. Kulis, A. C. Surendran and J. C. Platt, *Fast Low-Rank Semidefinite Programming
//! for Embedding and Clustering*, AISTATS 2007, which extends Burer and Monteiro's augmented
//! Lagrangian with a fixed rank, inequality multipliers and `Y ≥ 0`.
//!
//! **Problems.** Any [`Problem`]. The method shines where the optimum has low rank, and is slow or
//! stalls on ill-conditioned problems, which suit an interior-point method.
//!
//! **Cost.** `O(r·(n + z))` time a step and `O(r·n + z)` memory, for rank `r` and `z` nonzeros.
//!
//! ```
//! use sdp_core::{Matrix, Problem, Settings, Status};
//!
//! // Lovász's ϑ of the five-cycle is √5.
//! let mut problem = Problem::maximize(Matrix::outer(1.0, &[1.0; 5]));
//! problem.equal(Matrix::identity(5), 1.0);
//! for i in 0..5 {
//!     problem.equal(Matrix::entry(i, (i + 1) % 5), 0.0);
//! }
//! let solution = sdp_lowrank::solve(&problem, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-4);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Method
//!
//! L-BFGS minimises the augmented Lagrangian over `Y`, and the multipliers then take their step.
//! The rank starts near `2 ln n` and grows by negative eigenvectors of the dual matrix, unless
//! [`Settings::rank`] fixes it. The solve ends on the duality gap, never on feasibility alone. An
//! iteration is one L-BFGS step.
//!
//! Simple constraints are kept exactly rather than penalised. A fixed diagonal entry or trace puts
//! rows on a sphere. `uᵀXu = 0` becomes `Yᵀu = 0`; it has no finite optimal multiplier, so a large
//! one is reported. A block with such a constraint has its spheres penalised like other constraints.
//!
//! When every diagonal entry is fixed, and at most one other constraint is `uᵀXu = 0` or `uᵀXu ≤ c`, the
//! Mixing method runs instead (P.-W. Wang, W.-C. Chang and J. Z. Kolter, arXiv 1706.00476). It
//! updates one row at a time, here with over-relaxation and in single precision while that suffices.
//! The rank then starts at 16 or 32 and grows by random columns, and an iteration is one sweep over
//! the rows.

mod lagrangian;
mod mixing;
pub mod rounds;

pub use mixing::sweep;
use sdp_core::algorithm::Run;
use sdp_core::{Error, Method, Problem, Result, Settings, Solution};
pub use sdp_linalg::Backend;

/// Solves with the default options; see [`LowRank::solve`].
///
/// # Errors
///
/// The problem or the settings are invalid.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    LowRank::new().solve(problem, settings)
}

/// Whether a valid problem has the fixed diagonal that allows row sweeps, the fastest path.
pub fn has_fixed_diagonal(problem: &Problem) -> bool {
    mixing::Structure::detect(problem).is_some()
}

/// The low-rank method's own options.
#[derive(Clone, Copy, Debug, Default)]
pub struct LowRank {
    nonnegative: bool,
    penalty_growth: Option<f64>,
    backend: Backend,
}

impl LowRank {
    /// A free `Y`, and a penalty that adapts both ways.
    pub fn new() -> Self {
        Self::default()
    }

    /// Requires `Y ≥ 0` entry by entry. The rank is then fixed, and success is `converged`.
    pub fn nonnegative(self, nonnegative: bool) -> Self {
        Self { nonnegative, ..self }
    }

    /// Chooses the bounded L-BFGS that `Y ≥ 0` uses. The `lbfgsb` feature adds a second one.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Multiplies the penalty σ by `factor` after every round, as the paper does with 1.5.
    pub fn penalty_growth(self, factor: f64) -> Self {
        Self { penalty_growth: Some(factor), ..self }
    }

    /// Solves `problem`, from the warm start if `settings` has one.
    ///
    /// # Errors
    ///
    /// The problem, the settings or the options are invalid.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution> {
        if let Some(value) = self.penalty_growth.filter(|factor| !(1.0..=100.0).contains(factor)) {
            return Err(Error::invalid_setting("penalty_growth", "between 1 and 100", value));
        }
        Run::start(problem, settings, Method::LowRank, |run| {
            // A row of one entry cannot turn, so sweeps need a rank of two.
            let sweeps =
                !self.nonnegative && self.penalty_growth.is_none() && settings.rank != Some(1);
            match mixing::Structure::detect(problem).filter(|_| sweeps) {
                Some(structure) => mixing::solve(run, &structure),
                None => run.presolved(|run, form| lagrangian::solve(run, form, self)),
            }
        })
    }
}
