//! Numbers and missing values as people and spreadsheets write them.

use std::cell::{Cell, OnceCell};
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

use super::split::{Row, Rows, Separator};
use crate::words::{bounded, quoted};
use crate::{Error, Input, Result};

/// What stands before a number's fraction. The other sign may then group its thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

impl FromStr for DecimalMark {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match &*name.to_ascii_lowercase() {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err(Error::UnknownName { name: name.into(), expected: "`point` or `comma`" }),
        }
    }
}

/// Whether a cell is missing, whatever its column holds.
pub(crate) fn is_missing(cell: &str) -> bool {
    const SPELLINGS: [&str; 9] = ["", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "\\n"];
    SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// Whether a cell is missing among numbers. Among words, `none` or `-` may be a value.
pub(crate) fn is_missing_number(cell: &str) -> bool {
    const SPELLINGS: [&str; 19] = [
        "none", "nil", "missing", "n.a.", "n.a", "-", "--", "---", "–", "—", ".", "-nan", "#nv",
        "#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?",
    ];
    is_missing(cell) || SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// Whether a cell is a number under either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    plain(cell).is_some() || readings(cell) != [None, None]
}

/// Whether a cell is neither a number nor a missing one.
pub(crate) fn is_word(cell: &str) -> bool {
    !is_number(cell) && !is_missing_number(cell)
}

#[inline]
fn plain(cell: &str) -> Option<f64> {
    fast_float2::parse(cell).ok().filter(|value: &f64| !value.is_nan())
}

/// The value with a decimal point, and with a decimal comma.
fn readings(cell: &str) -> [Option<f64>; 2] {
    if cell.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return [plain(cell); 2];
    }
    let is_wide = |c| matches!(c, '０'..='９' | '．' | '－' | '，');
    let narrow = if cell.chars().all(is_wide) { cell.nfkc().collect() } else { cell.to_owned() };
    let cell = narrow.replace(['−', '–'], "-");
    [reading(&cell, '.', ','), reading(&cell, ',', '.')]
}

fn reading(cell: &str, mark: char, other: char) -> Option<f64> {
    let (whole, fraction) = cell.split_once(mark).unwrap_or((cell, ""));
    let is_grouping = |c| c == other || matches!(c, ' ' | '\'' | '’' | '\u{2009}');
    if whole.contains(is_grouping) {
        let mut groups = whole.trim_start_matches(['-', '+']).split(is_grouping);
        let has_digits = |group: &str, least| {
            (least..=3).contains(&group.len()) && group.bytes().all(|b| b.is_ascii_digit())
        };
        let leads = groups.next().is_some_and(|g| has_digits(g, 1) && !g.starts_with('0'));
        if !leads || !groups.all(|group| has_digits(group, 3)) {
            return None;
        }
    }
    let point = if cell.contains(mark) { "." } else { "" };
    plain(&format!("{}{point}{fraction}", whole.replace(is_grouping, "")))
}

/// Reads one file's numbers, and remembers which liberties that took.
pub(crate) struct Numbers<'a> {
    input: &'a Input,
    separator: Separator,
    /// Whether `1.234` is certain without a look at the other cells.
    point_is_certain: bool,
    /// Whether any cell can only have a decimal point, and whether any can only have a comma.
    evidence: OnceCell<[bool; 2]>,
    /// Whether a number was read with grouped thousands, and whether with a decimal comma.
    liberties: [Cell<bool>; 2],
}

impl<'a> Numbers<'a> {
    pub(crate) fn new(input: &'a Input, separator: Separator) -> Self {
        let point_is_certain = match (input.decimal_mark, separator) {
            (Some(mark), _) => mark == DecimalMark::Point,
            (None, Separator::Byte(b';')) => false,
            (None, Separator::Byte(b',')) => !input.text().contains('"'),
            (None, _) => !input.text().contains(','),
        };
        let (evidence, liberties) = Default::default();
        Self { input, separator, point_is_certain, evidence, liberties }
    }

    /// A cell's finite value, or `None` if it is missing. `offset` is its row's.
    #[inline]
    pub(crate) fn read(&self, cell: &str, offset: usize) -> Result<Option<f64>> {
        let may_group = || cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.';
        let value = match plain(cell) {
            Some(value) if self.point_is_certain || !may_group() => Ok(value),
            _ if is_missing_number(cell) => return Ok(None),
            _ => self.read_localised(cell),
        };
        let value = value.and_then(|value| bounded(value, cell));
        value.map(Some).map_err(|cause| self.input.error_at(offset, cause))
    }

    fn read_localised(&self, cell: &str) -> Result<f64, String> {
        let (value, mark) = match readings(cell) {
            [None, None] => return Err(format!("{} is not a number", quoted(cell))),
            [Some(point), Some(comma)] if point != comma => match self.settle(cell) {
                Some(DecimalMark::Point) => (point, '.'),
                Some(DecimalMark::Comma) => (comma, ','),
                None => {
                    return Err(format!(
                        "{} may be {point} or {comma}; say whether the decimal mark is a point or \
                         a comma",
                        quoted(cell)
                    ));
                }
            },
            [Some(value), _] => (value, '.'),
            [None, Some(value)] => (value, ','),
        };
        if cell.contains(|c| c != mark && matches!(c, '.' | ',' | ' ' | '\'' | '’')) {
            self.liberties[0].set(true);
        }
        if mark == ',' && cell.contains(',') {
            self.liberties[1].set(true);
        }
        Ok(value)
    }

    /// The decimal mark for a cell such as `1,234`: the one that the file's other cells show, or
    /// else the one that is usual with its separator.
    fn settle(&self, cell: &str) -> Option<DecimalMark> {
        self.input.decimal_mark.or_else(|| {
            let has_semicolons = self.separator == Separator::Byte(b';');
            match (self.evidence.get_or_init(|| self.gather()), has_semicolons, cell.contains(','))
            {
                ([false, true], ..) | ([false, false], true, true) => Some(DecimalMark::Comma),
                ([true, false], ..) | (_, false, false) => Some(DecimalMark::Point),
                _ => None,
            }
        })
    }

    fn gather(&self) -> [bool; 2] {
        let mut rows = Rows::new(self.input.text(), 0, self.separator);
        let (mut row, mut evidence) = (Row::default(), [false; 2]);
        while rows.read(&mut row) {
            for cell in row.cells() {
                // Once a mark is known, only the other can tell more.
                if (evidence[0] && plain(cell).is_some()) || !cell.contains(['.', ',']) {
                    continue;
                }
                let [point, comma] = readings(cell).map(|reading| reading.is_some());
                evidence = [evidence[0] || (point && !comma), evidence[1] || (comma && !point)];
            }
        }
        evidence
    }

    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let texts =
            ["numbers were read with grouped thousands", "numbers were read with a decimal comma"];
        self.liberties
            .iter()
            .zip(texts)
            .filter(|(taken, _)| taken.get())
            .map(|(_, text)| text.into())
    }
}
