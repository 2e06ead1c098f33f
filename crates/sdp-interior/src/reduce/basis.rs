//! A change of basis that turns a constraint `vᵀXv = 0`, such as centring, into a zero on the diagonal.
//!
//! With `X = TWTᵀ`, where `T` is the identity but for one row, `vᵀXv` is that row's entry of `W`.

use sdp_core::{Entry, Part, Point};
use sdp_linalg::vector;

use super::{Reduction, Step};
use crate::program::Program;
use crate::space::Vector;

/// The new entries may be this many times those of the constraint itself.
const MOST_FILL: usize = 24;
/// The row of `T` divides by a component of `v` that is at least this share of the largest.
const PIVOT_SHARE: f64 = 0.1;

struct Basis {
    block: usize,
    pivot: usize,
    /// The pivot's row of `T`.
    row: Vec<(usize, f64)>,
}

pub(super) fn step(program: &Program<'_>) -> Option<Step> {
    let problem = &*program.problem;
    let mut zeros = problem.constraints().iter().enumerate().filter(|(_, row)| row.rhs == 0.0);
    let (index, outer) = zeros.find_map(|(index, row)| {
        let (first, entries) = (row.matrix.entries().first()?, row.matrix.entries());
        let is_in_one_block = entries[entries.len() - 1].block() == first.block();
        Some((index, is_in_one_block.then(|| Vector::recognise(entries))??))
    })?;
    let (block, len) = (outer.block, outer.components.len());

    let mut fills = vec![0usize; problem.blocks()[block].side()];
    let others = problem.matrices().enumerate().filter(|&(k, _)| k != index + 1);
    for entry in others.flat_map(|(_, matrix)| matrix.entries()).filter(|e| e.block() == block) {
        let fill = if entry.is_diagonal() { len * len / 2 } else { len };
        for end in [entry.row(), entry.column()] {
            fills[end] = fills[end].saturating_add(fill);
        }
    }
    let largest = outer.components.iter().map(|c| c.1.abs()).fold(0.0, f64::max);
    let stable = outer.components.iter().filter(|c| c.1.abs() >= PIVOT_SHARE * largest);
    let &(pivot, value) = stable.min_by_key(|c| fills[c.0])?;
    if fills[pivot] > MOST_FILL * len * len {
        return None;
    }

    let term = |&(j, v): &(usize, f64)| (j, if j == pivot { 1.0 } else { -v / value });
    let basis = Basis { block, pivot, row: outer.components.iter().map(term).collect() };
    let changed = |(k, row): (usize, &sdp_core::Constraint)| match k == index {
        true => (vec![Entry::new(block, pivot, pivot, outer.weight * value * value)], 0.0),
        false => (basis.changed(row.matrix.entries()), row.rhs),
    };
    let rows = problem.constraints().iter().enumerate().map(changed).collect();
    let cost = basis.changed(problem.cost().entries());
    Some(Step::new(Program::from_entries(program.blocks(), cost, rows), basis))
}

impl Basis {
    /// The terms of `TᵀAT`.
    fn changed(&self, entries: &[Entry]) -> Vec<Entry> {
        let (block, mut terms) = (self.block, Vec::with_capacity(entries.len()));
        for entry in entries {
            let (i, j) = (entry.row(), entry.column());
            if entry.block() != block || (i != self.pivot && j != self.pivot) {
                terms.push(*entry);
            } else if i == j {
                terms.extend(
                    Vector { block, weight: entry.value(), components: self.row.clone() }.entries(),
                );
            } else {
                // An entry off the diagonal stands for two, which may both land on it.
                let other = i + j - self.pivot;
                let weight =
                    |k: usize| if k == other { 2.0 * entry.value() } else { entry.value() };
                terms.extend(
                    self.row.iter().map(|&(k, t)| Entry::new(block, k, other, weight(k) * t)),
                );
            }
        }
        terms
    }
}

impl Reduction for Basis {
    fn restore(&self, mut point: Point) -> Point {
        if let Some(Part::Factor(factor)) =
            point.blocks.as_mut().map(|parts| &mut parts[self.block])
        {
            let mut sum = vec![0.0; factor.rank()];
            self.row.iter().for_each(|&(k, t)| vector::add_scaled(&mut sum, t, factor.row(k)));
            factor.row_mut(self.pivot).copy_from_slice(&sum);
        }
        point
    }
}
