//! A command's result, as one JSON object or as a few lines of text.

use sdp_apps::Summary;
use sdp_core::{Measures, Status};
use serde_json::{Map, Value, json};

use crate::failure::Exit;

/// The keys that every report has, null where they have no meaning.
const COMMON_KEYS: [&str; 12] = [
    "status",
    "method",
    "algorithm",
    "objective",
    "bound",
    "bound_proved",
    "gap",
    "infeasibility",
    "dual_infeasibility",
    "rank",
    "iterations",
    "seconds",
];
/// The most entries of a list that the text shows.
const LONGEST_LIST: usize = 10;

/// What a command found.
pub(crate) struct Report {
    pub(crate) exit: Exit,
    pub(crate) notices: Vec<String>,
    fields: Map<String, Value>,
    /// The command's own lines, which lead the text, and then those on the solve behind them.
    lines: Vec<(String, String)>,
    solve_lines: Vec<(String, String)>,
}

impl Report {
    /// The report of a command that solves nothing.
    pub(crate) fn empty() -> Self {
        let fields = COMMON_KEYS.iter().map(|&key| (key.to_owned(), Value::Null)).collect();
        Self {
            exit: Exit::Success,
            notices: Vec::new(),
            fields,
            lines: Vec::new(),
            solve_lines: Vec::new(),
        }
    }

    /// The report of a solve, to which a command adds its own figures.
    pub(crate) fn new(summary: &Summary) -> Self {
        let Summary { status, method, algorithm, rank, iterations, seconds, .. } = *summary;
        let rank_text = rank.map_or(String::new(), |rank| format!(", rank {rank}"));
        let effort = format!("{method}, {iterations} iterations{rank_text}, {seconds:.3} s");
        let report =
            Self { exit: status.into(), notices: summary.notices.clone(), ..Self::empty() }
                .key("status", status.name())
                .key("method", method.name())
                .key("algorithm", algorithm.name())
                .key("rank", rank)
                .key("iterations", iterations)
                .key("seconds", seconds)
                .line("status", format!("{status}{}", meaning(status)))
                .line("method", effort)
                .line("algorithm", algorithm.to_string())
                .measures(&summary.measures);
        Self { lines: Vec::new(), solve_lines: report.lines, ..report }
    }

    pub(crate) fn measures(mut self, measures: &Measures) -> Self {
        self = self.figure("objective", measures.objective).key("bound", measures.bound);
        if let Some(bound) = measures.bound {
            let proof = if measures.bound_proved { "proved" } else { "not proved" };
            self = self.line("bound", format!("{} ({proof})", number_text(bound)));
        }
        self.key("bound_proved", measures.bound_proved)
            .error("gap", measures.gap)
            .error("infeasibility", measures.infeasibility)
            .error("dual_infeasibility", measures.dual_infeasibility)
            .error("ruled_out", measures.ruled_out)
    }

    /// Adds a value to the JSON alone.
    pub(crate) fn key(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.fields.insert(key.to_owned(), value.into());
        self
    }

    /// Adds a line to the text alone.
    pub(crate) fn line(mut self, name: &str, text: String) -> Self {
        self.lines.push((name.replace('_', " "), text));
        self
    }

    /// Adds a value to the JSON and, unless it is null, to the text.
    pub(crate) fn figure(self, key: &str, value: impl Into<Value>) -> Self {
        let value = value.into();
        if value.is_null() { self } else { self.line(key, value_text(&value)) }.key(key, value)
    }

    /// Adds a relative error, of which the text shows two digits.
    pub(crate) fn error(self, key: &str, error: Option<f64>) -> Self {
        error.into_iter().fold(self.key(key, error), |all, e| all.line(key, error_text(e)))
    }

    /// Adds the number of members of each cluster.
    pub(crate) fn sizes(self, clusters: &[usize]) -> Self {
        let mut sizes = vec![0_usize; clusters.iter().max().map_or(0, |last| last + 1)];
        clusters.iter().for_each(|&cluster| sizes[cluster] += 1);
        self.figure("sizes", sizes)
    }

    /// Adds a partition's score under `key`, with its bound and what that proves.
    pub(crate) fn answer(self, key: &str, answer: &Answer) -> Self {
        self.figure(key, answer.score)
            .line("quality", answer.quality())
            .figure(&format!("{key}_bound"), answer.bound)
            .key(&format!("{key}_bound_proved"), answer.bound_proved)
            .key("proved_best", answer.proved_best)
    }

    pub(crate) fn to_json(&self) -> String {
        let mut fields = self.fields.clone();
        fields.insert("notices".to_owned(), json!(self.notices));
        format!("{}\n", Value::Object(fields))
    }

