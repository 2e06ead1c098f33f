//! How cells become numbers, kept so that new rows can be coded in the same way.

use std::collections::HashMap;

use super::grid::{Declared, Grid};
use crate::names::{Lookup, case_notice, word_key};
use crate::sheet::is_missing;
use crate::words::{counted, listed, quoted};
use crate::{Result, limits};

const RESPELT: &str = "joined to the same word in another case or form, in";

/// What a missing cell becomes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fill {
    /// Zero.
    #[default]
    Zero,
    /// The mean of the column's other cells.
    Mean,
}

/// All that is needed to code more rows as a table was coded.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coding {
    /// The used columns, in order.
    pub columns: Vec<Column>,
    /// The name of the label's column.
    pub label: Option<String>,
    /// The classes in the order they first appear. Rows without a label have the class `""`.
    pub classes: Vec<String>,
}

/// How one column is coded: a cell's value `x` becomes `(x − center) / scale`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// The words whose values are their places here; none for a column of numbers.
    pub words: Vec<String>,
    /// The value of a missing cell and of an unknown word.
    pub fill: f64,
    /// What is subtracted.
    pub center: f64,
    /// What is divided by.
    pub scale: f64,
}

impl Coding {
    /// A coding with no classes yet, such as one kept in a model.
    pub fn new(columns: Vec<Column>, label: Option<String>) -> Self {
        Self { columns, label, classes: Vec::new() }
    }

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
        for (row, mut cell) in grid.column(column).enumerate() {
            if is_absent(grid, column, cell) {
                if is_required {
                    return Err(grid.error(row, column, "the label is missing"));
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

impl Column {
    /// A column of numbers that are taken as they are, with 0 for a missing one.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), words: Vec::new(), fill: 0.0, center: 0.0, scale: 1.0 }
    }

    /// Puts each cell's value in `values`, and NaN for one that is to be filled.
    pub(super) fn code(
        &self,
        grid: &Grid,
        source: usize,
        values: &mut [f64],
        tally: &mut Tally,
    ) -> Result<()> {
        let lookup = Lookup::new(&self.words, word_key);
        let (mut missing, mut unknown, mut respelt) = (0, 0, 0);
        for (row, value) in values.iter_mut().enumerate() {
            let cell = grid.cell(row, source);
            let coded = if self.words.is_empty() {
                grid.number(row, source)?
            } else {
                let code = lookup.get(cell);
                respelt += usize::from(code.is_some_and(|code| self.words[code] != cell));
                code.map(|code| code as f64)
            };
            if coded.is_none() && !self.words.is_empty() && !is_absent(grid, source, cell) {
                unknown += 1;
            } else if coded.is_none() {
                missing += 1;
            }
            *value = coded.unwrap_or(f64::NAN);
        }
        tally.missing.add(missing, &self.name);
        tally.unknown.add(unknown, &self.name);
        tally.respelt.add(respelt, &self.name);
        tally.coded.add(usize::from(!self.words.is_empty()), &self.name);
        tally.case = tally.case.take().or_else(|| case_notice("words", &self.words));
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

/// What coding did, gathered over the columns so that each kind makes one notice.
#[derive(Default)]
pub(super) struct Tally {
    coded: Count,
    missing: Count,
    unknown: Count,
    respelt: Count,
    constant: Count,
    scaled: usize,
    case: Option<String>,
}

#[derive(Default)]
struct Count {
    total: usize,
    columns: Vec<String>,
}

impl Count {
    fn add(&mut self, count: usize, column: &str) {
        self.total += count;
        if count > 0 && self.columns.last().is_none_or(|last| last != column) {
            self.columns.push(column.to_owned());
        }
    }

    fn notice(&self, noun: &str, fate: &str) -> Option<String> {
        (self.total > 0)
            .then(|| format!("{} {fate}: {}", counted(self.total, noun), listed(&self.columns)))
    }
}

impl Tally {
    /// `fill` is `None` where the coding was given.
    pub(super) fn notices(self, fill: Option<Fill>) -> impl Iterator<Item = String> {
        let filled = match fill {
            Some(Fill::Zero) => "set to 0, in",
            Some(Fill::Mean) => "set to the column's mean, in",
            None => "filled as in training, in",
        };
        let notices = [
            fill.and(
                self.coded.notice("column", "of words coded 0, 1, … in sorted or declared order"),
            ),
            fill.and(self.case),
            self.respelt.notice("cell", RESPELT),
            self.missing.notice("missing cell", filled),
            self.unknown.notice("unknown word", filled),
            (self.scaled > 0).then(|| "columns were scaled to mean 0 and variance 1".into()),
            self.constant.notice("constant column", "became 0"),
        ];
        notices.into_iter().flatten()
    }
}
