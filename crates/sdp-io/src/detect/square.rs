//! Tells the ways of writing a square matrix apart.

use std::collections::HashSet;

use crate::matrix::Triangle;
use crate::sheet::{Row, Sheet, is_name, is_whole, is_word};
use crate::{Format, Input, edge_list};

pub(crate) enum SquareLayout {
    Market,
    /// The number of objects, then each one's name and distances.
    Phylip,
    /// Rows that each have one cell more, or one fewer, than the last.
    Ragged(Triangle),
    /// Two names and a value in each row.
    Pairs,
    /// Rows of equal length.
    Full,
}

pub(crate) fn square(input: &Input, format: Format) -> SquareLayout {
    match input.format {
        _ if format == Format::MatrixMarket => return SquareLayout::Market,
        Some(Format::Edges) => return SquareLayout::Pairs,
        _ => {}
    }
    let mut lines = input.filled_lines();
    let has_count = lines.next().is_some_and(|line| is_whole(line.text));
    let starts_with_name = lines.next().and_then(|line| line.words().next()).is_some_and(is_name);
    if has_count && starts_with_name {
        SquareLayout::Phylip
    } else if let Some(triangle) = Triangle::find(input) {
        SquareLayout::Ragged(triangle)
    } else if has_count && lines.any(|line| line.words().nth(1).is_some()) {
        SquareLayout::Phylip
    } else if input.format != Some(Format::Matrix) && is_list_of_pairs(input) {
        SquareLayout::Pairs
    } else {
        SquareLayout::Full
    }
}

/// A matrix has numbers in its second column, and one of three columns has at most four rows.
fn is_list_of_pairs(input: &Input) -> bool {
    let Ok(mut sheet) = Sheet::new(input) else { return false };
    let has_header = input.header.unwrap_or_else(|| edge_list::seems_to_have_header(&sheet));
    let header = sheet.take_header(has_header);
    let rows = &sheet.sample[usize::from(has_header)..];
    let [from, to] = edge_list::ends(header.as_deref().unwrap_or_default(), sheet.extent);
    let is_narrow = sheet.extent == from.max(to) + 2;
    let is_named = header.as_deref().and_then(edge_list::named_ends).is_some();
    let has_words =
        |end: usize| 2 * rows.iter().filter(|row| is_word(row.cell(end))).count() > rows.len();
    if has_words(from) && has_words(to) {
        return (is_narrow || is_named) && !rows.iter().all(|row| row.cells().all(is_word));
    }
    let has_ids = |row: &Row| is_whole(row.cell(from)) && is_whole(row.cell(to));
    let starts: HashSet<&str> = rows.iter().map(|row| row.cell(from)).collect();
    let objects_recur = starts.len() < rows.len();
    let is_long = rows.len() > 4 || (is_named && rows.len() != sheet.extent);
    is_long && (is_named || (is_narrow && objects_recur)) && rows.iter().all(has_ids)
}
