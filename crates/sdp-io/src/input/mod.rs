//! A file's text, decoded once for all formats.

mod bytes;
mod decode;
mod line;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use decode::Encoding;

pub(crate) use line::{Line, entries};

use crate::{DecimalMark, Error, Format, Result, format};

/// The whole text of a file: unzipped, in UTF-8, with `\n` for every line end.
///
/// Readers find the layout from the content. The `with_` methods settle what it leaves open.
#[derive(Clone, Debug)]
pub struct Input {
    name: String,
    text: String,
    notices: Vec<String>,
    pub(crate) format: Option<Format>,
    pub(crate) header: Option<bool>,
    pub(crate) decimal_mark: Option<DecimalMark>,
}

/// What a reader read, and what it has to say about it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Loaded<T> {
    /// The content.
    pub value: T,
    /// Sentences for the user on all that was assumed, skipped or changed, decoding included.
    pub notices: Vec<String>,
}

impl Input {
    /// Reads a file, or standard input for `-`.
    ///
    /// # Errors
    ///
    /// The file is unreadable, empty, not text, or past a [limit](crate::limits).
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_as(path, None)
    }

    /// Like [`open`](Self::open), with the encoding to assume where no byte-order mark gives one.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), and bytes that the encoding does not have.
    pub fn open_as(path: impl AsRef<Path>, encoding: Option<Encoding>) -> Result<Self> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::load("standard input".into(), io::stdin().lock(), 0, encoding);
        }
        let name = path.display().to_string();
        match File::open(path).and_then(|file| Ok((file.metadata()?.len(), file))) {
            Ok((size, file)) => Self::load(name, file, size, encoding),
            Err(cause) => Err(Error::Read { file: name, cause }),
        }
    }

    /// Reads a stream to its end. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_reader(name: impl Into<String>, reader: impl Read) -> Result<Self> {
        Self::load(name.into(), reader, 0, None)
    }

    /// Takes a file's content from memory. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_bytes(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        Self::load(name.into(), bytes, bytes.len() as u64, None)
    }

    fn load(
        name: String,
        mut reader: impl Read,
        size: u64,
        encoding: Option<Encoding>,
    ) -> Result<Self> {
        let bytes = bytes::read(&name, &mut reader, size)?;
        let mut notices = Vec::new();
        let text = decode::decode(bytes, encoding, &mut notices)
            .map_err(|cause| Error::content(&name, None, cause))?;
        let input = Self { name, text, notices, format: None, header: None, decimal_mark: None };
        if let Some(offset) = memchr::memchr(0, input.text.as_bytes()) {
            return Err(input.error_at(offset, "a zero byte: the file is damaged or is not text"));
        }
        if input.text.trim_start().is_empty() {
            return Err(input.error("the file is empty"));
        }
        Ok(input)
    }

    /// States the format of a table, a matrix or a graph.
    #[must_use]
    pub fn with_format(self, format: Format) -> Self {
        Self { format: Some(format), ..self }
    }

    /// States whether the first row of delimited text names the columns.
    #[must_use]
    pub fn with_header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// States the decimal mark of delimited text.
    #[must_use]
    pub fn with_decimal_mark(self, mark: DecimalMark) -> Self {
        Self { decimal_mark: Some(mark), ..self }
    }

    /// The format that was stated, or else the one that the content shows.
    pub fn format(&self) -> Format {
        self.format.unwrap_or_else(|| format::detect(self))
    }

    /// What errors call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line that holds a byte. Readers keep offsets and count lines only for a message.
    pub(crate) fn line_at(&self, offset: usize) -> usize {
        let before = &self.text.as_bytes()[..offset.min(self.text.len() - 1)];
        1 + memchr::memchr_iter(b'\n', before).count()
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        Error::content(&self.name, None, cause)
    }

    pub(crate) fn error_at(&self, offset: usize, cause: impl Into<String>) -> Error {
        Error::content(&self.name, Some(self.line_at(offset)), cause)
    }

    pub(crate) fn loaded<T>(&self, value: T, notices: Vec<String>) -> Loaded<T> {
        Loaded { value, notices: [self.notices.clone(), notices].concat() }
    }
}
