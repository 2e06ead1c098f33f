//! Every objective as one: weighted kernel k-means.
//!
//! For a symmetric `M` and positive volumes `w`, the *value* of a clustering sums, over its clusters,
//! the entries of `M` inside the cluster divided by the cluster's volume. A higher value is always
//! better, and the score is a constant plus or minus the value.
//!
//! | Objective | `M` | `w` | Score |
//! |---|---|---|---|
//! | k-means | the centred kernel matrix | 1 | `Tr M` − value |
//! | ratio association | the weights | 1 | value |
//! | ratio cut | minus the Laplacian | 1 | −value |
//! | normalised cut | minus the Laplacian | the degrees | −value |

use faer::{Mat, MatMut, MatRef};
use sdp_core::algorithm::require_memory;
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads, dense, vector};

use super::kernel::{Kernel, centered, map};
use super::objective::Objective;
use crate::graph::Input;
use crate::graph::multilevel::Masses;
use crate::{Error, Result, Settings};

/// `M`, but for a diagonal that is added to it.
pub(super) enum Links<'a> {
    Sparse(&'a SparseMatrix),
    Dense(Mat<f64>),
    /// The products of these rows.
    Products(Factor),
}

pub(super) struct Affinity<'a> {
    pub(super) objective: Objective,
    pub(super) links: Links<'a>,
    /// The whole diagonal of `M` as loops, and `w`.
    pub(super) masses: Masses,
    /// `u`: the roots of the volumes, scaled to unit length.
    pub(super) balance: Vec<f64>,
    /// The constant in the score.
    pub(super) offset: f64,
    pub(super) notice: Option<String>,
    /// What is added to the diagonal of the links, if anything.
    added: Option<Vec<f64>>,
    /// `1/√w`, unless that is all ones.
    scales: Option<Vec<f64>>,
    pub(super) threads: Threads,
}

impl<'a> Affinity<'a> {
    pub(super) fn new(
        input: Input<'a>,
        objective: Objective,
        kernel: Kernel,
        settings: &Settings,
    ) -> Result<Self> {
        let (links, notice) = Links::new(input, objective, kernel, settings)?;
        let (len, threads) = (links.len(), settings.threads);
        let mut masses = Masses::unit(len);
        masses.loops = (0..len).map(|item| links.diagonal(item)).collect();
        let (mut added, mut scales) = (None, None);
        if matches!(objective, Objective::RatioCut | Objective::NormalizedCut) {
            let mut degrees = vec![0.0; len];
            links.multiply(FactorRef::column(&masses.volumes), &mut degrees, threads);
            vector::add_scaled(&mut masses.loops, -1.0, &degrees);
            added = Some(degrees.iter().map(|degree| -degree).collect());
            if objective == Objective::NormalizedCut {
                require_positive(&degrees, input)?;
                scales = Some(degrees.iter().map(|degree| degree.sqrt().recip()).collect());
                masses.volumes = degrees;
            }
        }
        let mut balance: Vec<f64> = masses.volumes.iter().map(|volume| volume.sqrt()).collect();
        vector::normalize(&mut balance);
        let offset = if objective == Objective::KMeans { masses.loops.iter().sum() } else { 0.0 };
        Ok(Self { objective, links, masses, balance, offset, notice, added, scales, threads })
    }

    pub(super) fn len(&self) -> usize {
        self.balance.len()
    }

    /// The score of a clustering, or of a relaxed one, with this value.
    pub(super) fn score(&self, value: f64) -> f64 {
        self.offset + if self.objective.is_maximized() { value } else { -value }
    }

    /// `out = A · factor`, for `A = W^(−1/2) M W^(−1/2)` and `W = Diag(w)`. A clustering's value is
    /// `Tr YᵀAY`, where each column of `Y` is `u` on one cluster, scaled to unit length.
    pub(super) fn multiply(&self, factor: FactorRef<'_>, out: &mut [f64]) {
        let (rows, rank) = (factor.rows(), factor.rank());
        let scaled = (self.scales.as_ref())
            .map(|scales| Factor::from_fn(rows, rank, |i, j| scales[i] * factor.row(i)[j]));
        let factor = scaled.as_ref().map_or(factor, Factor::view);
        self.links.multiply(factor, out, self.threads);
        let Some(added) = &self.added else { return };
        for (i, out) in out.chunks_exact_mut(rank).enumerate() {
            let scale = self.scales.as_ref().map_or(1.0, |scales| scales[i]);
            out.iter_mut()
                .zip(factor.row(i))
                .for_each(|(out, y)| *out = scale * (*out + added[i] * y));
        }
    }

