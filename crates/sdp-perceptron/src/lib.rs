//! Semidefinite programming by perceptron learning.
//!
//! This is the method of Graepel, Herbrich, Kharechko and Shawe-Taylor, *Semidefinite Programming by
//! Perceptron Learning* (NIPS 2003), Algorithms 1 to 3. A matrix inequality `G(x) ≻ 0` is the set of
//! linear inequalities `uᵀG(x)u > 0`. The perceptron meets them by adding a violated one to `x`, which
//! a failing Cholesky factorisation supplies, and rescaling widens the cone of solutions meanwhile.
//! By default space is contracted along the last violated inequality, which is far faster;
//! `Rescaling::Published` runs Algorithms 2 and 3 with the paper's constants. In both, the rescaling
//! starts from the matrices' norms, not the identity, and carries over from one level to the next.
//!
//! It works on the dual of a [`Problem`]: it asks for multipliers with `S ≻ 0` whose bound passes a
//! level `c₀`, and lowers the level until it finds none within the tolerance. The result has a bound,
//! which has passed a factorisation, but no `X`, and ends `bound_only`. A level that was not reached
//! proves nothing, so neither is the bound's distance from the optimum proved. An iteration is one
//! call of the oracle. Of a warm start it uses the multipliers, except under
//! `Rescaling::Published`, whose every round starts from zero.
//!
//! ```
//! use sdp_core::{Cone, Matrix, Problem, Settings, Status};
//! use sdp_perceptron::Perceptron;
//!
//! // No correlation exceeds 1.
//! let mut problem = Problem::maximize(Matrix::entry(0, 1));
//! problem.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
//! let solution = sdp_perceptron::solve(&problem, &Settings::default())?;
//! assert_eq!(solution.status, Status::BoundOnly);
//! assert!(1.0 <= solution.bound() && solution.bound() < 1.0001);
//!
//! // A definite combination of two indefinite matrices.
//! let matrices = [Matrix::diagonal(&[1.0, -1.0]), Matrix::diagonal(&[-1.0, 2.0])];
//! let found = Perceptron::new().feasible_point(&[Cone::Psd(2)], &matrices, &Settings::default())?;
//! let x = found.point.unwrap();
//! assert!(x[0] > x[1] && 2.0 * x[1] > x[0]);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Problems
//!
//! Any blocks, equalities and inequalities, provided that some multipliers make `S` positive definite.
//! It suits a few hundred constraints.
//!
//! # Cost
//!
//! For `m` constraints an update takes a Cholesky factorisation of the blocks and `O(m²)`, and each
//! digit of the bound some tens of updates for every constraint. It holds two `m × m` matrices.

mod learner;
mod oracle;
mod published;
mod search;

use sdp_core::algorithm::Run;
use sdp_core::{Cone, Error, Matrix, Method, Problem, Result, Settings, Solution, Status};

/// Solves with the default options of [`Perceptron`].
///
/// # Errors
///
/// As [`Perceptron::solve`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Perceptron::new().solve(problem, settings)
}

/// How the level `c₀` is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Search {
    /// A little beyond the best bound: further after an easy success, and less far after a hard one.
    #[default]
    Descent,
    /// Midway between the best bound and the nearest level that was not reached.
    Bisection,
    /// At the best bound, with this margin τ on the homogenised constraint: `c₀x₀ − cᵀx > τ`. It is
    /// cut whenever no point is found.
    Margin(f64),
}

/// How the cone of solutions is widened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rescaling {
    /// Every few updates, space is contracted along the last violated inequality.
    #[default]
    Violated,
    /// Algorithms 2 and 3 with the constants of their proof, which suit only a few constraints.
    Published {
        /// The rescalings after which a level counts as not reached, `L`.
        rounds: usize,
    },
    /// Not at all, which leaves Algorithm 1.
    Off,
}

/// One level that was tried.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attempt {
    /// `c₀`, in the problem's own sense. The first attempt has none.
    pub level: Option<f64>,
    /// The bound that it found, if any.
    pub bound: Option<f64>,
    /// Iterations from the start of the solve to the end of the attempt.
    pub iterations: usize,
    /// Seconds over the same span.
    pub seconds: f64,
}

/// The result of [`Perceptron::feasible_point`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Feasibility {
    /// `converged` with a point; otherwise the limit that was met, or `stalled`. None of them proves
    /// that no point exists.
    pub status: Status,
    /// Weights whose combination has passed a Cholesky factorisation.
    pub point: Option<Vec<f64>>,
    /// Calls of the oracle.
    pub iterations: usize,
}

/// The method and its options.
#[derive(Clone, Debug, Default)]
pub struct Perceptron {
    search: Search,
    rescaling: Rescaling,
}

impl Perceptron {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how the level is chosen.
    #[must_use]
    pub fn search(self, search: Search) -> Self {
        Self { search, ..self }
    }

    /// Sets the rescaling.
    #[must_use]
    pub fn rescaling(self, rescaling: Rescaling) -> Self {
        Self { rescaling, ..self }
    }

    /// Bounds the problem's optimum.
    ///
    /// # Errors
    ///
    /// The input is invalid, a rank or ε is given, or the matrices do not fit in memory.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution> {
        self.solve_observed(problem, settings, |_| ())
    }

    /// Like [`solve`](Self::solve), and passes each attempt at a level to `observer`.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve).
    pub fn solve_observed(
        &self,
        problem: &Problem,
        settings: &Settings,
        mut observer: impl FnMut(Attempt) + Send,
    ) -> Result<Solution> {
        Run::start(problem, settings, Method::Perceptron, |run| {
            self.check(run)?;
            Ok(run.rescaled(|run| search::lower_bound(run, self, &mut observer)))
        })
    }

    /// Looks for `x` such that `Σ xᵢ·matrices[i]` is positive definite in each of the `blocks`.
    ///
    /// # Errors
    ///
    /// As [`solve`](Self::solve), where matrix `i` is called constraint `i`.
    pub fn feasible_point(
        &self,
        blocks: &[Cone],
        matrices: &[Matrix],
        settings: &Settings,
    ) -> Result<Feasibility> {
        // The combination is the S of a problem without a cost.
        let mut problem = Problem::maximize(Matrix::zero()).with_blocks(blocks.iter().copied());
        for matrix in matrices {
            problem.equal(matrix.clone(), 0.0);
        }
        let Solution { status, point, iterations, .. } = self.solve(&problem, settings)?;
        let status = if point.multipliers.is_some() { Status::Converged } else { status };
        Ok(Feasibility { status, point: point.multipliers, iterations })
    }

    fn check(&self, run: &Run<'_>) -> Result<()> {
        let invalid = |name, expected, value| Err(Error::invalid_setting(name, expected, value));
        match (self.search, self.rescaling) {
            (Search::Margin(margin), _) if !(margin > 0.0 && margin.is_finite()) => {
                return invalid("margin", "positive and finite", margin);
            }
            (_, Rescaling::Published { rounds: 0 }) => {
                return invalid("rounds", "at least 1", 0.0);
            }
            _ => {}
        }
        let blocks = sdp_frobenius::Blocks::bytes(run.problem().blocks());
        let unknowns = run.problem().constraints().len() as f64 + 1.0;
        run.reserve((4.0 * blocks + 16.0 * unknowns * unknowns) as u64)
    }
}
