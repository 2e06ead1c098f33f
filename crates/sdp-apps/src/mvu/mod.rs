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
//! the penalty grows fivefold after a slow round, not by half after each. An iteration is one step.
//! Memory is a few numbers for each edge and column of `Y`, and a sparse factor of at most 400 MB. The
//! other methods solve [`Mvu::problem`] in full, with dense matrices.
//!
//! # What the result claims
//!
//! - `converged`: [`MvuResult::max_violation`] is within the tolerance, and three steps gained
//!   at most ten times that share of the trace. The summary's infeasibility, a 2-norm, may be larger.
//! - `optimal`: the summary's infeasibility and gap are within the tolerance too.
//! - `stalled`: most often the rank is too low to keep the distances.
//!
//! The bound holds at any rank, for distances kept exactly. It is absent if the graph's Laplacian is
//! too costly to factor. At the default tolerance it is loose, often 2% to 45% above the trace; a
//! tighter tolerance brings it closer. Neighbours on a smooth surface leave almost no freedom, so that
//! violations within the tolerance can add a percent or so to the trace.

mod bound;
mod factored;
mod framework;
mod lagrangian;
mod model;
mod newton;
mod place;
mod repair;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Judge, Measures, Method, Part, Point, Problem, Relation, Settings, Status};
use sdp_linalg::{Factor, vector};

use crate::builders::setting_builders;
use crate::embed::gram;
use crate::error::{require_finite, require_method};
use crate::{Error, Result, Summary};
use bound::Bound;
use framework::Framework;
use lagrangian::Lagrangian;
pub use place::place;

/// The parameters of maximum variance unfolding.
#[derive(Clone, Debug)]
pub struct Mvu {
    neighbors: usize,
    dims: usize,
    allow_shrink: bool,
    full_rank: bool,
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
    ];

    /// Five neighbours, two output dimensions, rank 10, and distances kept exactly.
    pub fn new() -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self { neighbors: 5, dims: 2, allow_shrink: false, full_rank: false, settings }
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
        Ok(self.framework(points)?.problem())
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
        if let Some(rank) = settings.rank.filter(|_| self.full_rank) {
            let cause = format!("it cannot be combined with a rank of {rank}");
            return Err(Error::InvalidParameter { name: "full_rank", cause });
        }
        let mut monitor = Monitor::new(settings, Method::LowRank);
        settings.threads.install(|| {
            let framework = self.framework(points)?;
            gram::require_dims(self.dims, points.nrows(), settings.rank)?;
            let (positions, mut summary) = if is_low_rank {
                self.unfold(&framework, &mut monitor)?
            } else {
                // Half the tolerance on the infeasibility keeps each violation within the whole.
                let settings = monitor.remaining().tolerance(0.5 * settings.tolerance);
                gram::solve(&framework.problem(), &settings)?
            };
            let max_violation = framework.largest_violation(&framework.in_units(&positions));
            let rows = Factor::from_fn(points.nrows(), positions.rank(), |row, column| {
                positions.row(framework.nodes[row])[column]
            });
            drop(positions);
            let (coordinates, spectrum) = gram::coordinates(rows, self.dims, settings.threads);
            summary.notices.splice(0..0, framework.notices);
            (summary.rank, summary.seconds) = (Some(spectrum.len()), monitor.seconds());
            Ok(MvuResult { coordinates, spectrum, max_violation, summary })
        })
    }

    fn framework(&self, points: MatRef<'_, f64>) -> Result<Framework> {
        self.settings.validate()?;
        require_finite(points)?;
        let relation = if self.allow_shrink { Relation::AtMost } else { Relation::Equal };
        Framework::new(points, self.neighbors, relation, self.settings.threads)
    }

    /// The low-rank method.
    fn unfold(&self, framework: &Framework, monitor: &mut Monitor) -> Result<(Factor, Summary)> {
        let (settings, tolerance) = (&self.settings, self.settings.tolerance);
        // Some optimum has r(r + 1)/2 ≤ constraints, so no larger rank is of any use.
        let enough = ((2 * framework.edges.len()).isqrt() + 1).min(framework.side());
        let default_rank = if self.full_rank { enough } else { Self::RANK.max(self.dims) };
        let rank = settings.rank.unwrap_or(default_rank).min(enough);
        let numbers = (4 * framework.edges.len() + 10 * framework.side()) * (rank + 4);
        require_memory(8 * numbers as u64, Method::LowRank, settings)?;

        let mut lagrangian = Lagrangian::new(framework, rank, settings);
        let status = lagrangian.run(tolerance, monitor);
        let (mut positions, history) = lagrangian.finish();
        vector::scale(positions.as_mut_slice(), framework.unit.sqrt());
        let bound = bound::best(framework, &history, settings, monitor);
        let measures = measure(framework, &positions, bound, settings)?;

        let is_optimal = status == Status::Converged && measures.are_within(tolerance);
        let mut summary = Summary::new(
            if is_optimal { Status::Optimal } else { status },
            measures,
            None,
            monitor,
        );
        if status == Status::Stalled && rank < enough.min(framework.points.ncols() + 1) {
            summary.notices.push(format!(
                "rank {rank} may be too low to keep the distances: raise it, or allow them to shrink"
            ));
        }
        Ok((positions, summary))
    }
}

fn measure(
    framework: &Framework,
    positions: &Factor,
    bound: Option<Bound>,
    settings: &Settings,
) -> Result<Measures> {
    let point = Point::primal(vec![Part::Factor(positions.clone())]);
    let mut measures = Judge::new(&framework.problem(), settings)?.measure(&point)?;
    if let Some(bound) = bound {
        let scaled = framework.in_units(positions);
        let trace = framework.moment(&scaled, &scaled);
        let residuals = framework.residuals(&framework.differences(&scaled));
        let slip = vector::dot(&bound.multipliers, &residuals);
        measures.bound = Some(bound.value * framework.unit);
        measures.bound_proved = bound.proved;
        measures.dual_infeasibility = Some(0.0);
        measures.gap = Some((bound.value - trace).abs().max(slip.abs()) / trace);
    }
    Ok(measures)
}
