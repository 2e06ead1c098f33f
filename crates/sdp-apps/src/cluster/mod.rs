//! k-means, kernel k-means, ratio association, ratio cut and normalised cut as low-rank SDPs.
//!
//! Each [`Objective`] is, up to a constant and a sign, `Tr YᵀAY` for an `n × k` matrix `Y ≥ 0` with
//! `‖Y‖² = k` and `YYᵀu = u`, where `u` holds the roots of the items' volumes. This is problem (7) of
//! Kulis, Surendran and Platt, *Fast Low-Rank Semidefinite Programming for Embedding and Clustering*
//! (2007). It is exact and not convex, so a solve ends `converged` and claims no global optimum.
//!
//! 1. The spectral relaxation gives the embedding and a first bound, which is often loose.
//! 2. The method gives a first clustering:
//!
//!    | Method | How | Size |
//!    |---|---|---|
//!    | `auto`, for k-means with the linear kernel and no least size | Lloyd's iterations from many k-means++ starts | Any |
//!    | `lowrank`, and `auto` otherwise | The paper's augmented Lagrangian, by L-BFGS with `Y ≥ 0` | Any |
//!    | `matgen` | k-means on the [normalised](crate::normalize) affinities, which are Gaussian if the kernel is linear | An `n × n` matrix |
//!    | the others | The convex [relaxation](Cluster::problem) | `n²/2` constraints |
//!
//! 3. Local search polishes it, within a budget of work: moves of single items, in multilevel
//!    V-cycles on a graph, and trials that dissolve a cluster and grow it elsewhere.
//! 4. Douglas–Rachford splitting on the convex relaxation proves a tighter bound: for k-means on any
//!    table, group by group, and for the other objectives on a few hundred items.
//!
//! The [`Effort`] sets the budgets. `Quick` leaves out step 4, and `Thorough` adds cutting planes.
//!
//! There are always `k` non-empty clusters. A step of the low-rank method takes time in proportion
//! to `k` times the edges of a graph or the cells of a table, as the linear kernel is never formed.
//!
//! ```
//! use faer::mat;
//! use sdp_apps::cluster::Cluster;
//!
//! let points = mat![[0.0, 0.0], [0.0, 1.0], [9.0, 0.0], [9.0, 1.0]];
//! let result = Cluster::new(2).fit(points.as_ref())?;
//! assert_eq!((result.labels, result.score), (vec![0, 0, 1, 1], 1.0));
//! assert!(result.score_bound.is_some_and(|bound| 0.999 < bound && bound <= 1.0));
//! assert!(result.proved_best);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod affinity;
mod check;
mod fit;
mod idle;
mod kernel;
mod lagrangian;
mod linear;
mod links;
mod lloyd;
mod lowrank;
mod nonnegative;
mod objective;
mod polish;
mod spectrum;

use faer::Mat;
use sdp_core::Problem;
pub use sdp_linalg::Backend;

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::graph::clock::Clock;
use crate::graph::{Effort, Input};
use crate::{Method, Result, Settings, Summary};
use affinity::Affinity;
use idle::Active;
pub use kernel::Kernel;
pub use objective::Objective;

/// The parameters of a clustering.
#[derive(Clone, Debug)]
pub struct Cluster {
    clusters: usize,
    objective: Option<Objective>,
    kernel: Kernel,
    min_size: usize,
    /// The idle items that have been set aside, which can make up a cluster's size.
    fillers: usize,
    weights: Option<Vec<f64>>,
    effort: Effort,
    starts: Option<usize>,
    centers: Option<Mat<f64>>,
    lloyd_steps: usize,
    penalty_factor: Option<f64>,
    backend: Backend,
    settings: Settings,
}

