//! The outer products that tie all rows together: the cost's own, and those that hold a balance.
//!
//! The balance `s = Vᵀu = 0` is held by the terms `2sᵀVᵀw + σ‖s‖²`, which are exact for any `σ > 0`
//! when `w = (uᵀSu/2)·u − Su`. A plain multiplier `λᵀs` would not do: `V` can turn away from it at
//! no cost, and over-relaxed sweeps then diverge.

use sdp_linalg::{Factor, FactorRef, Threads, dense, vector};

use super::sweep::Sweeper;
use crate::diagonal::{Hyperplane, Model};

/// A few times the cost's mean row, which is 1.
const FIRST_PENALTY: f64 = 4.0;
/// The penalty over the two errors of `w`. Over-relaxed sweeps nearly double an error, and these
/// leave a margin above that.
const COVER_ALONG: f64 = 3.5;
const COVER_ACROSS: f64 = 3.0;
/// The penalty falls at most to this share in one step, and stays above what `w` can be divided by.
const FASTEST_SOFTENING: f64 = 0.25;
const LEAST_PENALTY: f64 = 1e-9;
/// A cost of outer products alone has no slow modes, and more over-relaxation only makes it ring.
const DENSE_RELAXATION: f64 = 1.2;

pub(super) struct Couplings<'a> {
    model: &'a Model<'a>,
    /// The cost's vectors, then two for a balance, a column each.
    vectors: Factor,
    weights: Vec<f64>,
    /// `Vᵀuₖ`, a row for each vector.
    sums: Factor,
    /// `|uᵀSu|`, and the length of the rest of `Su`.
    image_along: f64,
    image_across: f64,
    /// A factor on the penalty, raised when the rows come to rest out of balance.
    stiffness: f64,
}

impl<'a> Couplings<'a> {
    pub(super) fn new(model: &'a Model<'a>, factor: &Factor) -> Self {
        let held = model.balance.iter().flat_map(|_| [-FIRST_PENALTY, 0.0]);
        let weights: Vec<f64> = model.weights.iter().copied().chain(held).collect();
        let mut vectors = model.vectors.with_rank(weights.len());
        for (i, &u) in model.balance.iter().flat_map(|balance| &balance.normal).enumerate() {
            vectors.row_mut(i)[model.weights.len()] = u;
        }
        let sums = sums(&vectors, factor.view());
        Self { model, sums, vectors, weights, image_along: 0.0, image_across: 0.0, stiffness: 1.0 }
    }

    /// One sweep over the rows; see [`Sweeper::sweep`].
    pub(super) fn sweep(
        &mut self,
        sweeper: &mut Sweeper<'_>,
        relaxation: f64,
        threads: Threads,
    ) -> f64 {
        if self.weights.is_empty() {
            sweeper.sweep(relaxation, threads)
        } else {
            let is_dense = self.model.matrix.values().is_empty();
            let relaxation = if is_dense { relaxation.min(DENSE_RELAXATION) } else { relaxation };
            sweeper.sweep_with_outers(
                relaxation,
                self.vectors.view(),
                &self.weights,
                &mut self.sums,
            )
        }
    }

    /// Recomputes the sums for new rows, of any rank.
    pub(super) fn refresh(&mut self, factor: &Factor) {
        self.sums = sums(&self.vectors, factor.view());
    }

    /// Takes a balance's multiplier step, a new `w`, given the rows and their multipliers `z`.
    pub(super) fn step(&mut self, factor: &Factor, row_multipliers: &[f64]) {
        let Some(balance) = &self.model.balance else { return };
        let (first, normal) = (self.model.weights.len(), &balance.normal);
        let mut tilt = negated_image(self.model, row_multipliers, normal);
        let along = vector::dot(&tilt, normal);
        self.image_along = along.abs();
        self.image_across = (vector::dot(&tilt, &tilt) - along * along).max(0.0).sqrt();
        vector::add_scaled(&mut tilt, -0.5 * along, normal);

        let last_penalty = -self.weights[first];
        let needed = self.stiffness * self.needed_penalty(row_multipliers);
        let penalty = needed.max(FASTEST_SOFTENING * last_penalty).max(LEAST_PENALTY);
        // uwᵀ + wuᵀ + σuuᵀ is σ(u + w/σ)(u + w/σ)ᵀ − wwᵀ/σ.
        self.weights[first..].copy_from_slice(&[-penalty, 1.0 / penalty]);
        for (i, (u, w)) in normal.iter().zip(tilt).enumerate() {
            self.vectors.row_mut(i)[first..].copy_from_slice(&[u + w / penalty, w]);
        }
        self.refresh(factor);
    }

