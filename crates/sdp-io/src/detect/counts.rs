//! Graph files that open with their numbers of nodes and edges.

use crate::line::Line;
use crate::sheet::{Row, Separator, Sheet, is_number, is_whole};
use crate::words::counted;
use crate::{Format, Input, Result, metis};

/// The kind of problem on DIMACS's `p` line, such as `edge`.
pub(super) fn dimacs_problem(input: &Input) -> Option<&str> {
    input.dimacs_lines().take(10).find_map(|line| {
        match line.words().take(5).collect::<Vec<_>>()[..] {
            ["p", kind, nodes, edges] if is_whole(nodes) && is_whole(edges) => Some(kind),
            _ => None,
        }
    })
}

/// METIS and Gset both start with `nodes edges`, which could also be a first edge or a first row.
/// Counts that fit the rest settle it. Where they do not, the shape of the lines says which format's
/// reader should report the damage.
pub(super) fn format(input: &Input) -> Option<Format> {
    let mut lines = input.filled_lines();
    let first = lines.next()?;
    let counts: Vec<&str> = first.words().take(5).collect();
    if !(2..=4).contains(&counts.len()) || !counts.iter().all(|word| is_whole(word)) {
        return None;
    }
    let [nodes, edges] = [0, 1].map(|k| counts[k].parse().unwrap_or(usize::MAX));
    let has_two_counts = counts.len() == 2;
    let sample: Vec<Line> = lines.clone().take(200).collect();
    let with_length = |length| sample.iter().filter(|line| line.words().count() == length).count();
    let mostly = |length| 4 * with_length(length) >= 3 * sample.len();
    let is_uniform = mostly(counts.len());

    let metis = metis::Header::parse(first).ok();
    if let Some(header) = metis.as_ref().filter(|header| header.nodes > 0) {
        let mut body = lines.clone();
        let numbers = body.by_ref().take(header.nodes).flat_map(|line| line.words()).count();
        let fits = body.next().is_none() && numbers as u64 == header.numbers();
        // A cycle in METIS has the very shape of an edge list, but names each edge twice.
        let is_mutual = || metis::read(input).is_ok_and(metis::Arcs::are_mutual);
        if fits && (!is_uniform || (!sample.is_empty() && is_mutual())) {
            return Some(Format::Metis);
        }
    }
    if sample.is_empty() {
        let is_possible = edges <= nodes.saturating_mul(nodes.saturating_sub(1)) / 2;
        return (has_two_counts && is_possible).then_some(Format::Gset);
    }
    let has_nodes_from = |lowest: usize, line: &Line| {
        let place = |word: &str| word.parse::<usize>().ok()?.checked_sub(lowest);
        line.words().take(2).all(|word| place(word).is_some_and(|place| place < nodes))
    };
    let has_weighted_edge = with_length(3) > 1 || sample.iter().any(|line| has_nodes_from(1, line));
    if has_two_counts && mostly(3) && has_weighted_edge {
        let is_metis =
            nodes != edges && lines.clone().count() == nodes && with_length(3) < sample.len();
        return Some(if is_metis { Format::Metis } else { Format::Gset });
    }
    if is_uniform {
        let fits = |lowest| {
            sample.iter().all(|line| has_nodes_from(lowest, line))
                && lines.clone().count() == edges
                && lines.clone().all(|line| has_nodes_from(lowest, &line))
        };
        return (has_two_counts && (fits(1) || fits(0))).then_some(Format::Gset);
    }
    let is_plausible = has_two_counts || metis.is_some();
    let is_numeric = sample.iter().all(|line| line.words().next().is_some_and(is_number));
    (is_plausible && is_numeric && nodes > 2).then_some(Format::Metis)
}

/// A notice if the first row of an edge list could be its counts, since no later node is higher
/// than its first number. If its second number also counts the rows, the file is refused.
pub(crate) fn count_line(
    input: &Input,
    sheet: &Sheet,
    nodes: &[String],
    rows: usize,
) -> Result<Option<String>> {
    let first: &Row = &sheet.sample[0];
    let number = |cell: &str| cell.parse::<usize>().ok();
    let (Some(declared_nodes), Some(declared_edges)) =
        (number(first.cell(0)), number(first.cell(1)))
    else {
        return Ok(None);
    };
    let is_within = |name: &str| number(name).is_some_and(|node| node <= declared_nodes);
    let others = nodes.iter().filter(|name| *name != first.cell(1));
    let sampled = sheet.sample[1..].iter().flat_map(|row| row.cells().take(2));
    let could_count = others.map(String::as_str).chain(sampled).all(is_within);
    if first.extent() != 2 || rows < 3 || !could_count || input.header.is_some() {
        return Ok(None);
    }
    let (below, line) = (rows - 1, input.line_at(first.offset));
    let counts =
        format!("{} and {}", counted(declared_nodes, "node"), counted(declared_edges, "edge"));
    let remedy = match sheet.separator {
        Separator::Blanks => "give `--format gset`, or `--header` to skip it",
        _ => "give `--header` to skip it",
    };
    if below == declared_edges {
        return Err(input.error_at(
            first.offset,
            format!(
                "this first line may be an edge, or a count of {counts}; for an edge give \
                 `--format edges`, and for a count {remedy}"
            ),
        ));
    }
    let misfit = if below < declared_edges { "falls short of" } else { "exceeds" };
    Ok(Some(format!(
        "the first line (line {line}) is taken as an edge, but may be a count of {counts} that the \
         file {misfit} with {below}; if so, {remedy}"
    )))
}
