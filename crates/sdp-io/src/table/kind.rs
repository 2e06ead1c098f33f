//! What a column holds.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::Column;
use super::grid::{Declared, Grid};
use crate::Result;
use crate::names::word_key;
use crate::sheet::{is_missing, is_number, is_word};
use crate::words::quoted;

pub(super) enum Kind {
    Empty,
    Numbers,
    /// These words, in the order of their codes.
    Words(Vec<String>),
    /// Words that hardly ever repeat, so that their codes would mean nothing.
    Unique,
    /// Numbers, spoilt first in this row. Coding them as words would pass for a result.
    Spoilt(usize),
}

/// A column such as `2, 3, 4, 5more` is one of words if it has no more values than this.
const FEW: usize = 12;

pub(super) fn of(grid: &Grid, column: usize) -> Kind {
    match &grid.declared[column] {
        Declared::Numbers => return Kind::Numbers,
        Declared::Words(words) => return Kind::Words(words.clone()),
        Declared::Nothing => {}
    }
    let first_word = grid.column(column).position(is_word);
    if first_word.is_none() && grid.column(column).any(is_number) {
        return Kind::Numbers;
    }
    let mut counts: HashMap<&str, usize> = HashMap::default();
    for cell in grid.column(column).filter(|cell| !is_missing(cell)) {
        *counts.entry(cell).or_default() += 1;
    }
    let total = |test: fn(&str) -> bool| -> usize {
        counts.iter().filter(|(cell, _)| test(cell)).map(|(_, count)| count).sum()
    };
    let present = total(|_| true);
    let is_coded =
        counts.len() <= FEW && counts.iter().all(|(cell, &count)| count > 1 || !is_word(cell));
    match first_word {
        _ if present == 0 => Kind::Empty,
        Some(row) if !is_coded && 2 * total(is_like_number) >= present => Kind::Spoilt(row),
        _ if present > 2 && 10 * counts.len() >= 9 * present => Kind::Unique,
        _ => Kind::Words(usual_spellings(counts)),
    }
}

/// The commonest spelling of each word, sorted.
fn usual_spellings(counts: HashMap<&str, usize>) -> Vec<String> {
    let keyed = counts.into_iter().map(|(cell, count)| (word_key(cell), Reverse(count), cell));
    let mut spellings: Vec<_> = keyed.collect();
    spellings.sort_unstable();
    spellings.dedup_by(|next, kept| next.0 == kept.0);
    let mut words: Vec<String> = spellings.into_iter().map(|(.., cell)| cell.into()).collect();
    words.sort_unstable();
    words
}

/// A number, perhaps with a unit, a currency or an accountant's sign: `5 kg`, `$5`, `(5)`, `5-`.
fn is_like_number(cell: &str) -> bool {
    let bare = cell.trim_start_matches(['$', '€', '£', '¥', '(', '-', ' ']);
    is_number(cell) || is_number(bare.trim_end_matches(|c: char| !c.is_ascii_digit()))
}

/// The coding, before fill and scaling, of a column that is to be used.
pub(super) fn column(grid: &Grid, column: usize, kind: &Kind) -> Result<Column> {
    let mut coded = Column::new(&grid.names[column]);
    match kind {
        Kind::Words(words) => coded.words.clone_from(words),
        &Kind::Spoilt(row) => {
            let hint = if row == 0 && grid.header.is_none() {
                ", or say that there is a header"
            } else {
                ""
            };
            let cell = quoted(grid.cell(row, column));
            let cause = format!("{cell} is not a number; correct it or ignore the column{hint}");
            return Err(grid.error(row, column, &cause));
        }
        Kind::Empty | Kind::Numbers | Kind::Unique => {}
    }
    Ok(coded)
}
