//! A table's cells as text, whichever format they came in.

use std::collections::HashSet;

use crate::names::{composed, names_a_total};
use crate::sheet::{Amount, Numbers, Separator, is_missing, is_word};
use crate::words::{listed, quoted};
use crate::{Error, Input, Result, limits};

/// What a file says that a column holds.
#[derive(Clone, Default, PartialEq)]
pub(super) enum Declared {
    #[default]
    Nothing,
    Numbers,
    Dates,
    Words(Vec<String>),
}

pub(super) struct Grid<'a> {
    pub(super) input: &'a Input,
    pub(super) numbers: Numbers<'a>,
    /// Distinct however their accents are stored, and never empty.
    pub(super) names: Vec<String>,
    /// The names as the file has them, if it has any.
    pub(super) header: Option<Vec<String>>,
    pub(super) declared: Vec<Declared>,
    /// Whether a column that is absent is all zeros.
    pub(super) is_sparse: bool,
    /// Whether `NA` and its like are names among words, if the caller has said.
    pub(super) na_is_name: Option<bool>,
    pub(super) notices: Vec<String>,
    /// All cells end to end, row after row, and where each ends: a fifth of the memory of strings.
    text: String,
    ends: Vec<u32>,
    /// Where each row starts in the input.
    offsets: Vec<usize>,
}

/// What a column without a name is called.
pub(super) fn numbered_name(column: usize) -> String {
    format!("column{}", column + 1)
}

impl<'a> Grid<'a> {
    pub(super) fn new(input: &'a Input, header: Option<Vec<String>>, width: usize) -> Self {
        let (mut seen, mut repeated) = (HashSet::new(), Vec::new());
        let name = |column: usize| {
            let given = header.as_ref().map(|names| &names[column]).filter(|name| !name.is_empty());
            let mut name = given.cloned().unwrap_or_else(|| numbered_name(column));
            while !seen.insert(composed(&name).into_owned()) {
                name = format!("{name}.{}", column + 1);
                repeated.push(name.clone());
            }
            name
        };
        let names = (0..width).map(name).collect();
        let notice = format!("columns with a repeated name are called {}", listed(&repeated));
        Self {
            input,
            numbers: Numbers::new(input, Separator::Byte(b',')),
            names,
            header,
            declared: vec![Declared::Nothing; width],
            is_sparse: false,
            na_is_name: None,
            notices: Vec::from_iter((!repeated.is_empty()).then_some(notice)),
            text: String::new(),
            ends: Vec::new(),
            offsets: Vec::new(),
        }
    }

    /// Adds a row with a cell for each column.
    pub(super) fn push_row<'c>(
        &mut self,
        offset: usize,
        cells: impl Iterator<Item = &'c str>,
    ) -> Result<()> {
        let refuse = |cause: String| self.input.error_at(offset, cause);
        let too_large = || refuse("the table does not fit in memory".into());
        limits::check_cells(self.offsets.len() + 1, self.names.len()).map_err(refuse)?;
        self.ends.try_reserve(self.names.len()).map_err(|_| too_large())?;
        for cell in cells {
            self.text.try_reserve(cell.len()).map_err(|_| too_large())?;
            self.text.push_str(cell);
            self.ends.push(u32::try_from(self.text.len()).map_err(|_| too_large())?);
        }
        self.offsets.push(offset);
        Ok(())
    }

    pub(super) fn rows(&self) -> usize {
        self.offsets.len()
    }

    #[inline]
    pub(super) fn cell(&self, row: usize, column: usize) -> &str {
        let place = row * self.names.len() + column;
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[place] as usize]
    }

    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        (0..self.rows()).map(move |row| self.cell(row, column))
    }

    /// The column's cells that are spelt like missing values, but that its other cells show to be
    /// names: `NA` among codes such as `EU` and `AS`, and `Nan` or `Na` among capitalised names.
    pub(super) fn missing_names(&self, column: usize) -> Vec<&str> {
        let is_doubtful = |cell: &&str| is_missing(cell) && cell.starts_with(char::is_alphabetic);
        let doubtful: HashSet<&str> = self.column(column).filter(is_doubtful).collect();
        if doubtful.is_empty() || self.na_is_name == Some(false) {
            return Vec::new();
        }
        let words: HashSet<&str> = self.column(column).filter(|cell| is_word(cell)).collect();
        let is_upper = |word: &&str| word.bytes().all(|byte| byte.is_ascii_uppercase());
        let pairs = words.iter().filter(|word| word.len() == 2).count();
        let are_codes =
            words.iter().all(is_upper) && 2 * pairs >= words.len() && !words.contains("YES");
        let are_capitalised = words.iter().all(|word| word.starts_with(char::is_uppercase));
        let is_name = |cell: &&str| match *cell {
            _ if self.na_is_name == Some(true) => true,
            _ if words.is_empty() => false,
            "NA" => are_codes,
            "Nan" | "Na" => are_capitalised,
            _ => false,
        };
        let mut names: Vec<&str> = doubtful.into_iter().filter(is_name).collect();
        names.sort_unstable();
        names
    }

    /// A cell's finite value, or `None` if it is missing. It may carry the `unit`.
    #[inline]
    pub(super) fn number(&self, row: usize, column: usize, unit: &str) -> Result<Option<f64>> {
        self.numbers.read_in(unit, self.cell(row, column), self.offsets[row]).map_err(|error| {
            match error {
                Error::Content { cause, .. } => self.error(row, column, &cause),
                other => other,
            }
        })
    }

    pub(super) fn error(&self, row: usize, column: usize, cause: &str) -> Error {
        let name = quoted(&self.names[column]);
        self.input.error_at(self.offsets[row], format!("in column {name}, {cause}"))
    }

    /// Leaves out a last row that is called a total and holds the sum of some column.
    pub(super) fn drop_totals(&mut self) {
        let Some(last) = self.rows().checked_sub(1).filter(|&last| last > 1) else { return };
        let columns = 0..self.names.len();
        let is_total = |j| names_a_total(self.cell(last, j));
        let is_sum = |j| {
            let unit = Amount::parse(self.cell(last, j)).map_or("", |amount| amount.unit);
            let value = |row| self.numbers.read_in(unit, self.cell(row, j), 0).ok().flatten();
            value(last).is_some_and(|total| {
                ((0..last).filter_map(value).sum::<f64>() - total).abs() < 1e-3 * total.abs()
            })
        };
        if columns.clone().any(is_total) && columns.clone().any(is_sum) {
            let line = self.input.line_at(self.offsets[last]);
            self.notices.push(format!("skipped the row of totals on line {line}"));
            self.offsets.pop();
        }
    }
}
