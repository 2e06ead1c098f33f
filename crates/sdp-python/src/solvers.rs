//! Conic programs, SDPA problems, and the nearest correlation matrix.

use std::path::PathBuf;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use sdp_conic::{Cone, ConicPoint, ConicProblem};
use sdp_core::algorithm::require_memory;
use sdp_core::{Method, Part, Point, Sense, Settings};
use sdp_io::{Input, sdpa};
use sdp_linalg::Factor;
use sdp_projgrad::LeastSquares;

use crate::arrays::{MatrixIn, MatrixOut, SparseIn, SparseRef, VectorIn, VectorOut};
use crate::arrays::{matrix_out, slice, view};
use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::run::{Options, default_tolerance};

/// Copies of the data that are made before any method states its own need: the problem, its sorted
/// form, and the judge's and the presolve's vectors.
const SETUP_COPIES: u64 = 4;

/// The data of a conic program.
#[derive(FromPyObject)]
pub(crate) struct ConicData<'py> {
    quadratic: Option<SparseIn<'py>>,
    linear: VectorIn<'py>,
    offset: f64,
    maximize: bool,
    matrix: SparseIn<'py>,
    rhs: VectorIn<'py>,
    cones: Vec<(String, usize)>,
}

fn cone(kind: &str, size: usize) -> Result<Cone> {
    match kind {
        "zero" => Ok(Cone::Zero(size)),
        "nonnegative" => Ok(Cone::Nonnegative(size)),
        "second_order" => Ok(Cone::SecondOrder(size)),
        "psd" => Ok(Cone::Psd(size)),
        "exponential" => Ok(Cone::Exponential),
        _ => Err(Failure::value(format!("there is no cone called '{kind}'"))),
    }
}

fn reserve(bytes: u64, settings: &Settings) -> Result<()> {
    Ok(require_memory(bytes.saturating_mul(SETUP_COPIES), settings.method, settings)?)
}

/// Solves from an optional `(x, s, y)`, and returns the same three.
#[pyfunction]
pub(crate) fn solve_conic<'py>(
    py: Python<'py>,
    data: ConicData<'py>,
    start: Option<[VectorIn<'py>; 3]>,
    options: Options,
) -> Result<(Report, [VectorOut<'py>; 3])> {
    let cones = data.cones.iter().map(|(kind, size)| cone(kind, *size)).collect::<Result<_>>()?;
    let quadratic = data.quadratic.as_ref().map(SparseIn::view).transpose()?;
    let (linear, offset) = (slice(&data.linear)?, data.offset);
    let (matrix, rhs) = (data.matrix.view()?, slice(&data.rhs)?);
    let sense = if data.maximize { Sense::Maximize } else { Sense::Minimize };
    let start = match &start {
        Some([x, s, y]) => Some([slice(x)?, slice(s)?, slice(y)?]),
        None => None,
    };
    let solution = options.run(py, default_tolerance(), |settings| {
        let vectors = 8 * (linear.len() + rhs.len()) as u64;
        reserve(vectors + matrix.bytes() + quadratic.map_or(0, SparseRef::bytes), &settings)?;
        let mut problem =
            ConicProblem::new(linear.to_vec(), matrix.to_matrix(), rhs.to_vec(), cones)?;
        if let Some(quadratic) = quadratic {
            problem = problem.with_quadratic(quadratic.to_matrix())?;
        }
        let problem = problem.with_offset(offset)?.with_sense(sense);
        Ok(match start.map(|start| start.map(<[f64]>::to_vec)) {
            Some([x, s, y]) => {
                sdp_solve::solve_conic_from(&problem, &ConicPoint::new(x, s, y), &settings)?
            }
            None => sdp_solve::solve_conic(&problem, &settings)?,
        })
    })?;
    let report = Report::from(&solution);
    let ConicPoint { x, s, y, .. } = solution.point;
    Ok((report, [x, s, y].map(|part| part.into_pyarray(py))))
}

/// A semidefinite program from an SDPA file. `read_sdpa` makes one, and `solve` takes it.
#[pyclass(frozen, module = "sdpkit")]
pub(crate) struct Problem(sdp_core::Problem);

#[pymethods]
impl Problem {
    /// The side of each block of X, negated for a block that is a nonnegative vector.
    #[getter]
    fn blocks(&self) -> Vec<i64> {
        let signed = |cone: &sdp_core::Cone| {
            let side = cone.side() as i64;
            if cone.is_psd() { side } else { -side }
        };
        self.0.blocks().iter().map(signed).collect()
    }

    /// The number of constraints.
    #[getter]
    fn n_constraints(&self) -> usize {
        self.0.constraints().len()
    }

    fn __repr__(&self) -> String {
        format!("Problem(blocks={:?}, n_constraints={})", self.blocks(), self.n_constraints())
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyAny>, (Bound<'py, PyBytes>,))> {
        let mut text = Vec::new();
        sdpa::write(&self.0, &mut text)?;
        Ok((py.import("sdpkit._native")?.getattr("parse_sdpa")?, (PyBytes::new(py, &text),)))
    }
}

/// The problem in a file, and the reader's notices.
#[pyfunction]
pub(crate) fn read_sdpa(py: Python<'_>, path: PathBuf) -> Result<(Problem, Vec<String>)> {
    let loaded = py.detach(|| sdpa::read(&Input::open(path)?))?;
    Ok((Problem(loaded.value), loaded.notices))
}

/// Unpickles a problem.
#[pyfunction]
pub(crate) fn parse_sdpa(text: &[u8]) -> Result<Problem> {
    Ok(Problem(sdpa::read(&Input::from_bytes("the pickled problem", text)?)?.value))
}

/// A block of `X`: a factor, or a nonnegative vector.
#[derive(FromPyObject)]
pub(crate) enum PartIn<'py> {
    Factor(MatrixIn<'py>),
    Diagonal(VectorIn<'py>),
}

impl PartIn<'_> {
    fn to_part(&self) -> Result<Part> {
        Ok(match self {
            Self::Factor(factor) => Part::Factor(Factor::from_mat(view(factor)?)),
            Self::Diagonal(values) => Part::Diagonal(slice(values)?.to_vec()),
        })
    }
}

fn part_out<'py>(py: Python<'py>, part: &Part) -> Bound<'py, PyAny> {
    match part.factor() {
        Some(factor) => matrix_out(py, factor.as_mat()).into_any(),
        None => part.diagonal().unwrap_or_default().to_vec().into_pyarray(py).into_any(),
    }
}

