//! Gset and DIMACS: the numbers of nodes and edges, then a line for each edge.

use super::Listing;
use crate::input::{Line, entries};
use crate::{Input, Result, limits};

pub(super) fn read_gset(input: &Input) -> Result<Listing> {
    let mut lines = input.filled_lines();
    let header = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    read(header, header.words(), lines)
}

pub(super) fn read_dimacs(input: &Input) -> Result<Listing> {
    let mut lines = dimacs_lines(input);
    let header = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    let edges = lines.map(|mut line| {
        line.text = line.text.strip_prefix(['e', 'a']).unwrap_or(line.text);
        line
    });
    read(header, header.words().skip(2), edges)
}

pub(super) fn dimacs_lines(input: &Input) -> impl Iterator<Item = Line<'_>> + Clone {
    input.filled_lines().filter(|line| line.words().next() != Some("c"))
}

fn read<'a>(
    header: Line<'a>,
    counts: impl Iterator<Item = &'a str>,
    lines: impl Iterator<Item = Line<'a>> + Clone,
) -> Result<Listing> {
    let [nodes, edges] = counts.take(3).collect::<Vec<_>>()[..] else {
        return Err(header.error("expected the numbers of nodes and edges"));
    };
    let nodes = header.count(nodes, "the number of nodes", limits::SIDE)?;
    let declared = header.count(edges, "the number of edges", limits::BYTES)?;
    let has_weights = lines.clone().next().is_some_and(|line| line.words().nth(2).is_some());
    Ok(Listing::numbered(
        nodes,
        entries(header, lines, (nodes, declared, has_weights))?,
        has_weights,
    ))
}
