//! Every objective as one: weighted kernel k-means.
//!
//! For a symmetric `M` and positive volumes `w`, the *value* of a clustering sums, over its clusters,
//! the entries of `M` inside the cluster divided by the cluster's volume. A higher value is always
//! better, and the score is a constant plus or minus the value.
//!
//! | Objective | `M` | `w` | Score |
//! |---|---|---|---|
//! | k-means | the centred kernel matrix, times both rows' weights | the weights | `Σ Mᵢᵢ/wᵢ` − value |
//! | ratio association | the weights | 1 | value |
//! | ratio cut | minus the Laplacian | 1 | −value |
//! | normalised cut | minus the Laplacian | the degrees | −value |

use faer::{Mat, MatRef};
use sdp_linalg::{Factor, FactorRef, Threads, vector};

use super::kernel::Kernel;
use super::links::Links;
use super::lloyd::{Table, squared_distance};
use super::objective::Objective;
use crate::graph::Input;
use crate::graph::multilevel::Masses;
use crate::{Error, Result, Settings};

/// The relative error of the sums that form an entry: some thousands of roundings, all of one sign.
const ROUNDING: f64 = 1e-12;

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
    /// The centred points, if the links hold them times their weights.
    unweighted: Option<Factor>,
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
        let balance = balance(&masses.volumes);
        let offset = if objective == Objective::KMeans { masses.loops.iter().sum() } else { 0.0 };
        let unweighted = None;
        Ok(Self {
            objective,
            links,
            masses,
            balance,
            offset,
            notice,
            added,
            scales,
            unweighted,
            threads,
        })
    }

    /// k-means with the linear kernel, on rows of positive weight.
    pub(super) fn weighted(points: MatRef<'_, f64>, weights: &[f64], threads: Threads) -> Self {
        let (rows, columns) = points.shape();
        let mean = Table::new(&Factor::from_mat(points), weights).means(&vec![0; rows], 1);
        let centered = Factor::from_fn(rows, columns, |i, j| points[(i, j)] - mean.row(0)[j]);
        let links =
            Links::Products(Factor::from_fn(rows, columns, |i, j| weights[i] * centered.row(i)[j]));
        let loops: Vec<f64> = (0..rows).map(|row| links.diagonal(row)).collect();
        Self {
            objective: Objective::KMeans,
            links,
            offset: loops.iter().zip(weights).map(|(own, weight)| own / weight).sum(),
            masses: Masses { loops, volumes: weights.to_vec(), counts: vec![1; rows] },
            balance: balance(weights),
            notice: None,
            added: None,
            scales: Some(weights.iter().map(|weight| weight.sqrt().recip()).collect()),
            unweighted: Some(centered),
            threads,
        }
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
        if self.added.is_none() && self.scales.is_none() {
            return;
        }
        for (i, out) in out.chunks_exact_mut(rank).enumerate() {
            let added = self.added.as_ref().map_or(0.0, |added| added[i]);
            let scale = self.scales.as_ref().map_or(1.0, |scales| scales[i]);
            out.iter_mut()
                .zip(factor.row(i))
                .for_each(|(out, y)| *out = scale * (*out + added * y));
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
            Links::Products(points) if self.objective == Objective::KMeans => {
                Some(self.unweighted.as_ref().unwrap_or(points))
            }
            _ => None,
        }
    }

    /// Those points with their weights.
    pub(super) fn table(&self) -> Option<Table<'_>> {
        self.points().map(|points| Table::new(points, &self.masses.volumes))
    }

    /// The squared distance between two rows in the feature space of k-means.
    pub(super) fn distance(&self, i: usize, j: usize) -> f64 {
        match (self.points(), &self.links) {
            (Some(points), _) => squared_distance(points.row(i), points.row(j)),
            (_, Links::Dense(kernel)) => {
                let loops = &self.masses.loops;
                (loops[i] + loops[j] - 2.0 * kernel[(j, i)]).max(0.0)
            }
            _ => unreachable!("k-means takes only tables"),
        }
    }

    /// Each row's squared distance to its cluster's mean in that space.
    pub(super) fn residuals(&self, labels: &[usize], clusters: usize) -> Vec<f64> {
        if let Some(table) = self.table() {
            return table.residuals(labels, clusters);
        }
        let mut members = vec![Vec::new(); clusters];
        labels.iter().enumerate().for_each(|(row, &label)| members[label].push(row));
        let mut residuals = vec![0.0; labels.len()];
        for members in &members {
            // A row's mean distance to the members is its own residual plus their mean one.
            let size = members.len() as f64;
            for &row in members {
                residuals[row] =
                    members.iter().map(|&other| self.distance(row, other)).sum::<f64>() / size;
            }
            let mean = members.iter().map(|&row| residuals[row]).sum::<f64>() / (2.0 * size);
            members.iter().for_each(|&row| residuals[row] = (residuals[row] - mean).max(0.0));
        }
        residuals
    }

    /// How far rounding in forming `A` can move a value.
    pub(super) fn rounding_error(&self, clusters: usize) -> f64 {
        let diagonal = self.masses.loops.iter().zip(&self.masses.volumes);
        let largest = diagonal.map(|(own, volume)| own.abs() / volume).fold(0.0, f64::max);
        ROUNDING * (self.offset + clusters as f64 * largest)
    }

    /// How far rounding in the [distances](Self::distance) can move a score. Those of points are
    /// accurate each for its own size, and those of a kernel only for the size of its entries.
    pub(super) fn distance_error(&self, score: f64, clusters: usize) -> f64 {
        if self.points().is_some() { ROUNDING * score } else { self.rounding_error(clusters) }
    }
}

/// The roots of the volumes, scaled to unit length.
fn balance(volumes: &[f64]) -> Vec<f64> {
    let mut balance: Vec<f64> = volumes.iter().map(|volume| volume.sqrt()).collect();
    vector::normalize(&mut balance);
    balance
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
