//! One run of a command: its files, its clock, and all that it says.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, process, thread};

use indicatif::ProgressBar;
use sdp_core::{Cancel, Problem, Settings};
use sdp_io::plot::{self, Chart};
use sdp_io::{Input, Loaded, Output, cbf, sdpa};
use sdp_linalg::Threads;

use crate::deadline::Timed;
use crate::failure::{Exit, Failure, Result, printed};
use crate::options::{Common, Extras};
use crate::progress::History;
use crate::report::{Report, printable};

/// One interrupt often arrives twice, sent to the process and to its group.
const SAME_INTERRUPT: Duration = Duration::from_secs(1);
/// A command may overrun its time limit by a second. Half of that is for writing.
const WRITING_GRACE: Duration = Duration::from_millis(500);
/// About what it takes to print one number exactly and get it to the disk.
const SECONDS_PER_NUMBER: f64 = 1e-7;

/// A command's link to the world.
pub(crate) struct Job {
    pub(crate) options: Common,
    /// What the method has reported, if a terminal or a plot wants it.
    pub(crate) history: Option<History>,
    /// The columns of the table that were used.
    pub(crate) columns: Option<Vec<String>>,
    started: Instant,
    /// The part of the time limit that is kept back for writing the result.
    kept_for_output: Duration,
    /// Each file in use, and what for.
    files: Vec<(PathBuf, &'static str)>,
    standard_output_is_taken: bool,
    notices: Vec<String>,
    progress_line: Option<ProgressBar>,
    failed_write: Option<Failure>,
}

impl Job {
    /// Starts the clock, and notes the `inputs` so that no output replaces one.
    pub(crate) fn new<'a>(
        options: &Common,
        inputs: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Self> {
        let (piped, named): (Vec<_>, Vec<_>) = inputs.into_iter().partition(|path| is_dash(path));
        if piped.len() > 1 {
            return Err(Failure::usage("only one input can be standard input"));
        }
        Ok(Self {
            options: options.clone(),
            history: None,
            columns: None,
            started: Instant::now(),
            kept_for_output: Duration::ZERO,
            files: named.into_iter().map(|path| (identity(path), "an input")).collect(),
            standard_output_is_taken: false,
            notices: Vec::new(),
            progress_line: None,
            failed_write: None,
        })
    }

    /// The place that `--out` names, checked.
    pub(crate) fn out(&mut self) -> Result<Option<Output>> {
        self.output("--out", self.options.out.clone().as_deref())
    }

    /// The places that `--plot` and `--export` name, checked.
    pub(crate) fn extras(&mut self, extras: &Extras) -> Result<(Option<Output>, Option<Output>)> {
        let plot = self.plot_output(extras.plot.as_deref())?;
        Ok((plot, self.output("--export", extras.export.as_deref())?))
    }

    /// The place that `--plot` names, checked.
    pub(crate) fn plot_output(&mut self, path: Option<&Path>) -> Result<Option<Output>> {
        match path.and_then(Path::extension) {
            Some(ending) if !ending.eq_ignore_ascii_case("svg") => Err(Failure::usage(format!(
                "--plot writes SVG, so its file must end in .svg, not .{}",
                ending.display()
            ))),
            _ => self.output("--plot", path),
        }
    }

