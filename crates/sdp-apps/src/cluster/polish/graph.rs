//! Polishing for graphs: chains of moves on every level of a V-cycle, and regrowth of clusters.

use rand::Rng as _;
use sdp_linalg::random::Rng;

use super::Polisher;
use super::state::State;
use crate::cluster::links::Links;
use crate::graph::effort::ByEffort;
use crate::graph::multilevel::Level;
use crate::graph::queues::Queues;

/// The size of the graph times the V-cycles spent on it, times what the clusters add to their cost.
const WORK: ByEffort<u64> =
    ByEffort { quick: 20_000_000, normal: 400_000_000, thorough: 4_000_000_000 };
/// Limits on the V-cycles, for graphs too large or too small for that budget.
const FEWEST_CYCLES: usize = 4;
const MOST_CYCLES: ByEffort<usize> = ByEffort { quick: 100, normal: 2000, thorough: 20_000 };
const CYCLES_PER_NODE: ByEffort<usize> = ByEffort { quick: 2, normal: 20, thorough: 200 };
/// Sweeps of single moves and swaps at the end.
const LAST_SWEEPS: usize = 20;
/// The V-cycles that a regrown cluster gets to prove itself, unless they stop gaining.
const TRIAL_CYCLES: usize = 6;
const MOST_PASSES: usize = 4;

impl Polisher<'_> {
    /// Alternates plain V-cycles on the best clustering with trials in which two clusters are merged,
    /// so that the V-cycle grows a new one from a random place on its coarsest level.
    pub(super) fn of_graph(
        &self,
        graph: Level<'_>,
        labels: Vec<usize>,
        rng: &mut Rng,
    ) -> Vec<usize> {
        let work = WORK.at(self.effort) / (4 + self.clusters as u64);
        let most = CYCLES_PER_NODE.at(self.effort).saturating_mul(graph.nodes());
        let mut cycles =
            graph.affordable(work).clamp(FEWEST_CYCLES, most.min(MOST_CYCLES.at(self.effort)));
        let start = self.state(labels);
        let mut best = (start.value(), start.labels);
        self.cycle(graph, &mut best, &mut cycles, rng);
        while cycles > 0 && !self.clock.is_up() {
            let mut trial = (f64::NEG_INFINITY, best.1.clone());
            self.merge_two(graph, &mut trial.1, rng);
            self.cycle(graph, &mut trial, &mut cycles, rng);
            if trial.0 >= best.0 {
                best = trial;
            }
            self.cycle(graph, &mut best, &mut cycles, rng);
        }
        let mut state = self.state(best.1);
        self.descend(&mut state, &mut { LAST_SWEEPS });
        state.labels
    }

    /// V-cycles on a value and its labels, until one gains nothing.
    fn cycle(
        &self,
        graph: Level<'_>,
        best: &mut (f64, Vec<usize>),
        cycles: &mut usize,
        rng: &mut Rng,
    ) {
        for _ in (0..TRIAL_CYCLES.min(*cycles)).take_while(|_| !self.clock.is_up()) {
            *cycles -= 1;
            let (mut labels, mut value) = (best.1.clone(), 0.0);
            let share = graph.nodes() / self.clusters;
            let largest = share >> rng.random_range(0..=share.ilog2());
            graph.v_cycle(&mut labels, largest, rng, &mut |level, labels, rng| {
                value = if self.clock.is_up() {
                    f64::NEG_INFINITY
                } else {
                    self.refine(level, labels, rng)
                };
            });
            let gained = value > best.0 + 1e-12 * value.abs();
            if value >= best.0 {
                *best = (value, labels);
            }
            if !gained {
                break;
            }
        }
    }

    /// Merges a random cluster into the one across a random edge of its border, or into any other.
    fn merge_two(&self, graph: Level<'_>, labels: &mut [usize], rng: &mut Rng) {
        let freed = rng.random_range(0..self.clusters);
        let members = (0..labels.len()).filter(|&node| labels[node] == freed);
        let ends = members.flat_map(|node| graph.links.row(node)).map(|edge| labels[edge.0]);
        let mut heirs: Vec<usize> = ends.filter(|&label| label != freed).collect();
        heirs.extend((0..self.clusters).filter(|&label| label != freed));
        let heir = heirs[rng.random_range(0..heirs.len())];
        labels.iter_mut().filter(|label| **label == freed).for_each(|label| *label = heir);
    }

    /// Improves the labels on one level and returns their value.
    fn refine(&self, level: Level<'_>, labels: &mut [usize], rng: &mut Rng) -> f64 {
        let links = Links::Sparse(level.links);
        let mut state =
            State::new(&links, level.masses, labels.to_vec(), self.clusters, self.padding);
        // A coarse level cannot meet a size exactly, and leaves the rest to the finer ones.
        let min_size = self.min_size.saturating_sub(level.heaviest()) + 1;
        for _ in 0..MOST_PASSES {
            let queues = Queues::new(level.nodes(), self.clusters);
            if !(Pass { level, state: &mut state, queues, min_size }).run(rng) {
                break;
            }
        }
        labels.copy_from_slice(&state.labels);
        state.value()
    }
}

