//! One solve from its start to its status.

use std::sync::Arc;

use crate::algorithm::{LinearMap, Monitor, Presolved};
use crate::judge::Frame;
use crate::units::Units;
use crate::{
    Error, Judge, Measures, Method, Part, Point, Problem, Result, Settings, Solution, Status,
};

/// An algorithm's link to the user's problem: it keeps the limits and turns points into solutions.
///
/// Every point passed in is in the variables of [`problem`](Self::problem), so one of the normal
/// form goes through [`Presolved::restore`] first. Every solution that comes out is in the user's.
/// No method here returns a status that the point has not earned.
#[derive(Debug)]
pub struct Run<'a> {
    /// The clock, the iteration count and the progress observer.
    pub monitor: Monitor,
    problem: &'a Problem,
    settings: &'a Settings,
    /// Present if `problem` is the rescaled one.
    units: Option<&'a Units>,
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
        let mut judge = Judge::new(problem, settings)?;
        judge.monitor = Some(monitor.clone());
        settings.warm_start.iter().try_for_each(|point| point.validate(problem))?;
        let held_feasible = settings.is_known_feasible;
        let mut run = Self { monitor, problem, settings, units: None, judge, held_feasible };
        settings.threads.install(|| algorithm(&mut run))
    }

    /// Calls `algorithm` with a run whose problem and warm start are in rescaled variables,
    /// `X = DX̃D`, such that all are of about one size. The rows, the multipliers and the objective
    /// stay the user's. For data that is well scaled already, it is this run.
    pub fn rescaled<T>(&mut self, algorithm: impl FnOnce(&mut Run<'_>) -> T) -> T {
        let frames = Arc::clone(&self.judge.frames);
        let Some(rescaled) = frames.rescaled.as_ref().filter(|_| self.units.is_none()) else {
            return algorithm(self);
        };
        let mut settings = self.settings.clone();
        if let Some(point) = &mut settings.warm_start {
            rescaled.units.reduce(Arc::make_mut(point));
        }
        let mut inner = Run {
            monitor: self.monitor.clone(),
            problem: &rescaled.problem,
            settings: &settings,
            units: Some(&rescaled.units),
            judge: self.judge.fresh(&settings),
            held_feasible: self.held_feasible,
        };
        let outcome = algorithm(&mut inner);
        (self.monitor, self.held_feasible) = (inner.monitor, inner.held_feasible);
        outcome
    }

    /// Calls `algorithm` with the [rescaled](Self::rescaled) run and its normal form, unless
    /// presolve already shows infeasibility.
    ///
    /// # Errors
    ///
    /// The algorithm refuses.
    pub fn presolved(
        &mut self,
        algorithm: impl FnOnce(&mut Run<'_>, &Presolved) -> Result<Solution>,
    ) -> Result<Solution> {
        self.rescaled(|run| {
            let (form, ray) = Presolved::new(run.problem, &run.frame().scales);
            match ray.and_then(|ray| run.try_infeasible(&Point::dual(ray))) {
                Some(solution) => Ok(solution),
                None => algorithm(run, &form),
            }
        })
    }

    /// The user's problem, in this run's variables.
    pub fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The user's settings, with any warm start in this run's variables.
    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The problem's matrices, laid out for the kernels.
    pub fn map(&self) -> Arc<LinearMap> {
        Arc::clone(&self.frame().map)
    }

    /// For each block, the bound on its trace that the constraints give, unless it is far too loose
    /// to be of use.
    pub fn trace_bounds(&self) -> &[Option<f64>] {
        &self.frame().trace_bounds
    }

    /// Whether a constraint is an inequality whose right-hand side is far beyond its terms, and so
    /// says nothing about the size of `X`.
    pub fn is_idle(&self, constraint: usize) -> bool {
        let scales = &self.frame().scales;
        scales.rows[constraint] > scales.norms[constraint]
    }

    /// The infeasibility measure of a point with these `Fᵢ•X − cᵢ`. The size of each row's own
    /// terms is taken from the last point that was tried or [measured](Self::infeasibility_of), and
    /// is left out before the first.
    pub fn infeasibility(&self, residuals: &[f64]) -> f64 {
        self.judge.estimated_infeasibility(residuals)
    }

    /// The infeasibility measure of `X` itself, from one evaluation of the constraints. It is
    /// infinite if the blocks do not fit the problem.
    pub fn infeasibility_of(&mut self, blocks: &[Part]) -> f64 {
        let mut point = Point::primal(blocks.to_vec());
        self.restore(&mut point);
        let measures = self.judge.measure(&point).unwrap_or_default();
        measures.infeasibility.unwrap_or(f64::INFINITY)
    }

    /// The absolute gap that the tolerance allows beside this objective, in the user's units.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        self.judge.allowed_gap(objective)
    }

    /// The most negative eigenvalue of `S` that the dual infeasibility allows. It may shrink when a
    /// point is refused.
    pub fn allowed_deficit(&self) -> f64 {
        if self.units.is_none() && self.judge.frames.rescaled.is_some() {
            return self.settings.tolerance * self.frame().scales.dual();
        }
        self.judge.allowed_deficit()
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
    pub fn try_optimal(&mut self, mut point: Point) -> Result<Solution, Point> {
        self.restore(&mut point);
        if point.validate(self.judge.problem()).is_ok() {
            match self.judge.accept(&mut point) {
                Ok(measures) => return Ok(self.award(Status::Optimal, point, measures)),
                Err(is_feasible) => self.held_feasible |= is_feasible,
            }
        }
        self.units.inspect(|units| units.reduce(&mut point));
        Err(point)
    }

    /// The solution if the point's `y` proves infeasibility, and no feasible point was ever held.
    pub fn try_infeasible(&mut self, point: &Point) -> Option<Solution> {
        let multipliers = point.multipliers.clone().filter(|_| !self.held_feasible)?;
        self.try_ray(Status::Infeasible, Point::dual(multipliers))
    }

    /// The solution if the point's `X` proves unboundedness.
    pub fn try_unbounded(&mut self, point: &Point) -> Option<Solution> {
        self.try_ray(Status::Unbounded, Point::primal(point.blocks.clone()?))
    }

    /// Measures the final point, as far as the time limit allows, and ends with the status that
    /// [`Measures::award`] gives to the `claimed` one.
    pub fn finish(&mut self, mut claimed: Status, mut point: Point) -> Solution {
        let ray = match claimed {
            Status::Infeasible => self.try_infeasible(&point),
            Status::Unbounded => self.try_unbounded(&point),
            _ => None,
        };
        if let Some(solution) = ray {
            return solution;
        }
        self.restore(&mut point);
        if point.validate(self.judge.problem()).is_err() {
            // The method broke down into numbers that are not finite.
            if claimed.is_success() {
                claimed = Status::Stalled;
            }
            point =
                Point::primal(self.problem.blocks().iter().map(|&cone| Part::zero(cone)).collect());
        }
        let measures = self.judge.measure_last(&mut point);
        self.award(claimed, point, measures)
    }

    fn award(&self, claimed: Status, point: Point, measures: Measures) -> Solution {
        let status = measures.award(claimed, self.problem.sense(), self.settings.tolerance);
        self.pack(status, point, measures)
    }

    fn try_ray(&mut self, status: Status, mut point: Point) -> Option<Solution> {
        self.restore(&mut point);
        point.validate(self.judge.problem()).ok()?;
        let ray = self.judge.ray(status, &point)?;
        let measures = Measures { ruled_out: Some(ray.ruled_out), ..Measures::default() };
        let mut solution = self.pack(status, ray.point, measures);
        if ray.ruled_out < f64::MAX {
            let what = match status {
                Status::Infeasible => "feasible point with a trace",
                _ => "dual feasible point with a length",
            };
            solution
                .notices
                .push(format!("the ray rules out every {what} below {:.1e}", ray.ruled_out));
        }
        Some(solution)
    }

    fn frame(&self) -> &Frame {
        if self.units.is_some() { self.judge.frames.working() } else { &self.judge.frames.given }
    }

    fn restore(&self, point: &mut Point) {
        self.units.inspect(|units| units.restore(point));
    }

    fn pack(&self, status: Status, point: Point, measures: Measures) -> Solution {
        let tolerance = self.settings.tolerance;
        let is_feasible = measures.infeasibility.is_some_and(|error| error <= tolerance);
        let solution = Solution::new(status, point, measures, tolerance, &self.monitor);
        Solution { held_feasible: self.held_feasible || is_feasible, ..solution }
    }
}
