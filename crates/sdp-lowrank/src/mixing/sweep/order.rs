//! An order of the rows in which neighbours in the order share no entry.

use sdp_linalg::SparseMatrix;

/// The symmetric `matrix` without its diagonal, in the order that sweeps fastest, and the old index
/// of each new row.
///
/// Rows are grouped by greedy colour, so that a group can be updated at once, by threads or by one
/// core's pipelines. Within a colour they go by length, which makes the inner loop's end predictable.
pub fn reorder(matrix: &SparseMatrix) -> (SparseMatrix, Vec<u32>) {
    let order = by_colour(matrix);
    let mut place = vec![0; order.len()];
    order.iter().enumerate().for_each(|(k, &i)| place[i as usize] = k as u32);
    let entries = matrix.values().len();
    let (mut offsets, mut indices, mut values) =
        (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
    for &i in &order {
        for (j, value) in
            matrix.row(i as usize).filter(|&(j, value)| j != i as usize && value != 0.0)
        {
            indices.push(place[j]);
            values.push(value);
        }
        offsets.push(indices.len());
    }
    (SparseMatrix::from_rows(order.len(), offsets, indices, values), order)
}

fn by_colour(matrix: &SparseMatrix) -> Vec<u32> {
    let side = matrix.rows();
    let mut colours = vec![u32::MAX; side];
    let mut last_seen = Vec::<usize>::new();
    for i in 0..side {
        for &j in &matrix.indices()[matrix.span(i)] {
            if let Some(seen) = last_seen.get_mut(colours[j as usize] as usize) {
                *seen = i;
            }
        }
        let colour = last_seen.iter().position(|&seen| seen != i).unwrap_or(last_seen.len());
        if colour == last_seen.len() {
            last_seen.push(i);
        }
        colours[i] = colour as u32;
    }
    let mut keyed: Vec<_> =
        (0..side).map(|i| (colours[i], matrix.span(i).len() as u32, i as u32)).collect();
    keyed.sort_unstable();
    keyed.into_iter().map(|key| key.2).collect()
}

/// Where each run of rows that share no entry starts, with the end of the last.
pub(super) fn independent_runs(matrix: &SparseMatrix) -> Vec<usize> {
    let (mut starts, mut start) = (vec![0], 0);
    for i in 0..matrix.rows() {
        assert!(matrix.row(i).all(|(j, _)| j != i), "row {i} has a diagonal entry");
        if matrix.row(i).any(|(j, _)| (start..i).contains(&j)) {
            start = i;
            starts.push(i);
        }
    }
    starts.push(matrix.rows());
    starts
}
