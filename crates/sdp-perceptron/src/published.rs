//! Algorithms 2 and 3, with the constants of their proof.

use std::f64::consts::PI;

use sdp_core::Status;
use sdp_core::algorithm::Monitor;
use sdp_linalg::random::{self, Rng};
use sdp_linalg::vector;

use crate::learner::Learner;
use crate::oracle::Oracle;

/// An eigendecomposition costs about this many of the factorisations in an update.
const EIGEN_COST: f64 = 12.0;

/// Algorithm 3: the perceptron and a rescaling in turn. Returns whether `x` violates nothing.
pub(crate) fn learn(
    learner: &mut Learner,
    oracle: &mut Oracle<'_>,
    monitor: &mut Monitor,
    rng: &mut Rng,
    rounds: usize,
) -> Result<bool, Status> {
    // Novikoff's bound on the updates for a margin of 1/4n.
    let budget = (4 * learner.x.len()).saturating_pow(2);
    'rounds: for round in 1..=rounds {
        learner.x.fill(0.0);
        if learner.learn(oracle, monitor, budget, false)? {
            return Ok(true);
        }
        let risk = 3.0 / (PI * round as f64).powi(2);
        for _ in 0..risk.log(0.75).ceil() as usize {
            if let Some(direction) = nearly_feasible(learner, oracle, monitor, rng)? {
                learner.stretch(&direction, 1.0);
                continue 'rounds;
            }
        }
        break;
    }
    Ok(false)
}

/// Algorithm 2: a unit vector that violates no constraint by more than σ, from a random start.
fn nearly_feasible(
    learner: &Learner,
    oracle: &mut Oracle<'_>,
    monitor: &mut Monitor,
    rng: &mut Rng,
) -> Result<Option<Vec<f64>>, Status> {
    let unknowns = learner.x.len() as f64;
    let (sigma, steps) = (1.0 / (32.0 * unknowns), 1024.0 * unknowns.powi(2) * unknowns.ln());
    let mut direction = random::normals(learner.x.len(), rng);
    for _ in 0..=steps as usize {
        monitor.limit_before(EIGEN_COST * oracle.work).map_or(Ok(()), Err)?;
        monitor.count(1);
        if vector::normalize(&mut direction) == 0.0 {
            break;
        }
        let candidates = oracle.candidates(&learner.unscaled(&direction));
        let cosines = candidates.iter().map(|normal| {
            let normal = learner.rescaled(normal);
            (vector::dot(&direction, &normal), normal)
        });
        match cosines.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((cosine, normal)) if cosine <= -sigma => {
                vector::add_scaled(&mut direction, -cosine, &normal);
            }
            _ => return Ok(Some(direction)),
        }
    }
    Ok(None)
}
