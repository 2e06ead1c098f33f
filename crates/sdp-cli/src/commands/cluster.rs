//! `sdp cluster`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::Effort;
use sdp_apps::cluster::{Cluster, Kernel, Objective};
use sdp_io::table::Fill;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::{Columns, Data, Layout};
use crate::job::Job;
use crate::options::{Common, Extras, count, examples, nonnegative, one_of, positive, tailor};
use crate::report::{Answer, Report};

/// Group the nodes of a graph or the rows of a table into k clusters
#[derive(Args, Debug)]
#[command(mut_args(tailor("each row's cluster, as CSV,", Cluster::TOLERANCE, Cluster::METHODS)))]
#[command(after_help = examples(&[
    "sdp cluster examples/flowers.csv -k 3 --ignore stem_height --plot clusters.svg",
    "sdp cluster examples/network.edges -k 4 --objective normalized-cut --out groups.csv",
]))]
pub(super) struct Command {
    /// A graph or a table
    #[arg(value_name = "GRAPH|TABLE")]
    file: PathBuf,
    /// The number of clusters
    #[arg(short, value_parser = count)]
    k: usize,
    /// What to optimise [default: kmeans for a table, ratio-association for a graph]
    #[arg(long, value_name = "NAME", value_parser = one_of(Objective::ALL, Objective::name))]
    objective: Option<Objective>,
    /// The fewest members that a cluster may have
    #[arg(long, value_name = "N", value_parser = count)]
    min_size: Option<usize>,
    #[arg(long, value_parser = kernel, help = format!("How alike two rows of a table are: {KERNELS}"))]
    kernel: Option<Kernel>,
    /// Run the low-rank method, and raise its penalty by this factor each round [the paper's: 1.5]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    penalty_factor: Option<f64>,
    /// How much work goes into the clustering and its bound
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

const KERNELS: &str = "linear, gaussian[:GAMMA] or polynomial[:DEGREE[:OFFSET]]";

fn kernel(text: &str) -> Result<Kernel, String> {
    let polynomial = |degree: &str, offset: &str| {
        let degree = count(degree)?.try_into().map_err(|_| "the degree is too large")?;
        Ok(Kernel::Polynomial { degree, offset: nonnegative(offset)? })
    };
    match text.split(':').collect::<Vec<_>>()[..] {
        ["linear"] => Ok(Kernel::Linear),
        ["gaussian" | "rbf"] => Ok(Kernel::Gaussian { gamma: None }),
        ["gaussian" | "rbf", gamma] => Ok(Kernel::Gaussian { gamma: Some(positive(gamma)?) }),
        ["polynomial"] => polynomial("2", "1"),
        ["polynomial", degree] => polynomial(degree, "1"),
        ["polynomial", degree, offset] => polynomial(degree, offset),
        _ => Err(format!("it must be {KERNELS}")),
    }
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, [&self.file])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let input = self.layout.open(&job, &self.file)?;
        let (data, rows) = Data::read(&mut job, input, &self.columns, Fill::Mean)?;

        let cluster = self.objective.into_iter().fold(Cluster::new(self.k), Cluster::objective);
        let cluster = self.min_size.into_iter().fold(cluster, Cluster::min_size);
        let cluster = self.kernel.into_iter().fold(cluster, Cluster::kernel);
        let cluster = self.penalty_factor.into_iter().fold(cluster, Cluster::penalty_factor);
        let blame = blame(&self.file);
        job.export(export, || cluster.problem(data.as_input()).map_err(&blame))?;
        let cluster = cluster.effort(self.effort).settings(job.start(Cluster::TOLERANCE));
        let result = cluster.fit(data.as_input()).map_err(&blame)?;

        let objective = result.objective.name();
        job.write(out, |stream| rows.write_clusters(stream, &result.labels));
        job.draw(plot, || {
            let title = format!("{}: {objective}, k = {}", charts::name(&self.file), self.k);
            charts::partition(
                title,
                data.as_input(),
                result.embedding.as_ref(),
                &result.labels,
                &rows,
            )
        });
        let answer = Answer {
            noun: "clustering",
            better: "better",
            score: result.score,
            bound: result.score_bound,
            bound_proved: result.score_bound_proved,
            proved_best: result.proved_best,
        };
        let report = Report::new(&result.summary)
            .answer("score", &answer)
            .figure("criterion", objective)
            .key("unpolished_score", result.unpolished_score);
        job.finish(report.sizes(&result.labels))
    }
}
