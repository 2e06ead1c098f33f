//! The maximum cut: two sides with as much weight between them as possible.
//!
//! The relaxation of Goemans and Williamson maximises `L•X / 4` over `X ⪰ 0` with a unit diagonal,
//! where `L` is the graph's Laplacian. Its bound holds for every cut. The solution puts the nodes on
//! a sphere, random hyperplanes cut the sphere, and simulated annealing improves the best of those
//! cuts. Weights may have either sign.
//!
//! The annealing has a fixed budget of work, so a large graph gets fewer sweeps than a small one,
//! down to a floor from which its time grows with the number of edges. It runs on one thread.
//!
//! ```
//! use sdp_apps::{graph::Graph, maxcut::MaxCut};
//!
//! let pentagon = Graph::from_edges(5, (0..5).map(|i| (i, (i + 1) % 5, 1.0)))?;
//! let result = MaxCut::new().fit(&pentagon)?;
//! assert_eq!(result.cut, 4.0);
//! assert!(result.cut_bound.is_some_and(|bound| (4.52..4.53).contains(&bound)));
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod anneal;

use faer::Mat;
use sdp_core::Problem;
use sdp_linalg::random;

use crate::error::require_method;
use crate::graph::relaxation::{self, Clock};
use crate::graph::{Graph, Input};
use crate::{Method, Result, Settings, Summary};
use anneal::Flips;

/// Visits to nodes that the annealing may make in all.
const ANNEALING_WORK: usize = 60_000_000;
/// A run gains little from more sweeps than this, so a larger budget goes into further runs.
const SWEEPS_PER_RUN: usize = 3000;
const MOST_RUNS: usize = 6;
const FEWEST_SWEEPS: usize = 40;

/// The parameters of a maximum cut.
#[derive(Clone, Debug)]
pub struct MaxCut {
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
    /// The nodes on the unit sphere, a row each, along two or more principal axes, widest first.
    pub embedding: Mat<f64>,
    /// The solve of the relaxation, whose objective is `L•X / 4`.
    pub summary: Summary,
}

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
        Self { settings: Settings::default().tolerance(Self::TOLERANCE) }
    }

    /// Replaces the settings. A fifth of a time limit is kept for the rounding.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings }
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
        let (embedding, summary) =
            relaxation::embed(self.problem(graph)?, &clock.for_sdp(&self.settings))?;
        let sides = round(graph, &embedding, self.settings.seed, &clock);
        let (cut, cut_bound) = (graph.cut_weight(&sides), summary.measures.bound);
        let summary = clock.stop(summary, Input::from(graph).notice());
        Ok(MaxCutResult { sides, cut, cut_bound, embedding, summary })
    }
}

/// Each run takes the best of some hyperplanes and anneals it; the best cut seen is kept.
fn round(graph: &Graph, embedding: &Mat<f64>, seed: u64, clock: &Clock) -> Vec<usize> {
    let affordable = ANNEALING_WORK / (graph.nodes() + graph.edge_count() / 8);
    let runs = (affordable / SWEEPS_PER_RUN).clamp(1, MOST_RUNS);
    let sweeps = (affordable / runs).clamp(FEWEST_SWEEPS, 2 * SWEEPS_PER_RUN);
    let (rng, hyperplanes) = (&mut random::seeded(seed), (sweeps / 10).min(32));

    let mut best = Flips::new(graph, &relaxation::heights(embedding, rng));
    best.climb();
    for _ in (0..runs).take_while(|_| !clock.is_up()) {
        let cuts = (0..hyperplanes).take_while(|_| !clock.is_up());
        let cuts = cuts.map(|_| Flips::new(graph, &relaxation::heights(embedding, rng)));
        let Some(mut cut) = cuts.reduce(heavier) else { break };
        cut.climb();
        best = heavier(best, cut.clone());
        cut.anneal(sweeps, clock, rng);
        best = heavier(best, cut);
    }
    best.sides()
}

fn heavier<'a>(first: Flips<'a>, second: Flips<'a>) -> Flips<'a> {
    if second.merit() > first.merit() { second } else { first }
}
