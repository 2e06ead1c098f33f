//! Sherman–Morrison and Woodbury updates of an inverse, single and batched.
//!
//! Each takes a positive definite `X = S⁻¹` to the inverse of `S + Σ wᵢvᵢvᵢᵀ` without forming `S`.
//! Only the lower triangle of `X` is read or written.
//!
//! ```
//! use sdp_linalg::{Threads, faer::Mat, update};
//!
//! let mut inverse = Mat::<f64>::identity(2, 2);
//! update::sherman_morrison(inverse.as_mut(), 3.0, &[1.0, 0.0], Threads::ONE)?;
//! assert!((inverse[(0, 0)] - 0.25).abs() < 1e-15);
//! # Ok::<(), update::NotDefinite>(())
//! ```

use std::fmt;

use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{ColMut, ColRef, Mat, MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};

use crate::{Factor, SparseMatrix, Threads, dense, vector};

/// Columns of `X` that are multiplied at once, few enough to stay in cache for their second use.
const PANEL: usize = 64;
/// Long vectors that are multiplied at once.
const CHUNK: usize = 128;

/// The updated matrix would not be positive definite, so nothing was changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NotDefinite;

impl fmt::Display for NotDefinite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the matrix is not positive definite")
    }
}

impl std::error::Error for NotDefinite {}

/// Adds `weight · vvᵀ` to the matrix whose inverse is given.
///
/// # Errors
///
/// The sum is not positive definite.
pub fn sherman_morrison(
    inverse: MatMut<'_, f64>,
    weight: f64,
    vector: &[f64],
    threads: Threads,
) -> Result<(), NotDefinite> {
    let column = MatRef::from_column_major_slice(vector, vector.len(), 1);
    let image = symmetric_product(inverse.rb(), column, threads);
    let gain = gain(weight, vector::dot(vector, image.col_as_slice(0)))?;
    dense::add_lower_product(inverse, gain, image.as_ref(), image.transpose(), threads);
    Ok(())
}

/// Adds `Σ weights[k] · vₖvₖᵀ`, over the columns of `vectors`, to the matrix whose inverse is given.
///
/// # Errors
///
/// The sum is not positive definite.
pub fn woodbury(
    inverse: MatMut<'_, f64>,
    weights: &[f64],
    vectors: MatRef<'_, f64>,
    threads: Threads,
) -> Result<(), NotDefinite> {
    assert_eq!(weights.len(), vectors.ncols());
    let images = symmetric_product(inverse.rb(), vectors, threads);
    let gram = dense::product(vectors.transpose(), images.as_ref(), threads);
    correct(inverse, weights, images.as_ref(), gram.as_ref(), threads)
}

/// Any number of rank-one updates along `k` chosen vectors, held back and applied together.
///
/// One update of `X` is bound by memory traffic. Here it changes only the `k × k` matrix `VᵀXV`,
/// which is all that the next one depends on, and a single matrix product then settles them all.
///
/// ```
/// use sdp_linalg::{SparseMatrix, Threads, faer::Mat, update::Batch};
///
/// let mut inverse = Mat::<f64>::identity(2, 2);
/// let vectors = SparseMatrix::from_triplets(1, 2, &[(0, 0, 1.0)]);
/// let mut batch = Batch::new(inverse.as_ref(), &vectors, &[0], Threads::ONE);
/// batch.update(0, 1.0)?;
/// batch.update(0, 2.0)?;
/// batch.apply(inverse.as_mut(), Threads::ONE)?;
/// assert!((inverse[(0, 0)] - 0.25).abs() < 1e-15);
/// # Ok::<(), sdp_linalg::update::NotDefinite>(())
/// ```
#[derive(Clone, Debug)]
pub struct Batch {
    /// `XV` and `VᵀXV` before any update.
    images: Mat<f64>,
    first_gram: Mat<f64>,
    /// `VᵀXV` now, padded with zeros to whole vector registers.
    gram: Factor,
    weights: Vec<f64>,
    column: Vec<f64>,
}

