//! Products and triangular solves with one vector, where faer's blocked routines have nothing to block.

use pulp::{Arch, Simd, WithSimd};

use crate::lanes::{self, LANES, ZERO};

/// Columns taken together, so that the vector is read once for them all.
const GROUP: usize = 4;

/// Overwrites `vector` with `L⁻¹·vector`.
pub(crate) fn solve(lower: &[f64], vector: &mut [f64]) {
    Arch::new().dispatch(Job::Solve(lower, vector));
}

/// Overwrites `vector` with `L⁻ᵀ·vector`.
pub(crate) fn solve_transpose(lower: &[f64], vector: &mut [f64]) {
    Arch::new().dispatch(Job::SolveTranspose(lower, vector));
}

/// `out = matrix·vector`.
pub(super) fn multiply(matrix: &[f64], vector: &[f64], out: &mut [f64]) {
    Arch::new().dispatch(Job::Multiply(matrix, vector, out));
}

enum Job<'a> {
    Solve(&'a [f64], &'a mut [f64]),
    SolveTranspose(&'a [f64], &'a mut [f64]),
    Multiply(&'a [f64], &'a [f64], &'a mut [f64]),
}

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self {
            Self::Solve(lower, vector) => forward(simd, lower, vector),
            Self::SolveTranspose(lower, vector) => backward(simd, lower, vector),
            Self::Multiply(matrix, vector, out) => {
                out.fill(0.0);
                for (index, part) in vector.chunks(GROUP).enumerate() {
                    let weights = std::array::from_fn(|k| part.get(k).copied().unwrap_or(0.0));
                    add_group(simd, out, weights, group(matrix, vector.len(), index * GROUP, 0));
                }
            }
        }
    }
}

#[inline(always)]
fn forward<S: Simd>(simd: S, lower: &[f64], vector: &mut [f64]) {
    let side = vector.len();
    for first in (0..side).step_by(GROUP) {
        let (end, mut weights) = ((first + GROUP).min(side), [0.0; GROUP]);
        for j in first..end {
            let value = vector[j] * (1.0 / lower[j * side + j]);
            (vector[j], weights[j - first]) = (value, -value);
            for i in j + 1..end {
                vector[i] -= value * lower[j * side + i];
            }
        }
        add_group(simd, &mut vector[end..], weights, group(lower, side, first, end));
    }
}

#[inline(always)]
fn backward<S: Simd>(simd: S, lower: &[f64], vector: &mut [f64]) {
    let side = vector.len();
    for first in (0..side).step_by(GROUP).rev() {
        let end = (first + GROUP).min(side);
        let known = dot_group(simd, &vector[end..], group(lower, side, first, end));
        for j in (first..end).rev() {
            let near: f64 = (j + 1..end).map(|i| lower[j * side + i] * vector[i]).sum();
            vector[j] = (vector[j] - known[j - first] - near) * (1.0 / lower[j * side + j]);
        }
    }
}

/// Rows `from..` of the columns from `first` on. Past the last column they repeat it.
#[inline(always)]
fn group(matrix: &[f64], side: usize, first: usize, from: usize) -> [&[f64]; GROUP] {
    let column = |k: usize| &matrix[(first + k).min(side - 1) * side..][from..side];
    [column(0), column(1), column(2), column(3)]
}

/// Splits off the odd rows at the top. Every call then cuts the vector at the same places, so a
/// load never has to wait for two earlier stores.
#[inline(always)]
fn cut(column: &[f64], len: usize) -> (&[f64], &[lanes::Lanes]) {
    let (odd, wide) = column[..len].as_rchunks::<LANES>();
    (&odd[..len % LANES], &wide[..len / LANES])
}

#[inline(always)]
fn add_group<S: Simd>(
    simd: S,
    target: &mut [f64],
    weights: [f64; GROUP],
    [a, b, c, d]: [&[f64]; GROUP],
) {
    let len = target.len();
    let columns = [cut(a, len), cut(b, len), cut(c, len), cut(d, len)];
    let (odd, wide) = target.as_rchunks_mut::<LANES>();
    for i in 0..len % LANES {
        let term = |k: usize| weights[k] * columns[k].0[i];
        odd[i] += (term(0) + term(1)) + (term(2) + term(3));
    }
    for i in 0..len / LANES {
        let mut sum = wide[i];
        for k in 0..GROUP {
            lanes::add_scaled(simd, &mut sum, weights[k], &columns[k].1[i]);
        }
        wide[i] = sum;
    }
}

#[inline(always)]
fn dot_group<S: Simd>(simd: S, vector: &[f64], [a, b, c, d]: [&[f64]; GROUP]) -> [f64; GROUP] {
    let len = vector.len();
    let (columns, (odd, wide)) =
        ([cut(a, len), cut(b, len), cut(c, len), cut(d, len)], cut(vector, len));
    let (mut sums, mut totals) = ([ZERO; GROUP], [0.0; GROUP]);
    for i in (0..len / LANES).rev() {
        for k in 0..GROUP {
            lanes::add_product(simd, &mut sums[k], &wide[i], &columns[k].1[i]);
        }
    }
    for k in 0..GROUP {
        totals[k] = lanes::total(simd, &sums[k]);
    }
    for i in 0..len % LANES {
        for k in 0..GROUP {
            totals[k] += odd[i] * columns[k].0[i];
        }
    }
    totals
}
