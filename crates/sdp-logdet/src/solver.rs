//! Algorithm 1 for one perturbed problem, and the ways that a solve can end.

use sdp_core::algorithm::{Patience, Run};
use sdp_core::{Point, Solution, Status};
use sdp_linalg::vector;

use crate::iterate::Iterate;
use crate::residuals::Residuals;
use crate::rows::Rows;
use crate::work::{FACTOR, REBUILD, keep_time};
use crate::{LogDet, batch};

/// A cap on the trace that binds is raised by this factor, at most `MOST_RAISES` times.
const CAP_GROWTH: f64 = 10.0;
const MOST_RAISES: usize = 12;
/// Evaluations between two rebuilds of `X`, for each batch that one rebuild costs.
const REBUILD_PERIOD: usize = 50;
/// Projections for each constraint that may pass without progress.
const LEAST_WAIT: usize = 5000;

/// The end of a solve, as opposed to the end of one perturbed problem.
pub(crate) enum Halt {
    Status(Status),
    Proof(Box<Solution>),
}

pub(crate) struct Solver<'r, 'a> {
    pub(crate) run: &'r mut Run<'a>,
    pub(crate) options: &'r LogDet,
    pub(crate) iterate: Iterate<'a>,
    raises: usize,
}

impl<'r, 'a> Solver<'r, 'a> {
    pub(crate) fn new(run: &'r mut Run<'a>, options: &'r LogDet, iterate: Iterate<'a>) -> Self {
        Self { run, options, iterate, raises: 0 }
    }

    /// Step 2 of Algorithm 1, from a fresh `X`, until `is_done`.
    pub(crate) fn project_until(
        &mut self,
        is_done: impl Fn(&Residuals) -> bool,
    ) -> Result<Residuals, Halt> {
        let (capacity, first) = (self.options.batch, self.run.monitor.iterations());
        let period = REBUILD_PERIOD * (1 + crate::widest_block(self.run.problem()) / capacity);
        let rows = self.iterate.multipliers.len();
        let mut patience = Patience::new(2 * first + LEAST_WAIT * rows.max(50)).growing(2.0);
        let mut is_stale = false;
        for round in 0_usize.. {
            let is_fresh = std::mem::take(&mut is_stale) || round % period == 0;
            if is_fresh && self.iterate.rebuild().is_err() {
                self.iterate.retreat();
                break;
            }
            let residuals = Residuals::new(self.run, &self.iterate);
            residuals.report(self.run);
            if is_done(&residuals) {
                return Ok(residuals);
            }
            self.run.monitor.limit().map_or(Ok(()), |status| Err(Halt::Status(status)))?;
            let rebuilds_next = (round + 1) % period == 0;
            keep_time(self.run, if rebuilds_next { REBUILD } else { 0.0 }).map_err(Halt::Status)?;
            let spent = self.run.monitor.iterations();
            patience.observe(spent - first, residuals.priority);
            if patience.is_spent() {
                break;
            }
            if round.is_power_of_two() {
                self.look_for_ray()?;
            }
            let allowance = self.run.settings().iteration_limit.map_or(usize::MAX, |n| n - spent);
            match batch::project(&mut self.iterate, capacity, allowance) {
                Ok(0) => break,
                Ok(projections) => self.run.monitor.count(projections),
                Err(_) if is_fresh => {
                    self.look_for_ray()?;
                    self.iterate.retreat();
                    break;
                }
                Err(_) => is_stale = true,
            }
        }
        self.look_for_ray()?;
        Err(Halt::Status(Status::Stalled))
    }

    /// Whether the user's constraints hold as closely as was asked.
    pub(crate) fn feasibility_test(&self) -> impl Fn(f64, f64) -> bool + Copy + use<> {
        let (tolerance, limit) = (self.run.settings().tolerance, self.options.largest_violation);
        move |infeasibility, largest_violation| match limit {
            Some(limit) => largest_violation <= limit,
            // The margin is for the rounding between a evaluation and the final measurement.
            None => infeasibility <= 0.99 * tolerance,
        }
    }

    /// Multipliers that grow without end turn into a proof of infeasibility.
    fn look_for_ray(&mut self) -> Result<(), Halt> {
        let multipliers = self.iterate.user_multipliers();
        let rows = self.iterate.rows.rows.iter().zip(multipliers);
        let (bound, reach) = rows.fold((0.0, 0.0), |sums, (row, multiplier)| {
            (
                sums.0 + row.rhs * multiplier,
                sums.1 + if row.is_idle { 0.0 } else { row.rhs.abs() / row.norm },
            )
        });
        // Short of this, the bound may just be that of a feasible problem, and a test is costly.
        if -bound <= 10.0 * reach * self.run.problem().cost().norm() {
            return Ok(());
        }
        let ray = self.run.try_infeasible(&Point::dual(multipliers.to_vec()));
        ray.map_or(Ok(()), |solution| Err(Halt::Proof(Box::new(solution))))
    }

    /// Whether the cap on the trace may be raised again.
    pub(crate) fn can_raise_cap(&self) -> bool {
        self.raises < MOST_RAISES
    }

    /// Loosens the cap on the trace, unless `X` is by now a proof that the problem is unbounded.
    pub(crate) fn raise_cap(&mut self) -> Result<(), Halt> {
        keep_time(self.run, FACTOR + REBUILD).map_err(Halt::Status)?;
        if let Some(solution) = self.run.try_unbounded(&self.iterate.take_point()) {
            return Err(Halt::Proof(Box::new(solution)));
        }
        self.iterate.resume();
        self.raises += 1;
        if let Some(cap) = self.iterate.rows.rows.last_mut() {
            cap.rhs *= CAP_GROWTH;
            cap.target = cap.rhs;
        }
        Ok(())
    }

    pub(crate) fn end(mut self, halt: Halt) -> Solution {
        let claimed = match halt {
            Halt::Proof(solution) => return *solution,
            Halt::Status(status) => status,
        };
        let point = self.iterate.take_point();
        self.iterate.rows = Rows::default();
        let mut solution = self.run.finish(claimed, point);
        if let (Status::Converged, Status::Stalled, Some(limit)) =
            (claimed, solution.status, self.options.largest_violation)
            && let Some(met) = solution.measures.infeasibility.map(|found| 1.01 * found)
            && met < 1.0
            && largest_violation(self.run, &solution.point) <= 1.05 * limit
        {
            let status = solution.measures.award(claimed, self.run.problem().sense(), met);
            (solution.status, solution.tolerance) = (status, met);
            solution.notices.push(format!(
                "Stopped at a largest violation of {limit:e}, which is a tolerance of {met:.1e}."
            ));
        }
        solution
    }
}

/// Measured on the point itself, which a failed factorisation may have moved since its last evaluation.
fn largest_violation(run: &Run<'_>, point: &Point) -> f64 {
    let Some(parts) = &point.blocks else { return f64::INFINITY };
    let values = run.map().values(parts, run.settings().threads);
    let rows = run.problem().constraints().iter().zip(&values[1..]);
    vector::max_abs(
        &rows.map(|(row, value)| row.relation.clip(value - row.rhs)).collect::<Vec<_>>(),
    )
}
