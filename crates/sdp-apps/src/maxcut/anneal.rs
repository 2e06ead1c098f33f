//! Local search for a heavy cut by flips of single nodes.

use rand::Rng as _;
use sdp_linalg::random::Rng;

use crate::graph::Graph;
use crate::graph::relaxation::Clock;

/// The first and last temperatures, as shares of the typical 2-norm of a node's weights. The first
/// loosens a cut without melting it.
const HOT: f64 = 0.4;
const COLD: f64 = 0.06;
/// A flip that loses this many temperatures is too unlikely to be worth a random number.
const HOPELESS: f64 = 10.0;
/// Rounding errors could make flips go round in circles for ever.
const MOST_GREEDY_SWEEPS: usize = 100;

/// A cut, and what flipping each node would add to it.
#[derive(Clone)]
pub(super) struct Flips<'a> {
    graph: &'a Graph,
    /// 1 or −1.
    spins: Vec<i8>,
    /// The weighted sum of each node's neighbours' spins.
    fields: Vec<f64>,
}

impl<'a> Flips<'a> {
    /// The cut between the nodes of positive height and the rest.
    pub(super) fn new(graph: &'a Graph, heights: &[f64]) -> Self {
        let spins: Vec<i8> =
            heights.iter().map(|&height| if height > 0.0 { 1 } else { -1 }).collect();
        let field = |node| graph.neighbors(node).map(|(j, w)| w * f64::from(spins[j])).sum();
        Self { graph, fields: (0..graph.nodes()).map(field).collect(), spins }
    }

    /// The weight of the cut, up to a constant and a positive factor.
    pub(super) fn merit(&self) -> f64 {
        -(0..self.spins.len()).map(|node| self.gain(node)).sum::<f64>()
    }

    pub(super) fn sides(&self) -> Vec<usize> {
        self.spins.iter().map(|&spin| usize::from(spin != self.spins[0])).collect()
    }

    /// Flips until no single flip gains.
    pub(super) fn climb(&mut self) {
        for _ in 0..MOST_GREEDY_SWEEPS {
            if self.sweep(|gain| gain > 0.0) == 0 {
                break;
            }
        }
    }

    /// Metropolis sweeps at a falling temperature, then a climb.
    pub(super) fn anneal(&mut self, sweeps: usize, clock: &Clock, rng: &mut Rng) {
        let norm = |node| self.graph.neighbors(node).map(|(_, w)| w * w).sum::<f64>().sqrt();
        let mut norms: Vec<f64> = (0..self.spins.len()).map(norm).filter(|&n| n > 0.0).collect();
        if norms.is_empty() {
            return self.climb();
        }
        let middle = norms.len() / 2;
        let typical = *norms.select_nth_unstable_by(middle, f64::total_cmp).1;
        for sweep in (0..sweeps).take_while(|_| !clock.is_up()) {
            let temperature = typical * (HOT + (COLD - HOT) * sweep as f64 / sweeps as f64);
            self.sweep(|gain| {
                gain > -HOPELESS * temperature
                    && gain > -temperature * rng.sample::<f64, _>(rand_distr::Exp1)
            });
        }
        self.climb();
    }

    fn gain(&self, node: usize) -> f64 {
        f64::from(self.spins[node]) * self.fields[node]
    }

    /// Flips each node in turn whose gain is accepted, and counts the flips.
    fn sweep(&mut self, mut accept: impl FnMut(f64) -> bool) -> usize {
        let mut flips = 0;
        for node in 0..self.spins.len() {
            if accept(self.gain(node)) {
                self.spins[node] = -self.spins[node];
                let change = 2.0 * f64::from(self.spins[node]);
                self.graph.neighbors(node).for_each(|(j, w)| self.fields[j] += change * w);
                flips += 1;
            }
        }
        flips
    }
}
