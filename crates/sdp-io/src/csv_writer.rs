//! CSV that is safe to open in a spreadsheet.

use std::fmt::Write as _;
use std::io::{self, Write};

/// Writes CSV a cell at a time. Numbers read back exactly, and text never becomes a formula.
///
/// ```
/// let mut file = Vec::new();
/// let mut csv = sdp_io::CsvWriter::new(&mut file);
/// csv.text("=1+1")?.text("a, b")?.number(-2.0)?.number(1e-9)?.end_row()?;
/// csv.finish()?;
/// assert_eq!(file, b"'=1+1,\"a, b\",-2,1e-9\n");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct CsvWriter<W: Write> {
    writer: csv::Writer<W>,
    cell: String,
}

#[allow(clippy::missing_errors_doc, reason = "every error is the stream's")]
impl<W: Write> CsvWriter<W> {
    /// A writer to `stream`. Its methods fail when the stream does.
    pub fn new(stream: W) -> Self {
        let writer = csv::WriterBuilder::new().flexible(true).from_writer(stream);
        Self { writer, cell: String::new() }
    }

    /// Adds a cell of text, with an apostrophe before anything a spreadsheet would compute.
    pub fn text(&mut self, text: &str) -> io::Result<&mut Self> {
        self.cell.clear();
        // A spreadsheet set to another separator starts a cell after each of these.
        for piece in text.split_inclusive([';', '\t', '\r', '\n']) {
            if is_formula(piece) {
                self.cell.push('\'');
            }
            self.cell.push_str(piece);
        }
        self.write_cell()
    }

    /// Adds a number, or an empty cell for NaN.
    pub fn number(&mut self, value: f64) -> io::Result<&mut Self> {
        self.cell.clear();
        if !value.is_nan() {
            write!(self.cell, "{value:?}").map_err(io::Error::other)?;
            self.cell.truncate(self.cell.strip_suffix(".0").unwrap_or(&self.cell).len());
        }
        self.write_cell()
    }

    /// Ends the row.
    pub fn end_row(&mut self) -> io::Result<&mut Self> {
        self.writer.write_record(None::<&[u8]>).map_err(unwrap_io)?;
        Ok(self)
    }

    /// Writes out what is buffered. Dropping the writer does too, but loses any error.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }

    fn write_cell(&mut self) -> io::Result<&mut Self> {
        self.writer.write_field(&self.cell).map_err(unwrap_io)?;
        Ok(self)
    }
}

/// A signed number and a lone sign, both common as class labels, compute nothing.
fn is_formula(text: &str) -> bool {
    let text = text.trim().trim_start_matches('"');
    match text.strip_prefix(['+', '-']) {
        Some("") => false,
        Some(_) => !text.parse().is_ok_and(f64::is_finite),
        None => text.starts_with(['=', '@', '＝', '＋', '－', '＠']),
    }
}

/// Keeps the error's kind, by which a closed pipe is known.
fn unwrap_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
