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
mod table;

use faer::Mat;
use sdp_core::{Matrix, Problem};
use sdp_linalg::random::{self, Rng};

use crate::error::require_method;
use crate::graph::multilevel::{Level, Masses};
use crate::graph::relaxation::{self, Clock};
use crate::graph::{Graph, Input};
use crate::{Error, Method, Result, Settings, Summary};
use table::GramGraph;

/// The size of the graph times the V-cycles spent on it.
const REFINING_WORK: usize = 50_000_000;
const MOST_CYCLES: usize = 640;
/// The hyperplanes from which a chosen start is the best.
const DRAWS: usize = 24;
/// The cells of a table times the hyperplanes tried on it.
const TABLE_WORK: usize = 10_000_000;

/// The parameters of a balanced cut.
#[derive(Clone, Debug)]
pub struct Cut {
    imbalance: Option<usize>,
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
    /// The nodes on the unit sphere, a row each, along two or more principal axes, widest first.
    pub embedding: Mat<f64>,
    /// The solve of the relaxation, whose objective `L•X` counts a cut four times.
    pub summary: Summary,
}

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
        Self { imbalance: None, settings: Settings::default().tolerance(Self::TOLERANCE) }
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
        let (embedding, mut summary) =
            relaxation::embed(self.problem(input)?, &clock.for_sdp(&self.settings))?;

        let nodes = embedding.nrows();
        let mut cut_bound = summary.measures.bound.map(|bound| bound / 4.0);
        if self.imbalance == Some(0) && nodes % 2 == 1 {
            cut_bound = None;
            summary.notices.push(format!(
                "{nodes} nodes have no equal halves: the sides differ by one, which the relaxation \
                 at imbalance 0 does not bound"
            ));
        }
        let imbalance = self.imbalance.unwrap_or(0).max(nodes % 2);
        let rng = random::seeded(self.settings.seed);
        let mut rounding = Rounding { embedding: &embedding, imbalance, clock: &clock, rng };
        let (cut, mut sides) = match input {
            Input::Graph(graph) => {
                if graph.edges().all(|edge| edge.2 > 0.0) {
                    cut_bound = cut_bound.map(|bound| bound.max(0.0));
                }
                rounding.of_graph(graph)
            }
            Input::Points(points) => {
                let tries = (TABLE_WORK / (nodes * points.ncols())).clamp(4, 64);
                rounding.of_table(&GramGraph::new(points)?, tries)
            }
        };
        relaxation::renumber(&mut sides, 2);
        let summary = clock.stop(summary, input.notice());
        Ok(CutResult { sides, cut, cut_bound, embedding, summary })
    }
}

/// A cut's weight and sides.
type Candidate = (f64, Vec<usize>);

struct Rounding<'a> {
    embedding: &'a Mat<f64>,
    imbalance: usize,
    clock: &'a Clock,
    rng: Rng,
}

impl Rounding<'_> {
    fn of_graph(&mut self, graph: &Graph) -> Candidate {
        let masses = Masses::unit(graph.nodes());
        let level = Level { links: graph.adjacency(), masses: &masses };
        let cycles = level.affordable(REFINING_WORK).clamp(4, MOST_CYCLES);
        let (imbalance, clock) = (self.imbalance, self.clock);
        let mut field = self.hyperplanes(
            (cycles / 8).clamp(2, 32),
            |sides| graph.cut_weight(sides),
            |sides| {
                refine::refine(level, sides, imbalance, clock);
            },
        );
        let cycles_per_round = cycles / (field.len().ilog2() as usize + 1);
        loop {
            let share = (cycles_per_round / field.len()).max(1);
            for best in &mut field {
                for _ in (0..share).take_while(|_| !clock.is_up()) {
                    let mut sides = best.1.clone();
                    refine::v_cycle(level, &mut sides, imbalance, clock, &mut self.rng);
                    let cut = graph.cut_weight(&sides);
                    // Taking an equal cut lets the search drift along a plateau.
                    if cut <= best.0 && !clock.is_up() {
                        *best = (cut, sides);
                    }
                }
            }
            if field.len() == 1 {
                return field.swap_remove(0);
            }
            field.sort_by(|a, b| a.0.total_cmp(&b.0));
            field.truncate(field.len() / 2);
        }
    }

    fn of_table(&mut self, table: &GramGraph, tries: usize) -> Candidate {
        let (imbalance, clock) = (self.imbalance, self.clock);
        let refine = |sides: &mut Vec<usize>| table.refine(sides, imbalance, clock);
        self.hyperplanes(tries, |sides| table.cut_weight(sides), refine).swap_remove(0)
    }

    /// At least one and at most `count` refined cuts, lightest first. Every fourth starts from the
    /// best of many hyperplanes, as refinement cannot turn a long cut; the rest keep the field varied.
    fn hyperplanes(
        &mut self,
        count: usize,
        weigh: impl Fn(&[usize]) -> f64,
        refine: impl Fn(&mut Vec<usize>),
    ) -> Vec<Candidate> {
        let tries = (0..count).take_while(|&done| done == 0 || !self.clock.is_up());
        let mut draw = || {
            let sides = split(&relaxation::heights(self.embedding, &mut self.rng), self.imbalance);
            (weigh(&sides), sides)
        };
        let cut = |done: usize| {
            let first = draw();
            let more = if done.is_multiple_of(4) { 1..DRAWS } else { 0..0 };
            let others = more.take_while(|_| !self.clock.is_up()).map(|_| draw());
            let (_, mut sides) = others.fold(first, |a, b| if b.0 < a.0 { b } else { a });
            refine(&mut sides);
            (weigh(&sides), sides)
        };
        let mut cuts: Vec<Candidate> = tries.map(cut).collect();
        cuts.sort_by(|a, b| a.0.total_cmp(&b.0));
        cuts
    }
}

/// Puts the higher nodes on side 1, dividing as near to height 0 as the balance allows.
fn split(heights: &[f64], imbalance: usize) -> Vec<usize> {
    let nodes = heights.len();
    let fewest = (nodes - imbalance).div_ceil(2);
    let low = heights.iter().filter(|&&height| height < 0.0).count().clamp(fewest, nodes - fewest);
    let mut order: Vec<usize> = (0..nodes).collect();
    order.select_nth_unstable_by(low, |&i, &j| heights[i].total_cmp(&heights[j]));
    let mut sides = vec![1; nodes];
    order[..low].iter().for_each(|&node| sides[node] = 0);
    sides
}
