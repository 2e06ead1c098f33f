//! The cost's entries over unit rows.

use sdp_core::{Entry, Matrix, Outer, Problem};
use sdp_linalg::SparseMatrix;

use super::Shape;
use super::shape::Sphere;
use crate::sweep;

/// The cost without its long outer products, in the maximising sign.
pub(super) struct SparseCost {
    /// The entries off the diagonal.
    pub(super) matrix: SparseMatrix,
    pub(super) diagonal: Vec<f64>,
    /// The user's row for each of ours: frame by frame, or else in the order that sweeps fastest.
    pub(super) rows: Vec<u32>,
}

impl SparseCost {
    pub(super) fn new(problem: &Problem, shape: &Shape, short: &[&Outer]) -> Self {
        let rows: Vec<u32> = if shape.frames.is_empty() {
            (0..).zip(&shape.spheres).filter_map(|(row, sphere)| sphere.and(Some(row))).collect()
        } else {
            shape.frames.concat()
        };
        let (side, place) = (rows.len(), places(shape, &rows));
        let formed = formed_parts(problem.cost(), short);
        let entries = || {
            let all = problem.cost().entries().iter().chain(formed.entries());
            let kept =
                all.filter(|entry| entry.block() == shape.block && place[entry.row()].0 < side);
            kept.map(|entry| {
                let ((i, left), (j, right)) = (place[entry.row()], place[entry.column()]);
                (i, j, problem.sense().sign() * entry.value() * left * right)
            })
        };
        let mut diagonal = vec![0.0; side];
        entries().filter(|(i, j, _)| i == j).for_each(|(i, _, value)| diagonal[i] += value);
        let mirrored = || {
            let off_diagonal = entries().filter(|(i, j, _)| i != j);
            off_diagonal.flat_map(|(i, j, value)| [(i, j, value), (j, i, value)])
        };
        let matrix = SparseMatrix::gather(side, side, mirrored);
        if !shape.frames.is_empty() {
            return Self { matrix, diagonal, rows };
        }
        let (matrix, order) = sweep::reorder(&matrix);
        let (rows, diagonal) =
            order.iter().map(|&i| (rows[i as usize], diagonal[i as usize])).unzip();
        Self { matrix, diagonal, rows }
    }
}

/// For each of the user's rows, its index among `rows`, or `usize::MAX`, and its radius.
pub(super) fn places(shape: &Shape, rows: &[u32]) -> Vec<(usize, f64)> {
    let radius =
        |sphere: &Option<Sphere>| sphere.map_or(0.0, |sphere| sphere.squared_radius.sqrt());
    let mut places: Vec<_> =
        shape.spheres.iter().map(|sphere| (usize::MAX, radius(sphere))).collect();
    rows.iter().enumerate().for_each(|(k, &row)| places[row as usize].0 = k);
    places
}

/// The cost's dense parts and its short outer products, as entries.
fn formed_parts(cost: &Matrix, short: &[&Outer]) -> Matrix {
    let outers = short
        .iter()
        .map(|outer| Matrix::sparse_outer(outer.weight(), outer.vector()).in_block(outer.block()));
    let denses = cost.denses().iter().flat_map(|part| {
        let (matrix, side) = (part.matrix(), part.matrix().nrows());
        (0..side).flat_map(move |i| {
            (i..side).map(move |j| Entry::new(part.block(), i, j, part.weight() * matrix[(j, i)]))
        })
    });
    outers.sum::<Matrix>().expanded() + Matrix::from_entries(denses)
}
