//! The minimum balanced cut: two sides of nearly equal size with little weight between them.
//!
//! The relaxation minimises `L•X` over `X ⪰ 0` with a unit diagonal and `eᵀXe ≤ D²`, where `L` is
//! the Laplacian, `e` is all ones, and the sides may differ by `D` nodes. A quarter of its bound
//! holds for every such cut; on meshes it lies far below the best one. The solution puts the nodes
//! on a sphere, and random hyperplanes, shifted to meet the balance, cut the sphere.
//!
//! - The cuts of a **graph** are refined by Fiduccia–Mattheyses passes in multilevel V-cycles. They
//!   compete for a fixed budget of work, and the worse half drops out after each round.
//! - A **table** `T` stands for the graph `W = TTᵀ / max(TTᵀ)`, negative weights included, which is
//!   never formed. Its cuts are refined by fresh splits and swaps, in time linear in the table.
//!
//! The [`Effort`] sets those budgets. [`Effort::Thorough`] also tightens the bound by cutting planes,
//! if the nodes and the imbalance together number at most 400.
//!
//! ```
//! use sdp_apps::{cut::Cut, graph::Graph};
//!
//! let triangles = [(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3), (2, 3)];
//! let graph = Graph::from_edges(6, triangles.map(|(i, j)| (i, j, 1.0)))?;
//! let result = Cut::new().fit(&graph)?;
//! assert_eq!((result.sides, result.cut), (vec![0, 0, 0, 1, 1, 1], 1.0));
//! assert!(result.cut_bound.is_some_and(|bound| 0.5 < bound && bound <= 1.0));
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod refine;
mod round;
mod table;

use faer::Mat;
use sdp_core::{Matrix, Problem, Sense};
use sdp_linalg::random;

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::graph::bound::{Bound, Incumbent};
use crate::graph::clock::{Clock, SDP_SHARE};
use crate::graph::{Effort, Input, hypermetric, relaxation};
use crate::{Error, Method, Result, Settings, Summary};
use round::Rounding;
use table::GramGraph;

/// The parameters of a balanced cut.
#[derive(Clone, Debug)]
pub struct Cut {
    imbalance: Option<usize>,
    effort: Effort,
    settings: Settings,
}

/// A balanced cut, and how far from the best it can be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CutResult {
    /// The side of each node or row, 0 or 1. The first is on side 0.
    pub sides: Vec<usize>,
    /// The weight of the edges between the sides.
    pub cut: f64,
    /// No cut with this balance is lighter. Absent if an imbalance of 0 was asked of an odd number
    /// of nodes: the sides then differ by one, and the relaxation bounds no cut.
    pub cut_bound: Option<f64>,
    /// Whether that bound is certain, and not an estimate from Lanczos.
    pub cut_bound_proved: bool,
    /// Whether the bound, rounded if the weights are whole, proves that no such cut is lighter.
    pub proved_best: bool,
    /// The nodes on the unit sphere, a row each, along two or more principal axes, widest first.
    pub embedding: Mat<f64>,
    /// The solve of the relaxation, whose objective `L•X` counts a cut four times.
    pub summary: Summary,
}

setting_builders!(Cut);

impl Default for Cut {
    fn default() -> Self {
        Self::new()
    }
}

impl Cut {
    /// The default tolerance. A tighter one sharpens the bound and not the cut.
    pub const TOLERANCE: f64 = 1e-2;
    /// The methods that can solve the relaxation.
    pub const METHODS: &[Method] = relaxation::SPHERE_METHODS;

