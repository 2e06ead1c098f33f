//! Finds the separator, the width and the first row from a sample.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cell::{is_number, is_word};
use super::comments::Comments;
use super::split::{Row, Rows, Separator};
use crate::Input;

const SAMPLE_ROWS: usize = 200;

/// Wide tables show their layout in a few rows.
const SAMPLE_BYTES: usize = 1 << 16;

/// The first rows that are neither blank nor comments, as one separator splits them.
pub(super) struct Sample {
    pub(super) separator: Separator,
    pub(super) rows: Vec<Row>,
    /// The commonest number of cells.
    pub(super) width: usize,
}

impl Sample {
    /// Splits by Excel's `sep=` line, or else by the separator that fits best.
    pub(super) fn of(input: &Input, comments: Comments) -> Self {
        let text = input.text();
        let split = |start, separator| Self::split(text, start, separator, comments);
        if input.is_from_cells {
            return split(0, Separator::Byte(b','));
        }
        let first = text.lines().next().unwrap_or("");
        if let [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', byte @ ..128, ..] =
            *first.trim_start_matches('"').as_bytes()
            && byte != b'"'
        {
            return split(first.len(), Separator::Byte(byte));
        }
        let blanks = split(0, Separator::Blanks);
        let seen = &text[..blanks.rows.last().map_or(0, |row| row.offset)];
        let last = text[seen.len()..].lines().next().unwrap_or("");
        let candidates = [
            (Separator::Byte(b'|'), "|"),
            (Separator::Byte(b','), ","),
            (Separator::Byte(b';'), ";"),
            (Separator::Colons, "::"),
            (Separator::Byte(b'\t'), "\t"),
        ];
        // Of equals the last wins, and the later a sign is listed the rarer it is inside a cell.
        let best = candidates
            .into_iter()
            .filter(|(_, sign)| seen.contains(sign) || last.contains(sign))
            .map(|(separator, _)| split(0, separator))
            .filter(|sample| sample.width > 1)
            .max_by_key(Self::fit);
        match best {
            Some(best) if !(best.glues_numbers() && blanks.fit() > best.fit()) => best,
            _ => blanks,
        }
    }

    fn split(text: &str, start: usize, separator: Separator, comments: Comments) -> Self {
        let is_comment = |row: &Row, width| comments.cover(text, row, separator, width);
        let (mut source, mut row) = (Rows::glance(text, start, separator), Row::default());
        let mut rows: Vec<Row> = Vec::new();
        let mut marked = Vec::new();
        while rows.len() < SAMPLE_ROWS && source.read(&mut row) {
            if row.extent() == 0 || is_comment(&row, row.len()) {
                continue;
            }
            if is_comment(&row, 0) && marked.len() < SAMPLE_ROWS {
                marked.push(row.offset);
            }
            rows.push(row.clone());
            if rows.len() >= 12 && source.end - rows[0].offset > SAMPLE_BYTES {
                break;
            }
        }
        // A title has no say in the width of the numbers below it.
        let mut votes = BTreeMap::new();
        for row in &rows {
            let is_numeric = row.cells().take(50).any(is_number) && !marked.contains(&row.offset);
            let (count, _) = votes.entry(row.len()).or_insert((0, Reverse(row.offset)));
            *count += if is_numeric { 3 } else { 2 };
        }
        let vote = |&(len, (count, first)): &(usize, (usize, _))| (count, len > 1, first);
        let width = votes.into_iter().max_by_key(vote).map_or(0, |(len, _)| len);
        rows.retain(|row| !is_comment(row, width));
        Self { separator, rows, width }
    }

    fn regular(&self) -> impl Iterator<Item = &Row> + Clone {
        self.rows.iter().filter(|row| row.len() == self.width)
    }

    /// The share of rows that have the usual width plus the share of their text that is numbers, in
    /// thousandths. The second tells `1,5;2,5` from `1,5,2,5`.
    fn fit(&self) -> usize {
        let (mut numeric, mut all) = (0, 1);
        for cell in self.regular().take(20).flat_map(|row| row.filled().take(50)) {
            numeric += if is_number(cell) { cell.len() + 1 } else { 0 };
            all += cell.len() + 1;
        }
        1000 * self.regular().count() / self.rows.len().max(1) + 1000 * numeric / all
    }

    /// Whether cells hold several values with blanks between, as `1,5 2,5` does if split at commas.
    fn glues_numbers(&self) -> bool {
        let is_glued = |cell: &str| {
            cell.contains(" {'")
                || (cell.contains([' ', '\t']) && cell.split_ascii_whitespace().all(is_number))
        };
        self.regular().take(20).any(|row| row.cells().take(50).any(is_glued))
    }

    /// How many rows stand above the table.
    pub(super) fn title_rows(&self) -> usize {
        let filled = |row: &Row| row.filled().count();
        let has_numbers = |row: &Row| row.cells().any(is_number);
        let fullest = self.regular().map(filled).max().unwrap_or(0);
        // Whatever stands above a full row of words over numbers, and is not like it, is a title.
        let header = self.rows.windows(2).take(30).position(|pair| {
            let is_full = pair[0].extent() <= self.width && filled(&pair[0]) + 1 >= fullest;
            let is_wide = filled(&pair[0]) >= fullest.min(2);
            is_full && is_wide && pair[0].filled().all(is_word) && has_numbers(&pair[1])
        });
        if let Some(header) = header.filter(|&header| {
            let is_unlike = |row: &Row| {
                let is_sparse = filled(row) < filled(&self.rows[header]);
                (row.len() != self.width || is_sparse) && row.filled().next().is_some_and(is_word)
            };
            header > 0 && self.rows[..header].iter().all(is_unlike)
        }) {
            return header;
        }
        let extent = self.extent();
        let is_title = |&(place, row): &(usize, &Row)| {
            // Bare names are a header that does not fit its rows, which is a fault and no title.
            let is_prose = row.extent() == 1 || row.cells().any(|cell| cell.contains([' ', ':']));
            let is_odd = row.len() != self.width
                && (row.extent() > self.width || row.len() < extent)
                && (self.separator == Separator::Blanks || (is_prose && !has_numbers(row)));
            // Above other names, a name with nothing after it is a row of missing cells.
            let is_above_name = self
                .rows
                .get(place + 1)
                .is_some_and(|next| is_word(next.cell(0)) && has_numbers(next));
            let is_lone = row.extent() == 1
                && fullest > 1
                && (row.len() == 1 || (place == 0 && !is_above_name));
            is_word(row.cell(0)) && (is_odd || is_lone) && !self.lacks_corner(place)
        };
        self.rows.iter().enumerate().take_while(is_title).count()
    }

    /// Whether a row is a header as R writes it: one cell short, with none over the row names.
    pub(super) fn lacks_corner(&self, place: usize) -> bool {
        let [row, next, ..] = &self.rows[place.min(self.rows.len())..] else { return false };
        let names_rows = is_word(next.cell(0)) || matches!(next.cell(0), "0" | "1");
        row.len() + 1 == self.width
            && self.extent() == self.width
            && row.len() > 1
            && row.cells().all(is_word)
            && names_rows
            && next.cells().skip(1).any(is_number)
    }

    /// The width without the empty cells that a separator at the end of each row makes.
    pub(super) fn extent(&self) -> usize {
        self.regular().map(Row::extent).max().unwrap_or(0)
    }
}
