//! `sdp maxcut`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::Effort;
use sdp_apps::maxcut::MaxCut;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::{Layout, read_graph};
use crate::job::Job;
use crate::options::{Common, Extras, examples, one_of, tailor};
use crate::report::{Answer, Report, number_text};

/// Split a graph's nodes in two so that the edges between them weigh the most
#[derive(Args, Debug)]
#[command(mut_args(tailor("each node's side, as CSV,", MaxCut::TOLERANCE, MaxCut::METHODS)))]
#[command(after_help = examples(&["sdp maxcut examples/network.edges --out sides.csv"]))]
pub(super) struct Command {
    /// A METIS, Gset or Matrix Market file, or an edge list
    graph: PathBuf,
    /// How much work goes into the cut and its bound
    #[arg(long, value_name = "LEVEL", default_value = "normal", value_parser = one_of(Effort::ALL, Effort::name))]
    effort: Effort,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

/// The default tolerance of a cut's relaxation, which a quick run solves ten times as roughly.
pub(super) fn tolerance(usual: f64, effort: Effort) -> f64 {
    if effort == Effort::Quick { 10.0 * usual } else { usual }
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.graph])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let input = self.layout.open(&job, &self.graph)?;
        let (graph, rows) = read_graph(&mut job, input)?;

        let blame = blame(&self.graph);
        job.export(export, || MaxCut::new().problem(&graph).map_err(&blame))?;
        let settings = job.start(tolerance(MaxCut::TOLERANCE, self.effort));
        let result =
            MaxCut::new().effort(self.effort).settings(settings).fit(&graph).map_err(&blame)?;

        job.write(out, |stream| rows.write_clusters(stream, &result.sides));
        job.draw(plot, || {
            let title =
                format!("{}: a cut of {}", charts::name(&self.graph), number_text(result.cut));
            charts::partition(
                title,
                (&graph).into(),
                result.embedding.as_ref(),
                &result.sides,
                &rows,
            )
        });
        let answer = Answer {
            noun: "cut",
            better: "heavier",
            score: result.cut,
            bound: result.cut_bound,
            bound_proved: result.cut_bound_proved,
            proved_best: result.proved_best,
        };
        job.finish(Report::new(&result.summary).answer("cut", &answer).sizes(&result.sides))
    }
}
