//! A semidefinite program in its normal form.

use sdp_core::algorithm::{Monitor, Presolved, Run};
use sdp_core::{Part, Point, Settings, Solution, Status};

use super::Goal;

pub(crate) struct Semidefinite<'a, 'run> {
    run: &'a mut Run<'run>,
    form: &'a Presolved,
    solution: Option<Solution>,
}

impl<'a, 'run> Semidefinite<'a, 'run> {
    pub(crate) fn new(run: &'a mut Run<'run>, form: &'a Presolved) -> Self {
        Self { run, form, solution: None }
    }

    pub(crate) fn into_solution(self) -> Solution {
        self.solution.expect("every attempt ends with a solution")
    }

    fn accept(&mut self, solution: Option<Solution>) -> bool {
        solution.map(|solution| self.solution = Some(solution)).is_some()
    }
}

impl Goal for Semidefinite<'_, '_> {
    fn monitor(&mut self) -> &mut Monitor {
        &mut self.run.monitor
    }

    fn settings(&self) -> &Settings {
        self.run.settings()
    }

    fn aim(&self) -> f64 {
        self.settings().tolerance
    }

    fn infeasibility(&self, residuals: &[f64]) -> Option<f64> {
        let residuals = self.form.user_residuals(residuals);
        // A slack can absorb a residual of either sign, so both count.
        let negated: Vec<f64> = residuals.iter().map(|residual| -residual).collect();
        Some(self.run.infeasibility(&residuals).max(self.run.infeasibility(&negated)))
    }

    fn allowed_deficit(&self) -> f64 {
        self.run.allowed_deficit() / self.form.cost_scale()
    }

    fn allowed_gap(&self, objective: f64) -> f64 {
        self.run.allowed_gap(self.reported(objective)) / self.reported(1.0).abs()
    }

    fn reported(&self, objective: f64) -> f64 {
        self.form.user_objective(objective)
    }

    fn note_feasible(&mut self) {
        self.run.note_feasible();
    }

    fn try_optimal(&mut self, point: Point) -> bool {
        let solution = self.run.try_optimal(self.form.restore(point));
        self.accept(solution.ok())
    }

    fn try_ray(&mut self, ray: Point) -> bool {
        let ray = self.form.restore(ray);
        let solution = self.run.try_infeasible(&ray).or_else(|| self.run.try_unbounded(&ray));
        self.accept(solution)
    }

    fn abandon(&mut self, limit: Status) {
        let zeros = self.form.problem().blocks().iter().map(|&cone| Part::zero(cone));
        self.finish(limit, Point::primal(zeros.collect()));
    }

    fn finish(&mut self, status: Status, point: Point) -> bool {
        let mut last = self.run.finish(status, self.form.restore(point));
        if let Some(earlier) = self.solution.take()
            && earlier.measures.largest_error() < last.measures.largest_error()
        {
            (last.point, last.measures) = (earlier.point, earlier.measures);
        }
        self.solution.insert(last).status == Status::Optimal
    }
}
