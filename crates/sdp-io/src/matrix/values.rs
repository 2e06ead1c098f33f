//! The matrix that every layout fills.

use faer::Mat;

use crate::{Input, Result, limits};

/// A square matrix, as the file has it: symmetry is not checked.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Square {
    /// The cells, with NaN for each that is unknown.
    pub values: Mat<f64>,
    /// The names of the rows, or else of the columns.
    pub names: Option<Vec<String>>,
}

/// What the caller expects on the diagonal, which a triangle or a list may leave out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Diagonal {
    /// Distances.
    Zero,
    /// Affinities or covariances.
    Any,
}

impl Diagonal {
    /// The value of a cell of the diagonal that the file leaves out.
    pub(super) fn unstated(self) -> f64 {
        if self == Self::Zero { 0.0 } else { f64::NAN }
    }
}

/// A matrix for an input's cells, or an error where it passes the limits or the memory.
pub(crate) fn zeros(input: &Input, rows: usize, columns: usize) -> Result<Mat<f64>> {
    limits::check_cells(rows, columns).map_err(|cause| input.error(cause))?;
    let mut matrix = Mat::new();
    matrix.try_reserve(rows, columns).map_err(|_| {
        input.error(format!("{rows} rows of {columns} columns do not fit in memory"))
    })?;
    matrix.resize_with(rows, columns, |_, _| 0.0);
    Ok(matrix)
}
