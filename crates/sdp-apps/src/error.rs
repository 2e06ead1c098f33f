//! Why an application refuses its input.

use faer::MatRef;
use sdp_core::Method;

/// The result of a `fit`.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Input that an application cannot work with. Indices count from 0, and messages from 1.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The solver refused the settings or the problem.
    #[error(transparent)]
    Solver(#[from] sdp_core::Error),
    /// A cell of the data is unusable.
    #[error("row {}, column {}: {value} is not {expected}", row + 1, column + 1)]
    #[non_exhaustive]
    InvalidCell {
        /// The row.
        row: usize,
        /// The column.
        column: usize,
        /// What it holds.
        value: f64,
        /// What it must be, in words.
        expected: &'static str,
    },
    /// The data as a whole is unusable: too few rows, one class, no edges.
    #[error("{0}")]
    InvalidData(String),
    /// A parameter is out of range, or asks what this data cannot give.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    InvalidParameter {
        /// The builder method or argument that set it.
        name: &'static str,
        /// Why, with the numbers involved.
        cause: String,
    },
    /// The method does not suit the application.
    #[error(
        "method {method} does not suit {application}, which takes: {}",
        suitable.iter().map(|method| method.name()).collect::<Vec<_>>().join(", ")
    )]
    #[non_exhaustive]
    UnsuitableMethod {
        /// The application.
        application: &'static str,
        /// The method asked for.
        method: Method,
        /// The methods that do suit it.
        suitable: &'static [Method],
    },
    /// A saved model cannot be read.
    #[error("not a usable model: {0}")]
    InvalidModel(String),
}

/// Refuses a method that is not among the `suitable` ones.
pub(crate) fn require_method(
    application: &'static str,
    method: Method,
    suitable: &'static [Method],
) -> Result<()> {
    if suitable.contains(&method) {
        Ok(())
    } else {
        Err(Error::UnsuitableMethod { application, method, suitable })
    }
}

/// Refuses a cell that is not finite, or so large that the squares of squared distances overflow.
pub(crate) fn require_finite(data: MatRef<'_, f64>) -> Result<()> {
    let mut cells =
        (0..data.nrows()).flat_map(|row| (0..data.ncols()).map(move |column| (row, column)));
    match cells.find(|&cell| !(-1e40..=1e40).contains(&data[cell])) {
        Some((row, column)) => {
            let expected = "a number between -1e40 and 1e40";
            Err(Error::InvalidCell { row, column, value: data[(row, column)], expected })
        }
        None => Ok(()),
    }
}
