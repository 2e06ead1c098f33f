//! The problem as a linear SDP, and the paper's route through it by log-det projections.

use std::collections::BTreeSet;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Cone, Matrix, Measures, Method, Point, Problem, Settings, Status};
use sdp_linalg::{Factor, dense};
use sdp_logdet::LogDet;

use super::task::{SINGULAR, Task};
use super::triplets::Triplets;
use crate::limits::Deadline;
use crate::metric::lanes;
use crate::nested::relayed;
use crate::{Error, Result};

/// The most numbers that the whole problem may hold.
const MOST_NUMBERS: usize = 50_000_000;
/// The paper's perturbation, in units of `γ`. The projections that a smaller one needs grow too fast.
pub(super) const EPSILON: f64 = 0.1;
/// The projections aim first at this largest violation, and at last at that share of `ε/γ`, by
/// which the perturbation itself moves the margin.
const FIRST_VIOLATION: f64 = 0.3;
const LAST_SHARE: f64 = 0.1;
/// The aim tightens by this factor after a round in which the list grew by less than that share.
const TIGHTEN: f64 = 0.3;
const SETTLED: f64 = 0.3;
/// The triplets that each point lists at first. Each round it may add twice as many.
const FIRST_TRIPLETS: usize = 8;
const BATCH: usize = 16;

/// The rows of a point, a target and an impostor.
type Triplet = [usize; 3];

/// The problem with every triplet.
pub(super) fn whole(points: MatRef<'_, f64>, triplets: &Triplets) -> Result<Problem> {
    let (rows, columns) = points.shape();
    let sizes = triplets.anchors.iter().map(|a| a.targets.len() * a.strangers(rows).count());
    let count: usize = sizes.sum();
    if count.saturating_mul(2 * columns + 20) > MOST_NUMBERS {
        let cause = format!("{count} triplets in {columns} dimensions are too many to list");
        return Err(Error::InvalidData(cause));
    }
    let all = triplets.anchors.iter().flat_map(|anchor| {
        let of_target = move |&j| anchor.strangers(rows).map(move |l| [anchor.row, j, l]);
        anchor.targets.iter().flat_map(of_target)
    });
    let pull = Matrix::dense(triplets.pull(points));
    Ok(restricted(points, pull, triplets.slack_weight, &all.collect::<Vec<_>>()))
}

fn restricted(
    points: MatRef<'_, f64>,
    pull: Matrix,
    slack_weight: f64,
    listed: &[Triplet],
) -> Problem {
    let slacks = Matrix::identity(listed.len()).scaled(slack_weight).in_block(1);
    let blocks = [Cone::Psd(points.ncols()), Cone::Nonnegative(listed.len())];
    let mut problem = Problem::minimize(pull + slacks).with_blocks(blocks);
    for (place, &[i, j, l]) in listed.iter().enumerate() {
        let term = |sign: f64, other: usize| {
            Matrix::sparse_outer(
                sign,
                (0..points.ncols()).map(|c| (c, points[(i, c)] - points[(other, c)])),
            )
        };
        problem
            .at_least(term(1.0, l) + term(-1.0, j) + Matrix::entry(place, place).in_block(1), 1.0);
    }
    problem
}

