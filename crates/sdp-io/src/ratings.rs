//! Ratings: a user, an item and a value in each row, with ids of any kind.
//!
//! MovieLens's three layouts (tabs, `::`, and CSV with a header) are all delimited text. A header
//! may name the columns in any order; without one they are the first three. A matrix with a row for
//! each user and a column for each item is read too.
//!
//! ```
//! use sdp_io::{Input, ratings};
//!
//! let input = Input::from_bytes("ratings.dat", "7::Alien::4.5::978300760\n9::Alien::3::978302109\n")?;
//! let list = ratings::read(&input)?.value;
//! assert_eq!(list.users, ["7", "9"]);
//! assert_eq!(list.entries, [(0, 0, 4.5), (1, 0, 3.0)]);
//! # Ok::<(), sdp_io::Error>(())
//! ```

use crate::detect::{self, ITEM, RATING, RatingLayout, USER};
use crate::names::{Names, find, folded, names_a_total};
use crate::sheet::{Sheet, is_number};
use crate::words::{counted, listed, quoted};
use crate::{Input, Loaded, Result};

/// The rows of a file of ratings, in order. A pair that is rated twice is there twice.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RatingList {
    /// The users' ids, in the order they first appear.
    pub users: Vec<String>,
    /// The items' ids, in the order they first appear.
    pub items: Vec<String>,
    /// A place in `users`, a place in `items`, and the rating.
    pub entries: Vec<(u32, u32, f64)>,
}

/// Reads ratings. A row whose rating is missing is left out.
///
/// # Errors
///
/// A row is ragged or lacks an id, a rating is a word or infinite, or there are no ratings.
pub fn read(input: &Input) -> Result<Loaded<RatingList>> {
    read_rows(input, true)
}

/// Reads pairs to predict. Every row is kept, with NaN where it has no rating.
///
/// # Errors
///
/// As for [`read`], but the column of ratings may be absent.
pub fn read_pairs(input: &Input) -> Result<Loaded<RatingList>> {
    read_rows(input, false)
}

fn read_rows(input: &Input, needs_rating: bool) -> Result<Loaded<RatingList>> {
    detect::cells(input)?;
    let sheet = Sheet::new(input)?;
    match detect::ratings(input, &sheet, needs_rating) {
        RatingLayout::List { has_header } => read_list(sheet, has_header, needs_rating),
        RatingLayout::Matrix { has_header, has_row_names } => {
            read_matrix(sheet, has_header, has_row_names, needs_rating)
        }
    }
}

fn read_list(mut sheet: Sheet, has_header: bool, needs_rating: bool) -> Result<Loaded<RatingList>> {
    let (input, header) = (sheet.input, sheet.take_header(has_header));
    let (user, item, rating) = match columns(&sheet, header.as_deref()) {
        [Some(user), Some(item), rating] if rating.is_some() || !needs_rating => {
            (user, item, rating)
        }
        _ => {
            let wanted =
                if needs_rating { "a user, an item and a rating" } else { "a user and an item" };
            let found =
                header.map_or_else(|| counted(sheet.extent, "column"), |names| listed(&names));
            return Err(input.error(format!("a row needs {wanted}, but the file has {found}")));
        }
    };
    let (mut users, mut items, numbers) = (Names::default(), Names::default(), sheet.numbers());
    let mut entries = Vec::new();
    let mut unrated = 0;
    let mut notices = sheet.read(|row| {
        let (user, item) = (row.cell(user), row.cell(item));
        if user.is_empty() || item.is_empty() {
            let role = if user.is_empty() { "user" } else { "item" };
            return Err(input.error_at(row.offset, format!("the {role} is missing")));
        }
        match rating.map_or(Ok(None), |column| numbers.read(row.cell(column), row.offset))? {
            None if needs_rating => unrated += 1,
            value => {
                entries.push((users.number(user), items.number(item), value.unwrap_or(f64::NAN)))
            }
        }
        Ok(())
    })?;
    if entries.is_empty() {
        return Err(input.error("the file has no ratings"));
    }
    entries.shrink_to_fit();
    let (users, items) = (users.finish("users", &mut notices), items.finish("items", &mut notices));
    let list = RatingList { users, items, entries };

    let name = |column: usize| match &header {
        Some(names) => listed(&names[column..=column]),
        None => format!("column {}", column + 1),
    };
    notices.push(format!(
        "read {}{}: {} from {}, {} from {}",
        counted(list.entries.len(), if rating.is_some() { "rating" } else { "pair" }),
        rating.map(|column| format!(" from {}", name(column))).unwrap_or_default(),
        counted(list.users.len(), "user"),
        name(user),
        counted(list.items.len(), "item"),
        name(item),
    ));
    notices.extend(
        (unrated > 0).then(|| format!("skipped {} with no rating", counted(unrated, "row"))),
    );
    let is_named = header.is_some_and(|names| find(&names, ITEM).is_some());
    if sheet.extent > 3 && !is_named && input.format.is_none() {
        let others = counted(sheet.extent - 3, "other column");
        notices
            .push(format!("{others} ignored; if each column is an item, give `--format matrix`"));
    }
    notices.extend(numbers.notices());
    Ok(input.loaded(list, notices))
}

