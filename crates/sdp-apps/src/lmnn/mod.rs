//! Large-margin nearest neighbours: a metric under which k-NN classifies well.
//!
//! Each point's *targets* are its `k` nearest rows of its own class, by Euclidean distance. With
//! `d(i, j) = (xᵢ − xⱼ)ᵀA(xᵢ − xⱼ)`, the metric `A ⪰ 0` minimises
//!
//! `Σ d(i, j) + γ Σ max(0, 1 + d(i, j) − d(i, l))`
//!
//! over points `i`, their targets `j`, and the rows `l` of other classes. This is problem (3.4) of
//! Kulis, Sra, Jegelka and Dhillon, *Scalable Semidefinite Programming using Convex Perturbations*.
//!
//! ```
//! use faer::Mat;
//! use sdp_apps::{Status, lmnn::Lmnn};
//!
//! // The first column tells the classes apart; the second is large and says nothing.
//! let labels: Vec<usize> = (0..20).map(|row| row % 2).collect();
//! let points = Mat::from_fn(20, 2, |row, column| match column {
//!     0 => labels[row] as f64 + 0.01 * (row % 5) as f64,
//!     _ => 10.0 * (row * 7 % 11) as f64,
//! });
//! let metric = Lmnn::new().neighbors(3).fit(points.as_ref(), &labels)?;
//! assert_eq!(metric.summary.status, Status::Optimal);
//! let mapped = metric.transform(points.as_ref())?;
//! assert!((mapped[(0, 0)] - mapped[(1, 0)]).abs() > 10.0 * (mapped[(0, 0)] - mapped[(2, 0)]).abs());
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! # Methods
//!
//! Both work on whitened features and on an active set of triplets, which is checked against all
//! triplets after each round, so the objective is always that of the whole problem.
//!
//! | Method | How | Iterations |
//! |---|---|---|
//! | `lowrank`, the default | The augmented Lagrangian on a factor of `A`, by L-BFGS. [`Settings::rank`] limits the outputs. | L-BFGS steps |
//! | `logdet` | The paper's Bregman projections, far slower. It solves the problem perturbed by [`Settings::epsilon`], by default the paper's `0.1γ`, and ends `converged` at a largest violation of `0.1ε/γ`, whatever the tolerance. | Projections |
//!
//! The bound comes from multipliers that are scaled until they are dual feasible. It is proved
//! unless there is a direction along which every point agrees with all its targets.
//!
//! # Cost
//!
//! A check takes `O(n²r)` time at rank `r`, and a step `O(r)` for each active triplet. With `lowrank`
//! the active set stops growing at about 150 MB; impostors beyond that are searched for in every step.
//! With `logdet` it grows until memory would not hold it, which is an error.

mod linear;
mod lowrank;
mod tally;
mod task;
mod triplets;

use faer::{Mat, MatRef};
use sdp_core::algorithm::Monitor;
use sdp_core::{Problem, Sense};

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::limits::Deadline;
use crate::metric::{Classes, Whitened, euclidean, require_neighbors};
use crate::model::LinearMap;
use crate::nested::refuse_warm_start;
use crate::{Error, Method, Result, Settings, Summary};
use task::Task;
use triplets::Triplets;

/// The parameters of large-margin nearest neighbours.
#[derive(Clone, Debug)]
pub struct Lmnn {
    neighbors: usize,
    slack_weight: f64,
    settings: Settings,
}

/// A learned metric.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LmnnResult {
    /// The map under which Euclidean distance is the learned one, widest output first.
    pub map: LinearMap,
    /// How the SDP was solved.
    pub summary: Summary,
}

impl LmnnResult {
    /// Maps points into the learned space.
    ///
    /// # Errors
    ///
    /// As [`LinearMap::transform`].
    pub fn transform(&self, points: MatRef<'_, f64>) -> Result<Mat<f64>> {
        self.map.transform(points)
    }
}

impl Default for Lmnn {
    fn default() -> Self {
        Self::new()
    }
}

setting_builders!(Lmnn);

impl Lmnn {
    /// The default tolerance. Classification does not gain from a finer one.
    pub const TOLERANCE: f64 = 1e-3;
    /// The methods that it takes.
    pub const METHODS: &[Method] = &[Method::Auto, Method::LowRank, Method::LogDet];

    /// Three targets a point, and `γ = 1`.
    pub fn new() -> Self {
        Self {
            neighbors: 3,
            slack_weight: 1.0,
            settings: Settings::default().tolerance(Self::TOLERANCE),
        }
    }

