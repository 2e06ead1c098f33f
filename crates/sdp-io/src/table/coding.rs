//! How cells become numbers, kept so that new rows can be coded in the same way.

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
    /// The features, in order. The indicators of one column of words stand together.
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
    /// The currency, percent sign or unit that the column's numbers may carry.
    pub unit: Option<String>,
    /// Set if the value is 1 where a column of words has one word, and 0 where it has another.
    pub indicator: Option<Indicator>,
    /// The value of a missing cell and of an unknown word.
    pub fill: f64,
    /// What is subtracted.
    pub center: f64,
    /// What is divided by.
    pub scale: f64,
}

/// One word of a column that is coded one-hot.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Indicator {
    /// The name of the table's column.
    pub column: String,
    /// The word.
    pub word: String,
}

impl Coding {
    /// A coding with no classes yet, such as one kept in a model.
    pub fn new(columns: Vec<Column>, label: Option<String>) -> Self {
        Self { columns, label, classes: Vec::new() }
    }
}

impl Column {
    /// A column of numbers that are taken as they are, with 0 for a missing one.
    pub fn new(name: impl Into<String>) -> Self {
        let (name, words) = (name.into(), Vec::new());
        Self { name, words, unit: None, indicator: None, fill: 0.0, center: 0.0, scale: 1.0 }
    }

    /// Whether both are indicators of one column.
    pub(super) fn shares_source(&self, other: &Self) -> bool {
        self.indicator.is_some() && other.indicator.is_some() && self.source() == other.source()
    }

    /// The name of the table's column that it is made from.
    pub fn source(&self) -> &str {
        self.indicator.as_ref().map_or(&self.name, |indicator| &indicator.column)
    }
}

impl Indicator {
    /// The indicator of `word` in the table's column of this name.
    pub fn new(column: impl Into<String>, word: impl Into<String>) -> Self {
        Self { column: column.into(), word: word.into() }
    }
}
