//! A sparse symmetric matrix whose values change, with its Cholesky factor.

use faer::MatMut;
use sdp_core::Settings;
use sdp_linalg::{Ordering, SparseCholesky, SparseMatrix, Threads};

/// A factor may take this many bytes, and at most a third of any memory limit.
const MOST_BYTES: f64 = 4e8;

pub(super) struct Factored {
    /// The lower triangle.
    pub(super) matrix: SparseMatrix,
    cholesky: SparseCholesky,
    threads: Threads,
}

/// A fill-reducing order for the pattern of a lower triangle, unless the factor is too large.
pub(super) fn order(lower: &SparseMatrix, settings: &Settings) -> Option<Ordering> {
    let allowed =
        settings.memory_limit.map_or(MOST_BYTES, |bytes| MOST_BYTES.min(bytes as f64 / 3.0));
    Ordering::new(lower).filter(|ordering| 8.0 * ordering.fill() <= allowed)
}

impl Factored {
    pub(super) fn new(matrix: SparseMatrix, ordering: Ordering, threads: Threads) -> Option<Self> {
        Some(Self { matrix, cholesky: SparseCholesky::new(ordering)?, threads })
    }

    pub(super) fn multiply_adds(&self) -> f64 {
        self.cholesky.ordering().multiply_adds()
    }

    /// Factors the matrix as it now is, and says whether it is positive definite.
    pub(super) fn factor(&mut self) -> bool {
        self.cholesky.factor(self.matrix.values(), self.threads)
    }

    pub(super) fn solve(&self, rhs: &mut [f64]) {
        let len = rhs.len();
        self.cholesky.solve(MatMut::from_column_major_slice_mut(rhs, len, 1));
    }
}
