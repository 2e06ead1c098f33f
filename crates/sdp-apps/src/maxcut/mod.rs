//! The maximum cut: two sides with as much weight between them as possible.
//!
//! The relaxation of Goemans and Williamson maximises `L•X / 4` over `X ⪰ 0` with a unit diagonal,
//! where `L` is the graph's Laplacian. Its bound holds for every cut. The solution puts the nodes on
//! a sphere, random hyperplanes cut the sphere, simulated annealing improves those cuts, and their
//! best regions are joined. Nodes with at most three edges, and bipartite components, are placed
//! exactly. Weights may have either sign.
//!
//! The [`Effort`] sets the annealing's budget of work, so a large graph gets fewer sweeps than a
//! small one, down to a floor from which its time grows with the number of edges. It runs on one
//! thread. [`Effort::Thorough`] also tightens the bound by cutting planes, on up to 400 nodes.
//!
//! ```
//! use sdp_apps::{graph::Graph, maxcut::MaxCut};
//!
//! let pentagon = Graph::from_edges(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
//! let result = MaxCut::new().fit(&pentagon)?;
//! assert_eq!(result.cut, 4.0);
//! assert!(result.cut_bound.is_some_and(|bound| (4.52..4.53).contains(&bound)));
//! assert!(result.proved_best);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod anneal;
mod improve;
mod reduce;
mod round;

use faer::Mat;
use sdp_core::{Problem, Sense};
use sdp_linalg::random;

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::graph::bound::{Bound, Incumbent};
use crate::graph::clock::{Clock, SDP_SHARE};
use crate::graph::{Effort, Graph, Input, hypermetric, relaxation};
use crate::{Method, Result, Settings, Summary};
use round::Rounding;

/// The parameters of a maximum cut.
#[derive(Clone, Debug)]
pub struct MaxCut {
    effort: Effort,
    settings: Settings,
}

/// A cut, and how far from the best it can be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MaxCutResult {
    /// The side of each node, 0 or 1. The first node is on side 0.
    pub sides: Vec<usize>,
    /// The weight of the edges between the sides.
    pub cut: f64,
    /// No cut is heavier than this.
    pub cut_bound: Option<f64>,
    /// Whether that bound is certain, and not an estimate from Lanczos.
    pub cut_bound_proved: bool,
    /// Whether the bound, rounded if the weights are whole, proves that no cut is heavier.
    pub proved_best: bool,
    /// The nodes on the unit sphere, a row each, along two or more principal axes, widest first.
    pub embedding: Mat<f64>,
    /// The solve of the relaxation, whose objective is `L•X / 4`.
    pub summary: Summary,
}

setting_builders!(MaxCut);

impl Default for MaxCut {
    fn default() -> Self {
        Self::new()
    }
}

impl MaxCut {
    /// The default tolerance. A tighter one sharpens the bound and not the cut.
    pub const TOLERANCE: f64 = 1e-3;
    /// The methods that can solve the relaxation.
    pub const METHODS: &[Method] = relaxation::SPHERE_METHODS;

    /// The default settings, at [`TOLERANCE`](Self::TOLERANCE).
    pub fn new() -> Self {
        Self { effort: Effort::Normal, settings: Settings::default().tolerance(Self::TOLERANCE) }
    }

    /// Chooses how much work goes into the cut and its bound.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Replaces the settings. A fifth of a time limit is kept for the rounding.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The relaxation: maximise `L•X / 4` with `Xᵢᵢ = 1`.
    ///
    /// # Errors
    ///
    /// The graph has no edges.
    pub fn problem(&self, graph: &Graph) -> Result<Problem> {
        graph.require_edges()?;
        Ok(relaxation::on_sphere(Problem::maximize(graph.laplacian(0.25)), graph.nodes()))
    }

    /// Solves the relaxation and rounds it to a cut.
    ///
    /// # Errors
    ///
    /// The graph has no edges, or the settings are invalid or do not suit the problem.
    pub fn fit(&self, graph: &Graph) -> Result<MaxCutResult> {
        require_method("maxcut", self.settings.method, Self::METHODS)?;
        let clock = Clock::start(&self.settings);
        let settings = clock.stage(SDP_SHARE).limit(&self.settings);
        let (embedding, summary) = relaxation::embed(self.problem(graph)?, &settings)?;

        let (effort, seed) = (self.effort, self.settings.seed);
        let adds_planes = effort == Effort::Thorough && graph.nodes() <= hypermetric::LARGEST_SIDE;
        let search = clock.stage(if adds_planes { 0.5 } else { 1.0 }).for_rounding();
        let rng = random::seeded(seed);
        let sides = Rounding { embedding: &embedding, effort, clock: &search, rng }.sides(graph);

        let (cut, is_whole) = (graph.cut_weight(&sides), graph.has_whole_cuts());
        let incumbent = Incumbent { score: cut, sense: Sense::Maximize, is_whole };
        let is_proved_best = |bound| incumbent.is_proved_best(bound);
        let perfect = improve::is_perfect(graph, &sides).then(|| Bound::proved(cut));
        let mut bound = incumbent.tightest([Bound::of_relaxation(&summary.measures, 1.0), perfect]);
        if adds_planes && !bound.is_some_and(is_proved_best) {
            let weights = graph.to_dense();
            let tighter = hypermetric::bound(weights.as_ref(), &sides, incumbent, seed, &clock);
            bound = incumbent.tightest([bound, tighter]);
        }
        Ok(MaxCutResult {
            sides,
            cut,
            cut_bound: bound.map(|bound| bound.value),
            cut_bound_proved: bound.is_some_and(|bound| bound.proved),
            proved_best: bound.is_some_and(is_proved_best),
            embedding,
            summary: clock.stop(summary, Input::from(graph).notice()),
        })
    }
}
