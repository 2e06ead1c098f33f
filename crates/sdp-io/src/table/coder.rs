//! Applies a coding to a table's cells, and fits its fill and scaling.

use std::collections::HashMap;

use super::coding::{Coding, Column, Fill};
use super::grid::{Declared, Grid};
use super::tally::{Count, RESPELT, Tally};
use crate::names::{Lookup, case_notice, word_key};
use crate::sheet::is_missing;
use crate::words::{counted, listed, quoted};
use crate::{Result, limits};

impl Coding {
    /// Each row's class. `+1` and `1.0` are one class, and so are `Yes` and `yes`.
    pub(super) fn classify(
        &mut self,
        grid: &Grid,
        column: usize,
        is_required: bool,
        notices: &mut Vec<String>,
    ) -> Result<Vec<usize>> {
        let (known, mut respelt) = (self.classes.len(), Count::default());
        let mut codes: HashMap<String, usize> =
            self.classes.iter().map(|class| word_key(class)).zip(0..).collect();
        let (mut labels, mut missing) = (Vec::with_capacity(grid.rows()), 0);
        let mut kept = grid.missing_names(column);
        let is_class =
            |cell: &&str| is_missing(cell) && self.classes.iter().any(|class| class == cell);
        kept.extend(grid.column(column).filter(|cell| !cell.is_empty()).find(is_class));
        if grid.declared[column] == Declared::Nothing {
            notices.extend(na_notice(grid, column, &kept));
        }
        for (row, mut cell) in grid.column(column).enumerate() {
            if is_absent(grid, column, cell) && !kept.contains(&cell) {
                if is_required {
                    let is_word = cell.starts_with(char::is_alphabetic);
                    let hint =
                        if is_word { "; if the cell is a class, give `--na name`" } else { "" };
                    return Err(grid.error(row, column, &format!("the label is missing{hint}")));
                }
                (cell, missing) = ("", missing + 1);
            }
            let code = *codes.entry(word_key(cell)).or_insert_with(|| {
                self.classes.push(cell.to_owned());
                self.classes.len() - 1
            });
            respelt.add(usize::from(self.classes[code] != cell), &grid.names[column]);
            labels.push(code);
        }
        let (name, new) = (quoted(&grid.names[column]), &self.classes[known..]);
        if known == 0 {
            notices
                .push(format!("the label is column {name}, with {}", counted(new.len(), "value")));
        } else if !new.is_empty() {
            notices.push(format!("the label has values not seen before: {}", listed(new)));
        }
        notices.extend((missing > 0).then(|| format!("{} with no label", counted(missing, "row"))));
        notices.extend(respelt.notice("label", RESPELT));
        notices.extend(case_notice("labels", &self.classes));
        Ok(labels)
    }
}

/// ARFF may declare `NA` or `null` as a word, and then has only `?` for a missing one.
fn is_absent(grid: &Grid, column: usize, cell: &str) -> bool {
    if matches!(grid.declared[column], Declared::Words(_)) {
        cell.is_empty()
    } else {
        is_missing(cell)
    }
}

/// Each row's place among `words`, or `None` where its cell is missing or unknown.
pub(super) fn places(
    words: &[String],
    grid: &Grid,
    source: usize,
    tally: &mut Tally,
) -> Vec<Option<usize>> {
    let (lookup, name) = (Lookup::new(words, word_key), &grid.names[source]);
    let place = |cell| {
        let place = lookup.get(cell);
        match place {
            Some(place) => tally.respelt.add(usize::from(words[place] != cell), name),
            None if is_absent(grid, source, cell) => tally.missing.add(1, name),
            None => tally.unknown.add(1, name),
        }
        place
    };
    let places = grid.column(source).map(place).collect();
    tally.case = tally.case.take().or_else(|| case_notice("words", words));
    if grid.declared[source] == Declared::Nothing {
        let kept: Vec<&str> = words.iter().map(String::as_str).filter(|w| is_missing(w)).collect();
        tally.doubts.extend(na_notice(grid, source, &kept));
    }
    places
}

/// Says which way `NA` or its like was read in a column of words, and how to get the other.
fn na_notice(grid: &Grid, column: usize, kept: &[&str]) -> Option<String> {
    let is_doubtful = |cell: &&str| is_missing(cell) && cell.starts_with(char::is_alphabetic);
    let cell = grid.column(column).find(is_doubtful).filter(|_| grid.na_is_name.is_none())?;
    let (taken, other) =
        if kept.contains(&cell) { ("a name", "missing") } else { ("missing", "name") };
    let (cell, name) = (quoted(cell), quoted(&grid.names[column]));
    Some(format!("{cell} in column {name} is taken as {taken}; if it is not, give `--na {other}`"))
}

impl Column {
    /// Puts each cell's value in `values`, and NaN for one that is to be filled.
    pub(super) fn code(
        &self,
        grid: &Grid,
        source: usize,
        values: &mut [f64],
        tally: &mut Tally,
    ) -> Result<()> {
        if !self.words.is_empty() {
            for (value, place) in values.iter_mut().zip(places(&self.words, grid, source, tally)) {
                *value = place.map_or(f64::NAN, |place| place as f64);
            }
            tally.coded.add(1, &self.name);
            return Ok(());
        }
        let unit = self.unit.as_deref().unwrap_or("");
        for (row, value) in values.iter_mut().enumerate() {
            *value = grid.number(row, source, unit)?.unwrap_or(f64::NAN);
        }
        tally.missing.add(values.iter().filter(|value| value.is_nan()).count(), &self.name);
        if self.unit.is_some() {
            let (name, unit_text) = (quoted(&self.name), quoted(unit));
            if grid.column(source).any(|cell| cell.contains(unit)) {
                tally.amounts.add(1, &format!("{} in {unit}", self.name));
            } else {
                tally
                    .doubts
                    .push(format!("the bare numbers of {name} are taken to be in {unit_text}"));
            }
        }
        Ok(())
    }

    /// Chooses the fill and the scaling from the values that [`code`](Self::code) gave.
    pub(super) fn fit(
        &mut self,
        values: &[f64],
        fill: Fill,
        standardizes: bool,
        tally: &mut Tally,
    ) {
        if fill == Fill::Mean {
            self.fill = mean(values.iter().copied().filter(|value| !value.is_nan()));
        }
        if standardizes {
            let filled =
                || values.iter().map(|&value| if value.is_nan() { self.fill } else { value });
            let center = mean(filled());
            let deviation = mean(filled().map(|value| (value - center).powi(2))).sqrt();
            tally.scaled += 1;
            tally.constant.add(usize::from(deviation == 0.0), &self.name);
            (self.center, self.scale) = (center, if deviation > 0.0 { deviation } else { 1.0 });
        }
    }

    /// Fills and scales.
    pub(super) fn finish(&self, values: &mut [f64]) -> Result<(), String> {
        for value in values {
            *value = (if value.is_nan() { self.fill } else { *value } - self.center) / self.scale;
            if value.is_nan() || value.abs() > limits::MAGNITUDE {
                return Err(format!(
                    "column {} passes 1e100 once it is scaled",
                    quoted(&self.name)
                ));
            }
        }
        Ok(())
    }
}

/// Summed as offsets from the first value, so that the mean of a constant column is exact.
fn mean(mut values: impl Iterator<Item = f64>) -> f64 {
    let Some(first) = values.next() else { return 0.0 };
    let (sum, count) =
        values.fold((0.0, 1.0), |(sum, count), value| (sum + (value - first), count + 1.0));
    first + sum / count
}
