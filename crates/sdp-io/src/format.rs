//! The names by which a caller says how a file is written.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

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
    /// Delimited text with a pair of names, and perhaps a value, in each row: edges, distances or
    /// ratings.
    Edges,
    /// A graph as a square matrix of weights in delimited text. Content alone shows this as `Csv`.
    Adjacency,
    /// A graph in the Graph Modelling Language.
    Gml,
    /// A graph in GraphML.
    GraphMl,
    /// A graph in Pajek's format.
    Pajek,
    /// Delimited text with a row for each user or object, and a column for each item or object.
    /// Content alone shows this as `Csv`.
    Matrix,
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
        Self::Gml,
        Self::GraphMl,
        Self::Pajek,
        Self::Matrix,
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
            Self::Gml => "gml",
            Self::GraphMl => "graphml",
            Self::Pajek => "pajek",
            Self::Matrix => "matrix",
        }
    }

    /// Whether a file in this format is a graph rather than a table.
    pub fn is_graph(self) -> bool {
        !matches!(self, Self::Csv | Self::Arff | Self::Libsvm | Self::Matrix)
    }

    /// Whether a file in this format is rows of cells, which may have a header and a decimal comma.
    pub fn is_delimited(self) -> bool {
        matches!(self, Self::Csv | Self::Edges | Self::Adjacency | Self::Matrix)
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
            "edgelist" | "pairs" => "edges",
            other => other,
        };
        Self::ALL.iter().copied().find(|format| format.name() == usual).ok_or_else(|| {
            let expected = "a format: csv, tsv, arff, libsvm, metis, gset, dimacs, mtx, edges, \
                 adjacency, gml, graphml, pajek or matrix";
            Error::UnknownName { name: name.to_owned(), expected }
        })
    }
}

/// What stands before a number's fraction. The other sign may then group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Error::UnknownName { name: name.into(), expected: "`point` or `comma`" }),
        }
    }
}
