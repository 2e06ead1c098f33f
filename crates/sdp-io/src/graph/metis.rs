//! METIS: a header, then a line for each node with its neighbours.

use super::Listing;
use super::merge::{self, Directions};
use crate::input::Line;
use crate::words::{counted, quoted};
use crate::{Input, Result, limits};

pub(super) struct Header {
    pub(super) nodes: usize,
    edges: usize,
    /// How many sizes and weights of the node stand before its neighbours.
    node_values: usize,
    has_weights: bool,
}

impl Header {
    pub(super) fn parse(line: Line) -> Result<Self> {
        let words: Vec<&str> = line.words().take(5).collect();
        if !(2..=4).contains(&words.len()) {
            return Err(line.error("expected the numbers of nodes and edges"));
        }
        let code = words.get(2).unwrap_or(&"0");
        let flags =
            u8::from_str_radix(code, 2).ok().filter(|&flags| flags < 8).ok_or_else(|| {
                line.error(format!("{} is not a METIS format code, such as 1 or 011", quoted(code)))
            })?;
        let weights = line.count(words.get(3).unwrap_or(&"1"), "the weights of a node", 1000)?;
        Ok(Self {
            nodes: line.count(words[0], "the number of nodes", limits::SIDE)?,
            edges: line.count(words[1], "the number of edges", limits::BYTES)?,
            node_values: usize::from(flags >> 2) + usize::from(flags >> 1 & 1) * weights.max(1),
            has_weights: flags & 1 == 1,
        })
    }

    /// How many numbers the lines of the nodes hold together.
    pub(super) fn numbers(&self) -> u64 {
        let each_edge = if self.has_weights { 4 } else { 2 };
        self.edges as u64 * each_edge + self.nodes as u64 * self.node_values as u64
    }
}

pub(super) fn read(input: &Input) -> Result<Listing> {
    let mut lines = input.lines().skip_while(|line| line.text.is_empty());
    let first = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    let header = Header::parse(first)?;
    // A blank line is a node without neighbours, unless every node has another line.
    let has_no_blank_nodes =
        lines.clone().filter(|line| !line.text.is_empty()).count() == header.nodes;

    let mut edges = Vec::with_capacity(header.edges.min(input.text().len() / 4) * 2);
    let (mut node, mut last) = (0, first);
    for line in lines {
        if line.text.is_empty() && (has_no_blank_nodes || node == header.nodes) {
            continue;
        } else if node == header.nodes {
            return Err(
                line.error(format!("the header declares {node} nodes, but more lines follow"))
            );
        }
        let mut words = line.words();
        for _ in 0..header.node_values {
            line.number(words.next().ok_or_else(|| line.error("the node's weight is missing"))?)?;
        }
        while let Some(word) = words.next() {
            let weight = match header.has_weights.then(|| words.next()) {
                Some(weight) => {
                    line.number(weight.ok_or_else(|| line.error("a weight is missing"))?)?
                }
                None => 1.0,
            };
            edges.push((node as u32, line.index(word, header.nodes)?, weight));
        }
        (node, last) = (node + 1, line);
    }

    let mut notices = Vec::new();
    let is_complete = edges.len() as u64 == 2 * header.edges as u64;
    if node < header.nodes && !is_complete {
        let nodes = header.nodes;
        return Err(last.error(format!("the file is cut short after {node} of {nodes} nodes")));
    } else if node < header.nodes {
        notices.push(format!(
            "no line, so no edges, for the last {}",
            counted(header.nodes - node, "node")
        ));
    }
    let listed = edges.len();
    let merged = merge::merge(&mut edges, header.has_weights, Directions::Both);
    if edges.len() != header.edges && !is_complete && listed != header.edges {
        let (declared, found) = (header.edges, edges.len());
        return Err(
            first.error(format!("the header declares {declared} edges, but there are {found}"))
        );
    }
    notices.extend(merged);
    notices.extend((header.node_values > 0).then(|| "the nodes' weights are ignored".into()));
    Ok(Listing { notices, ..Listing::numbered(header.nodes, edges, header.has_weights) })
}
