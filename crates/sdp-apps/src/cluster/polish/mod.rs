//! Local search on a discrete clustering. It never lowers the value or breaks the least size.

mod graph;
mod points;
mod state;

use faer::MatRef;
use sdp_linalg::{Factor, random, vector};

use super::affinity::{Affinity, Links};
use super::kernel::centered;
use crate::graph::multilevel::{Level, Masses};
use crate::graph::relaxation::{Clock, renumber};
use state::State;

/// The relocations tried for each cluster of a table, if the budget of work lasts.
const RELOCATIONS_PER_CLUSTER: usize = 100;

pub(super) struct Polisher<'a> {
    links: &'a Links<'a>,
    masses: &'a Masses,
    clusters: usize,
    min_size: usize,
    clock: &'a Clock,
}

impl<'a> Polisher<'a> {
    /// There must be at least `clusters · min_size` items, and both must be positive.
    pub(super) fn new(
        affinity: &'a Affinity<'a>,
        clusters: usize,
        min_size: usize,
        clock: &'a Clock,
    ) -> Self {
        Self { links: &affinity.links, masses: &affinity.masses, clusters, min_size, clock }
    }

    /// The labels with no more changed than it takes to give every cluster its least size.
    pub(super) fn repair(&self, labels: Vec<usize>) -> Vec<usize> {
        self.state(labels).labels
    }

    pub(super) fn polish(&self, labels: Vec<usize>, seed: u64) -> Vec<usize> {
        let rng = &mut random::seeded(seed);
        let mut labels = match self.links {
            _ if self.clusters == 1 || self.clusters == labels.len() => self.repair(labels),
            Links::Sparse(links) => {
                self.of_graph(Level { links, masses: self.masses }, labels, rng)
            }
            _ => self.of_points(labels, RELOCATIONS_PER_CLUSTER * self.clusters, rng),
        };
        renumber(&mut labels, self.clusters);
        labels
    }

    fn state(&self, labels: Vec<usize>) -> State<'a> {
        let mut state = State::new(self.links, self.masses, labels, self.clusters);
        state.fill(self.min_size);
        state
    }
}

/// The score of these labels, each below `clusters`.
pub(super) fn score(affinity: &Affinity<'_>, labels: &[usize], clusters: usize) -> f64 {
    let Some(points) = affinity.points() else {
        let state = State::new(&affinity.links, &affinity.masses, labels.to_vec(), clusters);
        return affinity.score(state.value());
    };
    // Taken from the value, the sum of squares of tight, distant clusters would lose its digits.
    let (mut sums, mut counts) = (Factor::zeros(clusters, points.rank()), vec![0.0; clusters]);
    for (item, &label) in labels.iter().enumerate() {
        vector::add_scaled(sums.row_mut(label), 1.0, points.row(item));
        counts[label] += 1.0;
    }
    let squares = |(item, &label): (usize, &usize)| -> f64 {
        let pairs = points.row(item).iter().zip(sums.row(label));
        pairs.map(|(x, sum)| (x - sum / counts[label]).powi(2)).sum()
    };
    labels.iter().enumerate().map(squares).sum()
}

/// Plain k-means by local search, for rounding an embedding: `clusters` non-empty clusters of at
/// least as many finite points. It needs only a few relocations.
pub(super) fn kmeans(
    points: MatRef<'_, f64>,
    clusters: usize,
    seed: u64,
    clock: &Clock,
) -> Vec<usize> {
    let links = Links::Products(Factor::from_mat(centered(points).as_ref()));
    let mut masses = Masses::unit(points.nrows());
    masses.loops = (0..points.nrows()).map(|item| links.diagonal(item)).collect();
    let polisher = Polisher { links: &links, masses: &masses, clusters, min_size: 1, clock };
    let relocations = RELOCATIONS_PER_CLUSTER / 10 * (clusters - 1);
    let mut labels =
        polisher.of_points(vec![0; points.nrows()], relocations, &mut random::seeded(seed));
    renumber(&mut labels, clusters);
    labels
}
