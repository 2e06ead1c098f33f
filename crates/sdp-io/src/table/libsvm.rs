//! LIBSVM: a label, then `index:value` for each feature that is not zero.

use super::grid::{Declared, Grid};
use crate::line::Line;
use crate::words::quoted;
use crate::{Input, Result, limits};

/// The label is column 0, and feature `k` is called `featurek`.
pub(super) fn read(input: &Input) -> Result<Grid<'_>> {
    let (mut rows, mut first, mut last) = (0, 1, 0);
    for line in input.filled_lines() {
        for pair in pairs(line) {
            let (index, _) = pair?;
            (first, last) = (first.min(index), last.max(index));
        }
        rows += 1;
        limits::check_cells(rows, last).map_err(|cause| line.error(cause))?;
    }
    let features = (first..=last).map(|index| format!("feature{index}"));
    let names: Vec<String> = std::iter::once("label".into()).chain(features).collect();
    let width = names.len();
    let mut grid = Grid::new(input, Some(names), width);
    grid.declared[1..].fill(Declared::Numbers);
    grid.is_sparse = true;

    let mut cells = vec![None; width];
    for line in input.filled_lines() {
        cells.fill(None);
        cells[0] = Some(label(line).unwrap_or(""));
        for pair in pairs(line) {
            let (index, value) = pair?;
            if cells[1 + index - first].replace(value).is_some() {
                return Err(line.error(format!("feature {index} is given twice")));
            }
        }
        grid.push_row(line.offset, cells.iter().map(|cell| cell.unwrap_or("0")))?;
    }
    Ok(grid)
}

fn label<'a>(line: Line<'a>) -> Option<&'a str> {
    line.words().next().filter(|word| !word.contains(':'))
}

fn pairs<'a>(line: Line<'a>) -> impl Iterator<Item = Result<(usize, &'a str)>> {
    let words = line.words().skip(usize::from(label(line).is_some()));
    let words =
        words.take_while(|word| !word.starts_with('#')).filter(|word| !word.starts_with("qid:"));
    words.map(move |word| match word.split_once(':') {
        Some((index, value)) if !value.is_empty() => {
            Ok((line.count(index, "a feature's index", limits::COLUMNS)?, value))
        }
        _ => Err(line.error(format!("expected `index:value`, but found {}", quoted(word)))),
    })
}
