//! `sdp embed`.

use std::path::PathBuf;

use clap::Args;
use sdp_apps::embed::Embed;

use crate::charts;
use crate::failure::{Exit, Result, blame};
use crate::inputs::Layout;
use crate::job::Job;
use crate::options::{Common, Extras, count, examples, tailor};
use crate::report::Report;
use crate::rows::Rows;

/// Find points whose squared distances fit a matrix, even if some cells are wrong or empty
#[derive(Args, Debug)]
#[command(mut_args(tailor("the coordinates, as CSV,", Embed::TOLERANCE, Embed::METHODS)))]
#[command(after_help = examples(&["sdp embed examples/distances.csv --out map.csv --plot map.svg"]))]
pub(super) struct Command {
    /// A square matrix of squared distances, in which an empty cell is an unknown pair
    dissimilarities: PathBuf,
    /// The coordinates to write for each object
    #[arg(long, value_name = "D", value_parser = count, default_value_t = 2)]
    dims: usize,
    /// Square the cells first, as they are plain distances
    #[arg(long)]
    square: bool,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    layout: Layout,
}

impl Command {
    pub(super) fn run(self) -> Result<Exit> {
        let file = &self.dissimilarities;
        let mut job = Job::new(&self.common, [file])?;
        let (out, (plot, export)) = (job.out()?, job.extras(&self.extras)?);
        let (cells, names) = self.layout.distances(&mut job, file, self.square)?;
        let rows = Rows::named(cells.nrows(), "id", names);

        let (embed, blame) = (Embed::new().dims(self.dims).square(self.square), blame(file));
        job.export(export, || embed.problem(cells.as_ref()).map_err(&blame))?;
        let result =
            embed.settings(job.start(Embed::TOLERANCE)).fit(cells.as_ref()).map_err(&blame)?;

        let coordinates = result.coordinates.as_ref();
        job.write(out, |stream| rows.write_numbered(stream, "x", coordinates));
        job.draw(plot, || {
            let title = format!("{}, embedded", charts::name(file));
            charts::embedding(title, coordinates, &result.spectrum, &rows)
        });
        job.finish(Report::new(&result.summary).figure("spectrum", result.spectrum))
    }
}
