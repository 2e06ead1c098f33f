//! Square column-major matrices in slices: plain loops for small sides, where a call to faer would
//! cost more than the arithmetic, and faer for the rest.

use faer::{MatMut, MatRef};
use sdp_linalg::{Threads, dense};

/// Up to this side, factors and inverses come from plain loops.
pub(super) const SMALL_SIDE: usize = 32;
/// Up to this side, so do products.
const TINY_SIDE: usize = 4;
/// The side of the tiles in which a matrix meets its transpose.
const TILE: usize = 16;

pub(crate) fn view(values: &[f64], side: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, side, values.len() / side)
}

pub(crate) fn view_mut(values: &mut [f64], side: usize) -> MatMut<'_, f64> {
    let columns = values.len() / side;
    MatMut::from_column_major_slice_mut(values, side, columns)
}

/// `out += left · right`.
pub(crate) fn add_product(
    out: &mut [f64],
    left: &[f64],
    right: &[f64],
    side: usize,
    threads: Threads,
) {
    match side {
        2 => add_tiny_product::<2>(out, left, right),
        3 => add_tiny_product::<3>(out, left, right),
        TINY_SIDE => add_tiny_product::<TINY_SIDE>(out, left, right),
        _ => dense::add_product(
            view_mut(out, side),
            1.0,
            view(left, side),
            view(right, side),
            threads,
        ),
    }
}

fn add_tiny_product<const SIDE: usize>(out: &mut [f64], left: &[f64], right: &[f64]) {
    let (out, left) = (out.as_chunks_mut::<SIDE>().0, &left.as_chunks::<SIDE>().0[..SIDE]);
    for (out, right) in out.iter_mut().zip(right.as_chunks::<SIDE>().0) {
        for k in 0..SIDE {
            (0..SIDE).for_each(|i| out[i] += left[k][i] * right[k]);
        }
    }
}

/// Overwrites the lower triangle with the Cholesky factor, and says whether there is one.
pub(super) fn cholesky(matrix: &mut [f64], side: usize, threads: Threads) -> bool {
    if side > SMALL_SIDE {
        return dense::cholesky(view_mut(matrix, side), threads).is_ok();
    }
    for j in 0..side {
        let (done, rest) = matrix.split_at_mut(j * side);
        let column = &mut rest[j..side];
        let mut pairs = done.chunks_exact(2 * side);
        for pair in &mut pairs {
            let (first, second) = (&pair[j..side], &pair[side + j..]);
            let (a, b) = (first[0], second[0]);
            column.iter_mut().zip(first).zip(second).for_each(|((c, x), y)| *c -= a * x + b * y);
        }
        if let Some(last) = pairs.remainder().get(j..).filter(|last| !last.is_empty()) {
            column.iter_mut().zip(last).for_each(|(c, x)| *c -= last[0] * x);
        }
        if !(column[0] > 0.0 && column[0].is_finite()) {
            return false;
        }
        let scale = 1.0 / column[0].sqrt();
        column.iter_mut().for_each(|c| *c *= scale);
    }
    true
}

/// `out = (LLᵀ)⁻¹`.
pub(super) fn invert(out: &mut [f64], lower: &[f64], side: usize, threads: Threads) {
    if side > SMALL_SIDE {
        return view_mut(out, side).copy_from(dense::cholesky_inverse(view(lower, side), threads));
    }
    // With Z the inverse, ZL = L⁻ᵀ is upper triangular, which gives each column from the later ones.
    for j in (0..side).rev() {
        let (head, later) = out.split_at_mut((j + 1) * side);
        let (pivot, below) = (1.0 / lower[j * side + j], &lower[j * side + j + 1..(j + 1) * side]);
        let column = &mut head[j * side + j + 1..];
        column.fill(0.0);
        for (source, weight) in later.chunks_exact(side).zip(below) {
            let weight = weight * pivot;
            column.iter_mut().zip(&source[j + 1..]).for_each(|(c, z)| *c -= weight * z);
        }
        later.chunks_exact_mut(side).zip(&*column).for_each(|(target, &z)| target[j] = z);
        let along: f64 = column.iter().zip(below).map(|(z, l)| z * l).sum();
        head[j * side + j] = pivot * (pivot - along);
    }
}

/// Replaces each pair `(M[i, j], M[j, i])` by `map` of it, the diagonal apart.
#[inline(always)]
fn map_pairs(matrix: &mut [f64], side: usize, map: impl Fn(f64, f64) -> (f64, f64)) {
    for first in (0..side).step_by(TILE) {
        for i in first + 1..side {
            let (head, tail) = matrix.split_at_mut(i * side);
            let across = head[first * side + i..].iter_mut().step_by(side);
            for (upper, lower) in tail[first..(first + TILE).min(i)].iter_mut().zip(across) {
                (*upper, *lower) = map(*upper, *lower);
            }
        }
    }
}

pub(super) fn symmetrize(matrix: &mut [f64], side: usize) {
    map_pairs(matrix, side, |a, b| (0.5 * (a + b), 0.5 * (a + b)));
}

pub(super) fn transpose(matrix: &mut [f64], side: usize) {
    map_pairs(matrix, side, |a, b| (b, a));
}
