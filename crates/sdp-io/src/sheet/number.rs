//! One file's numbers, under the decimal mark that its cells show.

use std::cell::{Cell, OnceCell};

use super::amount::Amount;
use super::cell::{is_missing_number, plain, readings};
use super::split::{Row, Rows, Separator};
use crate::words::{bounded, quoted};
use crate::{DecimalMark, Input, Result};

/// Reads one file's numbers, and remembers which liberties that took.
pub(crate) struct Numbers<'a> {
    input: &'a Input,
    separator: Separator,
    /// Whether `1.234` is certain without a look at the other cells.
    point_is_certain: bool,
    evidence: OnceCell<Evidence>,
    saw_grouping: Cell<bool>,
    saw_decimal_comma: Cell<bool>,
}

/// Whether any cell can only have a decimal point, and whether any can only have a comma.
#[derive(Clone, Copy, Default)]
struct Evidence {
    point: bool,
    comma: bool,
}

impl<'a> Numbers<'a> {
    pub(crate) fn new(input: &'a Input, separator: Separator) -> Self {
        let point_is_certain = match (input.decimal_mark, separator) {
            (Some(mark), _) => mark == DecimalMark::Point,
            (None, Separator::Byte(b';')) => false,
            (None, Separator::Byte(b',')) => !input.text().contains('"'),
            (None, _) => !input.text().contains(','),
        };
        let (evidence, saw_grouping, saw_decimal_comma) = Default::default();
        Self { input, separator, point_is_certain, evidence, saw_grouping, saw_decimal_comma }
    }

    /// A cell's finite value, or `None` if it is missing. `offset` is its row's.
    #[inline]
    pub(crate) fn read(&self, cell: &str, offset: usize) -> Result<Option<f64>> {
        let may_group = || cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.';
        let value = match plain(cell) {
            Some(value) if self.point_is_certain || !may_group() => Ok(value),
            _ if is_missing_number(cell) => return Ok(None),
            _ => self.read_localised(cell, false),
        };
        let value = value.and_then(|value| bounded(value, cell));
        value.map(Some).map_err(|cause| self.input.error_at(offset, cause))
    }

    /// Like [`read`](Self::read), for a cell that may be an amount in `unit`, unless that is empty.
    #[inline]
    pub(crate) fn read_in(&self, unit: &str, cell: &str, offset: usize) -> Result<Option<f64>> {
        let amount = if unit.is_empty() { None } else { Amount::parse(cell) };
        let Some(amount) = amount else { return self.read(cell, offset) };
        let size = if amount.is_in(unit) {
            self.read_localised(amount.number, amount.groups_with_commas())
        } else {
            Err(format!("{} is not in {}", quoted(cell), quoted(unit)))
        };
        let value =
            size.and_then(|size| bounded(if amount.is_negated { -size } else { size }, cell));
        value.map(Some).map_err(|cause| self.input.error_at(offset, cause))
    }

    fn read_localised(&self, cell: &str, commas_group: bool) -> Result<f64, String> {
        let (value, mark) = match readings(cell) {
            [None, None] => return Err(format!("{} is not a number", quoted(cell))),
            [Some(point), Some(comma)] if point != comma => match self.settle(cell, commas_group) {
                Some(DecimalMark::Point) => (point, '.'),
                Some(DecimalMark::Comma) => (comma, ','),
                None => {
                    return Err(format!(
                        "{} may be {point} or {comma}; say whether the decimal mark is a point or \
                         a comma, with `--decimal`",
                        quoted(cell)
                    ));
                }
            },
            [Some(value), _] => (value, '.'),
            [None, Some(value)] => (value, ','),
        };
        if cell.contains(|c| c != mark && matches!(c, '.' | ',' | ' ' | '\'' | '’')) {
            self.saw_grouping.set(true);
        }
        if mark == ',' && cell.contains(',') {
            self.saw_decimal_comma.set(true);
        }
        Ok(value)
    }

    /// The decimal mark for a cell such as `1,234`: the one that the file's other cells show, or
    /// else the one that is usual with its currency or its separator.
    fn settle(&self, cell: &str, commas_group: bool) -> Option<DecimalMark> {
        if self.input.decimal_mark.is_some() {
            return self.input.decimal_mark;
        }
        let has_semicolons = self.separator == Separator::Byte(b';');
        let has_comma = cell.contains(',');
        match *self.evidence.get_or_init(|| self.gather()) {
            Evidence { point: true, comma: false } => Some(DecimalMark::Point),
            Evidence { point: false, comma: true } => Some(DecimalMark::Comma),
            Evidence { point: false, .. } if has_comma && commas_group => Some(DecimalMark::Point),
            Evidence { point: false, .. } if has_comma && has_semicolons => {
                Some(DecimalMark::Comma)
            }
            _ if !has_comma && !has_semicolons => Some(DecimalMark::Point),
            _ => None,
        }
    }

    fn gather(&self) -> Evidence {
        let mut rows = Rows::new(self.input.text(), 0, self.separator);
        let (mut row, mut evidence) = (Row::default(), Evidence::default());
        while rows.read(&mut row) {
            for cell in row.cells() {
                // Once a mark is known, only the other can tell more.
                if (evidence.point && plain(cell).is_some()) || !cell.contains(['.', ',']) {
                    continue;
                }
                let amount = Amount::parse(cell).filter(Amount::is_measure);
                let number = amount.map_or(cell, |amount| amount.number);
                let [point, comma] = readings(number).map(|reading| reading.is_some());
                evidence.point |= point && !comma;
                evidence.comma |= comma && !point;
            }
        }
        evidence
    }

    pub(crate) fn notices(&self) -> impl Iterator<Item = String> {
        let grouping = self.saw_grouping.get().then_some("grouped thousands");
        let comma = self.saw_decimal_comma.get().then_some("a decimal comma");
        grouping.into_iter().chain(comma).map(|what| format!("numbers were read with {what}"))
    }
}
