//! A symmetric matrix listed as its lower triangle, column by column, with the entries off the
//! diagonal multiplied by √2.
//!
//! A Hermitian matrix `R + iJ` is listed as the real matrix `[[R, −J], [J, R]]` of twice its side.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use faer::Mat;

use super::field::Field;
use crate::{dense, vector};

/// The relative departure from the Hermitian pattern that is taken for rounding.
const ROUNDING: f64 = 1e-13;

/// Where column `j` would start if it were listed from row 0.
fn column_start(side: usize, j: usize) -> usize {
    j * side - j * (j + 1) / 2
}

/// Entry `(i, j)`, or `(j, i)`.
pub(super) fn entry(side: usize, packed: &[f64], i: usize, j: usize) -> f64 {
    let listed = packed[column_start(side, i.min(j)) + i.max(j)];
    if i == j { listed } else { FRAC_1_SQRT_2 * listed }
}

/// Complex if the matrix has the Hermitian pattern to within `accuracy`.
pub(super) fn field(side: usize, packed: &[f64], accuracy: f64) -> Field {
    if side % 2 == 1 {
        return Field::Real;
    }
    let (half, start) = (side / 2, |j| column_start(side, j));
    let allowed = accuracy.max(ROUNDING * vector::norm(packed)).powi(2);
    let mut departure = 0.0;
    for j in 0..half {
        for i in j..half {
            let real = packed[start(j) + i] - packed[start(half + j) + half + i];
            let imaginary = packed[start(j) + half + i] + packed[start(i) + half + j];
            departure += real * real + imaginary * imaginary;
        }
        if departure > allowed {
            return Field::Real;
        }
    }
    Field::Complex
}

/// Writes `sign` times the matrix, in the wide form.
pub(super) fn unpack(field: Field, packed: &[f64], sign: f64, matrix: &mut Mat<f64>) {
    let (side, weight) = (matrix.nrows(), sign * FRAC_1_SQRT_2);
    let (order, start) = (side / field.parts(), |j| column_start(side, j));
    for j in 0..order {
        let listed = &packed[start(j)..][..side];
        if field == Field::Real {
            let column = &mut matrix.col_as_slice_mut(j)[j..];
            column.iter_mut().zip(&listed[j..]).for_each(|(entry, value)| *entry = weight * value);
            column[0] = sign * listed[j];
            continue;
        }
        let (real, imaginary) = (&listed[j + 1..order], &listed[order + j + 1..]);
        for part in 0..2 {
            let (diagonal, below) = matrix.col_as_slice_mut(2 * j + part)[2 * j..].split_at_mut(2);
            (diagonal[part], diagonal[1 - part]) = (sign * listed[j], 0.0);
            for (pair, (re, im)) in
                below.as_chunks_mut().0.iter_mut().zip(real.iter().zip(imaginary))
            {
                *pair = if part == 0 {
                    [weight * re, weight * im]
                } else {
                    [-weight * im, weight * re]
                };
            }
        }
    }
    dense::mirror_lower(matrix.as_mut());
}

/// Adds the matrix whose wide form has this lower triangle.
pub(super) fn add(field: Field, matrix: &Mat<f64>, packed: &mut [f64]) {
    let side = matrix.nrows();
    let (order, start) = (side / field.parts(), |j| column_start(side, j));
    for j in 0..order {
        if field == Field::Real {
            let (listed, column) = (&mut packed[start(j)..][j..side], &matrix.col_as_slice(j)[j..]);
            listed[0] += column[0];
            listed[1..]
                .iter_mut()
                .zip(&column[1..])
                .for_each(|(sum, entry)| *sum += SQRT_2 * entry);
            continue;
        }
        let column = matrix.col_as_slice(2 * j);
        packed[start(j) + j] += column[2 * j];
        packed[start(order + j) + order + j] += column[2 * j];
        for i in j + 1..order {
            let (real, imaginary) = (SQRT_2 * column[2 * i], SQRT_2 * column[2 * i + 1]);
            packed[start(j) + i] += real;
            packed[start(order + j) + order + i] += real;
            packed[start(j) + order + i] += imaginary;
            packed[start(i) + order + j] -= imaginary;
        }
    }
}

/// Adds `weight·vvᵀ`.
pub(super) fn add_outer(weight: f64, vector: &[f64], packed: &mut [f64]) {
    let side = vector.len();
    for (j, &component) in vector.iter().enumerate() {
        let listed = &mut packed[column_start(side, j)..][j..side];
        listed[0] += weight * component * component;
        let weight = SQRT_2 * weight * component;
        listed[1..]
            .iter_mut()
            .zip(&vector[j + 1..])
            .for_each(|(sum, entry)| *sum += weight * entry);
    }
}
