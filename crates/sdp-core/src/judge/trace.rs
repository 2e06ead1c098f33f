//! Bounds on each block's trace that follow from the constraints.

use crate::{Constraint, Entry, Problem, Relation};

/// For each block of a valid problem, a number that the trace of no feasible point exceeds, if one is evident.
///
/// A constraint `Σ dᵢXᵢᵢ ≤ c` with every `dᵢ > 0` caps the diagonal entries that it names. The bound
/// is the least cap on a whole block, or else the sum of caps that together cover it.
pub fn trace_bounds(problem: &Problem) -> Vec<Option<f64>> {
    Caps::new(problem).bounds
}

/// `(row, weight)` pairs.
type Weights = Vec<(usize, f64)>;
/// A bound on a trace, and the rows that give it.
type Cover = (f64, Weights);

/// The rows that bound each block's trace.
#[derive(Debug)]
pub(super) struct Caps {
    pub(super) bounds: Vec<Option<f64>>,
    /// Multipliers that add at least the identity to the block of `S`, take from no other block, and
    /// raise `cᵀy` by the bound.
    pub(super) lifts: Vec<Weights>,
}

impl Caps {
    pub(super) fn new(problem: &Problem) -> Self {
        let (blocks, rows) = (problem.blocks(), problem.constraints());
        let cap = |row: usize, sign: f64, entry: &Entry| {
            (sign * rows[row].rhs).max(0.0) / entry.value().abs()
        };
        let capping =
            || rows.iter().enumerate().filter_map(|(i, row)| Some((i, capping_sign(row)?)));

        // The tightest cap on each entry covers it, so that an idle one does no harm.
        let mut tightest: Vec<Vec<(f64, usize)>> =
            blocks.iter().map(|cone| vec![(f64::INFINITY, 0); cone.side()]).collect();
        for (row, sign) in capping() {
            for entry in rows[row].matrix.entries() {
                let best = &mut tightest[entry.block()][entry.row()];
                if cap(row, sign, entry) < best.0 {
                    *best = (cap(row, sign, entry), row);
                }
            }
        }

        let mut whole = vec![(f64::INFINITY, Weights::new()); blocks.len()];
        let mut pieces = vec![(0.0, Weights::new()); blocks.len()];
        for (row, sign) in capping() {
            for entries in rows[row].matrix.entries().chunk_by(|a, b| a.block() == b.block()) {
                let block = entries[0].block();
                let by_size = |a: &&Entry, b: &&Entry| a.value().abs().total_cmp(&b.value().abs());
                if let Some(least) = entries.iter().min_by(by_size)
                    && entries.len() == blocks[block].side()
                    && cap(row, sign, least) < whole[block].0
                {
                    whole[block] = (cap(row, sign, least), vec![(row, 1.0 / least.value())]);
                }
                let covered = entries.iter().filter(|entry| tightest[block][entry.row()].1 == row);
                if let Some(least) = covered.min_by(by_size) {
                    pieces[block].0 += cap(row, sign, least);
                    pieces[block].1.push((row, 1.0 / least.value()));
                }
            }
        }

        let choose = |((whole, pieces), tightest): ((Cover, Cover), &Vec<(f64, usize)>)| {
            let (bound, lift) = if whole.0 <= pieces.0 { whole } else { pieces };
            (tightest.iter().all(|cap| cap.0.is_finite()).then_some(bound), lift)
        };
        let (bounds, lifts) = whole.into_iter().zip(pieces).zip(&tightest).map(choose).unzip();
        Self { bounds, lifts }
    }
}

/// The sign that turns the constraint into a cap on diagonal entries, if one does.
pub(super) fn capping_sign(constraint: &Constraint) -> Option<f64> {
    let entries = constraint.matrix.entries();
    let sign = entries.first()?.value().signum();
    let uniform = entries.iter().all(|entry| entry.is_diagonal() && entry.value() * sign > 0.0);
    let wrong_way = if sign > 0.0 { Relation::AtLeast } else { Relation::AtMost };
    (uniform && constraint.matrix.is_sparse() && constraint.relation != wrong_way).then_some(sign)
}
