//! The augmented Lagrangian around one point: its derivatives, and its values along a curve.
//!
//! With `gₑ = ‖yᵢ − yⱼ‖² − dₑ`, multipliers `λ` and penalties `σ`, the function to minimise is
//! `−Σ massᵢ‖yᵢ‖² + Σ uₑ²/2σₑ`. The tension `uₑ = λₑ + σₑgₑ` is clipped at zero if edges may shrink.

use sdp_core::Relation;
use sdp_linalg::{Factor, FactorRef};

use super::framework::{Framework, dot, scale_rows};
use super::steps::Iterate;

/// `μ` for a unit mass, which keeps the Gauss–Newton matrix definite.
pub(super) const SHIFT: f64 = 0.2;
/// The most by which an edge's damping falls in one step.
const DAMPING_DECAY: f64 = 0.7;
/// An edge's weight is steered toward this share of the error in its predicted tension.
const DAMPING_GAIN: f64 = 0.3;
/// The least damping, which keeps every edge's block definite.
const LEAST_DAMPING: f64 = 1e-9;

/// The function and its gradient at one point.
pub(super) struct Loads<'a> {
    framework: &'a Framework,
    iterate: &'a Iterate,
    /// `λₑ + σₑgₑ`, not clipped.
    pub(super) values: Vec<f64>,
    /// `yᵢ − yⱼ` for each edge.
    pub(super) bars: Factor,
}

impl<'a> Loads<'a> {
    /// The positions must be centred.
    pub(super) fn new(framework: &'a Framework, iterate: &'a Iterate) -> Self {
        let bars = framework.differences(&iterate.positions);
        let residuals = framework.residuals(&bars);
        let load = |e: usize| iterate.multipliers[e] + iterate.penalties[e] * residuals[e];
        Self { framework, iterate, values: (0..residuals.len()).map(load).collect(), bars }
    }

    pub(super) fn tension(&self, edge: usize) -> f64 {
        self.framework.relation.clip(self.values[edge])
    }

    /// The value, less the constant `Σ λₑ²/2σₑ`.
    pub(super) fn value(&self) -> f64 {
        let Iterate { positions, multipliers, penalties } = self.iterate;
        let energy = |e: usize| {
            let tension = self.tension(e);
            (tension - multipliers[e]) * (tension + multipliers[e]) / (2.0 * penalties[e])
        };
        (0..penalties.len()).map(energy).sum::<f64>() - self.framework.trace(positions)
    }

    /// The negative of the gradient.
    pub(super) fn force(&self) -> Factor {
        let (framework, positions) = (self.framework, self.iterate.positions.clone());
        let mut force = scale_rows(positions, |node| 2.0 * framework.masses[node]);
        framework.pull(&mut force, &self.bars, |edge| -2.0 * self.tension(edge));
        force
    }
}

