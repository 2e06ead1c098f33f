//! The relaxation of one group of rows, or of a whole graph, and where its splitting starts.

use sdp_linalg::{certificate, vector};

use super::groups::Member;
use super::planes;
use crate::cluster::affinity::Affinity;
use crate::graph::clock::Clock;
use crate::graph::tightening::{Entries, Goal, Relaxation, SpectralSet};

/// A graph's `‖W‖` is taken to be this share of the norm of its matrix without the mean diagonal.
const GRAPH_DUAL_SHARE: f64 = 0.25;
/// The step is `‖Z‖ / ‖W‖` over this. Between 3 and 8 the iterations hardly differ.
const STIFFNESS: f64 = 4.0;

/// Minimise `C•Z` over `Z ≥ 0` with `Zu = u`, `Tr Z = k` and `0 ⪯ Z ⪯ I`.
pub(super) struct Program {
    cost: Vec<f64>,
    /// `u`, of unit length.
    balance: Vec<f64>,
    clusters: usize,
    /// `Z` of the clustering in hand, and its `C•Z`.
    primal: Vec<f64>,
    pub(super) value: f64,
    /// A guess at the dual matrix `W`, and at the size of its part across `u`.
    dual: Vec<f64>,
    dual_norm: f64,
}

fn square_matrix(side: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    let mut matrix = vec![0.0; side * side];
    for j in 0..side {
        for i in j..side {
            let entry = entry(i, j);
            (matrix[i + j * side], matrix[j + i * side]) = (entry, entry);
        }
    }
    matrix
}

impl Program {
    fn new(cost: Vec<f64>, weights: &[f64], labels: &[usize], clusters: usize) -> Self {
        let mut balance: Vec<f64> = weights.iter().map(|weight| weight.sqrt()).collect();
        vector::normalize(&mut balance);
        let masses = masses(&balance, labels, clusters);
        let primal = square_matrix(labels.len(), |i, j| {
            if labels[i] == labels[j] { balance[i] * balance[j] / masses[labels[i]] } else { 0.0 }
        });
        let (value, dual_norm) = (vector::dot(&cost, &primal), vector::norm(&cost));
        Self { dual: cost.clone(), cost, balance, clusters, primal, value, dual_norm }
    }

    /// For any objective, with `C = −A`. The splitting starts from the spectral bound.
    pub(super) fn of_whole(affinity: &Affinity<'_>, labels: &[usize], clusters: usize) -> Self {
        let (matrix, side) = (affinity.to_dense(), labels.len());
        // The trace is fixed, so the mean of the diagonal is no part of the cost's size.
        let mean = matrix.diagonal().column_vector().sum() / side as f64;
        let spread = square_matrix(side, |i, j| matrix[(i, j)] - if i == j { mean } else { 0.0 });
        let cost = square_matrix(side, |i, j| -matrix[(i, j)]);
        let dual_norm = vector::norm(&spread) * GRAPH_DUAL_SHARE;
        Self { dual_norm, ..Self::new(cost, &affinity.masses.volumes, labels, clusters) }
    }

    /// For k-means, with half the squared distances as `C`, so that `C•Z` is the score itself.
    pub(super) fn of_group(
        affinity: &Affinity<'_>,
        group: &[Member],
        labels: &[usize],
        clusters: usize,
    ) -> Self {
        let weights: Vec<f64> = group.iter().map(|member| member.weight).collect();
        let labels: Vec<usize> = group.iter().map(|member| labels[member.row]).collect();
        let cost = square_matrix(group.len(), |i, j| {
            let root = weights[i].sqrt() * weights[j].sqrt();
            0.5 * root * affinity.distance(group[i].row, group[j].row)
        });
        let mut program = Self::new(cost, &weights, &labels, clusters);
        program.guess_dual(&labels);
        program
    }

    /// Lowers the costs between clusters to those that would prove the clustering optimal, if its
    /// clusters were far apart. This also keeps huge distances from swamping the small ones.
    fn guess_dual(&mut self, labels: &[usize]) {
        let (side, balance) = (labels.len(), &self.balance);
        let masses = masses(balance, labels, self.clusters);
        // Complementarity asks that `W − auᵀ − uaᵀ + λI` vanish on each cluster's part of `u`. The
        // multiplier λ of the trace is taken to be a mean cluster's score.
        let multiplier = self.value / self.clusters as f64;
        let columns = self.cost.chunks_exact(side).zip(self.primal.chunks_exact(side));
        let row_scores: Vec<f64> =
            columns.map(|(cost, primal)| vector::dot(cost, primal)).collect();
        let mut scores = vec![0.0; self.clusters];
        labels.iter().zip(&row_scores).for_each(|(&label, score)| scores[label] += score);
        let offset = |i: usize| {
            let shared = 0.5 * (multiplier - scores[labels[i]]) / masses[labels[i]];
            row_scores[i] / balance[i] + shared * balance[i]
        };
        let offsets: Vec<f64> = (0..side).map(offset).collect();
        self.dual = square_matrix(side, |i, j| {
            let (cost, ceiling) =
                (self.cost[i + j * side], offsets[i] * balance[j] + balance[i] * offsets[j]);
            if labels[i] == labels[j] { cost } else { cost.min(ceiling) }
        });
        self.dual_norm = multiplier * (self.clusters as f64).sqrt();
    }

    /// A proved lower bound, with `Zᵢᵢ ≤ caps[i]` if there are any caps.
    pub(super) fn bound(
        self,
        caps: &[f64],
        goal: Goal,
        adds_planes: bool,
        clock: &Clock,
    ) -> Option<f64> {
        let Self { cost, balance, clusters, primal, dual, dual_norm, .. } = self;
        // A cap is the quotient of a sum, and must not be rounded down.
        let slack = 1.0 + certificate::margin(balance.len());
        let cap = |i: usize| caps.get(i).map_or(1.0, |cap| (slack * cap).min(1.0));
        let entries =
            Entries::new(cost, (0.0, 1.0), (0..balance.len()).map(|i| (0.0, cap(i))).collect());
        let spectral = SpectralSet { axis: balance.clone(), axis_value: 1.0, rank: clusters - 1 };
        let step = (clusters as f64).sqrt() / (STIFFNESS * dual_norm);
        if !(step.is_normal() && step > 0.0) {
            return None;
        }
        let relaxation = Relaxation::new(spectral, entries, primal, &dual, step);
        if adds_planes {
            relaxation.tighten(goal, Some(&mut |matrix| planes::separate(matrix, &balance)), clock)
        } else {
            relaxation.tighten(goal, None, clock)
        }
    }
}

/// Each cluster's share of the total weight.
fn masses(balance: &[f64], labels: &[usize], clusters: usize) -> Vec<f64> {
    let mut masses = vec![0.0; clusters];
    labels.iter().zip(balance).for_each(|(&label, u)| masses[label] += u * u);
    masses
}
