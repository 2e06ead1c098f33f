//! `sdp lmnn` and `sdp mmc`, which differ only in the fit.

use std::path::PathBuf;

use clap::Args;
use faer::{Mat, MatRef};
use sdp_apps::lmnn::Lmnn;
use sdp_apps::metric::{knn_error, quality};
use sdp_apps::mmc::Mmc;
use sdp_apps::model::{Kind, LinearMap, holdout};
use sdp_apps::{Status, Summary};
use sdp_io::table::{Table, TableReader};

use crate::failure::{Exit, Failure, Result, blame, refuse};
use crate::inputs::{Columns, Layout, read_table};
use crate::job::Job;
use crate::options::{Common, count, examples, positive, share, tailor};
use crate::report::Report;
use crate::rows::Rows;
use crate::{charts, models};

const OUT: &str = "the table's rows in the learned space, as CSV,";
const NEIGHBORS: usize = 3;
/// The measure Q compares all pairs, which for more rows would take longer than the fit.
const MOST_FOR_QUALITY: usize = 3000;

/// Learn a metric in which each row's nearest neighbours share its class, by a margin
#[derive(Args, Debug)]
#[command(mut_args(tailor(OUT, Lmnn::TOLERANCE, Lmnn::METHODS)))]
#[command(after_help = examples(&[
    "sdp lmnn examples/flowers.csv --holdout 0.3 --model metric.json --plot metric.svg",
]))]
pub(super) struct LmnnCommand {
    /// The weight of the margin's violations against the neighbours' distances [default: 1]
    #[arg(long, value_name = "GAMMA", value_parser = positive)]
    slack_weight: Option<f64>,
    /// Write the linear SDP in SDPA format, for other solvers
    #[arg(long, value_name = "FILE.dat-s")]
    export: Option<PathBuf>,
    #[command(flatten)]
    task: Task,
}

/// Learn a metric that draws each class together and keeps the classes apart
#[derive(Args, Debug)]
#[command(mut_args(tailor(OUT, Mmc::TOLERANCE, Mmc::METHODS)))]
#[command(after_help = examples(&["sdp mmc examples/flowers.csv --holdout 0.3 --out mapped.csv"]))]
pub(super) struct MmcCommand {
    #[command(flatten)]
    task: Task,
}

#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
struct Task {
    /// A CSV, TSV, ARFF or LIBSVM file with a column of classes
    table: PathBuf,
    #[arg(long, value_name = "K", value_parser = count)]
    #[arg(help = format!("The k of the k-nearest-neighbour rule [default: {NEIGHBORS}]"))]
    neighbors: Option<usize>,
    /// Measure the error on this table
    #[arg(long, value_name = "TABLE", conflicts_with = "holdout")]
    test: Option<PathBuf>,
    /// Measure the error on this share of each class, left out of the fit [if no share: 0.3]
    #[arg(long, value_name = "SHARE", value_parser = share, num_args = 0..=1)]
    #[arg(default_missing_value = "0.3")]
    holdout: Option<f64>,
    /// Save the metric for sdp apply
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Draw the rows before and after
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    columns: Columns,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

/// The multiply-adds that a search for neighbours may take after a limit: a tenth of a second.
const HURRIED_WORK: f64 = 2e8;

/// Rows with their classes.
struct Sample {
    points: Mat<f64>,
    labels: Vec<usize>,
}

impl Sample {
    fn new(points: &Mat<f64>, labels: &[usize], rows: &[usize]) -> Self {
        Self {
            points: Mat::from_fn(rows.len(), points.ncols(), |row, column| {
                points[(rows[row], column)]
            }),
            labels: rows.iter().map(|&row| labels[row]).collect(),
        }
    }

    /// As many of these test rows, evenly spread, as can be classified at once after a limit.
    fn thinned(self, job: &mut Job, train: &Self) -> Self {
        let (rows, columns) = train.points.shape();
        let work = self.labels.len() as f64 * rows as f64 * columns as f64;
        let stride = (work / HURRIED_WORK).ceil() as usize;
        if stride <= 1 {
            return self;
        }
        let kept: Vec<usize> = (0..self.labels.len()).step_by(stride).collect();
        job.notice(format!(
            "for lack of time, the errors are measured on {} test rows",
            kept.len()
        ));
        Self::new(&self.points, &self.labels, &kept)
    }

