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
use sdp_lowrank::rounds::{self, Rounds, Verdict};

use super::affinity::Affinity;
use super::lagrangian::Lagrangian;
use super::objective::Objective;
use crate::Status;
use crate::graph::Effort;
use crate::graph::effort::{ByEffort, affordable};

/// The penalty's growth after each round. The paper's is 1.5, and its square halves the rounds.
pub(super) const PENALTY_FACTOR: ByEffort<f64> =
    ByEffort { quick: 2.25, normal: 1.5, thorough: 1.5 };
/// Past this penalty, the cost is lost in rounding errors.
const LAST_PENALTY: f64 = 1e12;
/// Multiply-adds for the L-BFGS steps of one round.
const ROUND_WORK: ByEffort<u64> =
    ByEffort { quick: 300_000_000, normal: 3_000_000_000, thorough: 30_000_000_000 };
const FEWEST_STEPS: usize = 20;
const MOST_STEPS: usize = 100;
/// The passes of one step over an entry of `Y`, beside its product with `A`.
const ENTRY_WORK: u64 = 60;
/// The steps that L-BFGS remembers, and the arrays as large as `Y` that a solve then holds.
const MEMORY: usize = 4;
pub(super) const COPIES: usize = 2 * MEMORY + 6;
/// Multiply-adds for all starts, each of which takes about this many steps.
const TOTAL_WORK: ByEffort<u64> =
    ByEffort { quick: 0, normal: 6_000_000_000, thorough: 60_000_000_000 };
const STEPS_PER_START: u64 = 2000;
const MOST_STARTS: ByEffort<usize> = ByEffort { quick: 1, normal: 8, thorough: 32 };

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
    pub(super) penalty_factor: f64,
    /// By default, as many as the effort pays for.
    pub(super) starts: Option<usize>,
    pub(super) effort: Effort,
    pub(super) backend: Backend,
}

impl Program<'_> {
    /// The best of the starts, and of two if the first stalls.
    pub(super) fn solve(self, monitor: &mut Monitor, rng: &mut Rng) -> Relaxed {
        let affordable = affordable(TOTAL_WORK.at(self.effort), STEPS_PER_START * self.step_cost());
        let starts = self.starts.unwrap_or(affordable.min(MOST_STARTS.at(self.effort)));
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
        let factor = Factor::from_fn(affinity.len(), clusters, |i, _| {
            affinity.balance[i] * 3f64.sqrt() * rng.random::<f64>()
        });
        let lagrangian = Lagrangian::new(affinity, clusters, caps, scale);
        let steps = affordable(ROUND_WORK.at(self.effort), self.step_cost())
            .clamp(FEWEST_STEPS, MOST_STEPS);
        let lbfgs = Lbfgs::new()
            .backend(self.backend)
            .bounds(0.0, f64::INFINITY)
            .memory(MEMORY)
            .max_steps(steps);
        let lbfgs = lbfgs.gradient_tolerance(1e-3 * tolerance).value_tolerance(1e-6 * tolerance);
        let mut start = Start { program: self, lagrangian, lbfgs, factor, monitor, rng };
        let status = rounds::run(&mut start);
        let Start { lagrangian, factor, .. } = start;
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
    fn step_cost(self) -> u64 {
        self.clusters as u64
            * (self.affinity.links.cost() + ENTRY_WORK * self.affinity.len() as u64)
    }
}

/// The rounds from one start.
struct Start<'a> {
    program: Program<'a>,
    lagrangian: Lagrangian<'a>,
    lbfgs: Lbfgs,
    factor: Factor,
    monitor: &'a mut Monitor,
    rng: &'a mut Rng,
}

impl Rounds for Start<'_> {
    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn minimize(&mut self) {
        self.lbfgs.minimize_until(
            self.factor.as_mut_slice(),
            |factor, gradient| self.lagrangian.evaluate(factor, gradient),
            |_| {
                let stop = self.monitor.limit().is_some();
                self.monitor.count(usize::from(!stop));
                stop
            },
        );
    }

    fn measure(&mut self) -> Verdict {
        let Program { affinity, clusters, tolerance, .. } = self.program;
        let infeasibility = self.lagrangian.infeasibility();
        let progress = Progress::default().objective(affinity.score(self.lagrangian.value));
        self.monitor.report(progress.infeasibility(infeasibility).rank(clusters));
        if infeasibility <= tolerance {
            Verdict::End(Status::Converged)
        } else {
            Verdict::Error(infeasibility)
        }
    }

    fn has_stalled(&self, _idle: usize) -> bool {
        self.lagrangian.penalty > LAST_PENALTY
    }

    fn update(&mut self, _idle: usize) {
        self.lagrangian.update_multipliers();
        self.lagrangian.penalty *= self.program.penalty_factor;
        revive_columns(&mut self.factor, &self.program.affinity.balance, self.rng);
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
