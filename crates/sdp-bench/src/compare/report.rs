//! The ratios, the table and the performance profile of one suite.

use std::fmt::Write;

use anyhow::Result;
use sdp_io::plot::{self, Axis, Chart};
use serde::Serialize;

use super::suite::Suite;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Outcome {
    Solved,
    /// It ended with no answer, or with one that does not count.
    Failed,
    TimeLimit,
    MemoryLimit,
    /// It was stopped for being slower than another peer, so its true time is unknown.
    CutOff,
}

/// One solver on one problem: a line of the CSV file.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Record {
    pub(super) problem: String,
    pub(super) solver: String,
    pub(super) outcome: Outcome,
    pub(super) objective: Option<f64>,
    pub(super) reference: Option<f64>,
    /// The wall-clock time of the fastest run.
    pub(super) seconds: f64,
    /// That time, or the limit after a failure.
    pub(super) charged_seconds: f64,
    pub(super) cpu_seconds: f64,
    pub(super) peak_mb: f64,
    pub(super) runs: usize,
}

/// All runs on one problem.
pub(super) struct Row {
    pub(super) ours: Record,
    pub(super) rivals: Vec<Record>,
}

impl Row {
    fn records(&self) -> impl Iterator<Item = &Record> {
        [&self.ours].into_iter().chain(&self.rivals)
    }

    fn record_of(&self, solver: &str) -> Option<&Record> {
        self.records().find(|record| record.solver == solver)
    }

    pub(super) fn best_rival(&self) -> Option<&Record> {
        self.rivals.iter().min_by(|a, b| a.charged_seconds.total_cmp(&b.charged_seconds))
    }

    fn speedup(&self) -> Option<f64> {
        Some(self.best_rival()?.charged_seconds / self.ours.charged_seconds)
    }

    pub(super) fn line(&self) -> String {
        let cell = |record: &Record| match record.outcome {
            Outcome::Solved => {
                format!("{} {:.3} s, {:.0} MB", record.solver, record.seconds, record.peak_mb)
            }
            outcome => format!("{} {outcome:?}", record.solver),
        };
        let rival = self.best_rival().map(cell).unwrap_or_default();
        let speedup = self.speedup().map(|speedup| format!("{speedup:.2}×")).unwrap_or_default();
        format!("{:<20} {:<34} {rival:<28} {speedup:>9}", self.ours.problem, cell(&self.ours))
    }
}

fn counted(suite: Suite, rows: &[Row]) -> Vec<&Row> {
    let counts = |row: &&Row| {
        row.best_rival().is_some_and(|best| {
            let is_comparable = suite != Suite::Field || best.outcome == Outcome::Solved;
            is_comparable && best.charged_seconds >= suite.least_seconds()
        })
    };
    rows.iter().filter(counts).collect()
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = values.map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

/// The solvers' names, ours first.
fn solvers<'a>(rows: &[&'a Row]) -> Vec<&'a str> {
    let mut names = Vec::new();
    for record in rows.iter().flat_map(|row| row.records()) {
        if !names.contains(&&*record.solver) {
            names.push(&*record.solver);
        }
    }
    names
}

pub(super) fn csv(rows: &[Row]) -> Result<Vec<u8>> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.iter().flat_map(Row::records).try_for_each(|record| writer.serialize(record))?;
    Ok(writer.into_inner()?)
}

