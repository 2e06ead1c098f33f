//! A sparse `LDLᵀ` that also gives the entries of the inverse on its own pattern.
//!
//! A Cholesky factor would not do: the matrix has one negative eigenvalue. The entries come from
//! the recurrence of Takahashi, Fagan and Chen, at about twice the cost of factoring.

use std::ops::Range;

use sdp_linalg::{Factor, Ordering, SparseMatrix};

/// A symmetric matrix on a fixed pattern, then its factor, then part of its inverse.
pub(super) struct Ldl {
    /// Each node's place in the order of elimination, and the node at each place.
    places: Vec<u32>,
    nodes: Vec<u32>,
    /// Column by column, the sorted places below the diagonal.
    offsets: Vec<usize>,
    rows: Vec<u32>,
    lower: Vec<f64>,
    pivots: Vec<f64>,
    inverse_lower: Vec<f64>,
    inverse_diagonal: Vec<f64>,
}

impl Ldl {
    /// Lays out the factor of a pattern, for elimination in this order.
    pub(super) fn new(pattern: &SparseMatrix, ordering: &Ordering) -> Self {
        let (side, nodes) = (pattern.rows(), ordering.order().to_vec());
        let mut places = vec![0; side];
        (0..).zip(&nodes).for_each(|(place, &node)| places[node as usize] = place);
        let mut columns = vec![Vec::new(); side];
        for (i, j, _) in pattern.triplets().filter(|entry| entry.0 != entry.1) {
            columns[places[i].min(places[j]) as usize].push(places[i].max(places[j]));
        }
        let (mut offsets, mut rows) = (vec![0], Vec::new());
        for place in 0..side {
            let mut column = std::mem::take(&mut columns[place]);
            column.sort_unstable();
            column.dedup();
            // Elimination joins the rows of a column, which all pass to the first of them.
            if let Some((&parent, rest)) = column.split_first() {
                columns[parent as usize].extend_from_slice(rest);
            }
            rows.append(&mut column);
            offsets.push(rows.len());
        }
        let (lower, pivots) = (vec![0.0; rows.len()], vec![0.0; side]);
        let (inverse_lower, inverse_diagonal) = (lower.clone(), pivots.clone());
        Self { places, nodes, offsets, rows, lower, pivots, inverse_lower, inverse_diagonal }
    }

    /// Where the entry of two different nodes of the pattern is stored.
    pub(super) fn slot(&self, [i, j]: [usize; 2]) -> usize {
        let (a, b) = (self.places[i], self.places[j]);
        let span = self.span(a.min(b) as usize);
        span.start + self.rows[span].partition_point(|&row| row < a.max(b))
    }

    /// Factors the matrix with this diagonal and these `(slot, value)`. Returns the logarithm of
    /// the determinant's size, if exactly one eigenvalue is negative and none is zero.
    pub(super) fn factor(
        &mut self,
        diagonal: &[f64],
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> Option<f64> {
        self.lower.fill(0.0);
        entries.for_each(|(slot, value)| self.lower[slot] = value);
        self.pivots.iter_mut().zip(&self.nodes).for_each(|(p, &node)| *p = diagonal[node as usize]);
        let (mut negative, mut log_determinant) = (0, 0.0);
        for column in 0..self.pivots.len() {
            let (pivot, span) = (self.pivots[column], self.span(column));
            negative += usize::from(pivot < 0.0);
            if negative > 1 || !pivot.is_normal() {
                return None;
            }
            log_determinant += pivot.abs().ln();
            for slot in span.clone() {
                let (row, ratio) = (self.rows[slot] as usize, self.lower[slot] / pivot);
                self.pivots[row] -= ratio * self.lower[slot];
                let (below, target) = (slot + 1..span.end, self.span(row));
                let (earlier, later) = self.lower.split_at_mut(target.start);
                let (source, values) = (&earlier[below.clone()], &mut later[..target.len()]);
                for_each_match(&self.rows[below], &self.rows[target], |from, to| {
                    values[to] -= ratio * source[from];
                });
                self.lower[slot] = ratio;
            }
        }
        (negative == 1).then_some(log_determinant)
    }

    /// Finds the inverse of the matrix last factored, on the factor's pattern.
    pub(super) fn invert(&mut self) {
        for column in (0..self.pivots.len()).rev() {
            let span = self.span(column);
            self.inverse_lower[span.clone()].fill(0.0);
            let mut diagonal = self.pivots[column].recip();
            for slot in span.clone() {
                let (row, ratio) = (self.rows[slot] as usize, self.lower[slot]);
                let (below, known) = (slot + 1..span.end, self.span(row));
                let (earlier, later) = self.inverse_lower.split_at_mut(known.start);
                let (ratios, unknown) = (&self.lower[below.clone()], &mut earlier[below.clone()]);
                let mut sum = self.inverse_diagonal[row] * ratio;
                for_each_match(&self.rows[below], &self.rows[known], |from, to| {
                    sum += later[to] * ratios[from];
                    unknown[from] -= later[to] * ratio;
                });
                earlier[slot] -= sum;
                diagonal -= earlier[slot] * ratio;
            }
            self.inverse_diagonal[column] = diagonal;
        }
    }

    /// An entry of the inverse, for a node with itself or for two nodes of the pattern.
    pub(super) fn inverse(&self, i: usize, j: usize) -> f64 {
        match i == j {
            true => self.inverse_diagonal[self.places[i] as usize],
            false => self.inverse_at(self.slot([i, j])),
        }
    }

    pub(super) fn inverse_at(&self, slot: usize) -> f64 {
        self.inverse_lower[slot]
    }

    /// The inverse of the matrix last factored, times `rhs`.
    pub(super) fn solve(&self, rhs: &Factor) -> Factor {
        let (side, rank) = (rhs.rows(), rhs.rank());
        let permuted = |rows: &Factor, by: &[u32]| {
            Factor::from_fn(side, rank, |i, k| rows.row(by[i] as usize)[k])
        };
        let mut solution = permuted(rhs, &self.nodes);
        let entries = solution.as_mut_slice();
        for column in 0..side {
            let (earlier, later) = entries.split_at_mut((column + 1) * rank);
            for slot in self.span(column) {
                let other = &mut later[(self.rows[slot] as usize - column - 1) * rank..][..rank];
                let own = &earlier[column * rank..];
                other.iter_mut().zip(own).for_each(|(x, own)| *x -= self.lower[slot] * own);
            }
        }
        for column in (0..side).rev() {
            let (earlier, later) = entries.split_at_mut((column + 1) * rank);
            let own = &mut earlier[column * rank..];
            own.iter_mut().for_each(|x| *x /= self.pivots[column]);
            for slot in self.span(column) {
                let other = &later[(self.rows[slot] as usize - column - 1) * rank..][..rank];
                own.iter_mut().zip(other).for_each(|(x, other)| *x -= self.lower[slot] * other);
            }
        }
        permuted(&solution, &self.places)
    }

    fn span(&self, column: usize) -> Range<usize> {
        self.offsets[column]..self.offsets[column + 1]
    }
}

/// Calls `visit` with the place of each row in `subset` and in `rows`, which are both sorted.
#[inline(always)]
fn for_each_match(subset: &[u32], rows: &[u32], mut visit: impl FnMut(usize, usize)) {
    if subset.len() == rows.len() {
        return (0..rows.len()).for_each(|place| visit(place, place));
    }
    let mut to = 0;
    for (from, row) in subset.iter().enumerate() {
        while rows[to] != *row {
            to += 1;
        }
        visit(from, to);
    }
}
