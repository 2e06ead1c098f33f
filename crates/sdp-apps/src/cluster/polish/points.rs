//! Polishing for tables: Hartigan's moves of single points, and relocations of whole clusters.

use std::collections::VecDeque;

use rand::Rng as _;
use rand::distr::weighted::WeightedIndex;
use sdp_linalg::random::Rng;

use super::Polisher;
use super::state::State;
use crate::cluster::links::Links;
use crate::graph::effort::{ByEffort, affordable};

/// Multiply-adds that the search may take, and the sweeps that it gets in any case.
const WORK: ByEffort<u64> =
    ByEffort { quick: 50_000_000, normal: 4_000_000_000, thorough: 60_000_000_000 };
const FEWEST_SWEEPS: ByEffort<usize> = ByEffort { quick: 1, normal: 40, thorough: 400 };
/// The fixed cost of weighing one point against one cluster.
const OVERHEAD: u64 = 30;
/// Two moves affect each other, so a swap is sought among this many of the best on each side.
const SWAP_WINDOW: usize = 8;

impl Polisher<'_> {
    /// Descends, then tries up to `relocations` times to do better with one cluster placed anew.
    pub(super) fn of_points(
        &self,
        labels: Vec<usize>,
        relocations: usize,
        rng: &mut Rng,
    ) -> Vec<usize> {
        let width = if let Links::Products(points) = self.links { points.rank() } else { 0 };
        let sweep_work = labels.len() as u64 * self.clusters as u64 * (width as u64 + OVERHEAD);
        let fewest = FEWEST_SWEEPS.at(self.effort);
        let mut sweeps = affordable(WORK.at(self.effort), sweep_work).max(fewest);
        let mut best = self.state(labels);
        self.descend(&mut best, &mut sweeps);
        for _ in 0..relocations {
            if sweeps == 0 || self.clock.is_up() {
                break;
            }
            let mut trial = best.clone();
            self.relocate(&mut trial, rng);
            self.descend(&mut trial, &mut sweeps);
            if trial.value() > best.value() + best.noise() {
                best = trial;
            }
        }
        // The budget may have cut short the descent of the best trial.
        self.descend(&mut best, &mut { fewest });
        best.labels
    }

    /// Sweeps until no move and no swap gains, or `sweeps` are used up. The first sweep is made
    /// even if time has run out.
    pub(super) fn descend(&self, state: &mut State<'_>, sweeps: &mut usize) {
        while *sweeps > 0 {
            *sweeps -= 1;
            let (noise, mut moved) = (state.noise(), false);
            for item in 0..state.len() {
                if state.is_spare(item, self.min_size)
                    && let Some((cluster, gain)) = state.best_other(item)
                    && gain + state.leaving(item) > noise
                {
                    state.shift(item, cluster);
                    moved = true;
                }
            }
            if self.clock.is_up() || !(self.min_size > 1 && self.swap(state) || moved) {
                break;
            }
        }
    }

    /// Swaps items between pairs of clusters of which one is too small to give an item away.
    fn swap(&self, state: &mut State<'_>) -> bool {
        let (noise, mut swapped) = (state.noise(), false);
        let mut members = vec![Vec::new(); self.clusters];
        state.labels.iter().enumerate().for_each(|(item, &label)| members[label].push(item));
        for (a, b) in (0..self.clusters).flat_map(|a| (0..a).map(move |b| (a, b))) {
            if state.size(a).min(state.size(b)) > self.min_size {
                continue;
            }
            let [to_a, to_b] = [(a, b), (b, a)].map(|(to, from)| {
                let unmoved =
                    members[from].iter().copied().filter(|&item| state.labels[item] == from);
                state.candidates(to, unmoved)
            });
            let (mut partners, mut failures) = (VecDeque::from(to_b), 0);
            for (_, first) in to_a {
                let gain = state.gain(first, a);
                state.shift(first, a);
                let pays = |&(_, second): &(f64, usize)| gain + state.gain(second, b) > noise;
                let place = partners.iter().take(SWAP_WINDOW).position(pays);
                if let Some((_, second)) = place.and_then(|place| partners.remove(place)) {
                    state.shift(second, b);
                    swapped = true;
                } else {
                    state.shift(first, b);
                    failures += 1;
                }
                if failures == SWAP_WINDOW {
                    break;
                }
            }
        }
        swapped
    }

    /// Dissolves a random cluster and founds it again on a point that its own cluster serves badly,
    /// drawn as k-means++ draws its centres.
    fn relocate(&self, state: &mut State<'_>, rng: &mut Rng) {
        let cluster = rng.random_range(0..self.clusters);
        for item in 0..state.len() {
            if state.labels[item] == cluster
                && let Some((other, _)) = state.best_other(item)
            {
                state.shift(item, other);
            }
        }
        let gains: Vec<f64> = (0..state.len()).map(|item| state.gain(item, cluster)).collect();
        let floor = gains.iter().copied().fold(0.0, f64::min);
        let chance = |item| f64::from(state.is_spare(item, 1)) * (gains[item] - floor);
        if let Ok(chances) = WeightedIndex::new((0..state.len()).map(chance)) {
            state.shift(rng.sample(chances), cluster);
        }
        state.fill(self.min_size);
    }
}
