//! The first factors, and how they gain and lose columns.

use faer::Mat;
use sdp_core::algorithm::Combination;
use sdp_core::{Cone, Part};
use sdp_linalg::{End, Factor, FactorRef, Lanczos, Operator, Threads, dense, random, vector};

/// Up to this side, all eigenvectors at once cost less than a few by Lanczos.
const LARGEST_DENSE: usize = 500;
const LANCZOS_STEPS: usize = 300;
const LANCZOS_VECTORS: usize = 4;
/// A full eigendecomposition, in cubes of the side, and a sparse product with one vector, in entries.
const EIGEN_COST: u64 = 6;
const LANCZOS_COST: u64 = 25;
/// The kernels are fastest at multiples of this rank.
const RANK_STEP: usize = 8;
/// A column with less than this share of the longest one's squared length is negligible.
const NEGLIGIBLE: f64 = 1e-12;

pub(super) fn first_rank(cone: Cone, warm: Option<&Part>, fixed: Option<usize>) -> usize {
    let given = warm.and_then(Part::factor).map_or(1, Factor::rank);
    let usual =
        ((2.0 * (cone.side() as f64).ln()) as usize).max(given).max(1).next_multiple_of(RANK_STEP);
    if cone.is_psd() { fixed.unwrap_or(usual).min(cone.side()) } else { 1 }
}

/// A random factor of trace 1, or the warm start's with a little noise in every column.
pub(super) fn first_factor(
    cone: Cone,
    warm: Option<&Part>,
    fixed: Option<usize>,
    rng: &mut random::Rng,
) -> Factor {
    let (side, rank) = (cone.side(), first_rank(cone, warm, fixed));
    let given = match warm {
        Some(Part::Factor(factor)) => factor.view().strongest(rank, Threads::ONE),
        Some(Part::Diagonal(values)) => Factor::from_fn(side, 1, |i, _| values[i].sqrt()),
        _ => Factor::zeros(side, 0),
    };
    let trace = given.view().trace();
    let noise = (if trace > 0.0 { 1e-8 * trace } else { 1.0 } / (side * rank) as f64).sqrt();
    Factor::from_fn(side, rank, |i, j| {
        given.row(i).get(j).copied().unwrap_or(0.0) + noise * random::normal(rng)
    })
}

/// Eigenvalues of one block of `S` that are negative, most negative first, with their vectors.
#[derive(Default)]
pub(super) struct Descents {
    pairs: Vec<(f64, Vec<f64>)>,
    /// What the search cost.
    pub(super) multiply_adds: u64,
}

impl Descents {
    /// Finds up to about `count` below `−floor` within the space orthogonal to the `kernel`.
    pub(super) fn find(
        dual: &Combination,
        cone: Cone,
        kernel: &[Vec<f64>],
        count: usize,
        floor: f64,
        rng: &mut random::Rng,
    ) -> Self {
        if !cone.is_psd() {
            Self::on_diagonal(dual.sparse_diagonal(), floor)
        } else if dual.side() <= LARGEST_DENSE {
            Self::by_decomposition(dual, kernel, count.max(RANK_STEP), floor)
        } else {
            Self::by_lanczos(dual, kernel, floor, rng)
        }
    }

    /// The most that a search can cost.
    pub(super) fn most_work(dual: &Combination) -> f64 {
        let steps = (LANCZOS_VECTORS * LANCZOS_STEPS) as f64;
        if dual.side() <= LARGEST_DENSE {
            EIGEN_COST as f64 * (dual.side() as f64).powi(3)
        } else {
            LANCZOS_COST as f64 * steps * dual.product_cost() as f64
        }
    }

    /// One direction for all the negative entries, each as a share of the least.
    fn on_diagonal(diagonal: &[f64], floor: f64) -> Self {
        let least = diagonal.iter().copied().fold(0.0, f64::min);
        let share = |&entry: &f64| if entry < -floor { entry / least } else { 0.0 };
        let pair = (least < -floor).then(|| (least, diagonal.iter().map(share).collect()));
        Self { pairs: Vec::from_iter(pair), multiply_adds: 0 }
    }