/// A pass in the manner of Fiduccia and Mattheyses, for any number of clusters.
struct Pass<'a, 'b> {
    level: Level<'a>,
    state: &'b mut State<'a>,
    queues: Queues,
    min_size: usize,
}

impl Pass<'_, '_> {
    /// Moves each node at most once, best first and even at a loss, then goes back to the best
    /// state seen. Says whether that is a new one.
    fn run(mut self, rng: &mut Rng) -> bool {
        (0..self.level.nodes()).for_each(|node| self.offer(node));
        let (mut shortfall, mut value) = (self.state.shortfall(self.min_size), self.state.value());
        let (mut moves, mut kept, noise) = (Vec::new(), 0, self.state.noise());
        while moves.len() < kept + self.level.patience()
            && let Some((node, cluster)) = self.choose(rng)
        {
            moves.push((node, self.state.labels[node]));
            self.state.shift(node, cluster);
            self.queues.lock(node);
            self.level.links.row(node).for_each(|(other, _)| self.offer(other));
            let now = (self.state.shortfall(self.min_size), self.state.value());
            if now.0 < shortfall || now.0 == shortfall && now.1 > value + noise {
                ((shortfall, value), kept) = (now, moves.len());
            }
        }
        moves[kept..].iter().rev().for_each(|&(node, home)| self.state.shift(node, home));
        kept > 0
    }

    /// The best move, which must go to a cluster that is too small if there is one.
    fn choose(&mut self, rng: &mut Rng) -> Option<(usize, usize)> {
        if let Some(short) = self.state.short_cluster(self.min_size) {
            let nodes = self.level.nodes();
            let node = self.top(short, self.min_size).or_else(|| {
                let first = rng.random_range(0..nodes);
                (first..nodes).chain(0..first).find(|&node| {
                    !self.queues.is_locked(node) && self.state.is_spare(node, self.min_size)
                })
            });
            return node.map(|node| (node, short));
        }
        let moves = (0..self.state.clusters()).filter_map(|cluster| {
            self.top(cluster, 1).map(|node| (self.state.gain(node, cluster), node, cluster))
        });
        moves.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, node, cluster)| (node, cluster))
    }

    /// The best node for a cluster among those whose own would keep `size` without them.
    fn top(&mut self, cluster: usize, size: usize) -> Option<usize> {
        loop {
            let node = self.queues.peek(cluster)?;
            if self.state.is_spare(node, size) {
                return Some(node);
            }
            self.queues.pop(cluster);
        }
    }

    /// Queues a node for each cluster that it borders on. Gains shrink as a cluster grows, so they
    /// are multiplied by its volume, which keeps old entries comparable with new ones.
    fn offer(&mut self, node: usize) {
        if !self.queues.renew(node) {
            return;
        }
        for cluster in 0..self.state.clusters() {
            if cluster != self.state.labels[node] && self.state.link(node, cluster) > 0.0 {
                let volume = self.state.tallies[cluster].volume + self.level.masses.volumes[node];
                self.queues.push(cluster, node, volume * self.state.gain(node, cluster));
            }
        }
    }
}
