//! A table's cells as text, whichever format they came in.

use std::collections::HashSet;

use super::{Coding, arff, check_size, libsvm};
use crate::names::{Lookup, composed, folded};
use crate::sheet::{Numbers, Separator, Sheet, is_number};
use crate::words::{listed, quoted};
use crate::{Error, Format, Input, Result};

/// What a file says that a column holds.
#[derive(Clone, Default, PartialEq)]
pub(super) enum Declared {
    #[default]
    Nothing,
    Numbers,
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
    /// `like` is the coding that the table is to match, which helps to know its header.
    pub(super) fn read(input: &'a Input, like: Option<&Coding>) -> Result<Self> {
        let grid = match input.format() {
            Format::Arff => arff::read(input)?,
            Format::Libsvm => libsvm::read(input)?,
            Format::Csv | Format::Edges | Format::Adjacency => Self::read_delimited(input, like)?,
            // A row or two of whole numbers may look like the head of a graph.
            Format::Gset | Format::Metis if like.is_some() => Self::read_delimited(input, like)?,
            format => {
                return Err(input.error(format!(
                    "a table is needed, but this reads as a graph ({format}); if it is a table, give \
                     the format `csv`"
                )));
            }
        };
        if grid.rows() == 0 {
            return Err(input.error("the table has a header but no rows"));
        }
        Ok(grid)
    }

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
            notices: Vec::from_iter((!repeated.is_empty()).then_some(notice)),
            text: String::new(),
            ends: Vec::new(),
            offsets: Vec::new(),
        }
    }

    fn read_delimited(input: &'a Input, like: Option<&Coding>) -> Result<Self> {
        let mut sheet = Sheet::new(input)?;
        let mut has_header = sheet.seems_to_have_header();
        if let Some(coding) = like {
            let mut trial = sheet.clone();
            let guessed = Self::new(input, trial.take_header(has_header), trial.width);
            let lookup = Lookup::new(&guessed.names, folded);
            if coding.columns.iter().any(|column| lookup.exact(&column.name).is_none()) {
                has_header = starts_with_names(&sheet, coding).unwrap_or(has_header);
            }
        }
        let header = sheet.take_header(has_header);
        let mut grid = Self::new(input, header, sheet.width);
        grid.numbers = sheet.numbers();
        let notices = sheet.read(|row| {
            let is_first = grid.header.is_some() && grid.rows() == 0 && sheet.sample.len() > 2;
            if is_first && row.filled().all(|cell| cell == "-") {
                grid.notices.push("skipped a row of dashes below the header".into());
                return Ok(());
            }
            grid.push_row(row.offset, (0..sheet.width).map(|j| row.cell(j)))
        })?;
        grid.notices.extend(notices);
        if grid.header.is_none() {
            grid.notices.push("there is no header: columns are called column1, column2, …".into());
        }
        grid.drop_totals();
        Ok(grid)
    }

    /// Adds a row with a cell for each column.
    pub(super) fn push_row<'c>(
        &mut self,
        offset: usize,
        cells: impl Iterator<Item = &'c str>,
    ) -> Result<()> {
        let refuse = |cause: String| self.input.error_at(offset, cause);
        let too_large = || refuse("the table does not fit in memory".into());
        check_size(self.offsets.len() + 1, self.names.len()).map_err(refuse)?;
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

    /// A cell's finite value, or `None` if it is missing.
    #[inline]
    pub(super) fn number(&self, row: usize, column: usize) -> Result<Option<f64>> {
        self.numbers.read(self.cell(row, column), self.offsets[row]).map_err(|error| match error {
            Error::Content { cause, .. } => self.error(row, column, &cause),
            other => other,
        })
    }

    pub(super) fn error(&self, row: usize, column: usize, cause: &str) -> Error {
        let name = quoted(&self.names[column]);
        self.input.error_at(self.offsets[row], format!("in column {name}, {cause}"))
    }

    /// Leaves out a last row that is called a total and holds the sum of some column.
    fn drop_totals(&mut self) {
        let Some(last) = self.rows().checked_sub(1).filter(|&last| last > 1) else { return };
        let columns = 0..self.names.len();
        let is_total =
            |j| ["total", "totals", "sum", "grandtotal"].contains(&&*folded(self.cell(last, j)));
        let is_sum = |j| {
            let value = |row| self.numbers.read(self.cell(row, j), 0).ok().flatten();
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

/// Whether the first row has the coding's names, or its words; `None` if it has neither.
fn starts_with_names(sheet: &Sheet, coding: &Coding) -> Option<bool> {
    let first: Vec<String> = sheet.sample[0].cells().map(Into::into).collect();
    let lookup = Lookup::new(&first, folded);
    let mut named = coding.columns.iter().filter(|column| lookup.get(&column.name).is_some());
    if named.clone().count() == coding.columns.len() {
        return Some(true);
    }
    let mut words = coding.columns.iter().flat_map(|column| &column.words);
    if words.any(|word| lookup.exact(word).is_some()) {
        return Some(false);
    }
    named.any(|column| !is_number(&column.name)).then_some(true)
}