    /// `A`, formed in full.
    pub(super) fn to_dense(&self) -> Mat<f64> {
        let len = self.len();
        let (identity, mut full) =
            (Factor::from_fn(len, len, |i, j| f64::from(i == j)), Factor::zeros(len, len));
        self.multiply(identity.view(), full.as_mut_slice());
        full.as_mat().to_owned()
    }

    /// The centred points, if the objective is k-means with the linear kernel.
    pub(super) fn points(&self) -> Option<&Factor> {
        match &self.links {
            Links::Products(points) if self.objective == Objective::KMeans => Some(points),
            _ => None,
        }
    }
}

impl<'a> Links<'a> {
    fn new(
        input: Input<'a>,
        objective: Objective,
        kernel: Kernel,
        settings: &Settings,
    ) -> Result<(Self, Option<String>)> {
        let is_kmeans = objective == Objective::KMeans;
        match (input, kernel) {
            (Input::Graph(_), _) if is_kmeans => Err(Error::InvalidParameter {
                name: "objective",
                cause: "kmeans needs a table; its form for a graph is ratio-association".into(),
            }),
            (Input::Graph(graph), Kernel::Linear) => Ok((Self::Sparse(graph.adjacency()), None)),
            (Input::Graph(_), _) => Err(Error::InvalidParameter {
                name: "kernel",
                cause: "a kernel compares the rows of a table, but the input is a graph".into(),
            }),
            // Centring leaves the k-means score as it is, and keeps a far mean from drowning it.
            (Input::Points(points), Kernel::Linear) if is_kmeans => {
                Ok((Self::Products(Factor::from_mat(centered(points).as_ref())), None))
            }
            (Input::Points(points), Kernel::Linear) => {
                Ok((Self::Products(Factor::from_mat(points)), None))
            }
            (Input::Points(points), _) => {
                require_room(points.nrows(), points.nrows(), settings)?;
                let (mut matrix, notice) = kernel.matrix(points, settings.threads)?;
                if is_kmeans {
                    let len = matrix.nrows() as f64;
                    let means: Vec<f64> =
                        matrix.col_iter().map(|column| column.sum() / len).collect();
                    let mean = means.iter().sum::<f64>() / len;
                    map(&mut matrix, |i, j, entry| entry - (means[i] + means[j]) + mean);
                }
                Ok((Self::Dense(matrix), notice))
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Sparse(matrix) => matrix.rows(),
            Self::Dense(matrix) => matrix.nrows(),
            Self::Products(points) => points.rows(),
        }
    }

    /// The multiply-adds in a product with one vector.
    pub(super) fn cost(&self) -> usize {
        match self {
            Self::Sparse(matrix) => matrix.values().len(),
            Self::Dense(matrix) => matrix.nrows().pow(2),
            Self::Products(points) => 2 * points.as_slice().len(),
        }
    }

    pub(super) fn diagonal(&self, item: usize) -> f64 {
        match self {
            Self::Sparse(_) => 0.0,
            Self::Dense(matrix) => matrix[(item, item)],
            Self::Products(points) => vector::dot(points.row(item), points.row(item)),
        }
    }

    fn multiply(&self, factor: FactorRef<'_>, out: &mut [f64], threads: Threads) {
        let mut dense_product = |left: MatRef<'_, f64>, right: MatRef<'_, f64>| {
            out.fill(0.0);
            let out = MatMut::from_row_major_slice_mut(out, factor.rows(), factor.rank());
            dense::add_product(out, 1.0, left, right, threads);
        };
        match self {
            Self::Dense(matrix) => dense_product(matrix.transpose(), factor.as_mat()),
            Self::Products(points) => {
                let sums = dense::product(points.as_mat().transpose(), factor.as_mat(), threads);
                dense_product(points.as_mat(), sums.as_ref());
            }
            Self::Sparse(matrix) => matrix.multiply(factor, out, threads),
        }
    }
}

/// Refuses to keep `rows · columns` numbers if they are beyond the memory limit.
pub(super) fn require_room(rows: usize, columns: usize, settings: &Settings) -> Result<()> {
    let bytes = (rows as u64).saturating_mul(columns as u64).saturating_mul(8);
    Ok(require_memory(bytes, settings.method, settings)?)
}

fn require_positive(degrees: &[f64], input: Input<'_>) -> Result<()> {
    let Some(item) = degrees.iter().position(|&degree| degree < 1e-200) else { return Ok(()) };
    let (noun, remedy) = match input {
        Input::Graph(_) => ("node", "ratio-cut takes any graph"),
        Input::Points(_) => ("row", "the Gaussian kernel's are all positive"),
    };
    let (number, degree) = (item + 1, degrees[item]);
    Err(Error::InvalidData(format!(
        "the normalised cut divides by degrees, but {noun} {number} has degree {degree}; {remedy}"
    )))
}
