//! From delimited text to rows of cells.

use csv::StringRecord;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// The `::` of MovieLens.
    Colons,
    /// Any run of spaces and tabs.
    Blanks,
}

#[derive(Clone, Default)]
pub(crate) struct Row {
    record: StringRecord,
    /// Where the row starts in the text.
    pub(crate) offset: usize,
}

impl Row {
    pub(crate) fn len(&self) -> usize {
        self.record.len()
    }

    /// A cell without the spaces around it; empty past the row's end.
    #[inline]
    pub(crate) fn cell(&self, column: usize) -> &str {
        let cell = self.record.get(column).unwrap_or("");
        let trimmed = cell.trim_ascii();
        // After a space, a quote is not CSV's, but was meant as one.
        if cell.starts_with(' ')
            && let Some(inner) = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'))
        {
            return inner.trim_ascii();
        }
        trimmed
    }

    pub(crate) fn cells(
        &self,
    ) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator + Clone {
        (0..self.len()).map(|column| self.cell(column))
    }

    /// The cells that are not empty.
    pub(crate) fn filled(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells().filter(|cell| !cell.is_empty())
    }

    /// How many cells there are up to the last that is not empty.
    #[inline]
    pub(crate) fn extent(&self) -> usize {
        self.cells().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub(super) fn spans_lines(&self) -> bool {
        self.record.as_slice().contains('\n')
    }
}

/// The rows from some offset on.
pub(crate) struct Rows<'a> {
    text: &'a str,
    start: usize,
    /// Where the last row read ends.
    pub(super) end: usize,
    separator: Separator,
    csv: Option<csv::Reader<&'a [u8]>>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(text: &'a str, start: usize, separator: Separator) -> Self {
        let csv = if let Separator::Byte(byte) = separator {
            let mut builder = csv::ReaderBuilder::new();
            builder.delimiter(byte).has_headers(false).flexible(true);
            Some(builder.from_reader(&text.as_bytes()[start..]))
        } else {
            None
        };
        Self { text, start, end: start, separator, csv }
    }

    /// The same rows for a look at the first few, which takes less time than setting up a CSV reader.
    pub(super) fn glance(text: &'a str, start: usize, separator: Separator) -> Self {
        if text.contains('"') {
            return Self::new(text, start, separator);
        }
        Self { text, start, end: start, separator, csv: None }
    }

    /// Fills `row` from the next line that is not empty, and says whether there was one.
    #[inline]
    pub(crate) fn read(&mut self, row: &mut Row) -> bool {
        let rest = self.text[self.end..].trim_start_matches('\n');
        row.offset = self.text.len() - rest.len();
        if let Some(csv) = &mut self.csv {
            // Valid text in memory, split at an ASCII byte into rows of any length, cannot fail.
            let found = csv.read_record(&mut row.record).unwrap_or(false);
            self.end = self.start + csv.position().byte() as usize;
            return found;
        }
        let line = &rest[..memchr::memchr(b'\n', rest.as_bytes()).unwrap_or(rest.len())];
        self.end = row.offset + line.len();
        row.record.clear();
        match self.separator {
            Separator::Byte(byte) => row.record.extend(line.split(char::from(byte))),
            Separator::Colons => split_at_colons(line, &mut row.record),
            Separator::Blanks => split_at_blanks(line, &mut row.record),
        }
        !rest.is_empty()
    }
}

/// Written out because `str::split` prepares a search for each line, which triples the time.
fn split_at_colons(mut line: &str, record: &mut StringRecord) {
    while let Some(end) = line.as_bytes().windows(2).position(|pair| pair == b"::") {
        record.push_field(&line[..end]);
        line = &line[end + 2..];
    }
    record.push_field(line);
}

/// A quoted text is one cell, and so is the `{…}` that NetworkX puts after an edge.
fn split_at_blanks(line: &str, record: &mut StringRecord) {
    let mut rest = line.trim_ascii();
    while !rest.is_empty() {
        let (cell, after) = match rest.strip_prefix('"').and_then(|inner| inner.split_once('"')) {
            Some(quoted) => quoted,
            None if rest.starts_with('{') && rest.ends_with('}') => (rest, ""),
            None if rest.starts_with("# ") && !record.is_empty() => return,
            None => {
                let end = rest.bytes().position(|byte| byte.is_ascii_whitespace());
                rest.split_at(end.unwrap_or(rest.len()))
            }
        };
        record.push_field(cell);
        rest = after.trim_ascii_start();
    }
}