    fn by_decomposition(dual: &Combination, kernel: &[Vec<f64>], count: usize, floor: f64) -> Self {
        let (side, mut matrix) = (dual.side(), dual.to_dense());
        let project_columns = |matrix: &mut Mat<f64>| {
            (0..side).for_each(|j| vector::project_out(matrix.col_as_slice_mut(j), kernel));
        };
        if !kernel.is_empty() {
            project_columns(&mut matrix);
            matrix = matrix.transpose().to_owned();
            project_columns(&mut matrix);
        }
        let Some(eigen) = dense::eigen(matrix.as_ref(), Threads::ONE) else {
            return Self::default();
        };
        let negative = eigen.values.partition_point(|&value| value < -floor);
        let pair = |k: usize| (eigen.values[k], eigen.vectors.col_as_slice(k).to_vec());
        Self {
            pairs: (0..negative.min(count)).map(pair).collect(),
            multiply_adds: EIGEN_COST * (side as u64).pow(3),
        }
    }

    fn by_lanczos(
        dual: &Combination,
        kernel: &[Vec<f64>],
        floor: f64,
        rng: &mut random::Rng,
    ) -> Self {
        let (mut found, mut descents) = (kernel.to_vec(), Self::default());
        while descents.pairs.len() < LANCZOS_VECTORS {
            let pair = Lanczos::new()
                .seed(random::normal(rng).to_bits())
                .max_steps(LANCZOS_STEPS)
                .tolerance(floor)
                .relative_tolerance(0.1)
                .orthogonal_to(&found)
                .eigenpair(dual, End::Smallest);
            descents.multiply_adds += LANCZOS_COST * pair.steps as u64 * dual.product_cost() as u64;
            if pair.value >= -floor || pair.value.is_nan() {
                break;
            }
            found.push(pair.vector.clone());
            descents.pairs.push((pair.value, pair.vector));
        }
        descents
    }

    /// `−λmin`, or zero if none was found.
    pub(super) fn deficit(&self) -> f64 {
        self.pairs.first().map_or(0.0, |descent| -descent.0)
    }

    /// The factor with a column for each descent, on its principal axes. Unless the rank is `fixed`,
    /// negligible columns go and faint random ones fill it up to a rank that the kernels like.
    pub(super) fn extend(
        &self,
        factor: FactorRef<'_>,
        cone: Cone,
        penalty: f64,
        fixed: bool,
        threads: Threads,
        rng: &mut random::Rng,
    ) -> Factor {
        // Short of where the penalty would balance an eigenvalue's pull, since the pulls add up.
        let mass = |eigenvalue: f64| -0.3 * eigenvalue / penalty;
        let (rank, side) = (factor.rank(), factor.rows());
        if !cone.is_psd() {
            let added = |i: usize| {
                self.pairs.iter().map(|(value, shares)| mass(value * shares[i])).sum::<f64>()
            };
            return Factor::from_fn(side, 1, |i, _| (factor.row(i)[0].powi(2) + added(i)).sqrt());
        }
        let lengths: Vec<f64> = self.pairs.iter().map(|descent| mass(descent.0).sqrt()).collect();
        let joined = Factor::from_fn(side, rank + lengths.len(), |i, j| {
            if j < rank { factor.row(i)[j] } else { lengths[j - rank] * self.pairs[j - rank].1[i] }
        });
        let Some((axes, masses)) =
            joined.view().principal_axes(NEGLIGIBLE, threads).filter(|axes| !axes.1.is_empty())
        else {
            return joined;
        };
        let rank = if fixed { rank } else { masses.len().next_multiple_of(RANK_STEP).min(side) };
        let noise = (NEGLIGIBLE * masses[0] / side as f64).sqrt();
        Factor::from_fn(side, rank, |i, j| {
            axes.row(i).get(j).copied().unwrap_or_else(|| noise * random::normal(rng))
        })
    }
}

/// The squared length of each column.
pub(super) fn column_masses(factor: FactorRef<'_>) -> Vec<f64> {
    let mut masses = vec![0.0; factor.rank()];
    for i in 0..factor.rows() {
        masses.iter_mut().zip(factor.row(i)).for_each(|(mass, value)| *mass += value * value);
    }
    masses
}