    pub(crate) fn to_text(&self) -> String {
        let lines = self.lines.iter().chain(&self.solve_lines);
        let width = lines.map(|(name, _)| name.len()).max().unwrap_or(0);
        let paragraph = |lines: &Vec<(String, String)>| -> String {
            lines
                .iter()
                .map(|(name, text)| format!("{name:width$}  {}\n", printable(text)))
                .collect()
        };
        let parts = [&self.lines, &self.solve_lines].into_iter().filter(|lines| !lines.is_empty());
        parts.map(paragraph).collect::<Vec<_>>().join("\n")
    }
}

/// The score of a cut or a clustering, and what is known of the best one.
pub(crate) struct Answer {
    /// What it is one of, such as "balanced cut", and the word for a better one, such as "lighter".
    pub(crate) noun: &'static str,
    pub(crate) better: &'static str,
    pub(crate) score: f64,
    pub(crate) bound: Option<f64>,
    pub(crate) bound_proved: bool,
    pub(crate) proved_best: bool,
}

impl Answer {
    /// What the bound says, as a sentence.
    fn quality(&self) -> String {
        let Self { noun, better, score, .. } = *self;
        let claim = match self.bound {
            _ if self.proved_best => return format!("this is the best {noun} there is (proved)"),
            None => return format!("there is no bound on the best {noun}"),
            Some(0.0) if score > 0.0 => {
                return format!("the bound does not rule out a far {better} {noun}");
            }
            // A share of the score means little once the gap is as large as the score.
            Some(bound) if (bound - score).abs() >= score.abs() => {
                format!("no {noun} is {better} by more than {}", rounded_up((bound - score).abs()))
            }
            Some(bound) => {
                let percent = rounded_up(100.0 * ((bound - score) / score).abs());
                format!("no {noun} is more than {percent}% {better}")
            }
        };
        format!(
            "{claim} ({})",
            if self.bound_proved { "proved" } else { "very likely, not proved" }
        )
    }
}

/// Two significant digits, rounded up so that a claim with them stays true.
fn rounded_up(gap: f64) -> String {
    let unit = 10_f64.powf(gap.log10().floor() - 1.0);
    number_text(if unit.is_normal() { (gap / unit).ceil() * unit } else { gap })
}

/// The text with control characters spelt out, so that a label in a file cannot steer the terminal.
pub(crate) fn printable(text: &str) -> String {
    let spell = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(spell).collect()
}

/// Eight significant digits, without trailing zeros.
pub(crate) fn number_text(number: f64) -> String {
    let rounded: f64 = format!("{number:.7e}").parse().unwrap_or(number);
    if rounded == 0.0 || (1e-4..1e12).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

pub(crate) fn error_text(error: f64) -> String {
    if error == 0.0 { "0".to_owned() } else { format!("{error:.1e}") }
}

fn value_text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => number_text(number.as_f64().unwrap_or(0.0)),
        Value::Array(values) => {
            let more = (values.len() > LONGEST_LIST).then(|| "…".to_owned());
            let shown = values.iter().take(LONGEST_LIST).map(|value| match value.as_f64() {
                Some(number) if value.is_f64() => {
                    number_text(format!("{number:.3e}").parse().unwrap_or(number))
                }
                _ => value_text(value),
            });
            shown.chain(more).collect::<Vec<_>>().join(", ")
        }
        other => other.to_string(),
    }
}

fn meaning(status: Status) -> &'static str {
    match status {
        Status::Converged => " (no global optimum is claimed)",
        Status::BoundOnly => " (a bound, but no X)",
        Status::Infeasible => " (no X meets the constraints)",
        Status::Unbounded => " (the objective can improve without end)",
        Status::Optimal => "",
        _ => " (the best point so far)",
    }
}

#[cfg(test)]
mod tests {
    use super::Answer;

    #[test]
    fn a_gap_is_never_understated() {
        let quality = |score, bound, bound_proved| {
            Answer {
                noun: "cut",
                better: "lighter",
                score,
                bound,
                bound_proved,
                proved_best: false,
            }
            .quality()
        };
        assert_eq!(quality(100.0, Some(95.79), true), "no cut is more than 4.3% lighter (proved)");
        assert_eq!(
            quality(-100.0, Some(-110.01), false),
            "no cut is more than 11% lighter (very likely, not proved)"
        );
        assert_eq!(
            quality(0.0, Some(-0.251), true),
            "no cut is lighter by more than 0.26 (proved)"
        );
        assert_eq!(quality(5.0, Some(0.0), true), "the bound does not rule out a far lighter cut");
        assert_eq!(quality(5.0, None, false), "there is no bound on the best cut");
    }
}
