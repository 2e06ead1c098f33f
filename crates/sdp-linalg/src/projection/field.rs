//! Complex matrices held as real ones, so that faer is compiled for one scalar type alone.
//!
//! A complex vector lists each real part before its imaginary part. The *narrow* form of a matrix
//! has one such column for each complex column `v`; the *wide* form has two, `v` and `iv`. Then
//! `wide(A)·narrow(B)` is `narrow(AB)` and `wide(A)ᵀ·narrow(B)` is `narrow(AᴴB)`, at exactly the
//! cost of complex products. For a real matrix both forms are the matrix.

use faer::Mat;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Field {
    #[default]
    Real,
    Complex,
}

impl Field {
    /// The real numbers in one scalar.
    pub(super) fn parts(self) -> usize {
        match self {
            Self::Real => 1,
            Self::Complex => 2,
        }
    }

    pub(super) fn widen(self, narrow: Mat<f64>) -> Mat<f64> {
        if self == Self::Real {
            return narrow;
        }
        let mut wide = Mat::zeros(narrow.nrows(), 2 * narrow.ncols());
        for j in 0..narrow.ncols() {
            wide.col_as_slice_mut(2 * j).copy_from_slice(narrow.col_as_slice(j));
            times_i(narrow.col_as_slice(j), wide.col_as_slice_mut(2 * j + 1));
        }
        wide
    }

    pub(super) fn narrow(self, wide: &Mat<f64>) -> Mat<f64> {
        let mut narrow = Mat::zeros(wide.nrows(), wide.ncols() / self.parts());
        for j in 0..narrow.ncols() {
            narrow.col_as_slice_mut(j).copy_from_slice(wide.col_as_slice(self.parts() * j));
        }
        narrow
    }
}

/// `out = i·vector`.
#[inline(always)]
pub(super) fn times_i(vector: &[f64], out: &mut [f64]) {
    for (out, &[real, imaginary]) in out.as_chunks_mut().0.iter_mut().zip(vector.as_chunks().0) {
        *out = [-imaginary, real];
    }
}
