//! A table's cells, from whichever format they are in.

use super::coding::Coding;
use super::grid::Grid;
use super::{arff, libsvm};
use crate::names::{Lookup, folded};
use crate::sheet::{Sheet, is_number};
use crate::{Format, Input, Result, detect};

/// `like` is the coding that the table is to match, which helps to know its header.
pub(super) fn read<'a>(input: &'a Input, like: Option<&Coding>) -> Result<Grid<'a>> {
    let grid = match detect::cells(input)? {
        Format::Arff => arff::read(input)?,
        Format::Libsvm => libsvm::read(input)?,
        format if format.is_delimited() => read_delimited(input, like)?,
        // A row or two of whole numbers may look like the head of a graph.
        Format::Gset | Format::Metis if like.is_some() => read_delimited(input, like)?,
        format => {
            return Err(input.error(format!(
                "a table is needed, but this reads as a graph ({format}); if it is a table, give \
                 `--format csv`"
            )));
        }
    };
    if grid.rows() == 0 {
        return Err(input.error("the table has a header but no rows"));
    }
    Ok(grid)
}

fn read_delimited<'a>(input: &'a Input, like: Option<&Coding>) -> Result<Grid<'a>> {
    let mut sheet = Sheet::new(input)?;
    let mut has_header = sheet.seems_to_have_header();
    if let Some(coding) = like {
        let mut trial = sheet.clone();
        let guessed = Grid::new(input, trial.take_header(has_header), trial.width);
        let lookup = Lookup::new(&guessed.names, folded);
        if coding.columns.iter().any(|column| lookup.exact(column.source()).is_none()) {
            has_header = starts_with_names(&sheet, coding).unwrap_or(has_header);
        }
    }
    let header = sheet.take_header(has_header);
    let mut grid = Grid::new(input, header, sheet.width);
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

/// Whether the first row has the coding's names, or its words; `None` if it has neither.
fn starts_with_names(sheet: &Sheet, coding: &Coding) -> Option<bool> {
    let first: Vec<String> = sheet.sample[0].cells().map(Into::into).collect();
    let lookup = Lookup::new(&first, folded);
    let mut named = coding.columns.iter().filter(|column| lookup.get(column.source()).is_some());
    if named.clone().count() == coding.columns.len() {
        return Some(true);
    }
    let mut words = coding.columns.iter().flat_map(|column| {
        column.words.iter().chain(column.indicator.as_ref().map(|indicator| &indicator.word))
    });
    if words.any(|word| lookup.exact(word).is_some()) {
        return Some(false);
    }
    named.any(|column| !is_number(column.source())).then_some(true)
}
