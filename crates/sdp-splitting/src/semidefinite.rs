//! Solving a semidefinite program.

use sdp_conic::{ConicPoint, ConicProblem, Ray};
use sdp_core::algorithm::{Monitor, Presolved, Run};
use sdp_core::{Measures, Method, Point, Problem, Result, Settings, Solution, Status};
use sdp_linalg::{Threads, vector};

use crate::termination::{self, Goal};
use crate::{Cost, lmi};

/// After the judge has refused a point, the next must have this share of its estimated error.
const RETRY_SHARE: f64 = 0.7;
/// A direction whose constraints drift by more than this share of its gain is not shown to the judge.
const PROMISING_DRIFT: f64 = 1e-4;

/// Solves a semidefinite program.
///
/// # Errors
///
/// The problem or the settings are invalid, or memory is short.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    solve_within(problem, settings, u64::MAX)
}

/// Like [`solve`], but ends `stalled` with its best point once `work` is spent, or sooner if its
/// rate of progress shows that it would be. [`Cost`] defines the unit.
///
/// # Errors
///
/// As for [`solve`].
pub fn solve_within(problem: &Problem, settings: &Settings, work: u64) -> Result<Solution> {
    Run::start(problem, settings, Method::Splitting, |run| {
        run.reserve(Cost::of(problem).bytes)?;
        run.presolved(|run, form| {
            let lmi = &lmi::state(form.problem())
                .map_err(|error| run.unsupported(error.to_string(), Method::LowRank))?;
            let (aim, threads) = (run.settings().tolerance, run.settings().threads);
            let start = match &run.settings().warm_start {
                Some(point) => lmi::reduce(lmi, &form.reduce(point), threads),
                None => ConicPoint::zero(lmi),
            };
            let mut goal = SemidefiniteGoal { run, form, lmi, aim, threads };
            Ok(termination::solve(&mut goal, lmi, start, work as f64))
        })
    })
}

struct SemidefiniteGoal<'r, 'a> {
    run: &'r mut Run<'a>,
    form: &'r Presolved,
    lmi: &'r ConicProblem,
    aim: f64,
    threads: Threads,
}

impl SemidefiniteGoal<'_, '_> {
    /// The judge's measures without a factorisation. The deficit of `S` is taken to be the typical
    /// eigenvalue of its distance from the cone, which errs on the hopeful side.
    fn estimate(&self, point: &ConicPoint) -> Measures {
        let (run, form, lmi) = (&self.run, self.form, self.lmi);
        let residuals = lmi::residuals(lmi, &point.y);
        let mut distance = lmi::slacks(lmi, &point.x);
        vector::add_scaled(&mut distance, -1.0, &point.s);
        let eigenvalues: usize = form.problem().blocks().iter().map(|block| block.side()).sum();
        let deficit = vector::norm(&distance) / (eigenvalues as f64).sqrt();

        let objective = -vector::dot(lmi.rhs(), &point.y);
        let hidden = deficit * lmi::trace(lmi, &point.y);
        let difference = vector::dot(lmi.linear(), &point.x) - objective;
        let gap = vector::max_abs(&[difference, hidden, vector::dot(&point.x, &residuals)]);
        let (objective, tolerance) = (form.user_objective(objective), run.settings().tolerance);
        let mut measures = Measures::default();
        measures.objective = Some(objective);
        measures.infeasibility = Some(run.infeasibility(&form.user_residuals(&residuals)));
        measures.dual_infeasibility =
            Some(tolerance * deficit * form.cost_scale() / run.allowed_deficit());
        measures.gap =
            Some(tolerance * form.user_objective(gap).abs() / run.allowed_gap(objective));
        measures
    }

    fn restore(&self, point: &ConicPoint) -> Point {
        self.form
            .restore(Point::new(lmi::blocks(self.lmi, &point.y, self.threads), point.x.clone()))
    }
}

impl Goal for SemidefiniteGoal<'_, '_> {
    type Solution = Solution;

    fn monitor(&mut self) -> &mut Monitor {
        &mut self.run.monitor
    }

    fn aim(&self) -> f64 {
        self.aim
    }

    fn try_optimal(&mut self, point: &mut ConicPoint) -> Result<Solution, Measures> {
        let estimate = self.estimate(point);
        if estimate.infeasibility.is_some_and(|error| error <= self.run.settings().tolerance) {
            self.run.note_feasible();
        }
        if !estimate.are_within(self.aim) {
            return Err(estimate);
        }
        self.aim = RETRY_SHARE * estimate.largest_error();
        self.run.try_optimal(self.restore(point)).map_err(|_| estimate)
    }

    /// The conic problem is the dual, so the two kinds of ray change places.
    fn try_ray(&mut self, ray: Ray) -> Option<Solution> {
        let lmi = self.lmi;
        match ray {
            Ray::Infeasible(y) => {
                let mut drift = vec![0.0; lmi.variables()];
                lmi.matrix().triplets().for_each(|(i, j, value)| drift[j] += value * y[i]);
                (vector::norm(&drift) < -PROMISING_DRIFT * vector::dot(lmi.rhs(), &y))
                    .then_some(())?;
                let blocks = lmi::blocks(lmi, &y, self.threads);
                self.run.try_unbounded(&self.form.restore(Point::primal(blocks)))
            }
            Ray::Unbounded(x) => self.run.try_infeasible(&self.form.restore(Point::dual(x))),
        }
    }

    fn finish(&mut self, limit: Option<Status>, point: ConicPoint) -> Solution {
        self.run.finish(limit.unwrap_or(Status::Stalled), self.restore(&point))
    }
}
