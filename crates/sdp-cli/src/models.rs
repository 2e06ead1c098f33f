//! Between the readers' types and the models', and the predictions of a rating model.

use std::io::{self, Write};

use sdp_apps::complete::{Rating, Ratings};
use sdp_apps::model::{self, Kind, LinearMap, LinearModel, Model, Prediction, RatingModel};
use sdp_io::ratings::RatingList;
use sdp_io::table::{self, Coding};
use sdp_io::{CsvWriter, Output};

use crate::job::Job;

/// Saves a map of a table's columns, with their coding, if that was asked for.
pub(crate) fn save_linear(
    job: &mut Job,
    output: Option<Output>,
    kind: Kind,
    coding: &Coding,
    map: &LinearMap,
) {
    let column = |column: &table::Column| {
        let coded = model::Column::new(&column.name).words(&column.words).fill(column.fill);
        let mut coded = coded.scaling(column.center, column.scale);
        coded.unit.clone_from(&column.unit);
        match &column.indicator {
            Some(indicator) => coded.indicator(&indicator.column, &indicator.word),
            None => coded,
        }
    };
    job.write(output, |stream| {
        let columns = coding.columns.iter().map(column).collect();
        let model = LinearModel::new(kind, columns, map.clone()).map_err(io::Error::other)?;
        write(stream, &Model::Linear(coding.label.iter().fold(model, LinearModel::with_label)))
    });
}

pub(crate) fn write(stream: &mut dyn Write, model: &Model) -> io::Result<()> {
    writeln!(stream, "{}", model.to_json().trim_end())
}

/// The coding under which a table's cells become what the model's map takes.
pub(crate) fn coding_of(model: &LinearModel) -> Coding {
    let column = |saved: &model::Column| {
        let mut column = table::Column::new(&saved.name);
        column.words.clone_from(&saved.words);
        column.unit.clone_from(&saved.unit);
        column.indicator =
            saved.indicator.as_ref().map(|saved| table::Indicator::new(&saved.column, &saved.word));
        (column.fill, column.center, column.scale) = (saved.fill, saved.center, saved.scale);
        column
    };
    Coding::new(model.columns().iter().map(column).collect(), model.label().map(str::to_owned))
}

/// The pairs of a list that have a rating.
pub(crate) fn rated(list: RatingList) -> sdp_apps::Result<Ratings> {
    let known = list.entries.into_iter().filter(|entry| !entry.2.is_nan());
    let entries = known.map(|(user, item, value)| Rating::new(user, item, value)).collect();
    Ratings::new(list.users, list.items, entries)
}

/// Pairs of a user and an item, each with its rating or NaN, and what a model predicts for it.
pub(crate) struct Predictions<'a> {
    rows: Vec<(&'a str, &'a str, f64, Prediction)>,
}

impl<'a> Predictions<'a> {
    pub(crate) fn of_list(model: &RatingModel, list: &'a RatingList) -> Self {
        Self::new(model, &list.users, &list.items, list.entries.iter().copied())
    }

    pub(crate) fn of_ratings(model: &RatingModel, ratings: &'a Ratings) -> Self {
        let entries = ratings.entries().iter().map(|entry| (entry.user, entry.item, entry.value));
        Self::new(model, ratings.user_ids(), ratings.item_ids(), entries)
    }

    fn new(
        model: &RatingModel,
        users: &'a [String],
        items: &'a [String],
        entries: impl Iterator<Item = (u32, u32, f64)>,
    ) -> Self {
        let rows = entries.map(|(user, item, rating)| {
            let (user, item) = (&*users[user as usize], &*items[item as usize]);
            (user, item, rating, model.predict(user, item))
        });
        Self { rows: rows.collect() }
    }

    pub(crate) fn count(&self) -> usize {
        self.rows.len()
    }

    /// The root mean square error over the pairs that have a rating.
    pub(crate) fn rmse(&self) -> Option<f64> {
        self.mean(|rating, prediction| (rating - prediction).powi(2)).map(f64::sqrt)
    }

    /// The share of the rated pairs whose prediction has the wrong sign.
    pub(crate) fn sign_error(&self) -> Option<f64> {
        self.mean(|rating, prediction| f64::from((rating >= 0.0) != (prediction >= 0.0)))
    }

    /// A sentence on the pairs that the model knows only in part.
    pub(crate) fn notice(&self) -> Option<String> {
        let unknown = self.rows.iter().filter(|row| row.3.unknown.is_some()).count();
        (unknown > 0).then(|| {
            let all = self.count();
            format!("{unknown} of {all} pairs have an unknown user or item, and get a fallback")
        })
    }

    pub(crate) fn write(&self, stream: &mut dyn Write) -> io::Result<()> {
        let is_rated = self.rows.iter().any(|row| !row.2.is_nan());
        let mut csv = CsvWriter::new(stream);
        for name in ["user", "item", "rating", "prediction", "unknown"] {
            if is_rated || name != "rating" {
                csv.text(name)?;
            }
        }
        csv.end_row()?;
        for (user, item, rating, prediction) in &self.rows {
            csv.text(user)?;
            csv.text(item)?;
            if is_rated {
                csv.number(*rating)?;
            }
            csv.number(prediction.value)?;
            csv.text(prediction.unknown.map_or("", |unknown| unknown.name()))?;
            csv.end_row()?;
        }
        csv.finish()
    }

    fn mean(&self, loss: impl Fn(f64, f64) -> f64) -> Option<f64> {
        let rated = || self.rows.iter().filter(|row| !row.2.is_nan());
        let (sum, count) =
            (rated().map(|row| loss(row.2, row.3.value)).sum::<f64>(), rated().count());
        (count > 0).then(|| sum / count as f64)
    }
}
