//! Whether the first row names the columns.

use std::collections::HashSet;

use super::amount::Amount;
use super::body::Sheet;
use super::cell::{is_number, is_word};
use super::date::is_date;
use super::split::{Row, Separator};
use crate::names::folded;

/// The folded names of a column of classes.
pub(crate) const LABEL_NAMES: [&str; 3] = ["class", "label", "target"];

/// The folded names of a column that identifies rows.
pub(crate) const ID_NAMES: [&str; 5] = ["id", "name", "rowname", "rownames", "unnamed0"];

impl Sheet<'_> {
    /// Whether the first row differs from those below it as a header does.
    pub(crate) fn seems_to_have_header(&self) -> bool {
        let (first, below) = (&self.sample[0], &self.sample[1..]);
        if below.is_empty() {
            return !first.cells().any(|cell| is_number(cell) || is_figure(cell));
        }
        // What the first row has over the columns of numbers.
        let (mut words, mut numbers, mut figures) = (0, 0, 0);
        for column in 0..self.extent.min(1000) {
            let count = |test: fn(&str) -> bool| {
                below.iter().take(20).filter(|row| test(row.cell(column))).count()
            };
            let top = first.cell(column);
            if count(is_number) > count(is_word) {
                words += usize::from(is_word(top));
                numbers += usize::from(is_number(top));
            } else if is_figure(top) && 2 * count(is_figure) > count(is_word) {
                figures += 1;
            }
        }
        let recurs = |(column, cell): (usize, &str)| {
            !cell.is_empty() && below.iter().any(|row| row.cell(column) == cell)
        };
        let is_telling = |(column, cell): (usize, &str)| {
            let name = folded(cell);
            LABEL_NAMES.iter().chain(&ID_NAMES).any(|known| *known == name)
                && !recurs((column, cell))
        };
        if self.lacks_corner || first.cells().enumerate().any(is_telling) {
            true
        } else if words + numbers > 0 {
            words >= numbers || self.has_numbered_columns()
        } else {
            let mut seen = HashSet::new();
            figures == 0
                && first.filled().all(|cell| !is_number(cell) && seen.insert(cell))
                && !first.cells().enumerate().any(recurs)
        }
    }

    /// Whether the first row counts up from 0, as pandas writes, or through years.
    fn has_numbered_columns(&self) -> bool {
        let counts_up = |row: &Row| {
            let numbers: Vec<&str> = row.cells().filter(|cell| is_number(cell)).collect();
            let start = numbers.first()?.parse::<usize>().ok().filter(|&start| start < 2100)?;
            let mut steps = numbers.iter().zip(start..);
            (numbers.len() > 1 && steps.all(|(cell, step)| cell.parse() == Ok(step)))
                .then_some(start)
        };
        let Some(second) = self.sample.get(1).filter(|row| counts_up(row).is_none()) else {
            return false;
        };
        let has_fractions = second.cells().filter(|cell| cell.contains(['.', ','])).count() > 1;
        match counts_up(&self.sample[0]) {
            Some(0) => has_fractions || self.extent >= 6 || self.sample[0].cell(0).is_empty(),
            Some(start) => start >= 1800,
            None => false,
        }
    }

    /// The column names, if the caller stated or the reader `guessed` that there is a header.
    pub(crate) fn take_header(&mut self, guessed: bool) -> Option<Vec<String>> {
        if !self.input.header.unwrap_or(guessed) {
            return self.commented_header().filter(|_| self.input.header.is_none());
        }
        let row = self.sample[0].clone();
        let corner = self.lacks_corner.then_some("");
        let mut names: Vec<String> =
            corner.into_iter().chain(row.cells()).map(Into::into).collect();
        let extent = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if extent > self.width || names.len() < self.extent {
            // The header sets the width, so that the rows which do not fit it are reported.
            (self.width, self.extent) = (extent, extent);
        }
        self.extent = self.extent.max(extent);
        names.resize(self.width, String::new());
        self.header = Some(row);
        Some(names)
    }

    /// NumPy writes its header as a comment.
    fn commented_header(&self) -> Option<Vec<String>> {
        let above = self.input.text()[..self.sample[0].offset].lines().next_back()?;
        let Separator::Byte(byte) = self.separator else { return None };
        let names = above.strip_prefix('#')?.split(char::from(byte)).map(str::trim);
        (names.clone().count() == self.width && names.clone().all(is_word))
            .then(|| names.map(Into::into).collect())
    }
}

/// An amount or a date: a word to the other tests, but no name for a column of its like.
fn is_figure(cell: &str) -> bool {
    Amount::parse(cell).is_some_and(|amount| amount.is_measure()) || is_date(cell)
}
