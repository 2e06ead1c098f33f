//! The scaled and reduced problem that algorithms work on, and the way back from it.

use crate::algorithm::LinearMap;
use crate::judge::Scales;
use crate::{Point, Problem, Relation};

/// A problem in normal form.
///
/// It is a maximisation with the user's blocks, whose constraints are `=` or `≤` and have Frobenius
/// norm 1, and whose cost and right-hand side each have a largest entry of 1. Constraints that say
/// nothing are left out.
#[derive(Debug)]
pub struct Presolved {
    problem: Problem,
    map: LinearMap,
    /// For each constraint, the user's constraint and the signed number that it was divided by.
    origins: Vec<(usize, f64)>,
    user_constraints: usize,
    sign: f64,
    cost_scale: f64,
    primal_scale: f64,
}

impl Presolved {
    /// The normal form, or multipliers that show the user's constraints to contradict each other.
    pub(crate) fn new(user: &Problem, scales: &Scales) -> Result<Self, Vec<f64>> {
        let sign = user.sense().sign();
        let cost = user.cost().clone().scaled(sign / scales.cost);
        let mut problem = Problem::maximize(cost).with_blocks(user.blocks().iter().copied());
        let mut origins = Vec::new();
        for (index, row) in user.constraints().iter().enumerate() {
            if row.matrix.entries().is_empty() && row.matrix.is_sparse() {
                let violation = row.relation.clip(-row.rhs);
                if violation != 0.0 {
                    let mut ray = vec![0.0; user.constraints().len()];
                    ray[index] = violation.signum();
                    return Err(ray);
                }
                continue;
            }
            let (relation, divisor) = match row.relation {
                Relation::AtLeast => (Relation::AtMost, -scales.rows[index]),
                relation => (relation, scales.rows[index]),
            };
            problem.constrain(
                row.matrix.clone().scaled(1.0 / divisor),
                relation,
                row.rhs / divisor / scales.rhs,
            );
            origins.push((index, divisor));
        }
        Ok(Self {
            map: LinearMap::new(&problem),
            problem,
            origins,
            user_constraints: user.constraints().len(),
            sign,
            cost_scale: scales.cost,
            primal_scale: scales.rhs,
        })
    }

    /// The normal form.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The normal form's matrices, laid out for the kernels.
    pub fn map(&self) -> &LinearMap {
        &self.map
    }

    /// The user's `F₀` over ours, and so their `S` over ours.
    pub fn cost_scale(&self) -> f64 {
        self.cost_scale
    }

    /// The user's `X` over ours.
    pub fn primal_scale(&self) -> f64 {
        self.primal_scale
    }

    /// An objective of the normal form in the user's sense and units.
    pub fn user_objective(&self, objective: f64) -> f64 {
        self.sign * objective * self.cost_scale * self.primal_scale
    }

    /// The normal form's `Fᵢ•X − cᵢ` as the user's, with zero for the constraints left out.
    pub fn user_residuals(&self, residuals: &[f64]) -> Vec<f64> {
        self.spread(residuals, |residual, divisor| residual * divisor * self.primal_scale)
    }

    /// A point or ray of the normal form as one of the user's problem.
    pub fn restore(&self, mut point: Point) -> Point {
        point.blocks.iter_mut().flatten().for_each(|part| part.scale(self.primal_scale));
        point.multipliers =
            point.multipliers.map(|y| self.spread(&y, |y, divisor| y * self.cost_scale / divisor));
        point
    }

    /// A valid point of the user's problem, such as a warm start, as one of the normal form.
    pub fn reduce(&self, point: &Point) -> Point {
        let mut point = point.clone();
        point.blocks.iter_mut().flatten().for_each(|part| part.scale(1.0 / self.primal_scale));
        point.multipliers = point.multipliers.map(|y| {
            self.origins
                .iter()
                .map(|&(index, divisor)| y[index] * divisor / self.cost_scale)
                .collect()
        });
        point
    }

    fn spread(&self, values: &[f64], convert: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let mut spread = vec![0.0; self.user_constraints];
        for (&(index, divisor), &value) in self.origins.iter().zip(values) {
            spread[index] = convert(value, divisor);
        }
        spread
    }
}
