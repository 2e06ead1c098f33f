//! The start, and the two ways to minimise the augmented Lagrangian at fixed multipliers.

use rand::Rng;
use sdp_core::algorithm::Monitor;
use sdp_core::{Progress, Settings};
use sdp_linalg::{Factor, FactorRef, Lbfgs, random, vector};

use super::framework::{Framework, OWN_SCALE_TOLERANCES, scale_rows};
use super::model::{Loads, Model};
use super::newton::Newton;
use crate::embed::gram::principal_axes;

/// Gauss–Newton steps between two updates of the multipliers, and L-BFGS steps.
const MOST_STEPS: usize = 30;
const MOST_LBFGS_STEPS: usize = 1000;
/// The start's noise in each coordinate, as a share of the node's shortest edge. It lets the points
/// leave the span of the input.
const NOISE: f64 = 0.1;
/// The first damping of an edge, as a share of its expected tension.
const FIRST_DAMPING: f64 = 0.1;
/// A wider table is projected at random before its principal axes are found.
const WIDEST_DECOMPOSED: usize = 200;

/// The variables of the augmented Lagrangian.
pub(super) struct Iterate {
    /// `Y`, centred.
    pub(super) positions: Factor,
    /// `λₑ`.
    pub(super) multipliers: Vec<f64>,
    /// `σₑ`.
    pub(super) penalties: Vec<f64>,
}

impl Iterate {
    /// `λ ← λ + σg`, clipped. Returns the largest move over `σ` and the edge's allowance, which is
    /// its violation, or its slack while it still has a multiplier.
    pub(super) fn update_multipliers(&mut self, framework: &Framework) -> f64 {
        let loads = Loads::new(framework, self);
        let tensions: Vec<f64> = (0..loads.values.len()).map(|e| loads.tension(e)).collect();
        let moved = |e: usize| (tensions[e] - self.multipliers[e]) / self.penalties[e];
        let errors: Vec<f64> =
            (0..tensions.len()).map(|e| moved(e) / framework.allowance(e)).collect();
        self.multipliers = tensions;
        vector::max_abs(&errors)
    }
}

pub(super) enum Steps<'a> {
    GaussNewton { newton: Box<Newton<'a>>, damping: Vec<f64> },
    Lbfgs,
}

impl<'a> Steps<'a> {
    /// Starts from the input's leading principal axes, with penalties so soft that the first round
    /// pulls out every fold.
    ///
    /// Each edge is taken to carry a like force. Its penalty lets that force stretch it by a like
    /// share of its allowance, so that short edges are stiffer.
    pub(super) fn gauss_newton(
        framework: &Framework,
        rank: usize,
        settings: &'a Settings,
        monitor: &Monitor,
    ) -> (Self, Iterate) {
        let side = framework.side();
        let input = Factor::from_mat(framework.points.as_ref());
        let mut positions = leading_axes(input, rank, settings).with_rank(rank);
        vector::scale(positions.as_mut_slice(), framework.unit.sqrt().recip());
        let mut shortest = vec![f64::INFINITY; side];
        for (ends, &length) in framework.edges.iter().zip(&framework.scales) {
            ends.iter().for_each(|&node| shortest[node] = shortest[node].min(length));
        }
        let noise = scale_rows(Factor::seeded(side, rank, settings.seed), |i| shortest[i].sqrt());
        vector::add_scaled(positions.as_mut_slice(), NOISE, noise.as_slice());
        framework.centre(&mut positions);

        // At an optimum Σ λₑdₑ is the trace, which gives the size of a force λₑ√dₑ.
        let total_length: f64 = framework.scales.iter().map(|scale| scale.sqrt()).sum();
        let force = framework.trace(&positions) / total_length;
        let tensions = || framework.scales.iter().map(|scale| force / scale.sqrt());
        let penalty = |edge: usize| {
            let length = framework.allowance(edge) / OWN_SCALE_TOLERANCES;
            force / (length * length.sqrt())
        };
        let penalties = (0..framework.edges.len()).map(penalty).collect();
        let damping = tensions().map(|tension| FIRST_DAMPING * tension).collect();
        let newton = Box::new(Newton::new(framework, settings, monitor));
        let multipliers = vec![0.0; framework.edges.len()];
        (Self::GaussNewton { newton, damping }, Iterate { positions, multipliers, penalties })
    }

