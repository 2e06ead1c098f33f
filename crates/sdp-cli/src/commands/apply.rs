//! `sdp apply`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::complete::Loss;
use sdp_apps::model::{Kind, LinearModel, Model, RatingModel};
use sdp_io::table::TableReader;
use sdp_io::{Input, Output, ratings};

use crate::charts;
use crate::failure::{Exit, Failure, Result, blame, refuse};
use crate::inputs::Layout;
use crate::job::Job;
use crate::models::{self, Predictions};
use crate::options::{Common, examples};
use crate::report::Report;
use crate::rows::Rows;

/// Use a model that lmnn, mmc, spca or complete saved on new data
#[derive(Args, Debug)]
#[command(mut_args(|arg| match arg.get_id().as_str() {
    "out" => arg.help("Write the CSV here [default: standard output, unless --json]"),
    "time_limit" => arg.help("Give up after this long"),
    "tol" | "method" | "seed" => arg.hide(true),
    _ => arg,
}))]
#[command(after_help = examples(&[
    "sdp lmnn examples/flowers.csv --model metric.json",
    "sdp apply metric.json examples/flowers.csv --out mapped.csv",
]))]
pub(super) struct Command {
    /// The model file
    model: PathBuf,
    /// A table with the model's columns, in any order, or pairs of user and item
    file: PathBuf,
    /// Draw the mapped rows of a table
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

impl Command {
    pub(super) fn run(mut self) -> Result<Exit> {
        let Common { tol, method, seed, json, .. } = self.common;
        let unused =
            [("--tol", tol.is_some()), ("--method", method.is_some()), ("--seed", seed.is_some())];
        if !json {
            self.common.out.get_or_insert_with(|| "-".into());
        }
        let mut job = Job::new(&self.common, [&self.model, &self.file])?;
        job.notice_unused(&unused, "on apply, which solves nothing");
        let out = job.out()?;
        let saved = Input::open(&self.model)?;
        let report = match Model::from_json(saved.text()).map_err(blame(&self.model))? {
            Model::Linear(model) => self.map(&mut job, out, model)?,
            Model::Ratings(model) => self.predict(&mut job, out, &model)?,
            _ => {
                return Err(Failure::in_file(saved.name(), "this kind of model cannot be applied"));
            }
        };
        let seconds = job.seconds();
        job.finish(report.key("seconds", seconds))
    }

    fn map(&self, job: &mut Job, out: Option<Output>, model: LinearModel) -> Result<Report> {
        let plot = job.plot_output(self.plot.as_deref())?;
        let (input, coding) = (self.layout.open(job, &self.file)?, models::coding_of(&model));
        let prefix = if model.kind() == Kind::Spca { "pc" } else { "x" };
        let file = self.file.clone();
        let (loaded, mapped) = job.within_time_limit(move || {
            let loaded = TableReader::new().read_like(&input, &coding)?;
            let mapped = model.map().transform(loaded.value.points.as_ref());
            Ok((loaded, mapped.map_err(blame(&file))?))
        })?;
        let mut table = job.take(loaded);

        let rows = Rows::of_table(&mut table);
        job.write_in_time(out, |stream| rows.write_numbered(stream, prefix, mapped.as_ref()));
        job.draw(plot, || {
            let title = format!("{} under {}", charts::name(&self.file), charts::name(&self.model));
            vec![charts::scatter(title, prefix, mapped.as_ref(), rows.labels.as_ref())]
        });
        Ok(Report::empty().figure("rows", mapped.nrows()))
    }

    fn predict(&self, job: &mut Job, out: Option<Output>, model: &RatingModel) -> Result<Report> {
        refuse(&[("--plot", self.plot.is_some())], "with a model of ratings")?;
        let input = self.layout.open(job, &self.file)?;
        let loaded = job.within_time_limit(move || Ok(ratings::read_pairs(&input)?))?;
        let pairs = job.take(loaded);
        let predictions = Predictions::of_list(model, &pairs);

        predictions.notice().into_iter().for_each(|notice| job.notice(notice));
        job.write_in_time(out, |stream| predictions.write(stream));
        let report = Report::empty().key("rank", model.rank()).figure("rows", predictions.count());
        let report = report.figure("test_rmse", predictions.rmse());
        Ok(match model.loss() {
            Loss::Hinge => report.figure("test_error", predictions.sign_error()),
            _ => report,
        })
    }
}
