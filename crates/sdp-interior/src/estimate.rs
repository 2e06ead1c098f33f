//! What a solve will cost, found without any of its dense algebra.

use sdp_core::{Entry, Relation};

use crate::program::Program;
use crate::schur::Incidence;
use crate::split::{Home, Split, for_each_link};

/// Matrices of each block's size that are alive at once, those of the final check included.
const MATRICES_PER_BLOCK: f64 = 18.0;
/// An iteration's dense algebra on one block, in products of two matrices of its size.
const PRODUCTS_PER_BLOCK: f64 = 4.0;
/// The passes that an iteration makes over each block, each entry of a block, each number in the
/// constraints and each constraint or variable, in multiply-adds that take as long. They were read
/// from profiles of problems with thousands of small blocks.
const WORK_PER_BLOCK: f64 = 2e4;
const WORK_PER_ENTRY: f64 = 500.0;
const WORK_PER_NUMBER: f64 = 150.0;
const WORK_PER_ROW: f64 = 1500.0;
/// Bytes for each number in the constraints: its coefficient, its place and its terms.
const BYTES_PER_NUMBER: f64 = 64.0;

/// The cost of the interior-point method on one problem. A solve takes 10 to 40 iterations.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The peak memory, beyond the problem's own.
    pub bytes: u64,
    /// The work of one iteration. A multiply-add in a matrix product counts as one, and one in a
    /// sparse loop as the several that would take as long.
    pub multiply_adds: f64,
}

/// The constraints that reach one block or one other variable, and their numbers in it.
#[derive(Clone, Default)]
struct Load {
    constraints: Vec<u32>,
    numbers: f64,
    /// The outer products that they are written as.
    terms: f64,
}

impl Estimate {
    pub(crate) fn new(program: &Program<'_>) -> Self {
        let split = &Split::new(program);
        let rows = program.problem.constraints();
        let loads = loads(program, split);
        let (blocks, variables) = loads.split_at(split.sides.len());
        let slacks = rows.iter().filter(|row| row.relation != Relation::Equal).count();
        let (mut numbers, mut multiply_adds) = ((split.variables + slacks) as f64, 0.0);
        for (&side, load) in split.sides.iter().zip(blocks) {
            let (side, constraints) = (side as f64, load.constraints.len() as f64);
            let terms = load.terms.min(side * constraints);
            numbers += side * side;
            multiply_adds += block_work(side)
                + terms * (side * side).min(2.0 * load.numbers)
                + constraints * (load.numbers + 0.5 * constraints);
        }

        let cones: Vec<Vec<u32>> =
            split.cones.iter().map(|cone| union(&variables[cone.clone()])).collect();
        let columns = variables.iter().map(|load| &load.constraints);
        let incidence = Incidence {
            count: rows.len(),
            blocks: blocks.iter().map(|load| &load.constraints[..]).collect(),
            columns: columns.chain(&cones).chain(&cones).map(Vec::as_slice).collect(),
            quadratic: program.quadratic.as_ref(),
        };
        let (schur_bytes, schur_work) = incidence.cost();
        let data = loads.iter().map(|load| load.numbers).sum::<f64>() + 4.0 * rows.len() as f64;
        let bytes = 8.0 * MATRICES_PER_BLOCK * numbers + BYTES_PER_NUMBER * data + schur_bytes;
        multiply_adds +=
            WORK_PER_NUMBER * data + WORK_PER_ROW * (rows.len() + split.variables) as f64;
        Self { bytes: bytes as u64, multiply_adds: multiply_adds + schur_work }
    }
}

/// An iteration's work on a PSD block of this side, the Schur matrix apart.
pub(crate) fn block_work(side: f64) -> f64 {
    PRODUCTS_PER_BLOCK * side.powi(3) + WORK_PER_ENTRY * side * side + WORK_PER_BLOCK
}

/// Roughly the work on a dense part of a sparse Schur matrix, for so many constraints.
pub(crate) fn front_work(constraints: f64) -> f64 {
    0.3 * constraints.powi(3) + 0.2 * WORK_PER_ENTRY * constraints.powi(2)
}

/// The load of each block, then of each other variable.
fn loads(program: &Program<'_>, split: &Split) -> Vec<Load> {
    let blocks = split.sides.len();
    let mut loads = vec![Load::default(); blocks + split.variables];
    let starts = program.starts();
    let indices = starts[starts.len() - 1];
    let (mut degrees, mut last_covered) = (vec![0u32; indices], vec![u32::MAX; indices]);
    for (index, row) in (0..).zip(program.problem.constraints()) {
        let mut add = |block: usize, i: usize, numbers: usize, terms: usize| {
            let load = match split.homes(block).get(i) {
                Some(&Home::Block(block, _)) => &mut loads[block],
                Some(&Home::Variable(variable)) => &mut loads[blocks + variable],
                _ => return,
            };
            if load.constraints.last() != Some(&index) {
                load.constraints.push(index);
            }
            load.numbers += numbers as f64;
            load.terms += terms as f64;
        };
        for_each_link(&row.matrix, |block, i, _| add(block, i, 1, 0));
        for outer in row.matrix.outers() {
            outer.vector().take(1).for_each(|(i, _)| add(outer.block(), i, 0, 1));
        }
        // As when the terms are made, the busier end of an entry covers it.
        let ends = |e: &Entry| [e.row(), e.column()].map(|i| starts[e.block()] + i);
        let entries = row.matrix.entries();
        entries.iter().flat_map(ends).for_each(|i| degrees[i] += 1);
        for entry in entries {
            let [i, j] = ends(entry);
            let cover = if degrees[i] >= degrees[j] { i } else { j };
            if std::mem::replace(&mut last_covered[cover], index) != index {
                add(entry.block(), entry.row(), 0, 2);
            }
        }
        entries.iter().flat_map(ends).for_each(|i| degrees[i] = 0);
        for dense in row.matrix.denses() {
            let side = dense.matrix().nrows();
            add(dense.block(), 0, side * side / 2, side);
        }
    }
    loads
}

fn union(loads: &[Load]) -> Vec<u32> {
    let mut all: Vec<u32> = loads.iter().flat_map(|load| &load.constraints).copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}
