//! A dense Cholesky factorisation that can be abandoned.

use faer::MatMut;
use faer::reborrow::{Reborrow, ReborrowMut};
use sdp_linalg::{Threads, dense};

use super::Stop;

/// Columns factored between two looks at the limits. So many also make the update of the rest a
/// product that is bound by arithmetic, not by memory.
const PANEL: usize = 256;

/// Overwrites the lower triangle with its factor, and says whether that succeeded.
pub(super) fn cholesky(mut matrix: MatMut<'_, f64>, threads: Threads, stop: Stop<'_>) -> bool {
    while matrix.nrows() > 3 * PANEL {
        let (mut corner, _, mut below, mut rest) = matrix.split_at_mut(PANEL, PANEL);
        if stop() || dense::cholesky(corner.rb_mut(), threads).is_err() {
            return false;
        }
        dense::solve_lower(corner.rb(), below.rb_mut().transpose_mut(), threads);
        dense::add_lower_product(rest.rb_mut(), -1.0, below.rb(), below.rb().transpose(), threads);
        matrix = rest;
    }
    dense::cholesky(matrix, threads).is_ok()
}