impl Batch {
    /// Prepares updates along the `chosen` rows of `vectors`, which are then numbered from 0.
    pub fn new(
        inverse: MatRef<'_, f64>,
        vectors: &SparseMatrix,
        chosen: &[usize],
        threads: Threads,
    ) -> Self {
        let (side, count) = (inverse.nrows(), chosen.len());
        let (long, short): (Vec<usize>, _) = (0..count).partition(|&k| is_long(vectors, chosen[k]));
        let packed = pack(vectors, long.iter().map(|&k| chosen[k]));
        let long_images = symmetric_product(inverse, packed.as_ref(), threads);
        let mut images = Mat::zeros(side, count);
        for (column, &k) in long.iter().enumerate() {
            images.col_mut(k).copy_from(long_images.col(column));
        }
        for &k in &short {
            for (j, value) in vectors.row(chosen[k]) {
                let (above, below) = images.col_mut(k).split_at_row_mut(j);
                add_scaled(above, value, inverse.get(j, ..j).transpose());
                add_scaled(below, value, inverse.get(j.., j));
            }
        }

        let mut gram = Mat::zeros(count, count);
        let long_rows = dense::product(images.transpose(), packed.as_ref(), threads);
        for (column, &k) in long.iter().enumerate() {
            gram.col_mut(k).copy_from(long_rows.col(column));
        }
        for &k in &short {
            for (j, value) in vectors.row(chosen[k]) {
                add_scaled(gram.col_mut(k), value, images.row(j).transpose());
            }
        }
        dense::mirror_lower(gram.as_mut());
        let padded = count.next_multiple_of(8);
        Self {
            gram: Factor::from_fn(count, padded, |i, j| if j < count { gram[(j, i)] } else { 0.0 }),
            first_gram: gram,
            images,
            weights: vec![0.0; count],
            column: vec![0.0; padded],
        }
    }

    /// `vᵢᵀXvⱼ` with every update so far.
    #[inline]
    pub fn product(&self, i: usize, j: usize) -> f64 {
        self.gram.as_slice()[i * self.gram.rank() + j]
    }

    /// Adds `weight · vₖvₖᵀ` to `S`.
    ///
    /// # Errors
    ///
    /// The sum is not positive definite.
    pub fn update(&mut self, k: usize, weight: f64) -> Result<(), NotDefinite> {
        let gain = gain(weight, self.product(k, k))?;
        let Self { gram, weights, column, .. } = self;
        weights[k] += weight;
        column.copy_from_slice(gram.row(k));
        Arch::new().dispatch(RankOne { gram: gram.as_mut_slice(), gain, column });
        Ok(())
    }

    /// Applies the updates to the matrix that the batch was made from.
    ///
    /// # Errors
    ///
    /// Rounding has made the sum indefinite.
    pub fn apply(self, inverse: MatMut<'_, f64>, threads: Threads) -> Result<(), NotDefinite> {
        correct(inverse, &self.weights, self.images.as_ref(), self.first_gram.as_ref(), threads)
    }
}

/// `gram += gain · column · columnᵀ`, for columns of whole vector registers.
struct RankOne<'a> {
    gram: &'a mut [f64],
    gain: f64,
    column: &'a [f64],
}

impl WithSimd for RankOne<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let source = S::as_simd_f64s(self.column).0;
        let targets = S::as_mut_simd_f64s(self.gram).0.chunks_exact_mut(source.len());
        for (target, &along) in targets.zip(self.column) {
            let weight = simd.splat_f64s(self.gain * along);
            for (target, &source) in target.iter_mut().zip(source) {
                *target = simd.mul_add_e_f64s(weight, source, *target);
            }
        }
    }
}

/// `vᵀXv` for each row `v` of `vectors`.
pub fn quadratic_forms(
    matrix: MatRef<'_, f64>,
    vectors: &SparseMatrix,
    out: &mut [f64],
    threads: Threads,
) {
    assert_eq!(out.len(), vectors.rows());
    let mut long = Vec::new();
    for (k, form) in out.iter_mut().enumerate() {
        if is_long(vectors, k) {
            long.push(k);
            continue;
        }
        let line = |(i, u): (usize, f64)| {
            u * vectors.row(k).map(|(j, v)| v * matrix[(i.max(j), i.min(j))]).sum::<f64>()
        };
        *form = vectors.row(k).map(line).sum();
    }
    for chunk in long.chunks(CHUNK) {
        let packed = pack(vectors, chunk.iter().copied());
        let images = symmetric_product(matrix, packed.as_ref(), threads);
        for (column, &k) in chunk.iter().enumerate() {
            out[k] = vector::dot(packed.col_as_slice(column), images.col_as_slice(column));
        }
    }
}

/// Overwrites the Cholesky factor `L` with `(LLᵀ)⁻¹`, in both triangles and with no second matrix.
pub fn invert_factored(mut matrix: MatMut<'_, f64>, threads: Threads) {
    let half = matrix.nrows() / 2;
    if half == 0 {
        (0..matrix.nrows()).for_each(|i| matrix[(i, i)] = matrix[(i, i)].powi(-2));
        return;
    }
    // With W = L₂₁L₁₁⁻¹ kept in the unused corner, X₂₁ = −X₂₂W and X₁₁ = (L₁₁L₁₁ᵀ)⁻¹ − WᵀX₂₁.
    let (mut first, mut corner, mut below, mut last) = matrix.split_at_mut(half, half);
    corner.copy_from(below.rb().transpose());
    dense::solve_lower_transpose(first.rb(), corner.rb_mut(), threads);
    invert_factored(first.rb_mut(), threads);
    invert_factored(last.rb_mut(), threads);
    below.fill(0.0);
    dense::add_product(below.rb_mut(), -1.0, last.rb(), corner.rb().transpose(), threads);
    dense::add_lower_product(first.rb_mut(), -1.0, corner.rb(), below.rb(), threads);
    dense::mirror_lower(first);
    corner.copy_from(below.rb().transpose());
}

