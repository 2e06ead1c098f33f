//! What the cells measured, and the usual charts of it.

use sdp_io::plot::{Axis, Chart};
use serde::{Deserialize, Serialize};

use super::published::Figure;

/// A message from a cell's process, sent as a line of JSON.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) enum Message {
    Value(String, f64),
    Curve(String, Vec<(f64, f64)>),
    Note(String),
    Algorithm(String),
}

impl Message {
    pub(super) fn send(&self) {
        println!("{}", serde_json::json!(self));
    }
}

/// How a cell ended. The text is a sentence for the reader.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Outcome {
    Finished,
    Limit(String),
    MissingData(String),
    Failed(String),
}

/// One cell's run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) row: String,
    pub(super) method: String,
    pub(super) outcome: Outcome,
    pub(super) reduction: Option<String>,
    #[serde(alias = "readings")]
    pub(super) messages: Vec<Message>,
    pub(super) machine: String,
}

impl Record {
    pub(super) fn value(&self, quantity: &str) -> Option<f64> {
        self.messages.iter().rev().find_map(|message| match message {
            Message::Value(name, value) if name == quantity => Some(*value),
            _ => None,
        })
    }

    /// Each algorithm that ran, once.
    pub(super) fn algorithms(&self) -> String {
        let names = self.messages.iter().filter_map(|message| match message {
            Message::Algorithm(name) => Some(name.as_str()),
            _ => None,
        });
        distinct(names).join(" and ")
    }

    pub(super) fn curves(&self) -> impl Iterator<Item = (&str, &[(f64, f64)])> {
        self.messages.iter().filter_map(|message| match message {
            Message::Curve(name, points) => Some((name.as_str(), points.as_slice())),
            _ => None,
        })
    }
}

/// An experiment's measurements, beside the paper's figures.
pub(crate) struct Results {
    pub(super) records: Vec<Record>,
    pub(super) published: Vec<Figure>,
}

impl Results {
    pub(super) fn record(&self, row: &str, method: &str) -> Option<&Record> {
        self.records.iter().find(|record| record.row == row && record.method == method)
    }

    /// The rows that have a cell, in order.
    pub(crate) fn rows(&self) -> Vec<&str> {
        distinct(self.records.iter().map(|record| record.row.as_str()))
    }

    /// The methods that have a cell, in order.
    pub(crate) fn methods(&self) -> Vec<&str> {
        distinct(self.records.iter().map(|record| record.method.as_str()))
    }

    /// A measured number.
    pub(crate) fn value(&self, row: &str, method: &str, quantity: &str) -> Option<f64> {
        self.record(row, method)?.value(quantity)
    }

    /// A measured series, which is empty if the cell gave none.
    pub(crate) fn curve(&self, row: &str, method: &str, name: &str) -> Vec<(f64, f64)> {
        let curves = self.record(row, method).into_iter().flat_map(Record::curves);
        curves.filter(|curve| curve.0 == name).last().map_or(Vec::new(), |curve| curve.1.to_vec())
    }

    /// A measured quantity as bars: a group for each row, and a bar for each method.
    pub(crate) fn bars(&self, title: &str, quantity: &str, y: Axis) -> Chart {
        let rows = self.rows();
        let mut chart = Chart::new(title, Axis::linear(""), y).categories(rows.clone());
        for method in self.methods() {
            let value = |row: &&str| self.value(row, method, quantity).unwrap_or(f64::NAN);
            let values: Vec<f64> = rows.iter().map(value).collect();
            if values.iter().any(|value| value.is_finite()) {
                chart = chart.bars(method, values);
            }
        }
        chart
    }

    /// A quantity against rows that are sizes: a line for each method, dashed where published.
    pub(crate) fn growth(&self, title: &str, quantity: &str, x: Axis, y: Axis) -> Chart {
        let mut chart = Chart::new(title, x, y);
        for method in self.methods() {
            let point = |row: &str| Some((row.parse().ok()?, self.value(row, method, quantity)?));
            let points: Vec<(f64, f64)> = self.rows().into_iter().filter_map(point).collect();
            if !points.is_empty() {
                chart = chart.line(method, points);
            }
        }
        let figures = self.published.iter().filter(|figure| figure.quantity == quantity);
        fn author(figure: &Figure) -> &str {
            if figure.source.is_empty() { &figure.method } else { &figure.source }
        }
        for name in distinct(figures.clone().map(author)) {
            let own = figures.clone().filter(|figure| author(figure) == name);
            let points = own.filter_map(|figure| Some((figure.row.parse().ok()?, figure.value)));
            chart = chart.dashed(format!("{name}, published"), points);
        }
        chart
    }

    /// The series of this name from every cell that gave one.
    pub(crate) fn curves(&self, title: &str, name: &str, x: Axis, y: Axis) -> Chart {
        let series =
            self.records.iter().map(|cell| (cell, self.curve(&cell.row, &cell.method, name)));
        let series: Vec<_> = series.filter(|(_, points)| !points.is_empty()).collect();
        let one_row = series.windows(2).all(|pair| pair[0].0.row == pair[1].0.row);
        series.into_iter().fold(Chart::new(title, x, y), |chart, (cell, points)| {
            let prefix = if one_row { String::new() } else { format!("{}, ", cell.row) };
            chart.line(prefix + &cell.method, points)
        })
    }
}

/// The items without repeats, in order of first appearance.
pub(super) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.contains(&item) {
            kept.push(item);
        }
    }
    kept
}
