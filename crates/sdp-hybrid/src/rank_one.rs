//! Hazan's update: `X ← αX + βvvᵀ`.

use sdp_core::smooth::{Objective, Trace};
use sdp_linalg::{End, Factor, FactorRef, Lanczos, vector};
use sdp_smooth::{Goal, gradient_operator};

use crate::line;

/// `[α, β]`, a direction in their plane, or the gradient there.
type Pair = [f64; 2];

/// Appends `direction`, and up to `columns − 1` further eigenvectors, with the best `α` and `β`.
pub(crate) fn update(
    objective: &mut dyn Objective,
    factor: &mut Factor,
    direction: &[f64],
    columns: usize,
    goal: Goal<'_>,
) {
    let (side, trace) = (factor.rows(), factor.view().trace());
    let old = if trace > 0.0 { factor.rank() } else { 0 };
    let room = goal.settings.rank.unwrap_or(usize::MAX).saturating_sub(old);
    let is_fixed = matches!(objective.trace(), Trace::Fixed(_));
    let shift = if is_fixed { along(objective, factor.view()) / trace } else { 0.0 };
    let new = descending_vectors(objective, direction, shift, columns.min(room), goal);
    if new.is_empty() {
        return;
    }

    // Both parts get the same trace, so that α + β = 1 keeps a fixed one.
    let length = (if trace > 0.0 { trace } else { 1.0 } / new.len() as f64).sqrt();
    let entry =
        |i: usize, j: usize| if j < old { factor.row(i)[j] } else { length * new[j - old][i] };
    let mut plane = Plane::new(objective, Factor::from_fn(side, old + new.len(), entry), old);
    let guess = 0.1 / (old + 1) as f64;
    if is_fixed {
        plane.search([-1.0, 1.0], guess);
    } else {
        plane.minimize(guess);
    }
    if plane.at[1] > 0.0 {
        *factor = plane.weighted(plane.at);
    }
}

/// `∇f • VVᵀ`.
fn along(objective: &dyn Objective, block: FactorRef<'_>) -> f64 {
    let mut image = vec![0.0; block.as_slice().len()];
    objective.gradient_times(block, &mut image);
    vector::dot(&image, block.as_slice())
}

/// `first` and the eigenvectors after it, as long as their eigenvalues lie well below `shift`.
fn descending_vectors(
    objective: &dyn Objective,
    first: &[f64],
    shift: f64,
    count: usize,
    goal: Goal<'_>,
) -> Vec<Vec<f64>> {
    let steepest = along(objective, FactorRef::column(first)) - shift;
    let mut found = if steepest < 0.0 && count > 0 { vec![first.to_vec()] } else { Vec::new() };
    while (1..count.min(first.len())).contains(&found.len()) && goal.monitor.limit().is_none() {
        let seed = goal.settings.seed.wrapping_add(found.len() as u64);
        let lanczos = Lanczos::new().seed(seed).max_steps(60).tolerance(-0.2 * steepest);
        let operator = gradient_operator(objective, shift);
        let pair = lanczos.orthogonal_to(&found).eigenpair(&operator, End::Smallest);
        if pair.value.is_nan() || pair.value > 0.1 * steepest {
            break;
        }
        found.push(pair.vector);
    }
    found
}

/// `f(αX + βZ)` on `α, β ≥ 0`, where `X` has the first `old` of the columns and `Z` the rest.
struct Plane<'a> {
    objective: &'a mut dyn Objective,
    columns: Factor,
    old: usize,
    at: Pair,
    gradient: Pair,
}

impl<'a> Plane<'a> {
    /// The objective must stand at `X`.
    fn new(objective: &'a mut dyn Objective, columns: Factor, old: usize) -> Self {
        let mut plane = Self { objective, columns, old, at: [1.0, 0.0], gradient: [0.0; 2] };
        plane.gradient = plane.present_gradient();
        plane
    }

    /// The method of parallel tangents: two minima in `β` span a line through the minimum of a
    /// quadratic. Where `α` hardly matters, the first of them is enough.
    fn minimize(&mut self, guess: f64) {
        let gain = self.search([0.0, 1.0], guess);
        let first = self.at;
        if self.search([-self.gradient[0].signum(), 0.0], first[1].min(0.5)) > 0.05 * gain {
            self.search([0.0, -self.gradient[1].signum()], 0.5 * first[1]);
            self.search([self.at[0] - first[0], self.at[1] - first[1]], 1.0);
        }
    }

    /// Moves to the minimum along `direction`, and returns about how much that gained.
    fn search(&mut self, direction: Pair, guess: f64) -> f64 {
        let origin = self.at;
        let point = |length: f64| [0, 1].map(|k| (origin[k] + length * direction[k]).max(0.0));
        let slope = |gradient: Pair| gradient[0] * direction[0] + gradient[1] * direction[1];
        let limits = (0..2).filter(|&k| direction[k] < 0.0).map(|k| -origin[k] / direction[k]);
        let (initial, longest) = (slope(self.gradient), limits.fold(f64::INFINITY, f64::min));
        let length =
            line::search(initial, guess, longest, |length| slope(self.visit(point(length))));
        if self.at != point(length) {
            self.visit(point(length));
        }
        -0.5 * initial * length
    }

    fn visit(&mut self, at: Pair) -> Pair {
        let value = self.objective.evaluate(self.weighted(at).view());
        self.at = at;
        self.gradient = if value.is_finite() { self.present_gradient() } else { [f64::NAN; 2] };
        self.gradient
    }

    fn present_gradient(&self) -> Pair {
        let mut image = Factor::zeros(self.columns.rows(), self.columns.rank());
        self.objective.gradient_times(self.columns.view(), image.as_mut_slice());
        let mut gradient = [0.0; 2];
        for i in 0..image.rows() {
            for (j, (a, b)) in image.row(i).iter().zip(self.columns.row(i)).enumerate() {
                gradient[usize::from(j >= self.old)] += a * b;
            }
        }
        gradient
    }

    /// `[√α·V, √β·v]`.
    fn weighted(&self, at: Pair) -> Factor {
        let (roots, columns) = (at.map(f64::sqrt), &self.columns);
        let entry = |i: usize, j: usize| roots[usize::from(j >= self.old)] * columns.row(i)[j];
        Factor::from_fn(columns.rows(), columns.rank(), entry)
    }
}
