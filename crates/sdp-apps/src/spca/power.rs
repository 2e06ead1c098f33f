//! The rank-one forms, by thresholded power steps.
//!
//! `yᵀAy` is convex, so maximising its tangent `(Ay)ᵀz` over the allowed `z` never loses, and that
//! maximum is a thresholded copy of `Ay`.

use faer::{MatMut, MatRef};
use sdp_linalg::{End, Lanczos, RitzPair, Threads, dense, vector};

use crate::limits::Deadline;

/// What makes a component sparse.
#[derive(Clone, Copy, Debug)]
pub(super) enum Sparsity {
    /// The cost `ρ‖y‖₁²`.
    Penalty(f64),
    /// `‖y‖₁` is at most this.
    Norm(f64),
    /// There are at most this many nonzeros.
    Count(usize),
}

/// A unit vector and its variance less any penalty.
#[derive(Clone, Debug)]
pub(super) struct Candidate {
    pub(super) vector: Vec<f64>,
    pub(super) value: f64,
}

impl Candidate {
    pub(super) fn better(self, other: Self) -> Self {
        if other.value > self.value { other } else { self }
    }
}

impl Sparsity {
    /// What a constraint allows `Σ|yᵢyⱼ|` to be.
    pub(super) fn budget(self) -> Option<f64> {
        match self {
            Self::Penalty(_) => None,
            Self::Norm(bound) => Some(bound * bound),
            Self::Count(count) => Some(count as f64),
        }
    }

    /// What turns a candidate's value into the reported objective: a penalised one is minimised.
    pub(super) fn sign(self) -> f64 {
        if self.budget().is_some() { 1.0 } else { -1.0 }
    }

    /// The best allowed vector that up to `steps` steps reach from `start`, which need not be allowed.
    pub(super) fn ascend(
        self,
        covariance: MatRef<'_, f64>,
        start: &[f64],
        steps: usize,
        deadline: &Deadline<'_>,
    ) -> Candidate {
        let mut best = Candidate { vector: start.to_vec(), value: f64::MIN };
        let mut slope = image(covariance, start);
        for _ in 0..steps {
            let vector = self.threshold(slope);
            slope = image(covariance, &vector);
            let variance = vector::dot(&slope, &vector);
            let rho = if let Self::Penalty(rho) = self { rho } else { 0.0 };
            let value = variance - rho * one_norm(&vector).powi(2);
            let settled = value <= best.value + 1e-15 * variance;
            best = best.better(Candidate { vector, value });
            if settled || deadline.has_passed() {
                break;
            }
        }
        best
    }

    /// The allowed unit vector that does best on a tangent with this slope.
    pub(super) fn threshold(self, mut slope: Vec<f64>) -> Vec<f64> {
        let mut order: Vec<usize> = (0..slope.len()).collect();
        let larger =
            |&i: &usize, &j: &usize| slope[j].abs().total_cmp(&slope[i].abs()).then(i.cmp(&j));
        let kept = if let Self::Count(count) = self { count } else { 1 };
        order.select_nth_unstable_by(kept - 1, larger);
        let largest = slope[order[0]].abs();
        let level = match self {
            Self::Count(_) => {
                order[kept..].iter().for_each(|&i| slope[i] = 0.0);
                0.0
            }
            Self::Penalty(rho) => least_level(&slope, largest, |level, norm| level >= rho * norm),
            Self::Norm(bound) => least_level(&slope, largest, |_, norm| norm <= bound),
        };
        slope.iter_mut().for_each(|entry| *entry = shrink(*entry, level));
        if vector::normalize(&mut slope) == 0.0 {
            slope[order[0]] = 1.0;
        }
        slope
    }
}

/// The least level at which `enough(level, 1-norm of the shrunk and normalised slope)` holds.
fn least_level(slope: &[f64], largest: f64, enough: impl Fn(f64, f64) -> bool) -> f64 {
    let holds = |level: f64| {
        let sizes = slope.iter().map(|entry| (entry.abs() - level).max(0.0));
        let (sum, squares) = sizes.fold((0.0, 0.0), |(sum, squares), x| (sum + x, squares + x * x));
        enough(level, sum / f64::sqrt(squares))
    };
    let (mut low, mut high) = (0.0, if holds(0.0) { 0.0 } else { largest });
    while high - low > 1e-10 * high && high > 1e-30 * largest {
        let middle = 0.5 * (low + high);
        (low, high) = if holds(middle) { (low, middle) } else { (middle, high) };
    }
    high
}

/// `value` moved towards zero by `level`.
pub(super) fn shrink(value: f64, level: f64) -> f64 {
    value - value.clamp(-level, level)
}

pub(super) fn one_norm(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry.abs()).sum()
}

/// `matrix · vector`, at a cost in proportion to the vector's nonzeros.
pub(super) fn image(matrix: MatRef<'_, f64>, vector: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; matrix.nrows()];
    for (j, &weight) in vector.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
        let column = MatMut::from_column_major_slice_mut(&mut image, matrix.nrows(), 1);
        faer::zip!(column, matrix.subcols(j, 1))
            .for_each(|faer::unzip!(sum, entry)| *sum += weight * *entry);
    }
    image
}

/// The largest eigenpair, to a residual of this share of the eigenvalue. It is NaN if time runs out.
pub(super) fn leading(
    matrix: MatRef<'_, f64>,
    precision: f64,
    seed: u64,
    deadline: &Deadline<'_>,
) -> RitzPair {
    let side = matrix.nrows();
    let product = deadline.operator(side, |input, out| {
        out.fill(0.0);
        let (out, input) = (
            MatMut::from_column_major_slice_mut(out, side, 1),
            MatRef::from_column_major_slice(input, side, 1),
        );
        dense::add_product(out, 1.0, matrix, input, Threads::ONE);
    });
    Lanczos::new()
        .seed(seed)
        .max_steps(200)
        .relative_tolerance(precision)
        .eigenpair(&product, End::Largest)
}
