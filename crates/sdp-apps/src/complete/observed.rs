//! The ratings as a sparse matrix, and the model that a factor of its completion stands for.

use sdp_linalg::{FactorRef, SparseMatrix};

use super::{Loss, Ratings};
use crate::Result;
use crate::model::{Profile, RatingModel, RatingParts};

/// Ratings are on a scale if they take at most this many values, each used that often on average.
const MOST_LEVELS: usize = 101;
const USES_OF_A_LEVEL: usize = 5;
/// A fallback weighs the mean of all ratings like this many of the user's or item's own.
const PRIOR_RATINGS: f64 = 3.0;

/// One rating for each rated pair.
pub(super) struct Observed {
    /// A row for each user, and a column for each item.
    pub(super) matrix: SparseMatrix,
    pub(super) mean: f64,
    pub(super) deviation: f64,
    /// The ends of the rating scale, if there is one.
    pub(super) range: Option<[f64; 2]>,
}

impl Observed {
    /// Of the ratings of one pair, the last counts.
    pub(super) fn new(ratings: &Ratings) -> Self {
        let (users, items) = (ratings.user_ids().len(), ratings.item_ids().len());
        let triplets =
            || ratings.entries().iter().map(|r| (r.item as usize, r.user as usize, r.value));
        let mut matrix = SparseMatrix::gather(items, users, triplets).transpose();
        let is_last = |matrix: &SparseMatrix, user: usize, place: usize| {
            place + 1 == matrix.span(user).end
                || matrix.indices()[place] != matrix.indices()[place + 1]
        };
        if !(0..users).all(|user| matrix.span(user).all(|place| is_last(&matrix, user, place))) {
            matrix = SparseMatrix::gather(users, items, || {
                let kept = matrix
                    .triplets()
                    .enumerate()
                    .filter(|&(place, (user, ..))| is_last(&matrix, user, place));
                kept.map(|(_, triplet)| triplet)
            });
        }
        let (values, count) = (matrix.values(), matrix.values().len() as f64);
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / count;
        let deviation =
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / count).sqrt();
        Self { range: scale(values), matrix, mean, deviation }
    }

    /// The number of users and items together, which is the side of the SDP.
    pub(super) fn side(&self) -> usize {
        self.matrix.rows() + self.matrix.columns()
    }

    /// For each user and then each item, the sum of `term` over its ratings.
    pub(super) fn totals(&self, term: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.side()];
        for (user, item, value) in self.matrix.triplets() {
            totals[user] += term(value);
            totals[self.matrix.rows() + item] += term(value);
        }
        totals
    }

    /// The model of the users and items that have a rating. `biases` may be empty.
    pub(super) fn model(
        &self,
        ids: &Ratings,
        loss: Loss,
        offset: f64,
        biases: &[f64],
        factor: FactorRef<'_>,
    ) -> Result<RatingModel> {
        let (counts, excesses) = (self.totals(|_| 1.0), self.totals(|value| value - self.mean));
        let profiles = |ids: &[String], first: usize| {
            let rated = (first..).zip(ids).filter(|&(row, _)| counts[row] > 0.0);
            let profile = |(row, id): (usize, &String)| Profile {
                id: id.clone(),
                bias: biases.get(row).copied().unwrap_or(0.0),
                fallback: self.mean + excesses[row] / (counts[row] + PRIOR_RATINGS),
                factor: factor.row(row).to_vec(),
            };
            rated.map(profile).collect()
        };
        let (users, items) =
            (profiles(ids.user_ids(), 0), profiles(ids.item_ids(), self.matrix.rows()));
        RatingModel::new(RatingParts {
            loss,
            mean: self.mean,
            offset,
            range: self.range,
            users,
            items,
        })
    }
}

/// Stars cannot leave their scale, but measurements may well exceed those seen so far.
fn scale(values: &[f64]) -> Option<[f64; 2]> {
    let most = MOST_LEVELS.min(values.len() / USES_OF_A_LEVEL);
    let mut levels: Vec<f64> = Vec::new();
    for &value in values {
        if let Err(place) = levels.binary_search_by(|level| level.total_cmp(&value)) {
            if levels.len() == most {
                return None;
            }
            levels.insert(place, value);
        }
    }
    Some([levels[0], levels[levels.len() - 1]])
}
