//! From the nodes on the sphere to a light balanced cut.

use faer::Mat;
use sdp_linalg::random::Rng;

use super::refine;
use super::table::GramGraph;
use crate::graph::clock::Clock;
use crate::graph::effort::{ByEffort, affordable};
use crate::graph::multilevel::{Level, Masses};
use crate::graph::{Effort, Graph, relaxation};

/// The size of the graph times the V-cycles spent on it.
const REFINING_WORK: ByEffort<u64> =
    ByEffort { quick: 5_000_000, normal: 50_000_000, thorough: 500_000_000 };
/// The cells of a table times the hyperplanes tried on it.
const TABLE_WORK: ByEffort<u64> =
    ByEffort { quick: 1_000_000, normal: 10_000_000, thorough: 100_000_000 };
/// Limits on the hyperplanes and V-cycles, for inputs too large or too small for those budgets.
const FEWEST_STARTS: ByEffort<usize> = ByEffort { quick: 2, normal: 4, thorough: 32 };
const MOST_STARTS: ByEffort<usize> = ByEffort { quick: 4, normal: 32, thorough: 256 };
const CYCLES_PER_START: usize = 20;
/// The hyperplanes from which a chosen start is the best.
const DRAWS: usize = 24;

/// A cut's weight and sides.
type Candidate = (f64, Vec<usize>);

pub(super) struct Rounding<'a> {
    pub(super) embedding: &'a Mat<f64>,
    pub(super) imbalance: usize,
    pub(super) effort: Effort,
    pub(super) clock: &'a Clock,
    pub(super) rng: Rng,
}

impl Rounding<'_> {
    pub(super) fn of_graph(&mut self, graph: &Graph) -> Candidate {
        let masses = Masses::unit(graph.nodes());
        let level = Level { links: graph.adjacency(), masses: &masses };
        let most_starts = MOST_STARTS.at(self.effort);
        let cycles = level.affordable(REFINING_WORK.at(self.effort));
        let cycles = cycles.clamp(FEWEST_STARTS.at(self.effort), CYCLES_PER_START * most_starts);
        let (imbalance, clock) = (self.imbalance, self.clock);
        let mut field = self.hyperplanes(
            (cycles / 8).clamp(2, most_starts),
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

    pub(super) fn of_table(&mut self, table: &GramGraph) -> Candidate {
        let tries = affordable(TABLE_WORK.at(self.effort), table.cells());
        let tries = tries.clamp(FEWEST_STARTS.at(self.effort), 2 * MOST_STARTS.at(self.effort));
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
pub(super) fn split(heights: &[f64], imbalance: usize) -> Vec<usize> {
    let nodes = heights.len();
    let fewest = (nodes - imbalance).div_ceil(2);
    let low = heights.iter().filter(|&&height| height < 0.0).count().clamp(fewest, nodes - fewest);
    let mut order: Vec<usize> = (0..nodes).collect();
    order.select_nth_unstable_by(low, |&i, &j| heights[i].total_cmp(&heights[j]));
    let mut sides = vec![1; nodes];
    order[..low].iter().for_each(|&node| sides[node] = 0);
    sides
}
