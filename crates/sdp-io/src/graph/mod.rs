//! Undirected weighted graphs: METIS, Gset, DIMACS, Matrix Market, GML, GraphML, Pajek, edge lists
//! and adjacency matrices.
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
mod gml;
mod graphml;
mod listing;
mod merge;
mod pajek;

use self::listing::{Directions, Listing};
use self::merge::merge;
use crate::sheet::{Sheet, is_number};
use crate::words::counted;
use crate::{Format, Input, Loaded, Result, detect, edge_list, market, matrix};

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

/// Reads a graph in the input's [format](Input::format). Delimited text that does not show itself
/// to be a graph is taken as an adjacency matrix if it is square, and as edges if it is narrow.
///
/// # Errors
///
/// The file is a table, is cut short, names a node that it does not declare, has a weight that is
/// not finite, or declares a size past a [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<EdgeList>> {
    let (kind, mut listing) = match detect::graph(input)? {
        Format::Metis => ("a METIS graph", counted::read_metis(input)?),
        Format::Gset => ("a Gset graph", counted::read_gset(input)?),
        Format::Dimacs => ("a DIMACS graph", counted::read_dimacs(input)?),
        Format::MatrixMarket => ("a Matrix Market graph", read_market(input)?),
        Format::Gml => ("a GML graph", gml::read(input)?),
        Format::GraphMl => ("a GraphML graph", graphml::read(input)?),
        Format::Pajek => ("a Pajek graph", pajek::read(input)?),
        Format::Adjacency | Format::Matrix => ("an adjacency matrix", read_adjacency(input)?),
        Format::Edges => ("an edge list", read_edges(input)?),
        format @ (Format::Csv | Format::Arff | Format::Libsvm) => {
            return Err(input.error(format!(
                "a graph is needed, but this reads as a table ({format}); if its first two columns \
                 are nodes, give `--format edges`"
            )));
        }
    };
    if input.ignores_weights {
        listing.edges.iter_mut().for_each(|edge| edge.2 = 1.0);
        listing.has_weights = false;
        listing.notices.push("every edge has the weight 1, as asked".into());
    }
    let qubo = qubo_notice(&listing);
    let Listing { nodes, mut edges, names, has_weights, directions, mut notices } = listing;
    notices.extend(merge(&mut edges, has_weights, directions).into_iter().chain(qubo));
    let size = format!("{} and {}", counted(nodes, "node"), counted(edges.len(), "edge"));
    notices.insert(0, format!("read {kind} of {size}"));
    Ok(input.loaded(EdgeList { nodes, edges, names }, notices))
}

/// A QUBO's linear terms lie on its diagonal. They differ in size or sign, where the loops of a
/// graph are few or all alike.
fn qubo_notice(listing: &Listing) -> Option<String> {
    let edges = listing.has_weights.then_some(&listing.edges)?;
    let loops: Vec<f64> = edges.iter().filter(|edge| edge.0 == edge.1).map(|edge| edge.2).collect();
    let first = *loops.first()?;
    let are_many = 2 * loops.len() >= listing.nodes && loops.iter().any(|&weight| weight != first);
    (are_many || edges.iter().any(|edge| edge.2 < 0.0)).then(|| {
        "weights on the diagonal suggest a QUBO, which is not a graph: without them the result says \
         nothing about it"
            .into()
    })
}

fn read_edges(input: &Input) -> Result<Listing> {
    let mut sheet = Sheet::new(input)?;
    let edge_list::List { names, edges, has_weights, has_header, mut notices } =
        edge_list::read(&mut sheet, edge_list::Values::Weights)?;
    if input.format.is_none() && !has_header && is_number(sheet.sample[0].cell(0)) {
        notices.extend(detect::count_line(input, &sheet, &names, edges.len())?);
        notices.push("if the rows are points and not edges, give `--format csv`".into());
    }
    let listing = Listing::numbered(names.len(), edges, has_weights, Directions::Any);
    Ok(Listing { names: Some(names), notices, ..listing })
}

fn read_market(input: &Input) -> Result<Listing> {
    let market = market::read(input)?;
    Ok(Listing::numbered(market.side, market.entries, market.has_values, Directions::Any))
}

fn read_adjacency(input: &Input) -> Result<Listing> {
    let matrix::Square { values, names } = matrix::read_full(input)?.value;
    let nodes = values.nrows();
    let cells = (0..nodes).flat_map(|j| (0..nodes).map(move |i| (i, j)));
    let edges = cells.map(|(i, j)| (i as u32, j as u32, values[(i, j)]));
    let edges = edges.filter(|edge| edge.2.abs() > 0.0).collect();
    let notices = vec!["cells that are empty or 0 are not edges".into()];
    Ok(Listing { names, notices, ..Listing::numbered(nodes, edges, true, Directions::Both) })
}
