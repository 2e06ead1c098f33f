//! METIS, Gset and DIMACS, which open with the numbers of nodes and edges.

use super::listing::{Directions, Listing};
use crate::line::{EntryShape, Line, entries};
use crate::{Input, Result, limits, metis};

pub(super) fn read_metis(input: &Input) -> Result<Listing> {
    let metis::Arcs { header, header_line, arcs, notices } = metis::read(input)?;
    // Some writers count each edge twice, and some list it once.
    if ![2 * header.edges as u64, header.edges as u64].contains(&(arcs.len() as u64)) {
        let links = arcs.iter().filter(|arc| arc.0 != arc.1);
        let mut pairs: Vec<_> = links.map(|&(from, to, _)| (from.min(to), from.max(to))).collect();
        pairs.sort_unstable();
        pairs.dedup();
        let (declared, found) = (header.edges, pairs.len());
        if found != declared {
            let cause = format!("the header declares {declared} edges, but there are {found}");
            return Err(header_line.error(cause));
        }
    }
    Ok(Listing {
        notices,
        ..Listing::numbered(header.nodes, arcs, header.has_weights, Directions::Both)
    })
}

/// Nodes count from 1, unless the file can only be read with nodes that count from 0.
pub(super) fn read_gset(input: &Input) -> Result<Listing> {
    let mut lines = input.filled_lines();
    let header = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    let from = |first| read(header, header.words(), lines.clone(), first);
    from(1).or_else(|error| {
        let mut listing = from(0).map_err(|_| error)?;
        listing.names = Some((0..listing.nodes).map(|node| node.to_string()).collect());
        listing.notices.push(
            "the first line is taken as the counts, and nodes count from 0; if it is an edge, give \
             `--format edges`"
                .into(),
        );
        Ok(listing)
    })
}

pub(super) fn read_dimacs(input: &Input) -> Result<Listing> {
    let mut lines = input.dimacs_lines();
    let header = lines.next().ok_or_else(|| input.error("the file has only comments"))?;
    let edges = lines.map(|mut line| {
        line.text = line.text.strip_prefix(['e', 'a']).unwrap_or(line.text);
        line
    });
    read(header, header.words().skip(2), edges, 1)
}

fn read<'a>(
    header: Line<'a>,
    counts: impl Iterator<Item = &'a str>,
    lines: impl Iterator<Item = Line<'a>> + Clone,
    first: usize,
) -> Result<Listing> {
    let [nodes, edges] = counts.take(3).collect::<Vec<_>>()[..] else {
        return Err(header.error("expected the numbers of nodes and edges"));
    };
    let side = header.count(nodes, "the number of nodes", limits::SIDE)?;
    let declared = header.count(edges, "the number of edges", limits::BYTES)?;
    let weighted = lines.clone().next().is_some_and(|line| line.words().nth(2).is_some());
    let edges = entries(header, lines, EntryShape { first, side, declared, weighted })?;
    Ok(Listing::numbered(side, edges, weighted, Directions::Once))
}
