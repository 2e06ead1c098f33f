//! The leading invariant subspace of a matrix, corrected as the matrix moves.

use faer::{Mat, MatRef};

use super::field::Field;
use super::spectrum::Spectrum;
use crate::{Threads, dense, vector};

/// A product with fewer columns than this is bound by memory, and takes as long as with this many.
const FEWEST_COLUMNS: f64 = 8.0;
/// The work of the calls and allocations in one correction.
const OVERHEAD: f64 = 6e4;

/// Estimates of the leading eigenpairs, beside the other pairs of an earlier matrix.
#[derive(Clone, Debug)]
pub(super) struct Subspace {
    pub(super) field: Field,
    /// Descending.
    pub(super) values: Vec<f64>,
    /// Orthonormal, in the wide form.
    pub(super) vectors: Mat<f64>,
    other_values: Vec<f64>,
    other_vectors: Mat<f64>,
}

impl Subspace {
    /// The first `width` pairs.
    pub(super) fn new(field: Field, spectrum: Spectrum, width: usize) -> Self {
        let Spectrum { mut values, vectors } = spectrum;
        let other_values = values.split_off(width);
        let (leading, others) = vectors.split_at_col(width);
        let [vectors, other_vectors] = [leading, others].map(|part| field.widen(part.to_owned()));
        Self { field, values, vectors, other_values, other_vectors }
    }

    pub(super) fn order(&self) -> usize {
        self.values.len() + self.other_values.len()
    }

    /// How many of the values are above `level`.
    pub(super) fn count_above(&self, level: f64) -> usize {
        self.values.partition_point(|&value| value > level)
    }

    /// The work of one [`correct`](Self::correct).
    pub(super) fn correction_work(&self) -> f64 {
        let (order, width) = (self.order() as f64, self.values.len() as f64);
        let products = order * (3.0 * order + 2.0 * width) * width.max(FEWEST_COLUMNS);
        let small = Spectrum::work(self.field, self.values.len());
        products * self.field.parts().pow(2) as f64 + small + OVERHEAD
    }

    /// One Rayleigh–Ritz step and one Newton-like correction of the vectors.
    ///
    /// It returns the cutoff, and the change in the part of the matrix above it. `None` means that
    /// the subspace no longer holds that part.
    pub(super) fn correct(
        &mut self,
        matrix: MatRef<'_, f64>,
        cutoff: &dyn Fn(&[f64]) -> f64,
        threads: Threads,
    ) -> Option<(f64, f64)> {
        let (field, parts) = (self.field, self.field.parts());
        let images = dense::product(matrix, field.narrow(&self.vectors).as_ref(), threads);
        let restricted = dense::product(self.vectors.transpose(), images.as_ref(), threads);
        let ritz = Spectrum::new(field, restricted.as_ref(), threads)?;
        let level = cutoff(&ritz.values);
        let is_enclosed = *ritz.values.last()? <= level && *self.other_values.first()? < level;
        if !is_enclosed {
            return None;
        }

        let mut vectors = dense::product(self.vectors.as_ref(), ritz.vectors.as_ref(), threads);
        let images = field.widen(images);
        let mut residuals = dense::product(images.as_ref(), ritz.vectors.as_ref(), threads);
        for (j, &value) in ritz.values.iter().enumerate() {
            vector::add_scaled(residuals.col_as_slice_mut(j), -value, vectors.col_as_slice(j));
        }
        let mut angles =
            dense::product(self.other_vectors.transpose(), residuals.as_ref(), threads);
        let poles: Vec<f64> = (0..angles.nrows()).map(|i| self.other_values[i / parts]).collect();
        let mut change = 0.0;
        for (j, &value) in ritz.values.iter().enumerate() {
            // A spare vector may lie very near the others. Its shift keeps clear of them.
            let (shift, angles) = (value.max(level), angles.col_as_slice_mut(j));
            angles.iter_mut().zip(&poles).for_each(|(angle, pole)| *angle /= shift - pole);
            change += 2.0 * (shift - level).powi(2) * vector::dot(angles, angles);
        }
        let others = self.other_vectors.as_ref();
        dense::add_product(vectors.as_mut(), 1.0, others, angles.as_ref(), threads);

        // Gram–Schmidt, largest value first, so that no spare vector disturbs one that counts.
        let mut vectors = field.widen(vectors);
        let mut gram = dense::product(vectors.transpose(), vectors.as_ref(), threads);
        dense::cholesky(gram.as_mut(), threads).ok()?;
        dense::solve_lower(gram.as_ref(), vectors.as_mut().transpose_mut(), threads);
        (self.values, self.vectors) = (ritz.values, vectors);
        Some((level, change.sqrt()))
    }

    /// `F`, in the wide form, with `FFᵀ = Σ (λ − level)·vvᴴ` over the values above `level`.
    pub(super) fn factor_above(&self, level: f64) -> Mat<f64> {
        let parts = self.field.parts();
        let mut factor = self.vectors.subcols(0, parts * self.count_above(level)).to_owned();
        for j in 0..factor.ncols() {
            vector::scale(factor.col_as_slice_mut(j), (self.values[j / parts] - level).sqrt());
        }
        factor
    }

    /// Whether the matrix, less its known part above `level`, has no eigenvalue above
    /// `level + margin`. One Cholesky factorisation tells.
    pub(super) fn is_complete(
        &self,
        matrix: MatRef<'_, f64>,
        level: f64,
        margin: f64,
        threads: Threads,
    ) -> bool {
        let (mut rest, factor) = (matrix.to_owned(), self.factor_above(level));
        for j in 0..rest.ncols() {
            vector::scale(&mut rest.col_as_slice_mut(j)[j..], -1.0);
            rest[(j, j)] += level + margin;
        }
        dense::add_lower_product(rest.as_mut(), 1.0, factor.as_ref(), factor.transpose(), threads);
        dense::cholesky(rest.as_mut(), threads).is_ok()
    }

    /// The work of [`is_complete`](Self::is_complete).
    pub(super) fn check_work(&self) -> f64 {
        let (rows, columns) = (self.vectors.nrows() as f64, self.vectors.ncols() as f64);
        rows * rows * (rows / 5.0 + columns / 2.0 + 40.0)
    }
}
