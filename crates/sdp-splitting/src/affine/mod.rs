//! The proximal step of the objective on the affine set `Ax + s = b`.

mod direct;
mod gram;
mod iterative;
mod ldl;
mod rows;

use sdp_conic::{Cone, ConicProblem};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_linalg::SparseMatrix;

use crate::cost::{Cost, ENTRY_WORK, SETUP_PASSES};
use direct::Direct;
use iterative::Iterative;

/// An equality weighs this many times as much as another row, so that each step all but meets it.
/// Conjugate gradients would pay for that in steps, and get the second number.
const EQUALITY_WEIGHT: f64 = 300.0;
const ITERATIVE_EQUALITY_WEIGHT: f64 = 3.0;
/// The pull of each variable to its last value, as a share of its column's squared length. It makes
/// the system definite whatever the rank of `A`.
const DAMPING: f64 = 1e-7;
/// A factor is weighed against conjugate gradients over this many iterations, at this many passes
/// over the data each.
const EXPECTED_ITERATIONS: f64 = 1e3;
const ITERATIVE_PASSES: f64 = 300.0;

/// The step for one choice of row weights `W`. Its slacks are `W·s`.
pub(crate) struct Affine<'a> {
    problem: &'a ConicProblem,
    weights: Vec<f64>,
    rhs: Vec<f64>,
    damping: Vec<f64>,
    gradient: Vec<f64>,
    solver: Solver,
    setup_work: f64,
}

enum Solver {
    Direct(Box<Direct>),
    Iterative(Box<Iterative>),
}

/// `WA`, and `H = step·P + diag(damping)`.
struct System<'a> {
    matrix: SparseMatrix,
    quadratic: Option<(f64, &'a SparseMatrix)>,
    damping: Vec<f64>,
}

/// What a factorisation may cost before conjugate gradients take its place.
struct Allowance<'a> {
    monitor: &'a Monitor,
    cost: Cost,
    iterative_work: f64,
}

impl Allowance<'_> {
    /// Whether this work, once and in each iteration, and this many numbers are affordable.
    fn admits(&self, setup: f64, iteration: f64, numbers: f64) -> bool {
        let settings = self.monitor.remaining();
        let bytes = self.cost.bytes.saturating_add((numbers * size_of::<f64>() as f64) as u64);
        setup / EXPECTED_ITERATIONS + iteration <= self.iterative_work + self.cost.iteration
            // A factorisation cannot be interrupted.
            && self.monitor.limit_before(setup).is_none()
            && require_memory(bytes, self.monitor.method(), &settings).is_ok()
    }
}

impl<'a> Affine<'a> {
    /// Sets the step up. A quadratic objective ties it to this `step`.
    pub(crate) fn new(
        problem: &'a ConicProblem,
        weights: &[f64],
        step: f64,
        monitor: &Monitor,
    ) -> Self {
        let mut damping = vec![0.0; problem.variables()];
        let entries = problem.matrix().triplets();
        entries.for_each(|(i, j, value)| damping[j] += DAMPING * (weights[i] * value).powi(2));
        for (j, damping) in damping.iter_mut().enumerate().filter(|(_, damping)| **damping == 0.0) {
            let curvature = problem.quadratic().and_then(|p| p.row(j).find(|entry| entry.0 == j));
            *damping = DAMPING * curvature.map_or(1.0, |(_, value)| step * value);
        }
        let weigh = |equality_weight: f64| {
            let (mut weights, mut matrix) = (weights.to_vec(), problem.matrix().clone());
            for (_, rows) in problem.spans().filter(|(cone, _)| matches!(cone, Cone::Zero(_))) {
                weights[rows].iter_mut().for_each(|weight| *weight *= equality_weight);
            }
            for (row, weight) in weights.iter().enumerate() {
                let span = matrix.span(row);
                matrix.values_mut()[span].iter_mut().for_each(|value| *value *= weight);
            }
            let quadratic = problem.quadratic().map(|quadratic| (step, quadratic));
            (weights, System { matrix, quadratic, damping: damping.clone() })
        };

        let quadratic = problem.quadratic().map_or(0, |quadratic| quadratic.values().len());
        let pass =
            ENTRY_WORK * (problem.matrix().values().len() + quadratic + problem.rows()) as f64;
        let allowance = Allowance {
            monitor,
            cost: Cost::of_conic(problem),
            iterative_work: ITERATIVE_PASSES * pass,
        };
        let (weights, system) = weigh(EQUALITY_WEIGHT);
        let (weights, factor_work, solver) =
            match Direct::new(&system, &allowance, monitor.remaining().threads) {
                Some(direct) => (weights, direct.setup_work, Solver::Direct(Box::new(direct))),
                None => {
                    let (weights, system) = weigh(ITERATIVE_EQUALITY_WEIGHT);
                    (weights, 0.0, Solver::Iterative(Box::new(Iterative::new(&system))))
                }
            };
        Self {
            problem,
            rhs: problem.rhs().iter().zip(&weights).map(|(b, weight)| b * weight).collect(),
            weights,
            gradient: vec![0.0; damping.len()],
            damping,
            solver,
            setup_work: SETUP_PASSES * pass + factor_work,
        }
    }

    /// The weights in use, with those of equalities raised.
    pub(crate) fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn setup_work(&self) -> f64 {
        self.setup_work
    }

    /// Overwrites `x` with the minimiser of `step·objective + ½‖W(b − Ax) − slacks‖²`, and `slacks`
    /// with its own. It returns its work.
    pub(crate) fn prox(&mut self, slacks: &mut [f64], step: f64, x: &mut [f64]) -> f64 {
        let terms = self.damping.iter().zip(&*x).zip(self.problem.linear());
        self.gradient.iter_mut().zip(terms).for_each(|(g, ((d, x), q))| *g = d * x - step * q);
        slacks.iter_mut().zip(&self.rhs).for_each(|(target, b)| *target = b - *target);
        match &mut self.solver {
            Solver::Direct(direct) => {
                direct.solve(&mut self.gradient, slacks, &self.rhs, x);
                direct.solve_work()
            }
            Solver::Iterative(iterative) => {
                iterative.solve(&mut self.gradient, slacks, &self.rhs, x)
            }
        }
    }
}
