//! The change of variables `X = DX̃D` that brings them all to about one size.

use sdp_presolve::Row;
use sdp_presolve::scaling::{Sizes, System, Term};

use crate::{Constraint, Entry, Matrix, Point, Problem, Relation};

/// The diagonal of `D`, block by block.
#[derive(Debug)]
pub(crate) struct Units {
    diagonal: Vec<Vec<f64>>,
    /// Each slack variable, as its constraint and its entry there.
    pub(crate) slacks: Vec<(usize, Entry)>,
}

impl Units {
    /// The units of a valid problem, unless it can stay as it is, and the expected size of a diagonal
    /// entry of `X̃`.
    pub(crate) fn fit(problem: &Problem) -> (Option<Self>, f64) {
        let mut starts = vec![0];
        for cone in problem.blocks() {
            starts.push(starts[starts.len() - 1] + cone.side());
        }
        let Sizes { units, level, is_slack, .. } = Sizes::new(&Joined { problem, starts: &starts });
        let Some(units) = units else { return (None, level) };
        let rows = problem.constraints().iter().enumerate();
        let entries = rows.flat_map(|(i, row)| row.matrix.entries().iter().map(move |&e| (i, e)));
        let slacks = entries.filter(|(_, e)| is_slack[starts[e.block()] + e.row()]).collect();
        let diagonal = starts.windows(2).map(|ends| units[ends[0]..ends[1]].to_vec()).collect();
        (Some(Self { diagonal, slacks }), level)
    }

    pub(crate) fn of_block(&self, block: usize) -> &[f64] {
        &self.diagonal[block]
    }

    /// The problem in `X̃`. Its rows, multipliers and objective are the user's.
    pub(crate) fn rescale(&self, user: &Problem) -> Problem {
        user.with_matrices(|matrix: &Matrix| matrix.congruent(&self.diagonal))
    }

    /// `X` from `X̃`. A point of the wrong shape is left for validation to refuse.
    pub(crate) fn restore(&self, point: &mut Point) {
        self.multiply(point, |unit| unit);
    }

    /// `X̃` from `X`.
    pub(crate) fn reduce(&self, point: &mut Point) {
        self.multiply(point, f64::recip);
    }

    fn multiply(&self, point: &mut Point, weight: fn(f64) -> f64) {
        for (part, units) in point.blocks.iter_mut().flatten().zip(&self.diagonal) {
            let side = part.cone().side();
            for (index, &unit) in units.iter().enumerate().take(side) {
                part.scale_index(index, weight(unit));
            }
        }
    }
}

/// A problem whose blocks' indices are numbered in turn, and whose `≥` rows are negated.
struct Joined<'a> {
    problem: &'a Problem,
    /// The first index of each block, and then the number of indices.
    starts: &'a [usize],
}

fn sign(row: &Constraint) -> f64 {
    if row.relation == Relation::AtLeast { -1.0 } else { 1.0 }
}

impl System for Joined<'_> {
    fn side(&self) -> usize {
        self.starts[self.starts.len() - 1]
    }

    fn rows(&self) -> Vec<Row> {
        let limit =
            |row: &Constraint| Row::new(sign(row) * row.rhs, row.relation == Relation::Equal);
        self.problem.constraints().iter().map(limit).collect()
    }

    fn norm(&self, row: usize) -> f64 {
        self.problem.constraints()[row].matrix.norm()
    }

    fn for_terms(&self, row: Option<usize>, mut visit: impl FnMut(Term)) {
        let (matrix, sign) = match row.map(|row| &self.problem.constraints()[row]) {
            Some(row) => (&row.matrix, sign(row)),
            None => (self.problem.cost(), self.problem.sense().sign()),
        };
        let mut visit = |block: usize, (i, j): (usize, usize), value: f64, is_long: bool| {
            let (left, right) = (self.starts[block] + i, self.starts[block] + j);
            match sign * value {
                0.0 => {}
                value if is_long => visit(Term::of_outer(left, value)),
                value => visit(Term::new(left, right, value)),
            }
        };
        for entry in matrix.entries() {
            visit(entry.block(), (entry.row(), entry.column()), entry.value(), false);
        }
        for outer in matrix.outers() {
            for (i, u) in outer.vector() {
                visit(outer.block(), (i, i), outer.weight() * u * u, outer.vector().len() > 1);
            }
        }
        for part in matrix.denses() {
            let data = part.matrix();
            for (i, j) in (0..data.ncols()).flat_map(|j| (0..=j).map(move |i| (i, j))) {
                visit(part.block(), (i, j), part.weight() * data[(i, j)], false);
            }
        }
    }
}
