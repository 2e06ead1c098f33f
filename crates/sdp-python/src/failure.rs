//! The libraries' errors as Python exceptions, in Python's names and with indices from 0.

use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};

pub(crate) type Result<T> = std::result::Result<T, Failure>;

/// An exception that any of the libraries' errors converts to.
pub(crate) struct Failure(PyErr);

impl Failure {
    /// A `ValueError`.
    pub(crate) fn value(cause: impl ToString) -> Self {
        Self(PyValueError::new_err(cause.to_string()))
    }
}

/// The one of `choices` that is called `given`.
pub(crate) fn one_of<T: Copy>(
    parameter: &str,
    given: &str,
    choices: &[T],
    name: fn(T) -> &'static str,
) -> Result<T> {
    choices.iter().copied().find(|&choice| name(choice) == given).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&choice| name(choice)).collect();
        Failure::value(format!("{parameter} must be one of {}, not '{given}'", names.join(", ")))
    })
}

/// What Python calls a parameter of the libraries.
fn python_name(name: &str) -> &str {
    match name {
        "clusters" => "n_clusters",
        "neighbors" => "n_neighbors",
        "components" | "dims" => "n_components",
        "nonzeros" => "n_nonzero",
        "lambda" | "rho" => "alpha",
        "slack_weight" => "(1 - regularization) / regularization",
        "tolerance" => "tol",
        "weights" => "sample_weight",
        "centers" => "init",
        "starts" => "n_init",
        same => same,
    }
}

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<sdp_core::Error> for Failure {
    fn from(error: sdp_core::Error) -> Self {
        match error {
            sdp_core::Error::OutOfMemory { .. } => Self(PyMemoryError::new_err(error.to_string())),
            sdp_core::Error::InvalidSetting { name, expected, value, .. } => {
                Self::value(format!("{} must be {expected}, but is {value}", python_name(name)))
            }
            _ => Self::value(error),
        }
    }
}

impl From<sdp_conic::DataError> for Failure {
    fn from(error: sdp_conic::DataError) -> Self {
        Self::value(error)
    }
}

impl From<sdp_apps::Error> for Failure {
    fn from(error: sdp_apps::Error) -> Self {
        match error {
            sdp_apps::Error::Solver(error) => error.into(),
            sdp_apps::Error::InvalidCell { row, column, value, expected, .. } => {
                Self::value(format!("entry [{row}, {column}] is {value:?}, not {expected}"))
            }
            sdp_apps::Error::InvalidParameter { name, cause, .. } => {
                Self::value(format!("{}: {cause}", python_name(name)))
            }
            _ => Self::value(error),
        }
    }
}

impl From<sdp_io::Error> for Failure {
    fn from(error: sdp_io::Error) -> Self {
        match &error {
            // The kind picks the subclass of `OSError`.
            sdp_io::Error::Read { cause, .. } => {
                Self(std::io::Error::new(cause.kind(), error.to_string()).into())
            }
            _ => Self::value(error),
        }
    }
}
