//! Solves with the Gauss–Newton matrix `σJᵀJ + 2·L(weights) ⊗ I + μI` by conjugate gradients.
//!
//! The first term is what a large penalty makes ill-conditioned, so the preconditioner keeps it whole,
//! with the diagonal of the rest. By Woodbury's identity that needs a sparse factor with a row for
//! each edge, whatever the rank. Where that factor fills in, the graph is well knit and a diagonal does
//! nearly as well, so the factor is taken up only once the diagonal has cost as much.

use sdp_core::Settings;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{CgState, ConjugateGradients, Factor, FactorRef, Ordering, SparseMatrix};

use super::factored::{self, Factored};
use super::framework::{Framework, dot, scale_rows};
use super::model::{Model, SHIFT};

const MOST_ITERATIONS: usize = 200;
/// The iterations end when the last gains less than this share of their mean gain.
const LEAST_GAIN: f64 = 0.3;
/// The iterations that a step usually takes with the factor, and the time of one of its
/// multiply-adds, which run in dense blocks, beside that of one entry of an iteration.
const FACTORED_ITERATIONS: usize = 12;
const FACTORING_COST: f64 = 0.15;
/// Past this many pairs of edges that meet, even ordering them costs too much.
const MOST_MEETINGS: f64 = 2e7;
/// What ordering one such pair, and one multiply-add of the factor, are worth in a dense product.
const ORDERING_WORK: f64 = 1e4;
const FACTORING_WORK: f64 = 3.0;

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
    pub(super) fn new(framework: &Framework, settings: &'a Settings, monitor: &Monitor) -> Self {
        let affordable = monitor.spare_work() / ORDERING_WORK;
        let spare = meetings(framework, MOST_MEETINGS.min(affordable))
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
    pub(super) fn update(&mut self, model: &Model<'_>, monitor: &Monitor) {
        let (framework, bars) = (model.framework, &model.loads.bars);
        // A step's cost with the factor, in units of one entry of one iteration without it.
        let cost = |order: &Ordering| {
            FACTORING_COST * order.multiply_adds() + FACTORED_ITERATIONS as f64 * order.fill()
        };
        let avoidable = self.iterations.saturating_sub(FACTORED_ITERATIONS);
        let spent = avoidable as f64 * bars.as_slice().len() as f64;
        if self.spare.as_ref().is_some_and(|(_, ordering)| spent > cost(ordering)) {
            self.strengthen();
        }
        self.iterations = 0;
        self.inverse_diagonal = inverse_diagonal(model, |_| 0.0);
        let inverse = &self.inverse_diagonal;
        let fits = |factored: &&mut Factored| {
            monitor.limit_before(FACTORING_WORK * factored.multiply_adds()).is_none()
        };
        self.is_factored = self.factored.as_mut().filter(fits).is_some_and(|factored| {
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
    pub(super) fn solve(&mut self, model: &Model<'_>, force: &Factor, monitor: &Monitor) -> Factor {
        let (side, rank) = (force.rows(), force.rank());
        let mut step = Factor::zeros(side, rank);
        let state = ConjugateGradients::new().max_steps(MOST_ITERATIONS).solve(
            force.as_slice(),
            step.as_mut_slice(),
            |direction, product| model.multiply(FactorRef::new(direction, side, rank), product),
            |residual, out| {
                let residual = FactorRef::new(residual, side, rank);
                out.copy_from_slice(self.precondition(model, residual).as_slice());
            },
            |state: &CgState| {
                let has_slowed = state.steps as f64 * state.last_gain < LEAST_GAIN * state.gain;
                has_slowed || monitor.limit().is_some()
            },
        );
        self.iterations += state.steps;
        model.framework.centre(&mut step);
        step
    }

    fn precondition(&self, model: &Model<'_>, force: FactorRef<'_>) -> Factor {
        let divided = |rows: Factor| scale_rows(rows, |node| self.inverse_diagonal[node]);
        let (free, bars) = (divided(force.to_factor()), &model.loads.bars);
        let Some(factored) = self.factored.as_ref().filter(|_| self.is_factored) else {
            return free;
        };
        let stretch = |(edge, &[i, j]): (usize, &[usize; 2])| {
            dot(bars.row(edge), free.row(i)) - dot(bars.row(edge), free.row(j))
        };
        let mut reactions: Vec<f64> =
            model.framework.edges.iter().enumerate().map(stretch).collect();
        factored.solve(&mut reactions);
        let mut balanced = force.to_factor();
        model.framework.pull(&mut balanced, bars, |edge| -reactions[edge]);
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
fn meetings(framework: &Framework, most: f64) -> Option<SparseMatrix> {
    let (edges, side) = (&framework.edges, framework.side());
    let ends = || (0..edges.len()).flat_map(|edge| edges[edge].map(|node| (node, edge, 0.0)));
    let incident = SparseMatrix::gather(side, edges.len(), ends);
    let count: f64 = (0..side).map(|node| 0.5 * (incident.span(node).len() as f64).powi(2)).sum();
    let row = |edge: usize| {
        let meeting = edges[edge].iter().flat_map(|&node| incident.row(node).map(|entry| entry.0));
        let mut columns: Vec<usize> = meeting.filter(|&other| other < edge).chain([edge]).collect();
        columns.sort_unstable();
        columns.into_iter().map(move |other| (edge, other, 0.0))
    };
    (count <= most)
        .then(|| SparseMatrix::gather(edges.len(), edges.len(), || (0..edges.len()).flat_map(row)))
}
