//! k-means, kernel k-means, ratio association, ratio cut and normalised cut as low-rank SDPs.
//!
//! Each [`Objective`] is, up to a constant and a sign, `Tr YᵀAY` for an `n × k` matrix `Y ≥ 0` with
//! `‖Y‖² = k` and `YYᵀu = u`, where `u` holds the roots of the items' volumes. This is problem (7) of
//! Kulis, Surendran and Platt, *Fast Low-Rank Semidefinite Programming for Embedding and Clustering*
//! (2007). It is exact and not convex, so a solve ends `converged` and claims no global optimum.
//!
//! 1. The spectral relaxation gives the bound, which is often loose, and the embedding.
//! 2. The method gives a first clustering:
//!
//!    | Method | How | Size |
//!    |---|---|---|
//!    | `auto`, `lowrank` | The paper's augmented Lagrangian, by L-BFGS with bounds | Any |
//!    | `matgen` | k-means on the [normalised](crate::normalize) affinities, which are Gaussian if the kernel is linear | An `n × n` matrix |
//!    | the others | The convex [relaxation](Cluster::problem), with a tighter bound | `n²/2` constraints |
//!
//! 3. Local search polishes it, within a fixed budget of work: moves of single items, in multilevel
//!    V-cycles on a graph, and trials that dissolve a cluster and grow it elsewhere.
//!
//! On up to a few hundred items, `hybrid` is the quickest way to that tighter bound.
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
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod affinity;
mod fit;
mod kernel;
mod lagrangian;
mod linear;
mod lowrank;
mod objective;
mod polish;
mod spectrum;

use faer::Mat;
use sdp_core::Problem;
pub use sdp_linalg::Backend;

use crate::error::require_method;
use crate::graph::Input;
use crate::graph::relaxation::Clock;
use crate::{Error, Method, Result, Settings, Summary};
use affinity::Affinity;
pub use kernel::Kernel;
pub use objective::Objective;
use polish::Polisher;

/// The parameters of a clustering.
#[derive(Clone, Debug)]
pub struct Cluster {
    clusters: usize,
    objective: Option<Objective>,
    kernel: Kernel,
    min_size: usize,
    backend: Backend,
    settings: Settings,
}

/// A clustering, and how far from the best it can be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClusterResult {
    /// The cluster of each node or row, numbered from 0 in order of first appearance.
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
    /// Two or more coordinates for each item: its principal components under linear k-means, else
    /// the leading eigenvectors of the spectral relaxation.
    pub embedding: Mat<f64>,
    /// The solve of the SDP, whose objective is in the score's units with every method but `matgen`.
    pub summary: Summary,
}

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

    /// Chooses the implementation of bounded L-BFGS that the low-rank method uses.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Replaces the settings. A fifth of a time limit is kept for the local search.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The convex relaxation: optimise the score over `Z ⪰ 0` with `Tr Z = k`, `Zu = u`, a cap on the
    /// diagonal if there is a least size, and every entry at least 0.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), or there are more than 1,000 items.
    pub fn problem<'a>(&self, input: impl Into<Input<'a>>) -> Result<Problem> {
        let input = input.into();
        linear::require_small(input.checked_len()?)?;
        let affinity = self.affinity(input)?;
        Ok(linear::problem(&affinity, self.clusters, &self.caps(&affinity)))
    }

    /// Solves the SDP, rounds it and polishes the clustering.
    ///
    /// Under the normalised cut, nodes without edges count for nothing and join the first cluster.
    ///
    /// # Errors
    ///
    /// The input is empty or not finite; it has too few items for the clusters and their size; the
    /// objective, kernel or method does not suit it; or the settings are invalid.
    pub fn fit<'a>(&self, input: impl Into<Input<'a>>) -> Result<ClusterResult> {
        require_method("cluster", self.settings.method, Self::METHODS)?;
        self.settings.validate()?;
        let (input, clock) = (input.into(), Clock::start(&self.settings));
        let mut result = self.settings.threads.install(|| match input {
            Input::Graph(graph) if self.objective == Some(Objective::NormalizedCut) => {
                self.fit_linked_nodes(graph, &clock)
            }
            _ => self.fit_all(input, &clock),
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
        let affinity = self.affinity(input.into())?;
        self.check_labels(labels, affinity.len())?;
        Ok(polish::score(&affinity, labels, self.clusters))
    }

    /// Any clustering of the input, after the local search that ends a [`fit`](Self::fit).
    ///
    /// # Errors
    ///
    /// As for [`score`](Self::score).
    pub fn polish<'a>(&self, input: impl Into<Input<'a>>, labels: &[usize]) -> Result<Vec<usize>> {
        let (clock, affinity) = (Clock::start(&self.settings), self.affinity(input.into())?);
        self.check_labels(labels, affinity.len())?;
        let polisher = Polisher::new(&affinity, self.clusters, self.min_size, &clock);
        Ok(polisher.polish(labels.to_vec(), self.settings.seed))
    }

    fn affinity<'a>(&self, input: Input<'a>) -> Result<Affinity<'a>> {
        let (noun, usual) = match input {
            Input::Graph(_) => ("nodes", Objective::RatioAssociation),
            Input::Points(_) => ("rows", Objective::KMeans),
        };
        self.check_sizes(input.checked_len()?, noun)?;
        Affinity::new(input, self.objective.unwrap_or(usual), self.kernel, &self.settings)
    }

    fn check_sizes(&self, len: usize, noun: &str) -> Result<()> {
        let Self { clusters, min_size, .. } = *self;
        if !(1..=len).contains(&clusters) {
            let cause =
                format!("{clusters} clusters were asked for, but {len} {noun} allow 1 to {len}");
            Err(Error::InvalidParameter { name: "clusters", cause })
        } else if min_size > len / clusters {
            let needed = clusters as u128 * min_size as u128;
            let cause = format!(
                "{clusters} clusters of at least {min_size} need {needed} {noun}, but there are {len}"
            );
            Err(Error::InvalidParameter { name: "min_size", cause })
        } else {
            Ok(())
        }
    }

    fn check_labels(&self, labels: &[usize], len: usize) -> Result<()> {
        let (given, clusters) = (labels.len(), self.clusters);
        let cause = match labels.iter().position(|&label| label >= clusters) {
            _ if given != len => format!("there are {given} labels for {len} items"),
            Some(item) => {
                format!(
                    "item {} has label {}, which is not below {clusters}",
                    item + 1,
                    labels[item]
                )
            }
            None => return Ok(()),
        };
        Err(Error::InvalidData(cause))
    }

    /// The largest `Zᵢᵢ`, an item's share of its cluster's volume, that the least size allows: the
    /// paper's `1/s` when volumes are equal. Empty if sizes are free.
    fn caps(&self, affinity: &Affinity<'_>) -> Vec<f64> {
        if self.min_size == 1 {
            return Vec::new();
        }
        let mut sorted = affinity.masses.volumes.clone();
        sorted.sort_unstable_by(f64::total_cmp);
        let (others, largest) =
            (sorted[..self.min_size - 1].iter().sum::<f64>(), sorted[self.min_size - 1]);
        affinity
            .masses
            .volumes
            .iter()
            .map(|&volume| volume / (others + volume.max(largest)))
            .collect()
    }
}
