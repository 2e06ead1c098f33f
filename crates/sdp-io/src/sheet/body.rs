//! The rows of a file, less its title, comments and repeated headers.

use super::cell::is_word;
use super::comments::{Comments, is_hashtag};
use super::number::Numbers;
use super::sniff::Sample;
use super::split::{Row, Rows, Separator};
use crate::words::{counted, quoted};
use crate::{Input, Result, limits};

/// A file's rows, less its title, comments and empty rows.
#[derive(Clone)]
pub(crate) struct Sheet<'a> {
    pub(crate) input: &'a Input,
    pub(crate) separator: Separator,
    /// The first rows, and one at least.
    pub(crate) sample: Vec<Row>,
    /// The cells of a row, empty ones at its end included.
    pub(crate) width: usize,
    /// The cells that a row must have.
    pub(crate) extent: usize,
    /// Whether the first row is a header with no cell over the first column.
    pub(crate) lacks_corner: bool,
    comments: Comments,
    start: usize,
    pub(super) header: Option<Row>,
    notices: Vec<String>,
}

impl<'a> Sheet<'a> {
    pub(crate) fn new(input: &'a Input) -> Result<Self> {
        let comments = Comments::of(input);
        let mut sample = Sample::of(input, comments);
        let titles = sample.title_rows();
        let lacks_corner = sample.lacks_corner(titles);
        let mut notices = Vec::new();
        if titles > 0 {
            let title = input.text()[sample.rows[0].offset..].lines().next().unwrap_or("");
            let (count, title) = (counted(titles, "line"), quoted(title));
            notices.push(format!("skipped {count} above the table, from {title}"));
        }
        sample.rows.drain(..titles);
        let Some(first) = sample.rows.first() else {
            return Err(input.error("the file has no rows"));
        };
        if sample.width > limits::COLUMNS {
            let (width, limit) = (sample.width, limits::COLUMNS);
            return Err(input.error(format!("{width} columns pass the limit of {limit}")));
        }
        // Empty rows above the first are kept in reach, as a matrix may need them.
        let is_whole =
            titles == 0 && input.text()[..first.offset].chars().all(|c| !c.is_alphanumeric());
        let start = if is_whole { 0 } else { first.offset };
        let extent = sample.extent();
        let Sample { separator, rows, width } = sample;
        Ok(Self {
            input,
            separator,
            sample: rows,
            width,
            extent,
            lacks_corner,
            comments,
            start,
            header: None,
            notices,
        })
    }

    pub(crate) fn numbers(&self) -> Numbers<'a> {
        Numbers::new(self.input, self.separator)
    }

    /// Passes each row below the header to `visit`, and returns the notices.
    pub(crate) fn read(&self, mut visit: impl FnMut(&Row) -> Result<()>) -> Result<Vec<String>> {
        self.read_with_empty_rows(|row| if row.extent() == 0 { Ok(()) } else { visit(row) })
    }

    /// Like [`read`](Self::read), but also passes rows that have every separator and nothing else.
    pub(crate) fn read_with_empty_rows(
        &self,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<Vec<String>> {
        let text = self.input.text();
        let has_quotes = text.contains('"');
        let (mut rows, mut row) = (Rows::new(text, self.start, self.separator), Row::default());
        let (mut comments, mut headers, mut spanning) = (0, 0, None);
        let may_be_row = |line: &&str| {
            is_hashtag(line.trim_start()) && line.split_ascii_whitespace().count() == self.width
        };
        let mut doubtful = text[..self.start].lines().find(may_be_row);
        while rows.read(&mut row) {
            if has_quotes && row.spans_lines() {
                let is_closed = text[row.offset..rows.end].matches('"').count().is_multiple_of(2);
                if !is_closed || row.len() != self.width {
                    return Err(self.input.error_at(row.offset, "a quote is not closed"));
                }
                spanning.get_or_insert(row.offset);
            }
            let extent = row.extent();
            if extent == 0 && (row.len() != self.width || self.width == 1) {
                continue;
            } else if self.comments.cover(text, &row, self.separator, self.width) {
                comments += 1;
                doubtful = doubtful.or(text[row.offset..].lines().next().filter(may_be_row));
            } else if let Some(header) = &self.header
                && (row.offset <= header.offset || repeats(header, &row))
            {
                headers += usize::from(row.offset > header.offset);
            } else if row.len() < self.extent || extent > self.width {
                return Err(self.input.error_at(row.offset, self.misfit(&row, rows.end)));
            } else {
                visit(&row)?;
            }
        }
        let mut notices = self.notices.clone();
        if comments > 0 {
            notices.push(format!("skipped {} among the rows", counted(comments, "comment line")));
        }
        notices.extend(self.hashtag_notice(doubtful));
        if headers > 0 {
            notices.push(format!("skipped {} of the header", counted(headers, "repeat")));
        }
        notices.extend(spanning.map(|offset| {
            format!("a quoted cell on line {} runs over several lines", self.input.line_at(offset))
        }));
        Ok(notices)
    }

    /// `skipped` is the first comment that could be a row.
    fn hashtag_notice(&self, skipped: Option<&str>) -> Option<String> {
        match (self.separator, self.comments) {
            (Separator::Blanks, Comments::Usual) => Some(format!(
                "lines such as {} were skipped as comments; if they are rows, give `--no-comments`",
                quoted(skipped?)
            )),
            (Separator::Blanks, Comments::AmongHashtags) => Some(
                "names start with `#`, so lines that start with one were read as rows; if they are \
                 comments, give `--comments`"
                    .into(),
            ),
            _ => None,
        }
    }

    fn misfit(&self, row: &Row, end: usize) -> String {
        let is_last = self.input.text()[end..].trim_start().is_empty();
        let hint = match self.separator {
            _ if is_last && row.len() < self.width => "; the file may be cut short",
            Separator::Byte(b',') if row.len() > self.width => "; a cell with a comma needs quotes",
            _ => "",
        };
        format!("this row has {}, but others have {}{hint}", counted(row.len(), "cell"), self.width)
    }
}

/// Whether a row is the header again, as in files joined end to end.
#[inline]
fn repeats(header: &Row, row: &Row) -> bool {
    header.cells().eq(row.cells()) && header.cells().any(is_word)
}
