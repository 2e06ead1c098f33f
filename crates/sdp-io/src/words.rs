//! The wording that errors and notices share.

use crate::limits;

/// Text from a file, cut short and made safe for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const LONGEST: usize = 40;
    let safe = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    let shown: String = text.chars().take(LONGEST).map(safe).collect();
    format!("`{shown}{}`", if text.chars().nth(LONGEST).is_some() { "…" } else { "" })
}

/// "1 row" or "2 rows".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match (count, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{count} {stem}ies"),
        (_, None) => format!("{count} {noun}s"),
    }
}

/// Passes a number that is finite and within the limit.
#[inline]
pub(crate) fn bounded(value: f64, text: &str) -> Result<f64, String> {
    if value.abs() <= limits::MAGNITUDE {
        Ok(value)
    } else {
        Err(format!("{} is not a finite number of size at most 1e100", quoted(text)))
    }
}
