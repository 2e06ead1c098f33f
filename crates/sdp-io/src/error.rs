//! What can keep a file from being read or written.

use std::io;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A fault in a file, or in reaching it. The message is complete without its source.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be opened or read.
    #[error("cannot read {file}: {cause}")]
    #[non_exhaustive]
    Read {
        /// Its name.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The file could not be written.
    #[error("cannot write {file}: {cause}")]
    #[non_exhaustive]
    Write {
        /// Its name.
        file: String,
        /// What the system said.
        cause: io::Error,
    },
    /// The content is malformed, ambiguous, past a [limit](crate::limits), or not what was asked for.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Content {
        /// The file's name.
        file: String,
        /// The line, counted from 1, if the fault has one.
        line: Option<usize>,
        /// The fault, in words.
        cause: String,
    },
    /// A name given for a format or an encoding is not known.
    #[error("`{name}` is not {expected}")]
    #[non_exhaustive]
    UnknownName {
        /// The name given.
        name: String,
        /// What would do.
        expected: &'static str,
    },
}

impl Error {
    /// Whether the reader of an output went away, which a program should take quietly.
    pub fn is_broken_pipe(&self) -> bool {
        matches!(self, Self::Write { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe)
    }

    pub(crate) fn content(file: &str, line: Option<usize>, cause: impl Into<String>) -> Self {
        Self::Content { file: file.to_owned(), line, cause: cause.into() }
    }
}
