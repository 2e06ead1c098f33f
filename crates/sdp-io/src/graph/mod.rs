//! Undirected weighted graphs: METIS, Gset, DIMACS, Matrix Market, edge lists and adjacency matrices.
//!
//! Every format goes through the same rules. Self-loops are dropped. Repeats in one direction are
//! summed if the file has weights, and count once if not. An edge given in both directions is one
//! edge with the mean weight, and an edge given in one keeps its weight. Gset and DIMACS list each
//! edge once, so there the other direction is a repeat, unless every edge has one.
//!
//! ```
//! use sdp_io::{Input, graph};
//!
//! let input = Input::from_bytes("roads.csv", "from,to,weight\nBern,Chur,2\nChur,Bern,2\nChur,Sion,5\n")?;
//! let graph = graph::read(&input)?.value;
//! assert_eq!(graph.names.unwrap(), ["Bern", "Chur", "Sion"]);
//! assert_eq!(graph.edges, [(0, 1, 2.0), (1, 2, 5.0)]);
//! # Ok::<(), sdp_io::Error>(())
//! ```

mod counted;
mod detect;
mod edges;
mod merge;
mod metis;

pub(crate) use detect::detect;

use self::merge::{Directions, merge};
use crate::sheet::Sheet;
use crate::words::counted;
use crate::{Format, Input, Loaded, Result, market, square};

/// A graph's nodes and edges.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct EdgeList {
    /// How many nodes there are.
    pub nodes: usize,
    /// Each edge once, in order: the smaller node, the larger node, the weight. Nodes count from 0.
    pub edges: Vec<(u32, u32, f64)>,
    /// The nodes' names in the order they first appear, or `None` if the file numbers them from 1.
    pub names: Option<Vec<String>>,
}

/// A graph as its file lists it, with loops, repeats and directions.
struct Listing {
    graph: EdgeList,
    has_weights: bool,
    notices: Vec<String>,
}

impl Listing {
    fn numbered(nodes: usize, edges: Vec<(u32, u32, f64)>, has_weights: bool) -> Self {
        Self { graph: EdgeList { nodes, edges, names: None }, has_weights, notices: Vec::new() }
    }
}

/// Reads a graph in the input's [format](Input::format). Delimited text that does not show itself
/// to be a graph is taken as an adjacency matrix if it is square, and as edges if it is narrow.
///
/// # Errors
///
/// The file is a table, is cut short, names a node that it does not declare, has a weight that is
/// not finite, or declares a size past a [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<EdgeList>> {
    let format = match input.format() {
        Format::Csv if detect::is_adjacency(input) => Format::Adjacency,
        Format::Csv if Sheet::new(input)?.extent <= 4 => Format::Edges,
        format => format,
    };
    let (kind, directions, listing) = match format {
        Format::Metis => ("a METIS graph", Directions::Both, metis::read(input)?),
        Format::Gset => ("a Gset graph", Directions::Once, counted::read_gset(input)?),
        Format::Dimacs => ("a DIMACS graph", Directions::Once, counted::read_dimacs(input)?),
        Format::MatrixMarket => ("a Matrix Market graph", Directions::Any, read_market(input)?),
        Format::Adjacency => ("an adjacency matrix", Directions::Both, read_adjacency(input)?),
        Format::Edges => ("an edge list", Directions::Any, edges::read(input)?),
        Format::Csv | Format::Arff | Format::Libsvm => {
            return Err(input.error(format!(
                "a graph is needed, but this reads as a table ({format}); if its first two columns \
                 are nodes, give the format `edges`"
            )));
        }
    };
    let Listing { mut graph, has_weights, mut notices } = listing;
    // METIS has merged already, to check the count in its header.
    if format != Format::Metis {
        notices.extend(merge(&mut graph.edges, has_weights, directions));
    }
    let (nodes, edges) = (counted(graph.nodes, "node"), counted(graph.edges.len(), "edge"));
    notices.insert(0, format!("read {kind} of {nodes} and {edges}"));
    Ok(input.loaded(graph, notices))
}

fn read_market(input: &Input) -> Result<Listing> {
    let market = market::read(input)?;
    Ok(Listing::numbered(market.side, market.entries, market.has_values))
}

fn read_adjacency(input: &Input) -> Result<Listing> {
    let square::Square { values, names } = square::read(input)?.value;
    let nodes = values.nrows();
    let cells = (0..nodes).flat_map(|j| (0..nodes).map(move |i| (i, j)));
    let edges = cells.map(|(i, j)| (i as u32, j as u32, values[(i, j)]));
    let edges = edges.filter(|edge| edge.2.abs() > 0.0).collect();
    let notices = vec!["cells that are empty or 0 are not edges".into()];
    Ok(Listing { graph: EdgeList { nodes, edges, names }, has_weights: true, notices })
}
