//! Sets measurements beside published figures, as Markdown and as CSV.

use std::fmt;

use anyhow::Result;

use super::Results;
use super::published::Figure;
use super::results::{Message, Outcome, Record, distinct};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Verdict {
    Met,
    NotMet,
    /// A goal whose cell lacked its data, or did less than the paper.
    NotJudged,
    /// A figure in other units, or from data that cannot be had.
    NotComparable,
}

impl Verdict {
    fn of(figure: &Figure, record: Option<&Record>) -> Option<Self> {
        if !figure.is_comparable() {
            return Some(Self::NotComparable);
        }
        let is_full = |record: &&Record| {
            record.reduction.is_none() && !matches!(record.outcome, Outcome::MissingData(_))
        };
        let Some(record) = record.filter(is_full) else {
            return figure.is_goal().then_some(Self::NotJudged);
        };
        let met = figure.is_met_by(record.value(&figure.quantity).unwrap_or(f64::NAN))?;
        Some(if met { Self::Met } else { Self::NotMet })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Met => "met",
            Self::NotMet => "not met",
            Self::NotJudged => "not judged",
            Self::NotComparable => "not comparable",
        }
    }
}

/// The verdicts and failures of one experiment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tally {
    met: usize,
    explained: usize,
    unexplained: usize,
    not_comparable: usize,
    not_judged: usize,
    pub(super) failed: usize,
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [
            (self.met, "met"),
            (self.explained, "not met, with a reason"),
            (self.unexplained, "not met, and UNEXPLAINED"),
            (self.not_comparable, "not comparable"),
            (self.not_judged, "not judged"),
            (self.failed, "FAILED to run"),
        ];
        let parts = counts.iter().filter(|count| count.0 > 0);
        let parts: Vec<String> = parts.map(|(count, what)| format!("{count} {what}")).collect();
        f.write_str(&if parts.is_empty() { "no figure to meet".into() } else { parts.join("; ") })
    }
}

/// Sentences under a table, each numbered once.
#[derive(Default)]
struct Notes(Vec<String>);

impl Notes {
    fn mark(&mut self, sentence: &str) -> String {
        let known = self.0.iter().position(|note| note == sentence);
        let place = known.unwrap_or_else(|| {
            self.0.push(sentence.to_owned());
            self.0.len() - 1
        });
        format!("[{}]", place + 1)
    }
}

impl Results {
    pub(super) fn tally(&self) -> Tally {
        let failed = self.records.iter().filter(|cell| matches!(cell.outcome, Outcome::Failed(_)));
        let mut tally = Tally { failed: failed.count(), ..Tally::default() };
        for figure in &self.published {
            match Verdict::of(figure, self.record(&figure.row, &figure.method)) {
                Some(Verdict::Met) => tally.met += 1,
                Some(Verdict::NotMet) if figure.reason.is_empty() => tally.unexplained += 1,
                Some(Verdict::NotMet) => tally.explained += 1,
                Some(Verdict::NotComparable) => tally.not_comparable += 1,
                Some(Verdict::NotJudged) => tally.not_judged += 1,
                None => {}
            }
        }
        tally
    }

    /// A table with a line for each row and method, aligned to read in a terminal, and its notes.
    pub(super) fn markdown(&self) -> String {
        let (quantities, mut notes) = (self.quantities(), Notes::default());
        let header = ["Input", "Method", "Algorithm"].iter().chain(&quantities).chain(&["Notes"]);
        let mut table = vec![header.map(|name| name.to_string()).collect::<Vec<_>>()];
        for (row, method) in self.lines() {
            let mut line = vec![row.to_owned(), method.to_owned(), self.algorithms(row, method)];
            line.extend(quantities.iter().map(|name| self.entry(row, method, name, &mut notes)));
            let marks = self.remarks(row, method).into_iter().map(|remark| notes.mark(&remark));
            line.push(marks.collect::<Vec<_>>().join(" "));
            table.push(line);
        }
        let notes = (1..).zip(&notes.0).map(|(number, note)| format!("\n{number}. {note}"));
        (aligned(&table) + &notes.collect::<String>()).trim_end().to_owned()
    }