    /// Sets `k`, the number of targets. A smaller class uses all its rows.
    pub fn neighbors(self, neighbors: usize) -> Self {
        Self { neighbors, ..self }
    }

    /// Sets `γ`, the weight of the margin's violations against the targets' distances.
    pub fn slack_weight(self, slack_weight: f64) -> Self {
        Self { slack_weight, ..self }
    }

    /// Sets the method, the tolerance and the limits.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Learns the metric from points, a row each, and their classes.
    ///
    /// # Errors
    ///
    /// A parameter is out of range or does not suit the method, a cell is not finite, all rows are
    /// identical or of one class, or no two rows share a class.
    pub fn fit(&self, points: MatRef<'_, f64>, labels: &[usize]) -> Result<LmnnResult> {
        let settings = &self.settings;
        let method = self.method()?;
        let mut monitor = Monitor::new(settings, method);
        let classes = Classes::new(points, labels)?;
        settings.threads.install(|| {
            let sorted = classes.sorted(points);
            let triplets = self.triplets(sorted.as_ref(), &classes, &Deadline::new(&monitor))?;
            let Some(triplets) = triplets.filter(|_| Whitened::fits(points, &monitor)) else {
                let (map, summary) = euclidean(points, &monitor)?;
                return Ok(LmnnResult { map, summary });
            };
            let mut task = Task::new(sorted.as_ref(), triplets, settings.threads)?;
            let (factor, status, measures) = match method {
                Method::LogDet => linear::solve(&task, settings, &mut monitor)?,
                _ => lowrank::solve(&mut task, settings, &mut monitor),
            };
            let map = task.whitened.map(factor.view())?;
            let status = measures.award(status, Sense::Minimize, settings.tolerance);
            let mut summary = Summary::new(status, measures, Some(factor.rank()), &monitor);
            summary.notices = self.notices(&task, &classes);
            Ok(LmnnResult { map, summary })
        })
    }

    /// The linear SDP with every triplet: `A` is block 0, and the slacks are block 1.
    ///
    /// # Errors
    ///
    /// The data is unusable, as for [`fit`](Self::fit), or has too many triplets to list.
    pub fn problem(&self, points: MatRef<'_, f64>, labels: &[usize]) -> Result<Problem> {
        let classes = Classes::new(points, labels)?;
        let sorted = classes.sorted(points);
        let triplets = self.triplets(sorted.as_ref(), &classes, &Deadline::never())?;
        linear::whole(sorted.as_ref(), &triplets.expect("there is no deadline"))
    }

    /// The method to run, if the settings suit it.
    fn method(&self) -> Result<Method> {
        let settings = &self.settings;
        settings.validate()?;
        require_method("lmnn", settings.method, Self::METHODS)?;
        refuse_warm_start(settings)?;
        let refuse = |name, method| {
            Err(Error::InvalidParameter {
                name,
                cause: format!("it applies only to method {method}"),
            })
        };
        match settings.method {
            Method::LogDet if settings.rank.is_some() => refuse("rank", Method::LowRank),
            Method::LogDet => Ok(Method::LogDet),
            _ if settings.epsilon.is_some() => refuse("epsilon", Method::LogDet),
            _ => Ok(Method::LowRank),
        }
    }

    fn triplets(
        &self,
        sorted: MatRef<'_, f64>,
        classes: &Classes,
        deadline: &Deadline<'_>,
    ) -> Result<Option<Triplets>> {
        let Self { neighbors, slack_weight, .. } = *self;
        require_neighbors(neighbors)?;
        if !(1e-12..=1e12).contains(&slack_weight) {
            let cause = format!("it must be between 1e-12 and 1e12, but is {slack_weight}");
            return Err(Error::InvalidParameter { name: "slack_weight", cause });
        }
        Ok(Triplets::new(
            sorted,
            &classes.spans(),
            neighbors,
            slack_weight,
            self.settings.threads,
            deadline,
        ))
    }

    fn notices(&self, task: &Task, classes: &Classes) -> Vec<String> {
        let (mut notices, wanted) = (task.whitened.notices(), self.neighbors);
        let small = classes.members.iter().filter(|rows| rows.len() <= wanted).count();
        if small > 0 {
            notices.push(format!(
                "classes with {wanted} rows or fewer ({small}) have fewer than {wanted} targets a row"
            ));
        }
        if self.settings.method == Method::LogDet && self.settings.epsilon.is_none() {
            let epsilon = linear::EPSILON * self.slack_weight;
            notices.push(format!(
                "the problem is perturbed by ε = {epsilon}; the gap shows what that costs"
            ));
        }
        notices
    }
}
