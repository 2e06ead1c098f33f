//! Coordinates for rows that the unfolding has not seen.

use faer::{Mat, MatRef};
use sdp_linalg::{Threads, dense};

use super::repair::merge_duplicates;
use crate::error::require_finite;
use crate::metric::require_neighbors;
use crate::neighbors::{Neighbor, Neighbors};
use crate::{Error, Result};

/// This share of the local Gram matrix's trace joins its diagonal, since more neighbours than
/// dimensions leave the weights undetermined. It is the usual value in locally linear embedding.
const RIDGE: f64 = 1e-3;

/// Places `new_points` among `points` that were unfolded to `coordinates`, a row each.
///
/// Each new row is written as the best affine combination of its nearest distinct `neighbors`, and
/// gets the same combination of their coordinates, as in Saul and Roweis's locally linear
/// embedding. A row that is among the `points` gets that row's coordinates exactly.
///
/// ```
/// use faer::{Mat, mat};
/// use sdp_apps::{Threads, mvu};
///
/// let line = Mat::from_fn(9, 2, |row, column| [3.0, 4.0][column] * row as f64);
/// let unfolded = mvu::Mvu::new().neighbors(2).dims(1).fit(line.as_ref())?.coordinates;
/// let new = mat![[13.5, 18.0]];
/// let placed = mvu::place(line.as_ref(), unfolded.as_ref(), new.as_ref(), 2, Threads::ONE)?;
/// assert!((placed[(0, 0)].abs() - 2.5).abs() < 0.01);
/// # Ok::<(), sdp_apps::Error>(())
/// ```
///
/// # Errors
///
/// A cell is not finite, the shapes disagree, there are no `points`, or `neighbors` is zero.
pub fn place(
    points: MatRef<'_, f64>,
    coordinates: MatRef<'_, f64>,
    new_points: MatRef<'_, f64>,
    neighbors: usize,
    threads: Threads,
) -> Result<Mat<f64>> {
    require_neighbors(neighbors)?;
    require_shapes(points, coordinates, new_points)?;
    require_finite(points)?;
    require_finite(new_points)?;

    let (distinct, nodes, _) = merge_duplicates(points);
    let mut rows = vec![0; distinct.nrows()];
    nodes.iter().enumerate().rev().for_each(|(row, &node)| rows[node] = row);
    let nearest = Neighbors::among(distinct.as_ref(), new_points, neighbors, threads);
    let mut placed = Mat::zeros(new_points.nrows(), coordinates.ncols());
    for new in 0..new_points.nrows() {
        let around = nearest.of(new);
        let offsets = Mat::from_fn(points.ncols(), around.len(), |column, k| {
            distinct[(around[k].index, column)] - new_points[(new, column)]
        });
        for (Neighbor { index, .. }, weight) in around.iter().zip(weights(offsets.as_ref())) {
            for axis in 0..coordinates.ncols() {
                placed[(new, axis)] += weight * coordinates[(rows[*index], axis)];
            }
        }
    }
    Ok(placed)
}

/// Weights that sum to one and make the combination of the columns, nearest first, shortest.
fn weights(offsets: MatRef<'_, f64>) -> Vec<f64> {
    let count = offsets.ncols();
    let mut gram = dense::gram(offsets, Threads::ONE);
    let is_known = gram[(0, 0)] == 0.0;
    let trace: f64 = (0..count).map(|k| gram[(k, k)]).sum();
    gram /= trace;
    (0..count).for_each(|k| gram[(k, k)] += RIDGE);
    if is_known || dense::cholesky(gram.as_mut(), Threads::ONE).is_err() {
        return vec![1.0];
    }
    let mut weights = Mat::ones(count, 1);
    dense::cholesky_solve(gram.as_ref(), weights.as_mut(), Threads::ONE);
    let total = weights.sum();
    weights.col(0).iter().map(|weight| weight / total).collect()
}

fn require_shapes(
    points: MatRef<'_, f64>,
    coordinates: MatRef<'_, f64>,
    new_points: MatRef<'_, f64>,
) -> Result<()> {
    let (rows, columns) = points.shape();
    let cause = if rows == 0 || coordinates.nrows() != rows {
        format!("there are coordinates for {} rows, and {rows} points", coordinates.nrows())
    } else if new_points.ncols() != columns {
        format!("the new rows have {} columns, and the unfolded ones {columns}", new_points.ncols())
    } else {
        return Ok(());
    };
    Err(Error::InvalidData(cause))
}
