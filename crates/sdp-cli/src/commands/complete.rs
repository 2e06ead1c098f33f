//! `sdp complete`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::complete::{Complete, Loss, Ratings};
use sdp_apps::model::{Model, RatingModel};
use sdp_io::plot::{Axis, Chart};
use sdp_io::ratings;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::Layout;
use crate::job::Job;
use crate::models::{self, Predictions};
use crate::options::{Common, count, examples, nonnegative, one_of, share, tailor};
use crate::report::Report;

/// The most ranks at which the plot measures the error, as each costs a pass over the ratings.
const MOST_RANKS: usize = 20;

/// Predict the ratings that users have not given
#[derive(Args, Debug)]
#[command(mut_args(tailor(
    "the test pairs' predictions, as CSV,",
    Complete::TOLERANCE,
    Complete::METHODS
)))]
#[command(after_help = examples(&[
    "sdp complete examples/ratings.csv --holdout 0.2 --out predictions.csv --plot ranks.svg",
]))]
pub(super) struct Command {
    /// Rows of user, item and rating, as in MovieLens's layouts, or a user × item matrix
    ratings: PathBuf,
    /// Limit the rank [default: as high as the penalty allows]
    #[arg(long, value_name = "R", value_parser = count)]
    rank: Option<usize>,
    /// The weight of the trace-norm penalty [default: chosen on a part of the training ratings]
    #[arg(long, value_parser = nonnegative, allow_negative_numbers = true)]
    lambda: Option<f64>,
    /// Fit no mean and no bias for each user and item
    #[arg(long)]
    no_bias: bool,
    /// The loss; hinge is for ratings of 1 and -1
    #[arg(long, default_value = "squared")]
    #[arg(value_parser = one_of(&[Loss::Squared, Loss::Hinge], loss_name))]
    loss: Loss,
    /// Predict these pairs, and measure the error on those with a rating
    #[arg(long, value_name = "RATINGS", conflicts_with = "holdout")]
    test: Option<PathBuf>,
    /// Test on this share of each user's ratings, left out of the fit [if no share: 0.2]
    #[arg(long, value_name = "SHARE", value_parser = share, num_args = 0..=1)]
    #[arg(default_missing_value = "0.2")]
    holdout: Option<f64>,
    /// Save the model for sdp apply
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Draw the error against the rank
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Write the linear SDP at this --lambda for other solvers, in SDPA format or as a .cbf file
    #[arg(long, value_name = "FILE.dat-s", requires = "lambda")]
    export: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

fn loss_name(loss: Loss) -> &'static str {
    if loss == Loss::Hinge { "hinge" } else { "squared" }
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let mut job = Job::new(&self.common, self.test.iter().chain([&self.ratings]))?;
        let (out, plot) = (job.out()?, job.plot_output(self.plot.as_deref())?);
        let model_output = job.output("--model", self.model.as_deref())?;
        let export = job.output("--export", self.export.as_deref())?;
        let (train, held_out) = self.read_and_split(&mut job)?;
        let pairs = self.test.as_ref().map(|path| -> Result<_> {
            let input = self.layout.open(&job, path)?;
            Ok(job.take_from(&input, ratings::read_pairs(&input)?))
        });
        let pairs = pairs.transpose()?;

        let complete = Complete::new().bias(!self.no_bias).loss(self.loss);
        let complete = self.lambda.into_iter().fold(complete, Complete::lambda);
        job.export(export, || complete.problem(&train).map_err(blame(&self.ratings)))?;
        let mut settings = job.start(Complete::TOLERANCE);
        settings.rank = self.rank;
        let result = complete.settings(settings).fit(&train).map_err(blame(&self.ratings))?;

        let test = |model: &RatingModel| {
            let given = pairs.as_ref().map(|pairs| Predictions::of_list(model, pairs));
            given.or_else(|| held_out.as_ref().map(|held| Predictions::of_ratings(model, held)))
        };
        let model = &result.model;
        let predictions = test(model);
        if let Some(predictions) = &predictions {
            predictions.notice().into_iter().for_each(|notice| job.notice(notice));
            job.write(out, |stream| predictions.write(stream));
        } else if out.is_some() {
            job.notice("without --test or --holdout, --out holds the training pairs".to_owned());
            job.write(out, |stream| Predictions::of_ratings(model, &train).write(stream));
        }
        job.draw(plot, || vec![self.chart(model, &train, |model| test(model)?.rmse())]);

        let mut report = Report::new(&result.summary)
            .figure("lambda", result.lambda)
            .figure("train_rmse", model.rmse(&train))
            .figure("test_rmse", predictions.as_ref().and_then(Predictions::rmse));
        if self.loss == Loss::Hinge {
            report =
                report.figure("test_error", predictions.as_ref().and_then(Predictions::sign_error));
        }
        job.write(model_output, |stream| models::write(stream, &Model::Ratings(result.model)));
        job.finish(report)
    }

    fn read_and_split(&self, job: &mut Job) -> Result<(Ratings, Option<Ratings>)> {
        let list = ratings::read(&self.layout.open(job, &self.ratings)?)?;
        let blame = blame(&self.ratings);
        let all = models::rated(job.take(list)).map_err(&blame)?;
        let Some(share) = self.holdout else { return Ok((all, None)) };
        let (train, test) = all.holdout(share, job.seed()).map_err(&blame)?;
        job.notice(format!(
            "{} of {} ratings are held out",
            test.entries().len(),
            all.entries().len()
        ));
        Ok((train, Some(test)))
    }

    fn chart(
        &self,
        model: &RatingModel,
        train: &Ratings,
        test_rmse: impl Fn(&RatingModel) -> Option<f64>,
    ) -> Chart {
        let ranks = (0..model.rank()).step_by(model.rank().div_ceil(MOST_RANKS).max(1));
        let errors = ranks.chain([model.rank()]).map(|rank| {
            let (model, rank) = (model.truncated(rank), rank as f64);
            ((rank, model.rmse(train)), (rank, test_rmse(&model).unwrap_or(f64::NAN)))
        });
        let (training, test): (Vec<_>, Vec<_>) = errors.unzip();
        let title = format!("{}: the model cut to each rank", charts::name(&self.ratings));
        Chart::new(title, Axis::linear("rank"), Axis::linear("root mean square error"))
            .line("training", training)
            .line("test", test)
    }
}
