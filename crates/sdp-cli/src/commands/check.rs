//! `sdp check`.

use std::path::PathBuf;

use clap::Args;
use sdp_core::Settings;
use sdp_io::{Input, solution};

use crate::failure::{Exit, Failure, Result};
use crate::inputs::{AnyProblem, ProblemFile};
use crate::job::{Job, complain};
use crate::options::{Common, examples};
use crate::report::{Report, error_text};
use crate::verdict::Verdict;

/// Recompute a solution's measures, and exit 5 if it claims more than they show
#[derive(Args, Debug)]
#[command(mut_arg("out", |arg| arg.help("Write the report here, as JSON")))]
#[command(mut_arg("tol", |arg| arg.help("The tolerance to hold the status to [default: the file's]")))]
#[command(mut_arg("time_limit", |arg| arg.help("Give up after this long")))]
#[command(mut_arg("method", |arg| arg.hide(true)))]
#[command(after_help = examples(&[
    "sdp solve examples/theta.dat-s --out theta.json",
    "sdp check examples/theta.dat-s theta.json",
]))]
pub(super) struct Command {
    #[command(flatten)]
    problem: ProblemFile,
    /// The solution file
    solution: PathBuf,
    #[command(flatten)]
    common: Common,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.problem.file, &self.solution])?;
        job.notice_unused(
            &[("--method", self.common.method.is_some())],
            "on check, which solves nothing",
        );
        let out = job.out()?;
        let problem = self.problem.read(&mut job)?;
        let input = Input::open(&self.solution)?;
        let defaults = job.settings(Settings::default().tolerance);
        let asked = self.common.tol;
        let verdict = job.within_time_limit(move || {
            let verdict = match problem {
                AnyProblem::Semidefinite(problem) => {
                    let file = solution::read(&input)?;
                    let settings = defaults.tolerance(asked.unwrap_or(file.tolerance));
                    Verdict::new(&problem, &file, &settings)
                }
                AnyProblem::Conic(problem) => {
                    let file = solution::read_conic(&input)?;
                    Verdict::of_conic(&problem, &file, asked.unwrap_or(file.tolerance))
                }
            };
            verdict.map_err(|error| Failure::in_file(input.name(), error))
        })?;

        let Verdict { status, tolerance, .. } = verdict;
        let holds = verdict.faults.is_empty();
        let outcome = if holds { "holds" } else { "DOES NOT HOLD" };
        let mut report = Report::empty()
            .key("status", status.name())
            .line("status", format!("{status}, to {}: {outcome}", error_text(tolerance)))
            .figure("algorithm", verdict.algorithm.clone())
            .measures(&verdict.measures)
            .error("ray_error", verdict.ray_error)
            .key("rank", verdict.rank)
            .key("seconds", job.seconds())
            .key("tolerance", tolerance)
            .key("holds", holds)
            .key("faults", verdict.faults.clone());
        report.exit = if holds { Exit::Success } else { Exit::Refuted };
        verdict.faults.iter().for_each(|fault| complain("error", fault));
        job.write(out, |stream| stream.write_all(report.to_json().as_bytes()));
        job.finish(report)
    }
}
