//! Ratings: a user, an item and a value in each row, with ids of any kind.
//!
//! MovieLens's three layouts (tabs, `::`, and CSV with a header) are all delimited text. A header
//! may name the columns in any order; without one they are the first three.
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

use crate::names::{Names, find, folded};
use crate::sheet::{Sheet, is_number, is_word};
use crate::words::{counted, listed};
use crate::{Input, Loaded, Result};

const USER: [&str; 9] = [
    "userid",
    "user",
    "uid",
    "username",
    "customerid",
    "customer",
    "reviewerid",
    "reviewer",
    "rater",
];
const ITEM: [&str; 12] = [
    "itemid",
    "item",
    "iid",
    "movieid",
    "movie",
    "productid",
    "product",
    "bookid",
    "book",
    "isbn",
    "asin",
    "title",
];
const RATING: [&str; 6] = ["rating", "bookrating", "score", "stars", "overall", "value"];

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
    let mut sheet = Sheet::new(input)?;
    let header = sheet.take_header(seems_to_have_header(&sheet));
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
    notices.extend(numbers.notices());
    Ok(input.loaded(list, notices))
}

/// Ids may be words, so words in the first row prove nothing unless numbers stand below them.
fn seems_to_have_header(sheet: &Sheet) -> bool {
    let first = &sheet.sample[0];
    let is_known = |cell| [&USER[..], &ITEM, &RATING].concat().contains(&&*folded(cell));
    let heads_numbers = sheet.sample.get(1).is_some_and(|second| {
        first.cells().zip(second.cells()).any(|(above, below)| is_word(above) && is_number(below))
    });
    let is_numbered = first.filled().eq(["0", "1", "2"]) && first.cell(0).is_empty();
    is_numbered || (!first.cells().any(is_number) && (heads_numbers || first.cells().any(is_known)))
}

/// The user's, the item's and the rating's column: by name, and else the first ones not taken.
fn columns(sheet: &Sheet, header: Option<&[String]>) -> [Option<usize>; 3] {
    let names = header.unwrap_or_default();
    let named = [&USER[..], &ITEM, &RATING].map(|known| find(names, known));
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
