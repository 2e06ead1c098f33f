//! Fitted models that can be saved as text and used on new data.
//!
//! A [`LinearModel`] is the [`LinearMap`] of a metric or of sparse components, with the names and
//! the coding of the columns that it was fitted on. A [`RatingModel`] predicts ratings. [`Model`]
//! turns either into JSON and back. Numbers round-trip exactly, and sums are taken in a fixed
//! order, so a row gives the same bits alone or in a batch, before or after saving.
//!
//! ```
//! use faer::mat;
//! use sdp_apps::model::{Cell, Column, Kind, LinearMap, LinearModel, Model};
//!
//! let map = LinearMap::new(vec![0.0, 0.0], mat![[2.0], [10.0]])?;
//! let columns = vec![Column::new("length").fill(3.0), Column::new("colour").words(["blue", "red"])];
//! let text = Model::Linear(LinearModel::new(Kind::Lmnn, columns, map)?).to_json();
//!
//! let Model::Linear(model) = Model::from_json(&text)? else { unreachable!() };
//! let row = [Cell::Word("red"), Cell::Missing];
//! let applied = model.apply(&["colour", "length"], 1, |_, column| row[column])?;
//! assert_eq!(applied.points[(0, 0)], 2.0 * 3.0 + 10.0);
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! The text is one JSON object with `"format": 1`, or 2 if a column has a unit or is coded one-hot.
//! The manual's page on formats lists its keys.

mod column;
mod linear;
mod rating;
mod split;
mod text;

pub use column::{Cell, Column, Indicator};
pub use linear::{Applied, Kind, LinearMap, LinearModel};
pub use rating::{Prediction, RatingModel, Unknown};
pub(crate) use rating::{Profile, RatingParts};
pub(crate) use split::held_out;
pub use split::{Split, holdout};
pub use text::Model;

use std::collections::HashMap;

use crate::{Error, Result};

/// The place of each name, refusing a name that appears twice.
fn places<'a>(what: &str, names: impl Iterator<Item = &'a str>) -> Result<HashMap<String, usize>> {
    let mut places = HashMap::new();
    for (place, name) in names.enumerate() {
        let is_new = places.insert(name.to_owned(), place).is_none();
        require(is_new, || format!("{what} {name:?} appears twice"))?;
    }
    Ok(places)
}

fn require(holds: bool, cause: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidModel(cause())) }
}
