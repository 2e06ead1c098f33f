//! A conic program. Its `x` is the iteration's `y`, its `s` is `S`, and its `y` is `X`.

use sdp_conic::{Cone, ConicPoint, ConicProblem, ConicRun, ConicSolution, Ray, triangle};
use sdp_core::algorithm::Monitor;
use sdp_core::{Entry, Error, Method, Part, Point, Result, Settings, Status};

use super::Goal;
use crate::program::{Domain, Program};

/// The program with a constraint for each variable, and a block for each cone that has rows.
pub(crate) fn program(conic: &ConicProblem) -> Result<Program<'static>> {
    let (mut blocks, mut cost) = (Vec::new(), Vec::new());
    let mut columns = vec![Vec::new(); conic.variables()];
    for (cone, rows) in conic.spans().filter(|(_, rows)| !rows.is_empty()) {
        let (domain, size) = match cone {
            Cone::Zero(len) => (Domain::Free, len),
            Cone::Nonnegative(len) | Cone::SecondOrder(len @ 1) => (Domain::Nonnegative, len),
            Cone::SecondOrder(len) => (Domain::SecondOrder, len),
            Cone::Psd(side) => (Domain::Psd, side),
            _ => {
                let reason = "it has no exponential cone";
                return Err(Error::unsupported(Method::Interior, reason, Method::Splitting));
            }
        };
        let mut add = |row: usize, (i, j): (usize, usize)| {
            let entry =
                |value: f64| Entry::new(blocks.len(), i, j, -value / triangle::weight(i, j));
            if conic.rhs()[row] != 0.0 {
                cost.push(entry(conic.rhs()[row]));
            }
            for (variable, value) in conic.matrix().row(row) {
                columns[variable].push(entry(value));
            }
        };
        if domain == Domain::Psd {
            rows.zip(triangle::entries(size)).for_each(|(row, place)| add(row, place));
        } else {
            rows.enumerate().for_each(|(i, row)| add(row, (i, i)));
        }
        blocks.push((domain, size));
    }
    let rows = columns.into_iter().zip(conic.linear().iter().copied()).collect();
    let quadratic = conic.quadratic().cloned();
    Ok(Program { quadratic, ..Program::from_entries(blocks, cost, rows) })
}

pub(crate) struct Conic<'a, 'run> {
    run: &'a mut ConicRun<'run>,
    aim: f64,
    solution: Option<ConicSolution>,
}

impl<'a, 'run> Conic<'a, 'run> {
    pub(crate) fn new(run: &'a mut ConicRun<'run>) -> Self {
        Self { aim: run.aim(), run, solution: None }
    }

    pub(crate) fn into_solution(self) -> ConicSolution {
        self.solution.expect("every attempt ends with a solution")
    }

    fn accept(&mut self, solution: Option<ConicSolution>) -> bool {
        solution.map(|solution| self.solution = Some(solution)).is_some()
    }

    /// Keeps the better of this point and an earlier attempt's, and says whether it is optimal.
    fn end(&mut self, status: Status, point: ConicPoint) -> bool {
        let mut last = self.run.finish(Some(status), point);
        if let Some(earlier) = self.solution.take()
            && earlier.measures.largest_error() < last.measures.largest_error()
        {
            (last.point, last.measures) = (earlier.point, earlier.measures);
        }
        self.solution.insert(last).status == Status::Optimal
    }

    /// The blocks of `X` as rows of the cones.
    fn multipliers(&self, parts: Vec<Part>) -> Vec<f64> {
        let mut y = Vec::with_capacity(self.run.problem().rows());
        for part in parts {
            y.extend(part.diagonal().unwrap_or_default());
            if let Some(factor) = part.factor() {
                let (start, matrix) = (y.len(), factor.view().to_dense(self.settings().threads));
                y.resize(start + triangle::len(factor.rows()), 0.0);
                triangle::pack(matrix.as_ref(), &mut y[start..]);
            }
        }
        y
    }

    /// The point with the `s` in the cones that is nearest to `b − Ax`.
    fn point(&self, point: Point) -> ConicPoint {
        let (problem, x) = (self.run.problem(), point.multipliers.unwrap_or_default());
        let slack = |(row, rhs): (usize, &f64)| {
            rhs - problem.matrix().row(row).map(|(j, value)| value * x[j]).sum::<f64>()
        };
        let mut s: Vec<f64> = problem.rhs().iter().enumerate().map(slack).collect();
        if s.iter().all(|value| value.is_finite()) {
            for (cone, rows) in problem.spans() {
                cone.project(&mut s[rows], self.settings().threads);
            }
        }
        ConicPoint::new(x, s, self.multipliers(point.blocks.unwrap_or_default()))
    }
}

impl Goal for Conic<'_, '_> {
    fn monitor(&mut self) -> &mut Monitor {
        &mut self.run.monitor
    }

    fn settings(&self) -> &Settings {
        self.run.settings()
    }

    fn aim(&self) -> f64 {
        self.aim
    }

    fn infeasibility(&self, _: &[f64]) -> Option<f64> {
        None
    }

    fn allowed_deficit(&self) -> f64 {
        self.aim
    }

    fn allowed_gap(&self, objective: f64) -> f64 {
        self.aim * objective.abs().min(self.reported(objective).abs()).max(1.0)
    }

    fn reported(&self, objective: f64) -> f64 {
        self.run.problem().reported(objective)
    }

    fn try_optimal(&mut self, point: Point) -> bool {
        let point = self.point(point);
        let solution = self.run.try_optimal(point);
        self.accept(solution.ok())
    }

    fn try_ray(&mut self, ray: Point) -> bool {
        let ray = match ray.blocks {
            Some(parts) => Ray::Infeasible(self.multipliers(parts)),
            None => Ray::Unbounded(ray.multipliers.unwrap_or_default()),
        };
        let solution = self.run.try_ray(ray);
        self.accept(solution)
    }

    fn abandon(&mut self, limit: Status) {
        self.end(limit, ConicPoint::zero(self.run.problem()));
    }

    fn finish(&mut self, status: Status, point: Point) -> bool {
        self.end(status, self.point(point))
    }
}
