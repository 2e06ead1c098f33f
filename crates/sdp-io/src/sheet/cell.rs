//! What one cell is: a number as people and spreadsheets write it, a missing value, or a word.

use unicode_normalization::UnicodeNormalization;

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

/// Whether a cell could name something. `Nan` and `Inf` can, among other names.
pub(crate) fn is_name(cell: &str) -> bool {
    cell.starts_with(char::is_alphabetic) || is_word(cell)
}

/// Whether a cell is nothing but digits.
pub(crate) fn is_whole(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

#[inline]
pub(super) fn plain(cell: &str) -> Option<f64> {
    fast_float2::parse(cell).ok().filter(|value: &f64| !value.is_nan())
}

/// The value with a decimal point, and with a decimal comma.
pub(super) fn readings(cell: &str) -> [Option<f64>; 2] {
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
        let ends = groups.next_back().is_some_and(|group| has_digits(group, 3));
        // India groups by twos above the thousands: 12,34,567.
        let is_indian = other == ',' && groups.clone().all(|g| g.len() == 2 && has_digits(g, 2));
        let is_indian = is_indian && !whole.contains(' ');
        if !leads || !ends || !(is_indian || groups.all(|group| has_digits(group, 3))) {
            return None;
        }
    }
    let point = if cell.contains(mark) { "." } else { "" };
    plain(&format!("{}{point}{fraction}", whole.replace(is_grouping, "")))
}
