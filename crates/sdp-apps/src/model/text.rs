//! Models as JSON.

use faer::Mat;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Column, Kind, LinearMap, LinearModel, RatingModel, require};
use crate::{Error, Result};

const FORMAT: u64 = 1;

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
struct LinearParts {
    label: Option<String>,
    columns: Vec<Column>,
    offset: Vec<f64>,
    matrix: Vec<Vec<f64>>,
}

impl Model {
    /// The model as one line of JSON, with a newline.
    pub fn to_json(&self) -> String {
        let text = match self {
            Self::Linear(model) => {
                let (kind, body) = (model.kind(), LinearParts::of(model));
                serde_json::to_string(&Tagged { format: FORMAT, kind, body })
            }
            Self::Ratings(model) => {
                let (kind, body) = (SavedKind::Complete, &model.parts);
                serde_json::to_string(&Tagged { format: FORMAT, kind, body })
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
        require(format == FORMAT, || {
            format!("it has format {format}, and this version reads format {FORMAT}")
        })?;
        let kind = match parse::<KindKey>(text)?.kind {
            SavedKind::Lmnn => Kind::Lmnn,
            SavedKind::Mmc => Kind::Mmc,
            SavedKind::Spca => Kind::Spca,
            SavedKind::Complete => return RatingModel::new(parse(text)?).map(Self::Ratings),
        };
        parse::<LinearParts>(text)?.into_model(kind).map(Self::Linear)
    }
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::InvalidModel(error.to_string()))
}

impl LinearParts {
    fn of(model: &LinearModel) -> Self {
        let rows = model.map().matrix().row_iter();
        Self {
            label: model.label().map(str::to_owned),
            columns: model.columns().to_vec(),
            offset: model.map().offset().to_vec(),
            matrix: rows.map(|row| row.iter().copied().collect()).collect(),
        }
    }

    fn into_model(self, kind: Kind) -> Result<LinearModel> {
        let outputs = self.matrix.first().map_or(0, Vec::len);
        for (number, row) in (1..).zip(&self.matrix) {
            let len = row.len();
            require(len == outputs, || {
                format!("row {number} of the matrix has {len} entries, not {outputs}")
            })?;
        }
        let matrix = Mat::from_fn(self.matrix.len(), outputs, |i, j| self.matrix[i][j]);
        let model = LinearModel::new(kind, self.columns, LinearMap::new(self.offset, matrix)?)?;
        Ok(self.label.into_iter().fold(model, LinearModel::with_label))
    }
}