/// The Gauss–Newton model at one point.
pub(super) struct Model<'a> {
    pub(super) framework: &'a Framework,
    pub(super) loads: Loads<'a>,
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
    pub(super) fn new(framework: &'a Framework, iterate: &'a Iterate, damping: &[f64]) -> Self {
        let loads = Loads::new(framework, iterate);
        let may_shrink = framework.relation == Relation::AtMost;
        // A slack edge has no stiffness, but keeps some while steps tend to pull it taut.
        let stiffness = |e: usize| {
            let slack = if may_shrink { (-loads.values[e]).max(0.0) } else { 0.0 };
            4.0 * iterate.penalties[e] * damping[e] / (damping[e] + slack)
        };
        let weight = |e: usize| 2.0 * (loads.values[e].max(0.0) + damping[e]);
        let stiffnesses = (0..damping.len()).map(stiffness).collect();
        let weights = (0..damping.len()).map(weight).collect();
        Self { framework, loads, stiffnesses, weights }
    }

    /// The force that keeps bars from stretching as `velocity` turns them.
    pub(super) fn centripetal_force(&self, velocity: &Factor) -> Factor {
        let turns = self.framework.differences(velocity);
        let strength = |e: usize| -0.5 * self.stiffnesses[e] * dot(turns.row(e), turns.row(e));
        let mut force = Factor::zeros(velocity.rows(), velocity.rank());
        self.framework.pull(&mut force, &self.loads.bars, strength);
        force
    }

    /// Overwrites `product` with the Gauss–Newton matrix times `direction`.
    pub(super) fn multiply(&self, direction: FactorRef<'_>, product: &mut [f64]) {
        let rank = direction.rank();
        product.copy_from_slice(direction.as_slice());
        for (row, mass) in product.chunks_exact_mut(rank).zip(&self.framework.masses) {
            row.iter_mut().for_each(|x| *x *= SHIFT * mass);
        }
        for (edge, &[i, j]) in self.framework.edges.iter().enumerate() {
            let (a, b, bar) = (direction.row(i), direction.row(j), self.loads.bars.row(edge));
            let stretch: f64 = (0..rank).map(|k| bar[k] * (a[k] - b[k])).sum();
            let (along, across) = (self.stiffnesses[edge] * stretch, self.weights[edge]);
            let (earlier, later) = product.split_at_mut(i * rank);
            let (first, second) = (&mut later[..rank], &mut earlier[j * rank..][..rank]);
            for k in 0..rank {
                let force = along * bar[k] + across * (a[k] - b[k]);
                first[k] += force;
                second[k] -= force;
            }
        }
    }

    pub(super) fn path(&self, velocity: &Factor, bend: &Factor) -> Path {
        let (framework, positions) = (self.framework, &self.loads.iterate.positions);
        let bars = &self.loads.bars;
        let pairs = |y, v, b| [(y, v), (v, v), (y, b), (v, b), (b, b)];
        let quartic = |[yv, vv, yb, vb, bb]: [f64; 5]| [2.0 * yv, vv + 2.0 * yb, 2.0 * vb, bb];
        let moments = pairs(positions, velocity, bend).map(|(a, b)| framework.moment(a, b));
        let (turns, bends) = (framework.differences(velocity), framework.differences(bend));
        let of_edge =
            |e| quartic(pairs(bars, &turns, &bends).map(|(a, b)| dot(a.row(e), b.row(e))));
        Path { trace: quartic(moments), squared_lengths: (0..bars.rows()).map(of_edge).collect() }
    }

    /// The `t` of a minimum along the path, to within 5%, and the fall in value there.
    pub(super) fn search(&self, path: &Path) -> (f64, f64) {
        let fall = |t: f64| {
            let rise = |edge: usize| {
                let (old, new) = (self.loads.tension(edge), self.tension_along(path, edge, t));
                (new - old) * (new + old) / self.loads.iterate.penalties[edge]
            };
            let rises: f64 = (0..path.squared_lengths.len()).map(rise).sum();
            change(&path.trace, t) - 0.5 * rises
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
        for (edge, damping) in damping.iter_mut().enumerate() {
            let stretch = path.squared_lengths[edge][0];
            let predicted = self.loads.tension(edge) + 0.25 * self.stiffnesses[edge] * stretch;
            let error = (self.tension_along(path, edge, 1.0) - predicted).abs();
            let wanted = ((0.5 * self.weights[edge]).powi(2) * DAMPING_GAIN * error).cbrt();
            let lacking = wanted - self.loads.values[edge].max(0.0);
            *damping = lacking.max(DAMPING_DECAY * *damping).max(LEAST_DAMPING);
        }
    }

    fn tension_along(&self, path: &Path, edge: usize, t: f64) -> f64 {
        let rise = self.loads.iterate.penalties[edge] * change(&path.squared_lengths[edge], t);
        self.framework.relation.clip(self.loads.values[edge] + rise)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_gradient;

    #[test]
    fn the_force_and_the_path_agree_with_the_value() {
        for relation in [Relation::Equal, Relation::AtMost] {
            let framework = Framework::for_test(&Factor::seeded(12, 3, 0), relation);
            let edges = framework.edges.len();
            let at = |entries: &[f64]| Iterate {
                positions: FactorRef::new(entries, 12, 2).to_factor(),
                multipliers: (0..edges).map(|edge| (edge % 3) as f64 - 1.0).collect(),
                penalties: (0..edges).map(|edge| 1.0 + (edge % 4) as f64).collect(),
            };
            let [start, velocity, bend] = [1, 2, 3].map(|seed| Factor::seeded(12, 2, seed));
            assert_gradient(start.as_slice(), |entries, gradient| {
                let iterate = at(entries);
                let loads = Loads::new(&framework, &iterate);
                gradient.iter_mut().zip(loads.force().as_slice()).for_each(|(g, f)| *g = -f);
                loads.value()
            });

            let iterate = at(start.as_slice());
            let model = Model::new(&framework, &iterate, &vec![1.0; edges]);
            let downhill = scale_rows(model.loads.force(), |_| 1e-3);
            let bend = scale_rows(bend, |node| 1e-2 * velocity.row(node)[0]);
            let (t, fall) = model.search(&model.path(&downhill, &bend));
            let moved = |i: usize, k: usize| {
                start.row(i)[k] + t * (downhill.row(i)[k] + t * bend.row(i)[k])
            };
            let end = at(Factor::from_fn(12, 2, moved).as_slice());
            let actual = model.loads.value() - Loads::new(&framework, &end).value();
            assert!(fall > 0.0 && (fall / actual - 1.0).abs() < 1e-9, "{fall} is not {actual}");
        }
    }
}
