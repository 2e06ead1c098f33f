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
mod coding;
mod grid;
mod kind;
mod libsvm;
mod roles;

pub use coding::{Coding, Column, Fill};
use faer::Mat;

use self::grid::Grid;
use self::roles::Roles;
use crate::words::{counted, listed, quoted};
use crate::{Input, Loaded, Result, limits};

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
    label: Option<String>,
    requires_label: bool,
    id: Option<String>,
    ignored: Vec<String>,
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
    pub fn label(self, column: impl Into<String>) -> Self {
        Self { label: Some(column.into()), ..self }
    }

    /// Whether a table without a label, or a row without one, is an error.
    pub fn require_label(self, requires_label: bool) -> Self {
        Self { requires_label, ..self }
    }

    /// The column of ids. By default it is one named like `id` or `name`, or one of words that
    /// hardly ever repeat.
    pub fn id(self, column: impl Into<String>) -> Self {
        Self { id: Some(column.into()), ..self }
    }

    /// Columns to leave out.
    pub fn ignore(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.ignored.extend(columns.into_iter().map(Into::into));
        self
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
        let mut grid = Grid::read(input, None)?;
        let kinds: Vec<_> = (0..grid.names.len()).map(|column| kind::of(&grid, column)).collect();
        let roles = Roles::choose(self, &mut grid, &kinds)?;
        let columns = roles.features.iter().flatten();
        let columns = columns.map(|&column| kind::column(&grid, column, &kinds[column]));
        let coding = Coding::new(columns.collect::<Result<_>>()?, None);
        self.assemble(grid, &roles, coding, true)
    }

    /// Reads more rows with an earlier table's coding, matching columns by name. The reader's fill
    /// and scaling are not used, and classes that the coding lacks are added after its own.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and a column of the coding is absent.
    pub fn read_like(&self, input: &Input, coding: &Coding) -> Result<Loaded<Table>> {
        let mut grid = Grid::read(input, Some(coding))?;
        let roles = Roles::matching(self, &mut grid, coding)?;
        self.assemble(grid, &roles, coding.clone(), false)
    }

    fn assemble(
        &self,
        mut grid: Grid,
        roles: &Roles,
        mut coding: Coding,
        fits: bool,
    ) -> Result<Loaded<Table>> {
        let mut points = zeros(grid.input, grid.rows(), coding.columns.len())?;
        let mut tally = coding::Tally::default();
        for (j, (column, &source)) in coding.columns.iter_mut().zip(&roles.features).enumerate() {
            let values = points.col_as_slice_mut(j);
            if let Some(source) = source {
                column.code(&grid, source, values, &mut tally)?;
            }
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
            coding.classify(&grid, column, self.requires_label, &mut notices)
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

fn check_size(rows: usize, columns: usize) -> Result<(), String> {
    if columns > limits::COLUMNS {
        Err(format!("{columns} columns pass the limit of {}", limits::COLUMNS))
    } else if rows.saturating_mul(columns) > limits::CELLS {
        Err(format!("{rows} rows of {columns} columns pass the limit of {} cells", limits::CELLS))
    } else {
        Ok(())
    }
}

/// A matrix for an input's cells, or an error where it passes the limits or the memory.
pub(crate) fn zeros(input: &Input, rows: usize, columns: usize) -> Result<Mat<f64>> {
    check_size(rows, columns).map_err(|cause| input.error(cause))?;
    let mut matrix = Mat::new();
    matrix.try_reserve(rows, columns).map_err(|_| {
        input.error(format!("{rows} rows of {columns} columns do not fit in memory"))
    })?;
    matrix.resize_with(rows, columns, |_, _| 0.0);
    Ok(matrix)
}