    /// A line for each number, with what was measured and what was published in separate columns.
    pub(super) fn csv(&self) -> Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header =
            "row,method,quantity,measured,published,published_for,verdict,reason,notes,algorithm";
        writer.write_record(header.split(','))?;
        let quantities = self.quantities();
        for (row, method) in self.lines() {
            let algorithms = self.algorithms(row, method);
            let (notes, mut lines) = (self.remarks(row, method).join(" "), Vec::new());
            for &quantity in &quantities {
                let measured = self.value(row, method, quantity).map(|value| value.to_string());
                let mut beside: Vec<[&str; 4]> = Vec::new();
                for figure in self.figures(row, method, quantity) {
                    let verdict = Verdict::of(figure, self.record(row, method));
                    let is_explained =
                        matches!(verdict, Some(Verdict::NotMet | Verdict::NotComparable));
                    let reason = if is_explained { &figure.reason } else { "" };
                    let verdict = verdict.map_or("", Verdict::name);
                    beside.push([&figure.printed, &figure.source, verdict, reason]);
                }
                if beside.is_empty() && measured.is_some() {
                    beside.push([""; 4]);
                }
                let measured = measured.unwrap_or_default();
                lines.extend(beside.into_iter().map(|paper| (quantity, measured.clone(), paper)));
            }
            if lines.is_empty() {
                lines.push(("", String::new(), [""; 4]));
            }
            for (quantity, measured, paper) in &lines {
                let ours = [row, method, quantity, measured];
                writer
                    .write_record(ours.iter().chain(paper).chain(&[notes.as_str(), &algorithms]))?;
            }
        }
        Ok(writer.into_inner()?)
    }

    /// A line for each point of each series, if there is any.
    pub(super) fn curves_csv(&self) -> Result<Option<Vec<u8>>> {
        let (mut writer, mut any) = (csv::Writer::from_writer(Vec::new()), false);
        writer.write_record(["row", "method", "curve", "x", "y"])?;
        for record in &self.records {
            for (name, points) in record.curves() {
                any = true;
                for (x, y) in points {
                    writer.serialize((&record.row, &record.method, name, x, y))?;
                }
            }
        }
        Ok(any.then_some(writer.into_inner()?))
    }

    /// Every row and method with a cell or a figure, with the lines of one row together.
    fn lines(&self) -> Vec<(&str, &str)> {
        let ours = self.records.iter().map(|cell| (cell.row.as_str(), cell.method.as_str()));
        let theirs = self.published.iter().map(|line| (line.row.as_str(), line.method.as_str()));
        let mut lines = distinct(ours.chain(theirs));
        let rows = distinct(lines.iter().map(|line| line.0));
        lines.sort_by_key(|line| rows.iter().position(|&row| row == line.0));
        lines
    }

    fn algorithms(&self, row: &str, method: &str) -> String {
        self.record(row, method).map(Record::algorithms).unwrap_or_default()
    }

    fn quantities(&self) -> Vec<&str> {
        let messages = self.records.iter().flat_map(|record| &record.messages);
        let ours = messages.filter_map(|message| match message {
            Message::Value(quantity, _) => Some(quantity.as_str()),
            _ => None,
        });
        distinct(self.published.iter().map(|figure| figure.quantity.as_str()).chain(ours))
    }

    fn figures(&self, row: &str, method: &str, quantity: &str) -> impl Iterator<Item = &Figure> {
        self.published.iter().filter(move |figure| {
            figure.row == row && figure.method == method && figure.quantity == quantity
        })
    }

    /// Ours, then in brackets each published figure with its verdict.
    fn entry(&self, row: &str, method: &str, quantity: &str, notes: &mut Notes) -> String {
        let beside = self.figures(row, method, quantity).map(|figure| {
            let source = if figure.source.is_empty() { "" } else { ", " };
            let verdict = match Verdict::of(figure, self.record(row, method)) {
                Some(Verdict::Met) => ": met".to_owned(),
                Some(Verdict::NotMet) if figure.reason.is_empty() => ": not met".to_owned(),
                Some(Verdict::NotMet) => format!(": not met {}", notes.mark(&figure.reason)),
                Some(Verdict::NotComparable) => {
                    format!(": not comparable {}", notes.mark(&figure.reason))
                }
                _ => String::new(),
            };
            format!("paper{source}{} {}{verdict}", figure.source, figure.printed)
        });
        let beside = beside.collect::<Vec<_>>().join("; ");
        let ours = self.value(row, method, quantity).map_or("–".to_owned(), number);
        if beside.is_empty() { ours } else { format!("{ours} ({beside})") }
    }

    fn remarks(&self, row: &str, method: &str) -> Vec<String> {
        let Some(record) = self.record(row, method) else {
            return vec!["Published only: not run here.".to_owned()];
        };
        let notes = record.messages.iter().filter_map(|message| match message {
            Message::Note(note) => Some(note.clone()),
            _ => None,
        });
        let outcome = match &record.outcome {
            Outcome::Finished => None,
            Outcome::Limit(text) | Outcome::MissingData(text) => Some(text.clone()),
            Outcome::Failed(cause) => Some(format!("FAILED: {cause}")),
        };
        let reduction =
            record.reduction.iter().map(|how| format!("Not judged, as it is reduced: {how}."));
        distinct(outcome.into_iter().chain(reduction).chain(notes))
    }
}

