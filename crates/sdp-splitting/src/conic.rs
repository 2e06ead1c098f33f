//! Solving a conic problem.

use sdp_conic::{ConicPoint, ConicProblem, ConicRun, ConicSolution, Ray};
use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Measures, Method, Result, Settings, Status};

use crate::termination::{self, Goal};
use crate::{Cost, repair};

/// A repair costs an exact projection, so it waits until the dual error is this many times the
/// others, and those are within this many aims.
const WORTH_REPAIR: f64 = 3.0;
const REPAIR_WITHIN: f64 = 30.0;

/// Solves a conic problem.
///
/// # Errors
///
/// The settings are invalid, or memory is short.
pub fn solve_conic(problem: &ConicProblem, settings: &Settings) -> Result<ConicSolution> {
    ConicRun::start(problem, settings, None, Method::Splitting, iterate)
}

/// Solves the problem of a run, from its warm start if it has one.
///
/// # Errors
///
/// Memory is short.
pub fn iterate(run: &mut ConicRun<'_>) -> Result<ConicSolution> {
    iterate_within(run, u64::MAX)
}

/// Like [`iterate`], but ends `stalled` with its best point once `work` is spent, or sooner if its
/// rate of progress shows that it would be. [`Cost`] defines the unit.
///
/// # Errors
///
/// Memory is short.
pub fn iterate_within(run: &mut ConicRun<'_>, work: u64) -> Result<ConicSolution> {
    let problem = run.problem();
    run.reserve(Cost::of_conic(problem).bytes)?;
    run.monitor.set_algorithm(Algorithm::DouglasRachford);
    let start = run.warm_start().unwrap_or_else(|| ConicPoint::zero(problem));
    let aim = run.aim();
    Ok(termination::solve(&mut ConicGoal { run, aim }, problem, start, work as f64))
}

struct ConicGoal<'r, 'a> {
    run: &'r mut ConicRun<'a>,
    aim: f64,
}

impl Goal for ConicGoal<'_, '_> {
    type Solution = ConicSolution;

    fn monitor(&mut self) -> &mut Monitor {
        &mut self.run.monitor
    }

    fn aim(&self) -> f64 {
        self.aim
    }

    fn try_optimal(&mut self, point: &mut ConicPoint) -> Result<ConicSolution, Measures> {
        let measures = match self.run.try_optimal(point.clone()) {
            Ok(solution) => return Ok(solution),
            Err(measures) => measures,
        };
        let [primal, dual, gap] =
            [measures.infeasibility, measures.dual_infeasibility, measures.gap]
                .map(|error| error.unwrap_or(0.0));
        let others = primal.max(gap);
        if dual < WORTH_REPAIR * others || others > REPAIR_WITHIN * self.aim {
            return Err(measures);
        }
        let (problem, threads) = (self.run.problem(), self.run.settings().threads);
        let repaired =
            repair::with_residual_in_matrices(problem, point, threads).ok_or(measures)?;
        self.run.try_optimal(repaired.clone()).map_err(|after| {
            if after.largest_error() >= dual {
                return measures;
            }
            *point = repaired;
            after
        })
    }

    fn try_ray(&mut self, ray: Ray) -> Option<ConicSolution> {
        self.run.try_ray(ray)
    }

    fn finish(&mut self, limit: Option<Status>, point: ConicPoint) -> ConicSolution {
        self.run.finish(limit, point)
    }
}