    /// Sides as equal as the number of nodes allows, at [`TOLERANCE`](Self::TOLERANCE).
    pub fn new() -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self { imbalance: None, effort: Effort::Normal, settings }
    }

    /// Chooses how much work goes into the cut and its bound.
    pub fn effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Lets the sides differ by this many nodes. The default is `n mod 2`.
    pub fn imbalance(self, imbalance: usize) -> Self {
        Self { imbalance: Some(imbalance), ..self }
    }

    /// Replaces the settings. A fifth of a time limit is kept for the rounding.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The relaxation: minimise `L•X` with the `n` constraints `Xᵢᵢ = 1`, and then `eᵀXe ≤ D²`, which
    /// is an equality when the imbalance `D` is 0.
    ///
    /// # Errors
    ///
    /// The input has nothing to cut, or the imbalance would let a side be empty.
    pub fn problem<'a>(&self, input: impl Into<Input<'a>>) -> Result<Problem> {
        let input = input.into();
        let nodes = input.checked_len()?;
        let imbalance = self.imbalance.unwrap_or(nodes % 2);
        if imbalance >= nodes {
            let cause = format!("{imbalance} would let one side hold all {nodes} nodes");
            return Err(Error::InvalidParameter { name: "imbalance", cause });
        }
        let laplacian = match input {
            Input::Graph(graph) => graph.laplacian(1.0),
            Input::Points(points) => GramGraph::new(points)?.laplacian(),
        };
        let mut problem = relaxation::on_sphere(Problem::minimize(laplacian), nodes);
        let total = Matrix::outer(1.0, &vec![1.0; nodes]);
        match imbalance {
            0 => problem.equal(total, 0.0),
            _ => problem.at_most(total, (imbalance as f64).powi(2)),
        };
        Ok(problem)
    }

    /// Solves the relaxation and rounds it to a cut.
    ///
    /// # Errors
    ///
    /// As for [`problem`](Self::problem), or the settings are invalid or do not suit the problem.
    pub fn fit<'a>(&self, input: impl Into<Input<'a>>) -> Result<CutResult> {
        require_method("cut", self.settings.method, Self::METHODS)?;
        let (input, clock) = (input.into(), Clock::start(&self.settings));
        let settings = clock.stage(SDP_SHARE).limit(&self.settings);
        let (embedding, mut summary) = relaxation::embed(self.problem(input)?, &settings)?;

        let (nodes, effort, seed) = (embedding.nrows(), self.effort, self.settings.seed);
        let imbalance = self.imbalance.unwrap_or(0).max(nodes % 2);
        let has_bound = self.imbalance.is_none_or(|asked| asked == imbalance);
        let adds_planes =
            effort == Effort::Thorough && nodes + imbalance <= hypermetric::LARGEST_SIDE;
        let search = clock.stage(if adds_planes { 0.5 } else { 1.0 }).for_rounding();
        let rng = random::seeded(seed);
        let mut rounding =
            Rounding { embedding: &embedding, imbalance, effort, clock: &search, rng };
        let (cut, mut sides) = match input {
            Input::Graph(graph) => rounding.of_graph(graph),
            Input::Points(points) => rounding.of_table(&GramGraph::new(points)?),
        };
        relaxation::renumber(&mut sides, 2);

        let graph = if let Input::Graph(graph) = input { Some(graph) } else { None };
        let is_whole = graph.is_some_and(|graph| graph.has_whole_cuts());
        let is_positive = graph.is_some_and(|graph| graph.edges().all(|edge| edge.2 > 0.0));
        let incumbent = Incumbent { score: cut, sense: Sense::Minimize, is_whole };
        let is_proved_best = |bound| incumbent.is_proved_best(bound);
        let zero = is_positive.then(|| Bound::proved(0.0));
        let mut bound = incumbent.tightest([Bound::of_relaxation(&summary.measures, 0.25), zero]);
        if !has_bound {
            bound = None;
            summary.notices.push(format!(
                "{nodes} nodes have no equal halves: the sides differ by one, which the relaxation \
                 at imbalance 0 does not bound"
            ));
        } else if adds_planes && !bound.is_some_and(is_proved_best) {
            let (weights, halves) = padded(input, &sides, imbalance)?;
            let tighter = hypermetric::bound(weights.as_ref(), &halves, incumbent, seed, &clock);
            bound = incumbent.tightest([bound, tighter]);
        }
        Ok(CutResult {
            sides,
            cut,
            cut_bound: bound.map(|bound| bound.value),
            cut_bound_proved: bound.is_some_and(|bound| bound.proved),
            proved_best: bound.is_some_and(is_proved_best),
            embedding,
            summary: clock.stop(summary, input.notice()),
        })
    }
}

/// The weights and the sides, with as many nodes without edges added as let every cut within the
/// imbalance, and no other, be filled up to equal halves.
fn padded(input: Input<'_>, sides: &[usize], imbalance: usize) -> Result<(Mat<f64>, Vec<usize>)> {
    let half = (sides.len() + imbalance) / 2;
    let mut weights = match input {
        Input::Graph(graph) => graph.to_dense(),
        Input::Points(points) => GramGraph::new(points)?.to_dense(),
    };
    weights.resize_with(2 * half, 2 * half, |_, _| 0.0);
    let (mut halves, ones) = (sides.to_vec(), sides.iter().sum::<usize>());
    halves.resize(sides.len() + half - ones, 1);
    halves.resize(2 * half, 0);
    Ok((weights, halves))
}
