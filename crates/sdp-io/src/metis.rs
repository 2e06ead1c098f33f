//! METIS: a header, then a line for each node with its neighbours.

use crate::line::Line;
use crate::words::{counted, quoted};
use crate::{Input, Result, limits};

pub(crate) struct Header {
    pub(crate) nodes: usize,
    pub(crate) edges: usize,
    /// How many sizes and weights of the node stand before its neighbours.
    node_values: usize,
    pub(crate) has_weights: bool,
}

impl Header {
    pub(crate) fn parse(line: Line) -> Result<Self> {
        let words: Vec<&str> = line.words().take(5).collect();
        if !(2..=4).contains(&words.len()) {
            return Err(line.error("expected the numbers of nodes and edges"));
        }
        let code = words.get(2).unwrap_or(&"0");
        let flags =
            u8::from_str_radix(code, 2).ok().filter(|&flags| flags < 8).ok_or_else(|| {
                line.error(format!("{} is not a METIS format code, such as 1 or 011", quoted(code)))
            })?;
        let [has_sizes, has_node_weights, has_weights] = [4, 2, 1].map(|bit| flags & bit != 0);
        let weights = line.count(words.get(3).unwrap_or(&"1"), "the weights of a node", 1000)?;
        Ok(Self {
            nodes: line.count(words[0], "the number of nodes", limits::SIDE)?,
            edges: line.count(words[1], "the number of edges", limits::BYTES)?,
            node_values: usize::from(has_sizes) + usize::from(has_node_weights) * weights.max(1),
            has_weights,
        })
    }

    /// How many numbers the lines of the nodes hold together.
    pub(crate) fn numbers(&self) -> u64 {
        let each_edge = if self.has_weights { 4 } else { 2 };
        self.edges as u64 * each_edge + self.nodes as u64 * self.node_values as u64
    }
}

/// Each node's neighbours, so each edge twice.
pub(crate) struct Arcs<'a> {
    pub(crate) header: Header,
    pub(crate) header_line: Line<'a>,
    pub(crate) arcs: Vec<(u32, u32, f64)>,
    pub(crate) notices: Vec<String>,
}

impl Arcs<'_> {
    /// Whether every edge is listed once from each end, with one weight, as the format asks.
    pub(crate) fn are_mutual(mut self) -> bool {
        self.arcs.sort_unstable_by_key(|&(from, to, _)| (from.min(to), from.max(to)));
        let ends = |arc: &(u32, u32, f64)| (arc.0.min(arc.1), arc.0.max(arc.1));
        let is_pair = |same: &[(u32, u32, f64)]| matches!(same, [a, b] if a.0 != b.0 && a.2 == b.2);
        self.arcs.chunk_by(|a, b| ends(a) == ends(b)).all(is_pair)
    }
}

pub(crate) fn read(input: &Input) -> Result<Arcs<'_>> {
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
    notices.extend((header.node_values > 0).then(|| "the nodes' weights are ignored".into()));
    Ok(Arcs { header, header_line: first, arcs: edges, notices })
}
