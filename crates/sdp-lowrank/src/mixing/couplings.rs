//! The outer products that tie all rows together: the cost's own, and those that hold a balance.
//!
//! The balance `s = Vᵀu = 0` is held by the terms `2sᵀVᵀw + σ‖s‖²`, which are exact for any `σ > 0`
//! when `w = (uᵀSu/2)·u − Su`. A plain multiplier `λᵀs` would not do: `V` can turn away from it at
//! no cost, and over-relaxed sweeps then diverge.

use faer::{Mat, MatMut};
use sdp_linalg::{Factor, FactorRef, Threads, dense, vector};

use super::model::Model;
use super::sweep::Sweeper;
use super::unit_rows;

/// A few times the cost's mean row, which is 1.
const FIRST_PENALTY: f64 = 4.0;
/// A cost of outer products alone has no slow modes, and more over-relaxation only makes it ring.
const DENSE_RELAXATION: f64 = 1.2;

pub(super) struct Couplings<'a> {
    model: &'a Model<'a>,
    /// The cost's vectors, then two for a balance, a column each.
    vectors: Factor,
    weights: Vec<f64>,
    /// `Vᵀuₖ`, a row for each vector.
    sums: Factor,
    /// `|uᵀSu|`, and the squared length of the rest of `Su`.
    image: (f64, f64),
    /// A factor on the penalty, raised when the rows come to rest out of balance.
    stiffness: f64,
}

impl<'a> Couplings<'a> {
    pub(super) fn new(model: &'a Model<'a>, factor: &Factor) -> Self {
        let held = model.balance.iter().flat_map(|_| [-FIRST_PENALTY, 0.0]);
        let weights: Vec<f64> = model.weights.iter().copied().chain(held).collect();
        let vectors = model.vectors.with_rank(weights.len());
        let sums = sums(&vectors, factor.view());
        Self { model, sums, vectors, weights, image: (0.0, 0.0), stiffness: 1.0 }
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
        if self.model.balance.is_none() {
            return;
        }
        let first = self.model.weights.len();
        let direction: Vec<f64> =
            (0..factor.rows()).map(|i| self.model.vectors.row(i)[first]).collect();
        let mut tilt = negated_image(self.model, row_multipliers, &direction);
        let along = vector::dot(&tilt, &direction);
        let own = along.abs();
        self.image = (own, (vector::dot(&tilt, &tilt) - own * own).max(0.0));
        vector::add_scaled(&mut tilt, -0.5 * along, &direction);
        // The penalty need only cover errors in `w`, which are at most of the size of `Su` and of
        // `z`. Any more drags on the slow modes of a mesh or a table, by a factor of hundreds.
        let side = row_multipliers.len() as f64;
        let mean = row_multipliers.iter().sum::<f64>() / side;
        let variance = row_multipliers.iter().map(|z| (z - mean).powi(2)).sum::<f64>() / side;
        let needed = 3.5 * own.min(mean.abs()) + 3.0 * self.image.1.min(variance).sqrt();
        let needed = self.stiffness * needed;
        let penalty = needed.max(-0.25 * self.weights[first]).max(1e-9);
        // uwᵀ + wuᵀ + σuuᵀ is σ(u + w/σ)(u + w/σ)ᵀ − wwᵀ/σ.
        self.weights[first..].copy_from_slice(&[-penalty, 1.0 / penalty]);
        for (i, (u, w)) in direction.iter().zip(tilt).enumerate() {
            self.vectors.row_mut(i)[first..].copy_from_slice(&[u + w / penalty, w]);
        }
        self.refresh(factor);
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
        2.0 * self.image.0 + allowed + 10.0 * self.image.1 / allowed
    }

    /// `σ‖s‖²`, which is about what meeting the balance exactly will add to the gap.
    pub(super) fn imbalance(&self, factor: &Factor) -> f64 {
        let penalty = self.weights.get(self.model.weights.len());
        penalty.map_or(0.0, |weight| -weight * vector::norm(&self.balance_sum(factor)).powi(2))
    }

    fn balance_sum(&self, factor: &Factor) -> Vec<f64> {
        let mut sum = vec![0.0; factor.rank()];
        for i in 0..factor.rows() {
            vector::add_scaled(
                &mut sum,
                self.model.vectors.row(i)[self.model.weights.len()],
                factor.row(i),
            );
        }
        sum
    }

    /// Moves the rows along their spheres, by damped Newton steps, until the balance holds.
    pub(super) fn enforce(&self, factor: &mut Factor) {
        const ROUNDS: usize = 20;
        if self.model.balance.is_none() {
            return;
        }
        let (side, rank) = (factor.rows(), factor.rank());
        let component = |i: usize| self.model.vectors.row(i)[self.model.weights.len()];
        for _ in 0..ROUNDS {
            let mut step = self.balance_sum(factor);
            let excess = vector::normalize(&mut step);
            let damping = excess / (side as f64).sqrt();
            if damping <= 1e-14 {
                return;
            }
            let weighted = Factor::from_fn(side, rank, |i, j| component(i) * factor.row(i)[j]);
            let mut response =
                Mat::from_fn(rank, rank, |i, j| if i == j { 1.0 + damping } else { 0.0 });
            dense::add_product(
                response.as_mut(),
                -1.0,
                weighted.as_mat().transpose(),
                weighted.as_mat(),
                Threads::ONE,
            );
            if dense::cholesky(response.as_mut(), Threads::ONE).is_err() {
                return;
            }
            dense::cholesky_solve(
                response.as_ref(),
                MatMut::from_column_major_slice_mut(&mut step, rank, 1),
                Threads::ONE,
            );
            for i in 0..side {
                let (length, row) = (excess * component(i), factor.row_mut(i));
                let stretch = 1.0 + length * vector::dot(row, &step);
                row.iter_mut()
                    .zip(&step)
                    .for_each(|(entry, step)| *entry = stretch * *entry - length * step);
            }
            unit_rows(factor, Threads::ONE);
        }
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
