//! One run of Lloyd's iterations, and the ways to start one.

use rand::Rng as _;
use sdp_linalg::random::Rng;
use sdp_linalg::{Factor, vector};

use super::table::{Nearest, Table, squared_distance};
use crate::graph::clock::Clock;

/// When a run ends.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    pub(super) steps: usize,
    /// A step that lowers the score by less than this share is the last.
    pub(super) least_gain: f64,
    pub(super) clock: &'a Clock,
}

/// Where a run ended. A cluster may be empty.
pub(in crate::cluster) struct Run {
    pub(super) centers: Factor,
    pub(in crate::cluster) labels: Vec<usize>,
    pub(in crate::cluster) score: f64,
    pub(in crate::cluster) steps: usize,
    pub(in crate::cluster) has_settled: bool,
}

/// The candidates for each centre, as Arthur and Vassilvitskii's greedy variant draws them.
fn draws(clusters: usize) -> usize {
    2 + (clusters as f64).ln() as usize
}

impl Table<'_> {
    /// Centres by greedy k-means++. If time runs out, the rest are random rows.
    pub(super) fn seed(&self, clusters: usize, clock: &Clock, rng: &mut Rng) -> Factor {
        let mut rows = vec![rng.random_range(0..self.len())];
        let nearest = self.nearest_of_all(&self.select(&rows));
        let mut nearest: Vec<f64> = nearest.iter().map(|nearest| nearest.first).collect();
        while rows.len() < clusters && !clock.is_up() {
            rows.push(self.next_center(&mut nearest, draws(clusters), rng));
        }
        rows.resize_with(clusters, || rng.random_range(0..self.len()));
        self.select(&rows)
    }

    /// The centres with one moved to where it is needed: of two drawn, the one less missed.
    pub(super) fn relocate(&self, centers: &Factor, rng: &mut Rng) -> Factor {
        let (nearest, clusters) = (self.nearest_of_all(centers), centers.rows());
        let mut losses = vec![0.0; clusters];
        for (nearest, weight) in nearest.iter().zip(self.weights) {
            losses[nearest.center] += weight * (nearest.second - nearest.first);
        }
        let [a, b] = [(); 2].map(|()| rng.random_range(0..clusters));
        let moved = if losses[a] < losses[b] { a } else { b };
        let mut distances: Vec<f64> = nearest.iter().map(|nearest| nearest.first).collect();
        let row = self.next_center(&mut distances, draws(clusters), rng);
        let mut centers = centers.clone();
        centers.row_mut(moved).copy_from_slice(self.points.row(row));
        centers
    }

    /// Lloyd's iterations. As in Hamerly's method, a row is looked at again only once the centres
    /// have moved far enough for another to be its nearest.
    pub(super) fn lloyd(&self, mut centers: Factor, stop: Stop<'_>) -> Run {
        let (clusters, nearest) = (centers.rows(), self.nearest_of_all(&centers));
        let lead = |nearest: &Nearest| nearest.second.sqrt() - nearest.first.sqrt();
        let mut labels: Vec<usize> = nearest.iter().map(|nearest| nearest.center).collect();
        let mut leads: Vec<f64> = nearest.iter().map(lead).collect();
        let costs =
            nearest.iter().zip(self.weights).map(|(nearest, weight)| weight * nearest.first);
        let least_gain = stop.least_gain * costs.sum::<f64>();
        let (mut sums, mut masses) = self.totals(&labels, clusters);
        let mut sizes = vec![0_usize; clusters];
        labels.iter().for_each(|&label| sizes[label] += 1);

        let (mut steps, mut has_settled) = (0, false);
        while !has_settled && steps < stop.steps && !stop.clock.is_up() {
            steps += 1;
            let (mut moves, mut gain) = (vec![0.0; clusters], 0.0);
            for cluster in (0..clusters).filter(|&c| sizes[c] > 0 && masses[c] > 0.0) {
                let mean: Vec<f64> =
                    sums.row(cluster).iter().map(|sum| sum / masses[cluster]).collect();
                let square = squared_distance(&mean, centers.row(cluster));
                moves[cluster] = square.sqrt();
                gain += masses[cluster] * square;
                centers.row_mut(cluster).copy_from_slice(&mean);
            }
            let longest = vector::max_abs(&moves);
            leads
                .iter_mut()
                .zip(&labels)
                .for_each(|(lead, &label)| *lead -= moves[label] + longest);
            let doubtful: Vec<usize> = (0..self.len()).filter(|&row| leads[row] < 0.0).collect();

            let mut has_changed = false;
            for (&row, nearest) in doubtful.iter().zip(self.nearest(&doubtful, &centers)) {
                let (old, new, weight) = (labels[row], nearest.center, self.weights[row]);
                (labels[row], leads[row]) = (new, lead(&nearest));
                if new != old {
                    vector::add_scaled(sums.row_mut(old), -weight, self.points.row(row));
                    vector::add_scaled(sums.row_mut(new), weight, self.points.row(row));
                    (masses[old], masses[new]) = (masses[old] - weight, masses[new] + weight);
                    (sizes[old], sizes[new]) = (sizes[old] - 1, sizes[new] + 1);
                    has_changed = true;
                }
            }
            has_settled = !has_changed || gain <= least_gain;
        }
        Run { score: self.score(&labels, clusters), centers, labels, steps, has_settled }
    }
}
