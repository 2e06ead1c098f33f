//! The sequence of perturbed problems, from the start to a status.

use sdp_core::algorithm::Run;
use sdp_core::{Method, Point, Problem, Result, Solution, Status};
use sdp_frobenius::Blocks;

use crate::iterate::{Iterate, zero_parts};
use crate::relaxation::Relaxation;
use crate::residuals::Residuals;
use crate::rows::Rows;
use crate::solver::{Halt, Solver};
use crate::work::{self, FACTOR, REBUILD, keep_time};
use crate::{LogDet, start};

/// The least and the greatest share of ε that one stage hands to the next.
const SHRINK: (f64, f64) = (0.5, 0.8);
/// The share of the allowed gap that the last stage spends on `nε`.
const BARRIER_SHARE: f64 = 0.8;
/// A stage ends when the typical violation is this share of its relative gap.
const CENTRING: f64 = 0.07;
/// The work from the end of a stage until `X` is valid again: the extrapolation, and a rebuild.
const NEXT_STAGE: f64 = 4.0 * FACTOR + REBUILD;

/// Algorithm 1 for the given ε, or for a falling sequence of them.
pub(crate) fn follow(run: &mut Run<'_>, options: &LogDet) -> Result<Solution> {
    run.reserve(bytes_needed(run.problem(), options.batch))?;
    let settings = run.settings();
    if let Some(warm) = settings.warm_start.as_deref().filter(|_| settings.epsilon.is_none())
        && let Ok(solution) = run.try_optimal(warm.clone())
    {
        return Ok(solution);
    }
    let rows = Rows::new(run, None);
    if let Some(ray) = rows.as_ref().ok().and_then(Rows::evident_ray) {
        return Ok(run.finish(Status::Infeasible, Point::dual(ray)));
    }
    let mut solver = match rows.and_then(|rows| start::find(run, rows)) {
        Ok(iterate) => Solver::new(run, options, iterate),
        Err(status) => return Ok(run.finish(status, Point::primal(zero_parts(run.problem())))),
    };
    // A batch takes a constraint whole, whatever its rank, and the cap on the trace has full rank.
    let widest = solver.iterate.rows.rows.iter().map(|row| row.rank).max().unwrap_or(0);
    let side = crate::widest_block(solver.run.problem());
    let width = widest.min(2 * side) as u64;
    solver.run.reserve(24 * width * (side as u64 + width))?;
    let halt = match settings.epsilon {
        Some(epsilon) => solve_one(&mut solver, epsilon)?,
        None => shrink(&mut solver),
    };
    Ok(solver.end(halt))
}

fn bytes_needed(problem: &Problem, batch: usize) -> u64 {
    let terms: f64 =
        problem.constraints().iter().map(|row| sdp_frobenius::term_bytes(&row.matrix)).sum();
    let (side, width) = (crate::widest_block(problem) as f64, (batch as f64).min(terms / 16.0));
    (Blocks::bytes(problem.blocks()) + terms + 32.0 * width * (side + width)) as u64
}

/// Solves the perturbed problem for one ε.
fn solve_one(solver: &mut Solver<'_, '_>, epsilon: f64) -> Result<Halt> {
    solver.iterate.epsilon = epsilon;
    Relaxation::new(solver.run, &mut solver.iterate, solver.options.largest_violation, 1.0);
    let is_feasible = solver.feasibility_test();
    let is_solved = |residuals: &Residuals| {
        is_feasible(residuals.infeasibility, residuals.largest_violation)
            && is_feasible(residuals.perturbed_infeasibility, residuals.perturbed_violation)
    };
    loop {
        if let Err(halt) = solver.project_until(is_solved) {
            return Ok(halt);
        }
        if solver.iterate.cap_multiplier() == 0.0 {
            return Ok(Halt::Status(Status::Converged));
        }
        if !solver.can_raise_cap() {
            let reason = "no multipliers were found that make S positive definite, \
                without which a fixed epsilon has no optimum";
            return Err(solver.run.unsupported(reason, Method::Interior));
        }
        if let Err(halt) = solver.raise_cap() {
            return Ok(halt);
        }
    }
}

/// Where one perturbed problem ended.
struct Stage {
    multipliers: Vec<f64>,
    epsilon: f64,
    error: f64,
}

