//! A command's result, as one JSON object or as a few lines of text.

use std::fmt::Write;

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
    lines: Vec<(String, String)>,
}

impl Report {
    /// The report of a command that solves nothing.
    pub(crate) fn empty() -> Self {
        let fields = COMMON_KEYS.iter().map(|&key| (key.to_owned(), Value::Null)).collect();
        Self { exit: Exit::Success, notices: Vec::new(), fields, lines: Vec::new() }
    }

    /// The report of a solve, to which a command adds its own figures.
    pub(crate) fn new(summary: &Summary) -> Self {
        let Summary { status, method, algorithm, rank, iterations, seconds, .. } = *summary;
        let rank_text = rank.map_or(String::new(), |rank| format!(", rank {rank}"));
        let effort = format!("{method}, {iterations} iterations{rank_text}, {seconds:.3} s");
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
            .measures(&summary.measures)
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

    pub(crate) fn to_json(&self) -> String {
        let mut fields = self.fields.clone();
        fields.insert("notices".to_owned(), json!(self.notices));
        format!("{}\n", Value::Object(fields))
    }

    pub(crate) fn to_text(&self) -> String {
        let width = self.lines.iter().map(|(name, _)| name.len()).max().unwrap_or(0);
        self.lines.iter().fold(String::new(), |mut all, (name, text)| {
            let _ = writeln!(all, "{name:width$}  {}", printable(text));
            all
        })
    }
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
