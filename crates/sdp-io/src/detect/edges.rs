//! Tells an edge list from a table and from an adjacency matrix.

use std::collections::HashSet;

use crate::sheet::{Row, Separator, Sheet, is_date, is_name, is_number, is_whole, is_word};
use crate::{Input, edge_list, matrix};

/// An edge list has a header that says so, or two columns of one kind of id and at most a weight.
pub(super) fn is_edge_list(input: &Input) -> bool {
    let Ok(mut sheet) = Sheet::new(input) else { return false };
    let has_header = input.header.unwrap_or_else(|| edge_list::seems_to_have_header(&sheet));
    let header = sheet.take_header(has_header);
    let rows = &sheet.sample[usize::from(has_header)..];
    if let Some(ends) = header.as_deref().and_then(edge_list::named_ends) {
        return header_names_edges(ends, rows, sheet.extent);
    }
    let words = [0, 1].map(|column| rows.iter().any(|row| is_word(row.cell(column))));
    // `Nan` and `Inf` are names where other cells are.
    let has_names = words.contains(&true);
    let is_id = |cell: &str| is_whole(cell) || (has_names && is_name(cell));
    let has_weight = |row: &Row| !is_word(row.cell(2)) || row.cell(2).starts_with('{');
    let is_edge = |row: &Row| is_id(row.cell(0)) && is_id(row.cell(1)) && has_weight(row);
    if !(2..=3).contains(&sheet.extent) || !rows.iter().all(is_edge) {
        return false;
    }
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

/// A header outweighs any one cell, but not whole columns: `u,v` may head a wind's components,
/// `from,to` dates, and a table may have a `source` and a `target` among its features.
fn header_names_edges(ends: edge_list::NamedEnds, rows: &[Row], extent: usize) -> bool {
    let [from, to] = ends.columns;
    let mostly = |end: usize, test: fn(&str) -> bool| {
        2 * rows.iter().filter(|row| test(row.cell(end))).count() > rows.len()
    };
    let is_measurement = |cell: &str| {
        let is_id = is_whole(cell.strip_suffix(".0").unwrap_or(cell)) || is_name(cell);
        (is_number(cell) && !is_id) || is_date(cell)
    };
    let measured =
        [from, to].map(|end| rows.iter().filter(|r| is_measurement(r.cell(end))).count());
    let are_ids = measured.iter().all(|&count| count <= 1 && count < rows.len().max(1));
    let are_alike = mostly(from, is_word) == mostly(to, is_word);
    let is_adjacent = from.abs_diff(to) == 1;
    let leads = extent <= 3 || (from.min(to) <= 1 && (is_adjacent || are_alike));
    let are_only_nodes = ends.is_certain && is_adjacent && are_alike;
    leads && (are_ids || are_only_nodes)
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
    sheet.sample.len() <= 5
        && input.text().len() < 1 << 16
        && matrix::read_full(input).is_ok_and(|read| {
            let values = read.value.values;
            values.nrows() > 2 && values == values.transpose()
        })
}
