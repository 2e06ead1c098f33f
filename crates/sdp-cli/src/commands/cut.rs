//! `sdp cut`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::Effort;
use sdp_apps::cut::Cut;
use sdp_io::table::Fill;

use super::maxcut::tolerance;
use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::{Columns, Data, Layout};
use crate::job::Job;
use crate::options::{Common, Extras, examples, one_of, tailor};
use crate::report::{Answer, Report, number_text};

/// Split a graph or a table into equal halves with the least weight between them
#[derive(Args, Debug)]
#[command(mut_args(tailor("each row's side, as CSV,", Cut::TOLERANCE, Cut::METHODS)))]
#[command(after_help = examples(&[
    "sdp cut examples/network.edges --out halves.csv --plot halves.svg",
    "sdp cut examples/flowers.csv --standardize --imbalance 10",
]))]
pub(super) struct Command {
    /// A graph, or a table whose rows are joined by their scaled inner products
    #[arg(value_name = "GRAPH|TABLE")]
    file: PathBuf,
    /// The most nodes by which the sides may differ [default: 0 or 1]
    #[arg(long, value_name = "D")]
    imbalance: Option<usize>,
    /// How much work goes into the cut and its bound
    #[arg(long, value_name = "LEVEL", default_value = "normal", value_parser = one_of(Effort::ALL, Effort::name))]
    effort: Effort,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.file])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let input = self.layout.open(&job, &self.file)?;
        // A missing cell adds nothing to an inner product.
        let (data, rows) = Data::read(&mut job, input, &self.columns, Fill::Zero)?;

        let (cut, blame) =
            (self.imbalance.into_iter().fold(Cut::new(), Cut::imbalance), blame(&self.file));
        job.export(export, || cut.problem(data.as_input()).map_err(&blame))?;
        let cut =
            cut.effort(self.effort).settings(job.start(tolerance(Cut::TOLERANCE, self.effort)));
        let result = cut.fit(data.as_input()).map_err(&blame)?;

        job.write(out, |stream| rows.write_clusters(stream, &result.sides));
        job.draw(plot, || {
            let (name, weight) = (charts::name(&self.file), number_text(result.cut));
            let title = format!("{name}: a balanced cut of {weight}");
            charts::partition(
                title,
                data.as_input(),
                result.embedding.as_ref(),
                &result.sides,
                &rows,
            )
        });
        let answer = Answer {
            noun: "balanced cut",
            better: "lighter",
            score: result.cut,
            bound: result.cut_bound,
            bound_proved: result.cut_bound_proved,
            proved_best: result.proved_best,
        };
        job.finish(Report::new(&result.summary).answer("cut", &answer).sizes(&result.sides))
    }
}
