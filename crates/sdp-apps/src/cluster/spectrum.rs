//! The spectral relaxation: a bound on every clustering's value, and coordinates for plots.
//!
//! A clustering's `Y` has `k` orthonormal columns whose span holds `u`. By Ky Fan's theorem its value
//! is at most `uᵀAu` plus the `k − 1` largest eigenvalues of `A` on the space orthogonal to `u`, which
//! is never more than the sum of the `k` largest of `A` itself.

use faer::Mat;
use sdp_linalg::{End, Factor, FactorRef, Lanczos, certificate, dense, operator, vector};

use super::affinity::Affinity;
use super::kernel::map;
use crate::graph::Effort;
use crate::graph::bound::Bound;
use crate::graph::clock::Clock;
use crate::graph::effort::{ByEffort, affordable};

/// Up to this side a full eigendecomposition is cheap.
const LARGEST_DECOMPOSED: usize = 800;
/// Lanczos finds at most this many eigenvalues. The last one stands in for any that follow.
const MOST_PAIRS: usize = 24;
/// Multiply-adds that Lanczos may take in all.
const LANCZOS_WORK: ByEffort<u64> =
    ByEffort { quick: 400_000_000, normal: 4_000_000_000, thorough: 40_000_000_000 };

pub(super) struct Spectrum {
    /// No clustering has a higher value. It is proved if the eigenvalues come from a full
    /// decomposition, and absent if time ran out first.
    pub(super) bound: Option<Bound>,
    /// The leading eigenvectors as coordinates, at least two.
    pub(super) embedding: Mat<f64>,
}

/// An eigenvector, and a number that its eigenvalue does not exceed.
type Pair = (f64, Vec<f64>);

impl Spectrum {
    pub(super) fn new(
        affinity: &Affinity<'_>,
        clusters: usize,
        seed: u64,
        effort: Effort,
        clock: &Clock,
    ) -> Self {
        let (len, balance) = (affinity.len(), &affinity.balance);
        let wanted = (clusters - 1).max(2).min(len - 1);
        let mut image = vec![0.0; len];
        affinity.multiply(FactorRef::column(balance), &mut image);
        let trivial = vector::dot(balance, &image);

        let exact = from_covariance(affinity, wanted).or_else(|| {
            (len <= LARGEST_DECOMPOSED).then(|| decomposed(affinity, &image, wanted))?
        });
        let proved = exact.is_some();
        let pairs = exact.unwrap_or_else(|| iterated(affinity, wanted, seed, effort, clock));

        let bound = pairs.last().map(|last| {
            let values = (0..clusters - 1).map(|index| pairs.get(index).unwrap_or(last).0);
            let sum = trivial + values.clone().sum::<f64>();
            let size = trivial.abs() + values.map(f64::abs).sum::<f64>();
            let margin = certificate::margin(len) * size + affinity.rounding_error(clusters);
            Bound { value: sum + margin, proved }
        });
        let coordinate = |i: usize, j: usize| match pairs.get(j) {
            // Principal components keep the units of the points.
            Some((value, vector)) if affinity.points().is_some() => {
                (value.max(0.0) / affinity.masses.volumes[i]).sqrt() * vector[i]
            }
            Some((_, vector)) => vector[i] / balance[i],
            None => 0.0,
        };
        let columns = pairs.len().clamp(2, MOST_PAIRS);
        Self { bound, embedding: Mat::from_fn(len, columns, coordinate) }
    }
}

/// For linear k-means, whose `XXᵀ` has the eigenvalues of the small `XᵀX`, and then zeros.
fn from_covariance(affinity: &Affinity<'_>, wanted: usize) -> Option<Vec<Pair>> {
    let points = affinity.points().filter(|p| p.rank() <= LARGEST_DECOMPOSED.min(p.rows()))?;
    let roots: Vec<f64> = affinity.masses.volumes.iter().map(|weight| weight.sqrt()).collect();
    let scaled = Factor::from_fn(points.rows(), points.rank(), |i, j| roots[i] * points.row(i)[j]);
    let (axes, values) = scaled.view().principal_axes(0.0, affinity.threads)?;
    let pair = |(j, value): (usize, f64)| {
        (value, axes.as_mat().col(j).iter().map(|x| x / value.sqrt()).collect())
    };
    let pairs = values.into_iter().enumerate().map(pair);
    Some(pairs.chain([(0.0, vec![0.0; points.rows()])]).take(wanted).collect())
}

/// From the full matrix, projected off `u`, with `u` sent to the bottom of the spectrum.
fn decomposed(affinity: &Affinity<'_>, image: &[f64], wanted: usize) -> Option<Vec<Pair>> {
    let (mut matrix, u) = (affinity.to_dense(), &affinity.balance);
    let corner = vector::dot(u, image) - 2.0 * matrix.norm_l2();
    map(&mut matrix, |i, j, entry| {
        entry - u[i] * image[j] - image[i] * u[j] + corner * u[i] * u[j]
    });
    let eigen = dense::eigen(matrix.as_ref(), affinity.threads)?;
    let margin = certificate::margin(u.len()) * vector::max_abs(&eigen.values);
    let pair = |j: usize| (eigen.values[j] + margin, eigen.vectors.col_as_slice(j).to_vec());
    Some((0..affinity.len()).rev().take(wanted).map(pair).collect())
}

/// By Lanczos runs from random starts: each Ritz value with its residual added.
fn iterated(
    affinity: &Affinity<'_>,
    wanted: usize,
    seed: u64,
    effort: Effort,
    clock: &Clock,
) -> Vec<Pair> {
    let matrix = operator(affinity.len(), |vector, out| {
        // A product that is not finite ends the run.
        if clock.is_up() {
            out.fill(f64::NAN);
        } else {
            affinity.multiply(FactorRef::column(vector), out);
        }
    });
    let count = wanted.min(MOST_PAIRS);
    let step_cost = affinity.links.cost() + (8 + count as u64) * affinity.len() as u64;
    let steps = affordable(LANCZOS_WORK.at(effort), count as u64 * step_cost).clamp(100, 3000);
    let trivial = [affinity.balance.clone()];
    let lanczos = Lanczos::new().seed(seed).max_steps(steps).relative_tolerance(1e-7);
    let pairs = lanczos.orthogonal_to(&trivial).eigenpairs(&matrix, End::Largest, count);
    let finite =
        pairs.into_iter().take_while(|pair| pair.value.is_finite() && pair.vector[0].is_finite());
    finite.map(|pair| (pair.value + pair.residual, pair.vector)).collect()
}
