//! Matrix generation for a smooth convex `f(X)` over `X ⪰ 0` with `Tr X = k`.
//!
//! Yongbin Zheng, Yuzhuang Yan, Sheng Liu, Xinsheng Huang and Wanying Xu, *An Efficient Approach to
//! Solve the Large-Scale Semidefinite Programming Problems*, 2012, Algorithms 1 and 2. Each
//! iteration generates the atom `vvᵀ` from the smallest eigenvector of `∇f`, then minimises `f` over
//! the atoms so far by exponentiated gradient, and drops those whose weight vanishes.
//!
//! | The paper | Here |
//! |---|---|
//! | Starts from a random atom | Starts from the best atom as seen from zero, or from a warm start |
//! | Stops when `t*` stops changing | Stops on the duality gap, `∇f•X − k·λmin(∇f)` |
//! | A falling step size | A step size from the curvature met, with momentum |
//! | Updates the atoms' weights | That is [`Master::Weights`]; the default updates a matrix on their span |
//!
//! [`MatGen::minimize_as_published`] follows the left column throughout.
//!
//! [`minimize`] takes any [`Objective`] without free variables. If its trace is not
//! [fixed](Trace::Fixed), the update is simply not normalised. [`solve`] takes any linear
//! [`Problem`] through an augmented Lagrangian. Both suit loose tolerances and solutions of low
//! rank; on a badly conditioned function `sdp-hybrid` is far faster.
//!
//! An iteration costs a Lanczos run on the gradient and tens to hundreds of evaluations with a
//! column for each atom. Memory is a few copies of the atoms. The measures and the status come from
//! `sdp-smooth`; this crate holds only the iteration.
//!
//! ```
//! use sdp_core::{Matrix, Problem, Settings, Status};
//!
//! // Lovász's number of the pentagon is √5.
//! let mut problem = Problem::maximize(Matrix::outer(1.0, &[1.0; 5]));
//! problem.equal(Matrix::identity(5), 1.0);
//! for i in 0..5 {
//!     problem.equal(Matrix::entry(i, (i + 1) % 5), 0.0);
//! }
//! let solution = sdp_matgen::solve(&problem, &Settings::default().tolerance(1e-3))?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-2);
//! # Ok::<(), sdp_core::Error>(())
//! ```

mod atoms;
mod exponentiated;
mod master;
mod published;

use atoms::Atoms;
pub use master::Master;
use sdp_core::algorithm::Monitor;
pub use sdp_core::smooth::{Objective, Smoothing, Trace};
use sdp_core::{Error, Method, Part, Point, Problem, Result, Settings, Solution, Status};
use sdp_linalg::Factor;
use sdp_smooth::{Descent, Goal};

/// Minimises a smooth objective with the default options; see [`MatGen::minimize`].
///
/// # Errors
///
/// As [`MatGen::minimize`].
pub fn minimize(objective: &mut dyn Objective, settings: &Settings) -> Result<Solution> {
    MatGen::new().minimize(objective, settings)
}

/// Solves a linear problem with the default options; see [`MatGen::solve`].
///
/// # Errors
///
/// As [`MatGen::solve`].
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    MatGen::new().solve(problem, settings)
}

/// The method's own options.
#[derive(Clone, Copy, Debug)]
pub struct MatGen {
    master: Master,
    inner_steps: usize,
}

impl Default for MatGen {
    fn default() -> Self {
        Self::new()
    }
}

impl MatGen {
    /// The default [`Master`], and up to 1,000 steps on each master problem.
    pub fn new() -> Self {
        Self { master: Master::default(), inner_steps: 1000 }
    }

    /// Chooses the restricted master problem.
    pub fn master(self, master: Master) -> Self {
        Self { master, ..self }
    }

    /// Limits the exponentiated-gradient steps of one iteration, the paper's `i_max`.
    pub fn inner_steps(self, inner_steps: usize) -> Self {
        Self { inner_steps, ..self }
    }

