//! Extreme eigenpairs of a symmetric operator by the Lanczos recurrence.

mod tridiagonal;

use std::ops::Range;

use rayon::prelude::*;

use crate::kernels::share;
use crate::{Threads, random, vector};
use tridiagonal::Tridiagonal;

/// Basis entries kept for forming the eigenvector. Past this the recurrence is run a second time.
const KEPT_BASIS_ENTRIES: usize = 1 << 21;
/// The share of noise in a given start, so that no eigenvector is missing from it.
const START_NOISE: f64 = 1e-3;

/// A symmetric linear map, known only by its products with vectors.
pub trait Operator {
    /// The length of the vectors it takes.
    fn side(&self) -> usize;
    /// `out = self · vector`.
    fn apply(&self, vector: &[f64], out: &mut [f64]);
}

/// The operator whose product is `apply(vector, out)`.
pub fn operator(side: usize, apply: impl Fn(&[f64], &mut [f64])) -> impl Operator {
    struct Closure<F>(usize, F);
    impl<F: Fn(&[f64], &mut [f64])> Operator for Closure<F> {
        fn side(&self) -> usize {
            self.0
        }
        fn apply(&self, vector: &[f64], out: &mut [f64]) {
            self.1(vector, out);
        }
    }
    Closure(side, apply)
}

/// An end of the spectrum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// The most negative eigenvalue.
    Smallest,
    /// The most positive eigenvalue.
    Largest,
}

/// An approximate eigenpair. Its value lies inside the spectrum, so alone it proves no bound.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RitzPair {
    /// The Ritz value; NaN if the operator gave a number that is not finite.
    pub value: f64,
    /// `‖Av − value·v‖`: some eigenvalue lies within this distance of `value`.
    pub residual: f64,
    /// The unit Ritz vector; empty from [`Lanczos::eigenvalue`].
    pub vector: Vec<f64>,
    /// An estimate of the operator's norm.
    pub norm: f64,
    /// The number of steps taken.
    pub steps: usize,
    /// Whether the residual met the tolerance.
    pub converged: bool,
}

/// Settings for the Lanczos method. It needs a few vectors of memory however many steps it takes.
#[derive(Clone, Copy, Debug)]
pub struct Lanczos<'a> {
    tolerance: f64,
    relative_tolerance: f64,
    max_steps: usize,
    threshold: Option<f64>,
    seed: u64,
    start: Option<&'a [f64]>,
    orthogonal_to: &'a [Vec<f64>],
    threads: Threads,
}

impl Default for Lanczos<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl<'a> Lanczos<'a> {
    /// Up to 2,000 steps from a random start, to a residual of 1e-10 of the operator's norm.
    pub fn new() -> Self {
        Self {
            tolerance: 0.0,
            relative_tolerance: 0.0,
            max_steps: 2000,
            threshold: None,
            seed: 0,
            start: None,
            orthogonal_to: &[],
            threads: Threads::ONE,
        }
    }

    /// Stops once the residual is at most this.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Stops once the residual is at most this share of the Ritz value's size.
    pub fn relative_tolerance(self, relative_tolerance: f64) -> Self {
        Self { relative_tolerance, ..self }
    }

    /// Stops after this many products.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps: max_steps.max(1), ..self }
    }

    /// Stops, unconverged, once the Ritz value shows that the spectrum reaches past `threshold`.
    pub fn stop_past(self, threshold: f64) -> Self {
        Self { threshold: Some(threshold), ..self }
    }

    /// Seeds the random start.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Starts near a guess at the eigenvector.
    pub fn start(self, start: &'a [f64]) -> Self {
        Self { start: Some(start), ..self }
    }

    /// Searches only the space orthogonal to these orthonormal vectors.
    pub fn orthogonal_to(self, orthogonal_to: &'a [Vec<f64>]) -> Self {
        Self { orthogonal_to, ..self }
    }

    /// Shares the work on long vectors. The operator sees to its own products.
    pub fn threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    /// The extreme eigenvalue, without its vector.
    pub fn eigenvalue(&self, operator: &dyn Operator, end: End) -> RitzPair {
        self.iterate(operator, end, |_| ()).0
    }

    /// The extreme eigenvalue and its vector.
    pub fn eigenpair(&self, operator: &dyn Operator, end: End) -> RitzPair {
        let side = operator.side();
        let mut basis = Vec::new();
        let (mut pair, weights) = self.iterate(operator, end, |vector| {
            if basis.len() + side <= KEPT_BASIS_ENTRIES {
                basis.extend_from_slice(vector);
            }
        });
        pair.vector = vec![0.0; side];
        if basis.len() >= weights.len() * side {
            for (&weight, vector) in weights.iter().zip(basis.chunks_exact(side.max(1))) {
                vector::add_scaled(&mut pair.vector, weight, vector);
            }
        } else {
            let mut recurrence = Recurrence::new(self, operator, end);
            for &weight in &weights {
                vector::add_scaled(&mut pair.vector, weight, &recurrence.current);
                recurrence.advance();
            }
        }
        vector::normalize(&mut pair.vector);
        pair
    }

    /// Up to `count` pairs from one end inwards. Each is found orthogonal to those before it, so a
    /// repeated eigenvalue appears as often as it is repeated.
    pub fn eigenpairs(&self, operator: &dyn Operator, end: End, count: usize) -> Vec<RitzPair> {
        let mut found = self.orthogonal_to.to_vec();
        let count = count.min(operator.side().saturating_sub(found.len()));
        let next = |index: usize| {
            let seed = self.seed.wrapping_add(index as u64);
            let pair = Lanczos { orthogonal_to: &found, seed, ..*self }.eigenpair(operator, end);
            found.push(pair.vector.clone());
            pair
        };
        (0..count).map(next).collect()
    }

    /// Returns the pair without its vector, and the weights of the basis vectors that make it up.
    fn iterate(
        &self,
        operator: &dyn Operator,
        end: End,
        mut visit: impl FnMut(&[f64]),
    ) -> (RitzPair, Vec<f64>) {
        let mut recurrence = Recurrence::new(self, operator, end);
        let mut projected = Tridiagonal::default();
        let (mut norm, mut next_test) = (0.0f64, 6);
        loop {
            visit(&recurrence.current);
            let (diagonal, coupling) = recurrence.advance();
            projected.push(diagonal, coupling);
            norm = norm.max(diagonal.abs() + coupling);
            let steps = projected.len();
            let floor = if self.tolerance > 0.0 { 1e-14 * norm } else { 1e-10 * norm };
            let exhausted = coupling <= floor || !coupling.is_finite();
            if steps < next_test && steps < self.max_steps && !exhausted {
                continue;
            }
            next_test = steps + (steps / 10).max(3);
            let (value, weights) = projected.smallest_eigenpair();
            let residual = coupling * weights[steps - 1].abs();
            let wanted = self.tolerance.max(self.relative_tolerance * value.abs()).max(floor);
            let converged = residual <= wanted && coupling.is_finite();
            let past = self.threshold.is_some_and(|threshold| value < recurrence.sign * threshold);
            if converged || exhausted || past || steps >= self.max_steps {
                let value = if coupling.is_finite() { recurrence.sign * value } else { f64::NAN };
                return (
                    RitzPair { value, residual, vector: Vec::new(), norm, steps, converged },
                    weights,
                );
            }
        }
    }
}

