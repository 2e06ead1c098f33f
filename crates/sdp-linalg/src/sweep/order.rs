//! An order of the rows in which neighbours in the order share no entry.

use crate::SparseMatrix;

/// The rows by greedy colour, and where each colour starts (with the end as a last entry).
///
/// Rows of one colour can be updated at once, by threads or by one core's pipelines. Within a
/// colour they are sorted by length, which makes the inner loop's end predictable.
pub(super) fn by_colour(matrix: &SparseMatrix) -> (Vec<u32>, Vec<usize>) {
    let side = matrix.rows();
    let mut colours = vec![u32::MAX; side];
    let (mut last_seen, mut sizes) = (Vec::<usize>::new(), Vec::<usize>::new());
    for i in 0..side {
        for &j in &matrix.indices()[matrix.span(i)] {
            if let Some(seen) = last_seen.get_mut(colours[j as usize] as usize) {
                *seen = i;
            }
        }
        let colour = last_seen.iter().position(|&seen| seen != i).unwrap_or(last_seen.len());
        if colour == last_seen.len() {
            last_seen.push(i);
            sizes.push(0);
        }
        colours[i] = colour as u32;
        sizes[colour] += 1;
    }
    let mut keyed: Vec<_> =
        (0..side).map(|i| (colours[i], matrix.span(i).len() as u32, i as u32)).collect();
    keyed.sort_unstable();
    let ends = sizes.iter().scan(0, |end, size| {
        *end += size;
        Some(*end)
    });
    (keyed.into_iter().map(|key| key.2).collect(), std::iter::once(0).chain(ends).collect())
}
