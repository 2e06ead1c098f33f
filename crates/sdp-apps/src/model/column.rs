//! How the cells of one column become numbers.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{places, require};
use crate::{Error, Result};

/// A cell of a table, before coding.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// No value.
    Missing,
    /// A number. In a column of words it stands for the word that spells it.
    Number(f64),
    /// Text. In a column of numbers it must spell one.
    Word(&'a str),
}

/// A column's name and coding. A cell with the value `x` is coded as `(x − center) / scale`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Column {
    /// The name by which the column is found in new data.
    pub name: String,
    /// The words of the column, each with its place as its value; empty for a column of numbers.
    pub words: Vec<String>,
    /// The value of a missing cell or an unknown word.
    pub fill: f64,
    /// What is subtracted from a value.
    pub center: f64,
    /// What the difference is divided by.
    pub scale: f64,
}

impl Column {
    /// A column of numbers that are used as they are, with 0 for a missing one.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), words: Vec::new(), fill: 0.0, center: 0.0, scale: 1.0 }
    }

    /// Makes it a column of these words.
    pub fn words(self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { words: words.into_iter().map(Into::into).collect(), ..self }
    }

    /// Sets the value, before scaling, of a missing cell.
    pub fn fill(self, fill: f64) -> Self {
        Self { fill, ..self }
    }

    /// Sets the centre and the scale.
    pub fn scaling(self, center: f64, scale: f64) -> Self {
        Self { center, scale, ..self }
    }
}

/// Codes the cells of one column, and counts those that it had to fill.
pub(super) struct Coder<'a> {
    column: &'a Column,
    codes: HashMap<String, usize>,
    missing: usize,
    unknown: usize,
}

impl<'a> Coder<'a> {
    /// Refuses a column whose coding is ambiguous or not finite.
    pub(super) fn new(column: &'a Column) -> Result<Self> {
        let Column { name, words, fill, center, scale } = column;
        let finite = [fill, center, scale].iter().all(|x| x.is_finite());
        require(finite && *scale > 0.0, || {
            format!("column {name:?} needs a finite fill and center and a positive finite scale")
        })?;
        let what = format!("in column {name:?}, the word");
        let codes = places(&what, words.iter().map(String::as_str))?;
        Ok(Self { column, codes, missing: 0, unknown: 0 })
    }

    pub(super) fn code(&mut self, row: usize, cell: Cell<'_>) -> Result<f64> {
        let Column { name, words, fill, center, scale } = self.column;
        let refuse = |text: &str| {
            let place = format!("row {}, column {name:?}", row + 1);
            Error::InvalidData(format!("{place}: the model needs a finite number, not {text:?}"))
        };
        let code = |place: Option<usize>| place.map(|place| place as f64);
        let value = match cell {
            Cell::Missing => {
                self.missing += 1;
                Some(*fill)
            }
            Cell::Number(x) if words.is_empty() => {
                Some(if x.is_finite() { x } else { return Err(refuse(&x.to_string())) })
            }
            Cell::Word(text) if words.is_empty() => {
                let number = text.trim().parse().ok().filter(|x: &f64| x.is_finite());
                Some(number.ok_or_else(|| refuse(text))?)
            }
            Cell::Number(x) => code(words.iter().position(|word| word.parse() == Ok(x))),
            Cell::Word(text) => code(self.codes.get(text).copied()),
        };
        self.unknown += usize::from(value.is_none());
        Ok((value.unwrap_or(*fill) - center) / scale)
    }

    /// A sentence for each kind of cell that was filled.
    pub(super) fn notices(&self) -> impl Iterator<Item = String> {
        let Column { name, fill, .. } = self.column;
        let counts = [(self.missing, "missing cells"), (self.unknown, "words unseen in training")];
        counts.into_iter().filter(|&(count, _)| count > 0).map(move |(count, what)| {
            format!("column {name:?}: {what} ({count}) took the fill value {fill}")
        })
    }
}