/// A number to the four or five digits that the papers print.
fn number(value: f64) -> String {
    let size = value.abs();
    if value.fract() == 0.0 && size < 1e7 {
        format!("{value}")
    } else if (1e-3..1e7).contains(&size) {
        let decimals = if size < 1.0 { 3.0 } else { 4.0 } - size.log10().floor();
        format!("{value:.*}", decimals.max(0.0) as usize)
    } else {
        format!("{value:.3e}")
    }
}

/// A Markdown table, without the columns that are empty below the header.
fn aligned(table: &[Vec<String>]) -> String {
    let used = (0..table[0].len()).filter(|&j| table[1..].iter().any(|line| !line[j].is_empty()));
    let width = |j: usize| table.iter().map(|line| line[j].chars().count()).fold(3, usize::max);
    let columns: Vec<(usize, usize)> = used.map(|j| (j, width(j))).collect();
    let mut text = String::new();
    for (place, line) in table.iter().enumerate() {
        text.extend(columns.iter().map(|&(j, width)| format!("| {:width$} ", line[j])));
        text += "|\n";
        if place == 0 {
            text.extend(columns.iter().map(|&(_, width)| format!("|{}", "-".repeat(width + 2))));
            text += "|\n";
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::super::published;
    use super::*;

    fn results() -> Results {
        let published = "row,method,quantity,value,goal,reason,source
            a,ours,error,0.20,at most,Unused.
            a,rival,error,0.30
            b,ours,error,0.05,at most,The split is unstated.
            c,ours,error,0.20,at most
            d,ours,error,0.20,at most
            e,ours,error,0.20,at most
            a,ours,size,7,not comparable,The units are unstated.";
        let record = |row: &str, outcome, error: Option<f64>, reduction: Option<&str>| Record {
            row: row.into(),
            method: "ours".into(),
            outcome,
            reduction: reduction.map(String::from),
            messages: error
                .map(|error| Message::Value("error".into(), error))
                .into_iter()
                .chain([Message::Algorithm("power".into())])
                .collect(),
            machine: String::new(),
        };
        let records = vec![
            record("a", Outcome::Finished, Some(0.125), None),
            record("b", Outcome::Finished, Some(0.125), None),
            record("c", Outcome::Limit("Out of time.".into()), None, None),
            record("d", Outcome::MissingData("Download it.".into()), None, None),
            record("e", Outcome::Finished, Some(0.125), Some("one split")),
        ];
        Results { records, published: published::parse(published).unwrap() }
    }

    #[test]
    fn only_a_full_measurement_meets_a_figure() {
        let expected = Tally {
            met: 1,
            explained: 1,
            unexplained: 1,
            not_comparable: 1,
            not_judged: 2,
            failed: 0,
        };
        assert_eq!(results().tally(), expected);
        let text = results().markdown();
        for part in [
            "0.1250 (paper 0.20: met)",
            "– (paper 0.30) ",
            "– (paper 7: not comparable [1])",
            "| power ",
            "2. Published only",
            "0.1250 (paper 0.05: not met [3])",
            "3. The split is unstated.",
            "– (paper 0.20: not met)",
            "Download it.",
            "reduced: one split.",
        ] {
            assert!(text.contains(part), "{part} is not in\n{text}");
        }
        assert!(!text.contains("Unused"));
    }

    #[test]
    fn a_published_figure_is_never_in_the_measured_column() {
        let text = String::from_utf8(results().csv().unwrap()).unwrap();
        assert!(text.contains("\na,ours,error,0.125,0.20,,met,,,power\n"), "{text}");
        assert!(text.contains("\na,rival,error,,0.30,,,,Published only"), "{text}");
    }
}
