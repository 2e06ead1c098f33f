//! Ratings of items by users.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use crate::model::held_out;
use crate::{Error, Result};

/// One rating, with the user and the item as places in the lists of ids.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rating {
    /// The user's place.
    pub user: u32,
    /// The item's place.
    pub item: u32,
    /// The rating.
    pub value: f64,
}

impl Rating {
    /// A rating.
    pub fn new(user: u32, item: u32, value: f64) -> Self {
        Self { user, item, value }
    }

    pub(super) fn pair(&self) -> (u32, u32) {
        (self.user, self.item)
    }
}

/// At least one rating, in the order given, with the ids of the users and items.
#[derive(Clone, Debug, PartialEq)]
pub struct Ratings {
    user_ids: Arc<[String]>,
    item_ids: Arc<[String]>,
    entries: Vec<Rating>,
}

impl Ratings {
    /// Ratings whose users and items are places in these lists.
    ///
    /// # Errors
    ///
    /// There is no rating, an id is repeated, a place is outside its list, or a value is not finite.
    pub fn new(user_ids: Vec<String>, item_ids: Vec<String>, entries: Vec<Rating>) -> Result<Self> {
        let refuse = |cause: String| Err(Error::InvalidData(cause));
        if entries.is_empty() {
            return refuse("there are no ratings".into());
        }
        if user_ids.len() + item_ids.len() > i32::MAX as usize {
            return refuse(format!("there are more than {} users and items", i32::MAX));
        }
        for (what, ids) in [("user", &user_ids), ("item", &item_ids)] {
            let mut seen = HashSet::new();
            if let Some(id) = ids.iter().find(|&id| !seen.insert(id)) {
                return refuse(format!("the {what} id {id:?} is listed twice"));
            }
        }
        for (number, &Rating { user, item, value }) in (1u64..).zip(&entries) {
            if user as usize >= user_ids.len() || item as usize >= item_ids.len() {
                return refuse(format!("rating {number}: user {user} or item {item} has no id"));
            }
            if !(-1e40..=1e40).contains(&value) {
                return refuse(format!("rating {number}: {value} is not between -1e40 and 1e40"));
            }
        }
        Ok(Self { user_ids: user_ids.into(), item_ids: item_ids.into(), entries })
    }

    /// Ratings from `(user, item, value)`, with ids of any kind.
    ///
    /// # Errors
    ///
    /// There is no rating, or a value is not finite.
    pub fn from_triples(
        triples: impl IntoIterator<Item = (impl ToString, impl ToString, f64)>,
    ) -> Result<Self> {
        let (mut users, mut items) = (Numbering::default(), Numbering::default());
        let numbered = triples.into_iter().map(|(user, item, value)| {
            Rating::new(users.place(user.to_string()), items.place(item.to_string()), value)
        });
        let entries = numbered.collect();
        Self::new(users.ids, items.ids, entries)
    }

    /// The users' ids.
    pub fn user_ids(&self) -> &[String] {
        &self.user_ids
    }

    /// The items' ids.
    pub fn item_ids(&self) -> &[String] {
        &self.item_ids
    }

    /// The ratings.
    pub fn entries(&self) -> &[Rating] {
        &self.entries
    }

    /// Training and test ratings, with a `share` of each user's held out at random.
    ///
    /// Both keep the order and the lists of ids. Every user keeps a rating to train on, and the
    /// repeats of a pair stay together, so that no test pair is seen in training.
    ///
    /// # Errors
    ///
    /// The share is not between 0 and 1, or is too small to hold out anything.
    pub fn holdout(&self, share: f64, seed: u64) -> Result<(Self, Self)> {
        let entries = &self.entries;
        let mut order: Vec<usize> = (0..entries.len()).collect();
        order.sort_unstable_by_key(|&place| entries[place].pair());
        let same_pair = |&a: &usize, &b: &usize| entries[a].pair() == entries[b].pair();
        let users = order.chunk_by(|&a, &b| entries[a].user == entries[b].user);
        let held = held_out(users.map(|own| own.chunk_by(same_pair).count()), share, seed)?;
        let mut is_test = vec![false; entries.len()];
        for (repeats, held) in order.chunk_by(same_pair).zip(held) {
            repeats.iter().for_each(|&place| is_test[place] = held);
        }
        drop(order);
        let part = |test: bool| {
            let chosen = entries.iter().zip(&is_test).filter(|&(_, &held)| held == test);
            let (user_ids, item_ids) = (self.user_ids.clone(), self.item_ids.clone());
            Self { user_ids, item_ids, entries: chosen.map(|(&rating, _)| rating).collect() }
        };
        Ok((part(false), part(true)))
    }
}

/// Numbers ids in the order of their first appearance.
#[derive(Default)]
struct Numbering {
    ids: Vec<String>,
    places: HashMap<String, u32>,
}

impl Numbering {
    fn place(&mut self, id: String) -> u32 {
        *self.places.entry(id).or_insert_with_key(|id| {
            self.ids.push(id.clone());
            (self.ids.len() - 1) as u32
        })
    }
}
