//! What a conic solve returns.

use sdp_core::{Algorithm, Error, Measures, Method, Result, Status};

use crate::ConicProblem;

/// A primal point `(x, s)` and a dual point `y`.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ConicPoint {
    /// The variables.
    pub x: Vec<f64>,
    /// The slacks, in the cones.
    pub s: Vec<f64>,
    /// The multipliers, in the dual cones.
    pub y: Vec<f64>,
}

impl ConicPoint {
    /// A point from its three parts.
    pub fn new(x: Vec<f64>, s: Vec<f64>, y: Vec<f64>) -> Self {
        Self { x, s, y }
    }

    /// The origin.
    pub fn zero(problem: &ConicProblem) -> Self {
        let rows = vec![0.0; problem.rows()];
        Self::new(vec![0.0; problem.variables()], rows.clone(), rows)
    }

    /// Checks that the point has the problem's shape and is finite.
    ///
    /// # Errors
    ///
    /// The first misfit, with entries counted from 0.
    pub fn validate(&self, problem: &ConicProblem) -> Result<()> {
        fits("x", &self.x, problem.variables())?;
        fits("s", &self.s, problem.rows())?;
        fits("y", &self.y, problem.rows())
    }
}

pub(crate) fn fits(name: &str, values: &[f64], expected: usize) -> Result<()> {
    let found = values.len();
    if found != expected {
        return Err(Error::InvalidPoint(format!("{name} has {found} entries, not {expected}")));
    }
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::InvalidPoint(format!("{name}[{index}] is not finite"))),
        None => Ok(()),
    }
}

/// A direction that shows a problem to have no optimum.
#[derive(Clone, Debug, PartialEq)]
pub enum Ray {
    /// `y ∈ K*` with `Aᵀy = 0` and `bᵀy < 0`, so no `x` is feasible.
    Infeasible(Vec<f64>),
    /// `x` with `Px = 0`, `−Ax ∈ K` and `qᵀx < 0`, so the dual is infeasible.
    Unbounded(Vec<f64>),
}

/// The result of a conic solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConicSolution {
    /// What the result claims.
    pub status: Status,
    /// The method that produced it.
    pub method: Method,
    /// The algorithm that really ran.
    pub algorithm: Algorithm,
    /// The tolerance that the status refers to.
    pub tolerance: f64,
    /// The answer. If the problem is infeasible, `y` is a ray with `bᵀy = −1` and the rest is zero.
    /// If it is unbounded, `(x, s)` is a ray with `qᵀx = −1` and `y` is zero.
    pub point: ConicPoint,
    /// How good the point is, measured on the user's data. See [`ConicJudge`](crate::ConicJudge).
    pub measures: Measures,
    /// Iterations, in the method's own unit.
    pub iterations: usize,
    /// Wall-clock seconds.
    pub seconds: f64,
    /// Sentences for the user on what was chosen or changed along the way.
    pub notices: Vec<String>,
}

impl ConicSolution {
    /// The objective, or NaN for a ray.
    pub fn objective(&self) -> f64 {
        self.measures.objective.unwrap_or(f64::NAN)
    }

    /// The bound on the optimum, lower when minimising and upper when maximising, or NaN for a ray.
    pub fn bound(&self) -> f64 {
        self.measures.bound.unwrap_or(f64::NAN)
    }
}