/// Projects onto the listed triplets, lists those that are then violated, and repeats.
pub(super) fn solve(
    task: &Task,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<(Factor, Status, Measures)> {
    let (slack_weight, tolerance) = (task.triplets.slack_weight, settings.tolerance);
    let epsilon = settings.epsilon.unwrap_or(EPSILON * slack_weight);
    // The perturbed problem has no minimum along a direction that costs nothing.
    let pull: Vec<f64> = task.pull.iter().map(|pull| task.pairs * pull.max(SINGULAR)).collect();
    let (mut active, mut factor) = (Active::default(), task.start(pull.len()));
    // A triplet with no multiplier has this slack, which covers a smaller violation.
    let idle_slack = epsilon / slack_weight;
    let last_violation = FIRST_VIOLATION.min(LAST_SHARE * idle_slack);
    let (mut outcome, mut violation, mut most) =
        (Status::Converged, FIRST_VIOLATION, FIRST_TRIPLETS);
    let mut best = (factor.clone(), Measures::default());
    loop {
        let known = active.listed.len();
        let covered = if known == 0 { f64::NEG_INFINITY } else { idle_slack + violation };
        let objective = active.extend(task, &factor, covered, most, &Deadline::new(monitor));
        let measures = objective.and_then(|objective| active.measures(task, objective, &factor));
        let (measures, added) = (measures.unwrap_or_default(), active.listed.len() - known);
        if measures.objective.is_some_and(|new| best.1.objective.is_none_or(|old| new < old)) {
            best = (factor.clone(), measures);
        }
        match monitor.limit() {
            _ if measures.are_within(tolerance) => {
                return Ok((factor, Status::Converged, measures));
            }
            // Whoever counts projections wants the iterate after exactly so many.
            Some(status @ Status::IterationLimit) => return Ok((factor, status, measures)),
            Some(status) => return Ok((best.0, status, best.1)),
            None if !outcome.is_success() => return Ok((best.0, Status::Stalled, best.1)),
            None if added == 0 && violation == last_violation => {
                return Ok((factor, Status::Converged, measures));
            }
            None => {}
        }
        // Precision is wasted while the list is still growing.
        if added as f64 <= SETTLED * known as f64 {
            violation = last_violation.max(TIGHTEN * violation);
        }
        most = most.saturating_mul(2);

        let points = task.whitened.points.as_mat();
        let numbers = active.listed.len() * (2 * points.ncols() + 20);
        require_memory(32 * numbers as u64, Method::LogDet, settings)?;
        let problem = restricted(points, Matrix::diagonal(&pull), slack_weight, &active.listed);
        let start = Point::dual(active.multipliers.iter().map(|y| -y).collect());
        let inner = relayed(monitor, |objective| objective).epsilon(epsilon).warm_start(start);
        let solution =
            LogDet::new().batch(BATCH).largest_violation(violation).solve(&problem, &inner)?;
        monitor.count(solution.iterations);
        outcome = solution.status;
        if let (Some(found), Some(multipliers)) = (solution.factor(0), &solution.point.multipliers)
        {
            factor = found.clone();
            active.multipliers =
                multipliers.iter().map(|y| (-y).clamp(0.0, slack_weight)).collect();
        }
    }
}

/// The listed triplets, with their multipliers as nonnegative numbers.
#[derive(Default)]
struct Active {
    listed: Vec<Triplet>,
    known: BTreeSet<Triplet>,
    multipliers: Vec<f64>,
}

impl Active {
    /// Lists for each point up to `most` new triplets, the most violated of those beyond
    /// `covered`. Returns the objective over all triplets, unless time runs out.
    fn extend(
        &mut self,
        task: &Task,
        factor: &Factor,
        covered: f64,
        most: usize,
        deadline: &Deadline,
    ) -> Option<f64> {
        let mapped = lanes::padded(task.mapped(factor.view()).view());
        let mut objective = 0.0;
        for anchor in &task.triplets.anchors {
            if deadline.has_passed() {
                return None;
            }
            let distance =
                |j| lanes::distance(lanes::row(&mapped, anchor.row), lanes::row(&mapped, j));
            let near: Vec<f64> = anchor.targets.iter().map(|&j| distance(j)).collect();
            objective += near.iter().sum::<f64>();
            let mut fresh = Vec::new();
            for (l, far) in anchor.strangers(mapped.rows()).map(|l| (l, distance(l))) {
                for (&j, near) in anchor.targets.iter().zip(&near) {
                    let (violation, triplet) = (1.0 + near - far, [anchor.row, j, l]);
                    objective += task.triplets.slack_weight * violation.max(0.0);
                    if violation > covered && !self.known.contains(&triplet) {
                        fresh.push((violation, triplet));
                    }
                }
            }
            fresh.sort_by(|a, b| b.0.total_cmp(&a.0));
            for &(_, triplet) in fresh.iter().take(most) {
                self.known.insert(triplet);
                self.listed.push(triplet);
                self.multipliers.push(0.0);
            }
        }
        Some(objective)
    }

    fn measures(&self, task: &Task, objective: f64, factor: &Factor) -> Option<Measures> {
        let (points, side) = (task.whitened.points.as_mat(), task.pull.len());
        let mut dual = Mat::from_fn(side, side, |i, j| if i == j { task.pull[i] } else { 0.0 });
        for (listed, multipliers) in self.listed.chunks(1024).zip(self.multipliers.chunks(1024)) {
            for (other, sign) in [(1, 1.0), (2, -1.0)] {
                let differences = Mat::from_fn(listed.len(), side, |t, c| {
                    multipliers[t].sqrt()
                        * (points[(listed[t][0], c)] - points[(listed[t][other], c)])
                });
                let (left, right) = (differences.transpose(), differences.as_ref());
                dense::add_product(dual.as_mut(), sign / task.pairs, left, right, task.threads);
            }
        }
        task.measures(
            objective,
            self.multipliers.iter().sum(),
            dual.as_ref(),
            factor.view().trace(),
        )
    }
}
