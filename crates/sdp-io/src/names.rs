//! Ids, words and column names: how they are numbered and compared.

use std::borrow::Cow;
use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// Numbers texts in the order they first appear.
#[derive(Default)]
pub(crate) struct Names {
    list: Vec<String>,
    /// One more than the number of each id that is a small integer, as most are: no hashing.
    by_integer: Vec<u32>,
    by_text: HashMap<String, u32>,
}

impl Names {
    #[inline]
    pub(crate) fn number(&mut self, name: &str) -> u32 {
        let next = self.list.len() as u32;
        let number = if let Some(integer) = small_integer(name) {
            if self.by_integer.len() <= integer {
                self.by_integer.resize(integer + 1, 0);
            }
            if self.by_integer[integer] == 0 {
                self.by_integer[integer] = next + 1;
            }
            self.by_integer[integer] - 1
        } else {
            let key = composed(name);
            self.by_text.get(&*key).copied().unwrap_or_else(|| {
                self.by_text.insert(key.into_owned(), next);
                next
            })
        };
        if number == next {
            self.list.push(name.to_owned());
        }
        number
    }

    pub(crate) fn into_list(self) -> Vec<String> {
        self.list
    }
}

/// Only the plain spelling counts, because `007` and `7` are different ids.
#[inline]
fn small_integer(name: &str) -> Option<usize> {
    let is_plain = name.len() <= 7 && (name == "0" || name.starts_with(|c| matches!(c, '1'..='9')));
    if is_plain { name.parse().ok() } else { None }
}

/// One spelling for an accented letter, which macOS stores as two characters.
#[inline]
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// A name without its case, spaces and punctuation, so that `Sepal length` is `sepal_length`.
pub(crate) fn folded(name: &str) -> String {
    name.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The place of the column that has one of the `known` folded names, the earlier names first.
pub(crate) fn find(names: &[String], known: &[&str]) -> Option<usize> {
    let names: Vec<String> = names.iter().map(|name| folded(name)).collect();
    known.iter().find_map(|known| names.iter().position(|name| name == known))
}

/// Looks names up exactly, and failing that by a looser key that only one of them has.
pub(crate) struct Lookup {
    exact: HashMap<String, usize>,
    loose: HashMap<String, Option<usize>>,
    key: fn(&str) -> String,
}

impl Lookup {
    pub(crate) fn new(names: &[String], key: fn(&str) -> String) -> Self {
        let mut lookup = Self { exact: HashMap::new(), loose: HashMap::new(), key };
        for (place, name) in names.iter().enumerate() {
            lookup.exact.entry(composed(name).into_owned()).or_insert(place);
            lookup.loose.entry(key(name)).and_modify(|only| *only = None).or_insert(Some(place));
        }
        lookup
    }

    pub(crate) fn exact(&self, name: &str) -> Option<usize> {
        self.exact.get(&*composed(name)).copied()
    }

    pub(crate) fn get(&self, name: &str) -> Option<usize> {
        self.exact(name).or_else(|| *self.loose.get(&(self.key)(name))?)
    }
}

/// A notice if two names differ only in case, which may be a slip or may be meant.
pub(crate) fn case_notice(what: &str, names: &[String]) -> Option<String> {
    let mut seen = HashMap::new();
    let mut lettered = names.iter().filter(|name| name.contains(char::is_alphabetic));
    let pair = lettered.find_map(|name| Some([seen.insert(name.to_lowercase(), name)?, name]))?;
    let pair = crate::words::listed(&pair);
    Some(format!("{what} that differ only in case are kept apart: {pair}"))
}
