//! Lines of blank-separated numbers, for the formats that are made of them.

use crate::input::Input;
use crate::words::{bounded, quoted, whole};
use crate::{Error, Result};

/// One line, trimmed, that knows its place.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    input: &'a Input,
    pub(crate) offset: usize,
    pub(crate) text: &'a str,
}

impl Input {
    pub(crate) fn all_lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.text().split_terminator('\n').scan(0, |next, text| {
            let offset = std::mem::replace(next, *next + text.len() + 1);
            Some(Line { input: self, offset, text: text.trim_ascii() })
        })
    }

    /// Every line but those that start with `%` or `#`. Blank ones are among them.
    pub(crate) fn lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.all_lines().filter(|line| !line.text.starts_with(['%', '#']))
    }

    /// The [`lines`](Self::lines) that are not blank.
    pub(crate) fn filled_lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.lines().filter(|line| !line.text.is_empty())
    }

    /// The [`filled_lines`](Self::filled_lines) without DIMACS's comments, which start with `c`.
    pub(crate) fn dimacs_lines(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        self.filled_lines().filter(|line| line.words().next() != Some("c"))
    }
}

impl<'a> Line<'a> {
    pub(crate) fn words(&self) -> std::str::SplitAsciiWhitespace<'a> {
        self.text.split_ascii_whitespace()
    }

    pub(crate) fn error(&self, cause: impl Into<String>) -> Error {
        self.input.error_at(self.offset, cause)
    }

    /// A finite number.
    #[inline]
    pub(crate) fn number(&self, word: &str) -> Result<f64> {
        let value =
            fast_float2::parse(word).map_err(|_| format!("{} is not a number", quoted(word)));
        value.and_then(|value| bounded(value, word)).map_err(|cause| self.error(cause))
    }

    /// A whole number from 0 to `limit`.
    pub(crate) fn count(&self, word: &str, what: &str, limit: usize) -> Result<usize> {
        whole(self.number(word)?).filter(|&count| count <= limit).ok_or_else(|| {
            let word = quoted(word);
            self.error(format!(
                "{what} must be whole and within the limit of {limit}, but is {word}"
            ))
        })
    }

    /// An index from 1 to `count`, returned counted from 0.
    #[inline]
    pub(crate) fn index(&self, word: &str, count: usize) -> Result<u32> {
        self.index_from(1, word, count)
    }

    /// One of `count` indices that start at `first`, returned counted from 0.
    #[inline]
    pub(crate) fn index_from(&self, first: usize, word: &str, count: usize) -> Result<u32> {
        let index = word.parse().ok().or_else(|| whole(fast_float2::parse(word).ok()?));
        match index.filter(|index| (first..first + count).contains(index)) {
            Some(index) => Ok((index - first) as u32),
            None => {
                let (word, last) = (quoted(word), (first + count) as i64 - 1);
                Err(self.error(format!("{word} is not an index from {first} to {last}")))
            }
        }
    }

    /// Two indices and a weight, which is 1 unless the entries are `weighted`.
    #[inline]
    fn entry(&self, shape: EntryShape) -> Result<(u32, u32, f64)> {
        let EntryShape { first, side, weighted, .. } = shape;
        let index = |word| self.index_from(first, word, side);
        let mut words = self.words();
        match (words.next(), words.next(), words.next(), words.next()) {
            (Some(row), Some(column), weight, None) if weight.is_some() == weighted => {
                let weight = weight.map_or(Ok(1.0), |word| self.number(word))?;
                Ok((index(row)?, index(column)?, weight))
            }
            _ => Err(self.error(format!(
                "expected two indices{}, but found {}",
                if weighted { " and a value" } else { "" },
                quoted(self.text)
            ))),
        }
    }
}

/// What a header says of the entries below it.
#[derive(Clone, Copy)]
pub(crate) struct EntryShape {
    /// The lowest index, and how many indices there are.
    pub(crate) first: usize,
    pub(crate) side: usize,
    /// How many entries there are.
    pub(crate) declared: usize,
    pub(crate) weighted: bool,
}

/// The entries of these lines, which must be as many as `header` declares.
pub(crate) fn entries<'a>(
    header: Line<'a>,
    lines: impl Iterator<Item = Line<'a>>,
    shape: EntryShape,
) -> Result<Vec<(u32, u32, f64)>> {
    let declared = shape.declared;
    // An entry takes four bytes at least, so a false count costs no memory.
    let mut entries = Vec::with_capacity(declared.min(header.input.text().len() / 4));
    let mut last = header;
    for line in lines {
        if entries.len() == declared {
            return Err(
                line.error(format!("the header declares {declared} entries, but more follow"))
            );
        }
        entries.push(line.entry(shape)?);
        last = line;
    }
    if entries.len() < declared {
        let found = entries.len();
        return Err(
            last.error(format!("the file is cut short after {found} of {declared} entries"))
        );
    }
    Ok(entries)
}
