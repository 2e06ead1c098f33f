//! Results as CSV, a row for each row of the input, with its id and its label.

use std::io::{self, Write};

use faer::MatRef;
use sdp_io::CsvWriter;
use sdp_io::table::Table;

/// The column of classes.
pub(crate) struct Labels {
    pub(crate) name: String,
    pub(crate) classes: Vec<String>,
    /// Each row's place in `classes`.
    pub(crate) of_row: Vec<usize>,
}

impl Labels {
    pub(crate) fn of_clusters(clusters: &[usize]) -> Self {
        let count = clusters.iter().max().map_or(0, |last| last + 1);
        let classes = (0..count).map(|cluster| format!("cluster {cluster}")).collect();
        Self { name: "cluster".to_owned(), classes, of_row: clusters.to_vec() }
    }
}

/// What identifies the rows of an input.
pub(crate) struct Rows {
    count: usize,
    /// The column's name, and its values unless they count from 1.
    ids: Option<(String, Option<Vec<String>>)>,
    pub(crate) labels: Option<Labels>,
}

impl Rows {
    /// Takes the ids and the labels out of a table.
    pub(crate) fn of_table(table: &mut Table) -> Self {
        let name = table.coding.label.clone().unwrap_or_else(|| "label".to_owned());
        let classes = table.coding.classes.clone();
        Self {
            count: table.points.nrows(),
            ids: table.ids.take().map(|ids| (ids.name, Some(ids.values))),
            labels: table.labels.take().map(|of_row| Labels { name, classes, of_row }),
        }
    }

    pub(crate) fn of_nodes(count: usize, names: Option<Vec<String>>) -> Self {
        Self { count, ids: Some(("node".to_owned(), names)), labels: None }
    }

    /// Rows with a column of names, if they have any.
    pub(crate) fn named(count: usize, column: &str, names: Option<Vec<String>>) -> Self {
        Self { count, ids: names.map(|names| (column.to_owned(), Some(names))), labels: None }
    }

    pub(crate) fn write_clusters(
        &self,
        stream: &mut dyn Write,
        of_row: &[usize],
    ) -> io::Result<()> {
        self.write(stream, &["cluster".to_owned()], |row, _| of_row[row] as f64)
    }

    /// Writes the columns of `values` as `x1`, `x2`, … for the prefix `x`.
    pub(crate) fn write_numbered(
        &self,
        stream: &mut dyn Write,
        prefix: &str,
        values: MatRef<'_, f64>,
    ) -> io::Result<()> {
        let names: Vec<String> = (1..=values.ncols()).map(|n| format!("{prefix}{n}")).collect();
        self.write(stream, &names, |row, column| values[(row, column)])
    }

    /// Writes a square matrix, under its rows' names if they have any.
    pub(crate) fn write_square(
        &self,
        stream: &mut dyn Write,
        values: MatRef<'_, f64>,
    ) -> io::Result<()> {
        let value = |row, column| values[(row, column)];
        match &self.ids {
            Some((_, Some(names))) => self.write(stream, names, value),
            _ => self.write_body(CsvWriter::new(stream), values.ncols(), value),
        }
    }

    fn write(
        &self,
        stream: &mut dyn Write,
        names: &[String],
        value: impl Fn(usize, usize) -> f64,
    ) -> io::Result<()> {
        // A column of the input gives way to a result of the same name.
        let distinct = |name: &String| {
            if names.contains(name) { format!("input_{name}") } else { name.clone() }
        };
        let id = self.ids.as_ref().map(|(name, _)| distinct(name));
        let label = self.labels.as_ref().map(|labels| distinct(&labels.name));
        let mut csv = CsvWriter::new(stream);
        for name in id.iter().chain(names).chain(&label) {
            csv.text(name)?;
        }
        csv.end_row()?;
        self.write_body(csv, names.len(), value)
    }

    fn write_body(
        &self,
        mut csv: CsvWriter<&mut dyn Write>,
        columns: usize,
        value: impl Fn(usize, usize) -> f64,
    ) -> io::Result<()> {
        for row in 0..self.count {
            if let Some((_, names)) = &self.ids {
                match names {
                    Some(names) => csv.text(&names[row])?,
                    None => csv.number((row + 1) as f64)?,
                };
            }
            for column in 0..columns {
                csv.number(value(row, column))?;
            }
            if let Some(labels) = &self.labels {
                csv.text(&labels.classes[labels.of_row[row]])?;
            }
            csv.end_row()?;
        }
        csv.finish()
    }
}
