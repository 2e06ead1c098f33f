//! Units in which every constraint has norm 1, and the cost and right-hand side a largest entry of 1.
//!
//! The search directions do not depend on units, but the starting point and the error norms do.

use std::borrow::Cow;

use sdp_core::{Entry, Matrix, Part, Point, Problem};
use sdp_linalg::{SparseMatrix, vector};

use super::{Reduction, Step};
use crate::program::{Domain, Program};

/// Each of Ruiz's passes halves the exponent of an imbalance, so this many mend 1e±8 to within 2.
const RUIZ_PASSES: usize = 5;

struct Units {
    starts: Vec<usize>,
    /// Entry `(i, j)` of every matrix is multiplied by `indices[i] · indices[j]`.
    indices: Vec<f64>,
    /// What each constraint is multiplied by.
    rows: Vec<f64>,
    /// What the cost and the right-hand side are then divided by.
    cost: f64,
    rhs: f64,
}

pub(super) fn step(program: &Program<'_>) -> Step {
    let units = Units::new(program);
    Step { scale: units.cost * units.rhs, ..Step::new(units.apply(program), units) }
}

impl Units {
    fn new(program: &Program<'_>) -> Self {
        let (problem, starts) = (&*program.problem, program.starts());
        let constraints = problem.constraints();
        let indices = vec![1.0; starts[starts.len() - 1]];
        let rows = vec![1.0; constraints.len()];
        let mut units = Self { starts, indices, rows, cost: 1.0, rhs: 1.0 };
        for _ in 0..RUIZ_PASSES {
            units.balance(program);
        }
        for (row, constraint) in constraints.iter().enumerate() {
            let norm = units.scaled(&constraint.matrix, 1.0).norm();
            units.rows[row] = 1.0 / or_one(norm);
        }

        let costs = problem.cost().entries().iter().map(|entry| units.value(entry).abs());
        units.cost = or_one(costs.fold(0.0, f64::max));
        let rhs = constraints.iter().zip(&units.rows).map(|(row, unit)| (row.rhs * unit).abs());
        let curvature = units.quadratic(program).map_or(0.0, |p| vector::max_abs(p.values()));
        units.rhs = or_one(rhs.fold(curvature, f64::max));
        units
    }

    /// One pass that moves the largest entry of each constraint and of each index towards 1.
    fn balance(&mut self, program: &Program<'_>) {
        let mut largest = vec![0f64; self.indices.len()];
        for (row, constraint) in program.problem.constraints().iter().enumerate() {
            let mut in_row = 0f64;
            for entry in constraint.matrix.entries() {
                let size = (self.rows[row] * self.value(entry)).abs();
                in_row = in_row.max(size);
                for index in self.ends(entry) {
                    largest[index] = largest[index].max(size);
                }
            }
            self.rows[row] /= or_one(in_row).sqrt();
        }
        for (span, &domain) in self.starts.windows(2).zip(&program.domains) {
            if domain == Domain::SecondOrder {
                let cone = &mut largest[span[0]..span[1]];
                cone.fill(vector::max_abs(cone));
            }
        }
        for (unit, size) in self.indices.iter_mut().zip(largest) {
            *unit /= or_one(size).sqrt().sqrt();
        }
    }

    fn ends(&self, entry: &Entry) -> [usize; 2] {
        [entry.row(), entry.column()].map(|index| self.starts[entry.block()] + index)
    }

    fn value(&self, entry: &Entry) -> f64 {
        let [i, j] = self.ends(entry);
        entry.value() * self.indices[i] * self.indices[j]
    }

    fn scaled(&self, matrix: &Matrix, weight: f64) -> Matrix {
        let scaled = |e: &Entry| Entry::new(e.block(), e.row(), e.column(), weight * self.value(e));
        Matrix::from_entries(matrix.entries().iter().map(scaled))
    }

    fn quadratic(&self, program: &Program<'_>) -> Option<SparseMatrix> {
        let given = program.quadratic.as_ref()?;
        let (mut scaled, weight) = (given.clone(), self.cost / self.rhs);
        for (value, (i, j, _)) in scaled.values_mut().iter_mut().zip(given.triplets()) {
            *value *= weight * self.rows[i] * self.rows[j];
        }
        Some(scaled)
    }

    fn apply(&self, program: &Program<'_>) -> Program<'static> {
        let given = &*program.problem;
        let cost = self.scaled(given.cost(), 1.0 / self.cost);
        let mut problem = Problem::maximize(cost).with_blocks(given.blocks().iter().copied());
        for (row, &unit) in given.constraints().iter().zip(&self.rows) {
            let rhs = row.rhs * unit / self.rhs;
            problem.constrain(self.scaled(&row.matrix, unit), row.relation, rhs);
        }
        let (domains, quadratic) = (program.domains.clone(), self.quadratic(program));
        Program { problem: Cow::Owned(problem), domains, quadratic }
    }
}

impl Reduction for Units {
    fn restore(&self, mut point: Point) -> Point {
        for (part, &start) in point.blocks.iter_mut().flatten().zip(&self.starts) {
            let units = &self.indices[start..start + part.cone().side()];
            if let Part::Factor(factor) = part {
                for (i, unit) in units.iter().enumerate() {
                    vector::scale(factor.row_mut(i), unit * self.rhs.sqrt());
                }
            } else if let Part::Diagonal(values) = part {
                for (value, unit) in values.iter_mut().zip(units) {
                    *value *= unit * unit * self.rhs;
                }
            }
        }
        for (multiplier, unit) in point.multipliers.iter_mut().flatten().zip(&self.rows) {
            *multiplier *= unit * self.cost;
        }
        point
    }
}

fn or_one(size: f64) -> f64 {
    if size > 0.0 { size } else { 1.0 }
}
