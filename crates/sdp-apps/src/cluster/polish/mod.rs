//! Local search on a discrete clustering. It never lowers the value or breaks the least size.

mod graph;
mod points;
mod state;

use faer::MatRef;
use sdp_linalg::{Factor, random};

use super::affinity::Affinity;
use super::kernel::centered;
use super::links::Links;
use crate::graph::Effort;
use crate::graph::clock::Clock;
use crate::graph::multilevel::{Level, Masses};
use crate::graph::relaxation::renumber;
use state::State;

/// The relocations tried for each cluster of a table, if the budget of work lasts.
const RELOCATIONS_PER_CLUSTER: usize = 100;

#[derive(Clone, Copy)]
pub(super) struct Polisher<'a> {
    links: &'a Links<'a>,
    masses: &'a Masses,
    clusters: usize,
    min_size: usize,
    /// The items set aside, which can make up the size of any cluster.
    fillers: usize,
    /// How many of them each cluster gets, once that is settled.
    padding: &'a [usize],
    effort: Effort,
    clock: &'a Clock,
}

impl<'a> Polisher<'a> {
    /// There must be at least as many items as clusters.
    pub(super) fn new(
        affinity: &'a Affinity<'a>,
        clusters: usize,
        effort: Effort,
        clock: &'a Clock,
    ) -> Self {
        Self::of_links(&affinity.links, &affinity.masses, clusters, effort, clock)
    }

    fn of_links(
        links: &'a Links<'a>,
        masses: &'a Masses,
        clusters: usize,
        effort: Effort,
        clock: &'a Clock,
    ) -> Self {
        Self { links, masses, clusters, min_size: 1, fillers: 0, padding: &[], effort, clock }
    }

    /// The items and the fillers together must number at least `clusters · min_size`.
    pub(super) fn sizes(self, min_size: usize, fillers: usize) -> Self {
        Self { min_size, fillers, ..self }
    }

    /// The labels with no more changed than it takes to give every cluster its least size.
    pub(super) fn repair(&self, labels: Vec<usize>) -> Vec<usize> {
        self.with_fillers(labels, |polisher, labels| polisher.state(labels).labels)
    }

    /// Moves single rows of a table until none gains, and keeps the clusters' numbers.
    pub(super) fn settle(&self, labels: Vec<usize>) -> Vec<usize> {
        self.with_fillers(labels, |polisher, labels| {
            polisher.of_points(labels, 0, &mut random::seeded(0))
        })
    }

    pub(super) fn polish(&self, labels: Vec<usize>, seed: u64) -> Vec<usize> {
        let search = |polisher: &Polisher<'_>, labels: Vec<usize>| {
            let (rng, clusters) = (&mut random::seeded(seed), polisher.clusters);
            match polisher.links {
                _ if clusters == 1 || clusters == labels.len() => polisher.state(labels).labels,
                Links::Sparse(links) => {
                    polisher.of_graph(Level { links, masses: polisher.masses }, labels, rng)
                }
                _ => polisher.of_points(labels, RELOCATIONS_PER_CLUSTER * clusters, rng),
            }
        };
        let mut labels = self.with_fillers(labels, search);
        renumber(&mut labels, self.clusters);
        labels
    }

    /// Searches as if each cluster could have all the fillers. If they then fall short, it deals
    /// them to the smallest clusters and searches again.
    fn with_fillers(
        &self,
        labels: Vec<usize>,
        search: impl Fn(&Polisher<'_>, Vec<usize>) -> Vec<usize>,
    ) -> Vec<usize> {
        if self.fillers == 0 || self.min_size == 1 {
            return search(self, labels);
        }
        let loose = Self { min_size: self.min_size.saturating_sub(self.fillers).max(1), ..*self };
        let loose_labels = search(&loose, labels.clone());
        let (_, are_enough) = self.deal_fillers(&loose_labels);
        if are_enough {
            return loose_labels;
        }
        // The given labels get a search too, with the fillers where they need them.
        let searched = [loose_labels, loose.state(labels).labels].map(|labels| {
            let (padding, _) = self.deal_fillers(&labels);
            let labels = search(&Polisher { padding: &padding, ..*self }, labels);
            (
                State::new(self.links, self.masses, labels.clone(), self.clusters, &[]).value(),
                labels,
            )
        });
        let [first, second] = searched;
        if first.0 >= second.0 { first.1 } else { second.1 }
    }

    /// Deals the fillers to the smallest clusters, up to one short of the least size for each.
    /// Also says whether every cluster then has its size.
    fn deal_fillers(&self, labels: &[usize]) -> (Vec<usize>, bool) {
        let (mut sizes, mut padding) = (vec![0; self.clusters], vec![0; self.clusters]);
        labels.iter().for_each(|&label| sizes[label] += 1);
        for _ in 0..self.fillers {
            let open = (0..self.clusters).filter(|&cluster| padding[cluster] + 1 < self.min_size);
            let Some(smallest) = open.min_by_key(|&cluster| sizes[cluster]) else { break };
            sizes[smallest] += 1;
            padding[smallest] += 1;
        }
        (padding, sizes.iter().all(|&size| size >= self.min_size))
    }

    fn state(&self, labels: Vec<usize>) -> State<'a> {
        let mut state = State::new(self.links, self.masses, labels, self.clusters, self.padding);
        state.fill(self.min_size);
        state
    }
}

/// The score of these labels, each below `clusters`.
pub(super) fn score(affinity: &Affinity<'_>, labels: &[usize], clusters: usize) -> f64 {
    // Taken from the value, a small score beside large links would lose its digits.
    match (affinity.table(), &affinity.links) {
        (Some(table), _) => table.score(labels, clusters),
        (_, Links::Sparse(links)) if !affinity.objective.is_maximized() => {
            let (mut cuts, mut volumes) = (vec![0.0; clusters], vec![0.0; clusters]);
            for (node, &label) in labels.iter().enumerate() {
                let leaving = links.row(node).filter(|edge| labels[edge.0] != label);
                leaving.for_each(|edge| cuts[label] += edge.1);
                volumes[label] += affinity.masses.volumes[node];
            }
            cuts.iter()
                .zip(volumes)
                .filter(|pair| pair.1 > 0.0)
                .map(|(cut, volume)| cut / volume)
                .sum()
        }
        (_, links) => affinity
            .score(State::new(links, &affinity.masses, labels.to_vec(), clusters, &[]).value()),
    }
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
    let polisher = Polisher::of_links(&links, &masses, clusters, Effort::Normal, clock);
    let relocations = RELOCATIONS_PER_CLUSTER / 10 * (clusters - 1);
    let mut labels =
        polisher.of_points(vec![0; points.nrows()], relocations, &mut random::seeded(seed));
    renumber(&mut labels, clusters);
    labels
}
