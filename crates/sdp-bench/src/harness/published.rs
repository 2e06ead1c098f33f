//! The papers' own figures, and whether ours meet them.
//!
//! A file in `published/` is CSV with `#` comments and these columns:
//!
//! | Column | Meaning |
//! |---|---|
//! | `row`, `method`, `quantity` | The measurement it stands beside. A method with no cell is a rival, shown as published only. |
//! | `value` | The figure, with the digits that the paper prints |
//! | `goal` | `at most`, `at least` or `equal`, each up to the last printed digit; `within 1%`; `not comparable`, for a figure in other units or from data that cannot be had; or nothing, for a figure that is only shown |
//! | `reason` | Why ours may miss it, shown only if it does, or why it is not comparable; `same` repeats the last reason |
//! | `source` | The paper's name for the method, where that differs from ours |
//!
//! A line may end after `value`.

use anyhow::{Context, Result, bail};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Goal {
    AtMost,
    AtLeast,
    Equal,
    Within(f64),
    NotComparable,
}

/// One number from a paper.
#[derive(Clone, Debug)]
pub(super) struct Figure {
    pub(super) row: String,
    pub(super) method: String,
    pub(super) quantity: String,
    pub(super) printed: String,
    pub(super) value: f64,
    pub(super) reason: String,
    pub(super) source: String,
    goal: Option<Goal>,
}

impl Figure {
    /// Whether ours is meant to meet it.
    pub(super) fn is_goal(&self) -> bool {
        self.goal.is_some()
    }

    /// Whether it is in our units, and from data that we can have.
    pub(super) fn is_comparable(&self) -> bool {
        self.goal != Some(Goal::NotComparable)
    }

    /// Whether `ours` meets the goal, if there is one.
    pub(super) fn is_met_by(&self, ours: f64) -> Option<bool> {
        let (excess, rounding) = (ours - self.value, 0.5 * last_digit(&self.printed));
        Some(match self.goal? {
            Goal::AtMost => excess <= rounding,
            Goal::AtLeast => -excess <= rounding,
            Goal::Equal => excess.abs() <= rounding,
            Goal::Within(share) => excess.abs() <= share * self.value.abs(),
            Goal::NotComparable => return None,
        })
    }
}

/// The worth of the last digit of a printed number.
fn last_digit(printed: &str) -> f64 {
    let (digits, exponent) = printed.split_once(['e', 'E']).unwrap_or((printed, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    10f64.powi(exponent.parse().unwrap_or(0) - decimals)
}

pub(super) fn parse(text: &str) -> Result<Vec<Figure>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.comment(Some(b'#')).flexible(true).trim(csv::Trim::All);
    let (mut figures, mut last_reason) = (Vec::new(), String::new());
    for record in builder.from_reader(text.as_bytes()).records() {
        let record = record?;
        let line = record.position().map_or(0, csv::Position::line);
        let [row, method, quantity, printed, goal, mut reason, source] =
            std::array::from_fn(|column| record.get(column).unwrap_or("").to_owned());
        if record.len() > 7 {
            bail!("line {line} has more than 7 cells: quote a reason that has commas");
        }
        let value = printed.parse().with_context(|| format!("line {line}: value `{printed}`"))?;
        let goal = parse_goal(&goal).with_context(|| format!("line {line}: goal `{goal}`"))?;
        match reason.as_str() {
            "" => {}
            "same" => reason.clone_from(&last_reason),
            _ => last_reason.clone_from(&reason),
        }
        if goal == Some(Goal::NotComparable) && reason.is_empty() {
            bail!("line {line} must say why the figure is not comparable");
        }
        figures.push(Figure { row, method, quantity, printed, value, reason, source, goal });
    }
    Ok(figures)
}

fn parse_goal(text: &str) -> Result<Option<Goal>> {
    let percent = text.strip_prefix("within ").and_then(|rest| rest.strip_suffix('%'));
    Ok(Some(match (text, percent) {
        ("", _) => return Ok(None),
        ("at most", _) => Goal::AtMost,
        ("at least", _) => Goal::AtLeast,
        ("equal", _) => Goal::Equal,
        ("not comparable", _) => Goal::NotComparable,
        (_, Some(percent)) => Goal::Within(percent.parse::<f64>()? / 100.0),
        _ => bail!("expected `at most`, `at least`, `equal`, `within N%` or `not comparable`"),
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEADER: &str = "row,method,quantity,value,goal,reason,source\n";

    #[test]
    fn a_goal_is_judged_to_the_printed_digits() {
        for (value, goal, ours, expected) in [
            (".021", "at most", 0.0214, Some(true)),
            (".021", "at most", 0.0216, Some(false)),
            ("75.27", "at least", 75.266, Some(true)),
            ("75.27", "at least", 75.26, Some(false)),
            ("1.020e+4", "equal", 10_204.0, Some(true)),
            ("1.020e4", "equal", 10_194.0, Some(false)),
            ("-200", "within 1%", -198.5, Some(true)),
            ("-200", "within 1%", -197.0, Some(false)),
            ("35", "", 1.0, None),
        ] {
            let figures = parse(&format!("{HEADER}a,b,c,{value},{goal}")).unwrap();
            assert_eq!(figures[0].is_met_by(ours), expected, "{ours} {goal} {value}");
        }
    }

    #[test]
    fn a_faulty_line_is_named() {
        for line in [
            "a,b,c,many",
            "a,b,c,1,not comparable",
            "a,b,c,1,roughly",
            "a,b,c,1,equal,one, two, three",
        ] {
            let error = parse(&format!("{HEADER}{line}")).unwrap_err().to_string();
            assert!(error.contains("line 2"), "{error}");
        }
    }
}
