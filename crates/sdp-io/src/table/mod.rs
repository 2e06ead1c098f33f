//! Tables of points: delimited text, ARFF and LIBSVM.
//!
//! ```
//! use sdp_io::{Input, table::TableReader};
//!
//! let train = Input::from_bytes("train.csv", "id;size;colour;class\na;1,5;red;x\nb;2;blue;y\nc;;red;x\n")?;
//! let table = TableReader::new().read(&train)?.value;
//! assert_eq!(table.points, faer::mat![[1.5, 1.0], [2.0, 0.0], [0.0, 1.0]]);
//! assert_eq!(table.labels.unwrap(), [0, 1, 0]);
//!
//! // New rows are coded in the same way, whatever the order of their columns.
//! let test = Input::from_bytes("test.csv", "colour,size\nred,4\n")?;
//! let more = TableReader::new().read_like(&test, &table.coding)?.value;
//! assert_eq!(more.points, faer::mat![[4.0, 1.0]]);
//! # Ok::<(), sdp_io::Error>(())
//! ```

mod arff;
mod coder;
mod coding;
mod features;
mod grid;
mod kind;
mod libsvm;
mod roles;
mod source;
mod tally;

pub use coding::{Coding, Column, Fill, Indicator};
use faer::Mat;

use self::grid::Grid;
use self::roles::{Roles, Wishes};
use self::tally::Tally;
use crate::matrix::zeros;
use crate::words::{counted, listed, quoted};
use crate::{Input, Loaded, Result};

/// A table's rows as points, with what names and classifies them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// A row for each of the file's, and a column for each of the coding's. All are finite.
    pub points: Mat<f64>,
    /// The column that identifies the rows.
    pub ids: Option<Ids>,
    /// Each row's class, as a place in the coding's classes.
    pub labels: Option<Vec<usize>>,
    /// How cells became numbers.
    pub coding: Coding,
}

/// The column that identifies a table's rows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ids {
    /// Its name.
    pub name: String,
    /// Its cells.
    pub values: Vec<String>,
}

/// How to read a table. A column is given by its name or by its number, counted from 1.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TableReader {
    wishes: Wishes,
    is_one_hot: bool,
    na_is_name: Option<bool>,
    standardizes: bool,
    fill: Fill,
}

impl TableReader {
    /// A reader that finds the label and the ids by itself and does not scale.
    pub fn new() -> Self {
        Self::default()
    }

    /// The column of classes. By default it is one named `class`, `label` or `target`, or else the
    /// last if that holds words.
    pub fn label(mut self, column: impl Into<String>) -> Self {
        self.wishes.label = Some(column.into());
        self
    }

    /// Whether a table without a label, or a row without one, is an error.
    pub fn require_label(mut self, requires_label: bool) -> Self {
        self.wishes.requires_label = requires_label;
        self
    }

    /// The column of ids. By default it is one named like `id` or `name`, or one of words that
    /// hardly ever repeat.
    pub fn id(mut self, column: impl Into<String>) -> Self {
        self.wishes.id = Some(column.into());
        self
    }

