//! `sdp solve`.

use std::path::PathBuf;

use clap::Args;
use sdp_conic::{ConicProblem, ConicSolution};
use sdp_core::{Method, Problem, Settings, Status};
use sdp_io::{Input, Output, solution};
use sdp_lowrank::LowRank;

use crate::convergence::{self, Ending};
use crate::failure::{Exit, Failure, Result, refuse};
use crate::inputs::{AnyProblem, ProblemFile};
use crate::job::Job;
use crate::options::{Common, count, examples, penalty_factor, positive, tailor};
use crate::progress::History;
use crate::report::Report;

/// The rank that a large block's factor usually ends at, for the time that writing it will take.
const USUAL_RANK: usize = 32;

/// Solve a semidefinite program in an SDPA file, or a conic one in a CBF file
#[derive(Args, Debug)]
#[command(mut_args(tailor("the solution file", Settings::default().tolerance, Method::ALL)))]
#[command(after_help = examples(&[
    "sdp solve examples/theta.dat-s --out theta.json --plot convergence.svg",
    "sdp solve examples/theta.dat-s --method interior --tol 1e-8 --json",
    "sdp solve examples/entropy.cbf --out entropy.json",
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
    /// Multiply the penalty by this after every round; the paper uses 1.5 (lowrank) [default: adapt it]
    #[arg(long, value_name = "F", value_parser = penalty_factor)]
    penalty_factor: Option<f64>,
    /// Require Y ≥ 0 in X = YYᵀ, at a fixed rank, which gives a local optimum (lowrank)
    #[arg(long)]
    nonnegative: bool,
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
        let start = self.warm_start.as_ref().map(Input::open).transpose()?;
        job.history = plot.is_some().then(History::default);
        let (report, ending) = match problem {
            AnyProblem::Semidefinite(problem) => self.solve(&mut job, &problem, start, out)?,
            AnyProblem::Conic(problem) => self.solve_conic(&mut job, &problem, start, out)?,
        };
        let history = job.history.take().unwrap_or_default();
        job.draw(plot, || convergence::charts(&self.problem.file, &history.reports(), &ending));
        job.finish(report)
    }

    fn low_rank_options(&self) -> [(&str, bool); 2] {
        [("--penalty-factor", self.penalty_factor.is_some()), ("--nonnegative", self.nonnegative)]
    }

    /// The low-rank method, if one of its own options is given.
    fn low_rank(&self) -> Result<Option<LowRank>> {
        let options = self.low_rank_options();
        if let Some(other) =
            self.common.method.filter(|m| ![Method::Auto, Method::LowRank].contains(m))
        {
            refuse(&options, &format!("with --method {other}"))?;
        }
        let mut method = LowRank::new().nonnegative(self.nonnegative);
        if let Some(factor) = self.penalty_factor {
            method = method.penalty_growth(factor);
        }
        Ok(options.iter().any(|(_, given)| *given).then_some(method))
    }

    fn settings(&self, job: &mut Job) -> Settings {
        let mut settings = job.start(Settings::default().tolerance);
        (settings.rank, settings.epsilon) = (self.rank, self.epsilon);
        settings
    }

    fn solve(
        &self,
        job: &mut Job,
        problem: &Problem,
        start: Option<Input>,
        out: Option<Output>,
    ) -> Result<(Report, Ending)> {
        let low_rank = self.low_rank()?;
        let start = start.map(|input| -> Result<_> {
            let point = solution::read(&input)?.point;
            point.validate(problem).map_err(|error| Failure::in_file(input.name(), error))?;
            Ok(point.into())
        });
        let start = start.transpose()?;
        if out.is_some() {
            let rank = |side: usize| side.min(self.rank.unwrap_or(USUAL_RANK)) as f64;
            let blocks = problem.blocks().iter().filter(|block| block.is_psd());
            let entries: f64 = blocks.map(|block| block.side() as f64 * rank(block.side())).sum();
            job.keep_time_to_write(entries + problem.constraints().len() as f64);
        }
        let mut settings = self.settings(job);
        settings.warm_start = start;
        let solution = match low_rank {
            Some(method) => method.solve(problem, &settings.method(Method::LowRank))?,
            None => sdp_solve::solve(problem, &settings)?,
        };
        job.write(out, |stream| solution::write(&solution, stream));
        let sdp_core::Solution { status, method, measures, tolerance, seconds, .. } = solution;
        let ending = Ending { status, method, measures, tolerance, seconds };
        Ok((Report::new(&(&solution).into()), ending))
    }

    fn solve_conic(
        &self,
        job: &mut Job,
        problem: &ConicProblem,
        start: Option<Input>,
        out: Option<Output>,
    ) -> Result<(Report, Ending)> {
        refuse(&self.low_rank_options(), "on a CBF file")?;
        let start = start.map(|input| -> Result<_> {
            let point = solution::read_conic(&input)?.point;
            point.validate(problem).map_err(|error| Failure::in_file(input.name(), error))?;
            Ok(point)
        });
        let start = start.transpose()?;
        if out.is_some() {
            job.keep_time_to_write((problem.variables() + 2 * problem.rows()) as f64);
        }
        let settings = self.settings(job);
        let solution = match &start {
            Some(start) => sdp_solve::solve_conic_from(problem, start, &settings)?,
            None => sdp_solve::solve_conic(problem, &settings)?,
        };
        job.write(out, |stream| solution::write_conic(&solution, stream));
        let ConicSolution { status, method, measures, tolerance, seconds, .. } = solution;
        Ok((conic_report(solution), Ending { status, method, measures, tolerance, seconds }))
    }
}

fn conic_report(solution: ConicSolution) -> Report {
    let ConicSolution { status, method, algorithm, iterations, seconds, .. } = solution;
    let meaning = match status {
        Status::Optimal => "",
        Status::Infeasible => " (no x meets the constraints)",
        Status::Unbounded => " (the objective can improve without end)",
        _ => " (the best point so far)",
    };
    let mut report = Report::empty()
        .key("status", status.name())
        .key("method", method.name())
        .key("iterations", iterations)
        .key("seconds", seconds)
        .line("status", format!("{status}{meaning}"))
        .line("method", format!("{method}, {iterations} iterations, {seconds:.3} s"))
        .figure("algorithm", algorithm.name())
        .measures(&solution.measures);
    (report.exit, report.notices) = (status.into(), solution.notices);
    report
}
