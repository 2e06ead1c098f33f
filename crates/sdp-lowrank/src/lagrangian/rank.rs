//! The first factors, and how they gain and lose columns.

use sdp_core::algorithm::Combination;
use sdp_core::{Cone, Part};
use sdp_linalg::{End, Factor, Lanczos, Operator, Threads, dense, random, vector};

/// Up to this side, all eigenvectors at once cost less than a few by Lanczos.
const LARGEST_DENSE: usize = 500;
const LANCZOS_STEPS: usize = 300;
const LANCZOS_VECTORS: usize = 4;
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
pub(super) struct Descents(Vec<(f64, Vec<f64>)>);

impl Descents {
    /// Finds up to `count` below `−floor` within the space orthogonal to the `kernel`.
    pub(super) fn find(
        dual: &Combination,
        cone: Cone,
        kernel: &[Vec<f64>],
        count: usize,
        floor: f64,
        rng: &mut random::Rng,
    ) -> Self {
        let side = dual.side();
        if !cone.is_psd() {
            let diagonal = dual.sparse_diagonal();
            let least = diagonal.iter().copied().fold(0.0, f64::min);
            let direction =
                diagonal.iter().map(|&s| if s < -floor { s / least } else { 0.0 }).collect();
            return Self(if least < -floor { vec![(least, direction)] } else { Vec::new() });
        }
        if side <= LARGEST_DENSE {
            let mut matrix = dual.to_dense();
            for _ in 0..if kernel.is_empty() { 0 } else { 2 } {
                (0..side).for_each(|j| vector::project_out(matrix.col_as_slice_mut(j), kernel));
                matrix = matrix.transpose().to_owned();
            }
            let Some(eigen) = dense::eigen(matrix.as_ref(), Threads::ONE) else {
                return Self(Vec::new());
            };
            let negative =
                eigen.values.iter().take(count).take_while(|&&value| value < -floor).enumerate();
            return Self(
                negative
                    .map(|(k, &value)| (value, eigen.vectors.col_as_slice(k).to_vec()))
                    .collect(),
            );
        }
        let (mut found, mut descents) = (kernel.to_vec(), Vec::new());
        while descents.len() < count.min(LANCZOS_VECTORS) {
            let lanczos =
                Lanczos::new().seed(random::normal(rng).to_bits()).max_steps(LANCZOS_STEPS);
            let pair = lanczos
                .tolerance(floor)
                .relative_tolerance(0.1)
                .orthogonal_to(&found)
                .eigenpair(dual, End::Smallest);
            if pair.value >= -floor || pair.value.is_nan() {
                break;
            }
            found.push(pair.vector.clone());
            descents.push((pair.value, pair.vector));
        }
        Self(descents)
    }

    /// `−λmin`, or zero if none was found.
    pub(super) fn deficit(&self) -> f64 {
        self.0.first().map_or(0.0, |descent| -descent.0)
    }

    /// The factor with a column for each descent, on its principal axes. Unless the rank is `fixed`,
    /// negligible columns go and faint random ones fill it up to a rank that the kernels like.
    pub(super) fn extend(
        &self,
        factor: &Factor,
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
                self.0.iter().map(|(value, shares)| mass(value * shares[i])).sum::<f64>()
            };
            return Factor::from_fn(side, 1, |i, _| (factor.row(i)[0].powi(2) + added(i)).sqrt());
        }
        let lengths: Vec<f64> = self.0.iter().map(|descent| mass(descent.0).sqrt()).collect();
        let joined = Factor::from_fn(side, rank + lengths.len(), |i, j| {
            if j < rank { factor.row(i)[j] } else { lengths[j - rank] * self.0[j - rank].1[i] }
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
pub(super) fn column_masses(factor: &Factor) -> Vec<f64> {
    let mut masses = vec![0.0; factor.rank()];
    for i in 0..factor.rows() {
        masses.iter_mut().zip(factor.row(i)).for_each(|(mass, value)| *mass += value * value);
    }
    masses
}
