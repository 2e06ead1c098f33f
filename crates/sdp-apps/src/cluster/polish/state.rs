//! A clustering that knows, at once, what moving any item would gain.

use sdp_linalg::vector;

use crate::cluster::links::Links;
use crate::graph::multilevel::Masses;

/// A dot product for the short rows of a table, where choosing an instruction set would not pay.
#[inline]
fn short_dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in a_lanes.iter().zip(b_lanes) {
        (0..4).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum::<f64>() + sums.iter().sum::<f64>()
}

/// The totals of one cluster.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    /// The sum of `M` over the cluster.
    inner: f64,
    pub(super) volume: f64,
    pub(super) count: usize,
    /// `inner / volume`, or 0 if the cluster is empty.
    ratio: f64,
}

impl Tally {
    fn new(inner: f64, volume: f64, count: usize) -> Self {
        if count > 0 && volume > 0.0 {
            Self { inner, volume, count, ratio: inner / volume }
        } else {
            Self { count, ..Self::default() }
        }
    }
}

#[derive(Clone)]
pub(super) struct State<'a> {
    links: &'a Links<'a>,
    masses: &'a Masses,
    pub(super) labels: Vec<usize>,
    pub(super) tallies: Vec<Tally>,
    /// The items that each cluster will get later, which count towards its size. Empty if none will.
    padding: &'a [usize],
    /// What gives an item's links to a cluster: for sparse links a row of them for each item, for
    /// dense ones a row for each cluster, and for products each cluster's sum of points.
    table: Vec<f64>,
}

impl<'a> State<'a> {
    pub(super) fn new(
        links: &'a Links<'a>,
        masses: &'a Masses,
        labels: Vec<usize>,
        clusters: usize,
        padding: &'a [usize],
    ) -> Self {
        let width = if let Links::Products(points) = links { points.rank() } else { labels.len() };
        let (tallies, table) = (vec![Tally::default(); clusters], vec![0.0; clusters * width]);
        let mut state = Self { links, masses, labels, tallies, padding, table };
        (0..state.len()).for_each(|item| state.enter(item, state.labels[item], 1.0));
        let mut totals = vec![(0.0, 0.0, 0); clusters];
        for (item, &label) in state.labels.iter().enumerate() {
            totals[label].0 += state.link_home(item) + masses.loops[item];
            totals[label].1 += masses.volumes[item];
            totals[label].2 += masses.counts[item];
        }
        state.tallies =
            totals.into_iter().map(|total| Tally::new(total.0, total.1, total.2)).collect();
        state
    }

    pub(super) fn len(&self) -> usize {
        self.labels.len()
    }

    pub(super) fn clusters(&self) -> usize {
        self.tallies.len()
    }

    pub(super) fn value(&self) -> f64 {
        self.tallies.iter().map(|tally| tally.ratio).sum()
    }

    /// A gain that rounding errors alone cannot produce.
    pub(super) fn noise(&self) -> f64 {
        1e-13 * self.tallies.iter().map(|tally| tally.ratio.abs()).sum::<f64>()
    }

    /// The size of a cluster that has `count` members now. Padding alone makes no cluster.
    #[inline]
    fn padded(&self, cluster: usize, count: usize) -> usize {
        if count == 0 { 0 } else { count + self.padding.get(cluster).unwrap_or(&0) }
    }

    pub(super) fn size(&self, cluster: usize) -> usize {
        self.padded(cluster, self.tallies[cluster].count)
    }

    /// The first cluster below `min_size`.
    pub(super) fn short_cluster(&self, min_size: usize) -> Option<usize> {
        (0..self.clusters()).find(|&cluster| self.size(cluster) < min_size)
    }

    /// The items that the clusters lack, in all, to reach `min_size`.
    pub(super) fn shortfall(&self, min_size: usize) -> usize {
        (0..self.clusters()).map(|cluster| min_size.saturating_sub(self.size(cluster))).sum()
    }

    /// Whether the item's cluster keeps `min_size` without it.
    #[inline]
    pub(super) fn is_spare(&self, item: usize, min_size: usize) -> bool {
        let home = self.labels[item];
        self.padded(home, self.tallies[home].count - self.masses.counts[item]) >= min_size
    }

