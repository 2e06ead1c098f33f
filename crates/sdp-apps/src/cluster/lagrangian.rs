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
use sdp_linalg::{End, Factor, FactorRef, Lanczos, Lbfgs, operator, vector};

use super::affinity::Affinity;
use crate::Status;

/// The penalty's start, beside a cost of unit norm, and its growth after each round. From a tenth of
/// it the columns collapse into one; from ten times it they harden where the random start put them.
const FIRST_PENALTY: f64 = 2.0;
const PENALTY_FACTOR: f64 = 1.5;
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
    /// The column in which each row has its largest share.
    pub(super) labels: Vec<usize>,
}

/// The best of as many starts as the budget pays for, and of more if they all stall. `caps` is
/// empty if sizes are free.
pub(super) fn solve(
    affinity: &Affinity<'_>,
    clusters: usize,
    caps: &[f64],
    tolerance: f64,
    monitor: &mut Monitor,
    rng: &mut Rng,
) -> Relaxed {
    let starts = TOTAL_WORK / (STEPS_PER_START * step_cost(affinity, clusters));
    let mut best = from_random_start(affinity, clusters, caps, tolerance, monitor, rng);
    for done in 1..MOST_STARTS {
        let wanted = if best.status == Status::Stalled { starts.max(2) } else { starts };
        if done >= wanted || monitor.limit().is_some() {
            break;
        }
        let next = from_random_start(affinity, clusters, caps, tolerance, monitor, rng);
        let rank = |run: &Relaxed| (-run.infeasibility.max(tolerance), run.value);
        if rank(&next) > rank(&best) {
            best = next;
        }
    }
    Relaxed { status: monitor.limit().unwrap_or(best.status), ..best }
}

fn from_random_start(
    affinity: &Affinity<'_>,
    clusters: usize,
    caps: &[f64],
    tolerance: f64,
    monitor: &mut Monitor,
    rng: &mut Rng,
) -> Relaxed {
    let mut factor = Factor::from_fn(affinity.len(), clusters, |i, _| {
        affinity.balance[i] * 3f64.sqrt() * rng.random::<f64>()
    });
    let mut lagrangian = Lagrangian::new(affinity, clusters, caps, rng);
    let steps = (ROUND_WORK / step_cost(affinity, clusters)).clamp(20, MOST_STEPS);
    let lbfgs = Lbfgs::new().bounds(0.0, f64::INFINITY).memory(MEMORY).max_steps(steps);
    let lbfgs = lbfgs.gradient_tolerance(1e-3 * tolerance).value_tolerance(1e-6 * tolerance);
    let status = loop {
        lbfgs.minimize_until(
            factor.as_mut_slice(),
            |factor, gradient| lagrangian.evaluate(factor, gradient),
            |_| {
                monitor.limit().is_some() || {
                    monitor.count(1);
                    false
                }
            },
        );
        let (score, infeasibility) = (affinity.score(lagrangian.value), lagrangian.infeasibility());
        monitor.report(
            Progress::default().objective(score).infeasibility(infeasibility).rank(clusters),
        );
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
    let largest_share = |i| {
        let shares = factor.row(i).iter().zip(&lagrangian.sums).map(|(y, sum)| y * sum);
        shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
    };
    let labels = (0..affinity.len()).map(largest_share).collect();
    Relaxed { status, value: lagrangian.value, infeasibility: lagrangian.infeasibility(), labels }
}

/// The multiply-adds that one L-BFGS step is worth.
fn step_cost(affinity: &Affinity<'_>, clusters: usize) -> usize {
    clusters * (affinity.links.cost() + 60 * affinity.len())
}

/// A zero column has a zero gradient, and without it `‖Y‖² = k` is out of reach.
fn revive_columns(factor: &mut Factor, balance: &[f64], rng: &mut Rng) {
    for column in factor.as_mat_mut().col_iter_mut() {
        if column.as_ref().squared_norm_l2() < 1e-4 {
            column.iter_mut().zip(balance).for_each(|(y, u)| *y = u * rng.random::<f64>().powi(8));
        }
    }
}

/// The function that each round minimises, and the residuals at its last argument.
struct Lagrangian<'a> {
    affinity: &'a Affinity<'a>,
    caps: &'a [f64],
    /// About the norm of `A`, by which the cost is divided.
    scale: f64,
    /// σ.
    penalty: f64,
    /// The multiplier and the residual of `‖Y‖² = k`.
    trace: (f64, f64),
    /// Those of each row of `YYᵀu = u`.
    rows: Vec<(f64, f64)>,
    /// Those of each `‖Yᵢ‖² / capᵢ ≤ 1`.
    sizes: Vec<(f64, f64)>,
    /// `Yᵀu`.
    sums: Vec<f64>,
    value: f64,
}

