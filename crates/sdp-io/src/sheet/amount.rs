//! Numbers with a currency, a percent sign or a unit.

use super::cell::is_number;

/// Currencies that are written in letters. Any other letters before a number make it a code.
#[rustfmt::skip]
const CURRENCIES: &[&str] = &[
    "AED", "ARS", "AUD", "BDT", "BGN", "BRL", "BTC", "CAD", "CHF", "CLP", "CNY", "COP", "CZK", "DKK",
    "EGP", "EUR", "GBP", "HKD", "HUF", "IDR", "ILS", "INR", "ISK", "JPY", "KES", "KRW", "MXN", "MYR",
    "NGN", "NOK", "NZD", "PEN", "PHP", "PKR", "PLN", "RMB", "RON", "RUB", "SAR", "SEK", "SGD", "THB",
    "TRY", "TWD", "UAH", "USD", "VND", "ZAR", "Fr", "Ft", "Kč", "RM", "Rp", "Rs", "kr", "zł",
];

/// Units common enough that even one cell with them is a measurement, and not a code such as `3b`.
#[rustfmt::skip]
const UNITS: &[&str] = &[
    "mg", "g", "kg", "lb", "lbs", "oz", "mm", "cm", "m", "km", "in", "ft", "mi", "ml", "l", "ms", "s",
    "sec", "min", "h", "hour", "day", "week", "month", "year", "kb", "mb", "gb", "tb", "kw", "kwh",
    "hz", "mph", "km/h", "m²",
];

/// Longer text after a number is a phrase, as in an address.
const LONGEST_UNIT: usize = 12;

/// A cell such as `$1,200`, `(€5)`, `12 %` or `3.5kg`.
#[derive(Clone, Copy)]
pub(crate) struct Amount<'a> {
    pub(crate) unit: &'a str,
    /// The number without its unit, and without a sign that stood apart from it.
    pub(super) number: &'a str,
    pub(super) is_negated: bool,
}

impl<'a> Amount<'a> {
    pub(crate) fn parse(cell: &'a str) -> Option<Self> {
        // Accountants put a loss in brackets, with the currency inside or outside.
        let is_bracketed = cell.contains('(') && cell.contains(')');
        let is_padding = |c: char| c == ' ' || (is_bracketed && matches!(c, '(' | ')'));
        let is_in_number = |c: char| c.is_ascii_digit() || matches!(c, '-' | '−' | '+');
        let first_digit = cell.find(|c: char| c.is_ascii_digit())?;
        let (before, rest) = cell.split_at(first_digit);
        let end = rest.find(|c: char| !is_in_number(c) && !".,' ’\u{2009}".contains(c));
        let end = first_digit + end.unwrap_or(rest.len());

        // A point before the digits is theirs in `$.50`, but not in `Rs.50`.
        let owns_point =
            before.strip_suffix('.').is_some_and(|s| !s.ends_with(char::is_alphabetic));
        let start = first_digit - usize::from(owns_point);
        let (before, number) = (&cell[..start], cell[start..end].trim_end());
        let minuses = before.matches(['-', '−']).count();
        let prefix = before.trim_matches(|c| is_padding(c) || is_in_number(c));
        let unit = match (prefix, cell[end..].trim_matches(is_padding)) {
            ("", suffix) if is_unit(suffix) => suffix,
            // `USD-17` is a code.
            (prefix, "") if is_currency(prefix) && !is_hyphenated(before) => prefix,
            ("%", "") => "%",
            _ => return None,
        };
        let is_enclosed = is_bracketed && before.contains('(');
        let is_sound = is_number(number) && minuses + usize::from(is_enclosed) <= 1;
        is_sound.then_some(Self { unit, number, is_negated: is_enclosed || minuses == 1 })
    }

    /// Whether the unit is one that no code would end in.
    pub(crate) fn is_measure(&self) -> bool {
        let is_listed = |unit: &str| UNITS.iter().any(|known| known.eq_ignore_ascii_case(unit));
        let is_capital = self.unit.len() == 1 && self.unit.starts_with(char::is_uppercase);
        is_currency(self.unit)
            || self.unit.starts_with(['%', '‰', '°'])
            || (is_listed(singular(self.unit)) && !is_capital)
    }

    /// Whether this is in `unit`, or in its singular or plural.
    pub(crate) fn is_in(&self, unit: &str) -> bool {
        singular(self.unit) == singular(unit)
    }

    /// Whether the currency's countries group thousands with commas.
    pub(super) fn groups_with_commas(&self) -> bool {
        ["$", "US$", "£", "¥", "₹", "₩", "USD", "GBP", "JPY", "INR", "Rs", "Rs."]
            .contains(&self.unit)
    }
}

fn is_hyphenated(prefix: &str) -> bool {
    prefix.strip_suffix('-').is_some_and(|letters| letters.ends_with(char::is_alphabetic))
}

fn singular(unit: &str) -> &str {
    unit.strip_suffix('s').filter(|stem| stem.len() > 1).unwrap_or(unit)
}

fn is_currency_sign(c: char) -> bool {
    matches!(c, '$' | '¢'..='¥' | '֏' | '৳' | '฿' | '\u{20a0}'..='\u{20c0}' | '￥' | '＄' | '円' | '元')
}

/// A sign, perhaps after its country as in `US$`, or a name in letters.
fn is_currency(text: &str) -> bool {
    let is_country = |rest: &str| rest.len() <= 3 && rest.bytes().all(|b| b.is_ascii_uppercase());
    text.strip_suffix(is_currency_sign).is_some_and(is_country)
        || CURRENCIES.contains(&text.trim_end_matches('.'))
}

fn is_unit(text: &str) -> bool {
    let is_sign = |c: char| c.is_alphabetic() || is_currency_sign(c) || "%‰°".contains(c);
    text.starts_with(is_sign)
        && text.chars().count() <= LONGEST_UNIT
        && (text.chars().all(|c| is_sign(c) || "/²³.".contains(c))
            || ["m2", "m3", "cm2", "cm3", "km2", "sq ft"].contains(&text))
}