    /// The sum of the item's links to a cluster, with its link to itself if it is a member.
    #[inline]
    pub(super) fn link(&self, item: usize, cluster: usize) -> f64 {
        match self.links {
            Links::Sparse(_) => self.table[item * self.clusters() + cluster],
            Links::Dense(_) => self.table[cluster * self.len() + item],
            Links::Products(points) => {
                short_dot(points.row(item), &self.table[cluster * points.rank()..][..points.rank()])
            }
        }
    }

    /// What the value gains if the item leaves its cluster.
    #[inline]
    pub(super) fn leaving(&self, item: usize) -> f64 {
        self.without(item).ratio - self.tallies[self.labels[item]].ratio
    }

    /// What it gains if the item then joins another.
    #[inline]
    pub(super) fn joining(&self, item: usize, cluster: usize) -> f64 {
        self.with(item, cluster).ratio - self.tallies[cluster].ratio
    }

    #[inline]
    pub(super) fn gain(&self, item: usize, cluster: usize) -> f64 {
        self.leaving(item) + self.joining(item, cluster)
    }

    /// The other cluster that gains most by the item, and that gain.
    pub(super) fn best_other(&self, item: usize) -> Option<(usize, f64)> {
        let others = (0..self.clusters()).filter(|&cluster| cluster != self.labels[item]);
        let gains = others.map(|cluster| (cluster, self.joining(item, cluster)));
        gains.reduce(|best, next| if next.1 > best.1 { next } else { best })
    }

    /// Moves the item to another cluster.
    pub(super) fn shift(&mut self, item: usize, cluster: usize) {
        let home = self.labels[item];
        (self.tallies[home], self.tallies[cluster]) =
            (self.without(item), self.with(item, cluster));
        self.enter(item, home, -1.0);
        self.enter(item, cluster, 1.0);
        self.labels[item] = cluster;
    }

    /// Fills each cluster up to `min_size` with the spare items that gain most by moving there.
    pub(super) fn fill(&mut self, min_size: usize) {
        while let Some(short) = self.short_cluster(min_size) {
            // The gains change as a cluster grows, so it at most doubles between two looks at them.
            let goal = min_size.min(2 * self.size(short) + 1);
            let spare = (0..self.len()).filter(|&item| self.is_spare(item, min_size));
            for (_, item) in self.candidates(short, spare) {
                if self.size(short) < goal && self.is_spare(item, min_size) {
                    self.shift(item, short);
                }
            }
        }
    }

    /// `(gain, item)` for moving each of these items of other clusters to this one, best first.
    pub(super) fn candidates(
        &self,
        cluster: usize,
        items: impl Iterator<Item = usize>,
    ) -> Vec<(f64, usize)> {
        let mut gains: Vec<_> = items.map(|item| (self.gain(item, cluster), item)).collect();
        gains.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        gains
    }

    /// The sum of the item's links to the other members of its cluster.
    #[inline]
    fn link_home(&self, item: usize) -> f64 {
        let own = match self.links {
            Links::Products(points) => short_dot(points.row(item), points.row(item)),
            links => links.diagonal(item),
        };
        self.link(item, self.labels[item]) - own
    }

    #[inline]
    fn without(&self, item: usize) -> Tally {
        let (tally, masses) = (self.tallies[self.labels[item]], self.masses);
        let inner = tally.inner - 2.0 * self.link_home(item) - masses.loops[item];
        Tally::new(inner, tally.volume - masses.volumes[item], tally.count - masses.counts[item])
    }

    #[inline]
    fn with(&self, item: usize, cluster: usize) -> Tally {
        let (tally, masses) = (self.tallies[cluster], self.masses);
        let inner = tally.inner + 2.0 * self.link(item, cluster) + masses.loops[item];
        Tally::new(inner, tally.volume + masses.volumes[item], tally.count + masses.counts[item])
    }

    /// Adds the item to the table's account of a cluster, or with a sign of −1 takes it out.
    fn enter(&mut self, item: usize, cluster: usize, sign: f64) {
        let row = match self.links {
            Links::Sparse(matrix) => {
                let clusters = self.tallies.len();
                let add = |(other, weight): (usize, f64)| {
                    self.table[other * clusters + cluster] += sign * weight;
                };
                return matrix.row(item).for_each(add);
            }
            Links::Dense(matrix) => matrix.col_as_slice(item),
            Links::Products(points) => points.row(item),
        };
        vector::add_scaled(&mut self.table[cluster * row.len()..][..row.len()], sign, row);
    }
}