/// Solves perturbed problems loosely, each from the last, until the tolerance is met.
fn shrink(solver: &mut Solver<'_, '_>) -> Halt {
    let mut last = None;
    let Err(halt) = solve_stages(solver, &mut last);
    // A stage cut short may be further from the answer than the one before it.
    if let (Halt::Status(_), Some(stage)) = (&halt, last)
        && work::fits(solver.run, REBUILD)
        && stage.error < Residuals::new(solver.run, &solver.iterate).error()
    {
        solver.iterate.epsilon = stage.epsilon;
        solver.iterate.move_to(stage.multipliers);
    }
    halt
}

fn solve_stages(
    solver: &mut Solver<'_, '_>,
    last: &mut Option<Stage>,
) -> Result<std::convert::Infallible, Halt> {
    let (tolerance, limit) = (solver.run.settings().tolerance, solver.options.largest_violation);
    solver.iterate.epsilon = start::natural_scale(&solver.iterate);
    let mut relaxation = Relaxation::new(solver.run, &mut solver.iterate, limit, 0.1 / tolerance);
    let centring = CENTRING * (solver.iterate.multipliers.len() as f64).sqrt();
    let test = solver.feasibility_test();
    let is_feasible =
        |residuals: &Residuals| test(residuals.infeasibility, residuals.largest_violation);
    let is_solved =
        |residuals: &Residuals| is_feasible(residuals) && residuals.gap <= 0.99 * tolerance;
    loop {
        let barrier = solver.iterate.order() * solver.iterate.epsilon;
        let is_centred = |residuals: &Residuals| {
            let is_near = if barrier <= residuals.allowed_gap && relaxation.is_allowed() {
                is_feasible(residuals)
            } else {
                let gap =
                    (tolerance * barrier / residuals.allowed_gap).clamp(tolerance.min(0.5), 0.5);
                residuals.perturbed_infeasibility <= centring * gap
            };
            is_near && residuals.drift.abs() <= 0.2 * barrier && residuals.priority <= 0.5
        };
        let residuals =
            solver.project_until(|residuals| is_solved(residuals) || is_centred(residuals))?;

        // Where the cap only bounds directions that cost nothing, it accounts for less than this.
        let cap = solver.iterate.rows.rows.last().map_or(0.0, |row| row.rhs);
        if solver.iterate.cap_multiplier() * cap > barrier && solver.can_raise_cap() {
            *last = None;
            solver.raise_cap()?;
            continue;
        }
        if barrier < 1e-6 * residuals.allowed_gap && !is_solved(&residuals) {
            return Err(Halt::Status(Status::Stalled));
        }
        if is_solved(&residuals) && solver.iterate.cap_multiplier() <= solver.run.allowed_deficit()
        {
            if limit.is_some() || barrier < 0.1 * residuals.allowed_gap {
                return Err(Halt::Status(limit.map_or(Status::Stalled, |_| Status::Converged)));
            }
            keep_time(solver.run, FACTOR + NEXT_STAGE).map_err(Halt::Status)?;
            if let Ok(solution) = solver.run.try_optimal(solver.iterate.take_point()) {
                return Err(Halt::Proof(Box::new(solution)));
            }
            solver.iterate.resume();
        } else {
            keep_time(solver.run, NEXT_STAGE).map_err(Halt::Status)?;
        }

        let iterate = &mut solver.iterate;
        let (multipliers, epsilon) = (iterate.multipliers.clone(), iterate.epsilon);
        let previous = last.replace(Stage { multipliers, epsilon, error: residuals.error() });
        let shrink = (BARRIER_SHARE * residuals.allowed_gap / barrier).clamp(SHRINK.0, SHRINK.1);
        iterate.epsilon *= shrink;
        relaxation.tighten(iterate, shrink, shrink * barrier / residuals.allowed_gap);
        previous.inspect(|previous| extrapolate(iterate, previous, epsilon));
    }
}

/// Continues the line through the multipliers of the stages at `previous.epsilon` and `epsilon` to
/// the new ε, as far as that improves the dual objective.
fn extrapolate(iterate: &mut Iterate<'_>, previous: &Stage, epsilon: f64) {
    let current = iterate.multipliers.clone();
    let Ok(dual_objective) = iterate.factor(0.0) else { return };
    for share in [1.0, 0.5, 0.25] {
        let reach = share * (epsilon - iterate.epsilon) / (previous.epsilon - epsilon);
        let pairs = iterate.rows.rows.iter().zip(current.iter().zip(&previous.multipliers));
        iterate.multipliers =
            pairs.map(|(row, (y, before))| row.relation.clip(y + reach * (y - before))).collect();
        if iterate.factor(0.0).is_ok_and(|value| value < dual_objective) {
            return;
        }
    }
    iterate.multipliers = current;
}
