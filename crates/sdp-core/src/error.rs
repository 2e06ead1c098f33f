//! What can keep a solve from starting.

use std::fmt;

use crate::Method;

/// The result of any function here that can refuse its input.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Input that no solve can start from. A solve that starts and fails ends with a status instead.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The cost or a constraint is malformed.
    #[error("{matrix}: {fault}")]
    #[non_exhaustive]
    InvalidMatrix {
        /// Which one.
        matrix: MatrixId,
        /// What is wrong with it.
        fault: MatrixFault,
    },
    /// A block has no rows, or more than 32-bit indices can count.
    #[error("block {block} has side {side}, but a side must be between 1 and {}", i32::MAX)]
    #[non_exhaustive]
    InvalidBlock {
        /// The block, counted from 0.
        block: usize,
        /// Its side.
        side: usize,
    },
    /// A setting is outside its range.
    #[error("{name} must be {expected}, but is {value}")]
    #[non_exhaustive]
    InvalidSetting {
        /// The field or builder method that set it.
        name: &'static str,
        /// Its range, in words.
        expected: &'static str,
        /// The value given.
        value: f64,
    },
    /// A given point, such as a warm start, does not fit the problem.
    #[error("the point does not fit the problem: {0}")]
    InvalidPoint(String),
    /// The problem is outside the method's class.
    #[error("method {method} cannot take this problem: {reason}; method {alternative} can")]
    #[non_exhaustive]
    Unsupported {
        /// The method asked for.
        method: Method,
        /// Why it cannot.
        reason: String,
        /// A method that can.
        alternative: Method,
    },
    /// The method would not fit in memory.
    #[error(
        "method {method} needs about {:.0} MB, but {:.0} MB are available",
        *needed as f64 / 1e6,
        *available as f64 / 1e6
    )]
    #[non_exhaustive]
    OutOfMemory {
        /// The method asked for.
        method: Method,
        /// Its estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        available: u64,
    },
}

impl Error {
    /// The refusal of a setting, which must be as `expected` says but is `value`.
    pub fn invalid_setting(name: &'static str, expected: &'static str, value: f64) -> Self {
        Self::InvalidSetting { name, expected, value }
    }

    /// The refusal of a problem that `method` cannot take, and `alternative` can.
    pub fn unsupported(method: Method, reason: impl Into<String>, alternative: Method) -> Self {
        Self::Unsupported { method, reason: reason.into(), alternative }
    }
}

/// One of a problem's matrices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MatrixId {
    /// The cost.
    Cost,
    /// The constraint with this index, counted from 0.
    Constraint(usize),
}

impl fmt::Display for MatrixId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cost => f.write_str("the cost"),
            Self::Constraint(index) => write!(f, "constraint {index}"),
        }
    }
}

/// What is wrong with a matrix. Indices count from 0.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum MatrixFault {
    #[error("block {block} does not exist")]
    NoSuchBlock { block: usize },
    #[error("index {index} is outside block {block}, whose side is {side}")]
    OutsideBlock { block: usize, index: usize, side: usize },
    #[error("block {block} is a nonnegative vector and takes only diagonal entries")]
    OffDiagonal { block: usize },
    #[error("it has {rows} rows and {columns} columns, but must be square")]
    NotSquare { rows: usize, columns: usize },
    #[error("it holds {value}, but numbers must be finite and at most 1e100 in size")]
    BadNumber { value: f64 },
}
