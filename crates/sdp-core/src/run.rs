//! One solve from its start to its status.

use std::sync::Arc;

use crate::algorithm::{LinearMap, Monitor, Presolved};
use crate::{
    Error, Judge, Measures, Method, Part, Point, Problem, RAY_TOLERANCE, Result, Settings,
    Solution, Status,
};

/// An algorithm's link to the user's problem: it keeps the limits and turns points into solutions.
///
/// Every point passed in is in the user's terms, so one of the normal form goes through
/// [`Presolved::restore`] first. No method here returns a status that the point has not earned.
#[derive(Debug)]
pub struct Run<'a> {
    /// The clock, the iteration count and the progress observer.
    pub monitor: Monitor,
    problem: &'a Problem,
    settings: &'a Settings,
    judge: Judge<'a>,
    held_feasible: bool,
}

impl<'a> Run<'a> {
    /// Validates the input and calls `algorithm` within the thread budget.
    ///
    /// # Errors
    ///
    /// The problem, the settings or the warm start are invalid, or the algorithm refuses.
    pub fn start(
        problem: &'a Problem,
        settings: &'a Settings,
        method: Method,
        algorithm: impl FnOnce(&mut Self) -> Result<Solution> + Send,
    ) -> Result<Solution> {
        let monitor = Monitor::new(settings, method);
        settings.validate_for(method)?;
        let judge = Judge::new(problem, settings)?;
        settings.warm_start.iter().try_for_each(|point| point.validate(problem))?;
        let held_feasible = settings.is_known_feasible;
        settings
            .threads
            .install(|| algorithm(&mut Self { monitor, problem, settings, judge, held_feasible }))
    }

    /// Calls `algorithm` on the normal form, unless presolve already shows infeasibility.
    ///
    /// # Errors
    ///
    /// The algorithm refuses.
    pub fn presolved(
        &mut self,
        algorithm: impl FnOnce(&mut Self, &Presolved) -> Result<Solution>,
    ) -> Result<Solution> {
        match Presolved::new(self.problem, self.judge.scales()) {
            Ok(form) => algorithm(self, &form),
            Err(ray) => Ok(self.finish(Status::Infeasible, Point::dual(ray))),
        }
    }

    /// The user's problem.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The user's settings.
    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The user's matrices, laid out for the kernels.
    pub fn map(&self) -> Arc<LinearMap> {
        Arc::clone(self.judge.map())
    }

    /// For each block, the bound on its trace that the constraints give, in the user's units.
    pub fn trace_bounds(&self) -> &[Option<f64>] {
        self.judge.trace_bounds()
    }

    /// The infeasibility measure of a point with these `Fᵢ•X − cᵢ`.
    pub fn infeasibility(&self, residuals: &[f64]) -> f64 {
        self.judge.infeasibility(residuals.iter().copied())
    }

    /// The absolute gap that the tolerance allows beside this objective, in the user's units.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        self.judge.allowed_gap(objective)
    }

    /// The most negative eigenvalue of `S` that the dual infeasibility allows, in the user's units.
    pub fn allowed_deficit(&self) -> f64 {
        self.settings.tolerance * self.judge.scales().dual()
    }

    /// Checks that the method may plan to use this many bytes.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`], with both figures.
    pub fn reserve(&self, bytes: u64) -> Result<()> {
        crate::memory::require_memory(bytes, self.monitor.method(), self.settings)
    }

    /// The refusal of a problem outside the method's class.
    pub fn unsupported(&self, reason: impl Into<String>, alternative: Method) -> Error {
        Error::unsupported(self.monitor.method(), reason, alternative)
    }

    /// Records that an iterate met the constraints to the tolerance. No ray of infeasibility is
    /// accepted from then on, here or in a solve that comes [after](Settings::after) this one.
    pub fn note_feasible(&mut self) {
        self.held_feasible = true;
    }

    /// The solution if the point is optimal, else the point back. It costs one evaluation of the
    /// constraints and, only if they pass, about one factorisation of `S`.
    pub fn try_optimal(&mut self, point: Point) -> Result<Solution, Point> {
        match point.validate(self.problem).ok().and_then(|()| self.judge.accept(&point)) {
            Some(measures) => Ok(self.pack(Status::Optimal, point, measures)),
            None => Err(point),
        }
    }

    /// The solution if the point's `y` proves infeasibility.
    pub fn try_infeasible(&mut self, point: &Point) -> Option<Solution> {
        let ray = Point::dual(point.multipliers.clone().filter(|_| !self.held_feasible)?);
        let error = self.judge.infeasibility_ray_error(&ray).ok()?;
        (error <= RAY_TOLERANCE).then(|| self.pack(Status::Infeasible, ray, Measures::default()))
    }

    /// The solution if the point's `X` proves unboundedness.
    pub fn try_unbounded(&mut self, point: &Point) -> Option<Solution> {
        let ray = Point::primal(point.blocks.clone()?);
        let error = self.judge.unbounded_ray_error(&ray).ok()?;
        (error <= RAY_TOLERANCE).then(|| self.pack(Status::Unbounded, ray, Measures::default()))
    }

    /// Measures the final point and ends with the `claimed` status if that holds, else `stalled`.
    /// A point that proves to be optimal ends `optimal`, unless the solve was interrupted.
    pub fn finish(&mut self, mut claimed: Status, mut point: Point) -> Solution {
        let ray = match claimed {
            Status::Infeasible => self.try_infeasible(&point),
            Status::Unbounded => self.try_unbounded(&point),
            _ => None,
        };
        if let Some(solution) = ray {
            return solution;
        }
        if point.validate(self.problem).is_err() {
            // The method broke down into numbers that are not finite.
            if claimed.is_success() {
                claimed = Status::Stalled;
            }
            point =
                Point::primal(self.problem.blocks().iter().map(|&cone| Part::zero(cone)).collect());
        }
        let hurried = matches!(claimed, Status::Interrupted | Status::TimeLimit);
        let measures = self.judge.measure_valid(&point, hurried);
        let status = measures.award(claimed, self.problem.sense(), self.settings.tolerance);
        self.pack(status, point, measures)
    }

    fn pack(&self, status: Status, mut point: Point, measures: Measures) -> Solution {
        point.multipliers = point.multipliers.map(|multipliers| self.judge.clipped(&multipliers));
        let tolerance = self.settings.tolerance;
        let is_feasible = measures.infeasibility.is_some_and(|error| error <= tolerance);
        let solution = Solution::new(status, point, measures, tolerance, &self.monitor);
        Solution { held_feasible: self.held_feasible || is_feasible, ..solution }
    }
}
