//! A primal-dual interior-point method for semidefinite programs.
//!
//! It is Mehrotra's predictor-corrector method from an infeasible start, along the direction of
//! Helmberg, Rendl, Vanderbei and Wolkowicz, *An interior-point method for semidefinite programming*
//! (SIAM Journal on Optimization, 1996).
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
//! let solution = sdp_interior::solve(&problem, &Settings::default().tolerance(1e-8))?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-7);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Problems it takes
//!
//! Any that fit in memory: PSD and nonnegative blocks, equalities and inequalities. An infeasible or
//! unbounded problem ends with a ray. After a stall, which is usual only where no point is strictly
//! feasible, the method starts once more with shorter steps; if that stalls too, it ends `stalled` with
//! the best point of both. A warm start is returned if it is already optimal, and is otherwise not used.
//!
//! # Cost
//!
//! With `m` constraints and blocks of side `n`, each of 10 to 40 iterations takes about
//! `m³/6 + 4·Σn³` multiply-adds, in `8m² + 144·Σn²` bytes.
//! Structure lowers that:
//!
//! - A block whose indices fall into unconnected groups is solved as several.
//! - Each constraint is written as the fewest outer products found: its own, one that its entries
//!   turn out to be, one for each row in use, or two for each row of a set that covers its entries.
//! - Products with `S` are sparse where the data leaves it sparse.
//! - The Schur matrix is stored and factored sparse when few constraints share a block.

mod estimate;
mod iterate;
mod lanes;
mod layout;
mod method;
mod newton;
mod referee;
mod refine;
mod schur;
mod space;
mod split;

use sdp_core::algorithm::Run;
use sdp_core::{Method, Point, Problem, Result, Settings, Solution};

#[doc(hidden)]
pub use estimate::Estimate;

/// Solves the problem to the tolerance of `settings`.
///
/// # Errors
///
/// The problem or the settings are invalid, the settings fix a rank or an ε, or the method would
/// need more memory than [`Settings::memory_limit`] or, without one, than the system has to give.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Run::start(problem, settings, Method::Interior, |run| {
        let warm_start = settings.warm_start.as_deref();
        if let Some(Ok(solution)) = warm_start.map(|point| run.try_optimal(Point::clone(point))) {
            return Ok(solution);
        }
        let mut solution = run.presolved(method::solve)?;
        let notice = "the interior-point method starts from its own point, not the warm start";
        solution.notices.extend(warm_start.map(|_| notice.to_owned()));
        Ok(solution)
    })
}

/// What [`solve`] would cost, found in time proportional to the data.
///
/// # Errors
///
/// The problem is invalid.
#[doc(hidden)]
pub fn estimate(problem: &Problem) -> Result<Estimate> {
    problem.validate()?;
    Ok(Estimate::new(problem, &split::Split::new(problem)))
}

/// Returns a job that assembles the first Schur matrix of a valid problem, for benchmarks.
#[doc(hidden)]
pub fn schur_assembly(problem: &Problem) -> Result<impl FnMut() + use<>> {
    let layout = layout::Layout::new(problem, split::Split::new(problem), sdp_linalg::Threads::ONE);
    let start = iterate::Iterate::start(&layout, [1.0; 2]).primal.matrix;
    let mut schur = schur::Schur::new(&layout.space, |_| Ok(()))?;
    Ok(move || schur.assemble(&layout.space, &start, &start, &|| false))
}
