//! The dual of a program: a multiplier for each entry of `X`, and a free variable for each constraint.
//!
//! Eliminating those variables leaves as many constraints as `X` has degrees of freedom.

use faer::Mat;
use sdp_conic::triangle;
use sdp_core::{Entry, Part, Point};
use sdp_linalg::{Factor, Threads, dense};

use super::{FREE, Reduction, Step, variables};
use crate::program::{Domain, Program};

struct Dual {
    blocks: Vec<(Domain, usize)>,
    /// Where the entries of each block start among the multipliers.
    starts: Vec<usize>,
}

/// The dual, if it may come to fewer constraints than `rows_to_beat`.
pub(super) fn step(program: &Program<'_>, rows_to_beat: usize) -> Option<Step> {
    let (problem, blocks) = (&*program.problem, program.blocks());
    let mut starts = vec![0usize];
    for &(domain, size) in &blocks {
        let len = if domain == Domain::Psd { size.checked_mul(size + 1)? / 2 } else { size };
        starts.push(len.checked_add(starts[starts.len() - 1])?);
    }
    let (entries, constraints) = (starts[blocks.len()], problem.constraints());
    if entries >= constraints.len() + rows_to_beat {
        return None;
    }

    let mut rows = Vec::with_capacity(entries);
    for (block, &(domain, size)) in blocks.iter().enumerate() {
        let unit = |(i, j)| (vec![Entry::new(block, i, j, 1.0)], 0.0);
        match domain {
            Domain::Free => rows.resize(rows.len() + size, (Vec::new(), 0.0)),
            Domain::Psd => rows.extend(triangle::entries(size).map(unit)),
            _ => rows.extend((0..size).map(|i| unit((i, i)))),
        }
    }
    let row_of = |entry: &Entry| match blocks[entry.block()] {
        (Domain::Psd, side) => {
            starts[entry.block()] + triangle::index(side, entry.row(), entry.column())
        }
        _ => starts[entry.block()] + entry.row(),
    };
    for entry in problem.cost().entries() {
        rows[row_of(entry)].1 = -entry.coefficient();
    }
    for (k, constraint) in constraints.iter().enumerate() {
        for entry in constraint.matrix.entries() {
            rows[row_of(entry)].0.push(Entry::new(FREE, k, k, entry.coefficient()));
        }
    }
    let cost = constraints.iter().enumerate().map(|(k, row)| Entry::new(FREE, k, k, row.rhs));
    let mut dual_blocks = blocks.clone();
    dual_blocks[FREE].1 = constraints.len();
    let dual = Program::from_entries(dual_blocks, cost.collect(), rows);
    Some(Step { scale: -1.0, ..Step::new(dual, Dual { blocks, starts }) })
}

/// A factor of the PSD matrix that is nearest to the one with this lower triangle.
fn nearest_factor(side: usize, entries: &[f64]) -> Factor {
    let matrix = Mat::from_fn(side, side, |i, j| entries[triangle::index(side, i, j)]);
    let mut lower = matrix.clone();
    if dense::cholesky(lower.as_mut(), Threads::ONE).is_ok() {
        return Factor::from_fn(side, side, |i, j| if j <= i { lower[(i, j)] } else { 0.0 });
    }
    let positive = dense::eigen(matrix.as_ref(), Threads::ONE).map(|eigen| eigen.positive_factor());
    positive.filter(|factor| factor.rank() > 0).unwrap_or_else(|| Factor::zeros(side, 1))
}

impl Reduction for Dual {
    fn restore(&self, mut point: Point) -> Point {
        let negated = |parts: Vec<Part>| variables(&parts[FREE]).iter().map(|u| -u).collect();
        let multipliers = point.blocks.take().map(negated);
        point.blocks = point.multipliers.map(|entries| {
            let part = |(&(domain, size), span): (&(Domain, usize), &[usize])| {
                let own = &entries[span[0]..span[1]];
                match domain {
                    Domain::Psd => Part::Factor(nearest_factor(size, own)),
                    Domain::Nonnegative => Part::Diagonal(own.iter().map(|x| x.max(0.0)).collect()),
                    _ => Part::Diagonal(own.to_vec()),
                }
            };
            self.blocks.iter().zip(self.starts.windows(2)).map(part).collect()
        });
        point.multipliers = multipliers;
        point
    }
}