    /// Checks, before any work is done, that an output can be written and replaces nothing in use.
    pub(crate) fn output(
        &mut self,
        option: &'static str,
        path: Option<&Path>,
    ) -> Result<Option<Output>> {
        let Some(path) = path else { return Ok(None) };
        let output = Output::new(path)?;
        let is_standard = output.is_standard_output();
        let place = if is_standard { PathBuf::from("-") } else { identity(path) };
        let is_device = !is_standard && fs::metadata(path).is_ok_and(|found| !found.is_file());
        let rival = self.files.iter().find(|(other, _)| *other == place && !is_device);
        let rival =
            rival.map(|file| file.1).or((is_standard && self.options.json).then_some("--json"));
        if let Some(rival) = rival {
            let name = if is_standard { "standard output".as_ref() } else { path }.display();
            return Err(Failure::usage(format!("{name} cannot be both {rival} and {option}")));
        }
        self.standard_output_is_taken |= is_standard;
        self.files.push((place, option));
        Ok(Some(output))
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Input> {
        Ok(Input::open_as(path, self.options.encoding)?)
    }

    /// Passes on a reader's notices and returns what it read.
    pub(crate) fn take<T>(&mut self, loaded: Loaded<T>) -> T {
        loaded.notices.into_iter().for_each(|notice| self.notice(notice));
        loaded.value
    }

    /// The same for a second input, which the notices then name.
    pub(crate) fn take_from<T>(&mut self, input: &Input, mut loaded: Loaded<T>) -> T {
        loaded
            .notices
            .iter_mut()
            .for_each(|notice| *notice = format!("{}: {notice}", input.name()));
        self.take(loaded)
    }

    /// Tells the user now, and again in the JSON.
    pub(crate) fn notice(&mut self, notice: String) {
        if !self.options.quiet {
            let say = || complain("note", &notice);
            self.progress_line.as_ref().map_or_else(say, |line| line.suspend(say));
        }
        self.notices.push(notice);
    }

    /// Notes each of these options that was given. Every command takes the common ones, so that a
    /// script may pass the same to all.
    pub(crate) fn notice_unused(&mut self, options: &[(&str, bool)], reason: &str) {
        for (option, _) in options.iter().filter(|(_, given)| *given) {
            self.notice(format!("{option} has no effect {reason}"));
        }
    }

    pub(crate) fn seed(&self) -> u64 {
        self.options.seed.unwrap_or(0)
    }

    pub(crate) fn threads(&self) -> Threads {
        let cores = || thread::available_parallelism().map_or(1, |cores| cores.get().min(1024));
        Threads::new(self.options.threads.map_or_else(cores, usize::from))
    }

    /// The settings that the options ask for, with `tolerance` as the default.
    pub(crate) fn settings(&self, tolerance: f64) -> Settings {
        let options = &self.options;
        let mut settings = Settings::default()
            .method(options.method.unwrap_or_default())
            .tolerance(options.tol.unwrap_or(tolerance))
            .threads(self.threads().count())
            .seed(self.seed());
        settings.time_limit =
            self.time_left().map(|left| left.saturating_sub(self.kept_for_output));
        settings
    }

    /// Ends the solve early enough to write this many numbers, using at most half the time for that.
    pub(crate) fn keep_time_to_write(&mut self, numbers: f64) {
        let needed = Duration::try_from_secs_f64(numbers * SECONDS_PER_NUMBER).unwrap_or_default();
        let half = self.time_left().unwrap_or_default() / 2;
        self.kept_for_output = needed.saturating_sub(WRITING_GRACE).min(half);
    }

    /// The [`settings`](Self::settings) of a solve that starts now. From here on a terminal shows
    /// its progress, and Ctrl-C asks for its best result.
    pub(crate) fn start(&mut self, tolerance: f64) -> Settings {
        if !self.options.quiet && io::stderr().is_terminal() {
            self.progress_line = Some(self.history.get_or_insert_default().show());
        }
        let settings = self.settings(tolerance).cancel(cancel_on_interrupt());
        match self.history.clone() {
            Some(history) => settings.on_progress(move |progress| history.record(progress)),
            None => settings,
        }
    }

    /// Holds work that has no partial result to the time limit.
    pub(crate) fn within_time_limit<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Some(limit) = self.time_left() else { return work() };
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || sender.send(work()));
        receiver.recv_timeout(limit).unwrap_or_else(|error| match error {
            RecvTimeoutError::Timeout => {
                Err(Failure { exit: Exit::Unfinished, message: "the time ran out".to_owned() })
            }
            RecvTimeoutError::Disconnected => Err(Failure::input("the work broke off")),
        })
    }

