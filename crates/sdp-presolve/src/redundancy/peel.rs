//! Rows that own a column, and so are independent of the rest.

use sdp_linalg::SparseMatrix;

/// Takes out of `members`, again and again, each row that alone among them uses some column. No
/// dependence can involve such a row, and in most problems none is left.
pub(super) fn peel(
    table: &SparseMatrix,
    members: &mut Vec<usize>,
    is_open: impl Fn(usize) -> bool,
) {
    // When one row is left in a column, the exclusive or of the rows in it names that row.
    let mut columns = vec![(0u32, 0u32); table.columns()];
    for &row in members.iter() {
        for (column, _) in table.row(row) {
            columns[column] = (columns[column].0 + 1, columns[column].1 ^ row as u32);
        }
    }
    let (mut is_peeled, mut pending) = (vec![false; table.rows()], Vec::new());
    for first in 0..columns.len() {
        pending.push(first);
        while let Some(column) = pending.pop() {
            let (1, row) = columns[column] else { continue };
            if !is_open(column) {
                continue;
            }
            is_peeled[row as usize] = true;
            for (column, _) in table.row(row as usize) {
                columns[column] = (columns[column].0 - 1, columns[column].1 ^ row);
                pending.extend((columns[column].0 == 1).then_some(column));
            }
        }
    }
    members.retain(|&row| !is_peeled[row]);
}
