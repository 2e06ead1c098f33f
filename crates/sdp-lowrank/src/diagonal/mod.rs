//! What the Mixing method and the staircase share: a problem whose constraints fix the diagonal, or
//! diagonal blocks, restated over unit rows.
//!
//! Dividing each row by its radius undoes any `X → DXD`, so these problems need no presolve.

mod cost;
mod hyperplane;
mod model;
mod shape;

use sdp_linalg::{Factor, Threads, vector};

pub(crate) use hyperplane::{Hyperplane, Response};
pub(crate) use model::{Model, Multipliers};
pub(crate) use shape::Shape;

pub(crate) fn unit_rows(factor: &mut Factor, threads: Threads) {
    factor.map_rows(threads, |_, row| _ = vector::normalize(row));
}
