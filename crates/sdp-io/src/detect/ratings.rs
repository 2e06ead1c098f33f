//! Tells a list of ratings from a user × item matrix.

use std::collections::HashSet;

use crate::names::{find, folded};
use crate::sheet::{Row, Sheet, is_missing, is_number, is_word};
use crate::{Format, Input};

#[rustfmt::skip]
pub(crate) const USER: &[&str] = &[
    "userid", "user", "uid", "username", "customerid", "customer", "reviewerid", "reviewer", "rater",
];
#[rustfmt::skip]
pub(crate) const ITEM: &[&str] = &[
    "itemid", "item", "iid", "movieid", "movie", "productid", "product", "bookid", "book", "isbn",
    "asin", "title",
];
pub(crate) const RATING: &[&str] = &["rating", "bookrating", "score", "stars", "overall", "value"];

/// A list has a user, an item, a rating and perhaps a time. More columns of numbers suggest items.
const WIDEST_LIST: usize = 4;

#[derive(Clone, Copy)]
pub(crate) enum RatingLayout {
    /// A row for each rating.
    List { has_header: bool },
    /// A row for each user and a column for each item.
    Matrix { has_header: bool, has_row_names: bool },
}

/// A file of pairs to predict, unlike one to learn from, may well name each user once.
pub(crate) fn ratings(input: &Input, sheet: &Sheet, is_for_learning: bool) -> RatingLayout {
    let list = RatingLayout::List { has_header: list_has_header(sheet) };
    let first = &sheet.sample[0];
    let corner = folded(first.cell(0));
    let names_rows =
        sheet.lacks_corner || corner.is_empty() || [USER, ITEM].concat().contains(&&*corner);
    // An empty corner over numbers is a header only if the cells beside it could be ids.
    let has_ids = first.cells().take(first.extent()).skip(1).all(|cell| !cell.is_empty());
    let guess = first.cells().skip(1).any(is_word) || (names_rows && has_ids && is_distinct(first));
    let has_header = input.header.unwrap_or(guess);
    let body = &sheet.sample[usize::from(has_header)..];

    let mut seen = HashSet::new();
    let are_distinct = body.iter().all(|row| !row.cell(0).is_empty() && seen.insert(row.cell(0)));
    let has_words = body.iter().any(|row| is_word(row.cell(0)));
    let stands_apart = are_distinct && (has_header || !share_a_scale(body, 0..sheet.extent));
    let has_row_names = has_words || (has_header && names_rows) || stands_apart;
    let matrix = RatingLayout::Matrix { has_header, has_row_names };
    match input.format {
        Some(Format::Matrix | Format::Adjacency) => return matrix,
        Some(Format::Edges) => return list,
        _ => {}
    }

    let items = usize::from(has_row_names)..sheet.extent;
    let cells = || body.iter().flat_map(|row| items.clone().map(|column| row.cell(column)));
    // A few words under many names are slips in a matrix, which its reader then points out.
    let is_wide = sheet.extent > WIDEST_LIST;
    let words = cells().filter(|cell| is_word(cell)).count();
    let names_items = body.iter().all(|row| is_word(row.cell(1)));
    let are_slips = is_wide && has_header && !names_items && 4 * words <= cells().count();
    if body.is_empty() || items.len() < 2 || (words > 0 && !are_slips) {
        return list;
    }
    if (has_row_names && !are_distinct) || (has_header && names_a_list(first, body)) {
        return list;
    }
    // A list has an id wherever the matrix has its first item.
    let has_gaps = body.iter().any(|row| is_missing(row.cell(1)));
    let is_named = has_header && has_row_names && body.len() > 1;
    let could_be_matrix = is_wide || (is_named && (is_for_learning || items.len() > 2));
    let is_matrix = (has_gaps && (is_wide || is_named))
        || (could_be_matrix && share_a_scale(body, items.clone()))
        || (is_named && sheet.extent > 2 * WIDEST_LIST);
    if is_matrix { matrix } else { list }
}

fn is_distinct(row: &Row) -> bool {
    let mut seen = HashSet::new();
    row.filled().all(|cell| seen.insert(cell))
}

/// Whether a header names a list's columns, or is pandas' `,0,1,2` or index over a narrow table.
fn names_a_list(header: &Row, body: &[Row]) -> bool {
    let names: Vec<String> = header.cells().skip(1).map(Into::into).collect();
    let is_narrow = header.extent() <= WIDEST_LIST + 1;
    let roles = [USER, ITEM, RATING].iter().filter(|known| find(&names, known).is_some()).count();
    let counts_rows =
        body.iter().zip(0usize..).all(|(row, place)| row.cell(0).parse() == Ok(place));
    let is_indexed = header.cell(0).is_empty() && counts_rows;
    let is_full = body.iter().all(|row| row.cells().take(4).all(is_number));
    roles > 1 || (is_narrow && (roles == 1 || (is_indexed && is_full)))
}

/// Whether these columns' largest numbers are alike, as ratings' are and ids' and times' are not.
fn share_a_scale(body: &[Row], columns: std::ops::Range<usize>) -> bool {
    // On a scale of 1 to 10, one item may have only the lowest rating and another the highest.
    const SPREAD: f64 = 10.0;
    let largest = |column: usize| {
        let size = |row: &Row| row.cell(column).replace(',', ".").parse().map_or(0.0, f64::abs);
        body.iter().map(size).fold(0.0, f64::max)
    };
    let sizes: Vec<f64> = columns.map(largest).filter(|&size| size > 0.0).collect();
    let least = sizes.iter().copied().fold(f64::INFINITY, f64::min).max(1.0);
    sizes.iter().all(|&size| size <= SPREAD * least)
}

/// Ids may be words, so words in the first row prove nothing unless numbers stand below them.
fn list_has_header(sheet: &Sheet) -> bool {
    let first = &sheet.sample[0];
    let is_known = |cell| [USER, ITEM, RATING].concat().contains(&&*folded(cell));
    let heads_numbers = sheet.sample.get(1).is_some_and(|second| {
        first.cells().zip(second.cells()).any(|(above, below)| is_word(above) && is_number(below))
    });
    let is_numbered = first.filled().eq(["0", "1", "2"]) && first.cell(0).is_empty();
    is_numbered || (!first.cells().any(is_number) && (heads_numbers || first.cells().any(is_known)))
}
