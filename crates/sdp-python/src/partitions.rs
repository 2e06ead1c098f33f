//! Cuts and clusterings.

use pyo3::prelude::*;
use sdp_apps::cluster::{Cluster, Kernel, Objective};
use sdp_apps::cut::Cut;
use sdp_apps::graph::{Graph, Input};
use sdp_apps::maxcut::MaxCut;
use sdp_apps::{Effort, Settings};
use sdp_core::algorithm::require_memory;
use sdp_linalg::faer::MatRef;

use crate::arrays::{MatrixIn, MatrixOut, SparseIn, SparseRef, VectorIn, VectorOut};
use crate::arrays::{labels_out, matrix_out, slice, view};
use crate::failure::{Result, one_of};
use crate::report::Report;
use crate::run::Options;

/// A graph, its Laplacian and a constraint for each node take this many times the adjacency matrix.
const GRAPH_COPIES: u64 = 8;

/// A table of points, or a symmetric matrix of weights.
#[derive(FromPyObject)]
pub(crate) enum Data<'py> {
    Points(MatrixIn<'py>),
    Graph(SparseIn<'py>),
}

#[derive(Clone, Copy)]
enum DataRef<'a> {
    Points(MatRef<'a, f64>),
    Graph(SparseRef<'a>),
}

impl Data<'_> {
    fn view(&self) -> Result<DataRef<'_>> {
        match self {
            Self::Points(points) => view(points).map(DataRef::Points),
            Self::Graph(weights) => weights.view().map(DataRef::Graph),
        }
    }
}

impl DataRef<'_> {
    fn fit<T>(
        self,
        settings: Settings,
        fit: impl FnOnce(Input<'_>, Settings) -> sdp_apps::Result<T>,
    ) -> Result<T> {
        Ok(match self {
            Self::Points(points) => fit(Input::Points(points), settings)?,
            Self::Graph(weights) => fit(Input::Graph(&graph(weights, &settings)?), settings)?,
        })
    }
}

fn graph(weights: SparseRef<'_>, settings: &Settings) -> Result<Graph> {
    require_memory(GRAPH_COPIES * weights.bytes(), settings.method, settings)?;
    Ok(Graph::from_edges(weights.rows, weights.triplets().filter(|&(i, j, _)| i <= j))?)
}

fn effort(name: &str) -> Result<Effort> {
    one_of("effort", name, Effort::ALL, Effort::name)
}

/// A cut or a clustering with its score, as a dictionary.
#[derive(IntoPyObject)]
pub(crate) struct Partition<'py> {
    labels: VectorOut<'py, isize>,
    score: f64,
    bound: Option<f64>,
    bound_proved: bool,
    proved_best: bool,
    embedding: MatrixOut<'py>,
    report: Report,
}

/// The two kinds of cut have results of different types with the same fields.
macro_rules! cut_out {
    ($py:expr, $result:expr) => {
        Partition {
            labels: labels_out($py, &$result.sides),
            score: $result.cut,
            bound: $result.cut_bound,
            bound_proved: $result.cut_bound_proved,
            proved_best: $result.proved_best,
            embedding: matrix_out($py, $result.embedding.as_ref()),
            report: $result.summary.into(),
        }
    };
}

#[pyfunction]
pub(crate) fn max_cut<'py>(
    py: Python<'py>,
    weights: SparseIn<'py>,
    effort_name: &str,
    options: Options,
) -> Result<Partition<'py>> {
    let (cut, weights) = (MaxCut::new().effort(effort(effort_name)?), weights.view()?);
    let result = options.run(py, MaxCut::TOLERANCE, |settings| {
        let graph = graph(weights, &settings)?;
        Ok(cut.settings(settings).fit(&graph)?)
    })?;
    Ok(cut_out!(py, result))
}

#[pyfunction]
pub(crate) fn balanced_cut<'py>(
    py: Python<'py>,
    data: Data<'py>,
    imbalance: Option<usize>,
    effort_name: &str,
    options: Options,
) -> Result<Partition<'py>> {
    let cut = imbalance.into_iter().fold(Cut::new().effort(effort(effort_name)?), Cut::imbalance);
    let data = data.view()?;
    let result = options.run(py, Cut::TOLERANCE, |settings| {
        data.fit(settings, |input, settings| cut.settings(settings).fit(input))
    })?;
    Ok(cut_out!(py, result))
}

/// The parameters of a clustering, from a dictionary that may leave out the optional ones.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct ClusterParameters<'py> {
    clusters: usize,
    objective: String,
    min_size: usize,
    effort: String,
    kernel: String,
    gamma: Option<f64>,
    degree: u32,
    offset: f64,
    #[pyo3(default)]
    weights: Option<VectorIn<'py>>,
    #[pyo3(default)]
    centers: Option<MatrixIn<'py>>,
    #[pyo3(default)]
    starts: Option<usize>,
    #[pyo3(default)]
    lloyd_steps: Option<usize>,
}

impl ClusterParameters<'_> {
    fn build(&self) -> Result<Cluster> {
        let kernel = match self.kernel.as_str() {
            "rbf" => Kernel::Gaussian { gamma: self.gamma },
            "poly" => Kernel::Polynomial { degree: self.degree, offset: self.offset },
            _ => Kernel::Linear,
        };
        let mut cluster = Cluster::new(self.clusters)
            .objective(one_of("objective", &self.objective, Objective::ALL, Objective::name)?)
            .min_size(self.min_size)
            .effort(effort(&self.effort)?)
            .kernel(kernel);
        if let Some(weights) = &self.weights {
            cluster = cluster.weights(slice(weights)?.to_vec());
        }
        if let Some(centers) = &self.centers {
            cluster = cluster.centers(view(centers)?.to_owned());
        }
        if let Some(starts) = self.starts {
            cluster = cluster.starts(starts);
        }
        if let Some(steps) = self.lloyd_steps {
            cluster = cluster.lloyd_steps(steps);
        }
        Ok(cluster)
    }
}

#[pyfunction]
pub(crate) fn cluster<'py>(
    py: Python<'py>,
    data: Data<'py>,
    parameters: ClusterParameters<'py>,
    options: Options,
) -> Result<Partition<'py>> {
    let (cluster, data) = (parameters.build()?, data.view()?);
    let result = options.run(py, Cluster::TOLERANCE, |settings| {
        data.fit(settings, |input, settings| cluster.settings(settings).fit(input))
    })?;
    Ok(Partition {
        labels: labels_out(py, &result.labels),
        score: result.score,
        bound: result.score_bound,
        bound_proved: result.score_bound_proved,
        proved_best: result.proved_best,
        embedding: matrix_out(py, result.embedding.as_ref()),
        report: result.summary.into(),
    })
}