type PointOut<'py> = (Option<Vec<Bound<'py, PyAny>>>, Option<VectorOut<'py>>);

/// Solves from optional blocks and multipliers, and returns the same two.
#[pyfunction]
pub(crate) fn solve<'py>(
    py: Python<'py>,
    problem: &Problem,
    blocks: Option<Vec<PartIn<'py>>>,
    multipliers: Option<Vec<f64>>,
    options: Options,
) -> Result<(Report, PointOut<'py>)> {
    let mut start = Point::default();
    start.blocks = blocks.map(|blocks| blocks.iter().map(PartIn::to_part).collect()).transpose()?;
    start.multipliers = multipliers;
    let start = (start != Point::default()).then_some(start);
    let solution = options.run(py, default_tolerance(), |settings| {
        Ok(sdp_solve::solve(&problem.0, &start.into_iter().fold(settings, Settings::warm_start))?)
    })?;
    let report = Report::from(&solution);
    let Point { blocks, multipliers, .. } = solution.point;
    let blocks = blocks.map(|blocks| blocks.iter().map(|part| part_out(py, part)).collect());
    Ok((report, (blocks, multipliers.map(|y| y.into_pyarray(py)))))
}

/// The nearest correlation matrix, and a factor of it.
#[pyfunction]
pub(crate) fn nearest_correlation<'py>(
    py: Python<'py>,
    target: MatrixIn<'py>,
    options: Options,
) -> Result<(Report, MatrixOut<'py>, MatrixOut<'py>)> {
    let target = view(&target)?;
    let (report, matrix, factor) = options.run(py, default_tolerance(), |settings| {
        let settings = settings.method(Method::ProjGrad);
        reserve(8 * (target.nrows() as u64).pow(2), &settings)?;
        let solution = sdp_projgrad::nearest(&LeastSquares::correlation(target), &settings)?;
        let factor = solution.factor(0).cloned();
        let factor = factor.unwrap_or_else(|| Factor::zeros(target.nrows(), 1));
        Ok((Report::from(&solution), factor.view().to_dense(settings.threads), factor))
    })?;
    Ok((report, matrix_out(py, matrix.as_ref()), matrix_out(py, factor.as_mat())))
}