/// A clustering, and how far from the best it can be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClusterResult {
    /// The cluster of each node or row, numbered from 0 in order of first appearance, or in that of
    /// the [`centers`](Cluster::centers).
    pub labels: Vec<usize>,
    /// What the scores measure.
    pub objective: Objective,
    /// The score of the labels.
    pub score: f64,
    /// The score of the method's own clustering, before the local search.
    pub unpolished_score: f64,
    /// No clustering has a better score. Absent if time ran out before a bound was found.
    pub score_bound: Option<f64>,
    /// Whether that bound is certain, and not an estimate from Lanczos.
    pub score_bound_proved: bool,
    /// Whether the bound proves that no clustering is better, to ten digits.
    pub proved_best: bool,
    /// Two or more coordinates for each item: its principal components under linear k-means, else
    /// the leading eigenvectors of the spectral relaxation.
    pub embedding: Mat<f64>,
    /// With `auto` and `lowrank` its measures are those of the clustering and its bound. With
    /// `matgen` they are those of the normalisation, and otherwise of the convex relaxation.
    pub summary: Summary,
}

setting_builders!(Cluster);

impl Cluster {
    /// The default tolerance. A tighter one seldom changes the labels.
    pub const TOLERANCE: f64 = 1e-2;
    /// The methods that can give the first clustering.
    pub const METHODS: &[Method] = &[
        Method::Auto,
        Method::LowRank,
        Method::Interior,
        Method::Dykstra,
        Method::ProjGrad,
        Method::MatGen,
        Method::Hybrid,
    ];

