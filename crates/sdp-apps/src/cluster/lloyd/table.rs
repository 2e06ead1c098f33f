//! Weighted points, and their distances to centres.

use faer::MatMut;
use rand::Rng as _;
use rand::distr::weighted::WeightedIndex;
use sdp_linalg::random::Rng;
use sdp_linalg::{Factor, FactorRef, Threads, dense, vector};

/// The rows whose products with the centres are taken at once, which then stay in the cache.
const BLOCK: usize = 256;

/// A row's nearest centre, and its squared distances to that and to the next.
#[derive(Clone, Copy, Default)]
pub(super) struct Nearest {
    pub(super) center: usize,
    pub(super) first: f64,
    pub(super) second: f64,
}

pub(in crate::cluster) struct Table<'a> {
    /// Near the origin, or the distances lose their digits.
    pub(super) points: &'a Factor,
    /// Positive.
    pub(super) weights: &'a [f64],
    squares: Vec<f64>,
}

pub(in crate::cluster) fn squared_distance(a: &[f64], b: &[f64]) -> f64 {
    // Independent partial sums let the loop vectorise.
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in a_lanes.iter().zip(b_lanes) {
        (0..4).for_each(|lane| sums[lane] += (x[lane] - y[lane]).powi(2));
    }
    a_rest.iter().zip(b_rest).map(|(x, y)| (x - y).powi(2)).sum::<f64>() + sums.iter().sum::<f64>()
}

fn squares(points: &Factor) -> Vec<f64> {
    (0..points.rows()).map(|row| points.row(row).iter().map(|x| x * x).sum()).collect()
}

impl<'a> Table<'a> {
    pub(in crate::cluster) fn new(points: &'a Factor, weights: &'a [f64]) -> Self {
        Self { points, weights, squares: squares(points) }
    }

    pub(super) fn len(&self) -> usize {
        self.points.rows()
    }

    /// The weighted sum of each cluster's points, and its weight.
    pub(super) fn totals(&self, labels: &[usize], clusters: usize) -> (Factor, Vec<f64>) {
        let (mut sums, mut masses) =
            (Factor::zeros(clusters, self.points.rank()), vec![0.0; clusters]);
        for (row, (&label, &weight)) in labels.iter().zip(self.weights).enumerate() {
            let cells = sums.row_mut(label).iter_mut().zip(self.points.row(row));
            cells.for_each(|(sum, x)| *sum += weight * x);
            masses[label] += weight;
        }
        (sums, masses)
    }

    /// The mean of each cluster, which is the origin for an empty one.
    pub(in crate::cluster) fn means(&self, labels: &[usize], clusters: usize) -> Factor {
        let (mut means, masses) = self.totals(labels, clusters);
        for (cluster, mass) in masses.into_iter().enumerate().filter(|(_, mass)| *mass > 0.0) {
            means.row_mut(cluster).iter_mut().for_each(|sum| *sum /= mass);
        }
        means
    }

    /// Each row's squared distance to its cluster's mean. Taken by differences, it keeps its digits
    /// when the clusters are tight and far apart.
    pub(in crate::cluster) fn residuals(&self, labels: &[usize], clusters: usize) -> Vec<f64> {
        let means = self.means(labels, clusters);
        let residual = |(row, &label)| squared_distance(self.points.row(row), means.row(label));
        labels.iter().enumerate().map(residual).collect()
    }

    /// The k-means score of these labels.
    pub(in crate::cluster) fn score(&self, labels: &[usize], clusters: usize) -> f64 {
        vector::dot(&self.residuals(labels, clusters), self.weights)
    }

    /// Calls `visit` with each of the `rows`, which ascend, and its squared distances to the centres.
    fn distances(&self, rows: &[usize], centers: &Factor, mut visit: impl FnMut(usize, &[f64])) {
        let (width, count) = (self.points.rank(), centers.rows());
        let (center_squares, mut gathered) = (squares(centers), Vec::new());
        let mut distances = vec![0.0; BLOCK.min(rows.len()) * count];
        for block in rows.chunks(BLOCK) {
            let (first, len) = (block[0], block.len());
            let cells = if block[len - 1] - first + 1 == len {
                &self.points.as_slice()[first * width..][..len * width]
            } else {
                gathered.clear();
                block.iter().for_each(|&row| gathered.extend_from_slice(self.points.row(row)));
                &gathered
            };
            let distances = &mut distances[..len * count];
            for (&row, distances) in block.iter().zip(distances.chunks_exact_mut(count)) {
                let pairs = distances.iter_mut().zip(&center_squares);
                pairs.for_each(|(distance, square)| *distance = self.squares[row] + square);
            }
            let target = MatMut::from_row_major_slice_mut(distances, len, count);
            let points = FactorRef::new(cells, len, width).as_mat();
            dense::add_product(target, -2.0, points, centers.as_mat().transpose(), Threads::ONE);
            block.iter().zip(distances.chunks_exact(count)).for_each(|(&row, all)| visit(row, all));
        }
    }

    /// The nearest centres of each of the `rows`, which ascend.
    pub(super) fn nearest(&self, rows: &[usize], centers: &Factor) -> Vec<Nearest> {
        let mut all = Vec::with_capacity(rows.len());
        self.distances(rows, centers, |_, distances| {
            let (mut center, mut first, mut second) = (0, f64::INFINITY, f64::INFINITY);
            // Written as selections, since branches here would be mispredicted.
            for (index, &distance) in distances.iter().enumerate() {
                let beaten = if distance < first { first } else { distance };
                second = if beaten < second { beaten } else { second };
                center = std::hint::select_unpredictable(distance < first, index, center);
                first = if distance < first { distance } else { first };
            }
            all.push(Nearest { center, first: first.max(0.0), second: second.max(0.0) });
        });
        all
    }

    pub(super) fn nearest_of_all(&self, centers: &Factor) -> Vec<Nearest> {
        self.nearest(&(0..self.len()).collect::<Vec<_>>(), centers)
    }

    /// The row to put a further centre on: the best of some drawn in proportion to their cost, as in
    /// Arthur and Vassilvitskii's k-means++. It lowers the squared distances in `nearest` to suit.
    pub(super) fn next_center(&self, nearest: &mut [f64], draws: usize, rng: &mut Rng) -> usize {
        let costs = nearest.iter().zip(self.weights).map(|(distance, weight)| distance * weight);
        let Ok(chances) = WeightedIndex::new(costs) else { return rng.random_range(0..self.len()) };
        let drawn: Vec<usize> = (0..draws).map(|_| rng.sample(&chances)).collect();
        let candidates = self.select(&drawn);
        let (mut lowered, mut totals) = (Factor::zeros(self.len(), draws), vec![0.0; draws]);
        self.distances(&(0..self.len()).collect::<Vec<_>>(), &candidates, |row, distances| {
            for ((cell, total), distance) in
                lowered.row_mut(row).iter_mut().zip(&mut totals).zip(distances)
            {
                *cell = distance.clamp(0.0, nearest[row]);
                *total += self.weights[row] * *cell;
            }
        });
        let best = (0..draws).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        nearest
            .iter_mut()
            .enumerate()
            .for_each(|(row, distance)| *distance = lowered.row(row)[best]);
        drawn[best]
    }

    pub(super) fn select(&self, rows: &[usize]) -> Factor {
        Factor::from_fn(rows.len(), self.points.rank(), |i, j| self.points.row(rows[i])[j])
    }
}
