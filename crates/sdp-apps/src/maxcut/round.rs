//! From the nodes on the sphere to a heavy cut.

use faer::Mat;
use sdp_linalg::random::{self, Rng};
use sdp_linalg::{Threads, dense};

use super::anneal::{REPLICAS, Replicas};
use super::improve::{climb, cut_bipartite_components, recombine};
use super::reduce::Reduction;
use crate::graph::clock::Clock;
use crate::graph::effort::{ByEffort, affordable};
use crate::graph::relaxation::renumber;
use crate::graph::{Effort, Graph};

/// Visits to the ends of edges that the annealing may make in all. A node counts as this many.
const WORK: ByEffort<u64> =
    ByEffort { quick: 20_000_000, normal: 300_000_000, thorough: 9_000_000_000 };
const NODE_WORK: u64 = 4;
/// The sweeps that any graph gets, and those for each node beyond which a small one gains nothing.
const FEWEST_SWEEPS: ByEffort<usize> = ByEffort { quick: 10, normal: 40, thorough: 400 };
const MOST_SWEEPS_PER_NODE: ByEffort<usize> = ByEffort { quick: 2, normal: 20, thorough: 400 };
/// The exact steps on one replica cost as much as this many sweeps of all.
const SWEEPS_PER_RECOMBINATION: usize = 20;
/// Beyond this many edges, the maps of the reduction would cost more memory than the SDP.
const MOST_REDUCED_EDGES: usize = 1_000_000;
/// The share of the time left in which the annealing cools. The rest is for the exact steps.
const COOLING_SHARE: f64 = 0.8;

pub(super) struct Rounding<'a> {
    pub(super) embedding: &'a Mat<f64>,
    pub(super) effort: Effort,
    pub(super) clock: &'a Clock,
    pub(super) rng: Rng,
}

impl Rounding<'_> {
    /// The side of each node, with the first on side 0.
    pub(super) fn sides(mut self, graph: &Graph) -> Vec<usize> {
        let has_sparse_nodes = (0..graph.nodes()).any(|node| graph.neighbors(node).len() <= 3);
        let reduces = has_sparse_nodes && graph.edge_count() <= MOST_REDUCED_EDGES;
        let reduction = (reduces && !self.clock.is_up()).then(|| Reduction::new(graph).ok());
        let mut sides = match reduction.flatten() {
            Some(reduction) => {
                reduction.extend(&self.search(&reduction.core, |node| reduction.kept[node]))
            }
            None => self.search(graph, |node| node),
        };
        renumber(&mut sides, 2);
        sides
    }

    /// Cuts the sphere by hyperplanes, anneals those cuts, and joins the best of each.
    fn search(&mut self, graph: &Graph, row_of: impl Fn(usize) -> usize) -> Vec<usize> {
        let (effort, rng) = (self.effort, &mut self.rng);
        let sweep_work = 2 * graph.edge_count() as u64 + NODE_WORK * graph.nodes() as u64;
        let sweeps = affordable(WORK.at(effort), sweep_work)
            .min(MOST_SWEEPS_PER_NODE.at(effort).saturating_mul(graph.nodes()))
            .max(FEWEST_SWEEPS.at(effort));
        let used = (sweeps / SWEEPS_PER_RECOMBINATION).clamp(1, REPLICAS);

        let normals = Mat::from_fn(self.embedding.ncols(), REPLICAS, |_, _| random::normal(rng));
        let heights = dense::product(self.embedding.as_ref(), normals.as_ref(), Threads::ONE);
        let mut replicas = Replicas::new(graph);
        replicas.restart(|node, replica| match heights[(row_of(node), replica)] {
            0.0 => random::normal(rng),
            height => height,
        });
        drop(heights);

        // The cuts are also taken before the annealing, which can spoil them if weights vary widely.
        let mut best = replicas.sides(0);
        for sweeps in [0, sweeps] {
            replicas.anneal(sweeps, &self.clock.stage(COOLING_SHARE), rng);
            for replica in (0..used).take_while(|&done| done == 0 || !self.clock.is_up()) {
                recombine(graph, &mut best, &replicas.sides(replica));
            }
            if self.clock.is_up() {
                break;
            }
        }
        climb(graph, &mut best);
        cut_bipartite_components(graph, &mut best);
        best
    }
}
