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
    /// Text. In a column of numbers it must spell one plainly, perhaps beside the column's unit.
    Word(&'a str),
}

/// A column's name and coding. A cell with the value `x` is coded as `(x − center) / scale`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Column {
    /// The feature's name. Unless it is an indicator, it is found in new data by this name.
    pub name: String,
    /// The words of the column, each with its place as its value; empty for a column of numbers.
    pub words: Vec<String>,
    /// The currency, percent sign or unit that the column's numbers may carry.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unit: Option<String>,
    /// Set if the value is 1 where a column of words has one word, and 0 where it has another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub indicator: Option<Indicator>,
    /// The value of a missing cell or an unknown word.
    pub fill: f64,
    /// What is subtracted from a value.
    pub center: f64,
    /// What the difference is divided by.
    pub scale: f64,
}

/// One word of a column that is coded one-hot.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Indicator {
    /// The name of the table's column.
    pub column: String,
    /// The word.
    pub word: String,
}

impl Column {
    /// A column of numbers that are used as they are, with 0 for a missing one.
    pub fn new(name: impl Into<String>) -> Self {
        let (name, words) = (name.into(), Vec::new());
        Self { name, words, unit: None, indicator: None, fill: 0.0, center: 0.0, scale: 1.0 }
    }

    /// Makes it a column of these words.
    pub fn words(self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { words: words.into_iter().map(Into::into).collect(), ..self }
    }

    /// Makes it a column of amounts in this currency or unit.
    pub fn unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Makes it the indicator of `word` in the table's `column`. The indicators of one column must
    /// stand together in a model.
    pub fn indicator(self, column: impl Into<String>, word: impl Into<String>) -> Self {
        Self { indicator: Some(Indicator { column: column.into(), word: word.into() }), ..self }
    }

    /// The name of the table's column that it is made from.
    pub fn source(&self) -> &str {
        self.indicator.as_ref().map_or(&self.name, |indicator| &indicator.column)
    }

    /// Whether both are indicators of one column.
    pub(super) fn shares_source(&self, other: &Self) -> bool {
        self.indicator.is_some() && other.indicator.is_some() && self.source() == other.source()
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

/// Codes the cells of one column of a table, and counts those that it had to fill.
pub(super) struct Coder<'a> {
    /// One feature, or the indicators of a column of words.
    features: &'a [Column],
    words: Vec<&'a str>,
    codes: HashMap<String, usize>,
    missing: usize,
    unknown: usize,
}

impl<'a> Coder<'a> {
    /// Refuses a coding that is ambiguous or not finite.
    pub(super) fn new(features: &'a [Column]) -> Result<Self> {
        let mut all_words = Vec::new();
        for Column { name, words, unit, indicator, fill, center, scale } in features {
            let finite = [fill, center, scale].iter().all(|x| x.is_finite());
            require(finite && *scale > 0.0, || {
                format!(
                    "column {name:?} needs a finite fill and center and a positive finite scale"
                )
            })?;
            let codings = [!words.is_empty(), unit.is_some(), indicator.is_some()];
            require(codings.iter().filter(|&&has| has).count() <= 1, || {
                format!("column {name:?} may have only one of words, a unit and an indicator")
            })?;
            let indicated = indicator.as_ref().map(|indicator| &indicator.word);
            all_words.extend(words.iter().chain(indicated).map(String::as_str));
        }
        let what = format!("in column {:?}, the word", features[0].source());
        let codes = places(&what, all_words.iter().copied())?;
        Ok(Self { features, words: all_words, codes, missing: 0, unknown: 0 })
    }

    /// The cell's value in each feature.
    pub(super) fn code(
        &mut self,
        row: usize,
        cell: Cell<'_>,
    ) -> Result<impl Iterator<Item = f64> + use<'a>> {
        let value = self.value(cell).map_err(|text| {
            let place = format!("row {}, column {:?}", row + 1, self.features[0].name);
            Error::InvalidData(format!("{place}: the model needs a finite number, not {text:?}"))
        })?;
        let count = if cell == Cell::Missing { &mut self.missing } else { &mut self.unknown };
        *count += usize::from(value.is_none());
        Ok(self.features.iter().enumerate().map(move |(place, feature)| {
            let indicate = |code: f64| f64::from(code == place as f64);
            let value = if feature.indicator.is_some() { value.map(indicate) } else { value };
            (value.unwrap_or(feature.fill) - feature.center) / feature.scale
        }))
    }

    /// A number, or a word's place; `None` if it is to be filled. The error is the cell's text.
    fn value(&self, cell: Cell<'_>) -> Result<Option<f64>, String> {
        let code = |place: Option<usize>| Ok(place.map(|place| place as f64));
        match cell {
            Cell::Missing => Ok(None),
            Cell::Number(x) if self.words.is_empty() => {
                if x.is_finite() {
                    Ok(Some(x))
                } else {
                    Err(x.to_string())
                }
            }
            Cell::Word(text) if self.words.is_empty() => {
                let bare = text.replacen(self.features[0].unit.as_deref().unwrap_or(""), "", 1);
                let number = bare.trim().parse().ok().filter(|x: &f64| x.is_finite());
                number.map(Some).ok_or_else(|| text.to_owned())
            }
            Cell::Number(x) => code(self.words.iter().position(|word| word.parse() == Ok(x))),
            Cell::Word(text) => code(self.codes.get(text).copied()),
        }
    }

    /// A sentence for each kind of cell that was filled.
    pub(super) fn notices(&self) -> impl Iterator<Item = String> {
        let name = self.features[0].source();
        let fill = match self.features {
            [only] => format!("the fill value {}", only.fill),
            _ => "each word's fill value".to_owned(),
        };
        let counts = [(self.missing, "missing cells"), (self.unknown, "words unseen in training")];
        let found = counts.into_iter().filter(|&(count, _)| count > 0);
        found.map(move |(count, what)| format!("column {name:?}: {what} ({count}) took {fill}"))
    }
}
