//! `sdp solve`.

use std::path::PathBuf;

use clap::Args;
use sdp_core::{Method, Settings};
use sdp_io::{Input, solution};

use crate::charts;
use crate::failure::{Exit, Failure, Result};
use crate::inputs::ProblemFile;
use crate::job::Job;
use crate::options::{Common, count, examples, positive, tailor};
use crate::progress::History;
use crate::report::Report;

/// Solve a semidefinite program in an SDPA file
#[derive(Args, Debug)]
#[command(mut_args(tailor("the solution file", Settings::default().tolerance, Method::ALL)))]
#[command(after_help = examples(&[
    "sdp solve examples/theta.dat-s --out theta.json --plot convergence.svg",
    "sdp solve examples/theta.dat-s --method interior --tol 1e-8 --json",
]))]
pub(super) struct Command {
    #[command(flatten)]
    problem: ProblemFile,
    /// Limit the rank of each block (lowrank, hybrid) [default: as high as needed]
    #[arg(long, value_name = "R", value_parser = count)]
    rank: Option<usize>,
    /// Solve the one problem perturbed by this much (logdet, dykstra, projgrad)
    #[arg(long, value_name = "E", value_parser = positive)]
    epsilon: Option<f64>,
    /// Start from an earlier solution file
    #[arg(long, value_name = "SOLUTION")]
    warm_start: Option<PathBuf>,
    /// Draw the convergence
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        // A solution may replace the one that it starts from.
        let start = self.warm_start.iter().filter(|&path| Some(path) != self.common.out.as_ref());
        let mut job = Job::new(&self.common, start.chain([&self.problem.file]))?;
        let (out, plot) = (job.out()?, job.plot_output(self.plot.as_deref())?);
        let problem = self.problem.read(&mut job)?;
        let start = self.warm_start.map(|path| -> Result<_> {
            let input = Input::open(path)?;
            let point = solution::read(&input)?.point;
            point.validate(&problem).map_err(|error| Failure::in_file(input.name(), error))?;
            Ok(point.into())
        });
        let start = start.transpose()?;

        job.history = plot.is_some().then(History::default);
        let mut settings = job.start(Settings::default().tolerance);
        (settings.rank, settings.epsilon, settings.warm_start) = (self.rank, self.epsilon, start);
        let solution = sdp_solve::solve(&problem, &settings)?;

        job.write(out, |stream| solution::write(&solution, stream));
        let history = job.history.take().unwrap_or_default();
        job.draw(plot, || charts::convergence(&self.problem.file, &history.reports(), &solution));
        job.finish(Report::new(&(&solution).into()))
    }
}
