//! Models as JSON.

use faer::Mat;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Column, Kind, LinearMap, LinearModel, RatingModel, require};
use crate::{Error, Result};

/// A model is written in the first format that can hold it, so that earlier releases read what they can.
const PLAIN_FORMAT: u64 = 1;
/// Has `features`, which may have units and be indicators, in place of `columns`.
const FEATURE_FORMAT: u64 = 2;

/// Any model that can be saved.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Model {
    /// A metric, or sparse components.
    Linear(LinearModel),
    /// A completed matrix of ratings.
    Ratings(RatingModel),
}

#[derive(Deserialize)]
#[serde(expecting = "an object with the keys `format` and `kind`")]
struct Header {
    format: u64,
}

/// The values of the key `kind`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum SavedKind {
    Lmnn,
    Mmc,
    Spca,
    Complete,
}

#[derive(Deserialize)]
struct KindKey {
    kind: SavedKind,
}

#[derive(Serialize)]
struct Tagged<K, B> {
    format: u64,
    kind: K,
    #[serde(flatten)]
    body: B,
}

#[derive(Serialize, Deserialize)]
struct LinearParts<C> {
    label: Option<String>,
    #[serde(flatten)]
    coding: C,
    offset: Vec<f64>,
    matrix: Vec<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
struct Columns {
    columns: Vec<Column>,
}

#[derive(Serialize, Deserialize)]
struct Features {
    features: Vec<Column>,
}

impl Model {
    /// The model as one line of JSON, with a newline.
    pub fn to_json(&self) -> String {
        let text = match self {
            Self::Linear(model) => {
                let (kind, columns) = (model.kind(), model.columns().to_vec());
                if columns.iter().all(|column| column.unit.is_none() && column.indicator.is_none())
                {
                    let body = LinearParts::of(model, Columns { columns });
                    serde_json::to_string(&Tagged { format: PLAIN_FORMAT, kind, body })
                } else {
                    let body = LinearParts::of(model, Features { features: columns });
                    serde_json::to_string(&Tagged { format: FEATURE_FORMAT, kind, body })
                }
            }
            Self::Ratings(model) => {
                let (kind, body) = (SavedKind::Complete, &model.parts);
                serde_json::to_string(&Tagged { format: PLAIN_FORMAT, kind, body })
            }
        };
        text.expect("structs of strings and numbers always serialise") + "\n"
    }

    /// Reads a model and checks everything that its use relies on.
    ///
    /// # Errors
    ///
    /// The text is not a model, is of a later format, or is damaged.
    pub fn from_json(text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}');
        let Header { format } = parse(text)?;
        require(matches!(format, PLAIN_FORMAT | FEATURE_FORMAT), || {
            format!("it has format {format}, and this version reads formats 1 and {FEATURE_FORMAT}")
        })?;
        let kind = match parse::<KindKey>(text)?.kind {
            SavedKind::Lmnn => Kind::Lmnn,
            SavedKind::Mmc => Kind::Mmc,
            SavedKind::Spca => Kind::Spca,
            SavedKind::Complete => return RatingModel::new(parse(text)?).map(Self::Ratings),
        };
        let model = if format == PLAIN_FORMAT {
            // Format 1 passes over keys that it does not know.
            let plain = |column| Column { unit: None, indicator: None, ..column };
            let parts: LinearParts<Columns> = parse(text)?;
            parts.into_model(kind, |saved| saved.columns.into_iter().map(plain).collect())
        } else {
            let parts: LinearParts<Features> = serde_json::from_str(text)
                .map_err(|error| Error::InvalidModel(format!("as format {format}, {error}")))?;
            parts.into_model(kind, |saved| saved.features)
        };
        model.map(Self::Linear)
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::InvalidModel(error.to_string()))
}

impl<C> LinearParts<C> {
    fn of(model: &LinearModel, coding: C) -> Self {
        let rows = model.map().matrix().row_iter();
        Self {
            label: model.label().map(str::to_owned),
            coding,
            offset: model.map().offset().to_vec(),
            matrix: rows.map(|row| row.iter().copied().collect()).collect(),
        }
    }

    fn into_model(self, kind: Kind, columns: impl Fn(C) -> Vec<Column>) -> Result<LinearModel> {
        let outputs = self.matrix.first().map_or(0, Vec::len);
        for (number, row) in (1..).zip(&self.matrix) {
            let len = row.len();
            require(len == outputs, || {
                format!("row {number} of the matrix has {len} entries, not {outputs}")
            })?;
        }
        let matrix = Mat::from_fn(self.matrix.len(), outputs, |i, j| self.matrix[i][j]);
        let model =
            LinearModel::new(kind, columns(self.coding), LinearMap::new(self.offset, matrix)?)?;
        Ok(self.label.into_iter().fold(model, LinearModel::with_label))
    }
}
