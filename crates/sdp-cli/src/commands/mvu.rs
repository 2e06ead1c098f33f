//! `sdp mvu`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::mvu::Mvu;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::{Columns, Layout, read_table};
use crate::job::Job;
use crate::options::{Common, Extras, count, examples, positive, tailor};
use crate::report::Report;
use crate::rows::Rows;

/// Unfold a table's rows into few dimensions, keeping the distances between neighbours
#[derive(Args, Debug)]
#[command(mut_args(tailor("the coordinates, as CSV,", Mvu::TOLERANCE, Mvu::METHODS)))]
#[command(after_help = examples(&["sdp mvu examples/swiss-roll.csv --out flat.csv --plot flat.svg"]))]
pub(super) struct Command {
    /// A CSV, TSV, ARFF or LIBSVM file
    table: PathBuf,
    /// The neighbours of each row whose distances are kept
    #[arg(long, value_name = "K", value_parser = count, default_value_t = 5)]
    neighbors: usize,
    /// The coordinates to write for each row
    #[arg(long, value_name = "D", value_parser = count, default_value_t = 2)]
    dims: usize,
    #[arg(long, value_name = "R", value_parser = rank)]
    #[arg(help = format!("The rank of the low-rank method, or full [default: {}]", Mvu::RANK))]
    rank: Option<Rank>,
    /// Let neighbours move closer, though never farther apart
    #[arg(long)]
    allow_shrink: bool,
    /// The factor by which the penalty grows [default: 5, or 1.5 with --lbfgs]
    #[arg(long, value_name = "F", value_parser = positive)]
    penalty_factor: Option<f64>,
    /// Run the low-rank paper's own algorithm, which is far slower
    #[arg(long)]
    lbfgs: bool,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Rank {
    Fixed(usize),
    Full,
}

fn rank(text: &str) -> Result<Rank, String> {
    match text {
        "full" => Ok(Rank::Full),
        _ => count(text).map(Rank::Fixed).map_err(|cause| format!("{cause}, or full")),
    }
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.table])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let input = self.layout.open(&job, &self.table)?;
        let mut table = read_table(&mut job, input, &self.columns.reader())?;
        let (rows, points) = (Rows::of_table(&mut table), table.points.as_ref());

        let mvu = Mvu::new()
            .neighbors(self.neighbors)
            .dims(self.dims)
            .allow_shrink(self.allow_shrink)
            .full_rank(self.rank == Some(Rank::Full))
            .lbfgs(self.lbfgs);
        let mvu = self.penalty_factor.into_iter().fold(mvu, Mvu::penalty_factor);
        let blame = blame(&self.table);
        job.export(export, || mvu.problem(points).map_err(&blame))?;
        let mut settings = job.start(Mvu::TOLERANCE);
        if let Some(Rank::Fixed(rank)) = self.rank {
            settings = settings.rank(rank);
        }
        let result = mvu.settings(settings).fit(points).map_err(&blame)?;

        let coordinates = result.coordinates.as_ref();
        job.write(out, |stream| rows.write_numbered(stream, "x", coordinates));
        job.draw(plot, || {
            let title = format!("{}, unfolded", charts::name(&self.table));
            charts::embedding(title, coordinates, &result.spectrum, &rows)
        });
        let report = Report::new(&result.summary)
            .error("max_violation", Some(result.max_violation))
            .error("relative_violation", Some(result.relative_violation));
        job.finish(report.figure("spectrum", result.spectrum))
    }
}
