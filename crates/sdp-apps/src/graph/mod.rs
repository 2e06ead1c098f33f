//! Undirected weighted graphs, the input of [`maxcut`](crate::maxcut), [`cut`](crate::cut) and
//! [`cluster`](crate::cluster).
//!
//! ```
//! use sdp_apps::graph::Graph;
//!
//! let path = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, 2.5)])?;
//! assert_eq!((path.nodes(), path.edge_count(), path.degree(1)), (3, 2, 3.5));
//! assert_eq!(path.cut_weight(&[0, 0, 1]), 2.5);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

pub(crate) mod bound;
pub(crate) mod clock;
pub(crate) mod effort;
pub(crate) mod hypermetric;
pub(crate) mod multilevel;
pub(crate) mod queues;
pub(crate) mod relaxation;
pub(crate) mod tightening;

use faer::{Mat, MatRef};
use sdp_core::{Entry, Matrix};
use sdp_linalg::SparseMatrix;
use sprs::CsMatView;

use crate::{Error, Result};
pub use effort::Effort;

/// An undirected graph whose edges have weights of either sign.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    /// Both triangles, each row sorted, without zeros or a diagonal.
    adjacency: SparseMatrix,
    dropped_loops: usize,
}

/// What is to be divided: the nodes of a graph or the rows of a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Input<'a> {
    /// A graph.
    Graph(&'a Graph),
    /// Points, a row each.
    Points(MatRef<'a, f64>),
}

impl Graph {
    /// The graph with these `(node, node, weight)` edges, each listed once in either direction.
    ///
    /// Nodes count from 0. The weights of a repeated edge add up. Self-loops are dropped, and a fit
    /// says so in its notices.
    ///
    /// # Errors
    ///
    /// An edge names a node that does not exist, or its weight is not finite.
    pub fn from_edges(
        nodes: usize,
        edges: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        if nodes > i32::MAX as usize {
            let most = i32::MAX;
            return Err(Error::InvalidData(format!(
                "{nodes} nodes are more than the {most} allowed"
            )));
        }
        let edges = edges.into_iter();
        let (mut entries, mut dropped_loops) = (Vec::with_capacity(edges.size_hint().0), 0);
        for (index, (row, column, value)) in edges.enumerate() {
            if row.max(column) >= nodes {
                let (edge, node) = (index + 1, row.max(column).saturating_add(1));
                let cause = format!("edge {edge} ends at node {node}, but there are {nodes} nodes");
                return Err(Error::InvalidData(cause));
            } else if !(-1e40..=1e40).contains(&value) {
                let expected = "a weight between -1e40 and 1e40";
                return Err(Error::InvalidCell { row, column, value, expected });
            } else if row != column {
                entries.push(Entry::new(0, row, column, value));
            } else if value != 0.0 {
                dropped_loops += 1;
            }
        }
        let upper = Matrix::from_entries(entries);
        let both_ways = |edge: &Entry| {
            [(edge.row(), edge.column(), edge.value()), (edge.column(), edge.row(), edge.value())]
        };
        let adjacency =
            SparseMatrix::gather(nodes, nodes, || upper.entries().iter().flat_map(both_ways));
        Ok(Self { adjacency, dropped_loops })
    }

    /// The graph with this symmetric matrix of weights. Its diagonal is dropped, as self-loops are.
    ///
    /// # Errors
    ///
    /// The matrix is not square, symmetric and finite.
    pub fn from_adjacency(weights: CsMatView<'_, f64>) -> Result<Self> {
        let (rows, columns) = weights.shape();
        if rows != columns {
            let cause = format!("an adjacency matrix must be square, not {rows} by {columns}");
            return Err(Error::InvalidData(cause));
        }
        let cells = || weights.iter().map(|(&value, (row, column))| (row, column, value));
        let graph = Self::from_edges(rows, cells().filter(|cell| cell.0 <= cell.1))?;
        let mirror = |row, column| weights.get(column, row).copied().unwrap_or(0.0);
        match cells().find(|&(row, column, value)| value != mirror(row, column)) {
            Some((row, column, value)) => {
                let expected = "equal to its mirror image across the diagonal";
                Err(Error::InvalidCell { row, column, value, expected })
            }
            None => Ok(graph),
        }
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.adjacency.rows()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.adjacency.values().len() / 2
    }

    /// Each edge once, as `(smaller node, larger node, weight)`, in rising order.
    pub fn edges(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        self.adjacency.triplets().filter(|edge| edge.0 < edge.1)
    }

    /// `(neighbour, weight)` for each edge of a node.
    ///
    /// # Panics
    ///
    /// The node does not exist.
    pub fn neighbors(&self, node: usize) -> impl ExactSizeIterator<Item = (usize, f64)> + '_ {
        self.adjacency.row(node)
    }

    /// The total weight of a node's edges.
    ///
    /// # Panics
    ///
    /// The node does not exist.
    pub fn degree(&self, node: usize) -> f64 {
        self.neighbors(node).fold(0.0, |sum, (_, weight)| sum + weight)
    }

    /// The total weight of the edges whose ends have different labels.
    ///
    /// # Panics
    ///
    /// There are fewer labels than nodes.
    pub fn cut_weight(&self, labels: &[usize]) -> f64 {
        self.edges()
            .fold(0.0, |sum, (i, j, weight)| sum + weight * f64::from(labels[i] != labels[j]))
    }

    /// The symmetric matrix of weights.
    pub(crate) fn adjacency(&self) -> &SparseMatrix {
        &self.adjacency
    }

    /// `scale · L`, where the Laplacian `L` is the diagonal of degrees less the adjacency matrix.
    pub(crate) fn laplacian(&self, scale: f64) -> Matrix {
        let mut entries = Vec::with_capacity(self.nodes() + self.edge_count());
        for node in 0..self.nodes() {
            entries.push(Entry::new(0, node, node, scale * self.degree(node)));
            let later = self.neighbors(node).filter(|edge| edge.0 > node);
            entries
                .extend(later.map(|(other, weight)| Entry::new(0, node, other, -scale * weight)));
        }
        Matrix::from_entries(entries)
    }

    /// The symmetric matrix of weights, formed in full.
    pub(crate) fn to_dense(&self) -> Mat<f64> {
        let mut weights = Mat::zeros(self.nodes(), self.nodes());
        self.adjacency.triplets().for_each(|(i, j, weight)| weights[(i, j)] = weight);
        weights
    }

    /// Whether every cut weighs a whole number, which floating point then gives exactly.
    pub(crate) fn has_whole_cuts(&self) -> bool {
        let weights = self.adjacency.values();
        let total: f64 = weights.iter().map(|weight| weight.abs()).sum();
        total < 1.0 / f64::EPSILON && weights.iter().all(|weight| weight.fract() == 0.0)
    }

    /// Refuses a graph with nothing to cut.
    pub(crate) fn require_edges(&self) -> Result<()> {
        if self.edge_count() > 0 {
            return Ok(());
        }
        let nodes = self.nodes();
        Err(Error::InvalidData(format!(
            "the graph is empty (nodes: {nodes}; edges of nonzero weight: 0)"
        )))
    }
}

impl Input<'_> {
    /// What was left out of the input, if anything.
    pub(crate) fn notice(self) -> Option<String> {
        let Self::Graph(graph) = self else { return None };
        (graph.dropped_loops > 0).then(|| format!("self-loops left out: {}", graph.dropped_loops))
    }

    /// The number of nodes or rows, if the input can be divided at all.
    pub(crate) fn checked_len(self) -> Result<usize> {
        match self {
            Self::Graph(graph) => graph.require_edges().map(|()| graph.nodes()),
            Self::Points(points) if points.nrows() < 2 || points.ncols() == 0 => {
                let (rows, columns) = points.shape();
                Err(Error::InvalidData(format!(
                    "the table is {rows} by {columns}, but needs at least 2 rows and 1 column"
                )))
            }
            Self::Points(points) => crate::error::require_finite(points).map(|()| points.nrows()),
        }
    }
}

impl<'a> From<&'a Graph> for Input<'a> {
    fn from(graph: &'a Graph) -> Self {
        Self::Graph(graph)
    }
}

impl<'a> From<MatRef<'a, f64>> for Input<'a> {
    fn from(points: MatRef<'a, f64>) -> Self {
        Self::Points(points)
    }
}
