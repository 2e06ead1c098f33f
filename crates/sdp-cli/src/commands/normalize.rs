//! `sdp normalize`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::RangedU64ValueParser;
use sdp_apps::normalize::Normalize;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::Layout;
use crate::job::Job;
use crate::options::{Common, Extras, examples, tailor};
use crate::report::Report;
use crate::rows::Rows;

/// Find the nearest positive semidefinite affinities with unit row sums and trace k
#[derive(Args, Debug)]
#[command(mut_args(tailor("the matrix, as CSV,", Normalize::TOLERANCE, Normalize::METHODS)))]
#[command(after_help = examples(&["sdp normalize examples/affinities.csv -k 3 --rescale --out normalized.csv"]))]
pub(super) struct Command {
    /// A symmetric matrix of affinities
    affinities: PathBuf,
    /// The number of clusters, which is the trace of the result
    #[arg(short, value_parser = RangedU64ValueParser::<usize>::new().range(2..))]
    k: usize,
    /// First scale the affinities so that the result has rank k, as clustering needs
    #[arg(long, conflicts_with = "export")]
    rescale: bool,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let file = &self.affinities;
        let mut job = Job::new(&self.common, [file])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let (cells, names) = self.layout.square(&mut job, file)?;
        let rows = Rows::named(cells.nrows(), "id", names);

        let (normalize, blame) = (Normalize::new(self.k).rescale(self.rescale), blame(file));
        job.export(export, || normalize.problem(cells.as_ref()).map_err(&blame))?;
        if out.is_some() {
            job.keep_time_to_write((cells.nrows() as f64).powi(2));
        }
        let normalize = normalize.settings(job.start(Normalize::TOLERANCE));
        let result = normalize.fit(cells.as_ref()).map_err(&blame)?;

        job.write(out, |stream| rows.write_square(stream, result.matrix().as_ref()));
        job.draw(plot, || {
            let title = format!("{}: the {} leading eigenvectors", charts::name(file), self.k);
            vec![charts::projection(title, result.embedding.as_ref(), None)]
        });
        job.finish(Report::new(&result.summary))
    }
}
