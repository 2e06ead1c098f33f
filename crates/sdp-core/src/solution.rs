//! What a solve returns.

use std::fmt;

use faer::Mat;
use sdp_linalg::{Factor, Threads, vector};
use serde::{Deserialize, Serialize};

use crate::algorithm::{LinearMap, Monitor};
use crate::{Algorithm, Cone, Error, Measures, Method, Problem, Result};

/// How a solve ended, and so what its result claims.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Infeasibility, dual infeasibility and gap are all within the tolerance.
    Optimal,
    /// Feasible to the tolerance, and the method met its own test on a problem that it was asked to
    /// change (a fixed ε, a fixed rank, `Y ≥ 0`). No global optimum is claimed.
    Converged,
    /// The multipliers are dual feasible, and there is no `X`.
    BoundOnly,
    /// No `X` meets the constraints. The multipliers are a ray that shows it.
    Infeasible,
    /// The dual is infeasible. `X` is a ray along which the objective improves without end.
    Unbounded,
    /// The method could get no further. The result is its best point.
    Stalled,
    /// Time ran out. The result is the best point so far.
    TimeLimit,
    /// The iterations ran out. The result is the best point so far.
    IterationLimit,
    /// The caller cancelled. The result is the best point so far.
    Interrupted,
}

impl Status {
    /// The name used in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::Converged => "converged",
            Self::BoundOnly => "bound_only",
            Self::Infeasible => "infeasible",
            Self::Unbounded => "unbounded",
            Self::Stalled => "stalled",
            Self::TimeLimit => "time_limit",
            Self::IterationLimit => "iteration_limit",
            Self::Interrupted => "interrupted",
        }
    }

    /// Whether the method delivered what it was asked for.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Optimal | Self::Converged | Self::BoundOnly)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// One block of `X`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Part {
    /// The PSD block `FFᵀ`.
    Factor(Factor),
    /// A nonnegative block.
    Diagonal(Vec<f64>),
}

impl Part {
    /// The zero of a cone.
    pub fn zero(cone: Cone) -> Self {
        match cone {
            Cone::Psd(side) => Self::Factor(Factor::zeros(side, 1)),
            Cone::Nonnegative(len) => Self::Diagonal(vec![0.0; len]),
        }
    }

    /// The factor, if this is a PSD block.
    pub fn factor(&self) -> Option<&Factor> {
        if let Self::Factor(factor) = self { Some(factor) } else { None }
    }

    /// The vector, if this is a nonnegative block.
    pub fn diagonal(&self) -> Option<&[f64]> {
        if let Self::Diagonal(values) = self { Some(values) } else { None }
    }

    /// The cone that the block belongs in.
    pub fn cone(&self) -> Cone {
        match self {
            Self::Factor(factor) => Cone::Psd(factor.rows()),
            Self::Diagonal(values) => Cone::Nonnegative(values.len()),
        }
    }

    /// The block's trace.
    pub fn trace(&self) -> f64 {
        match self {
            Self::Factor(factor) => factor.view().trace(),
            Self::Diagonal(values) => values.iter().sum(),
        }
    }

    /// The diagonal of the block.
    pub(crate) fn diagonal_entries(&self) -> Vec<f64> {
        match self {
            Self::Factor(factor) => {
                (0..factor.rows()).map(|i| vector::dot(factor.row(i), factor.row(i))).collect()
            }
            Self::Diagonal(values) => values.clone(),
        }
    }

    /// Multiplies one row of the block by `weight`, and its column too.
    pub(crate) fn scale_index(&mut self, index: usize, weight: f64) {
        match self {
            Self::Factor(factor) => vector::scale(factor.row_mut(index), weight),
            Self::Diagonal(values) => values[index] *= weight * weight,
        }
    }

    /// Multiplies the block by a nonnegative number.
    pub fn scale(&mut self, weight: f64) {
        match self {
            Self::Factor(factor) => vector::scale(factor.as_mut_slice(), weight.sqrt()),
            Self::Diagonal(values) => vector::scale(values, weight),
        }
    }
}

/// A primal point `X` and a dual point `y`, either of which may be absent.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The blocks of `X`.
    pub blocks: Option<Vec<Part>>,
    /// `y`, one multiplier for each constraint.
    pub multipliers: Option<Vec<f64>>,
}

impl Point {
    /// Both `X` and `y`.
    pub fn new(blocks: Vec<Part>, multipliers: Vec<f64>) -> Self {
        Self { blocks: Some(blocks), multipliers: Some(multipliers) }
    }

    /// `X` alone.
    pub fn primal(blocks: Vec<Part>) -> Self {
        Self { blocks: Some(blocks), multipliers: None }
    }

    /// `y` alone.
    pub fn dual(multipliers: Vec<f64>) -> Self {
        Self { blocks: None, multipliers: Some(multipliers) }
    }

