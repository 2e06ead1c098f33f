//! What a solve will cost, found without any of its dense algebra.

use sdp_core::Relation;

use crate::program::Program;
use crate::schur::Incidence;
use crate::split::{Home, Split, for_each_link};

/// Matrices of each block's size that are alive at once, those of the final check included.
const MATRICES_PER_BLOCK: f64 = 18.0;
/// An iteration's dense algebra on one block, in products of two matrices of its size.
const PRODUCTS_PER_BLOCK: f64 = 4.0;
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
}

impl Estimate {
    pub(crate) fn new(program: &Program<'_>, split: &Split) -> Self {
        let rows = program.problem.constraints();
        let loads = loads(program, split);
        let (blocks, variables) = loads.split_at(split.sides.len());
        let slacks = rows.iter().filter(|row| row.relation != Relation::Equal).count();
        let (mut numbers, mut multiply_adds) = ((split.variables + slacks) as f64, 0.0);
        for (&side, load) in split.sides.iter().zip(blocks) {
            let (side, constraints) = (side as f64, load.constraints.len() as f64);
            let terms = (2.0 * load.numbers).min(side * constraints);
            numbers += side * side;
            multiply_adds += PRODUCTS_PER_BLOCK * side.powi(3)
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
        let schur = incidence.plan();
        let data = loads.iter().map(|load| load.numbers).sum::<f64>() + 4.0 * rows.len() as f64;
        let bytes = 8.0 * MATRICES_PER_BLOCK * numbers + BYTES_PER_NUMBER * data + schur.bytes;
        Self { bytes: bytes as u64, multiply_adds: multiply_adds + schur.multiply_adds }
    }
}

/// The load of each block, then of each other variable.
fn loads(program: &Program<'_>, split: &Split) -> Vec<Load> {
    let blocks = split.sides.len();
    let mut loads = vec![Load::default(); blocks + split.variables];
    for (index, row) in (0..).zip(program.problem.constraints()) {
        let mut add = |block: usize, i: usize, numbers: usize| {
            let load = match split.homes(block).get(i) {
                Some(&Home::Block(block, _)) => &mut loads[block],
                Some(&Home::Variable(variable)) => &mut loads[blocks + variable],
                _ => return,
            };
            if load.constraints.last() != Some(&index) {
                load.constraints.push(index);
            }
            load.numbers += numbers as f64;
        };
        for_each_link(&row.matrix, |block, i, _| add(block, i, 1));
        for dense in row.matrix.denses() {
            add(dense.block(), 0, dense.matrix().nrows().pow(2) / 2);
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
