//! Whether a solution file's numbers show what it claims.

use sdp_conic::{ConicJudge, ConicProblem, Ray};
use sdp_core::{Judge, Measures, Part, Problem, RAY_TOLERANCE, Result, Settings, Status};
use sdp_io::solution::{ConicSolutionFile, SolutionFile};

use crate::report::error_text;

/// An eigenvalue is measured only so finely, so an error may pass the tolerance by this factor.
const LEEWAY: f64 = 1.05;
/// The size that a ray rules out rests on a deficit near the rounding, so only its order counts.
const SIZE_LEEWAY: f64 = 10.0;
/// The share of the tolerance by which a stated bound or error may be too good.
const SLACK: f64 = 0.1;
/// The relative error that summing in another order may leave in an objective.
const ROUNDING: f64 = 1e-8;

/// What a solution file's `X` and `y` show, and where the file says otherwise.
pub(crate) struct Verdict {
    /// What the file says of itself.
    pub(crate) status: Status,
    pub(crate) algorithm: Option<String>,
    /// What it was held to.
    pub(crate) tolerance: f64,
    pub(crate) measures: Measures,
    pub(crate) ray_error: Option<f64>,
    pub(crate) rank: Option<usize>,
    /// A sentence for each claim that does not hold.
    pub(crate) faults: Vec<String>,
}

impl Verdict {
    fn blank(status: Status, algorithm: Option<&str>, tolerance: f64) -> Self {
        let (algorithm, measures) = (algorithm.map(str::to_owned), Measures::default());
        Self {
            status,
            algorithm,
            tolerance,
            measures,
            ray_error: None,
            rank: None,
            faults: Vec::new(),
        }
    }

    /// Judges `file` at the tolerance of `settings`. It fails only if the shapes do not match.
    pub(crate) fn new(problem: &Problem, file: &SolutionFile, settings: &Settings) -> Result<Self> {
        let mut judge = Judge::new(problem, settings)?;
        let parts = || file.point.blocks.iter().flatten();
        let rank = parts().filter_map(Part::factor).map(|factor| factor.rank()).max();
        let mut verdict = Self {
            rank,
            ..Self::blank(file.status, file.algorithm.as_deref(), settings.tolerance)
        };
        if parts().filter_map(Part::diagonal).flatten().any(|&entry| entry < 0.0) {
            verdict.faults.push("a nonnegative block has a negative entry".to_owned());
            return Ok(verdict);
        }
        match file.status {
            Status::Infeasible => {
                verdict.ray_error = Some(judge.infeasibility_ray_error(&file.point)?);
            }
            Status::Unbounded => verdict.ray_error = Some(judge.unbounded_ray_error(&file.point)?),
            _ => verdict.measures = judge.measure(&file.point)?,
        }
        if verdict.ray_error.is_some() {
            verdict.measures.ruled_out = judge.ruled_out(file.status, &file.point)?;
            verdict.check_ruled_out(file.measures.ruled_out);
        }
        let Measures { objective, bound, .. } = verdict.measures;
        let tolerance = settings.tolerance;
        let unit = judge.allowed_gap(objective.or(bound).unwrap_or(0.0)) / tolerance;
        verdict.check_status(file.status, tolerance);
        let is_beyond = verdict.measures.exceeds_bound(problem.sense(), LEEWAY * tolerance);
        if file.status == Status::Converged && is_beyond {
            verdict.faults.push("the objective lies beyond the bound that y proves".to_owned());
        }
        verdict.check_objective(file.measures.objective, unit);
        verdict.check_errors(&file.measures, tolerance);
        verdict.check_bound(problem, file, tolerance, unit);
        Ok(verdict)
    }

    /// The same for a conic problem, whose bound is an estimate and is never proved.
    pub(crate) fn of_conic(
        problem: &ConicProblem,
        file: &ConicSolutionFile,
        tolerance: f64,
    ) -> Result<Self> {
        let (judge, point, stated) = (ConicJudge::new(problem), &file.point, &file.measures);
        let mut verdict = Self::blank(file.status, file.algorithm.as_deref(), tolerance);
        point.validate(problem)?;
        let ray = match file.status {
            Status::Infeasible => Some(Ray::Infeasible(point.y.clone())),
            Status::Unbounded => Some(Ray::Unbounded(point.x.clone())),
            _ => None,
        };
        match ray {
            Some(ray) => verdict.ray_error = Some(judge.ray_error(&ray)?),
            None => verdict.measures = judge.measure(point)?,
        }
        let unit = verdict.measures.objective.map_or(1.0, |objective| objective.abs().max(1.0));
        verdict.check_status(file.status, tolerance);
        verdict.check_objective(stated.objective, unit);
        verdict.check_errors(stated, tolerance);
        if stated.bound_proved && !verdict.measures.bound_proved {
            verdict
                .faults
                .push("the file calls its bound proved, but y does not prove it".to_owned());
        }
        let (bound, slack) = (verdict.measures.bound, SLACK * tolerance * unit);
        // A looser bound than y gives is still a bound.
        let is_shown =
            |claim: f64| bound.is_some_and(|b| problem.sense().sign() * (b - claim) <= slack);
        if !stated.bound.is_none_or(is_shown) {
            verdict.faults.push(mismatch("bound", stated.bound, bound));
        }
        Ok(verdict)
    }