impl<'a> Lagrangian<'a> {
    fn new(affinity: &'a Affinity<'a>, clusters: usize, caps: &'a [f64], rng: &mut Rng) -> Self {
        let matrix = operator(affinity.len(), |vector, out| {
            affinity.multiply(FactorRef::column(vector), out)
        });
        let top = Lanczos::new().seed(rng.random()).max_steps(12).eigenvalue(&matrix, End::Largest);
        let scale = if top.norm.is_normal() { top.norm } else { 1.0 };
        Self {
            affinity,
            caps,
            scale,
            penalty: FIRST_PENALTY,
            trace: (0.0, 0.0),
            rows: vec![(0.0, 0.0); affinity.len()],
            sizes: vec![(0.0, 0.0); caps.len()],
            sums: vec![0.0; clusters],
            value: 0.0,
        }
    }

    /// The penalties of the trace and of a size, scaled to curve as much as that of the rows does.
    fn trace_penalty(&self) -> f64 {
        self.penalty / self.sums.len() as f64
    }

    fn size_penalty(&self, row: usize) -> f64 {
        0.25 * self.penalty * self.caps[row]
    }

    fn evaluate(&mut self, entries: &[f64], gradient: &mut [f64]) -> f64 {
        let (balance, rank) = (&self.affinity.balance, self.sums.len());
        let factor = FactorRef::new(entries, balance.len(), rank);
        self.affinity.multiply(factor, gradient);
        self.value = vector::dot(entries, gradient);
        self.trace.1 = factor.trace() - rank as f64;
        let (trace_term, trace_force) = equality(self.trace, self.trace_penalty());
        let mut total = trace_term - self.value / self.scale;

        self.sums.fill(0.0);
        for (row, &u) in entries.chunks_exact(rank).zip(balance) {
            self.sums.iter_mut().zip(row).for_each(|(sum, y)| *sum += u * y);
        }
        let mut pulls = vec![0.0; rank];
        for ((row, pair), u) in entries.chunks_exact(rank).zip(&mut self.rows).zip(balance) {
            pair.1 = row.iter().zip(&self.sums).map(|(y, sum)| y * sum).sum::<f64>() - u;
            let (term, force) = equality(*pair, self.penalty);
            total += term;
            pulls.iter_mut().zip(row).for_each(|(pull, y)| *pull += force * y);
        }

        let cost_weight = -2.0 / self.scale;
        for (i, gradient) in gradient.chunks_exact_mut(rank).enumerate() {
            let (row, mut shrink) = (factor.row(i), 2.0 * trace_force);
            if let Some(&cap) = self.caps.get(i) {
                self.sizes[i].1 = row.iter().map(|y| y * y).sum::<f64>() / cap - 1.0;
                let (term, force) = inequality(self.sizes[i], self.size_penalty(i));
                total += term;
                shrink += 2.0 * force / cap;
            }
            let (force, u) = (equality(self.rows[i], self.penalty).1, balance[i]);
            for (((slope, y), sum), pull) in
                gradient.iter_mut().zip(row).zip(&self.sums).zip(&pulls)
            {
                *slope = cost_weight * *slope + shrink * y + force * sum + u * pull;
            }
        }
        total
    }

    fn update_multipliers(&mut self) {
        self.trace.0 = equality(self.trace, self.trace_penalty()).1;
        self.rows.iter_mut().for_each(|pair| pair.0 = equality(*pair, self.penalty).1);
        for row in 0..self.sizes.len() {
            self.sizes[row].0 = inequality(self.sizes[row], self.size_penalty(row)).1;
        }
        self.penalty *= PENALTY_FACTOR;
    }

    /// The 2-norm of the violations over `1 + k`, with `u` scaled to entries of about 1.
    fn infeasibility(&self) -> f64 {
        let rows: f64 = self.rows.iter().map(|pair| pair.1.powi(2)).sum();
        let sizes: f64 = self.sizes.iter().map(|pair| pair.1.max(0.0).powi(2)).sum();
        let squares = self.trace.1.powi(2) + self.rows.len() as f64 * rows + sizes;
        squares.sqrt() / (1 + self.sums.len()) as f64
    }
}

/// An equality's term of the Lagrangian, and its derivative, which is also the next multiplier.
fn equality((multiplier, residual): (f64, f64), penalty: f64) -> (f64, f64) {
    (residual * (multiplier + 0.5 * penalty * residual), multiplier + penalty * residual)
}

/// The same for `residual ≤ 0`, whose slack has been minimised out.
fn inequality((multiplier, residual): (f64, f64), penalty: f64) -> (f64, f64) {
    equality((multiplier, residual.max(-multiplier / penalty)), penalty)
}
