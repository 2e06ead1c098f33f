//! Solves with the Gauss–Newton matrix `σJᵀJ + 2·L(weights) ⊗ I + μI` by conjugate gradients.
//!
//! The first term is what a large penalty makes ill-conditioned, so the preconditioner keeps it whole,
//! with the diagonal of the rest. By Woodbury's identity that needs a sparse factor with a row for
//! each edge, whatever the rank. Where that factor fills in, the graph is well knit and a diagonal does
//! nearly as well, so the factor is taken up only once the diagonal has cost as much.

use sdp_core::Settings;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Factor, Ordering, SparseMatrix, vector};

use super::factored::{self, Factored};
use super::framework::{Framework, dot, scale_rows};
use super::model::{Model, SHIFT};

const MOST_ITERATIONS: usize = 200;
/// The iterations end when the last gains less than this share of their mean gain.
const LEAST_GAIN: f64 = 0.3;
/// Past this many pairs of edges that meet, even ordering them costs too much.
const MOST_MEETINGS: usize = 20_000_000;

pub(super) struct Newton<'a> {
    settings: &'a Settings,
    /// The pattern and order of the factor, until it is taken up.
    spare: Option<(SparseMatrix, Ordering)>,
    factored: Option<Factored>,
    /// Whether the factor belongs to the current model.
    is_factored: bool,
    /// An entry for each node.
    inverse_diagonal: Vec<f64>,
    /// Iterations spent on the current model.
    iterations: usize,
}

impl<'a> Newton<'a> {
    pub(super) fn new(framework: &Framework, settings: &'a Settings) -> Self {
        let spare = meetings(framework)
            .and_then(|lower| factored::order(&lower, settings).map(|ordering| (lower, ordering)));
        let inverse_diagonal = Vec::new();
        Self {
            settings,
            spare,
            factored: None,
            is_factored: false,
            inverse_diagonal,
            iterations: 0,
        }
    }

    /// Takes up the factor, if there is one to be had.
    pub(super) fn strengthen(&mut self) {
        if let Some((lower, ordering)) = self.spare.take() {
            self.factored = Factored::new(lower, ordering, self.settings.threads);
        }
    }

    /// Prepares to solve with the matrix of this model.
    pub(super) fn update(&mut self, model: &Model<'_>) {
        let (framework, bars) = (model.framework, &model.bars);
        // A step's cost with the factor, in units of one entry of one iteration without it.
        let cost = |order: &Ordering| 0.15 * order.multiply_adds() + 12.0 * order.fill();
        let spent = (self.iterations.saturating_sub(12) * bars.as_slice().len()) as f64;
        if self.spare.as_ref().is_some_and(|(_, ordering)| spent > cost(ordering)) {
            self.strengthen();
        }
        self.iterations = 0;
        self.inverse_diagonal = inverse_diagonal(model, |_| 0.0);
        let inverse = &self.inverse_diagonal;
        self.is_factored = self.factored.as_mut().is_some_and(|factored| {
            for (edge, &[i, j]) in framework.edges.iter().enumerate() {
                for place in factored.matrix.span(edge) {
                    let other = factored.matrix.indices()[place] as usize;
                    let [k, l] = framework.edges[other];
                    let shared =
                        |node| (f64::from(node == k) - f64::from(node == l)) * inverse[node];
                    let own = if other == edge { model.stiffnesses[edge].recip() } else { 0.0 };
                    factored.matrix.values_mut()[place] =
                        own + (shared(i) - shared(j)) * dot(bars.row(edge), bars.row(other));
                }
            }
            factored.factor()
        });
        if !self.is_factored {
            let mean =
                |e| model.stiffnesses[e] * dot(bars.row(e), bars.row(e)) / bars.rank() as f64;
            self.inverse_diagonal = inverse_diagonal(model, mean);
        }
    }

    /// The centred displacement that `force` causes, roughly.
    pub(super) fn solve(
        &mut self,
        model: &Model<'_>,
        mut force: Factor,
        monitor: &Monitor,
    ) -> Factor {
        let mut step = Factor::zeros(force.rows(), force.rank());
        let mut direction = step.clone();
        let (mut size, mut total_gain) = (1.0, 0.0);
        for iteration in 1..=MOST_ITERATIONS {
            self.iterations += 1;
            let mut next = self.precondition(model, &force);
            let next_size = vector::dot(force.as_slice(), next.as_slice());
            vector::add_scaled(next.as_mut_slice(), next_size / size, direction.as_slice());
            (direction, size) = (next, next_size);

            let product = model.times(&direction);
            let length = size / vector::dot(direction.as_slice(), product.as_slice());
            if !(length > 0.0 && length.is_finite()) {
                break;
            }
            vector::add_scaled(step.as_mut_slice(), length, direction.as_slice());
            vector::add_scaled(force.as_mut_slice(), -length, product.as_slice());
            total_gain += length * size;
            if iteration as f64 * length * size < LEAST_GAIN * total_gain
                || monitor.limit().is_some()
            {
                break;
            }
        }
        model.framework.centre(&mut step);
        step
    }

    fn precondition(&self, model: &Model<'_>, force: &Factor) -> Factor {
        let divided = |rows: Factor| scale_rows(rows, |node| self.inverse_diagonal[node]);
        let free = divided(force.clone());
        let Some(factored) = self.factored.as_ref().filter(|_| self.is_factored) else {
            return free;
        };
        let stretch = |(edge, &[i, j]): (usize, &[usize; 2])| {
            dot(model.bars.row(edge), free.row(i)) - dot(model.bars.row(edge), free.row(j))
        };
        let mut reactions: Vec<f64> =
            model.framework.edges.iter().enumerate().map(stretch).collect();
        factored.solve(&mut reactions);
        let mut balanced = force.clone();
        model.framework.pull(&mut balanced, &model.bars, |edge| -reactions[edge]);
        divided(balanced)
    }
}

/// One over the diagonal of `2·L(weights) + μI`, with `extra(edge)` added to each edge's weight.
fn inverse_diagonal(model: &Model<'_>, extra: impl Fn(usize) -> f64) -> Vec<f64> {
    let mut diagonal: Vec<f64> = model.framework.masses.iter().map(|mass| SHIFT * mass).collect();
    for (edge, ends) in model.framework.edges.iter().enumerate() {
        let weight = model.weights[edge] + extra(edge);
        ends.iter().for_each(|&node| diagonal[node] += weight);
    }
    diagonal.into_iter().map(f64::recip).collect()
}

/// A lower triangle with an entry for each two edges that share a node, unless they are too many.
fn meetings(framework: &Framework) -> Option<SparseMatrix> {
    let (edges, side) = (&framework.edges, framework.side());
    let ends = || (0..edges.len()).flat_map(|edge| edges[edge].map(|node| (node, edge, 0.0)));
    let incident = SparseMatrix::gather(side, edges.len(), ends);
    let count: usize = (0..side).map(|node| incident.span(node).len().pow(2) / 2).sum();
    let row = |edge: usize| {
        let meeting = edges[edge].iter().flat_map(|&node| incident.row(node).map(|entry| entry.0));
        let mut columns: Vec<usize> = meeting.filter(|&other| other < edge).chain([edge]).collect();
        columns.sort_unstable();
        columns.into_iter().map(move |other| (edge, other, 0.0))
    };
    (count <= MOST_MEETINGS)
        .then(|| SparseMatrix::gather(edges.len(), edges.len(), || (0..edges.len()).flat_map(row)))
}