    fn whole(table: &Table) -> Self {
        Self { points: table.points.clone(), labels: table.labels.clone().unwrap_or_default() }
    }
}

/// Q, on a share of each class if the rows are many. It is absent where no class has two rows.
fn sampled_quality(job: &mut Job, points: &Mat<f64>, labels: &[usize]) -> Result<Option<f64>> {
    let mut rows: Vec<usize> = (0..labels.len()).collect();
    if rows.len() > MOST_FOR_QUALITY {
        let share = 1.0 - MOST_FOR_QUALITY as f64 / rows.len() as f64;
        rows = holdout(labels, share, job.seed())?.train;
        job.notice(format!("the quality is measured on {} of the rows", rows.len()));
    }
    let sample = Sample::new(points, labels, &rows);
    Ok(quality(sample.points.as_ref(), &sample.labels, job.threads()).ok())
}

/// A metric, with the solve behind it.
type Fitted = (LinearMap, Summary);

impl LmnnCommand {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = self.task.job()?;
        let export = job.output("--export", self.export.as_deref())?;
        let lmnn = Lmnn::new().neighbors(self.task.neighbors.unwrap_or(NEIGHBORS));
        let lmnn = self.slack_weight.into_iter().fold(lmnn, Lmnn::slack_weight);
        let blame = blame(&self.task.table);
        self.task.run(job, Kind::Lmnn, |job, points, labels| {
            job.export(export, || lmnn.problem(points, labels).map_err(&blame))?;
            let result = lmnn.settings(job.start(Lmnn::TOLERANCE)).fit(points, labels);
            result.map(|result| (result.map, result.summary)).map_err(&blame)
        })
    }
}

impl MmcCommand {
    pub(super) fn run(self) -> Result<Exit> {
        let task = &self.task;
        let is_unused = task.neighbors.is_some() && task.test.is_none() && task.holdout.is_none();
        refuse(&[("--neighbors", is_unused)], "on mmc without --test or --holdout")?;
        task.run(task.job()?, Kind::Mmc, |job, points, labels| {
            let result = Mmc::new().settings(job.start(Mmc::TOLERANCE)).fit(points, labels);
            result.map(|result| (result.map, result.summary)).map_err(blame(&task.table))
        })
    }
}

impl Task {
    fn job(&self) -> Result<Job> {
        Job::new(&self.common, self.test.iter().chain([&self.table]))
    }

    fn run(
        &self,
        mut job: Job,
        kind: Kind,
        fit: impl FnOnce(&mut Job, MatRef<'_, f64>, &[usize]) -> Result<Fitted>,
    ) -> Result<Exit> {
        let (out, plot) = (job.out()?, job.plot_output(self.plot.as_deref())?);
        let model = job.output("--model", self.model.as_deref())?;
        let input = self.layout.open(&job, &self.table)?;
        let mut table = read_table(&mut job, input, &self.columns.reader().require_label(true))?;
        let (train, test) = self.split(&mut job, &table)?;

        let (map, summary) = fit(&mut job, train.points.as_ref(), &train.labels)?;

        models::save_linear(&mut job, model, kind, &table.coding, &map);
        let (rows, mapped) = (Rows::of_table(&mut table), map.transform(table.points.as_ref())?);
        job.write(out, |stream| rows.write_numbered(stream, "x", mapped.as_ref()));
        job.draw(plot, || {
            let (title, labels) =
                (format!("{}, as given", charts::name(&self.table)), rows.labels.as_ref());
            let before = charts::projection(title, table.points.as_ref(), labels);
            vec![
                before,
                charts::projection("In the learned metric".into(), mapped.as_ref(), labels),
            ]
        });

        let (k, threads) = (self.neighbors.unwrap_or(NEIGHBORS), job.threads());
        let learned = map.transform(train.points.as_ref())?;
        let is_late = matches!(summary.status, Status::TimeLimit | Status::Interrupted);
        let test = test.map(|test| if is_late { test.thinned(&mut job, &train) } else { test });
        let errors = test.map(|test| -> sdp_apps::Result<_> {
            let error = |known: &Mat<f64>, asked: &Mat<f64>| {
                knn_error(known.as_ref(), &train.labels, asked.as_ref(), &test.labels, k, threads)
            };
            let mapped = map.transform(test.points.as_ref())?;
            Ok((error(&learned, &mapped)?, error(&train.points, &test.points)?))
        });
        let (error, euclidean) = errors.transpose()?.unzip();
        let mut report = Report::new(&summary);
        if kind == Kind::Mmc {
            report = report.figure("quality", sampled_quality(&mut job, &learned, &train.labels)?);
        }
        job.finish(report.figure("test_error", error).figure("euclidean_test_error", euclidean))
    }

    /// The rows to fit, and those to measure the error on.
    fn split(&self, job: &mut Job, table: &Table) -> Result<(Sample, Option<Sample>)> {
        if let Some(share) = self.holdout {
            let labels = table.labels.as_deref().unwrap_or_default();
            let split = holdout(labels, share, job.seed()).map_err(blame(&self.table))?;
            job.notice(format!("{} of {} rows are held out", split.test.len(), labels.len()));
            let sample = |rows| Sample::new(&table.points, labels, rows);
            return Ok((sample(&split.train), Some(sample(&split.test))));
        }
        let Some(path) = &self.test else { return Ok((Sample::whole(table), None)) };
        let input = self.layout.open(job, path)?;
        let test = job.take_from(&input, TableReader::new().read_like(&input, &table.coding)?);
        if test.labels.is_none() {
            return Err(Failure::in_file(input.name(), "it lacks the column of classes"));
        }
        Ok((Sample::whole(table), Some(Sample::whole(&test))))
    }
}
