//! What can be wrong with the data of a conic program.

use std::fmt;

/// Data that does not make a conic program. Indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum DataError {
    #[error("{datum} is {value}, but numbers must be finite and at most 1e100 in size")]
    BadNumber { datum: Datum, value: f64 },
    #[error("A has {columns} columns, but q has {variables} entries")]
    Columns { columns: usize, variables: usize },
    #[error("A has {rows} rows, but b has {entries} entries")]
    Rows { rows: usize, entries: usize },
    #[error("the cones take {taken} rows, but A has {rows}")]
    ConeRows { taken: usize, rows: usize },
    #[error("cone {cone} is empty, or larger than 32-bit indices can count")]
    ConeSize { cone: usize },
    #[error("variable {variable} is beyond what 32-bit indices can count")]
    Variable { variable: usize },
    #[error("a matrix of an inequality of side {side} is {rows} × {columns}")]
    LmiShape { rows: usize, columns: usize, side: usize },
    #[error("P is {rows} × {columns}, but q has {variables} entries")]
    QuadraticShape { rows: usize, columns: usize, variables: usize },
    #[error("P is not symmetric: P[{row}, {column}] differs from P[{column}, {row}]")]
    NotSymmetric { row: usize, column: usize },
    #[error("P is not positive semidefinite, so the objective is not convex")]
    NotConvex,
}

/// One number of a conic program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Datum {
    /// An entry of `P`.
    Quadratic(usize, usize),
    /// An entry of `q`.
    Linear(usize),
    /// The objective's constant.
    Offset,
    /// An entry of `A`.
    Matrix(usize, usize),
    /// An entry of `b`.
    Rhs(usize),
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Quadratic(row, column) => write!(f, "P[{row}, {column}]"),
            Self::Linear(index) => write!(f, "q[{index}]"),
            Self::Offset => f.write_str("the objective's constant"),
            Self::Matrix(row, column) => write!(f, "A[{row}, {column}]"),
            Self::Rhs(index) => write!(f, "b[{index}]"),
        }
    }
}
