//! Which test of definiteness a matrix can afford.

use super::Symmetric;
use crate::{Ordering, SparseCholesky, SparseMatrix};

/// Up to this side, a dense factorisation is faster than ordering a sparse one.
const ALWAYS_DENSE: usize = 128;
/// Above this side, a matrix that is held in a cheaper form is not formed for the sake of a proof.
const LARGEST_FORMED: usize = 2000;
/// Past this many entries, even finding out the cost of a sparse factorisation is too slow.
const MOST_ORDERED: usize = 1_500_000;
/// A factor may hold this many entries, or else a few for each entry of the matrix.
const AFFORDABLE_FILL: f64 = 4e6;
const FILL_PER_ENTRY: f64 = 25.0;
/// A dense matrix product does about this many multiply-adds in the time that it takes to order one
/// entry, to fill one entry of a factor, and to do one multiply-add of a factorisation.
const ORDERING_COST: f64 = 5000.0;
const FILLING_COST: f64 = 100.0;
const FACTORING_COST: f64 = 1.5;

#[derive(Debug)]
pub(super) enum Route {
    Dense,
    Sparse(Box<SparseCholesky>),
    Lanczos,
}

impl Route {
    /// The route for this pattern, or `None` if finding it would take more than `work`.
    pub(super) fn choose(matrix: &dyn Symmetric, work: f64) -> Option<Self> {
        let (side, entries) = (matrix.side(), matrix.product_cost());
        let full = side.saturating_mul(side);
        let Some(sparse) = matrix.as_sparse() else {
            let is_formed = side <= LARGEST_FORMED || entries >= full;
            return Some(if is_formed { Self::Dense } else { Self::Lanczos });
        };
        if side <= ALWAYS_DENSE || entries >= full / 16 {
            return Some(Self::Dense);
        }
        let affordable = AFFORDABLE_FILL.max(FILL_PER_ENTRY * entries as f64);
        if entries > MOST_ORDERED || likely_fill(sparse) > affordable {
            return Some(Self::Lanczos);
        }
        if ORDERING_COST * entries as f64 > work {
            return None;
        }
        let ordering = Ordering::new(sparse).filter(|ordering| ordering.fill() <= affordable);
        let cholesky = ordering.and_then(SparseCholesky::new);
        Some(cholesky.map_or(Self::Lanczos, |cholesky| Self::Sparse(Box::new(cholesky))))
    }

    /// The work of one factorisation, in multiply-adds at the speed of a dense product.
    pub(super) fn work(&self, side: usize) -> f64 {
        let side = side as f64;
        let (fill, multiply_adds) = match self {
            Self::Dense => (side * side, side.powi(3) / 6.0),
            Self::Sparse(cholesky) => {
                (cholesky.ordering().fill(), cholesky.ordering().multiply_adds())
            }
            Self::Lanczos => (0.0, 0.0),
        };
        FILLING_COST * fill + FACTORING_COST * multiply_adds
    }
}

/// A low guess at the fill, which spares an expander the seconds that ordering it would take.
///
/// The widest level of a breadth-first search stands in for a separator, which becomes dense. It
/// can be no larger than the number of edges beyond a tree's.
fn likely_fill(matrix: &SparseMatrix) -> f64 {
    let side = matrix.rows();
    let start = (0..side).max_by_key(|&row| matrix.span(row).len()).unwrap_or(0);
    let (mut seen, mut level, mut widest) = (vec![false; side], vec![start], 0);
    while !level.is_empty() {
        widest = widest.max(level.len());
        let neighbors = level.iter().flat_map(|&row| matrix.row(row)).map(|(column, _)| column);
        level = neighbors.filter(|&column| !std::mem::replace(&mut seen[column], true)).collect();
    }
    let cycles = (matrix.values().len().saturating_sub(3 * side)) / 2;
    (widest.min(cycles) as f64 / 4.0).powi(2) / 2.0
}
