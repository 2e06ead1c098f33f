//! A primal-dual interior-point method for semidefinite and conic programs.
//!
//! It is Mehrotra's predictor-corrector method from an infeasible start, along the direction of
//! Helmberg, Rendl, Vanderbei and Wolkowicz, *An interior-point method for semidefinite programming*
//! (SIAM Journal on Optimization, 1996). Second-order cones take the scaling of Nesterov and Todd.
//! The crate only iterates: it reads no files, chooses no other method, and leaves every status to the judges.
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
//! [`solve_conic`] takes a quadratic objective and zero, nonnegative, second-order and PSD cones.
//! Each conic variable counts as one constraint below. Equalities may be dependent.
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
//! - The Schur matrix is stored and factored sparse when few constraints share a block. Long rows
//!   and large second-order cones are then updates of low rank.

mod attempts;
mod estimate;
mod goal;
mod iterate;
mod lanes;
mod layout;
mod linearization;
mod method;
mod newton;
mod program;
mod reduce;
mod refine;
mod schur;
mod space;
mod split;
mod termination;

use sdp_conic::{ConicProblem, ConicRun, ConicSolution};
use sdp_core::algorithm::Run;
use sdp_core::{Method, Point, Problem, Result, Settings, Solution};

pub use estimate::Estimate;
use program::Program;
use reduce::{Form, Options, Side};
use split::Split;

/// A conic problem is not dualised here, since its caller knows more of its structure. Nor is it
/// reduced to a face, which would give its variables huge values.
const AS_STATED: Options = Options::on(Side::Primal);

const OWN_START: &str = "the interior-point method starts from its own point, not the warm start";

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
        let mut solution = run.presolved(|run, form| {
            let mut goal = goal::Semidefinite::new(run, form);
            let given = Form::new(Program::semidefinite(form.problem()));
            attempts::solve(
                &mut goal,
                &given,
                Options { faces: Some(settings.tolerance), ..Options::on(Side::Cheaper) },
            )?;
            Ok(goal.into_solution())
        })?;
        solution.notices.extend(warm_start.map(|_| OWN_START.to_owned()));
        Ok(solution)
    })
}

/// Solves a conic problem as it is stated, with a Schur matrix of its variables.
///
/// # Errors
///
/// As for [`solve`], or the problem has an exponential cone.
pub fn solve_conic(problem: &ConicProblem, settings: &Settings) -> Result<ConicSolution> {
    ConicRun::start(problem, settings, None, Method::Interior, iterate)
}

/// Carries out a conic run that the caller has started, perhaps on a reformulation.
///
/// # Errors
///
/// The problem has an exponential cone, or the method would need too much memory.
pub fn iterate(run: &mut ConicRun<'_>) -> Result<ConicSolution> {
    let given = Form::new(goal::program(run.problem())?).equilibrated();
    let warm_start = run.warm_start();
    let notice = warm_start.is_some().then(|| OWN_START.to_owned());
    if let Some(Ok(solution)) = warm_start.map(|point| run.try_optimal(point)) {
        return Ok(solution);
    }
    let mut goal = goal::Conic::new(run);
    attempts::solve(&mut goal, &given, AS_STATED)?;
    let mut solution = goal.into_solution();
    solution.notices.extend(notice);
    Ok(solution)
}

/// What [`solve`] would cost. It takes a few passes over the data, and an ordering of any matrix
/// that may be factored sparse.
///
/// # Errors
///
/// The problem is invalid.
pub fn estimate(problem: &Problem) -> Result<Estimate> {
    estimate_within(problem, u64::MAX)
}

/// Like [`estimate`], but each search for a cheaper form stops after about `effort` multiply-adds.
/// The estimate may then be too high.
///
/// # Errors
///
/// The problem is invalid.
pub fn estimate_within(problem: &Problem, effort: u64) -> Result<Estimate> {
    problem.validate()?;
    // The work may be wasted on a face, so the estimate does without.
    let options = Options { effort: effort as f64, ..Options::on(Side::Cheaper) };
    Ok(attempts::estimate(&Form::new(Program::semidefinite(problem)), options))
}

/// What [`solve_conic`] would cost, found as by [`estimate_within`].
///
/// # Errors
///
/// The problem has an exponential cone.
pub fn estimate_conic(problem: &ConicProblem, effort: u64) -> Result<Estimate> {
    let options = Options { effort: effort as f64, ..AS_STATED };
    Ok(attempts::estimate(&Form::new(goal::program(problem)?), options))
}

/// Returns a job that assembles the first Schur matrix of a valid problem, for benchmarks.
#[doc(hidden)]
pub fn schur_assembly(problem: &Problem) -> Result<impl FnMut() + use<>> {
    let program = Program::semidefinite(problem);
    let layout = layout::Layout::new(&program, Split::new(&program), sdp_linalg::Threads::ONE);
    let start = iterate::Iterate::start(&layout, [1.0; 2]);
    let mut linearization = linearization::Linearization::new(&layout.space);
    linearization.update(&layout, &start);
    let mut schur = schur::Schur::new(&layout, 0.0, |_| Ok(()))?;
    Ok(move || schur.assemble(&layout, &start.primal.matrix, &linearization, &|| false))
}
