//! The formats of tables, matrices and graphs, and how content tells them apart.

use std::fmt;
use std::str::FromStr;

use crate::input::Line;
use crate::{Error, Input, Result, graph};

/// How a table, a square matrix or a graph is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A table in delimited text, with any separator.
    Csv,
    /// A table in Weka's format.
    Arff,
    /// A table with a label and `index:value` pairs on each line.
    Libsvm,
    /// A graph with a line of neighbours for each node.
    Metis,
    /// A graph with the counts of nodes and edges, then a line for each edge.
    Gset,
    /// A graph with a `p` line of counts and an `e` line for each edge.
    Dimacs,
    /// A graph or a square matrix in Matrix Market's format.
    MatrixMarket,
    /// A graph as delimited text with two node names, and perhaps a weight, in each row.
    Edges,
    /// A graph as a square matrix of weights in delimited text. Content alone shows this as `Csv`.
    Adjacency,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Csv,
        Self::Arff,
        Self::Libsvm,
        Self::Metis,
        Self::Gset,
        Self::Dimacs,
        Self::MatrixMarket,
        Self::Edges,
        Self::Adjacency,
    ];

    /// The name that [`str::parse`] takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Csv => "csv",
            Self::Arff => "arff",
            Self::Libsvm => "libsvm",
            Self::Metis => "metis",
            Self::Gset => "gset",
            Self::Dimacs => "dimacs",
            Self::MatrixMarket => "mtx",
            Self::Edges => "edges",
            Self::Adjacency => "adjacency",
        }
    }

    /// Whether a file in this format is a graph rather than a table.
    pub fn is_graph(self) -> bool {
        !matches!(self, Self::Csv | Self::Arff | Self::Libsvm)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let folded = crate::names::folded(name);
        let usual = match &*folded {
            "tsv" | "table" => "csv",
            "matrixmarket" => "mtx",
            "edgelist" => "edges",
            other => other,
        };
        Self::ALL.iter().copied().find(|format| format.name() == usual).ok_or_else(|| {
            let expected =
                "a format: csv, tsv, arff, libsvm, metis, gset, dimacs, mtx, edges or adjacency";
            Error::UnknownName { name: name.to_owned(), expected }
        })
    }
}

pub(crate) fn starts_with_keyword(text: &str, keyword: &str) -> bool {
    text.get(..keyword.len()).is_some_and(|start| start.eq_ignore_ascii_case(keyword))
}

pub(crate) fn detect(input: &Input) -> Format {
    let lines = || input.filled_lines().take(200);
    let is_arff = |line: Line| {
        ["@relation", "@attribute"].iter().any(|word| starts_with_keyword(line.text, word))
    };
    if starts_with_keyword(input.text().trim_start().trim_start_matches('%'), "MatrixMarket") {
        Format::MatrixMarket
    } else if lines().next().is_some_and(is_arff) {
        Format::Arff
    } else if lines().find(|line| line.words().nth(1).is_some()).is_some_and(is_libsvm) {
        Format::Libsvm
    } else {
        graph::detect(input).unwrap_or(Format::Csv)
    }
}

fn is_libsvm(line: Line) -> bool {
    let is_pair = |word: &str| {
        word.split_once(':').is_some_and(|(index, value)| {
            (index == "qid" || index.parse::<u64>().is_ok()) && value.parse::<f64>().is_ok()
        })
    };
    let has_label = |word: &str| !word.contains([',', ';']) || word.parse::<f64>().is_ok();
    line.words().next().is_some_and(has_label) && line.words().nth(1).is_some_and(is_pair)
}
