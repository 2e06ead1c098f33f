//! Ids, words and column names: how they are numbered and compared.

use foldhash::HashMap;
use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;

use crate::words::{listed, quoted};

/// Numbers texts in the order they first appear.
#[derive(Default)]
pub(crate) struct Names {
    list: Vec<String>,
    /// One more than the number of each id that is a small integer, as most are: no hashing.
    by_integer: Vec<u32>,
    /// Short names packed into the key, so that a look-up follows no pointer.
    by_short_text: HashMap<[u8; SHORT], u32>,
    by_text: HashMap<String, u32>,
}

const SHORT: usize = 12;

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
            self.number_text(composed(name), next)
        };
        if number == next {
            self.list.push(name.to_owned());
        }
        number
    }

    fn number_text(&mut self, key: Cow<str>, next: u32) -> u32 {
        let mut packed = [0; SHORT];
        if let Some(start) = packed.get_mut(..key.len()) {
            start.copy_from_slice(key.as_bytes());
            return *self.by_short_text.entry(packed).or_insert(next);
        }
        self.by_text.get(&*key).copied().unwrap_or_else(|| {
            self.by_text.insert(key.into_owned(), next);
            next
        })
    }

    /// The names, with a notice for any that looks like a mistake. `what` is their plural.
    pub(crate) fn finish(self, what: &str, notices: &mut Vec<String>) -> Vec<String> {
        let is_stray = |name: &&String| !name.bytes().all(|byte| byte.is_ascii_digit());
        let mut strays = self.list.iter().filter(is_stray);
        if 4 * strays.clone().count() < self.list.len()
            && let Some(stray) = strays.find(|name| small_integer(name).is_none())
        {
            notices.push(format!("most {what} are whole numbers, but one is {}", quoted(stray)));
        }
        notices.extend(case_notice(what, &self.list));
        self.list
    }
}

/// `007` and `7` are different ids, but `7.0` is what pandas makes of 7.
#[inline]
fn small_integer(name: &str) -> Option<usize> {
    let name = name.strip_suffix(".0").unwrap_or(name);
    let is_plain = name.len() <= 7 && (name == "0" || name.starts_with(|c| matches!(c, '1'..='9')));
    if is_plain { name.parse().ok() } else { None }
}

/// One spelling for an accented letter, which macOS stores as two characters.
#[inline]
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { text.nfc().collect::<String>().into() }
}

/// What two spellings of one word or class share. Case counts in the shortest, as in `Aa` and `AA`.
pub(crate) fn word_key(word: &str) -> String {
    match word.parse::<f64>() {
        Ok(value) if value.abs() < 1e15 => (value + 0.0).to_string(),
        _ if word.chars().nth(2).is_some() => word.nfkc().flat_map(char::to_lowercase).collect(),
        _ => word.nfkc().collect(),
    }
}

/// Whether a cell labels a spreadsheet's row of sums.
pub(crate) fn names_a_total(cell: &str) -> bool {
    ["total", "totals", "sum", "grandtotal"].contains(&&*folded(cell))
}

/// A name without its case, spaces and punctuation, so that `Sepal length` is `sepal_length`.
pub(crate) fn folded(name: &str) -> String {
    if name.is_ascii() {
        return name
            .chars()
            .filter(char::is_ascii_alphanumeric)
            .map(|c| c.to_ascii_lowercase())
            .collect();
    }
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
        let mut lookup = Self { exact: HashMap::default(), loose: HashMap::default(), key };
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
        // Names that are all punctuation have nothing to be matched loosely by.
        let key = || Some((self.key)(name)).filter(|key| !key.is_empty());
        self.exact(name).or_else(|| *self.loose.get(&key()?)?)
    }
}

/// A notice if two names differ only in case, which may be a mistake or may be meant.
pub(crate) fn case_notice(what: &str, names: &[String]) -> Option<String> {
    let has_capital = |name: &&String| name.contains(char::is_uppercase);
    let mut seen = HashMap::default();
    let mut capitalised = names.iter().filter(has_capital);
    let pair = capitalised.find_map(|name| Some([seen.insert(name.to_lowercase(), name)?, name]));
    let pair = pair.or_else(|| {
        names
            .iter()
            .filter(|name| !has_capital(name))
            .find_map(|name| Some([*seen.get(name)?, name]))
    })?;
    Some(format!("{what} that differ only in case are kept apart: {}", listed(&pair)))
}
