//! The augmented Lagrangian around one point: its derivatives, and its values along a curve.
//!
//! With `gₑ = ‖yᵢ − yⱼ‖² − dₑ`, multipliers `λ` and penalty `σ`, the function to minimise is
//! `−Σ massᵢ‖yᵢ‖² + Σ uₑ²/2σ`. The tension `uₑ = λₑ + σgₑ` is clipped at zero if edges may shrink.

use sdp_core::Relation;
use sdp_linalg::{Factor, vector};

use super::framework::{Framework, dot, scale_rows};

/// `μ` for a unit mass, which keeps the Gauss–Newton matrix definite.
pub(super) const SHIFT: f64 = 0.2;
/// The most by which an edge's damping falls in one step.
const DAMPING_DECAY: f64 = 0.7;
/// An edge's weight is steered toward this share of the error in its predicted tension.
const DAMPING_GAIN: f64 = 0.3;

pub(super) struct Model<'a> {
    pub(super) framework: &'a Framework,
    positions: &'a Factor,
    penalty: f64,
    /// `λₑ + σgₑ`, not clipped.
    loads: Vec<f64>,
    /// `yᵢ − yⱼ` for each edge.
    pub(super) bars: Factor,
    /// In the Gauss–Newton matrix, each edge has the block `stiffness · bar · barᵀ + weight · I`.
    pub(super) stiffnesses: Vec<f64>,
    pub(super) weights: Vec<f64>,
}

/// A path `y + t·velocity + t²·bend`, as the coefficients of `t` to `t⁴` in what changes along it.
pub(super) struct Path {
    trace: [f64; 4],
    squared_lengths: Vec<[f64; 4]>,
}

fn change(coefficients: &[f64; 4], t: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| t * (coefficient + sum))
}

impl<'a> Model<'a> {
    /// The positions must be centred, and the damping positive.
    pub(super) fn new(
        framework: &'a Framework,
        positions: &'a Factor,
        multipliers: &[f64],
        penalty: f64,
        damping: &[f64],
    ) -> Self {
        let bars = framework.differences(positions);
        let mut loads = multipliers.to_vec();
        vector::add_scaled(&mut loads, penalty, &framework.residuals(&bars));
        // A slack edge has no stiffness, but keeps some while steps tend to pull it taut.
        let stiffness = |(&load, damping): (&f64, &f64)| {
            let slack = if framework.relation == Relation::AtMost { (-load).max(0.0) } else { 0.0 };
            4.0 * penalty * damping / (damping + slack)
        };
        let stiffnesses = loads.iter().zip(damping).map(stiffness).collect();
        let weights =
            loads.iter().zip(damping).map(|(load, d)| 2.0 * (load.max(0.0) + d)).collect();
        Self { framework, positions, penalty, loads, bars, stiffnesses, weights }
    }

    /// The negative of the gradient.
    pub(super) fn force(&self) -> Factor {
        let framework = self.framework;
        let mut force = scale_rows(self.positions.clone(), |node| 2.0 * framework.masses[node]);
        framework.pull(&mut force, &self.bars, |e| -2.0 * framework.relation.clip(self.loads[e]));
        force
    }

    /// The force that keeps bars from stretching as `velocity` turns them.
    pub(super) fn centripetal_force(&self, velocity: &Factor) -> Factor {
        let turns = self.framework.differences(velocity);
        let strength = |e: usize| -0.5 * self.stiffnesses[e] * dot(turns.row(e), turns.row(e));
        let mut force = Factor::zeros(velocity.rows(), velocity.rank());
        self.framework.pull(&mut force, &self.bars, strength);
        force
    }

    /// The Gauss–Newton matrix times `direction`.
    pub(super) fn times(&self, direction: &Factor) -> Factor {
        let mut product = scale_rows(direction.clone(), |node| SHIFT * self.framework.masses[node]);
        let (rank, entries) = (direction.rank(), product.as_mut_slice());
        for (edge, &[i, j]) in self.framework.edges.iter().enumerate() {
            let (a, b, bar) = (direction.row(i), direction.row(j), self.bars.row(edge));
            let stretch: f64 = (0..rank).map(|k| bar[k] * (a[k] - b[k])).sum();
            let (along, across) = (self.stiffnesses[edge] * stretch, self.weights[edge]);
            let (earlier, later) = entries.split_at_mut(i * rank);
            let (first, second) = (&mut later[..rank], &mut earlier[j * rank..][..rank]);
            for k in 0..rank {
                let force = along * bar[k] + across * (a[k] - b[k]);
                first[k] += force;
                second[k] -= force;
            }
        }
        product
    }

    pub(super) fn path(&self, velocity: &Factor, bend: &Factor) -> Path {
        let framework = self.framework;
        let pairs = |y, v, b| [(y, v), (v, v), (y, b), (v, b), (b, b)];
        let quartic = |[yv, vv, yb, vb, bb]: [f64; 5]| [2.0 * yv, vv + 2.0 * yb, 2.0 * vb, bb];
        let moments = pairs(self.positions, velocity, bend).map(|(a, b)| framework.moment(a, b));
        let (turns, bends) = (framework.differences(velocity), framework.differences(bend));
        let of_edge =
            |e| quartic(pairs(&self.bars, &turns, &bends).map(|(a, b)| dot(a.row(e), b.row(e))));
        Path {
            trace: quartic(moments),
            squared_lengths: (0..self.loads.len()).map(of_edge).collect(),
        }
    }

    /// The `t` of a minimum along the path, to within 5%, and the fall in value there.
    pub(super) fn search(&self, path: &Path) -> (f64, f64) {
        let fall = |t: f64| {
            let rises = self.loads.iter().zip(&path.squared_lengths).map(|(&load, length)| {
                let loads = [load, load + self.penalty * change(length, t)];
                let [old, new] = loads.map(|load| self.framework.relation.clip(load));
                (new - old) * (new + old)
            });
            change(&path.trace, t) - rises.sum::<f64>() / (2.0 * self.penalty)
        };
        let mut shrinking = (0..20).map(|k| 0.25f64.powi(k)).map(|t| (t, fall(t)));
        let Some(mut best) = shrinking.find(|trial| trial.1 > 0.0) else { return (0.0, 0.0) };
        for ratio in [2.0, 0.5, 1.4, 0.7, 1.15, 0.87, 1.05, 0.95] {
            while let Some(better) = Some(fall(ratio * best.0)).filter(|&fall| fall > best.1) {
                best = (ratio * best.0, better);
            }
        }
        best
    }

    /// Damps the edges whose tension the linear model mispredicted for a full step.
    ///
    /// Without this, a few loosely held points swing wide and cut every step short. The error falls
    /// as the square of the weight, hence the cube root.
    pub(super) fn adapt(&self, path: &Path, damping: &mut [f64]) {
        let clip = |load: f64| self.framework.relation.clip(load);
        for (edge, (damping, length)) in damping.iter_mut().zip(&path.squared_lengths).enumerate() {
            let load = self.loads[edge];
            let predicted = clip(load) + 0.25 * self.stiffnesses[edge] * length[0];
            let error = (clip(load + self.penalty * change(length, 1.0)) - predicted).abs();
            let wanted = ((0.5 * self.weights[edge]).powi(2) * DAMPING_GAIN * error).cbrt();
            *damping = (wanted - load.max(0.0)).max(DAMPING_DECAY * *damping).max(1e-9);
        }
    }
}
