//! The scaled and reduced problem that algorithms work on, and the way back from it.

mod fingerprint;
mod table;

use std::cell::LazyCell;
use std::sync::OnceLock;

use sdp_presolve::Row;
use sdp_presolve::redundancy::{self, Implied, Terms};

use crate::algorithm::LinearMap;
use crate::judge::Scales;
use crate::{Cone, Constraint, Matrix, Point, Problem, RAY_TOLERANCE, Relation};
use fingerprint::Probes;

/// A problem in normal form.
///
/// It is a maximisation with the user's blocks, whose constraints are `=` or `≤` and have Frobenius
/// norm 1, and whose cost and right-hand side each have a largest entry of 1. Only an idle inequality,
/// whose right-hand side is far beyond its terms, has a smaller norm. Constraints that are
/// empty, repeat another or are a sum of equalities are left out, and the rest keep their order. Sums
/// are looked for among up to 1,500 constraints that share all their entries with others.
///
/// "The user's" problem is here the [`Run::problem`](crate::algorithm::Run::problem) of the run that
/// comes with this form.
#[derive(Debug)]
pub struct Presolved {
    problem: Problem,
    /// Made on first use, since some methods lay the data out in their own way.
    map: OnceLock<LinearMap>,
    /// For each constraint, the user's constraint and its norm here.
    origins: Vec<(usize, f64)>,
    /// For each of the user's constraints, the signed norm that it was divided by.
    divisors: Vec<f64>,
    /// The user's constraints that were left out.
    implied: Vec<Implied>,
    sign: f64,
    cost_scale: f64,
    primal_scale: f64,
}

impl Presolved {
    /// The normal form, and multipliers if the constraints seem to contradict each other. In that
    /// case none is left out.
    pub(crate) fn new(user: &Problem, scales: &Scales) -> (Self, Option<Vec<f64>>) {
        let (mut rows, mut divisors) = (Vec::new(), Vec::new());
        for (row, &norm) in user.constraints().iter().zip(&scales.norms) {
            let (relation, divisor) = match row.relation {
                Relation::AtLeast => (Relation::AtMost, -norm),
                relation => (relation, norm),
            };
            let matrix = row.matrix.clone().scaled(1.0 / divisor);
            rows.push(Constraint { matrix, relation, rhs: row.rhs / divisor / scales.rhs });
            divisors.push(divisor);
        }
        let (implied, ray) = match implied_rows(&rows, user.blocks()) {
            Ok(implied) => (implied, None),
            Err(terms) => {
                let mut ray = vec![0.0; rows.len()];
                terms.into_iter().for_each(|(row, weight)| ray[row] = weight / divisors[row]);
                (Vec::new(), Some(ray))
            }
        };

        let mut is_kept = vec![true; rows.len()];
        implied.iter().for_each(|implied| is_kept[implied.row] = false);
        let sign = user.sense().sign();
        let cost = user.cost().clone().scaled(sign / scales.cost);
        let mut problem = Problem::maximize(cost).with_blocks(user.blocks().iter().copied());
        let mut origins = Vec::new();
        for (index, row) in rows.into_iter().enumerate().filter(|&(index, _)| is_kept[index]) {
            let norm = scales.norms[index] / scales.rows[index];
            problem.constrain(row.matrix.scaled(norm), row.relation, row.rhs * norm);
            origins.push((index, norm));
        }
        let (cost_scale, primal_scale) = (scales.cost, scales.rhs);
        let map = OnceLock::new();
        (Self { problem, map, origins, divisors, implied, sign, cost_scale, primal_scale }, ray)
    }

    /// The normal form.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The normal form's matrices, laid out for the kernels.
    pub fn map(&self) -> &LinearMap {
        self.map.get_or_init(|| LinearMap::new(&self.problem))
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

    /// The normal form's `Fᵢ•X − cᵢ` as the user's. An inequality that was left out counts as tight.
    pub fn user_residuals(&self, residuals: &[f64]) -> Vec<f64> {
        let mut all = self.spread(residuals, |residual, norm| residual / norm);
        for Implied { row, terms, .. } in self.implied.iter().rev() {
            all[*row] = terms.iter().map(|&(other, weight)| weight * all[other]).sum();
        }
        all.iter_mut()
            .zip(&self.divisors)
            .for_each(|(r, divisor)| *r *= divisor * self.primal_scale);
        all
    }

    /// A point or ray of the normal form as one of the user's problem.
    pub fn restore(&self, mut point: Point) -> Point {
        point.blocks.iter_mut().flatten().for_each(|part| part.scale(self.primal_scale));
        point.multipliers = point.multipliers.map(|multipliers| {
            let all = self.spread(&multipliers, |y, norm| y * norm).into_iter().zip(&self.divisors);
            all.map(|(y, divisor)| y * self.cost_scale / divisor).collect()
        });
        point
    }

    /// A valid point of the user's problem, such as a warm start, as one of the normal form. The
    /// multiplier of a constraint that was left out passes to those that imply it, so `S` is kept.
    pub fn reduce(&self, point: &Point) -> Point {
        let mut point = point.clone();
        point.blocks.iter_mut().flatten().for_each(|part| part.scale(1.0 / self.primal_scale));
        point.multipliers = point.multipliers.map(|mut all| {
            all.iter_mut()
                .zip(&self.divisors)
                .for_each(|(y, divisor)| *y *= divisor / self.cost_scale);
            for Implied { row, terms, .. } in &self.implied {
                terms.iter().for_each(|&(other, weight)| all[other] += weight * all[*row]);
            }
            self.origins.iter().map(|&(index, norm)| all[index] / norm).collect()
        });
        point
    }

    /// A value for each of the user's rows at norm 1, from those of ours and their norms.
    fn spread(&self, values: &[f64], convert: fn(f64, f64) -> f64) -> Vec<f64> {
        let mut spread = vec![0.0; self.divisors.len()];
        for (&(index, norm), &value) in self.origins.iter().zip(values) {
            spread[index] = convert(value, norm);
        }
        spread
    }
}

/// The implied ones among unit rows that are `=` or `≤`, or else a ray that shows a contradiction.
fn implied_rows(rows: &[Constraint], blocks: &[Cone]) -> Result<Vec<Implied>, Terms> {
    let limit = |row: &Constraint| Row::new(row.rhs, row.relation == Relation::Equal);
    let is_empty = |matrix: &Matrix| matrix.is_sparse() && matrix.entries().is_empty();
    let probes = LazyCell::new(|| Probes::new(blocks));
    redundancy::find(
        &rows.iter().map(limit).collect::<Vec<_>>(),
        |row| is_empty(&rows[row].matrix),
        table::tabulate(rows, blocks).as_ref(),
        |row| probes.fingerprint(&rows[row].matrix),
        RAY_TOLERANCE,
    )
}