    /// Checks that the point has the problem's shape, is finite, and lies in the cones.
    ///
    /// # Errors
    ///
    /// The first misfit, with blocks and multipliers counted from 1.
    pub fn validate(&self, problem: &Problem) -> Result<()> {
        self.misfit(problem).map_or(Ok(()), |cause| Err(Error::InvalidPoint(cause)))
    }

    fn misfit(&self, problem: &Problem) -> Option<String> {
        if let Some(multipliers) = &self.multipliers {
            let (found, expected) = (multipliers.len(), problem.constraints().len());
            if found != expected {
                return Some(format!("it has {found} multipliers for {expected} constraints"));
            }
            if let Some(index) = multipliers.iter().position(|y| !y.is_finite()) {
                return Some(format!("multiplier {} is not finite", index + 1));
            }
        }
        let blocks = self.blocks.as_ref()?;
        if blocks.len() != problem.blocks().len() {
            return Some(format!(
                "it has {} blocks, and the problem {}",
                blocks.len(),
                problem.blocks().len()
            ));
        }
        let describe = |cone: Cone| match cone {
            Cone::Psd(side) => format!("a matrix of side {side}"),
            Cone::Nonnegative(len) => format!("a vector of length {len}"),
        };
        (1..).zip(blocks.iter().zip(problem.blocks())).find_map(|(number, (part, &cone))| {
            if part.cone() != cone {
                Some(format!("block {number} is {}, not {}", describe(part.cone()), describe(cone)))
            } else if !part.trace().is_finite() {
                Some(format!("block {number} is not finite"))
            } else {
                let negative = part.diagonal()?.iter().position(|&x| x < 0.0)?;
                Some(format!("entry {} of block {number} is negative", negative + 1))
            }
        })
    }
}

/// The result of a solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// What the result claims.
    pub status: Status,
    /// The method that produced it.
    pub method: Method,
    /// The algorithm that really ran.
    pub algorithm: Algorithm,
    /// The tolerance that the status refers to.
    pub tolerance: f64,
    /// `X` and `y`, or a ray.
    pub point: Point,
    /// How good the point is, measured on the user's data.
    pub measures: Measures,
    /// Iterations, in the method's own unit.
    pub iterations: usize,
    /// Wall-clock seconds.
    pub seconds: f64,
    /// Sentences for the user on what was chosen or changed along the way.
    pub notices: Vec<String>,
    /// Whether the solve held a feasible point at any time.
    pub(crate) held_feasible: bool,
}

impl Solution {
    /// Packs a result that its maker has measured. [`Run`](crate::algorithm::Run) does both for a
    /// linear [`Problem`]; any other maker takes the status from [`Measures::award`].
    pub fn new(
        status: Status,
        point: Point,
        measures: Measures,
        tolerance: f64,
        monitor: &Monitor,
    ) -> Self {
        let (method, iterations, seconds) =
            (monitor.method(), monitor.iterations(), monitor.seconds());
        Self {
            status,
            method,
            algorithm: monitor.algorithm(),
            tolerance,
            point,
            measures,
            iterations,
            seconds,
            notices: Vec::new(),
            held_feasible: false,
        }
    }

    /// The objective, or NaN if there is no `X`.
    pub fn objective(&self) -> f64 {
        self.measures.objective.unwrap_or(f64::NAN)
    }

    /// The bound on the optimum, upper when maximising and lower when minimising, or NaN if none.
    pub fn bound(&self) -> f64 {
        self.measures.bound.unwrap_or(f64::NAN)
    }

    /// The factor `F` of a PSD block `FFᵀ`.
    pub fn factor(&self, block: usize) -> Option<&Factor> {
        self.point.blocks.as_ref()?.get(block)?.factor()
    }

    /// One block of the dual matrix `S = Σ yᵢFᵢ − F₀`, formed in full. A nonnegative block comes as
    /// one column, and the ray of an `infeasible` result leaves out `F₀`. It is `None` if there are
    /// no multipliers, or they or the block do not belong to `problem`.
    pub fn dual_matrix(&self, problem: &Problem, block: usize) -> Option<Mat<f64>> {
        let multipliers = self.point.multipliers.as_ref()?;
        problem.validate().and_then(|()| self.point.validate(problem)).ok()?;
        let cost = if self.status == Status::Infeasible { 0.0 } else { -1.0 };
        let weights = LinearMap::weights(cost, multipliers);
        let matrix = LinearMap::new(problem).blocks().get(block)?.combine(&weights, Threads::ONE);
        if problem.blocks()[block].is_psd() {
            return Some(matrix.to_dense());
        }
        let diagonal = matrix.sparse_diagonal();
        Some(Mat::from_fn(diagonal.len(), 1, |i, _| diagonal[i]))
    }

    /// The most columns that any PSD block's factor has.
    pub fn rank(&self) -> Option<usize> {
        self.point.blocks.as_ref()?.iter().filter_map(Part::factor).map(Factor::rank).max()
    }
}

impl From<Solution> for Point {
    fn from(solution: Solution) -> Self {
        solution.point
    }
}

impl From<&Solution> for Point {
    fn from(solution: &Solution) -> Self {
        solution.point.clone()
    }
}
