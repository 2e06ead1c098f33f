//! An upper bound on the trace, at any rank, from any multipliers.
//!
//! Let `L` be the Laplacian with the multipliers as weights, `M` the masses, and `μ > 0` the least
//! value of `xᵀLx / xᵀMx` over centred `x`. Every feasible `X` has `μ·M•X ≤ L•X ≤ Σ λₑdₑ`.

use faer::Mat;
use sdp_core::Settings;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{End, Lanczos, SparseMatrix, Threads, dense, operator, vector};

use super::factored::{self, Factored};
use super::framework::Framework;

/// Shares of `Σ λₑdₑ` to spend on raising the multipliers, which inexact steps leave a little short.
const LIFTS: [f64; 10] = [1e-8, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0];
/// The nodes that a proof pins down.
const ANCHORS: usize = 32;
/// Past this many multiply-adds for one factorisation, a bound costs more than the solve.
const MOST_WORK: f64 = 2e10;

/// Multipliers, scaled so that `μ = 1`, and the bound `Σ λₑdₑ` that they give.
pub(super) struct Bound {
    pub(super) value: f64,
    pub(super) multipliers: Vec<f64>,
    pub(super) proved: bool,
}

/// The best bound from the later of these multipliers, or `None` if the factor is too large.
pub(super) fn best(
    framework: &Framework,
    history: &[Vec<f64>],
    settings: &Settings,
    monitor: &Monitor,
) -> Option<Bound> {
    let mut laplacian = Laplacian::new(framework, settings)?;
    let (mut best, mut misses) = (None::<Bound>, 0);
    for multipliers in history.iter().rev() {
        if misses == 3 || monitor.limit().is_some() {
            break;
        }
        match laplacian.lift(multipliers) {
            Some(bound) if best.as_ref().is_none_or(|best| bound.value < best.value) => {
                (best, misses) = (Some(bound), 0);
            }
            _ => misses += usize::from(best.is_some()),
        }
    }
    if monitor.limit() == Some(sdp_core::Status::Interrupted) {
        return best;
    }
    // Positive multipliers always give a bound, if a loose one.
    let positive: Vec<f64> = history.last()?.iter().map(|y| y.max(0.0) + f64::EPSILON).collect();
    let mut best = best.or_else(|| laplacian.lift(&positive))?;
    let margin = 0.01 * settings.tolerance;
    for raise in [margin, 100.0 * margin, 1e4 * margin] {
        let raised: Vec<f64> = best.multipliers.iter().map(|y| y * (1.0 + raise)).collect();
        if laplacian.proves(&raised) {
            best = Bound { value: best.value * (1.0 + raise), multipliers: raised, proved: true };
            break;
        }
    }
    Some(best)
}

struct Laplacian<'a> {
    framework: &'a Framework,
    factored: Factored,
    seed: u64,
}

impl<'a> Laplacian<'a> {
    fn new(framework: &'a Framework, settings: &Settings) -> Option<Self> {
        let side = framework.side();
        let edges = || framework.edges.iter().map(|&[i, j]| (i, j, 0.0));
        let lower =
            SparseMatrix::gather(side, side, || edges().chain((0..side).map(|i| (i, i, 0.0))));
        let ordering =
            factored::order(&lower, settings).filter(|o| o.multiply_adds() <= MOST_WORK)?;
        let factored = Factored::new(lower, ordering, settings.threads)?;
        Some(Self { framework, factored, seed: settings.seed })
    }

    /// Factors `L` plus a diagonal.
    fn factor(&mut self, weights: &[f64], mut diagonal: Vec<f64>) -> bool {
        let matrix = &mut self.factored.matrix;
        for (edge, (&[i, j], weight)) in self.framework.edges.iter().zip(weights).enumerate() {
            // The edges are sorted by row, and each earlier row ends with its diagonal entry.
            matrix.values_mut()[edge + i] = -weight;
            diagonal[i] += weight;
            diagonal[j] += weight;
        }
        for (node, value) in diagonal.into_iter().enumerate() {
            let place = matrix.span(node).end - 1;
            matrix.values_mut()[place] = value;
        }
        self.factored.factor()
    }

