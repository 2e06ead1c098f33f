//! Looking for a proof that there is no optimum.
//!
//! Without an optimum the iterates run off along a ray, and their drift shows it. A ray on the
//! boundary of the cones is approached too slowly that way. So once the iterates have grown by much,
//! the equations of the ray are solved as a problem of their own, which has a solution to converge to.

use sdp_conic::{Cone, ConicPoint, ConicProblem, Ray};
use sdp_core::algorithm::require_memory;
use sdp_linalg::{SparseMatrix, vector};

use crate::Cost;
use crate::iteration::Iteration;
use crate::termination::Goal;

/// Iterates that grow by this factor are taken to be running off.
const SUSPICIOUS_GROWTH: f64 = 100.0;
/// A probe may take this many times the iterations so far, and the next waits as many.
const PROBE_LENGTH: usize = 2;
/// A probe's point is tried after this many iterations, or after a tenth of its count if that is more.
const PROBE_SPACING: usize = 20;

/// The sizes of `x` and `y` when the error last fell, and the count before which no probe starts.
#[derive(Default)]
pub(crate) struct RaySearch {
    sizes: [f64; 2],
    next_probe: usize,
}

fn sizes(point: &ConicPoint) -> [f64; 2] {
    [vector::norm(&point.x), vector::norm(&point.y)]
}

impl RaySearch {
    /// Notes a point at which the solve was still making progress.
    pub(crate) fn anchor(&mut self, point: &ConicPoint) {
        self.sizes = sizes(point);
    }

    /// Tries the drift between two successive points, then the later point, then perhaps a probe.
    pub(crate) fn search<G: Goal>(
        &mut self,
        goal: &mut G,
        problem: &ConicProblem,
        [before, now]: [ConicPoint; 2],
        count: usize,
    ) -> Option<G::Solution> {
        let drift = |now: &[f64], before: Vec<f64>| {
            before.into_iter().zip(now).map(|(b, n)| n - b).collect()
        };
        let (x_drift, y_drift) = (drift(&now.x, before.x), drift(&now.y, before.y));
        let growth = [0, 1].map(|k| sizes(&now)[k] / (self.sizes[k] + f64::MIN_POSITIVE));
        let infeasible = [y_drift, now.y].map(Ray::Infeasible);
        let unbounded = [x_drift, now.x].map(Ray::Unbounded);
        let found = infeasible.into_iter().chain(unbounded).find_map(|ray| goal.try_ray(ray));
        if found.is_some()
            || count < self.next_probe
            || growth[0].max(growth[1]) < SUSPICIOUS_GROWTH
        {
            return found;
        }

        self.next_probe = (1 + PROBE_LENGTH) * count;
        let iterations = PROBE_LENGTH * count;
        if growth[0] > growth[1] {
            probe(goal, &unboundedness(problem)?, iterations, |point| Ray::Unbounded(point.x))
        } else {
            probe(goal, &infeasibility(problem)?, iterations, |point| Ray::Infeasible(point.y))
        }
    }
}

fn probe<G: Goal>(
    goal: &mut G,
    problem: &ConicProblem,
    iterations: usize,
    ray: fn(ConicPoint) -> Ray,
) -> Option<G::Solution> {
    let (cost, monitor) = (Cost::of_conic(problem), goal.monitor());
    require_memory(cost.bytes.saturating_mul(2), monitor.method(), &monitor.remaining()).ok()?;
    let mut iteration = Iteration::new(problem, None, &ConicPoint::zero(problem), monitor);
    let mut next_try = PROBE_SPACING;
    while iteration.count() < iterations && goal.monitor().limit_before(cost.iteration).is_none() {
        iteration.advance(goal.monitor());
        iteration.residual_norm().is_finite().then_some(())?;
        if iteration.count() == next_try {
            next_try += PROBE_SPACING.max(next_try / 10);
            if let Some(solution) = goal.try_ray(ray(iteration.point())) {
                return Some(solution);
            }
        }
    }
    None
}

/// The problem of finding `x` with `−Ax ∈ K`, `Px = 0` and `qᵀx = −1`.
fn unboundedness(problem: &ConicProblem) -> Option<ConicProblem> {
    let (rows, variables) = (problem.rows(), problem.variables());
    let equalities = 1 + problem.quadratic().map_or(0, SparseMatrix::rows);
    let matrix = SparseMatrix::gather(rows + equalities, variables, || {
        let linear = problem.linear().iter().enumerate().map(|(j, &q)| (rows, j, q));
        let quadratic = problem.quadratic().into_iter().flat_map(SparseMatrix::triplets);
        problem
            .matrix()
            .triplets()
            .chain(linear)
            .chain(quadratic.map(|(i, j, p)| (rows + 1 + i, j, p)))
    });
    let mut rhs = vec![0.0; rows + equalities];
    rhs[rows] = -1.0;
    let cones = problem.cones().iter().copied().chain([Cone::Zero(equalities)]).collect();
    ConicProblem::new(vec![0.0; variables], matrix, rhs, cones).ok()
}

/// The problem whose dual is to find `y ∈ K*` with `Aᵀy = 0` and `bᵀy = −1`.
fn infeasibility(problem: &ConicProblem) -> Option<ConicProblem> {
    let (rows, variables) = (problem.rows(), problem.variables());
    let matrix = SparseMatrix::gather(rows, variables + 1, || {
        let rhs = problem.rhs().iter().enumerate().map(|(i, &b)| (i, variables, b));
        problem.matrix().triplets().chain(rhs)
    });
    let mut linear = vec![0.0; variables + 1];
    linear[variables] = 1.0;
    ConicProblem::new(linear, matrix, vec![0.0; rows], problem.cones().to_vec()).ok()
}
