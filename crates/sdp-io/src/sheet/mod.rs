//! Delimited text as spreadsheets and scripts save it, under tables, matrices, edges and ratings.

mod amount;
mod body;
mod cell;
mod comments;
mod date;
mod header;
mod number;
mod sniff;
mod split;

pub(crate) use amount::Amount;
pub(crate) use body::Sheet;
pub(crate) use cell::{is_missing, is_name, is_number, is_whole, is_word};
pub(crate) use date::{is_compact_date, is_date};
pub(crate) use header::{ID_NAMES, LABEL_NAMES};
pub(crate) use number::Numbers;
pub(crate) use split::{Row, Rows, Separator};