    fn check_status(&mut self, status: Status, tolerance: f64) {
        let [primal, dual, gap] = errors(&self.measures);
        let (needed, limit, leeway) = match status {
            Status::Optimal => (vec![primal, dual, gap], tolerance, LEEWAY),
            Status::Converged => (vec![primal], tolerance, LEEWAY),
            Status::BoundOnly => (vec![dual], tolerance, LEEWAY),
            Status::Infeasible | Status::Unbounded => {
                (vec![("ray's error", self.ray_error)], RAY_TOLERANCE, 1.0)
            }
            _ => return,
        };
        for (name, error) in needed {
            let shown = match error {
                Some(error) if error <= leeway * limit => continue,
                Some(error) => format!("it is {}", error_text(error)),
                None => "the file lacks the X or y that gives it".to_owned(),
            };
            self.faults.push(format!("{status} needs the {name} within {limit:e}, but {shown}"));
        }
    }

    fn check_ruled_out(&mut self, stated: Option<f64>) {
        let found = self.measures.ruled_out;
        if stated.zip(found).is_some_and(|(stated, found)| stated / SIZE_LEEWAY > found) {
            self.faults.push(mismatch("ruled_out", stated, found));
        }
    }

    fn check_objective(&mut self, stated: Option<f64>, unit: f64) {
        self.faults.push(match (stated, self.measures.objective) {
            (None, None) => return,
            (Some(stated), Some(found)) if (stated - found).abs() <= ROUNDING * unit => return,
            (stated, found) => mismatch("objective", stated, found),
        });
    }

    /// A stated error that rests on an eigenvalue is an upper bound, and may be too large.
    fn check_errors(&mut self, stated: &Measures, tolerance: f64) {
        let both = stated.infeasibility.zip(self.measures.infeasibility);
        if let Some((stated, found)) = both.filter(|(a, b)| *a > LEEWAY * b + SLACK * tolerance) {
            self.faults.push(mismatch("infeasibility", Some(stated), Some(found)));
        }
        for ((name, stated), (_, found)) in errors(stated).into_iter().zip(errors(&self.measures)) {
            let is_shown = |stated: f64| {
                found.is_some_and(|found| found <= LEEWAY * stated + SLACK * tolerance)
            };
            if !stated.is_none_or(is_shown) {
                self.faults.push(mismatch(name, stated, found));
            }
        }
    }

    fn check_bound(&mut self, problem: &Problem, file: &SolutionFile, tolerance: f64, unit: f64) {
        if file.measures.bound_proved && !self.measures.bound_proved {
            self.faults.push("the file calls its bound proved, but y does not prove it".to_owned());
        }
        let (stated, found) = match (file.measures.bound, self.measures.bound) {
            (None, _) => return,
            (Some(stated), Some(found)) => (stated, found),
            (stated, None) => return self.faults.push(mismatch("bound", stated, None)),
        };
        // Only the correction for negative eigenvalues is inexact.
        let rows = problem.constraints().iter().zip(file.point.multipliers.iter().flatten());
        let correction = found - rows.map(|(row, y)| row.rhs * y).sum::<f64>();
        let slack = (LEEWAY - 1.0) * correction.abs() + SLACK * tolerance * unit;

        // A solver may state a looser bound than y gives, but not looser than its own gap says.
        let promised = file.tolerance.max(tolerance);
        let stated_gap = match file.status {
            Status::Optimal | Status::BoundOnly => {
                Some(file.measures.gap.unwrap_or(promised).min(promised))
            }
            _ => file.measures.gap,
        };
        let reach = stated_gap.map_or(f64::INFINITY, |gap| gap * unit);
        let loosest = found.max(self.measures.objective.unwrap_or(found) + reach);
        if !(found - slack..=loosest + slack).contains(&stated) {
            self.faults.push(mismatch("bound", Some(stated), Some(found)));
        }
    }
}

fn errors(measures: &Measures) -> [(&'static str, Option<f64>); 3] {
    [
        ("infeasibility", measures.infeasibility),
        ("dual infeasibility", measures.dual_infeasibility),
        ("gap", measures.gap),
    ]
}

fn mismatch(name: &str, stated: Option<f64>, found: Option<f64>) -> String {
    let text = |value: Option<f64>| value.map_or("none".to_owned(), |value| format!("{value:?}"));
    format!("the file's {name} is {}, but its X and y give {}", text(stated), text(found))
}
