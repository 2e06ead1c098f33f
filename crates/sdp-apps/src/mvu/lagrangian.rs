//! The augmented Lagrangian method on the factor, in units of the longest edge.

use sdp_core::algorithm::Monitor;
use sdp_core::{Progress, Settings, Status};
use sdp_linalg::{Factor, random, vector};

use super::framework::Framework;
use super::model::Model;
use super::newton::Newton;
use crate::embed::gram::principal_axes;

const PENALTY_GROWTH: f64 = 5.0;
/// The penalty stays while each round cuts the violation to this share.
const FAST_DECLINE: f64 = 0.25;
/// A round aims at gains of this many times the last violation, and at most `ROUGHEST`.
const PRECISION: f64 = 0.5;
const ROUGHEST: f64 = 1e-3;
/// The last three steps may gain this many times the tolerance. Violations within the tolerance
/// move the trace by far more.
const SETTLED: f64 = 10.0;
/// Steps between two updates of the multipliers.
const MOST_STEPS: usize = 30;
/// Rounds in a row that may fail to cut the violation by a tenth.
const PATIENCE: usize = 8;
/// The start's noise in each coordinate, in units of a typical edge. It lets the points leave the
/// span of the input.
const NOISE: f64 = 0.1;

pub(super) struct Lagrangian<'a> {
    framework: &'a Framework,
    newton: Newton<'a>,
    /// `Y`, centred.
    positions: Factor,
    /// `λ` after each round, the current one last.
    history: Vec<Vec<f64>>,
    /// `σ`.
    penalty: f64,
    damping: Vec<f64>,
}

impl<'a> Lagrangian<'a> {
    /// Starts from the input's leading principal axes, with a penalty so soft that the first round
    /// pulls out every fold.
    pub(super) fn new(framework: &'a Framework, rank: usize, settings: &'a Settings) -> Self {
        let (side, edges) = (framework.side(), framework.edges.len());
        let mean_length = framework.lengths.iter().sum::<f64>() / edges as f64;
        let input = Factor::from_mat(framework.points.as_ref());
        let mut positions = leading_axes(input, rank, settings).with_rank(rank);
        let noise = random::normals(side * rank, &mut random::seeded(settings.seed));
        vector::scale(positions.as_mut_slice(), framework.unit.sqrt().recip());
        vector::add_scaled(positions.as_mut_slice(), NOISE * mean_length.sqrt(), &noise);
        framework.centre(&mut positions);
        // At an optimum Σ λₑdₑ is the trace, which gives the size of a multiplier.
        let tension = framework.moment(&positions, &positions) / (edges as f64 * mean_length);
        Self {
            framework,
            newton: Newton::new(framework, settings),
            positions,
            history: vec![vec![0.0; edges]],
            penalty: tension / mean_length,
            damping: vec![0.1 * tension; edges],
        }
    }

    /// Runs rounds until no violation exceeds `tolerance` and the steps gain next to nothing. Any
    /// other ending goes back to the round that kept the distances best.
    pub(super) fn run(&mut self, tolerance: f64, monitor: &mut Monitor) -> Status {
        let (mut last, mut least, mut idle) = (f64::INFINITY, f64::INFINITY, 0);
        let mut best = (f64::INFINITY, self.positions.clone());
        loop {
            let precision = (PRECISION * last).clamp(tolerance.min(ROUGHEST), ROUGHEST);
            let gain = self.minimize(precision, monitor);
            let violation = self.update_multipliers();
            if violation <= tolerance && gain <= SETTLED * tolerance {
                return Status::Converged;
            }
            // Within the tolerance, a later round has the better trace.
            let error = self.framework.largest_violation(&self.positions);
            if error <= best.0.max(tolerance) {
                best = (error, self.positions.clone());
            }
            idle = if violation < 0.9 * least && least > tolerance { 0 } else { idle + 1 };
            if let Some(status) = monitor.limit().or((idle >= PATIENCE).then_some(Status::Stalled))
            {
                self.positions = best.1;
                return status;
            }
            if gain > precision {
                self.newton.strengthen();
            }
            if violation > tolerance.max(FAST_DECLINE * last) {
                self.penalty *= PENALTY_GROWTH;
            }
            (last, least) = (violation, least.min(violation));
        }
    }

    /// The positions, and the multipliers after each round.
    pub(super) fn finish(self) -> (Factor, Vec<Vec<f64>>) {
        (self.positions, self.history)
    }

    /// Takes Gauss–Newton steps until the last three gain at most `precision` of the trace, and
    /// returns that share. Each step follows a parabola, on which a bar can turn much farther than on
    /// a line before it stretches.
    fn minimize(&mut self, precision: f64, monitor: &mut Monitor) -> f64 {
        let (framework, mut gains) = (self.framework, [f64::INFINITY; 3]);
        for step in 0..MOST_STEPS {
            if monitor.limit().is_some() {
                break;
            }
            let multipliers = &self.history[self.history.len() - 1];
            let model =
                Model::new(framework, &self.positions, multipliers, self.penalty, &self.damping);
            self.newton.update(&model);
            let force = model.force();
            let velocity = self.newton.solve(&model, force.clone(), monitor);
            let bend = self.newton.solve(&model, model.centripetal_force(&velocity), monitor);
            let path = model.path(&velocity, &bend);
            let (length, fall) = model.search(&path);
            model.adapt(&path, &mut self.damping);
            if length > 0.0 {
                vector::add_scaled(self.positions.as_mut_slice(), length, velocity.as_slice());
                vector::add_scaled(self.positions.as_mut_slice(), length * length, bend.as_slice());
            }

            monitor.count(1);
            let trace = self.trace();
            let violation = framework.largest_violation(&self.positions);
            let progress = Progress::default().objective(trace * framework.unit);
            monitor.report(progress.infeasibility(violation).rank(self.positions.rank()));
            // A step cut short gains little, but its prediction shows what is left.
            let predicted = 0.5 * vector::dot(force.as_slice(), velocity.as_slice());
            gains[step % 3] = fall.max(predicted) / trace;
            if gains.iter().sum::<f64>() <= precision {
                break;
            }
        }
        gains.iter().sum()
    }

    /// `λ ← λ + σg`, clipped. Returns the largest move over `σ`, which is the largest violation, or
    /// the slack of an edge that still has a multiplier.
    fn update_multipliers(&mut self) -> f64 {
        let (framework, old) = (self.framework, &self.history[self.history.len() - 1]);
        let residuals = framework.residuals(&framework.differences(&self.positions));
        let updated = |(old, g): (&f64, f64)| framework.relation.clip(old + self.penalty * g);
        let new: Vec<f64> = old.iter().zip(residuals).map(updated).collect();
        let moves: Vec<f64> = new.iter().zip(old).map(|(new, old)| new - old).collect();
        self.history.push(new);
        vector::max_abs(&moves) / self.penalty
    }

    fn trace(&self) -> f64 {
        self.framework.moment(&self.positions, &self.positions)
    }
}

/// The points on about their `rank` leading principal axes. A wide table is first projected at
/// random, which keeps the cost linear in its columns.
fn leading_axes(mut points: Factor, rank: usize, settings: &Settings) -> Factor {
    let width = rank.max(200);
    if points.rank() > width {
        let mut projection =
            Factor::random(points.rank(), width, &mut random::seeded(!settings.seed));
        vector::scale(projection.as_mut_slice(), (width as f64).sqrt().recip());
        points = points.view().times(projection.as_mat(), settings.threads);
    }
    principal_axes(points, 0.0, settings.threads).0
}