    /// Columns to leave out.
    pub fn ignore(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.wishes.ignored.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Whether a column of words becomes a 0/1 feature for each word, called `column=word`. By
    /// default it becomes one feature, 0, 1, … in the words' sorted order.
    pub fn one_hot(self, is_one_hot: bool) -> Self {
        Self { is_one_hot, ..self }
    }

    /// Whether `NA`, `NaN`, `null` and their like are names in a column of words or classes, or are
    /// missing. By default the column's other cells decide.
    pub fn na_is_name(self, is_name: bool) -> Self {
        Self { na_is_name: Some(is_name), ..self }
    }

    /// Whether to give each column mean 0 and variance 1.
    pub fn standardize(self, standardizes: bool) -> Self {
        Self { standardizes, ..self }
    }

    /// What a missing cell becomes.
    pub fn fill(self, fill: Fill) -> Self {
        Self { fill, ..self }
    }

    /// Reads a table and chooses its coding.
    ///
    /// # Errors
    ///
    /// A row is ragged, a column mixes numbers and words, a column asked for is absent, no column is
    /// left, or the size passes a [limit](crate::limits).
    pub fn read(&self, input: &Input) -> Result<Loaded<Table>> {
        let mut grid = source::read(input, None)?;
        grid.na_is_name = self.na_is_name;
        let kinds: Vec<_> = (0..grid.names.len()).map(|column| kind::of(&grid, column)).collect();
        let mut roles = Roles::choose(&self.wishes, &mut grid, &kinds)?;
        let used = roles.features.iter().flatten().copied();
        let (columns, sources) = features::of(&grid, used, &kinds, self.is_one_hot)?;
        roles.features = sources;
        self.assemble(grid, &roles, Coding::new(columns, None), true)
    }

    /// Reads more rows with an earlier table's coding, matching columns by name. The reader's fill
    /// and scaling are not used, and classes that the coding lacks are added after its own.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and a column of the coding is absent.
    pub fn read_like(&self, input: &Input, coding: &Coding) -> Result<Loaded<Table>> {
        let mut grid = source::read(input, Some(coding))?;
        grid.na_is_name = self.na_is_name;
        let roles = Roles::matching(&self.wishes, &mut grid, coding)?;
        self.assemble(grid, &roles, coding.clone(), false)
    }

    fn assemble(
        &self,
        mut grid: Grid,
        roles: &Roles,
        mut coding: Coding,
        fits: bool,
    ) -> Result<Loaded<Table>> {
        let mut tally = Tally::default();
        let mut points = code(&grid, roles, &coding, &mut tally)?;
        for (j, column) in coding.columns.iter_mut().enumerate() {
            let values = points.col_as_slice_mut(j);
            if fits {
                column.fit(values, self.fill, self.standardizes, &mut tally);
            }
            column.finish(values).map_err(|cause| grid.input.error(cause))?;
        }
        let names: Vec<&str> = coding.columns.iter().map(|column| &*column.name).collect();
        let (rows, columns) = (counted(grid.rows(), "row"), counted(names.len(), "column"));
        let mut notices = vec![format!("read {rows} and used {columns}: {}", listed(&names))];
        notices.append(&mut grid.notices);
        notices.extend(grid.numbers.notices());
        notices.extend(tally.notices(fits.then_some(self.fill)));

        let labels = roles.label.map(|column| {
            coding.label = Some(grid.names[column].clone());
            coding.classify(&grid, column, self.wishes.requires_label, &mut notices)
        });
        let ids = roles.id.map(|column| {
            let name = grid.names[column].clone();
            notices.push(format!("ids are in column {}", quoted(&name)));
            Ids { name, values: grid.column(column).map(Into::into).collect() }
        });
        let table = Table { points, ids, labels: labels.transpose()?, coding };
        Ok(grid.input.loaded(table, notices))
    }
}

/// Each feature's values before fill and scaling, with NaN where one is to be filled.
fn code(grid: &Grid, roles: &Roles, coding: &Coding, tally: &mut Tally) -> Result<Mat<f64>> {
    let mut points = zeros(grid.input, grid.rows(), coding.columns.len())?;
    let mut end = 0;
    for features in coding.columns.chunk_by(Column::shares_source) {
        let first = end;
        end += features.len();
        let Some(source) = roles.features[first] else { continue };
        if features[0].indicator.is_none() {
            features[0].code(grid, source, points.col_as_slice_mut(first), tally)?;
            continue;
        }
        let indicators = features.iter().filter_map(|feature| feature.indicator.as_ref());
        let words: Vec<String> = indicators.map(|indicator| indicator.word.clone()).collect();
        for (row, place) in coder::places(&words, grid, source, tally).into_iter().enumerate() {
            match place {
                Some(place) => points[(row, first + place)] = 1.0,
                None => (first..end).for_each(|feature| points[(row, feature)] = f64::NAN),
            }
        }
        tally.one_hot.add(1, features[0].source());
    }
    Ok(points)
}