    /// Writes an output if it was asked for. A failure is kept for the end, so that the other
    /// outputs and the report are not lost with it.
    pub(crate) fn write(
        &mut self,
        output: Option<Output>,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) {
        self.clear_progress();
        let error = output.and_then(|output| output.write(fill).err());
        if let Some(error) = error.filter(|error| !error.is_broken_pipe()) {
            self.failed_write.get_or_insert(error.into());
        }
    }

    /// Like [`write`](Self::write), for an output that no solve went into. It is given up when the
    /// time runs out.
    pub(crate) fn write_in_time(
        &mut self,
        output: Option<Output>,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) {
        let left = self.time_left().map(|left| left.saturating_add(WRITING_GRACE));
        let deadline = left.and_then(|left| Instant::now().checked_add(left));
        self.write(output, |stream| {
            // The buffer spares most writes a look at the clock.
            let mut stream = BufWriter::new(Timed { stream, deadline });
            fill(&mut stream)?;
            stream.flush()
        });
    }

    pub(crate) fn draw(&mut self, output: Option<Output>, charts: impl FnOnce() -> Vec<Chart>) {
        self.write(output, |stream| stream.write_all(plot::svg(&charts()).as_bytes()));
    }

    /// Writes an application's linear SDP, if that was asked for: as CBF if the name says so.
    pub(crate) fn export(
        &mut self,
        output: Option<Output>,
        problem: impl FnOnce() -> Result<Problem>,
    ) -> Result<()> {
        if let Some(output) = output {
            let problem = problem()?;
            let is_cbf = output.name().to_ascii_lowercase().ends_with(".cbf");
            self.write_in_time(Some(output), |stream| {
                if is_cbf {
                    cbf::write_semidefinite(&problem, stream)
                } else {
                    sdpa::write(&problem, stream)
                }
            });
        }
        self.failed_write.take().map_or(Ok(()), Err)
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Prints the report, and gives the exit code.
    pub(crate) fn finish(mut self, mut report: Report) -> Result<Exit> {
        self.clear_progress();
        std::mem::take(&mut report.notices).into_iter().for_each(|notice| self.notice(notice));
        report.notices = std::mem::take(&mut self.notices);
        if let Some(columns) = self.columns.take() {
            report = report.key("columns", columns);
        }
        if self.options.json {
            printed(io::stdout().write_all(report.to_json().as_bytes()))?;
        } else if self.options.quiet {
            // The exit code says it all.
        } else if self.standard_output_is_taken {
            let _ = io::stderr().write_all(report.to_text().as_bytes());
        } else {
            printed(io::stdout().write_all(report.to_text().as_bytes()))?;
        }
        self.failed_write.take().map_or(Ok(report.exit), Err)
    }

    fn time_left(&self) -> Option<Duration> {
        self.options.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()))
    }

    fn clear_progress(&mut self) {
        if let Some(line) = self.progress_line.take() {
            line.finish_and_clear();
        }
    }
}

/// Writes a line to standard error. If that is closed, there is nobody left to tell.
pub(crate) fn complain(kind: &str, message: &str) {
    let _ = io::stderr().write_all(format!("{kind}: {}\n", printable(message)).as_bytes());
}

/// A flag that Ctrl-C raises. A later Ctrl-C ends the process at once.
fn cancel_on_interrupt() -> Cancel {
    let (cancel, mut first) = (Cancel::default(), None);
    let flag = cancel.clone();
    // If no handler can be set, Ctrl-C still ends the process in the usual way.
    let _ = ctrlc::set_handler(move || {
        flag.cancel();
        if first.get_or_insert_with(Instant::now).elapsed() > SAME_INTERRUPT {
            process::exit(Exit::Interrupted as i32);
        }
    });
    cancel
}

fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// One spelling for all the paths to a file, which need not exist yet.
fn identity(path: &Path) -> PathBuf {
    let in_folder = || {
        let absolute = std::path::absolute(path).ok()?;
        Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?))
    };
    path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}