/// The weight of `(Xv)(Xv)ᵀ` in the Sherman–Morrison formula, given `form = vᵀXv`.
fn gain(weight: f64, form: f64) -> Result<f64, NotDefinite> {
    let pivot = 1.0 + weight * form;
    if pivot > 0.0 && pivot.is_finite() { Ok(-weight / pivot) } else { Err(NotDefinite) }
}

/// The Woodbury formula, given `XV` and `VᵀXV`.
///
/// With `R = √|weights|` and the signs `J`, positive first, `J + R·gram·R` has a factorisation `LJLᵀ`
/// exactly when the updated matrix is definite. The correction is then `−QJQᵀ` for `Q = XVRL⁻ᵀ`.
fn correct(
    inverse: MatMut<'_, f64>,
    weights: &[f64],
    images: MatRef<'_, f64>,
    gram: MatRef<'_, f64>,
    threads: Threads,
) -> Result<(), NotDefinite> {
    let mut used: Vec<usize> = (0..weights.len()).filter(|&k| weights[k] != 0.0).collect();
    used.sort_by_key(|&k| weights[k] < 0.0);
    let positive = used.partition_point(|&k| weights[k] > 0.0);
    let roots: Vec<f64> = used.iter().map(|&k| weights[k].abs().sqrt()).collect();
    let sign = |k: usize| if k < positive { 1.0 } else { -1.0 };

    let mut factor = Mat::from_fn(used.len(), used.len(), |i, j| {
        f64::from(i == j) + sign(j) * roots[i] * roots[j] * gram[(used[i], used[j])]
    });
    let (mut first, _, mut below, mut last) = factor.split_at_mut(positive, positive);
    dense::cholesky(first.rb_mut(), threads).map_err(|_| NotDefinite)?;
    dense::solve_lower(first.rb(), below.rb_mut().transpose_mut(), threads);
    dense::add_lower_product(last.rb_mut(), 1.0, below.rb(), below.rb().transpose(), threads);
    dense::cholesky(last, threads).map_err(|_| NotDefinite)?;

    let mut left = Mat::zeros(images.nrows(), used.len());
    for (column, &k) in used.iter().enumerate() {
        left.col_mut(column).copy_from(images.col(k));
        vector::scale(left.col_as_slice_mut(column), roots[column]);
    }
    dense::solve_lower(factor.as_ref(), left.as_mut().transpose_mut(), threads);
    let mut right = left.clone();
    (positive..used.len()).for_each(|column| vector::scale(right.col_as_slice_mut(column), -1.0));
    dense::add_lower_product(inverse, -1.0, left.as_ref(), right.transpose(), threads);
    Ok(())
}

fn add_scaled(target: ColMut<'_, f64>, weight: f64, source: ColRef<'_, f64>) {
    faer::zip!(target, source).for_each(|faer::unzip!(target, source)| *target += weight * *source);
}

/// Whether a matrix product beats picking out entries for this row of `vectors`.
fn is_long(vectors: &SparseMatrix, row: usize) -> bool {
    vectors.span(row).len() > (vectors.columns() / 8).max(3)
}

/// Some rows of `vectors` as dense columns.
fn pack(vectors: &SparseMatrix, rows: impl ExactSizeIterator<Item = usize>) -> Mat<f64> {
    let mut packed = Mat::zeros(vectors.columns(), rows.len());
    for (column, row) in rows.enumerate() {
        let column = packed.col_as_slice_mut(column);
        vectors.row(row).for_each(|(i, value)| column[i] += value);
    }
    packed
}

/// `X · right`, from the lower triangle of `X`.
fn symmetric_product(lower: MatRef<'_, f64>, right: MatRef<'_, f64>, threads: Threads) -> Mat<f64> {
    let side = lower.nrows();
    let mut product = Mat::zeros(side, right.ncols());
    for first in (0..side).step_by(PANEL).filter(|_| right.ncols() > 0) {
        let width = PANEL.min(side - first);
        let (tile, below) = lower.get(first.., first..first + width).split_at_row(width);
        let mut tile = tile.to_owned();
        dense::mirror_lower(tile.as_mut());
        let (near, far) = right.get(first.., ..).split_at_row(width);
        let (mut out_near, out_far) = product.get_mut(first.., ..).split_at_row_mut(width);
        dense::add_product(out_near.rb_mut(), 1.0, tile.as_ref(), near, threads);
        dense::add_product(out_near, 1.0, below.transpose(), far, threads);
        dense::add_product(out_far, 1.0, below, near, threads);
    }
    product
}