/// A row for each user and a column for each item, or the reverse if the corner names the items.
fn read_matrix(
    mut sheet: Sheet,
    has_header: bool,
    has_row_names: bool,
    needs_rating: bool,
) -> Result<Loaded<RatingList>> {
    let (input, header) = (sheet.input, sheet.take_header(has_header));
    let columns = usize::from(has_row_names)..sheet.extent;
    let (mut rows, mut items, numbers) = (Names::default(), Names::default(), sheet.numbers());
    for (place, column) in columns.clone().enumerate() {
        let name = header.as_ref().map_or((place + 1).to_string(), |names| names[column].clone());
        if name.is_empty() || items.number(&name) as usize != place {
            let (column, name) = (column + 1, quoted(&name));
            return Err(input.error(format!("column {column} needs a name of its own, not {name}")));
        }
    }
    let (mut entries, mut totals, mut count) = (Vec::new(), Vec::new(), 0);
    let mut notices = sheet.read(|row| {
        count += 1;
        let name = if has_row_names { row.cell(0).to_owned() } else { count.to_string() };
        if name.is_empty() {
            return Err(input.error_at(row.offset, "the row's name is missing"));
        }
        if names_a_total(&name) {
            totals.push(format!("skipped the row of totals on line {}", input.line_at(row.offset)));
            return Ok(());
        }
        let user = rows.number(&name);
        for (item, column) in (0..).zip(columns.clone()) {
            match numbers.read(row.cell(column), row.offset)? {
                None if needs_rating => {}
                value => entries.push((user, item, value.unwrap_or(f64::NAN))),
            }
        }
        Ok(())
    })?;
    if entries.is_empty() {
        return Err(input.error("the file has no ratings"));
    }
    notices.append(&mut totals);
    let (users, items) = (rows.finish("rows", &mut notices), items.finish("columns", &mut notices));
    let mut list = RatingList { users, items, entries };
    let corner = header.filter(|_| has_row_names).map(|names| folded(&names[0]));
    let has_items_in_rows = corner.is_some_and(|corner| ITEM.contains(&&*corner));
    if has_items_in_rows {
        std::mem::swap(&mut list.users, &mut list.items);
        list.entries.iter_mut().for_each(|entry| *entry = (entry.1, entry.0, entry.2));
    }
    notices.extend(matrix_notices(&list, has_items_in_rows).into_iter().chain(numbers.notices()));
    Ok(input.loaded(list, notices))
}

fn matrix_notices(list: &RatingList, has_items_in_rows: bool) -> Vec<String> {
    let rated = list.entries.iter().filter(|entry| !entry.2.is_nan()).count();
    let mut notices = vec![format!(
        "read {} from a matrix of {} and {}, with a row for each {}; if a row is one rating, give \
         `--format pairs`",
        counted(rated, "rating"),
        counted(list.users.len(), "user"),
        counted(list.items.len(), "item"),
        if has_items_in_rows { "item" } else { "user" },
    )];
    let zeros = list.entries.iter().filter(|entry| entry.2 == 0.0).count();
    if zeros > 0 && rated == list.users.len() * list.items.len() {
        let zeros = counted(zeros, "cell");
        notices.push(format!("{zeros} of 0 taken as ratings; leave a cell empty if it is unrated"));
    }
    notices
}

/// The user's, the item's and the rating's column: by name, and else the first ones not taken.
fn columns(sheet: &Sheet, header: Option<&[String]>) -> [Option<usize>; 3] {
    let names = header.unwrap_or_default();
    let named = [USER, ITEM, RATING].map(|known| find(names, known));
    let is_aside = |column: usize| {
        let aside = ["", "unnamed0", "timestamp", "time", "date"];
        names.get(column).is_some_and(|name| aside.contains(&&*folded(name)))
    };
    let is_empty = |column| sheet.sample.iter().all(|row| row.cell(column).is_empty());
    let mut free = (0..sheet.extent)
        .filter(|&column| !named.contains(&Some(column)) && !is_aside(column) && !is_empty(column));
    let [user, item] = [named[0], named[1]].map(|column| column.or_else(|| free.next()));
    let has_numbers = |&column: &usize| sheet.sample.iter().any(|row| is_number(row.cell(column)));
    [user, item, named[2].or_else(|| free.find(has_numbers))]
}
