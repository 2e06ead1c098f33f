//! What an experiment is made of.

use std::time::{Duration, Instant};

use anyhow::Result;
use sdp_core::{Algorithm, Settings, Status};
use sdp_io::plot::Chart;

use super::Results;
use super::results::Message;
use crate::process::{self, Limits};

/// The share of a cell's time after which a solver is asked to return what it has.
const SOLVER_SHARE: f64 = 0.85;

/// One table or figure of a paper.
#[derive(Clone, Copy)]
pub(crate) struct Experiment {
    /// The paper's short name and the table or figure, as in `lowrank-table3`.
    pub(crate) name: &'static str,
    pub(crate) title: &'static str,
    /// The set-up, and where it departs from the paper's, in Markdown.
    pub(crate) method: &'static str,
    /// The text of its file in `published/`, or nothing if the paper prints no number.
    pub(crate) published: &'static str,
    /// Lists the cells, smaller or fewer if `quick`. It must do no work itself.
    pub(crate) cells: fn(quick: bool) -> Vec<Cell>,
    /// The panels of its figure. Any result may be absent.
    pub(crate) charts: fn(&Results) -> Vec<Chart>,
}

type Work = Box<dyn FnOnce(&mut Probe) -> Result<()>>;

/// One method on one input, run in a process of its own.
pub(crate) struct Cell {
    pub(super) row: String,
    pub(super) method: String,
    pub(super) needs: Vec<String>,
    pub(super) limits: Limits,
    pub(super) reduction: Option<String>,
    pub(super) work: Work,
}

impl Cell {
    /// A cell with 60 seconds and 2,000 MB. The row names the input: a data set, or a size.
    pub(crate) fn new(
        row: impl ToString,
        method: impl ToString,
        work: impl FnOnce(&mut Probe) -> Result<()> + 'static,
    ) -> Self {
        Self {
            row: row.to_string(),
            method: method.to_string(),
            needs: Vec::new(),
            limits: Limits { seconds: 60.0, megabytes: 2000.0 },
            reduction: None,
            work: Box::new(work),
        }
    }

    /// Names a set of the manifest. If it is missing, the cell says how to get it and does not run.
    pub(crate) fn needs(mut self, set: &str) -> Self {
        self.needs.push(set.to_owned());
        self
    }

    /// Sets the time limit.
    pub(crate) fn seconds(self, seconds: f64) -> Self {
        Self { limits: Limits { seconds, ..self.limits }, ..self }
    }

    /// If `reduced`, says `how` the cell does less than the paper, and withholds its verdicts.
    pub(crate) fn reduced_if(self, reduced: bool, how: impl ToString) -> Self {
        Self { reduction: reduced.then(|| how.to_string()), ..self }
    }
}

/// Takes a cell's measurements. Each is passed on at once, and so outlives a limit or a crash.
pub(crate) struct Probe {
    started: Instant,
    limits: Limits,
    idle_megabytes: Option<f64>,
}

impl Probe {
    pub(super) fn new(limits: Limits) -> Self {
        let idle_megabytes = process::peak_megabytes(std::process::id());
        Self { started: Instant::now(), limits, idle_megabytes }
    }

    /// Default settings, with limits that make a solver return before the cell is ended.
    pub(crate) fn settings(&self) -> Settings {
        let allowed = Duration::from_secs_f64(SOLVER_SHARE * self.limits.seconds);
        Settings::default()
            .time_limit(allowed.saturating_sub(self.started.elapsed()))
            .memory_limit((self.limits.megabytes * 1e6) as u64)
    }

    /// Records a number, which becomes a column of the table. A later one replaces it.
    pub(crate) fn value(&mut self, quantity: &str, value: f64) {
        if value.is_finite() {
            Message::Value(quantity.to_owned(), value).send();
        } else {
            self.note(format!("The {quantity} is {value}."));
        }
    }

    /// Records a series for the figure, without the points that are not finite.
    pub(crate) fn curve(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let finite = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite());
        Message::Curve(name.to_owned(), finite.collect()).send();
    }

    /// Adds a sentence under the table.
    pub(crate) fn note(&mut self, sentence: impl ToString) {
        Message::Note(sentence.to_string()).send();
    }

    /// Records what really ran, and how it ended.
    pub(crate) fn ending(&mut self, algorithm: Algorithm, status: Status) {
        self.algorithm(algorithm);
        self.status(status);
    }

    /// Names an algorithm that ran, for the table's column of them.
    pub(crate) fn algorithm(&mut self, algorithm: impl ToString) {
        Message::Algorithm(algorithm.to_string()).send();
    }

    /// Notes how a solve ended, unless it succeeded.
    pub(crate) fn status(&mut self, status: Status) {
        if status == Status::TimeLimit {
            let seconds = self.limits.seconds;
            self.note(format!("Stopped by the time limit of {seconds} s, at its best point."));
        } else if !status.is_success() {
            self.note(format!("The solve ended with status `{status}`."));
        }
    }

    /// Runs `work`, and records its wall-clock time as `seconds`.
    pub(crate) fn time<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.value("seconds", started.elapsed().as_secs_f64());
        result
    }

    /// Records as `MB` the peak resident memory so far, less that of the process when idle.
    pub(crate) fn memory(&mut self) {
        match process::peak_megabytes(std::process::id()).zip(self.idle_megabytes) {
            Some((peak, idle)) => self.value("MB", peak - idle),
            None => self.note("Memory is measured on Linux only."),
        }
    }
}
