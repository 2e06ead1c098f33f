//! Refinement of a partition on ever coarser copies of its graph.
//!
//! Only nodes of one part are merged, so every copy holds the same partition with the same value,
//! and moving one coarse node moves a whole region.

use rand::Rng as _;
use rand::seq::SliceRandom;
use sdp_linalg::SparseMatrix;
use sdp_linalg::random::Rng;

use super::effort::affordable;

const UNASSIGNED: usize = usize::MAX;

/// What each node stands for.
#[derive(Clone, Debug)]
pub(crate) struct Masses {
    /// The weight inside the node, with each edge counted from both ends.
    pub(crate) loops: Vec<f64>,
    /// Its share of the denominator of a ratio objective.
    pub(crate) volumes: Vec<f64>,
    /// The number of original nodes in it.
    pub(crate) counts: Vec<usize>,
}

impl Masses {
    /// Original nodes of volume 1, without loops.
    pub(crate) fn unit(nodes: usize) -> Self {
        Self { loops: vec![0.0; nodes], volumes: vec![1.0; nodes], counts: vec![1; nodes] }
    }
}

/// The graph at one coarseness.
#[derive(Clone, Copy)]
pub(crate) struct Level<'a> {
    /// Symmetric weights without a diagonal.
    pub(crate) links: &'a SparseMatrix,
    pub(crate) masses: &'a Masses,
}

impl Level<'_> {
    pub(crate) fn nodes(self) -> usize {
        self.links.rows()
    }

    /// The most original nodes in any one node.
    pub(crate) fn heaviest(self) -> usize {
        self.masses.counts.iter().copied().max().unwrap_or(1)
    }

    /// Moves without gain after which a search gives up: a few times the length of a mesh's cut.
    pub(crate) fn patience(self) -> usize {
        20 + self.nodes().isqrt()
    }

    /// The number of rounds, each a few visits to every node and edge, that `work` pays for.
    pub(crate) fn affordable(self, work: u64) -> usize {
        affordable(work, self.links.values().len() as u64 + 4 * self.nodes() as u64)
    }

    /// Coarsens into groups of at most `largest` original nodes, then calls `refine` on each level
    /// from the coarsest to this one.
    pub(crate) fn v_cycle(
        self,
        labels: &mut [usize],
        largest: usize,
        rng: &mut Rng,
        refine: &mut dyn FnMut(Level<'_>, &mut [usize], &mut Rng),
    ) {
        let (parents, groups) = self.group(labels, largest, rng);
        let linked = (0..self.nodes()).filter(|&node| !self.links.span(node).is_empty()).count();
        if 10 * (self.nodes() - groups) > linked {
            let (links, masses) = self.contract(&parents, groups);
            let mut coarse = vec![0; groups];
            parents.iter().zip(&*labels).for_each(|(&parent, &label)| coarse[parent] = label);
            Level { links: &links, masses: &masses }.v_cycle(&mut coarse, largest, rng, refine);
            labels.iter_mut().zip(parents).for_each(|(label, parent)| *label = coarse[parent]);
        }
        refine(self, labels, rng);
    }

    /// Lets each node, in random order, join the neighbour that is most tightly linked for its size.
    /// Returns each node's group and the number of groups.
    fn group(self, labels: &[usize], largest: usize, rng: &mut Rng) -> (Vec<usize>, usize) {
        let counts = &self.masses.counts;
        let mut order: Vec<usize> = (0..self.nodes()).collect();
        // Shuffling within stretches is random enough, and keeps a large graph's rows in the cache.
        order.chunks_mut(1 << 14).for_each(|stretch| stretch.shuffle(rng));
        let (mut parents, mut sizes) = (vec![UNASSIGNED; self.nodes()], Vec::new());
        for node in order {
            if parents[node] != UNASSIGNED {
                continue;
            }
            let (mut best, mut partner) = (0.0, node);
            for (other, weight) in self.links.row(node) {
                let size = sizes.get(parents[other]).copied().unwrap_or(counts[other]);
                let rating = weight * (2.0 + rng.random::<f64>()) / size as f64;
                if rating > best && labels[other] == labels[node] && size + counts[node] <= largest
                {
                    (best, partner) = (rating, other);
                }
            }
            if parents[partner] == UNASSIGNED {
                parents[partner] = sizes.len();
                sizes.push(counts[partner]);
            }
            if partner != node {
                parents[node] = parents[partner];
                sizes[parents[node]] += counts[node];
            }
        }
        (parents, sizes.len())
    }

    fn contract(self, parents: &[usize], groups: usize) -> (SparseMatrix, Masses) {
        let members = SparseMatrix::gather(groups, self.nodes(), || {
            parents.iter().enumerate().map(|(node, &parent)| (parent, node, 1.0))
        });
        let mut masses = Masses {
            loops: vec![0.0; groups],
            volumes: vec![0.0; groups],
            counts: vec![0; groups],
        };
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let mut places = vec![UNASSIGNED; groups];
        for group in 0..groups {
            for (node, _) in members.row(group) {
                masses.loops[group] += self.masses.loops[node];
                masses.volumes[group] += self.masses.volumes[node];
                masses.counts[group] += self.masses.counts[node];
                for (other, weight) in self.links.row(node) {
                    let other = parents[other];
                    if other == group {
                        masses.loops[group] += weight;
                    } else if (offsets[group]..values.len()).contains(&places[other]) {
                        values[places[other]] += weight;
                    } else {
                        places[other] = values.len();
                        indices.push(other as u32);
                        values.push(weight);
                    }
                }
            }
            offsets.push(values.len());
        }
        (SparseMatrix::from_rows(groups, offsets, indices, values), masses)
    }
}
