//! Problem (7) of Kulis, Surendran and Platt by their augmented Lagrangian:
//!
//! ```text
//! maximise Tr YᵀAY  over n × k matrices Y ≥ 0
//! with ‖Y‖² = k,  YYᵀu = u,  and ‖Yᵢ‖² ≤ capᵢ for a least cluster size.
//! ```
//!
//! Only clusterings are feasible. A low penalty lets the columns overlap, so that raising it slowly
//! hardens a soft clustering, much as annealing would.

use rand::Rng as _;
use sdp_core::Progress;
use sdp_core::algorithm::Monitor;
use sdp_linalg::random::Rng;
use sdp_linalg::{Backend, End, Factor, FactorRef, Lanczos, Lbfgs, operator};

use super::affinity::Affinity;
use super::lagrangian::Lagrangian;
use super::objective::Objective;
use crate::Status;

/// Past this penalty, the cost is lost in rounding errors.
const LAST_PENALTY: f64 = 1e12;
/// Multiply-adds for the L-BFGS steps of one round.
const ROUND_WORK: usize = 3_000_000_000;
const MOST_STEPS: usize = 100;
/// The steps that L-BFGS remembers, and the arrays as large as `Y` that a solve then holds.
const MEMORY: usize = 4;
pub(super) const COPIES: usize = 2 * MEMORY + 6;
/// Multiply-adds for all starts, each of which takes about this many steps.
const TOTAL_WORK: usize = 6_000_000_000;
const STEPS_PER_START: usize = 2000;
const MOST_STARTS: usize = 8;

/// Where the method ended.
pub(super) struct Relaxed {
    pub(super) status: Status,
    /// `Tr YᵀAY`.
    pub(super) value: f64,
    pub(super) infeasibility: f64,
    pub(super) labels: Vec<usize>,
}

/// The problem, and what is asked of its solution.
#[derive(Clone, Copy)]
pub(super) struct Program<'a> {
    pub(super) affinity: &'a Affinity<'a>,
    pub(super) clusters: usize,
    /// Empty if sizes are free.
    pub(super) caps: &'a [f64],
    /// A bound on the value, if one is known.
    pub(super) bound: Option<f64>,
    pub(super) tolerance: f64,
    pub(super) backend: Backend,
}

impl Program<'_> {
    /// The best of as many starts as the budget pays for, and of two if the first stalls.
    pub(super) fn solve(self, monitor: &mut Monitor, rng: &mut Rng) -> Relaxed {
        let starts = (TOTAL_WORK / (STEPS_PER_START * self.step_cost())).min(MOST_STARTS);
        let scale = self.scale(rng);
        let mut best = self.start(scale, monitor, rng);
        for _ in 1..starts.max(if best.status == Status::Stalled { 2 } else { 1 }) {
            if monitor.limit().is_some() {
                break;
            }
            let next = self.start(scale, monitor, rng);
            let merit = |run: &Relaxed| (-run.infeasibility.max(self.tolerance), run.value);
            if merit(&next) > merit(&best) {
                best = next;
            }
        }
        Relaxed { status: monitor.limit().unwrap_or(best.status), ..best }
    }

    /// The method, from a uniformly random `Y`.
    fn start(self, scale: f64, monitor: &mut Monitor, rng: &mut Rng) -> Relaxed {
        let Self { affinity, clusters, caps, tolerance, .. } = self;
        let mut factor = Factor::from_fn(affinity.len(), clusters, |i, _| {
            affinity.balance[i] * 3f64.sqrt() * rng.random::<f64>()
        });
        let mut lagrangian = Lagrangian::new(affinity, clusters, caps, scale);
        let steps = (ROUND_WORK / self.step_cost()).clamp(20, MOST_STEPS);
        let lbfgs = Lbfgs::new()
            .backend(self.backend)
            .bounds(0.0, f64::INFINITY)
            .memory(MEMORY)
            .max_steps(steps);
        let lbfgs = lbfgs.gradient_tolerance(1e-3 * tolerance).value_tolerance(1e-6 * tolerance);
        let status = loop {
            lbfgs.minimize_until(
                factor.as_mut_slice(),
                |factor, gradient| lagrangian.evaluate(factor, gradient),
                |_| {
                    let stop = monitor.limit().is_some();
                    monitor.count(usize::from(!stop));
                    stop
                },
            );
            let infeasibility = lagrangian.infeasibility();
            let progress = Progress::default().objective(affinity.score(lagrangian.value));
            monitor.report(progress.infeasibility(infeasibility).rank(clusters));
            if infeasibility <= tolerance {
                break Status::Converged;
            } else if let Some(status) = monitor.limit() {
                break status;
            } else if lagrangian.penalty > LAST_PENALTY {
                break Status::Stalled;
            }
            lagrangian.update_multipliers();
            revive_columns(&mut factor, &affinity.balance, rng);
        };
        let (value, infeasibility) = (lagrangian.value, lagrangian.infeasibility());
        Relaxed { status, value, infeasibility, labels: lagrangian.labels(&factor) }
    }

    /// The size of the cost, which is usually the norm of `A`. A cut lives on the Laplacian's small
    /// eigenvalues, so there it is the geometric mean of those and the norm.
    fn scale(self, rng: &mut Rng) -> f64 {
        let matrix = operator(self.affinity.len(), |vector, out| {
            self.affinity.multiply(FactorRef::column(vector), out);
        });
        let lanczos = Lanczos::new().seed(rng.random()).max_steps(12);
        let norm = lanczos.eigenvalue(&matrix, End::Largest).norm;
        let is_cut =
            matches!(self.affinity.objective, Objective::RatioCut | Objective::NormalizedCut);
        let share = match self.bound {
            Some(bound) if is_cut => (bound.abs() / norm).sqrt().clamp(0.01, 1.0),
            _ => 1.0,
        };
        if norm.is_normal() { share * norm } else { 1.0 }
    }

    /// The multiply-adds that one L-BFGS step is worth.
    fn step_cost(self) -> usize {
        self.clusters * (self.affinity.links.cost() + 60 * self.affinity.len())
    }
}

/// A zero column has a zero gradient, and without it `‖Y‖² = k` is out of reach.
fn revive_columns(factor: &mut Factor, balance: &[f64], rng: &mut Rng) {
    for column in factor.as_mat_mut().col_iter_mut() {
        if column.as_ref().squared_norm_l2() < 1e-4 {
            column.iter_mut().zip(balance).for_each(|(y, u)| *y = u * rng.random::<f64>().powi(8));
        }
    }
}
