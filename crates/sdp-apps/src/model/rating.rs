//! The model that predicts ratings.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::{places, require};
use crate::Result;
use crate::complete::{Loss, Ratings};

/// Numbers up to this size cannot overflow in a prediction.
const LARGEST: f64 = 1e100;

/// What the model knows of one user or item.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    pub(crate) id: String,
    pub(crate) bias: f64,
    /// The prediction when the other half of the pair is unknown.
    pub(crate) fallback: f64,
    pub(crate) factor: Vec<f64>,
}

/// The numbers of a [`RatingModel`], as they are saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RatingParts {
    pub(crate) loss: Loss,
    /// The prediction when both halves of the pair are unknown.
    pub(crate) mean: f64,
    pub(crate) offset: f64,
    pub(crate) range: Option<[f64; 2]>,
    pub(crate) users: Vec<Profile>,
    pub(crate) items: Vec<Profile>,
}

/// Predicts `offset + user's bias + item's bias + user's factor · item's factor`, held within the
/// rating scale if the training data had one.
#[derive(Clone, Debug, PartialEq)]
pub struct RatingModel {
    pub(super) parts: RatingParts,
    user_places: HashMap<String, usize>,
    item_places: HashMap<String, usize>,
}

/// The part of a pair that had no rating in training.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// The user. The prediction is the item's typical rating.
    User,
    /// The item. The prediction is the user's typical rating.
    Item,
    /// Both. The prediction is the mean of all ratings.
    Both,
}

impl Unknown {
    /// `user`, `item` or `both`.
    pub fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Item => "item",
            Self::Both => "both",
        }
    }
}

/// A predicted rating.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Prediction {
    /// The rating, which is always finite.
    pub value: f64,
    /// Set if the value is only a fallback.
    pub unknown: Option<Unknown>,
}

impl RatingModel {
    pub(crate) fn new(parts: RatingParts) -> Result<Self> {
        let usable = |x: &f64| x.abs() <= LARGEST;
        let [lowest, highest] = parts.range.unwrap_or_default();
        let constants = [parts.mean, parts.offset, lowest, highest];
        require(constants.iter().all(usable), || "mean, offset or range exceeds 1e100".into())?;
        require(lowest <= highest, || format!("the range {lowest} to {highest} is empty"))?;
        require(!parts.users.is_empty() && !parts.items.is_empty(), || {
            "it has no users or no items".into()
        })?;
        let rank = parts.users[0].factor.len();
        let check = |what: &str, profiles: &[Profile]| {
            for Profile { id, bias, fallback, factor } in profiles {
                let len = factor.len();
                require(len == rank, || format!("{what} {id:?} has {len} factors, not {rank}"))?;
                require(factor.iter().chain([bias, fallback]).all(usable), || {
                    format!("{what} {id:?} has a number that exceeds 1e100")
                })?;
            }
            places(what, profiles.iter().map(|profile| profile.id.as_str()))
        };
        let (user_places, item_places) =
            (check("user", &parts.users)?, check("item", &parts.items)?);
        Ok(Self { parts, user_places, item_places })
    }

    /// The loss that it was fitted with.
    pub fn loss(&self) -> Loss {
        self.parts.loss
    }

    /// The length of each factor.
    pub fn rank(&self) -> usize {
        self.parts.users[0].factor.len()
    }

    /// The model with only the first `rank` factors, which are the strongest. It is not refitted.
    pub fn truncated(&self, rank: usize) -> Self {
        let mut model = self.clone();
        let RatingParts { users, items, .. } = &mut model.parts;
        users.iter_mut().chain(items).for_each(|profile| profile.factor.truncate(rank));
        model
    }

    /// The rating of one pair.
    pub fn predict(&self, user: &str, item: &str) -> Prediction {
        self.combine(self.user(user), self.item(item))
    }

    /// The rating of each pair of `ratings`, in order. Their values are not read.
    pub fn predict_all(&self, ratings: &Ratings) -> Vec<Prediction> {
        let users: Vec<_> = ratings.user_ids().iter().map(|id| self.user(id)).collect();
        let items: Vec<_> = ratings.item_ids().iter().map(|id| self.item(id)).collect();
        let pairs = ratings.entries().iter();
        pairs.map(|r| self.combine(users[r.user as usize], items[r.item as usize])).collect()
    }

    /// The root mean square error on `ratings`, fallbacks included.
    pub fn rmse(&self, ratings: &Ratings) -> f64 {
        let pairs = self.predict_all(ratings).into_iter().zip(ratings.entries());
        let squares: f64 = pairs.map(|(guess, truth)| (guess.value - truth.value).powi(2)).sum();
        (squares / ratings.entries().len() as f64).sqrt()
    }

    fn user(&self, id: &str) -> Option<&Profile> {
        self.user_places.get(id).map(|&place| &self.parts.users[place])
    }

    fn item(&self, id: &str) -> Option<&Profile> {
        self.item_places.get(id).map(|&place| &self.parts.items[place])
    }

    fn combine(&self, user: Option<&Profile>, item: Option<&Profile>) -> Prediction {
        let (value, unknown) = match (user, item) {
            (Some(user), Some(item)) => {
                let product: f64 = user.factor.iter().zip(&item.factor).map(|(u, v)| u * v).sum();
                (self.parts.offset + user.bias + item.bias + product, None)
            }
            (None, Some(item)) => (item.fallback, Some(Unknown::User)),
            (Some(user), None) => (user.fallback, Some(Unknown::Item)),
            (None, None) => (self.parts.mean, Some(Unknown::Both)),
        };
        let value =
            self.parts.range.map_or(value, |[lowest, highest]| value.clamp(lowest, highest));
        Prediction { value, unknown }
    }
}
