//! Maximum variance unfolding: spreads points as far apart as their neighbours' distances allow.
//!
//! The SDP maximises `Tr X` over centred Gram matrices with `Xᵢᵢ + Xⱼⱼ − 2Xᵢⱼ = ‖xᵢ − xⱼ‖²` wherever one
//! point is among the other's nearest neighbours. Equal rows are merged and a disconnected graph is
//! joined by its shortest edges, each with a notice.
//!
//! ```
//! use faer::Mat;
//! use sdp_apps::mvu::Mvu;
//!
//! // Twenty points on a spiral, in a chain that unrolls to a line.
//! let spiral = Mat::from_fn(20, 2, |row, column| {
//!     let angle = 3.0 + 0.3 * row as f64;
//!     angle * [angle.cos(), angle.sin()][column]
//! });
//! let unrolled = Mvu::new().neighbors(1).dims(1).fit(spiral.as_ref())?;
//! assert!(unrolled.max_violation <= 1e-4);
//! assert!(unrolled.spectrum[0] > 0.999 * unrolled.spectrum.iter().sum::<f64>());
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! # Method
//!
//! The low-rank method is the augmented Lagrangian of Kulis, Surendran and Platt, *Fast Low-Rank
//! Semidefinite Programming for Embedding and Clustering* (2007), on `X = YYᵀ`, with damped
//! Gauss–Newton steps in place of L-BFGS. It starts from the principal components, not at random, and
//! the penalty is stiffer on short edges and grows fivefold after a slow round, not by half after
//! each. [`Mvu::lbfgs`] runs the paper's own. An iteration is one step. Memory is a few numbers for
//! each edge and column of `Y`, and a sparse factor of at most 400 MB. The other methods solve
//! [`Mvu::problem`] in full, with dense matrices.
//!
//! # What the result claims
//!
//! - `converged`: [`MvuResult::max_violation`] is within the tolerance and
//!   [`MvuResult::relative_violation`] within ten, the trace is not beyond its bound by more than the
//!   tolerance, and three steps gained at most ten times that share of the trace.
//! - `optimal`: the gap is within the tolerance too.
//! - `stalled`: most often the rank is too low to keep the distances.
//!
//! A distance below a thousandth of those around it is judged as if it were that long.
//!
//! The bound holds at any rank, for distances kept exactly. It is absent if the graph's Laplacian is
//! too costly to factor. A barrier method on the dual lowers it until the gap is 200 tolerances, for
//! about as long as the primal solve took. Neighbours on a smooth surface leave almost no freedom, so
//! that violations within the tolerance can add a percent or so to the trace.

mod bound;
mod factored;
mod framework;
mod lagrangian;
mod model;
mod newton;
mod place;
mod repair;
mod steps;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Measures, Method, Problem, Relation, Sense, Settings, Status};
use sdp_linalg::{Factor, vector};

use crate::builders::setting_builders;
use crate::embed::gram;
use crate::error::{require_finite, require_method};
use crate::limits::Deadline;
use crate::{Error, Result, Summary};
use bound::Bound;
use framework::Framework;
use lagrangian::Unfolding;
pub use place::place;
use steps::Steps;

/// The paper's growth of the penalty, and one past which a single round would swamp the trace.
const PAPER_PENALTY_FACTOR: f64 = 1.5;
const LARGEST_PENALTY_FACTOR: f64 = 100.0;

/// The parameters of maximum variance unfolding.
#[derive(Clone, Debug)]
pub struct Mvu {
    neighbors: usize,
    dims: usize,
    allow_shrink: bool,
    full_rank: bool,
    lbfgs: bool,
    penalty_factor: Option<f64>,
    settings: Settings,
}

/// An unfolded set of points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MvuResult {
    /// A row for each input row, and a column for each of the leading `dims` principal axes.
    pub coordinates: Mat<f64>,
    /// The eigenvalues of the Gram matrix, largest first. They sum to the objective.
    pub spectrum: Vec<f64>,
    /// The largest error in a squared neighbour distance, over the largest such distance, before
    /// the solution is cut to `dims` axes.
    pub max_violation: f64,
    /// The same with each error over its own squared distance. It may reach ten tolerances.
    pub relative_violation: f64,
    /// How the SDP was solved. Its objective is the trace of the centred Gram matrix.
    pub summary: Summary,
}

impl Default for Mvu {
    fn default() -> Self {
        Self::new()
    }
}

setting_builders!(Mvu);

