//! Finds the outer products that a file could only spell out entry by entry.

use sdp_core::{Entry, Matrix};

/// Below this side the entries are as cheap to work with as the vector.
const SMALLEST_SIDE: usize = 8;

/// What four numbers printed to 16 digits can be off by together.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The matrix with these ordered entries, each block of rank one held as an outer product.
pub(super) fn compress(mut entries: Vec<Entry>) -> Matrix {
    if entries.len() < triangle(SMALLEST_SIDE) {
        return Matrix::from_entries(entries);
    }
    entries.retain(|entry| entry.value() != 0.0);
    let blocks = entries.chunk_by(|a, b| a.block() == b.block());
    let (found, outers): (Vec<usize>, Vec<Matrix>) =
        blocks.filter_map(|block| Some((block[0].block(), as_outer(block)?))).unzip();
    if found.is_empty() {
        return Matrix::from_entries(entries);
    }
    entries.retain(|entry| found.binary_search(&entry.block()).is_err());
    outers.into_iter().chain([Matrix::from_entries(entries)]).sum()
}

fn triangle(side: usize) -> usize {
    side.saturating_mul(side + 1) / 2
}

/// The first row of `w·uuᵀ`, with `u` starting at 1, is `w·u`: all other rows must follow from it.
fn as_outer(entries: &[Entry]) -> Option<Matrix> {
    let corner = entries[0];
    let side = entries.partition_point(|entry| entry.row() == corner.row());
    // Other entries may follow, such as a slack in the same block.
    let (entries, others) =
        entries.split_at_checked(triangle(side)).filter(|_| side >= SMALLEST_SIDE)?;
    let weight = corner.value();
    let vector: Vec<(usize, f64)> =
        entries[..side].iter().map(|entry| (entry.column(), entry.value() / weight)).collect();
    let mut rest = entries.iter();
    for (k, &(row, u)) in vector.iter().enumerate() {
        let matches = |(&(column, v), entry): (&(usize, f64), &Entry)| {
            (entry.row(), entry.column()) == (row, column)
                && (weight * u * v - entry.value()).abs() <= ROUNDING * entry.value().abs()
        };
        // Norms take the fourth power of `u`, which must stay finite.
        if u.abs() > 1e30 || !vector[k..].iter().zip(&mut rest).all(matches) {
            return None;
        }
    }
    let outer = Matrix::sparse_outer(weight, vector).in_block(corner.block());
    Some(outer + Matrix::from_entries(others.iter().copied()))
}