    /// The penalty need only cover errors in `w`, which are at most of the size of `Su` and of `z`.
    /// Any more drags on the slow modes of a mesh or a table, by a factor of hundreds.
    fn needed_penalty(&self, row_multipliers: &[f64]) -> f64 {
        let side = row_multipliers.len() as f64;
        let mean = row_multipliers.iter().sum::<f64>() / side;
        let variance = row_multipliers.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / side;
        let error_along = self.image_along.min(mean.abs());
        let error_across = self.image_across.min(variance.sqrt());
        COVER_ALONG * error_along + COVER_ACROSS * error_across
    }

    /// Raises the penalty for rows that came to rest out of balance, unless that has failed too often.
    pub(super) fn stiffen(&mut self) -> bool {
        const MOST_STIFFNESS: f64 = 1e4;
        let raised = self.stiffness < MOST_STIFFNESS;
        if raised {
            self.stiffness *= 4.0;
        }
        raised
    }

    /// Adds the outer products' part of each row's field.
    pub(super) fn add_field(&self, field: &mut Factor, threads: Threads) {
        let pulls = Factor::from_fn(self.sums.rows(), self.sums.rank(), |k, j| {
            self.weights[k] * self.sums.row(k)[j]
        });
        dense::add_product(field.as_mat_mut(), 1.0, self.vectors.as_mat(), pulls.as_mat(), threads);
    }

    /// A multiplier of `uuᵀ` that adds about a tenth of `allowed` to the deficit; none adds nothing.
    pub(super) fn multiplier(&self, allowed: f64) -> f64 {
        2.0 * self.image_along + allowed + self.image_across.powi(2) / (0.1 * allowed)
    }

    /// `σ‖s‖²`, which is about what meeting the balance exactly will add to the gap.
    pub(super) fn imbalance(&self, factor: &Factor) -> f64 {
        let Some(plane) = self.hyperplane() else { return 0.0 };
        let penalty = -self.weights[self.model.weights.len()];
        penalty * vector::norm(&plane.sum(factor.as_slice(), factor.rank())).powi(2)
    }

    pub(super) fn hyperplane(&self) -> Option<Hyperplane<'a>> {
        let normal = &self.model.balance.as_ref()?.normal;
        Some(Hyperplane { normal, unit_rows: normal.len() })
    }
}

fn sums(vectors: &Factor, factor: FactorRef<'_>) -> Factor {
    let mut sums = Factor::zeros(vectors.rank(), factor.rank());
    dense::add_product(
        sums.as_mat_mut(),
        1.0,
        vectors.as_mat().transpose(),
        factor.as_mat(),
        Threads::ONE,
    );
    sums
}

/// `−S·direction`, for `S = Diag(z) − cost`.
fn negated_image(model: &Model<'_>, row_multipliers: &[f64], direction: &[f64]) -> Vec<f64> {
    let mut image = vec![0.0; direction.len()];
    model.matrix.multiply(FactorRef::column(direction), &mut image, Threads::ONE);
    let along = sums(&model.vectors, FactorRef::column(direction));
    for (i, entry) in image.iter_mut().enumerate() {
        let outers = model.weights.iter().zip(along.as_slice()).zip(model.vectors.row(i));
        *entry += outers.map(|((weight, along), u)| weight * along * u).sum::<f64>()
            - row_multipliers[i] * direction[i];
    }
    image
}