    /// The best bound from these multipliers with something added to each: more to a short edge,
    /// where it costs less.
    fn lift(&mut self, multipliers: &[f64]) -> Option<Bound> {
        let lengths = &self.framework.lengths;
        let shape: Vec<f64> = lengths.iter().map(|length| (length + 1e-8).powf(-0.7)).collect();
        let size = vector::dot(multipliers, lengths) / vector::dot(&shape, lengths);
        let mut best = None::<Bound>;
        for lift in LIFTS.into_iter().filter(|_| size > 0.0) {
            let mut lifted = multipliers.to_vec();
            vector::add_scaled(&mut lifted, lift * size, &shape);
            let Some(bound) = self.estimate(lifted) else { continue };
            if best.as_ref().is_some_and(|best| best.value <= bound.value) {
                break;
            }
            best = Some(bound);
        }
        best
    }

    /// Finds `1/μ` by Lanczos on the inverse of `L`, with one node tied to the ground.
    fn estimate(&mut self, mut multipliers: Vec<f64>) -> Option<Bound> {
        let framework = self.framework;
        let mut ground = vec![0.0; framework.side()];
        ground[0] = vector::max_abs(&multipliers);
        self.factor(&multipliers, ground).then_some(())?;
        let roots: Vec<f64> = framework.masses.iter().map(|mass| mass.sqrt()).collect();
        let inverse = operator(roots.len(), |vector, out| {
            out.iter_mut().zip(vector).zip(&roots).for_each(|((out, x), root)| *out = x * root);
            self.factored.solve(out);
            out.iter_mut().zip(&roots).for_each(|(out, root)| *out *= root);
        });
        let mut translation = [roots.clone()];
        vector::normalize(&mut translation[0]);
        let lanczos = Lanczos::new().seed(self.seed).max_steps(100).orthogonal_to(&translation);
        let pair = lanczos.eigenvalue(&inverse, End::Largest);
        vector::scale(&mut multipliers, pair.value + pair.residual);
        let value = vector::dot(&multipliers, &framework.lengths);
        (value > 0.0 && value.is_finite()).then_some(Bound { value, multipliers, proved: false })
    }

    /// Whether factorisations confirm `μ ≥ 1`: that `A = L − M` has no negative eigenvalue but the
    /// one of a translation.
    ///
    /// Springs of stiffness `c` at some anchors make a definite `B` of it. By Sylvester's law of
    /// inertia, `A` then has as many negative eigenvalues as `I − c·B⁻¹` has on the anchors.
    fn proves(&mut self, multipliers: &[f64]) -> bool {
        let side = self.framework.side();
        let spring = vector::max_abs(multipliers).max(2.0 * self.framework.nodes.len() as f64);
        let count = ANCHORS.min(side);
        let anchors: Vec<usize> = (0..count).map(|k| k * side / count).collect();
        let rounding = 16.0 * f64::EPSILON * spring;
        let mut diagonal: Vec<f64> = self.framework.masses.iter().map(|m| -m - rounding).collect();
        anchors.iter().for_each(|&anchor| diagonal[anchor] += spring);
        if !self.factor(multipliers, diagonal) {
            return false;
        }
        let mut small = Mat::<f64>::identity(count, count);
        for (column, &anchor) in anchors.iter().enumerate() {
            let mut response = vec![0.0; side];
            response[anchor] = spring;
            self.factored.solve(&mut response);
            (0..count).for_each(|row| small[(row, column)] -= response[anchors[row]]);
        }
        let values = dense::eigenvalues(small.as_ref(), Threads::ONE);
        values.is_some_and(|values| values[1] > 1e-14)
    }
}
