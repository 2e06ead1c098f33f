//! `sdp spca`.

use std::path::PathBuf;

use clap::Args;
use faer::Mat;
use sdp_apps::model::Kind;
use sdp_apps::spca::Spca;
use sdp_io::table::{Coding, Column};

use crate::failure::{Exit, Result, blame};
use crate::inputs::{Columns, Layout, read_table};
use crate::job::Job;
use crate::options::{Common, Extras, count, examples, nonnegative, positive, tailor};
use crate::report::Report;
use crate::rows::Rows;
use crate::{charts, models};

/// Find principal components that use few of a table's columns
#[derive(Args, Debug)]
#[command(mut_args(tailor("each feature's loadings, as CSV,", Spca::TOLERANCE, Spca::METHODS)))]
#[command(after_help = examples(&[
    "sdp spca examples/flowers.csv --standardize --nonzeros 2 --components 2 --out loadings.csv",
]))]
pub(super) struct Command {
    /// A CSV, TSV, ARFF or LIBSVM file
    table: PathBuf,
    /// The weight of the penalty on the loadings; 0 is PCA [default: a fifth of the median variance]
    #[arg(long, value_parser = nonnegative, allow_negative_numbers = true)]
    rho: Option<f64>,
    /// The exact number of nonzero loadings in each component
    #[arg(long, value_name = "N", value_parser = count, conflicts_with = "rho")]
    nonzeros: Option<usize>,
    /// The largest 1-norm of a component, which is at least 1
    #[arg(long, value_name = "K", value_parser = positive, conflicts_with_all = ["rho", "nonzeros"])]
    l1_bound: Option<f64>,
    /// Meet --l1-bound by the low-rank paper's subgradient steps
    #[arg(long, requires = "l1_bound")]
    subgradient: bool,
    /// The number of components
    #[arg(long, value_name = "N", value_parser = count, default_value_t = 1)]
    components: usize,
    /// The file is a covariance or correlation matrix
    #[arg(long)]
    covariance: bool,
    /// Save the components for sdp apply
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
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
        let mut job = Job::new(&self.common, [&self.table])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let model = job.output("--model", self.model.as_deref())?;
        let (cells, coding) = self.read(&mut job)?;

        let spca = self.rho.into_iter().fold(Spca::new().components(self.components), Spca::rho);
        let spca =
            self.l1_bound.into_iter().fold(spca, Spca::l1_bound).subgradient(self.subgradient);
        let (spca, blame) =
            (self.nonzeros.into_iter().fold(spca, Spca::nonzeros), blame(&self.table));
        let cells = cells.as_ref();
        job.export(export, || {
            let problem =
                if self.covariance { spca.problem_covariance(cells) } else { spca.problem(cells) };
            problem.map_err(&blame)
        })?;
        let spca = spca.settings(job.start(Spca::TOLERANCE));
        let result = if self.covariance { spca.fit_covariance(cells) } else { spca.fit(cells) };
        let result = result.map_err(&blame)?;

        let loadings = result.loadings.as_ref();
        let features: Vec<String> =
            coding.columns.iter().map(|column| column.name.clone()).collect();
        models::save_linear(&mut job, model, Kind::Spca, &coding, &result.map);
        job.draw(plot, || {
            let title = format!("{}: sparse components", charts::name(&self.table));
            vec![charts::loadings(title, loadings, &features)]
        });
        let rows = Rows::named(features.len(), "feature", Some(features));
        job.write(out, |stream| rows.write_numbered(stream, "pc", loadings));
        let nonzeros =
            loadings.col_iter().map(|column| column.iter().filter(|&&x| x != 0.0).count());
        let report = Report::new(&result.summary)
            .figure("nonzeros", nonzeros.collect::<Vec<_>>())
            .figure("explained_variance", result.explained_variance)
            .figure("explained_variance_ratio", result.explained_variance_ratio);
        job.finish(report)
    }

    /// The table or the covariance matrix, and its features.
    fn read(&self, job: &mut Job) -> Result<(Mat<f64>, Coding)> {
        if !self.covariance {
            let input = self.layout.open(job, &self.table)?;
            let table = read_table(job, input, &self.columns.reader())?;
            return Ok((table.points, table.coding));
        }
        self.columns.refuse("with --covariance")?;
        let (cells, names) = self.layout.square(job, &self.table)?;
        let numbers = || (1..=cells.nrows()).map(|number| format!("column{number}")).collect();
        let names = names.unwrap_or_else(numbers);
        let coding = Coding::new(names.iter().map(Column::new).collect(), None);
        job.columns = Some(names);
        Ok((cells, coding))
    }
}
