//! `sdp maxcut`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::maxcut::MaxCut;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::{Layout, read_graph};
use crate::job::Job;
use crate::options::{Common, Extras, examples, tailor};
use crate::report::{Report, number_text};

/// Split a graph's nodes in two so that the edges between them weigh the most
#[derive(Args, Debug)]
#[command(mut_args(tailor("each node's side, as CSV,", MaxCut::TOLERANCE, MaxCut::METHODS)))]
#[command(after_help = examples(&["sdp maxcut examples/network.edges --out sides.csv"]))]
pub(super) struct Command {
    /// A METIS, Gset or Matrix Market file, or an edge list
    graph: PathBuf,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.graph])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let input = self.layout.open(&job, &self.graph)?;
        let (graph, rows) = read_graph(&mut job, input)?;

        let blame = blame(&self.graph);
        job.export(export, || MaxCut::new().problem(&graph).map_err(&blame))?;
        let settings = job.start(MaxCut::TOLERANCE);
        let result = MaxCut::new().settings(settings).fit(&graph).map_err(&blame)?;

        job.write(out, |stream| rows.write_clusters(stream, &result.sides));
        job.draw(plot, || {
            let title =
                format!("{}: a cut of {}", charts::name(&self.graph), number_text(result.cut));
            charts::partition(title, result.embedding.as_ref(), &result.sides, &rows)
        });
        let report = Report::new(&result.summary).figure("cut", result.cut);
        job.finish(report.figure("cut_bound", result.cut_bound).sizes(&result.sides))
    }
}
