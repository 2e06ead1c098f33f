//! Linear maps of points, and of tables whose columns have names.

use std::collections::HashMap;

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::column::{Cell, Coder, Column};
use super::{places, require};
use crate::{Error, Result};

/// The map `x ↦ (x − offset) · matrix` of a row vector.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearMap {
    offset: Vec<f64>,
    matrix: Mat<f64>,
}

impl LinearMap {
    /// A map with a row of `matrix` for each feature and a column for each output.
    ///
    /// # Errors
    ///
    /// The matrix is empty, the shapes disagree, or a number is not finite.
    pub fn new(offset: Vec<f64>, matrix: Mat<f64>) -> Result<Self> {
        let (rows, len) = (matrix.nrows(), offset.len());
        require(rows > 0 && matrix.ncols() > 0, || "the matrix is empty".into())?;
        require(rows == len, || format!("the matrix has {rows} rows for {len} offsets"))?;
        let finite = matrix.is_all_finite() && offset.iter().all(|x| x.is_finite());
        require(finite, || "the matrix or the offset holds a number that is not finite".into())?;
        Ok(Self { offset, matrix })
    }

    /// What is subtracted from a point.
    pub fn offset(&self) -> &[f64] {
        &self.offset
    }

    /// The matrix `L`. Distances after the map are those of the metric `LLᵀ`.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.matrix.as_ref()
    }

    /// Maps each row of `points`, whose columns must be those of the training data, in order.
    ///
    /// # Errors
    ///
    /// The number of columns is wrong, or a row or its image is not finite.
    pub fn transform(&self, points: MatRef<'_, f64>) -> Result<Mat<f64>> {
        let (found, expected) = (points.ncols(), self.offset.len());
        if found != expected {
            let cause = format!("the points have {found} columns, but the model takes {expected}");
            return Err(Error::InvalidData(cause));
        }
        let mut mapped = Mat::zeros(points.nrows(), self.matrix.ncols());
        let mut centered = vec![0.0; expected];
        for row in 0..points.nrows() {
            for (column, x) in centered.iter_mut().enumerate() {
                *x = points[(row, column)] - self.offset[column];
            }
            // A matrix product would round differently for each batch size and processor.
            for output in 0..self.matrix.ncols() {
                let weights = self.matrix.col_as_slice(output);
                mapped[(row, output)] = centered.iter().zip(weights).map(|(x, w)| x * w).sum();
            }
            if !mapped.row(row).is_all_finite() {
                let cause = format!("row {} is not finite, or too large to map", row + 1);
                return Err(Error::InvalidData(cause));
            }
        }
        Ok(mapped)
    }
}

/// The application that fitted a [`LinearModel`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// Large-margin nearest neighbours.
    Lmnn,
    /// Xing's metric learning.
    Mmc,
    /// Sparse principal components.
    Spca,
}

/// A [`LinearMap`] of named, coded columns.
#[derive(Clone, Debug, PartialEq)]
pub struct LinearModel {
    kind: Kind,
    label: Option<String>,
    columns: Vec<Column>,
    map: LinearMap,
}

/// What a [`LinearModel`] makes of a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Applied {
    /// The mapped rows.
    pub points: Mat<f64>,
    /// Sentences for the user on the cells that were filled.
    pub notices: Vec<String>,
}

impl LinearModel {
    /// A model whose `map` was fitted on `columns`, coded as they say.
    ///
    /// # Errors
    ///
    /// The columns do not fit the map, a name or a word is repeated, or a coding is not finite.
    pub fn new(kind: Kind, columns: Vec<Column>, map: LinearMap) -> Result<Self> {
        let (found, expected) = (columns.len(), map.offset.len());
        require(found == expected, || format!("it has {found} columns for {expected} features"))?;
        places("the column name", columns.iter().map(|column| column.name.as_str()))?;
        let sources = || columns.chunk_by(Column::shares_source);
        places("the table's column", sources().map(|features| features[0].source()))?;
        sources().try_for_each(|features| Coder::new(features).map(drop))?;
        Ok(Self { kind, label: None, columns, map })
    }

    /// Records the name of the column that held the class labels.
    pub fn with_label(self, name: impl Into<String>) -> Self {
        Self { label: Some(name.into()), ..self }
    }

    /// The application that fitted it.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The name of the column that held the class labels, if it was recorded.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// The names of the table's columns that it reads, each once, in order.
    pub fn inputs(&self) -> impl Iterator<Item = &str> {
        self.columns.chunk_by(Column::shares_source).map(|features| features[0].source())
    }

    /// The coded columns, in the order that the map takes them. A column of words that is coded
    /// one-hot gives one for each word.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The map of coded rows.
    pub fn map(&self) -> &LinearMap {
        &self.map
    }

    /// Codes and maps a table whose columns have these `names` and whose cells are
    /// `cell(row, column)`. Columns may come in any order, and extra ones are not read. Names and
    /// words must match exactly; `sdp-io`'s `read_like`, which `sdp apply` uses, forgives their case.
    ///
    /// # Errors
    ///
    /// A column of the model is absent or repeated, or a cell is not the finite number it must be.
    pub fn apply<'a>(
        &self,
        names: &[impl AsRef<str>],
        rows: usize,
        cell: impl Fn(usize, usize) -> Cell<'a>,
    ) -> Result<Applied> {
        let places = self.locate(names)?;
        let mut coded = Mat::zeros(rows, self.columns.len());
        let (mut notices, mut first) = (Vec::new(), 0);
        for (features, place) in self.columns.chunk_by(Column::shares_source).zip(places) {
            let mut coder = Coder::new(features)?;
            for row in 0..rows {
                for (feature, value) in (first..).zip(coder.code(row, cell(row, place))?) {
                    coded[(row, feature)] = value;
                }
            }
            first += features.len();
            notices.extend(coder.notices());
        }
        Ok(Applied { points: self.map.transform(coded.as_ref())?, notices })
    }

    /// The place among `names` of each of the model's inputs.
    fn locate(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>> {
        let mut places: HashMap<&str, Vec<usize>> = HashMap::new();
        for (place, name) in names.iter().enumerate() {
            places.entry(name.as_ref()).or_default().push(place);
        }
        let find = |name: &str| {
            let cause = match places.get(name).map(Vec::as_slice) {
                Some(&[place]) => return Ok(place),
                Some(_) => "has it more than once",
                None => "lacks it",
            };
            Err(Error::InvalidData(format!(
                "the model needs column {name:?}, and the table {cause}"
            )))
        };
        self.inputs().map(find).collect()
    }
}
