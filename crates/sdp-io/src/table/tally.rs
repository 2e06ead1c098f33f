//! What coding did, gathered over the columns so that each kind makes one notice.

use super::coding::Fill;
use crate::words::{counted, listed};

pub(super) const RESPELT: &str = "joined to the same word in another case or form, in";

/// More would bury the other notices, and one option settles them all.
const MOST_DOUBTS: usize = 3;

#[derive(Default)]
pub(super) struct Tally {
    pub(super) coded: Count,
    pub(super) one_hot: Count,
    pub(super) amounts: Count,
    pub(super) missing: Count,
    pub(super) unknown: Count,
    pub(super) respelt: Count,
    pub(super) constant: Count,
    pub(super) scaled: usize,
    pub(super) case: Option<String>,
    /// Sentences on single columns that could be read another way.
    pub(super) doubts: Vec<String>,
}

#[derive(Default)]
pub(super) struct Count {
    total: usize,
    columns: Vec<String>,
}

impl Count {
    pub(super) fn add(&mut self, count: usize, column: &str) {
        self.total += count;
        if count > 0 && self.columns.last().is_none_or(|last| last != column) {
            self.columns.push(column.to_owned());
        }
    }

    pub(super) fn notice(&self, noun: &str, fate: &str) -> Option<String> {
        (self.total > 0)
            .then(|| format!("{} {fate}: {}", counted(self.total, noun), listed(&self.columns)))
    }
}

impl Tally {
    /// `fill` is `None` where the coding was given.
    pub(super) fn notices(self, fill: Option<Fill>) -> impl Iterator<Item = String> {
        let filled = match fill {
            Some(Fill::Zero) => "set to 0, in",
            Some(Fill::Mean) => "set to the column's mean, in",
            None => "filled as in training, in",
        };
        let coded =
            self.coded.notice("column", "of words coded 0, 1, … in sorted or declared order");
        let notices = [
            fill.and(coded).map(|notice| notice + "; for words without an order, give `--one-hot`"),
            fill.and(self.one_hot.notice("column", "of words coded as a 0/1 column for each word")),
            fill.and(self.amounts.notice("column", "of amounts read as numbers, less their unit")),
            fill.and(self.case),
            self.respelt.notice("cell", RESPELT),
            self.missing.notice("missing cell", filled),
            self.unknown.notice("unknown word", filled),
            (self.scaled > 0).then(|| "columns were scaled to mean 0 and variance 1".into()),
            self.constant.notice("constant column", "became 0"),
        ];
        notices.into_iter().flatten().chain(self.doubts.into_iter().take(MOST_DOUBTS))
    }
}