impl Mvu {
    /// The default tolerance, which bounds [`MvuResult::max_violation`].
    pub const TOLERANCE: f64 = 1e-4;
    /// The rank of the low-rank method, unless the settings give one.
    pub const RANK: usize = 10;
    /// The methods it takes. `Auto` is the low-rank method.
    pub const METHODS: &[Method] = &[
        Method::Auto,
        Method::LowRank,
        Method::Interior,
        Method::LogDet,
        Method::Dykstra,
        Method::ProjGrad,
        Method::Splitting,
    ];

    /// Five neighbours, two output dimensions, rank 10, and distances kept exactly.
    pub fn new() -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self {
            neighbors: 5,
            dims: 2,
            allow_shrink: false,
            full_rank: false,
            lbfgs: false,
            penalty_factor: None,
            settings,
        }
    }

    /// Keeps each point's distances to this many nearest neighbours.
    pub fn neighbors(self, neighbors: usize) -> Self {
        Self { neighbors, ..self }
    }

    /// Returns this many coordinates for each point.
    pub fn dims(self, dims: usize) -> Self {
        Self { dims, ..self }
    }

    /// Lets neighbours move closer together, though never farther apart.
    pub fn allow_shrink(self, allow_shrink: bool) -> Self {
        Self { allow_shrink, ..self }
    }

    /// Gives the low-rank method the rank `√(2m) + 1` for `m` edges, at which some optimum exists. The
    /// other methods always work at full rank.
    pub fn full_rank(self, full_rank: bool) -> Self {
        Self { full_rank, ..self }
    }

    /// Runs the paper's own algorithm, which is far slower: L-BFGS from random points, under one
    /// penalty that grows after every round.
    pub fn lbfgs(self, lbfgs: bool) -> Self {
        Self { lbfgs, ..self }
    }

    /// Sets the factor by which the low-rank method's penalty grows. The default is 5, or with
    /// [`lbfgs`](Self::lbfgs) the paper's 1.5.
    pub fn penalty_factor(self, factor: f64) -> Self {
        Self { penalty_factor: Some(factor), ..self }
    }

    /// Sets the method, tolerance, rank, limits, threads and seed.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The linear SDP for these points, a row each. Its `X` has a row for each distinct point, and
    /// its cost counts each as often as it occurs.
    ///
    /// # Errors
    ///
    /// A cell is not finite, or there are no more distinct rows than neighbours.
    pub fn problem(&self, points: MatRef<'_, f64>) -> Result<Problem> {
        let framework = self.framework(points, &Deadline::never())?;
        Ok(framework.expect("there is no deadline").problem())
    }

    /// Unfolds the points, a row each.
    ///
    /// # Errors
    ///
    /// As for [`problem`](Self::problem); or a parameter is out of range or does not suit the method.
    pub fn fit(&self, points: MatRef<'_, f64>) -> Result<MvuResult> {
        let settings = &self.settings;
        require_method("mvu", settings.method, Self::METHODS)?;
        let is_low_rank = gram::is_low_rank(settings)?;
        self.validate(is_low_rank)?;
        let mut monitor = Monitor::new(settings, Method::LowRank);
        settings.threads.install(|| {
            let framework = self.framework(points, &Deadline::new(&monitor))?;
            gram::require_dims(self.dims, points.nrows(), settings.rank)?;
            let Some(framework) = framework else { return Ok(self.project(points, &monitor)) };
            let (positions, mut summary) = if is_low_rank {
                self.unfold(&framework, &mut monitor)?
            } else {
                solve_in_full(&framework, &monitor)?
            };
            let scaled = framework.in_units(&positions);
            let max_violation = framework.largest_violation(&scaled);
            let relative_violation = framework.relative_violation(&scaled);
            // A general method judges a row against the size of X, which is far kinder.
            let measures = &mut summary.measures;
            let infeasibility =
                measures.infeasibility.unwrap_or(0.0).max(framework.infeasibility(&scaled));
            measures.infeasibility = Some(infeasibility);
            drop(scaled);
            summary.status = measures.award(summary.status, Sense::Maximize, settings.tolerance);
            let rows = Factor::from_fn(points.nrows(), positions.rank(), |row, column| {
                positions.row(framework.nodes[row])[column]
            });
            drop(positions);
            let (coordinates, spectrum) = gram::coordinates(rows, self.dims, settings.threads);
            summary.notices.splice(0..0, framework.notices);
            (summary.rank, summary.seconds) = (Some(spectrum.len()), monitor.seconds());
            Ok(MvuResult { coordinates, spectrum, max_violation, relative_violation, summary })
        })
    }

    /// Refuses options that contradict each other, or that the method would pass over.
    fn validate(&self, is_low_rank: bool) -> Result<()> {
        let only_low_rank = || "it applies only to method lowrank".to_owned();
        let (name, cause) = match (self.settings.rank, self.penalty_factor) {
            (Some(rank), _) if self.full_rank => {
                ("full_rank", format!("it cannot be combined with a rank of {rank}"))
            }
            (_, Some(factor)) if !(factor > 1.0 && factor <= LARGEST_PENALTY_FACTOR) => {
                let range = format!("above 1 and at most {LARGEST_PENALTY_FACTOR}");
                ("penalty_factor", format!("it must be {range}, but is {factor}"))
            }
            (_, Some(_)) if !is_low_rank => ("penalty_factor", only_low_rank()),
            _ if self.lbfgs && !is_low_rank => ("lbfgs", only_low_rank()),
            _ => return Ok(()),
        };
        Err(Error::InvalidParameter { name, cause })
    }

    /// The input's own principal axes, for when time has run out before the first step.
    fn project(&self, points: MatRef<'_, f64>, monitor: &Monitor) -> MvuResult {
        let axes = steps::leading_axes(Factor::from_mat(points), self.dims, &self.settings);
        let (coordinates, spectrum) = gram::coordinates(axes, self.dims, self.settings.threads);
        let summary = Summary::unstarted("the rows' principal components", monitor);
        MvuResult { coordinates, spectrum, max_violation: 0.0, relative_violation: 0.0, summary }
    }

    fn framework(
        &self,
        points: MatRef<'_, f64>,
        deadline: &Deadline<'_>,
    ) -> Result<Option<Framework>> {
        self.settings.validate()?;
        require_finite(points)?;
        let relation = if self.allow_shrink { Relation::AtMost } else { Relation::Equal };
        Framework::new(points, self.neighbors, relation, self.settings.threads, deadline)
    }

    /// The low-rank method.
    fn unfold(&self, framework: &Framework, monitor: &mut Monitor) -> Result<(Factor, Summary)> {
        let settings = &self.settings;
        // Some optimum has r(r + 1)/2 ≤ constraints, so no larger rank is of any use.
        let enough = ((2 * framework.edges.len()).isqrt() + 1).min(framework.side());
        let default_rank = if self.full_rank { enough } else { Self::RANK.max(self.dims) };
        let rank = settings.rank.unwrap_or(default_rank).min(enough);
        let rows = 4 * framework.edges.len() as u64 + 10 * framework.side() as u64;
        require_memory(8 * rows * (rank as u64 + 4), Method::LowRank, settings)?;

        let (start, factor) = if self.lbfgs {
            let factor = self.penalty_factor.or(Some(PAPER_PENALTY_FACTOR));
            (Steps::lbfgs(framework, rank, settings.seed), factor)
        } else {
            (Steps::gauss_newton(framework, rank, settings, monitor), self.penalty_factor)
        };
        let Unfolding { status, mut positions, bound } =
            lagrangian::solve(framework, start, factor, settings, monitor);
        let measures = measure(framework, &positions, bound);
        vector::scale(positions.as_mut_slice(), framework.unit.sqrt());

        let mut summary = Summary::new(status, measures, None, monitor);
        if status == Status::Stalled && rank < enough.min(framework.points.ncols() + 1) {
            summary.notices.push(format!(
                "rank {rank} may be too low to keep the distances: raise it, or allow them to shrink"
            ));
        }
        Ok((positions, summary))
    }
}

/// The linear SDP, by the general method that the settings name.
fn solve_in_full(framework: &Framework, monitor: &Monitor) -> Result<(Factor, Summary)> {
    let mut settings = monitor.remaining();
    // The infeasibility divides by one plus the largest right-hand side, which is at most one.
    settings.tolerance *= 0.5;
    gram::solve(&framework.relative_problem(), &settings)
}

/// The measures in the user's units, of positions in the framework's.
fn measure(framework: &Framework, positions: &Factor, bound: Option<Bound>) -> Measures {
    let trace = framework.trace(positions);
    let mut measures = Measures::default();
    measures.objective = Some(trace * framework.unit);
    if let Some(bound) = bound {
        let residuals = framework.residuals(&framework.differences(positions));
        let weighted_residual = vector::dot(&bound.multipliers, &residuals);
        measures.bound = Some(bound.value * framework.unit);
        measures.bound_proved = bound.proved;
        measures.dual_infeasibility = Some(0.0);
        measures.gap = Some((bound.value - trace).abs().max(weighted_residual.abs()) / trace);
    }
    measures
}