    /// This many clusters, `k`, at [`TOLERANCE`](Self::TOLERANCE).
    pub fn new(clusters: usize) -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self {
            clusters,
            objective: None,
            kernel: Kernel::Linear,
            min_size: 1,
            fillers: 0,
            weights: None,
            effort: Effort::Normal,
            starts: None,
            centers: None,
            lloyd_steps: 300,
            penalty_factor: None,
            backend: Backend::Native,
            settings,
        }
    }

    /// Chooses the objective. The default is k-means for a table and ratio association for a graph.
    pub fn objective(self, objective: Objective) -> Self {
        Self { objective: Some(objective), ..self }
    }

    /// Chooses the kernel of a table. The default is the linear one.
    pub fn kernel(self, kernel: Kernel) -> Self {
        Self { kernel, ..self }
    }

    /// Gives every cluster at least this many items.
    pub fn min_size(self, min_size: usize) -> Self {
        Self { min_size: min_size.max(1), ..self }
    }

    /// Lets each row count this many times in the score of k-means with the linear kernel. A row of
    /// weight 0 joins the nearest cluster.
    pub fn weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights), ..self }
    }

    /// Chooses how much work goes into the clustering and its bound.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Sets the random starts of Lloyd's iterations or the low-rank method, in place of the effort.
    pub fn starts(self, starts: usize) -> Self {
        Self { starts: Some(starts), ..self }
    }

    /// Runs Lloyd's iterations once, from these centres, a row each. The polish then moves only
    /// single rows, and with [`Effort::Quick`] none, so the clusters keep the centres' order.
    pub fn centers(self, centers: Mat<f64>) -> Self {
        Self { centers: Some(centers), ..self }
    }

    /// Ends each run of Lloyd's iterations after this many, which is no failure. The default is 300.
    pub fn lloyd_steps(self, lloyd_steps: usize) -> Self {
        Self { lloyd_steps, ..self }
    }

    /// Runs the low-rank method, and multiplies its penalty by this after each round. The paper's
    /// 1.5 is the default, but for [`Effort::Quick`].
    pub fn penalty_factor(self, penalty_factor: f64) -> Self {
        Self { penalty_factor: Some(penalty_factor), ..self }
    }

    /// Chooses the implementation of bounded L-BFGS that the low-rank method uses.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Replaces the settings. A time limit is shared among the steps of the fit.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The convex relaxation: optimise the score over `Z ⪰ 0` with `Tr Z = k`, `Zu = u`, a cap on the
    /// diagonal if there is a least size, and every entry at least 0. Items that count for nothing
    /// are left out.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), or there are more than 1,000 items.
    pub fn problem<'a>(&self, input: impl Into<Input<'a>>) -> Result<Problem> {
        let input = input.into();
        if let Some(active) = Active::new(self, input)? {
            return active.cluster.problem(active.input());
        }
        linear::require_small(input.checked_len()?)?;
        let affinity = self.affinity(input)?;
        Ok(linear::problem(&affinity, self.clusters, &self.caps(&affinity)))
    }

    /// Finds a clustering, polishes it and bounds it.
    ///
    /// Under the normalised cut, nodes without edges count for nothing, so every cluster needs a node
    /// with an edge. They make up the [least size](Self::min_size), or else join the first cluster.
    ///
    /// # Errors
    ///
    /// The input is empty or not finite; it has too few items for the clusters and their size; the
    /// objective, kernel or method does not suit it; or the settings are invalid.
    pub fn fit<'a>(&self, input: impl Into<Input<'a>>) -> Result<ClusterResult> {
        require_method("cluster", self.settings.method, Self::METHODS)?;
        self.settings.validate()?;
        let (input, clock) = (input.into(), Clock::start(&self.settings));
        let mut result = self.settings.threads.install(|| -> Result<ClusterResult> {
            let Some(active) = Active::new(self, input)? else {
                return self.fit_active(input, &clock);
            };
            let mut result = active.cluster.fit_active(active.input(), &clock)?;
            result.labels = active.extend(&result.labels, input);
            result.embedding = active.extend_embedding(&result.embedding);
            result.summary.notices.extend(active.notice());
            Ok(result)
        })?;
        result.summary = clock.stop(result.summary, input.notice());
        Ok(result)
    }

    /// The score of any clustering of the input.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), or there is not one label below `k` for each item.
    pub fn score<'a>(&self, input: impl Into<Input<'a>>, labels: &[usize]) -> Result<f64> {
        let input = input.into();
        self.check_labels(labels, input.checked_len()?)?;
        match Active::new(self, input)? {
            Some(active) => active.cluster.score(active.input(), &active.restrict(labels)),
            None => Ok(polish::score(&self.affinity(input)?, labels, self.clusters)),
        }
    }

    /// Any clustering of the input, after the local search that ends a [`fit`](Self::fit).
    ///
    /// # Errors
    ///
    /// As for [`score`](Self::score).
    pub fn polish<'a>(&self, input: impl Into<Input<'a>>, labels: &[usize]) -> Result<Vec<usize>> {
        let (input, clock) = (input.into(), Clock::start(&self.settings));
        self.check_labels(labels, input.checked_len()?)?;
        if let Some(active) = Active::new(self, input)? {
            let labels = active.cluster.polish(active.input(), &active.restrict(labels))?;
            return Ok(active.extend(&labels, input));
        }
        let affinity = self.affinity(input)?;
        Ok(self.polisher(&affinity, &clock).polish(labels.to_vec(), self.settings.seed))
    }

    fn affinity<'a>(&self, input: Input<'a>) -> Result<Affinity<'a>> {
        let objective = self.objective.unwrap_or(match input {
            Input::Graph(_) => Objective::RatioAssociation,
            Input::Points(_) => Objective::KMeans,
        });
        match (input, &self.weights) {
            (Input::Points(points), Some(weights)) => {
                Ok(Affinity::weighted(points, weights, self.settings.threads))
            }
            _ => Affinity::new(input, objective, self.kernel, &self.settings),
        }
    }

    /// The largest `Zᵢᵢ`, an item's share of its cluster's volume, that the least size allows: the
    /// paper's `1/s` when volumes are equal. Empty if sizes are free.
    fn caps(&self, affinity: &Affinity<'_>) -> Vec<f64> {
        // The fillers could all go to one cluster.
        let min_size = self.min_size.saturating_sub(self.fillers);
        if min_size <= 1 {
            return Vec::new();
        }
        let volumes = &affinity.masses.volumes;
        let mut sorted = volumes.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let (others, largest) = (sorted[..min_size - 1].iter().sum::<f64>(), sorted[min_size - 1]);
        // An item among the smallest is in that sum already, so the next one takes its place.
        let least_volume = |volume: f64| others + volume.max(largest);
        volumes.iter().map(|&volume| volume / least_volume(volume)).collect()
    }
}
