//! A file's text, decoded once for all formats.

#[cfg(feature = "spreadsheets")]
mod archive;
mod bytes;
mod decode;
mod npy;
#[cfg(feature = "spreadsheets")]
mod workbook;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

pub use decode::Encoding;

use crate::{DecimalMark, Error, Format, Result};

const ZIP: &[u8] = b"PK\x03\x04";

/// The whole text of a file: unzipped, in UTF-8, with `\n` for every line end. A sheet of a
/// workbook and a NumPy array become comma-separated text, a line for each row.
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
    pub(crate) comments: Option<bool>,
    pub(crate) ignores_weights: bool,
    /// Whether the text was made from cells, so that its separator is known to be a comma.
    pub(crate) is_from_cells: bool,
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

/// What must be known before there is any text.
#[derive(Clone, Copy, Default)]
struct Decoding<'a> {
    encoding: Option<Encoding>,
    sheet: Option<&'a str>,
}

impl Decoding<'_> {
    /// The text of a workbook or an array, with a notice. `None` for any other file.
    fn cells(self, bytes: &[u8]) -> Result<Option<(String, String)>, String> {
        if bytes.starts_with(ZIP) {
            #[cfg(feature = "spreadsheets")]
            return workbook::to_text(bytes, self.sheet).map(Some);
            #[cfg(not(feature = "spreadsheets"))]
            return Err(
                "the file is a zip archive or a workbook; unpack it, or save it as CSV".into()
            );
        }
        if self.sheet.is_some() {
            return Err("`--sheet` needs a workbook, and this file is not one".into());
        }
        bytes.starts_with(npy::MAGIC).then(|| npy::to_text(bytes)).transpose()
    }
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
        Self::open_with(path.as_ref(), Decoding { encoding, sheet: None })
    }

    /// Reads one sheet of a workbook, given by its name or by its number from 1. Without this, the
    /// first sheet that holds a table is read.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), and the file is not a workbook or lacks the sheet.
    pub fn open_sheet(path: impl AsRef<Path>, sheet: &str) -> Result<Self> {
        Self::open_with(path.as_ref(), Decoding { encoding: None, sheet: Some(sheet) })
    }

    fn open_with(path: &Path, decoding: Decoding) -> Result<Self> {
        if path == Path::new("-") {
            return Self::load("standard input".into(), io::stdin().lock(), 0, decoding);
        }
        let name = path.display().to_string();
        match File::open(path).and_then(|file| Ok((file.metadata()?.len(), file))) {
            Ok((size, file)) => Self::load(name, file, size, decoding),
            Err(cause) => Err(Error::Read { file: name, cause }),
        }
    }

    /// Reads a stream to its end. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_reader(name: impl Into<String>, reader: impl Read) -> Result<Self> {
        Self::load(name.into(), reader, 0, Decoding::default())
    }

    /// Takes a file's content from memory. Errors call it `name`.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn from_bytes(name: impl Into<String>, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let bytes = bytes.as_ref();
        Self::load(name.into(), bytes, bytes.len() as u64, Decoding::default())
    }

    fn load(name: String, mut reader: impl Read, size: u64, decoding: Decoding) -> Result<Self> {
        let refuse = |cause| Error::content(&name, None, cause);
        let bytes = bytes::read(&name, &mut reader, size, &[ZIP, npy::MAGIC])?;
        let header = bytes.starts_with(npy::MAGIC).then_some(false);
        let cells = decoding.cells(&bytes).map_err(refuse)?;
        let is_from_cells = cells.is_some();
        let (bytes, encoding, mut notices) = match cells {
            Some((text, notice)) => (text.into_bytes(), Some(Encoding::UTF_8), vec![notice]),
            None => (bytes, decoding.encoding, Vec::new()),
        };
        let text = decode::decode(bytes, encoding, &mut notices).map_err(refuse)?;
        let input = Self {
            name,
            text,
            notices,
            format: None,
            header,
            decimal_mark: None,
            comments: None,
            ignores_weights: false,
            is_from_cells,
        };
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

    /// States whether rows of delimited text that start with `#` or `%` are comments.
    #[must_use]
    pub fn with_comments(self, comments: bool) -> Self {
        Self { comments: Some(comments), ..self }
    }

    /// Gives every edge of a graph the weight 1. Only a graph can then be read.
    #[must_use]
    pub fn without_weights(self) -> Self {
        Self { ignores_weights: true, ..self }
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
