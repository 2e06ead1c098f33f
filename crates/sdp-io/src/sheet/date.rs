//! Whether a cell is a date or a time. Which one it is never matters.

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
];

/// Whether a cell is like `1/5/2024`, `2024-01-05T12:00`, `5 Jan 2024`, `2024-Q1` or `9:30 PM`.
pub(crate) fn is_date(cell: &str) -> bool {
    // A weekday, a long month, a time and a zone fit in this many bytes.
    const LONGEST: usize = 48;
    if cell.len() > LONGEST {
        return false;
    }
    let first = cell.split([' ', 'T']).next().unwrap_or("");
    is_numeric_date(first)
        || is_numeric_date(&cell.replace(". ", "."))
        || is_time(cell)
        || names_month(cell)
}

/// Whether a cell is like `20240105`, which is also a number.
pub(crate) fn is_compact_date(cell: &str) -> bool {
    cell.parse::<u32>().is_ok_and(|digits| {
        is_year(digits / 10_000) && is_month_and_day(digits / 100 % 100, digits % 100)
    })
}

fn is_year(number: u32) -> bool {
    (1600..2400).contains(&number)
}

fn is_month_and_day(month: u32, day: u32) -> bool {
    (1..=12).contains(&month) && (1..=31).contains(&day)
}

fn is_numeric_date(text: &str) -> bool {
    let text = text.trim_end_matches([',', '.', '日', '月']);
    if let Some((year, quarter)) = text.split_once('Q') {
        let year = year.trim_end_matches(['-', ' ']);
        return year.parse().is_ok_and(is_year) && matches!(quarter, "1" | "2" | "3" | "4");
    }
    let parts = text.split(['/', '-', '.', '年', '月']);
    let Ok(numbers) = parts.clone().map(str::parse).collect::<Result<Vec<u32>, _>>() else {
        return false;
    };
    let has_short_year = parts.clone().next_back().is_some_and(|last| last.len() == 2);
    match numbers[..] {
        [year, month, day] if is_year(year) => is_month_and_day(month, day),
        [a, b, year] if is_year(year) || has_short_year => {
            is_month_and_day(a, b) || is_month_and_day(b, a)
        }
        // With a point these would be numbers.
        [a, b] if !text.contains('.') => {
            (is_year(a) && is_month_and_day(b, 1)) || (is_year(b) && is_month_and_day(a, 1))
        }
        _ => false,
    }
}

fn is_time(cell: &str) -> bool {
    let lower = cell.to_ascii_lowercase();
    let clock = lower.trim_end_matches(['a', 'p', 'm', 'z', 'h', '.', ' ']);
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
    let mut parts = clock.split('.').next().unwrap_or("").split(':');
    let has_hour = parts.next().is_some_and(|hour| is_digits(hour) && hour.len() <= 3);
    has_hour && clock.contains(':') && parts.all(|part| is_digits(part) && part.len() == 2)
}

/// A month's name with numbers, and few other words: a weekday, `th`, a zone.
fn names_month(cell: &str) -> bool {
    let lower = cell.to_ascii_lowercase();
    let words = || lower.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let is_month = |word: &str| {
        MONTHS.iter().any(|month| *month == word || month[..3] == *word) || word == "sept"
    };
    let is_filler = |word: &str| word.len() <= 3 || word.ends_with("day");
    lower.contains(|c: char| c.is_ascii_digit())
        && words().any(is_month)
        && words().all(|word| is_month(word) || is_filler(word))
}
