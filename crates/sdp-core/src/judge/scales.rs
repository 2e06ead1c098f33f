//! What equilibration divides by.

use sdp_linalg::{Threads, vector};

use crate::algorithm::LinearMap;
use crate::{Constraint, Problem};

/// Up to this side, a cost held as outer products is formed to find its largest entry.
const LARGEST_FORMED: usize = 1000;
/// An inequality is idle if its right-hand side is this many times what its terms are expected to be.
const IDLE_ROW: f64 = 1e3;

/// The sizes that make the measures independent of the rows' units.
#[derive(Clone, Debug)]
pub(crate) struct Scales {
    /// `‖Fᵢ‖_F`, or 1 for an empty row.
    pub(crate) norms: Vec<f64>,
    /// What each row is divided by: its norm, or for an idle row what brings `cᵢ` down to `rhs`.
    pub(crate) rows: Vec<f64>,
    /// The largest entry of `F₀`, or 1 if it is zero.
    pub(crate) cost: f64,
    /// `‖F₀‖_F`.
    pub(crate) cost_norm: f64,
    /// The largest `|cᵢ| / ‖Fᵢ‖_F` of a row that is not idle, or 1 if all are zero.
    pub(crate) rhs: f64,
    /// The largest `|cᵢ|`.
    pub(crate) raw_rhs: f64,
}

impl Scales {
    /// `level` is the expected size of a diagonal entry of `X`.
    pub(crate) fn new(problem: &Problem, map: &LinearMap, level: f64) -> Self {
        let or_one = |size: f64| if size > 0.0 { size } else { 1.0 };
        let constraints = problem.constraints();
        let norms: Vec<f64> = constraints.iter().map(|row| or_one(row.matrix.norm())).collect();
        let reach = |(row, norm): (&Constraint, &f64)| {
            let reach = row.rhs.abs() / norm;
            let is_idle = row.relation.clip(-row.rhs) == 0.0 && reach > IDLE_ROW * level;
            if is_idle { level } else { reach }
        };
        let rhs = or_one(constraints.iter().zip(&norms).map(reach).fold(0.0, f64::max));
        let divisor = |(row, &norm): (&Constraint, &f64)| {
            if row.rhs.abs() / norm > rhs { row.rhs.abs() / rhs } else { norm }
        };
        let cost_norm = problem.cost().norm();
        Self {
            rows: constraints.iter().zip(&norms).map(divisor).collect(),
            raw_rhs: constraints.iter().map(|row| row.rhs.abs()).fold(0.0, f64::max),
            cost: or_one(largest_cost(problem, map, cost_norm)),
            cost_norm,
            norms,
            rhs,
        }
    }

    /// What a negative eigenvalue of `S` is measured against.
    pub(crate) fn dual(&self) -> f64 {
        if self.cost_norm > 0.0 { (1.0 + self.cost).min(2.0 * self.cost) } else { 1.0 }
    }
}

/// For a large cost held as outer products this may fall short, which only tightens the measures.
fn largest_cost(problem: &Problem, map: &LinearMap, cost_norm: f64) -> f64 {
    let cost = problem.cost();
    if cost.is_sparse() {
        return cost.entries().iter().map(|entry| entry.value().abs()).fold(0.0, f64::max);
    }
    let weights = LinearMap::weights(1.0, &vec![0.0; problem.constraints().len()]);
    let in_block = |block: &crate::algorithm::BlockMap| {
        let part = block.combine(&weights, Threads::ONE);
        if part.is_sparse() {
            vector::max_abs(part.sparse().values())
        } else if block.cone().side() <= LARGEST_FORMED || !cost.denses().is_empty() {
            part.to_dense().norm_max()
        } else {
            vector::max_abs(&part.diagonal())
        }
    };
    let side: usize = problem.blocks().iter().map(|cone| cone.side()).sum();
    map.blocks().iter().map(in_block).fold(cost_norm / side as f64, f64::max)
}