pub(super) fn summary(suite: Suite, all: &[Row]) -> Result<String> {
    let (rows, mut text) = (counted(suite, all), String::new());
    let solved = all.iter().filter(|row| row.ours.outcome == Outcome::Solved).count();
    writeln!(
        text,
        "{}: sdp solved {solved} of {} problems, and {} count.",
        suite.name(),
        all.len(),
        rows.len()
    )?;
    if rows.is_empty() {
        return Ok(text);
    }
    let mean = geometric_mean(rows.iter().filter_map(|row| row.speedup()));
    let least = rows.iter().filter_map(|row| row.speedup()).fold(f64::INFINITY, f64::min);
    writeln!(
        text,
        "  Against the best rival on each: {mean:.2}× in geometric mean, {least:.2}× at least."
    )?;
    for name in solvers(&rows).into_iter().skip(1) {
        let runs = || rows.iter().filter_map(|row| Some((&row.ours, row.record_of(name)?)));
        let count = |outcome| runs().filter(|(_, rival)| rival.outcome == outcome).count();
        let mean = geometric_mean(
            runs().map(|(ours, rival)| rival.charged_seconds / ours.charged_seconds),
        );
        let (solved, cut_off) = (count(Outcome::Solved), count(Outcome::CutOff));
        let least = if cut_off > 0 { "at least " } else { "" };
        writeln!(
            text,
            "  Against {name}: {least}{mean:.2}× (it solved {solved} and was cut off on {cut_off})."
        )?;
    }
    let lost = rows.iter().filter_map(|row| {
        let speedup = row.speedup().filter(|&speedup| speedup < 1.0)?;
        Some(format!(
            "{} ({} by {:.2}×)",
            row.ours.problem,
            row.best_rival()?.solver,
            1.0 / speedup
        ))
    });
    let lost: Vec<String> = lost.collect();
    writeln!(
        text,
        "  A rival wins on: {}.",
        if lost.is_empty() { "none".into() } else { lost.join(", ") }
    )?;
    Ok(text)
}

/// For each solver, the share of problems solved within each multiple of the fastest time. A run
/// that was cut off is drawn as if it had finished then, which favours that peer.
pub(super) fn profile(suite: Suite, rows: &[Row]) -> String {
    let rows = counted(suite, rows);
    let ratios = |name: &str| {
        let ratio = |row: &&Row| {
            let fastest =
                row.records().map(|record| record.charged_seconds).fold(f64::INFINITY, f64::min);
            let record = row.record_of(name)?;
            matches!(record.outcome, Outcome::Solved | Outcome::CutOff)
                .then(|| record.seconds / fastest)
        };
        let mut ratios: Vec<f64> = rows.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    };
    let names = solvers(&rows);
    let widest = 1.2 * names.iter().copied().flat_map(ratios).fold(2.0, f64::max);
    let mut chart = Chart::new(
        format!("Performance profile: {}", suite.name()),
        Axis::log("time over the fastest solver's"),
        Axis::linear("share of problems solved"),
    );
    for name in names {
        let ratios = ratios(name);
        let share =
            |limit: f64| ratios.partition_point(|&ratio| ratio <= limit) as f64 / rows.len() as f64;
        let corners = [1.0].into_iter().chain(ratios.iter().copied()).chain([widest]);
        let was_cut = rows
            .iter()
            .any(|row| row.record_of(name).is_some_and(|record| record.outcome == Outcome::CutOff));
        let label = if was_cut { format!("{name} (at best)") } else { name.into() };
        chart = chart.steps(label, corners.map(|ratio| (ratio, share(ratio))));
    }
    plot::svg(&[chart])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn row(problem: &str, [ours, first, second]: [f64; 3]) -> Row {
        let record = |solver: &str, seconds| Record {
            problem: problem.into(),
            solver: solver.into(),
            outcome: Outcome::Solved,
            objective: None,
            reference: None,
            seconds,
            charged_seconds: seconds,
            cpu_seconds: seconds,
            peak_mb: 1.0,
            runs: 1,
        };
        Row { ours: record("sdp", ours), rivals: vec![record("A", first), record("B", second)] }
    }

    #[test]
    fn the_mean_is_against_the_best_rival_on_each_problem_that_counts() {
        let rows = [
            row("won", [1.0, 8.0, 50.0]),
            row("lost", [2.0, 4.0, 1.0]),
            row("short", [1.0, 0.05, 9.0]),
        ];
        let text = summary(Suite::Sdplib, &rows).unwrap();
        for part in [
            "2 count",
            "each: 2.00×",
            "0.50× at least",
            "Against A: 4.00×",
            "on: lost (B by 2.00×).",
        ] {
            assert!(text.contains(part), "{part} is not in {text}");
        }
    }
}