/// The three-term recurrence on `sign · operator`. Loss of orthogonality only repeats Ritz values
/// that have converged, which does not disturb the extreme one.
struct Recurrence<'a> {
    operator: &'a dyn Operator,
    orthogonal_to: &'a [Vec<f64>],
    threads: Threads,
    sign: f64,
    coupling: f64,
    previous: Vec<f64>,
    current: Vec<f64>,
    next: Vec<f64>,
}

impl<'a> Recurrence<'a> {
    fn new(settings: &Lanczos<'a>, operator: &'a dyn Operator, end: End) -> Self {
        let side = operator.side();
        let mut current = random::normals(side, &mut random::seeded(settings.seed));
        if let Some(start) = settings.start.filter(|start| vector::norm(start).is_normal()) {
            vector::normalize(&mut current);
            vector::add_scaled(&mut current, 1.0 / (START_NOISE * vector::norm(start)), start);
        }
        vector::project_out(&mut current, settings.orthogonal_to);
        vector::normalize(&mut current);
        Self {
            operator,
            orthogonal_to: settings.orthogonal_to,
            threads: settings.threads.for_work(8 * side),
            sign: if end == End::Smallest { 1.0 } else { -1.0 },
            coupling: 0.0,
            previous: vec![0.0; side],
            current,
            next: vec![0.0; side],
        }
    }

    /// Takes one step and returns the new diagonal and off-diagonal entries.
    fn advance(&mut self) -> (f64, f64) {
        let Self { previous, current, next, threads, sign, .. } = self;
        self.operator.apply(current, next);
        let weight = -*sign * self.coupling;
        let diagonal = sum_over_pieces(next, *threads, |piece, span| {
            vector::add_scaled(piece, weight, &previous[span.clone()]);
            vector::dot(piece, &current[span])
        });
        let mut squared = sum_over_pieces(next, *threads, |piece, span| {
            vector::add_scaled(piece, -diagonal, &current[span]);
            vector::dot(piece, piece)
        });
        if !self.orthogonal_to.is_empty() {
            vector::project_out(next, self.orthogonal_to);
            squared = vector::dot(next, next);
        }
        self.coupling = squared.sqrt();
        if self.coupling > 0.0 {
            let weight = *sign / self.coupling;
            share(next, 1, *threads, |_, piece| vector::scale(piece, weight));
        }
        std::mem::swap(&mut self.previous, &mut self.current);
        std::mem::swap(&mut self.current, &mut self.next);
        (self.sign * diagonal, self.coupling)
    }
}

/// The sum of `work(piece, its span)` over pieces that stay in cache, whatever the threads.
fn sum_over_pieces(
    target: &mut [f64],
    threads: Threads,
    work: impl Fn(&mut [f64], Range<usize>) -> f64 + Sync,
) -> f64 {
    const PIECE: usize = 8192;
    let work = |(k, piece): (usize, &mut [f64])| work(piece, k * PIECE..k * PIECE + piece.len());
    if threads == Threads::ONE {
        target.chunks_mut(PIECE).enumerate().map(work).sum()
    } else {
        target.par_chunks_mut(PIECE).enumerate().map(work).collect::<Vec<_>>().iter().sum()
    }
}
