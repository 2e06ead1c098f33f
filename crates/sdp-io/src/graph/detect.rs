//! Tells the graph formats from each other and from a table.

use std::collections::HashSet;

use super::{counted, edges, metis};
use crate::input::Line;
use crate::sheet::{Row, Separator, Sheet, is_number, is_word};
use crate::{Format, Input, square};

/// The graph format that the content shows, if any.
pub(crate) fn detect(input: &Input) -> Option<Format> {
    let is_problem_line = |line: Line| {
        let words: Vec<&str> = line.words().take(5).collect();
        matches!(words[..], ["p", _, nodes, edges] if is_whole(nodes) && is_whole(edges))
    };
    if counted::dimacs_lines(input).take(10).any(is_problem_line) {
        return Some(Format::Dimacs);
    }
    with_counts(input).or_else(|| is_edge_list(input).then_some(Format::Edges))
}

fn is_whole(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit())
}

/// METIS and Gset both start with `nodes edges`, which could also be a first edge or a first row.
/// Counts that fit the rest settle it. Where they do not, the shape of the lines says which format's
/// reader should report the damage.
fn with_counts(input: &Input) -> Option<Format> {
    let mut lines = input.filled_lines();
    let first = lines.next()?;
    let counts: Vec<&str> = first.words().take(5).collect();
    if !(2..=4).contains(&counts.len()) || !counts.iter().all(|word| is_whole(word)) {
        return None;
    }
    let [nodes, edges] = [0, 1].map(|k| counts[k].parse().unwrap_or(usize::MAX));
    let sample: Vec<Line> = lines.clone().take(200).collect();
    let with_length = |length| sample.iter().filter(|line| line.words().count() == length).count();
    let mostly = |length| 4 * with_length(length) >= 3 * sample.len();
    let has_nodes = |line: &Line| {
        line.words().take(2).all(|word| word.parse().is_ok_and(|node| (1..=nodes).contains(&node)))
    };
    let in_range = sample.iter().filter(|line| has_nodes(line)).count();
    let is_uniform = mostly(counts.len());

    let metis = metis::Header::parse(first).ok();
    if let Some(header) = metis.as_ref().filter(|header| header.nodes > 0) {
        let mut body = lines.clone();
        let numbers = body.by_ref().take(header.nodes).flat_map(|line| line.words()).count();
        // A cycle in METIS has the very shape of an edge list, but names each node twice.
        let is_mutual = || metis::read(input).is_ok_and(|read| read.notices.is_empty());
        if body.next().is_none()
            && numbers as u64 == header.numbers()
            && (!is_uniform || is_mutual())
        {
            return Some(Format::Metis);
        }
    }
    if sample.is_empty() {
        let is_possible = edges <= nodes.saturating_mul(nodes.saturating_sub(1)) / 2;
        return (counts.len() == 2 && is_possible).then_some(Format::Gset);
    }
    if counts.len() == 2 && mostly(3) && (with_length(3) > 1 || in_range > 0) {
        let is_metis =
            nodes != edges && lines.clone().count() == nodes && with_length(3) < sample.len();
        return Some(if is_metis { Format::Metis } else { Format::Gset });
    }
    if is_uniform {
        let fits = counts.len() == 2 && in_range == sample.len() && lines.clone().count() == edges;
        return (fits && lines.all(|line| has_nodes(&line))).then_some(Format::Gset);
    }
    let is_plausible = counts.len() == 2 || metis.is_some();
    let is_numeric = sample.iter().all(|line| line.words().next().is_some_and(is_number));
    (is_plausible && is_numeric && nodes > 2).then_some(Format::Metis)
}

/// An edge list has a header that says so, or two columns of one kind of id and at most a weight.
fn is_edge_list(input: &Input) -> bool {
    let Ok(mut sheet) = Sheet::new(input) else { return false };
    let has_header = input.header.unwrap_or_else(|| edges::seems_to_have_header(&sheet));
    let header = sheet.take_header(has_header);
    let rows = &sheet.sample[usize::from(has_header)..];
    let is_id = |cell: &str| is_whole(cell) || is_word(cell);
    if let Some(ends) = header.as_deref().and_then(edges::named_ends) {
        // A table may well end in a `source` and a `target`.
        let leads = sheet.extent <= 3 || ends[0].min(ends[1]) <= 1;
        return leads && rows.iter().all(|row| ends.iter().all(|&end| is_id(row.cell(end))));
    }
    let has_weight = |row: &Row| !is_word(row.cell(2)) || row.cell(2).starts_with('{');
    let is_edge = |row: &Row| is_id(row.cell(0)) && is_id(row.cell(1)) && has_weight(row);
    if !(2..=3).contains(&sheet.extent) || !rows.iter().all(is_edge) {
        return false;
    }
    let words = [0, 1].map(|column| rows.iter().any(|row| is_word(row.cell(column))));
    let starts: HashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
    let pairs: HashSet<_> = rows.iter().map(|row| (row.cell(0), row.cell(1))).collect();
    let shares_names = rows.iter().any(|row| starts.contains(row.cell(1)));
    let is_varied = 2 * pairs.len() > rows.len();
    match words {
        [true, true] => is_varied && (shares_names || (header.is_none() && !has_commas(&sheet))),
        [false, false] => {
            is_varied
                && header.is_none()
                && !is_adjacency(input)
                && !seems_like_points(input, &sheet)
        }
        _ => is_varied && shares_names,
    }
}

fn has_commas(sheet: &Sheet) -> bool {
    matches!(sheet.separator, Separator::Byte(b',' | b';'))
}

/// Whole numbers between commas are as often points as edges. Nodes are numbered with few gaps, or
/// at least recur, and few are joined to themselves. A long file passes on its sample.
fn seems_like_points(input: &Input, sheet: &Sheet) -> bool {
    if !has_commas(sheet) {
        return false;
    }
    let loops = sheet.sample.iter().filter(|row| row.cell(0) == row.cell(1)).count();
    if loops > 1 && 20 * loops > sheet.sample.len() {
        return true;
    }
    let mut ends: Vec<usize> = Vec::new();
    let collect = |row: &Row| {
        ends.extend(row.cells().take(2).filter_map(|cell| cell.parse::<usize>().ok()));
        Ok(())
    };
    if input.text().len() > 1 << 20 || sheet.read(collect).is_err() {
        return false;
    }
    let mentions = ends.len();
    ends.sort_unstable();
    ends.dedup();
    let is_dense = ends.last().is_some_and(|&last| last <= ends.len() + ends.len() / 10);
    !is_dense && mentions < 4 * ends.len()
}

/// Whether delimited text is a square matrix. One as narrow as an edge list must be symmetric too.
pub(super) fn is_adjacency(input: &Input) -> bool {
    let Ok(sheet) = Sheet::new(input) else { return false };
    if sheet.extent > 4 {
        return sheet.sample.len() > 4 && input.filled_lines().count().abs_diff(sheet.width) <= 2;
    }
    let as_text = || input.clone().with_format(Format::Adjacency);
    sheet.sample.len() <= 5
        && input.text().len() < 1 << 16
        && square::read(&as_text()).is_ok_and(|read| {
            let values = read.value.values;
            values.nrows() > 2 && values == values.transpose()
        })
}
