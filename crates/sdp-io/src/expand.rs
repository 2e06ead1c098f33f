//! A matrix of outer products and dense parts, spelt out for a file a row at a time.

use std::io;

use sdp_core::{Dense, Entry, Matrix, Outer};

/// What one term adds to one row of the upper triangle.
enum Piece<'a> {
    Entry(Entry),
    Outer(&'a Outer, f64),
    Dense(&'a Dense),
}

/// Visits the upper triangle in order. Other solvers refuse a repeated entry, so terms that overlap
/// are summed.
pub(crate) fn for_each_entry(
    matrix: &Matrix,
    mut visit: impl FnMut(Entry) -> io::Result<()>,
) -> io::Result<()> {
    if matrix.is_sparse() {
        return matrix.entries().iter().copied().try_for_each(visit);
    }
    let mut pieces: Vec<((usize, usize), Piece)> = Vec::new();
    pieces.extend(matrix.entries().iter().map(|&e| ((e.block(), e.row()), Piece::Entry(e))));
    for outer in matrix.outers() {
        pieces
            .extend(outer.vector().map(|(row, u)| ((outer.block(), row), Piece::Outer(outer, u))));
    }
    for dense in matrix.denses() {
        let rows = 0..dense.matrix().nrows();
        pieces.extend(rows.map(|row| ((dense.block(), row), Piece::Dense(dense))));
    }
    pieces.sort_by_key(|piece| piece.0);

    for pieces in pieces.chunk_by(|a, b| a.0 == b.0) {
        let (block, row) = pieces[0].0;
        let entry = |column, value| Entry::new(block, row, column, value);
        let mut entries = Vec::new();
        for (_, piece) in pieces {
            match *piece {
                Piece::Entry(entry) => entries.push(entry),
                Piece::Outer(outer, u) => {
                    let upper = outer.vector().skip_while(|&(column, _)| column < row);
                    entries.extend(upper.map(|(column, v)| entry(column, outer.weight() * u * v)));
                }
                Piece::Dense(dense) => {
                    let (values, weight) = (dense.matrix().col(row), dense.weight());
                    entries.extend((row..values.nrows()).map(|j| entry(j, weight * values[j])));
                }
            }
        }
        Matrix::from_entries(entries).entries().iter().copied().try_for_each(&mut visit)?;
    }
    Ok(())
}
