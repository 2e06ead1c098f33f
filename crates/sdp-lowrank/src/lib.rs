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
//! **Boundary.** This crate finds points, and the judge in `sdp-core` awards their status. It also
//! lends its outer loop, [`rounds`], and its row kernel, [`sweep`], to solvers of other problems.
//!
//! # Algorithms
//!
//! The constraints decide what runs; [`estimate()`] tells beforehand, and [`Solution::algorithm`] afterwards.
//!
//! | Constraints | Algorithm | An iteration |
//! |---|---|---|
//! | A fixed diagonal, and at most one balance | `mixing` | a sweep over the rows |
//! | Identity blocks along the diagonal | `trust-region` | a product with the Hessian |
//! | Any others | `augmented-lagrangian`, then `trust-region` | an L-BFGS step, or such a product |
//!
//! **The Mixing method** is that of P.-W. Wang, W.-C. Chang and J. Z. Kolter, arXiv 1706.00476. It
//! updates one row at a time, here with over-relaxation and in single precision while that suffices.
//! The rank starts at 16 or 32 and grows by random columns. A balance is `uᵀXu = 0`, `uᵀXu ≤ c`, or
//! `uᵀXu = s` with a slack that the cost charges for. Idle rows, which every such `X` meets, are
//! ignored. Where sweeps stall, or cannot prove a balance to a tight tolerance, the staircase finishes.
//!
//! **The Riemannian staircase** (N. Boumal) keeps blocks of up to 32 rows orthogonal exactly, as in
//! rotation averaging and synchronisation. It takes the trust-region steps of Absil, Baker and
//! Gallivan, and adds columns when they come to rest short of a proof. As in SE-Sync (Rosen, Carlone,
//! Bandeira and Leonard), a sparse Cholesky factor is the preconditioner, once that pays.
//!
//! **The augmented Lagrangian** is minimised over `Y` by L-BFGS, scaled by the Hessian's diagonal, and
//! the multipliers then take their step. After a round that L-BFGS cannot finish, trust-region steps
//! replace it. The rank starts near `2 ln n` and grows by negative eigenvectors of the dual matrix,
//! unless [`Settings::rank`] fixes it. The solve ends on the duality gap, never on feasibility alone.
//!
//! Simple constraints are kept exactly rather than penalised. A fixed diagonal entry or trace puts
//! rows on a sphere. `uᵀXu = 0` becomes `Yᵀu = 0`; it has no finite optimal multiplier, so a large
//! one is reported. A block with such a constraint has its spheres penalised like other constraints.
//!
//! [`LowRank::penalty_growth`] and [`LowRank::nonnegative`] ask for the paper's own method, so with
//! either only L-BFGS on the augmented Lagrangian runs.

#[cfg(test)]
mod derivatives;
mod diagonal;
mod estimate;
mod lagrangian;
mod mixing;
pub mod rounds;
mod staircase;
mod trial;
mod trust;

use sdp_core::algorithm::Run;
use sdp_core::{Error, Method, Problem, Result, Settings, Solution};
pub use sdp_linalg::Backend;

use diagonal::{Model, Shape};
pub use estimate::{Estimate, Structure, estimate};
pub use mixing::sweep;
use trial::Trial;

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
    estimate(problem).structure == Structure::FixedDiagonal
}

/// The low-rank method's own options.
#[derive(Clone, Copy, Debug, Default)]
pub struct LowRank {
    nonnegative: bool,
    penalty_growth: Option<f64>,
    backend: Backend,
    trial: Option<u64>,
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

    /// Ends `stalled` once the rate of progress shows that finishing would take more than these
    /// `multiply_adds`, which are the cost of another method at the speed of a dense product.
    ///
    /// The verdict comes after 15% of that work at the earliest, and after all of it at the latest.
    pub fn trial(self, multiply_adds: u64) -> Self {
        Self { trial: Some(multiply_adds), ..self }
    }

    /// Whether an option asks for the paper's own method, L-BFGS on the augmented Lagrangian.
    fn is_as_published(&self) -> bool {
        self.nonnegative || self.penalty_growth.is_some()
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
            let trial = &mut Trial::new(self.trial);
            // A frame needs a column more than it has rows to turn every way.
            let can_turn = |shape: &Shape| settings.rank.is_none_or(|r| r > shape.largest_frame());
            let shape = Shape::detect(problem).filter(can_turn).filter(|_| !self.is_as_published());
            let Some(shape) = shape else {
                return run.presolved(|run, form| lagrangian::solve(run, form, self, trial));
            };
            let model = Model::new(problem, &shape);
            if shape.largest_frame() == 1 {
                mixing::solve(run, &model, trial)
            } else {
                staircase::solve(run, &model, None, trial)
            }
        })
    }
}
