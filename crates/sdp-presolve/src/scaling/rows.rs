//! A system as the scaling sees it: terms over one range of indices, and slacks as inequalities.

use crate::Row;

/// Rows that are linear in a symmetric `X ⪰ 0`, and a cost that is to be made large.
pub trait System {
    /// The side of `X`.
    fn side(&self) -> usize;

    /// What each row is held to.
    fn rows(&self) -> Vec<Row>;

    /// The Frobenius norm of a row's matrix. It is seldom asked for.
    fn norm(&self, row: usize) -> f64;

    /// Visits the nonzero terms in one triangle of a row's matrix, or for `None` of the cost.
    fn for_terms(&self, row: Option<usize>, visit: impl FnMut(Term));
}

/// One entry of a matrix.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub(super) left: usize,
    pub(super) right: usize,
    pub(super) value: f64,
    /// Whether the matrix joins this index to another.
    is_coupled: bool,
}

impl Term {
    /// `value` at `(left, right)`.
    #[inline]
    pub fn new(left: usize, right: usize, value: f64) -> Self {
        Self { left, right, value, is_coupled: left != right }
    }

    /// A diagonal entry of a longer outer product, whose diagonal fixes the size of all its entries.
    #[inline]
    pub fn of_outer(index: usize, value: f64) -> Self {
        Self { left: index, right: index, value, is_coupled: true }
    }

    #[inline]
    pub(super) fn is_diagonal(self) -> bool {
        self.left == self.right
    }

    /// Whether it is a multiple of `Xⱼⱼ` that stands for no entry off the diagonal.
    #[inline]
    pub(super) fn stands_alone(self) -> bool {
        !self.is_coupled
    }

    /// What it adds to its row if each diagonal entry of `X` has its size.
    #[inline]
    pub(super) fn size(self, sizes: &[f64]) -> f64 {
        self.value.abs() * sizes[self.left].sqrt() * sizes[self.right].sqrt()
    }

    /// Counts it at each of its indices.
    #[inline]
    pub(super) fn count_in(self, uses: &mut [u32]) {
        uses[self.left] = uses[self.left].saturating_add(1);
        uses[self.right] = uses[self.right].saturating_add(u32::from(!self.is_diagonal()));
    }
}

pub(super) struct Rows<'a, S> {
    system: &'a S,
    /// Each row without its slack, and with a right-hand side of zero where that is only rounding.
    pub(super) limits: Vec<Row>,
    /// Whether a row is negated, because its slack made it a lower limit.
    is_negated: Vec<bool>,
    /// How many terms of the rows each index has.
    pub(super) uses: Vec<u32>,
    pub(super) is_slack: Vec<bool>,
}

impl<'a, S: System> Rows<'a, S> {
    pub(super) fn new(system: &'a S) -> Self {
        let mut limits = system.rows();
        let (mut uses, mut is_slack) = (vec![0u32; system.side()], vec![true; system.side()]);
        for row in 0..limits.len() {
            system.for_terms(Some(row), |term| {
                term.count_in(&mut uses);
                if term.is_coupled {
                    (is_slack[term.left], is_slack[term.right]) = (false, false);
                }
            });
        }
        system.for_terms(None, |term| (is_slack[term.left], is_slack[term.right]) = (false, false));
        is_slack.iter_mut().zip(&uses).for_each(|(is_slack, &uses)| *is_slack &= uses == 1);

        let largest_rhs = limits.iter().map(|limit| limit.rhs.abs()).fold(0.0, f64::max);
        let (has_slacks, mut is_negated) = (is_slack.contains(&true), vec![false; limits.len()]);
        for (row, limit) in limits.iter_mut().enumerate() {
            let is_small = limit.rhs != 0.0 && is_rounding(limit.rhs, largest_rhs);
            if is_small && is_rounding(limit.rhs, system.norm(row)) {
                limit.rhs = 0.0;
            }
            if has_slacks {
                system.for_terms(Some(row), |term| {
                    if is_slack[term.left] && limit.is_equality {
                        is_negated[row] = term.value < 0.0;
                        *limit = Row::new(term.value.signum() * limit.rhs, false);
                    }
                });
            }
        }
        Self { system, limits, is_negated, uses, is_slack }
    }

    /// Visits the terms that are not slacks.
    pub(super) fn for_terms(&self, row: Option<usize>, mut visit: impl FnMut(Term)) {
        let sign = if row.is_some_and(|row| self.is_negated[row]) { -1.0 } else { 1.0 };
        self.system.for_terms(row, |term| {
            if !self.is_slack[term.left] {
                visit(Term { value: sign * term.value, ..term });
            }
        });
    }

    pub(super) fn for_slacks(&self, row: usize, mut visit: impl FnMut(Term)) {
        self.system.for_terms(Some(row), |term| {
            if self.is_slack[term.left] {
                visit(term);
            }
        });
    }

    /// The largest term of a row that is not a slack.
    pub(super) fn largest_term(&self, row: usize, sizes: &[f64]) -> f64 {
        let mut largest = 0f64;
        self.for_terms(Some(row), |term| largest = largest.max(term.size(sizes)));
        largest
    }
}

/// Whether `value` may be what rounding left of a zero, beside numbers of this `size`.
#[inline]
pub fn is_rounding(value: f64, size: f64) -> bool {
    value.abs() <= 4.0 * f64::EPSILON * size
}
