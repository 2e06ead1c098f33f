//! A problem as the scaling sees it: terms over one range of indices, and slacks as inequalities.

use crate::{Constraint, Entry, Matrix, Problem, Relation};

/// `value` at `(left, right)`, where the blocks' indices are numbered in turn.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub(super) left: usize,
    pub(super) right: usize,
    pub(super) value: f64,
}

impl Term {
    pub(super) fn is_diagonal(self) -> bool {
        self.left == self.right
    }

    /// What it adds to its row if each diagonal entry of `X` has its size.
    pub(super) fn size(self, sizes: &[f64]) -> f64 {
        self.value.abs() * sizes[self.left].sqrt() * sizes[self.right].sqrt()
    }
}

pub(super) struct Rows<'a> {
    pub(super) problem: &'a Problem,
    /// The first index of each block, and then the number of indices.
    pub(super) starts: Vec<usize>,
    /// How many terms of the constraints each index has.
    pub(super) uses: Vec<u32>,
    /// A slack has one term, on the diagonal, and no cost.
    pub(super) is_slack: Vec<bool>,
    /// Each row's relation without its slack.
    pub(super) relations: Vec<Relation>,
    largest_rhs: f64,
}

impl<'a> Rows<'a> {
    pub(super) fn new(problem: &'a Problem) -> Self {
        let mut starts = vec![0];
        for cone in problem.blocks() {
            starts.push(starts[starts.len() - 1] + cone.side());
        }
        let (constraints, order) = (problem.constraints(), starts[starts.len() - 1]);
        let (mut uses, mut is_slack) = (vec![0u32; order], vec![true; order]);
        for row in constraints {
            for_terms(&row.matrix, &starts, |term| {
                uses[term.left] = uses[term.left].saturating_add(1);
                if !term.is_diagonal() {
                    uses[term.right] = uses[term.right].saturating_add(1);
                    (is_slack[term.left], is_slack[term.right]) = (false, false);
                }
            });
            for outer in row.matrix.outers().iter().filter(|outer| outer.vector().len() > 1) {
                outer.vector().for_each(|(i, _)| is_slack[starts[outer.block()] + i] = false);
            }
        }
        for_terms(problem.cost(), &starts, |term| {
            (is_slack[term.left], is_slack[term.right]) = (false, false);
        });
        is_slack.iter_mut().zip(&uses).for_each(|(is_slack, &uses)| *is_slack &= uses == 1);

        let relation = |row: &Constraint| {
            let mut relation = row.relation;
            for_terms(&row.matrix, &starts, |term| {
                if is_slack[term.left] && relation == Relation::Equal {
                    relation = if term.value > 0.0 { Relation::AtMost } else { Relation::AtLeast };
                }
            });
            relation
        };
        let relations = constraints.iter().map(relation).collect();
        let largest_rhs = constraints.iter().map(|row| row.rhs.abs()).fold(0.0, f64::max);
        Self { problem, starts, uses, is_slack, relations, largest_rhs }
    }

    /// Visits the terms that are not slacks.
    pub(super) fn for_terms(&self, matrix: &Matrix, mut visit: impl FnMut(Term)) {
        for_terms(matrix, &self.starts, |term| {
            if !self.is_slack[term.left] {
                visit(term);
            }
        });
    }

    pub(super) fn for_slacks(&self, matrix: &Matrix, mut visit: impl FnMut(Term)) {
        for_terms(matrix, &self.starts, |term| {
            if self.is_slack[term.left] {
                visit(term);
            }
        });
    }

    /// The slacks that are given as entries, each with its constraint.
    pub(super) fn slacks(&self) -> Vec<(usize, Entry)> {
        let mut slacks = Vec::new();
        for (index, row) in self.problem.constraints().iter().enumerate() {
            let is_slack = |entry: &&Entry| self.is_slack[self.starts[entry.block()] + entry.row()];
            slacks
                .extend(row.matrix.entries().iter().filter(is_slack).map(|&entry| (index, entry)));
        }
        slacks
    }

    /// The right-hand side, or zero if it is only rounding.
    pub(super) fn rhs(&self, row: &Constraint) -> f64 {
        let is_noise = row.rhs != 0.0
            && is_rounding(row.rhs, self.largest_rhs)
            && is_rounding(row.rhs, row.matrix.norm());
        if is_noise { 0.0 } else { row.rhs }
    }
}

/// Whether `value` may be what rounding left of a zero, beside numbers of this `size`.
pub(crate) fn is_rounding(value: f64, size: f64) -> bool {
    value.abs() <= 4.0 * f64::EPSILON * size
}

/// An outer product shows its diagonal alone, which fixes the size of all its entries.
fn for_terms(matrix: &Matrix, starts: &[usize], mut visit: impl FnMut(Term)) {
    let mut visit = |block: usize, i: usize, j: usize, value: f64| {
        if value != 0.0 {
            visit(Term { left: starts[block] + i, right: starts[block] + j, value });
        }
    };
    for entry in matrix.entries() {
        visit(entry.block(), entry.row(), entry.column(), entry.value());
    }
    for outer in matrix.outers() {
        outer.vector().for_each(|(i, u)| visit(outer.block(), i, i, outer.weight() * u * u));
    }
    for part in matrix.denses() {
        let data = part.matrix();
        for j in 0..data.ncols() {
            (0..=j).for_each(|i| visit(part.block(), i, j, part.weight() * data[(i, j)]));
        }
    }
}
