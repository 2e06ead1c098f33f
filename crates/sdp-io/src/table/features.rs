//! From the used columns to the features of a new coding.

use std::collections::HashSet;

use super::coding::{Column, Indicator};
use super::grid::Grid;
use super::kind::Kind;
use crate::sheet::{Amount, is_number};
use crate::words::quoted;
use crate::{Result, limits};

/// The features, before fill and scaling, each with the column that it comes from.
pub(super) fn of(
    grid: &Grid,
    used: impl Iterator<Item = usize>,
    kinds: &[Kind],
    is_one_hot: bool,
) -> Result<(Vec<Column>, Vec<Option<usize>>)> {
    let (mut features, mut sources) = (Vec::new(), Vec::new());
    let mut taken: HashSet<String> = grid.names.iter().cloned().collect();
    for column in used {
        let name = &grid.names[column];
        let mut plain = Column::new(name);
        match &kinds[column] {
            Kind::Words(words) if is_one_hot => {
                let count = features.len() + words.len();
                limits::check_cells(grid.rows(), count).map_err(|cause| grid.input.error(cause))?;
                features.extend(words.iter().map(|word| indicator(name, word, &mut taken)));
                sources.resize(count, Some(column));
                continue;
            }
            Kind::Words(words) => plain.words.clone_from(words),
            Kind::Amounts(unit) => plain.unit = Some(unit.clone()),
            &Kind::Spoilt(row) => return Err(grid.error(row, column, &fault(grid, row, column))),
            Kind::Empty | Kind::Numbers | Kind::Unique | Kind::Unusable(_) => {}
        }
        features.push(plain);
        sources.push(Some(column));
    }
    Ok((features, sources))
}

fn indicator(column: &str, word: &str, taken: &mut HashSet<String>) -> Column {
    let mut name = format!("{column}={word}");
    while !taken.insert(name.clone()) {
        name.push('\'');
    }
    let indicator = Indicator::new(column, word);
    Column { indicator: Some(indicator), ..Column::new(name) }
}

fn fault(grid: &Grid, row: usize, column: usize) -> String {
    let cell = grid.cell(row, column);
    let unit = grid.column(column).take(row).find_map(Amount::parse).map(|amount| amount.unit);
    let is_figure = is_number(cell) || Amount::parse(cell).is_some();
    let fault = match unit.filter(|_| is_figure) {
        Some(unit) => format!("is not in {} as the cells above it are", quoted(unit)),
        None if is_number(cell) => "lacks the unit that other cells have".into(),
        None => "is not a number".into(),
    };
    let may_be_header = row == 0 && grid.header.is_none();
    let hint = if may_be_header { ", or say that there is a header" } else { "" };
    format!("{} {fault}; correct it or ignore the column{hint}", quoted(cell))
}
