//! Fiduccia–Mattheyses refinement of a bisection, in V-cycles.

use rand::Rng as _;
use sdp_linalg::random::Rng;

use crate::graph::clock::Clock;
use crate::graph::multilevel::Level;
use crate::graph::queues::Queues;

const MOST_PASSES: usize = 6;

/// Refines on every level of a random coarsening. The result may be worse: coarse levels let the
/// sides differ by their heaviest node, and the finer ones pay for that. It is balanced unless time
/// runs out.
pub(super) fn v_cycle(
    graph: Level<'_>,
    sides: &mut [usize],
    imbalance: usize,
    clock: &Clock,
    rng: &mut Rng,
) {
    let largest = graph.nodes() >> rng.random_range(3..9);
    graph.v_cycle(sides, largest, rng, &mut |level, sides, _| {
        refine(level, sides, imbalance, clock)
    });
}

/// Refines on one level until a pass gains nothing.
pub(super) fn refine(level: Level<'_>, sides: &mut [usize], imbalance: usize, clock: &Clock) {
    let mut bisection = Bisection::new(level, sides, imbalance.max(level.heaviest()));
    for _ in 0..MOST_PASSES {
        if clock.is_up() || !bisection.pass() {
            break;
        }
    }
}

struct Bisection<'a> {
    level: Level<'a>,
    sides: &'a mut [usize],
    /// How much lighter the cut gets if a node changes sides.
    gains: Vec<f64>,
    /// The gain of a node that has no edge in the cut.
    inner_gains: Vec<f64>,
    sizes: [usize; 2],
    imbalance: usize,
}

impl<'a> Bisection<'a> {
    fn new(level: Level<'a>, sides: &'a mut [usize], imbalance: usize) -> Self {
        let (mut gains, mut sizes) = (vec![0.0; sides.len()], [0; 2]);
        let mut inner_gains = gains.clone();
        for (node, &side) in sides.iter().enumerate() {
            sizes[side] += level.masses.counts[node];
            for (other, weight) in level.links.row(node) {
                gains[node] += if sides[other] == side { -weight } else { weight };
                inner_gains[node] -= weight;
            }
        }
        Self { level, sides, gains, inner_gains, sizes, imbalance }
    }

    /// Moves each node at most once, best first and even at a loss, then goes back to the best
    /// state seen. Says whether that is a new one.
    fn pass(&mut self) -> bool {
        let mut queues = Queues::new(self.sides.len(), 2);
        for node in 0..self.sides.len() {
            if self.gains[node] != self.inner_gains[node] || self.gains[node] >= 0.0 {
                self.offer(node, &mut queues);
            }
        }
        let (mut moved, mut gained, patience) = (Vec::new(), 0.0, 2 * self.level.patience());
        let (mut least_excess, mut most_gained, mut kept) = (self.excess(), 0.0, 0);
        while moved.len() < kept + patience
            && let Some(node) = self.choose(&mut queues)
        {
            gained += self.gains[node];
            self.flip(node);
            queues.lock(node);
            moved.push(node);
            self.level.links.row(node).for_each(|(other, _)| self.offer(other, &mut queues));
            let excess = self.excess();
            if excess < least_excess || excess == least_excess && gained > most_gained {
                (least_excess, most_gained, kept) = (excess, gained, moved.len());
            }
        }
        moved[kept..].iter().rev().for_each(|&node| self.flip(node));
        kept > 0
    }

    /// The best node of either side, or of the larger side while the balance is broken.
    fn choose(&self, queues: &mut Queues) -> Option<usize> {
        if self.excess() == 0 {
            let tops = [queues.peek(0), queues.peek(1)].into_iter().flatten();
            return tops.max_by(|&i, &j| self.gains[i].total_cmp(&self.gains[j]));
        }
        let smaller = usize::from(self.sizes[1] < self.sizes[0]);
        queues.peek(smaller).or_else(|| {
            // The cut has no border left, so balance costs an inner node.
            (0..self.sides.len()).for_each(|node| self.offer(node, queues));
            queues.peek(smaller)
        })
    }

    fn offer(&self, node: usize, queues: &mut Queues) {
        if queues.renew(node) {
            queues.push(1 - self.sides[node], node, self.gains[node]);
        }
    }

    /// How much more the sides differ than they may.
    fn excess(&self) -> usize {
        self.sizes[0].abs_diff(self.sizes[1]).saturating_sub(self.imbalance)
    }

    fn flip(&mut self, node: usize) {
        let (side, count) = (1 - self.sides[node], self.level.masses.counts[node]);
        self.sides[node] = side;
        self.sizes[side] += count;
        self.sizes[1 - side] -= count;
        self.gains[node] = -self.gains[node];
        for (other, weight) in self.level.links.row(node) {
            self.gains[other] += if self.sides[other] == side { -2.0 } else { 2.0 } * weight;
        }
    }
}
