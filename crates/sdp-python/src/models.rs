//! Fitted models, and the files that they share with the command. They pickle as that text.

use numpy::PyArray1;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sdp_apps::complete::Loss;
use sdp_apps::model::{self, Cell, Column, Kind, LinearMap, Model};

use crate::arrays::{MatrixIn, MatrixOut, VectorIn, VectorOut, matrix_out, slice, view};
use crate::failure::{Failure, Result, one_of};
use crate::learning::{Ids, MapOut, map_out, ratings};

type Pickle<'py> = (Bound<'py, PyAny>, (String,));

fn pickle(py: Python<'_>, text: String) -> PyResult<Pickle<'_>> {
    Ok((py.import("sdpkit._native")?.getattr("read_model")?, (text,)))
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Lmnn => "lmnn",
        Kind::Mmc => "mmc",
        _ => "spca",
    }
}

pub(crate) fn loss_name(loss: Loss) -> &'static str {
    if loss == Loss::Hinge { "hinge" } else { "squared" }
}

/// The model in a file's text.
#[pyfunction]
pub(crate) fn read_model(py: Python<'_>, text: &str) -> Result<Py<PyAny>> {
    match Model::from_json(text)? {
        Model::Linear(model) => Ok(LinearModel(model).into_py_any(py)?),
        Model::Ratings(model) => Ok(RatingModel(model).into_py_any(py)?),
        _ => Err(Failure::value("this kind of model has no estimator")),
    }
}

/// `(points − offset) · matrix`, to the same bits as the command.
#[pyfunction]
pub(crate) fn transform<'py>(
    py: Python<'py>,
    offset: Vec<f64>,
    matrix: MatrixIn<'py>,
    points: MatrixIn<'py>,
) -> Result<MatrixOut<'py>> {
    let (map, points) = (LinearMap::new(offset, view(&matrix)?.to_owned())?, view(&points)?);
    Ok(matrix_out(py, py.detach(|| map.transform(points))?.as_ref()))
}

/// A column of a table, with NaN or `None` for a missing cell.
#[derive(FromPyObject)]
enum Cells<'py> {
    Numbers(VectorIn<'py>),
    Words(Vec<Option<String>>),
}

impl Cells<'_> {
    fn view(&self) -> Result<Vec<Cell<'_>>> {
        let number = |&x: &f64| if x.is_nan() { Cell::Missing } else { Cell::Number(x) };
        Ok(match self {
            Self::Numbers(numbers) => slice(numbers)?.iter().map(number).collect(),
            Self::Words(words) => {
                words.iter().map(|word| word.as_deref().map_or(Cell::Missing, Cell::Word)).collect()
            }
        })
    }
}

/// A linear map of named, coded columns.
#[pyclass(frozen, module = "sdpkit._native")]
pub(crate) struct LinearModel(model::LinearModel);

#[pymethods]
impl LinearModel {
    /// A map of plain columns of numbers. A missing cell will take its column's offset.
    #[new]
    fn new(kind: &str, names: Vec<String>, offset: Vec<f64>, matrix: MatrixIn<'_>) -> Result<Self> {
        let kind = one_of("kind", kind, &[Kind::Lmnn, Kind::Mmc, Kind::Spca], kind_name)?;
        let columns = names.iter().zip(&offset).map(|(name, &fill)| Column::new(name).fill(fill));
        let columns = columns.collect();
        let map = LinearMap::new(offset, view(&matrix)?.to_owned())?;
        Ok(Self(model::LinearModel::new(kind, columns, map)?))
    }

    #[getter]
    fn kind(&self) -> &'static str {
        kind_name(self.0.kind())
    }

    /// The columns that a table must have.
    #[getter]
    fn names(&self) -> Vec<String> {
        self.0.inputs().map(str::to_owned).collect()
    }

    #[getter]
    fn map<'py>(&self, py: Python<'py>) -> MapOut<'py> {
        map_out(py, self.0.map())
    }

    /// Codes and maps columns of one length, which are those of `names`. Returns the notices too.
    fn apply<'py>(
        &self,
        py: Python<'py>,
        columns: Vec<Cells<'py>>,
    ) -> Result<(MatrixOut<'py>, Vec<String>)> {
        let columns = columns.iter().map(Cells::view).collect::<Result<Vec<_>>>()?;
        let rows = columns.first().map_or(0, Vec::len);
        let applied = self.0.apply(&self.names(), rows, |row, column| columns[column][row])?;
        Ok((matrix_out(py, applied.points.as_ref()), applied.notices))
    }

    fn to_json(&self) -> String {
        Model::Linear(self.0.clone()).to_json()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Pickle<'py>> {
        pickle(py, self.to_json())
    }
}

/// What predicts ratings.
#[pyclass(frozen, module = "sdpkit._native")]
pub(crate) struct RatingModel(pub(crate) model::RatingModel);

#[pymethods]
impl RatingModel {
    #[getter]
    fn rank(&self) -> usize {
        self.0.rank()
    }

    #[getter]
    fn loss(&self) -> &'static str {
        loss_name(self.0.loss())
    }

    /// Each pair's rating.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        users: Ids<'py>,
        items: Ids<'py>,
    ) -> Result<VectorOut<'py>> {
        let pairs = ratings(users, items, std::iter::repeat(0.0))?;
        let predictions = py.detach(|| self.0.predict_all(&pairs));
        let values = predictions.iter().map(|prediction| prediction.value);
        Ok(PyArray1::from_iter(py, values))
    }

    fn to_json(&self) -> String {
        Model::Ratings(self.0.clone()).to_json()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Pickle<'py>> {
        pickle(py, self.to_json())
    }
}
