//! What a column holds.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::grid::{Declared, Grid};
use crate::names::{folded, word_key};
use crate::sheet::{Amount, is_compact_date, is_date, is_missing, is_number, is_whole, is_word};

pub(super) enum Kind {
    Empty,
    Numbers,
    /// Numbers that all have this currency, sign or unit.
    Amounts(String),
    /// These words, in the order of their codes.
    Words(Vec<String>),
    /// Short words that hardly ever repeat, as ids do.
    Unique,
    /// Nothing that a number could stand for, nor that names the rows.
    Unusable(Unusable),
    /// Numbers or amounts, spoilt first in this row. Coding them as words would pass for a result.
    Spoilt(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unusable {
    Dates,
    Text,
    MixedCodes,
}

/// A column such as `2, 3, 4, 5more` is one of words if it has no more values than this.
const FEW: usize = 12;
/// More values than this, most of which never recur, are not categories.
const MANY: usize = 20;

/// How often each cell occurs that is not missing.
struct Counts<'a> {
    of_cell: HashMap<&'a str, usize>,
    present: usize,
}

impl Counts<'_> {
    fn total(&self, test: impl Fn(&str) -> bool) -> usize {
        self.of_cell.iter().filter(|(cell, _)| test(cell)).map(|(_, count)| count).sum()
    }

    fn half_are(&self, test: impl Fn(&str) -> bool) -> bool {
        2 * self.total(test) >= self.present
    }

    fn distinct(&self) -> usize {
        self.of_cell.len()
    }

    /// Sentences, or phrases of several words that seldom recur. `Some college, no degree` recurs.
    fn are_text(&self) -> bool {
        let words = |cell: &str| cell.split_whitespace().count();
        let is_sentence =
            |cell: &str| words(cell) >= 7 || (words(cell) >= 3 && cell.ends_with(['.', '!', '?']));
        let seldom_recur = 2 * self.distinct() > self.present;
        self.half_are(is_sentence) || (seldom_recur && self.half_are(|cell| words(cell) >= 4))
    }

    /// Whole numbers beside codes such as `PC 200`. One code alone is more likely a typing error.
    fn are_mixed_codes(&self) -> bool {
        let is_code = |cell: &str| {
            cell.contains(char::is_alphabetic)
                && cell.contains(|c: char| c.is_ascii_digit())
                && !is_number(cell)
                && !is_measure(cell)
        };
        let cells = || self.of_cell.keys().copied();
        cells().filter(|cell| is_code(cell)).count() > 1
            && cells().any(is_whole)
            && cells().all(|cell| is_whole(cell) || !is_number(cell))
    }
}

pub(super) fn of(grid: &Grid, column: usize) -> Kind {
    match &grid.declared[column] {
        Declared::Numbers => return Kind::Numbers,
        Declared::Words(words) => return Kind::Words(words.clone()),
        Declared::Dates => return Kind::Unusable(Unusable::Dates),
        Declared::Nothing => {}
    }
    let first_word = grid.column(column).position(is_word);
    if first_word.is_none() && grid.column(column).any(is_number) {
        return if has_compact_dates(grid, column) {
            Kind::Unusable(Unusable::Dates)
        } else {
            Kind::Numbers
        };
    }
    let names = grid.missing_names(column);
    let mut of_cell: HashMap<&str, usize> = HashMap::default();
    for cell in grid.column(column).filter(|cell| !is_missing(cell) || names.contains(cell)) {
        *of_cell.entry(cell).or_default() += 1;
    }
    let counts = Counts { present: of_cell.values().sum(), of_cell };
    if counts.present == 0 {
        return Kind::Empty;
    }
    if counts.half_are(is_date) {
        return Kind::Unusable(Unusable::Dates);
    }
    if let Some(kind) = as_amounts(grid, column, &counts) {
        return kind;
    }
    let words_recur = counts.of_cell.iter().all(|(cell, &count)| count > 1 || !is_word(cell));
    let is_coded = counts.distinct() <= FEW && words_recur;
    let is_unique = counts.present > 2 && 10 * counts.distinct() >= 9 * counts.present;
    let is_scattered = counts.distinct() > MANY && 2 * counts.distinct() > counts.present;
    match first_word {
        _ if counts.are_text() => Kind::Unusable(Unusable::Text),
        _ if !is_coded && counts.are_mixed_codes() => Kind::Unusable(Unusable::MixedCodes),
        Some(row) if !is_coded && counts.half_are(is_like_number) => Kind::Spoilt(row),
        _ if is_unique => Kind::Unique,
        _ if is_scattered => Kind::Unusable(Unusable::Text),
        _ => Kind::Words(usual_spellings(counts.of_cell)),
    }
}

fn is_measure(cell: &str) -> bool {
    Amount::parse(cell).is_some_and(|amount| amount.is_measure())
}

/// `20240105` is a number, unless its column is called a date.
fn has_compact_dates(grid: &Grid, column: usize) -> bool {
    let name = folded(&grid.names[column]);
    ["date", "day", "datum"].iter().any(|word| name.contains(word))
        && grid.column(column).all(|cell| is_compact_date(cell) || is_missing(cell))
}

/// Amounts if all have one unit, which a zero may lack. Measurements that do not are spoilt.
fn as_amounts(grid: &Grid, column: usize, counts: &Counts) -> Option<Kind> {
    let first = grid.column(column).find_map(Amount::parse)?;
    let fits = |cell: &str| match Amount::parse(cell) {
        Some(amount) => amount.is_in(first.unit),
        None if is_number(cell) => first.is_measure() && cell.parse() == Ok(0.0),
        None => !is_word(cell),
    };
    if counts.of_cell.keys().all(|cell| fits(cell)) {
        return Some(Kind::Amounts(first.unit.to_owned()));
    }
    let is_figure = |cell: &str| is_measure(cell) || is_number(cell);
    let has_measures = counts.half_are(is_figure) && counts.total(is_measure) > 0;
    let is_mostly_bare = 2 * counts.total(is_number) > counts.present;
    let is_odd = |cell: &str| if is_mostly_bare { is_word(cell) } else { !fits(cell) };
    grid.column(column).position(is_odd).filter(|_| has_measures).map(Kind::Spoilt)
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
