//! How a symmetric matrix is laid out in the rows of a PSD cone.
//!
//! The lower triangle is listed column by column, which is also the upper one row by row. Entries off
//! the diagonal are multiplied by √2, so that the dot product of two lists is that of their matrices.

use std::f64::consts::SQRT_2;

use faer::{Mat, MatRef};

/// The rows that a matrix of this side takes.
pub fn len(side: usize) -> usize {
    side * (side + 1) / 2
}

/// The row of entry `(i, j)`, or of `(j, i)`.
pub fn index(side: usize, i: usize, j: usize) -> usize {
    let (row, column) = (i.max(j), i.min(j));
    column * side - len(column) + row
}

/// What entry `(i, j)` is multiplied by.
pub fn weight(i: usize, j: usize) -> f64 {
    if i == j { 1.0 } else { SQRT_2 }
}

/// Each entry `(i, j)` with `i ≥ j`, in the order of the rows.
pub fn entries(side: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
    (0..side).flat_map(move |j| (j..side).map(move |i| (i, j)))
}

/// Lists the lower triangle of `matrix`.
pub fn pack(matrix: MatRef<'_, f64>, rows: &mut [f64]) {
    for (row, (i, j)) in rows.iter_mut().zip(entries(matrix.nrows())) {
        *row = weight(i, j) * matrix[(i, j)];
    }
}

/// The symmetric matrix that `rows` list.
pub fn unpack(side: usize, rows: &[f64]) -> Mat<f64> {
    Mat::from_fn(side, side, |i, j| rows[index(side, i, j)] / weight(i, j))
}
