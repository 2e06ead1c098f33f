//! Free variables that were written as the difference of two nonnegative ones.

use sdp_core::{Entry, Part, Point};
use sdp_linalg::SparseMatrix;

use super::{FREE, NONNEGATIVE, Reduction, Step, variables};
use crate::program::Program;

/// Columns are taken to be parallel if they agree to this, which allows for the rounding of a scaling.
const ROUNDING: f64 = 1e-14;

/// What became of a nonnegative variable.
#[derive(Clone, Copy)]
enum Fate {
    Kept(usize),
    /// It is the positive part of this free variable times this number.
    Half(usize, f64),
    /// Its column repeats a half's.
    Dropped,
}

struct Pairs {
    fates: Vec<Fate>,
    /// The free variables that there were before.
    free: usize,
}

pub(super) fn step(program: &Program<'_>) -> Option<Step> {
    let problem = &*program.problem;
    let (free, count) = (problem.blocks()[FREE].side(), problem.blocks()[NONNEGATIVE].side());
    let columns = SparseMatrix::gather(count, problem.constraints().len() + 1, || {
        problem.matrices().enumerate().flat_map(|(row, matrix)| {
            let own = matrix.entries().iter().take_while(|entry| entry.block() <= NONNEGATIVE);
            own.filter(|e| e.block() == NONNEGATIVE).map(move |e| (e.row(), row, e.value()))
        })
    });
    let lead = |k: usize| columns.row(k).next().map_or(0.0, |(_, value)| value);
    let shape = |k: usize| columns.row(k).map(move |(row, value)| (row, value / lead(k)));
    let rough = |k: usize| shape(k).map(|(row, value)| (row, (value as f32).to_bits()));
    let are_parallel = |&k: &usize, &l: &usize| {
        let agree = |((_, a), (_, b)): ((_, f64), (_, f64))| (a - b).abs() <= ROUNDING * a.abs();
        rough(k).eq(rough(l)) && shape(k).zip(shape(l)).all(agree)
    };
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by(|&k, &l| rough(k).cmp(rough(l)));

    let (mut fates, mut all_free) = (vec![Fate::Kept(0); count], free);
    for group in order.chunk_by(are_parallel) {
        let first = group[0];
        if let Some(&opposite) = group.iter().find(|&&k| lead(k) * lead(first) < 0.0) {
            group.iter().for_each(|&k| fates[k] = Fate::Dropped);
            fates[first] = Fate::Half(all_free, 1.0);
            fates[opposite] = Fate::Half(all_free, lead(first) / lead(opposite));
            all_free += 1;
        }
    }
    if all_free == free {
        return None;
    }
    let mut kept = 0;
    for fate in fates.iter_mut().filter(|fate| matches!(fate, Fate::Kept(_))) {
        *fate = Fate::Kept(kept);
        kept += 1;
    }

    let mut blocks = program.blocks();
    (blocks[FREE].1, blocks[NONNEGATIVE].1) = (all_free, kept);
    let (cost, rows) = program.mapped(|entry| match entry.block() {
        NONNEGATIVE => match fates[entry.row()] {
            Fate::Kept(k) => Some(Entry::new(NONNEGATIVE, k, k, entry.value())),
            Fate::Half(k, ratio) if ratio > 0.0 => Some(Entry::new(FREE, k, k, entry.value())),
            _ => None,
        },
        _ => Some(*entry),
    });
    let mut joined = Program::from_entries(blocks, cost, rows);
    joined.quadratic.clone_from(&program.quadratic);
    Some(Step::new(joined, Pairs { fates, free }))
}

impl Reduction for Pairs {
    fn restore(&self, mut point: Point) -> Point {
        if let Some(parts) = &mut point.blocks {
            let (free, kept) = (variables(&parts[FREE]), variables(&parts[NONNEGATIVE]));
            let value = |fate: &Fate| match *fate {
                Fate::Kept(k) => kept[k],
                Fate::Half(k, ratio) => (ratio * free[k]).max(0.0),
                Fate::Dropped => 0.0,
            };
            let nonnegatives = Part::Diagonal(self.fates.iter().map(value).collect());
            parts[FREE] = Part::Diagonal(free[..self.free].to_vec());
            parts[NONNEGATIVE] = nonnegatives;
        }
        point
    }
}