    /// The paper's start: uniformly random points, and one penalty for all edges.
    pub(super) fn lbfgs(framework: &Framework, rank: usize, seed: u64) -> (Self, Iterate) {
        let (mut rng, edges) = (random::seeded(seed), framework.edges.len());
        let mut positions = Factor::from_fn(framework.side(), rank, |_, _| rng.random());
        framework.centre(&mut positions);
        let (multipliers, penalties) = (vec![0.0; edges], vec![1.0; edges]);
        (Self::Lbfgs, Iterate { positions, multipliers, penalties })
    }

    /// Spends more on each step, after a round that fell short of its precision.
    pub(super) fn strengthen(&mut self) {
        if let Self::GaussNewton { newton, .. } = self {
            newton.strengthen();
        }
    }

    /// Steps until the last ones gain at most `precision` of the trace, and returns that share.
    pub(super) fn minimize(
        &mut self,
        framework: &Framework,
        iterate: &mut Iterate,
        precision: f64,
        monitor: &mut Monitor,
    ) -> f64 {
        let Self::GaussNewton { newton, damping } = self else {
            return lbfgs_round(framework, iterate, monitor);
        };
        let mut gains = [f64::INFINITY; 3];
        for step in 0..MOST_STEPS {
            if monitor.limit().is_some() || gains.iter().sum::<f64>() <= precision {
                break;
            }
            let gain = gauss_newton_step(framework, iterate, newton, damping, monitor);
            let trace = framework.trace(&iterate.positions);
            gains[step % gains.len()] = gain / trace;
            monitor.count(1);
            let progress = Progress::default().objective(trace * framework.unit);
            let violation = framework.infeasibility(&iterate.positions);
            monitor.report(progress.infeasibility(violation).rank(iterate.positions.rank()));
        }
        gains.iter().sum()
    }
}

/// Takes one step and returns its gain. The step follows a parabola, on which a bar can turn much
/// farther than on a line before it stretches.
fn gauss_newton_step(
    framework: &Framework,
    iterate: &mut Iterate,
    newton: &mut Newton<'_>,
    damping: &mut [f64],
    monitor: &Monitor,
) -> f64 {
    let model = Model::new(framework, iterate, damping);
    newton.update(&model, monitor);
    let force = model.loads.force();
    let velocity = newton.solve(&model, &force, monitor);
    let bend = newton.solve(&model, &model.centripetal_force(&velocity), monitor);
    let path = model.path(&velocity, &bend);
    let (length, fall) = model.search(&path);
    model.adapt(&path, damping);
    if length > 0.0 {
        let positions = iterate.positions.as_mut_slice();
        vector::add_scaled(positions, length, velocity.as_slice());
        vector::add_scaled(positions, length * length, bend.as_slice());
    }
    // A step cut short gains little, but its prediction shows what is left.
    fall.max(0.5 * vector::dot(force.as_slice(), velocity.as_slice()))
}

/// One run of L-BFGS, and the share of the trace that it gained.
fn lbfgs_round(framework: &Framework, iterate: &mut Iterate, monitor: &mut Monitor) -> f64 {
    let (side, rank) = (framework.side(), iterate.positions.rank());
    let mut variables = iterate.positions.as_slice().to_vec();
    let function = |variables: &[f64], gradient: &mut [f64]| {
        iterate.positions = FactorRef::new(variables, side, rank).to_factor();
        framework.centre(&mut iterate.positions);
        let loads = Loads::new(framework, iterate);
        gradient.copy_from_slice(loads.force().as_slice());
        vector::scale(gradient, -1.0);
        loads.value()
    };
    let (mut first, mut counted) = (None, 0);
    let lbfgs = Lbfgs::new().max_steps(MOST_LBFGS_STEPS);
    let minimum = lbfgs.minimize_until(&mut variables, function, |state| {
        first.get_or_insert(state.value);
        monitor.count(state.steps - counted);
        counted = state.steps;
        monitor.limit().is_some()
    });
    monitor.count(minimum.steps - counted);
    (first.unwrap_or(minimum.value) - minimum.value) / framework.trace(&iterate.positions)
}

/// The points on about their `rank` leading principal axes, at a cost linear in their columns.
pub(super) fn leading_axes(mut points: Factor, rank: usize, settings: &Settings) -> Factor {
    let width = rank.max(WIDEST_DECOMPOSED);
    if points.rank() > width {
        let mut projection = Factor::seeded(points.rank(), width, !settings.seed);
        vector::scale(projection.as_mut_slice(), (width as f64).sqrt().recip());
        points = points.view().times(projection.as_mat(), settings.threads);
    }
    principal_axes(points, 0.0, settings.threads).0
}
