//! Bounds on each block's trace that follow from the constraints.

use crate::{Constraint, Entry, Problem, Relation};

/// For each block of a valid problem, a number that the trace of no feasible point exceeds, if one is evident.
///
/// A constraint `Σ dᵢXᵢᵢ ≤ c` with every `dᵢ > 0` caps the diagonal entries that it names. The bound
/// is the least cap on a whole block, or else the sum of caps that together cover it.
pub fn trace_bounds(problem: &Problem) -> Vec<Option<f64>> {
    let blocks = problem.blocks();
    let mut covered: Vec<Vec<bool>> = blocks.iter().map(|cone| vec![false; cone.side()]).collect();
    let (mut sums, mut whole) = (vec![0.0; blocks.len()], vec![f64::INFINITY; blocks.len()]);
    for constraint in problem.constraints() {
        let Some(sign) = capping_sign(constraint) else { continue };
        for entries in constraint.matrix.entries().chunk_by(|a, b| a.block() == b.block()) {
            let block = entries[0].block();
            let cap = |entry: &Entry| (sign * constraint.rhs).max(0.0) / entry.value().abs();
            if entries.len() == blocks[block].side() {
                whole[block] = whole[block].min(entries.iter().map(cap).fold(0.0, f64::max));
            }
            let fresh = entries
                .iter()
                .filter(|entry| !std::mem::replace(&mut covered[block][entry.row()], true));
            sums[block] += fresh.map(cap).fold(0.0, f64::max);
        }
    }
    let bound =
        |block: usize| covered[block].iter().all(|&c| c).then(|| whole[block].min(sums[block]));
    (0..blocks.len()).map(bound).collect()
}

/// The sign that turns the constraint into a cap on diagonal entries, if one does.
fn capping_sign(constraint: &Constraint) -> Option<f64> {
    let entries = constraint.matrix.entries();
    let sign = entries.first()?.value().signum();
    let uniform = entries.iter().all(|entry| entry.is_diagonal() && entry.value() * sign > 0.0);
    let wrong_way = if sign > 0.0 { Relation::AtLeast } else { Relation::AtMost };
    (uniform && constraint.matrix.is_sparse() && constraint.relation != wrong_way).then_some(sign)
}