    /// Minimises `objective`, and leaves it standing at the result, whose
    /// [`factor(0)`](Solution::factor) is a factor of `X`. An earlier solution serves as a warm start.
    ///
    /// # Errors
    ///
    /// The settings, the trace or the warm start are invalid, `f` is not finite at the start, or
    /// there are free variables or a rank limit.
    pub fn minimize(&self, objective: &mut dyn Objective, settings: &Settings) -> Result<Solution> {
        if !objective.free_variables().is_empty() {
            let reason = "it cannot move free variables";
            return Err(Error::unsupported(Method::MatGen, reason, Method::Hybrid));
        }
        sdp_smooth::minimize(objective, settings, Method::MatGen, &mut self.iteration())
    }

    /// Minimises `objective` by the paper's own start, weight update, step size and stopping rule.
    /// It is far slower, and ignores the [`Master`] and any warm start.
    ///
    /// The rule stops once `t*` changes by less than the tolerance, which says nothing of the gap.
    /// So the result is `stalled` unless its gap is within the tolerance too.
    ///
    /// # Errors
    ///
    /// As [`minimize`](Self::minimize), or the trace is not [fixed](Trace::Fixed).
    pub fn minimize_as_published(
        &self,
        objective: &mut dyn Objective,
        settings: &Settings,
    ) -> Result<Solution> {
        let mut monitor = Monitor::new(settings, Method::MatGen);
        let Trace::Fixed(trace) = objective.trace() else {
            let reason = "the paper's weights need a fixed trace";
            return Err(Error::unsupported(Method::MatGen, reason, Method::Hybrid));
        };
        // Without iterations, `minimize` only checks its input and measures its start.
        self.minimize(objective, &monitor.remaining().iteration_limit(0))?;
        let (factor, limit) = settings.threads.install(|| {
            published::generate(objective, trace, self.inner_steps, settings, &mut monitor)
        });
        let result = Point::primal(vec![Part::Factor(factor)]);
        let measuring = monitor.remaining().iteration_limit(0).warm_start(result);
        let mut solution = self.minimize(objective, &measuring)?;
        if solution.status == Status::IterationLimit {
            solution.status = limit.unwrap_or(Status::Stalled);
        }
        (solution.iterations, solution.seconds) = (monitor.iterations(), monitor.seconds());
        Ok(solution)
    }

    /// Solves a linear problem through its augmented Lagrangian.
    ///
    /// # Errors
    ///
    /// The problem, the settings or the warm start are invalid, or there is a rank limit.
    pub fn solve(&self, problem: &Problem, settings: &Settings) -> Result<Solution> {
        sdp_smooth::solve(problem, settings, Method::MatGen, &mut self.iteration())
    }

    fn iteration(&self) -> Iteration {
        Iteration { options: *self, atoms: None, step: f64::NAN }
    }
}

/// The body of the paper's Algorithm 1.
struct Iteration {
    options: MatGen,
    atoms: Option<Atoms>,
    /// The last step size, from which the next master problem starts; NaN if there is none.
    step: f64,
}

impl Descent for Iteration {
    fn advance(&mut self, objective: &mut dyn Objective, factor: &mut Factor, goal: Goal<'_>) {
        let MatGen { master, inner_steps } = self.options;
        let mut atoms = self.atoms.take().unwrap_or_else(|| Atoms::of(factor));
        if let Some(direction) = goal.direction {
            atoms.generate(objective, direction);
        }
        let restricted = master::Restricted::new(master, &atoms, objective.trace(), goal.settings);
        if let Some(best) = restricted.and_then(|restricted| {
            exponentiated::minimize(&restricted, objective, &mut self.step, inner_steps, goal)
        }) {
            atoms = best;
        }
        *factor = atoms.factor();
        // Atoms that are not orthogonal may outnumber the rank.
        if factor.rank() > factor.rows()
            && let Some((axes, _)) = factor.view().principal_axes(1e-15, goal.settings.threads)
        {
            *factor = axes;
        }
        self.atoms = Some(atoms);
    }
}
