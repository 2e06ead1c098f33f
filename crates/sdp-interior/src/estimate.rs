//! What a solve will cost, found in one pass over the data.

use sdp_core::{Problem, Relation};

use crate::split::{Home, Split, for_each_link};

/// Matrices of each block's size that are alive at once, those of the final check included.
const MATRICES_PER_BLOCK: f64 = 18.0;
/// An iteration's dense algebra on one block, in products of two matrices of its size.
const PRODUCTS_PER_BLOCK: f64 = 4.0;
/// Bytes for each number in the constraints: its coefficient, its place and its terms.
const BYTES_PER_NUMBER: f64 = 64.0;
/// A guess at a sparse factor's size over its matrix's.
const FILL: f64 = 4.0;

/// The cost of the interior-point method on one problem. A solve takes 10 to 40 iterations.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The peak memory, beyond the problem's own.
    pub bytes: u64,
    /// The multiply-adds in one iteration, most of which run at the speed of a matrix product.
    pub multiply_adds: f64,
}

/// The constraints that reach one block or one nonnegative variable.
#[derive(Clone, Copy, Default)]
struct Load {
    constraints: f64,
    numbers: f64,
    last: Option<usize>,
}

impl Estimate {
    pub(crate) fn new(problem: &Problem, split: &Split) -> Self {
        let (blocks, rows) = (split.sides.len(), problem.constraints());
        let mut loads = vec![Load::default(); blocks + split.scalars];
        for (index, row) in rows.iter().enumerate() {
            let mut add = |block: usize, i: usize, numbers: usize| {
                let load = match split.homes(block).get(i) {
                    Some(&Home::Block(block, _)) => &mut loads[block],
                    Some(&Home::Scalar(scalar)) => &mut loads[blocks + scalar],
                    _ => return,
                };
                load.constraints += f64::from(load.last.replace(index) != Some(index));
                load.numbers += numbers as f64;
            };
            for_each_link(&row.matrix, |block, i, _| add(block, i, 1));
            for dense in row.matrix.denses() {
                add(dense.block(), 0, dense.matrix().nrows().pow(2) / 2);
            }
        }

        let slacks = rows.iter().filter(|row| row.relation != Relation::Equal).count();
        let (mut numbers, mut multiply_adds) = ((split.scalars + slacks) as f64, 0.0);
        for (&side, load) in split.sides.iter().zip(&loads) {
            let side = side as f64;
            let terms = (2.0 * load.numbers).min(side * load.constraints);
            numbers += side * side;
            multiply_adds += PRODUCTS_PER_BLOCK * side.powi(3)
                + terms * (side * side).min(2.0 * load.numbers)
                + load.constraints * load.numbers;
        }
        let sum = |term: fn(&Load) -> f64| loads.iter().map(term).sum::<f64>();
        let count = rows.len() as f64;
        let pairs = sum(|load| 0.5 * load.constraints.powi(2));
        let (schur_bytes, factor_work) = if crate::schur::may_be_sparse(rows.len(), pairs) {
            let work = FILL * FILL * sum(|load| load.constraints.powi(3) / 6.0);
            (crate::schur::sparse_bytes(pairs, FILL * pairs), work.min(count.powi(3) / 6.0))
        } else {
            (8.0 * count * count, count.powi(3) / 6.0)
        };
        let data_bytes = BYTES_PER_NUMBER * (sum(|load| load.numbers) + 4.0 * count);
        Self {
            bytes: (iterate_bytes(numbers) + data_bytes + schur_bytes) as u64,
            multiply_adds: multiply_adds + pairs + factor_work,
        }
    }
}

/// The memory for all block-diagonal matrices, if each holds this many numbers.
pub(crate) fn iterate_bytes(numbers: f64) -> f64 {
    8.0 * MATRICES_PER_BLOCK * numbers
}
