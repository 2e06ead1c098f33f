//! Alternating least squares, which brings a fit under the squared loss near its optimum.
//!
//! With the items fixed, each user's row and bias solve a small ridge regression, and likewise the
//! other way round (Hastie, Mazumder, Lee and Zadeh, 2015, show that this reaches the trace-norm
//! optimum once the rank suffices). Here each row takes one preconditioned, over-relaxed step
//! instead of solving its regression. A sweep costs about one gradient, and needs no other copy of
//! the factors, so it runs from the cache where L-BFGS waits on memory.

use faer::Mat;
use sdp_core::algorithm::Monitor;
use sdp_core::{Progress, Settings};
use sdp_linalg::{Factor, SparseMatrix, Threads, dense, vector};

use super::objective::Misfit;
use crate::metric::lanes::{self, Lanes};

/// Each row moves this many times as far as its minimum along the step. Any value below two
/// descends, and a large one speeds up the columns that are near the threshold λ.
const OVER_RELAXATION: f64 = 1.6;
/// Sweeps between two turns to the principal axes, on which the preconditioner relies.
const SWEEPS_A_ROUND: usize = 5;
/// A fit that needs more rounds than this is badly conditioned, and better left to L-BFGS.
const MOST_ROUNDS: usize = 40;
/// The columns in use exceed the useful ones by at least this many, and at first by this share,
/// which is about what a step of λ adds.
const SPARE_COLUMNS: usize = 4;
const SPARE_SHARE: f64 = 0.6;
/// A spare column starts at the length that a singular value this share above λ would give it.
const SEED_EXCESS: f64 = 0.01;

/// The users or the items.
#[derive(Clone)]
struct Side {
    /// Padded to whole lanes.
    factor: Factor,
    biases: Vec<f64>,
}

/// The factors of one set of ratings, which carry over from one λ to the next.
#[derive(Clone)]
pub(super) struct Alternating {
    users: Side,
    items: Side,
    /// The columns in use, and how many of them lowered the objective at the last λ.
    rank: usize,
    useful: usize,
    most_rank: usize,
    seed: u64,
    threads: Threads,
}

impl Alternating {
    /// Zero factors and biases for this many users and items.
    pub(super) fn new(ratings: &SparseMatrix, settings: &Settings) -> Self {
        let side = |rows: usize| Side { factor: Factor::zeros(rows, 0), biases: vec![0.0; rows] };
        let full_rank = ratings.rows().min(ratings.columns());
        Self {
            users: side(ratings.rows()),
            items: side(ratings.columns()),
            rank: 0,
            useful: 0,
            most_rank: full_rank.min(settings.rank.unwrap_or(full_rank)),
            seed: settings.seed,
            threads: settings.threads.for_work(ratings.values().len().saturating_mul(8)),
        }
    }

    /// Sweeps at the objective's λ until a round gains at most `precision` of its value, and leaves
    /// the biases in `misfit`. Returns the factor, users first, and whether it got that far.
    pub(super) fn fit(
        &mut self,
        misfit: &mut Misfit<'_>,
        precision: f64,
        monitor: &mut Monitor,
    ) -> (Factor, bool) {
        let by_item = misfit.observed.matrix.transpose();
        let mut is_settled = false;
        self.seed_spare_columns(misfit);
        for _ in 0..MOST_ROUNDS {
            let (mut value, mut gain) = (0.0, 0.0);
            for _ in 0..SWEEPS_A_ROUND {
                if monitor.limit().is_some() {
                    break;
                }
                let (users, items, threads) = (&mut self.users, &mut self.items, self.threads);
                let first = items.sweep(users, &by_item, misfit, threads);
                let second = users.sweep(items, &misfit.observed.matrix, misfit, threads);
                value = second.value + items.penalty(misfit);
                gain += first.gain + second.gain;
                monitor.count(1);
                monitor.report(Progress::default().objective(value).rank(self.rank));
            }
            self.align();
            self.useful = self.useful_columns(misfit);
            if monitor.limit().is_some() {
                break;
            }
            if self.rank < self.most_rank.min(self.useful + SPARE_COLUMNS) {
                self.seed_spare_columns(misfit);
            } else if gain <= precision * value {
                is_settled = true;
                break;
            }
        }
        let biases = self.users.biases.iter().chain(&self.items.biases);
        misfit.biases.iter_mut().zip(biases).for_each(|(target, bias)| *target = *bias);
        (self.stacked(self.useful).with_rank(self.useful.max(1)), is_settled)
    }

    /// The first `rank` columns, with the users' rows above the items'.
    fn stacked(&self, rank: usize) -> Factor {
        let (users, items) = (&self.users.factor, &self.items.factor);
        let mut stacked = Factor::zeros(users.rows() + items.rows(), rank);
        for row in 0..stacked.rows() {
            let source =
                row.checked_sub(users.rows()).map_or_else(|| users.row(row), |i| items.row(i));
            stacked.row_mut(row).copy_from_slice(&source[..rank]);
        }
        stacked
    }

    /// Turns the columns to their principal axes, longest first.
    fn align(&mut self) {
        let (users, items, threads) =
            (&mut self.users.factor, &mut self.items.factor, self.threads);
        let gram = dense::gram(users.as_mat(), threads) + dense::gram(items.as_mat(), threads);
        let used = gram.submatrix(0, 0, self.rank, self.rank);
        let Some(eigen) = dense::eigen(used, Threads::ONE) else { return };
        let mut turn = Mat::zeros(users.rank(), users.rank());
        turn.submatrix_mut(0, 0, self.rank, self.rank).copy_from(eigen.vectors.reverse_cols());
        *users = users.view().times(turn.as_ref(), threads);
        *items = items.view().times(turn.as_ref(), threads);
    }

    /// The number of columns up to the last one whose removal would raise the objective.
    fn useful_columns(&self, misfit: &Misfit<'_>) -> usize {
        let (users, items) = (&self.users, &self.items);
        // Without column k each error e grows by its product p = uₖvₖ, and the loss by 2ep + p².
        let mut rises = vec![0.0; users.factor.rank()];
        lanes::vectorised(
            #[inline(always)]
            || {
                for (user, item, rating) in misfit.observed.matrix.triplets() {
                    let (u, v) = (lanes::row(&users.factor, user), lanes::row(&items.factor, item));
                    let base = misfit.offset + users.biases[user] + items.biases[item];
                    let error = rating - base - lanes::dot(u, v);
                    let factors = users.factor.row(user).iter().zip(items.factor.row(item));
                    for (rise, (u, v)) in rises.iter_mut().zip(factors) {
                        *rise += u * v * (2.0 * error + u * v);
                    }
                }
            },
        );
        let (of_users, of_items) = (users.column_squares(|_| 1.0), items.column_squares(|_| 1.0));
        let is_useful = |&k: &usize| rises[k] > misfit.lambda * (of_users[k] + of_items[k]);
        (0..self.rank).rfind(is_useful).map_or(0, |last| last + 1)
    }

    /// Makes room beyond the useful columns. The spare ones get noise, without which one that has
    /// died away would take many sweeps to come back.
    fn seed_spare_columns(&mut self, misfit: &Misfit<'_>) {
        let ratings = &misfit.observed.matrix;
        let spare = ((SPARE_SHARE * self.useful as f64) as usize).max(SPARE_COLUMNS);
        let width = (self.useful + spare).max(self.rank).next_multiple_of(lanes::LANES);
        self.rank = width.min(self.most_rank);
        for side in [&mut self.users, &mut self.items] {
            side.factor = side.factor.with_rank(width);
        }
        // A singular value δ above λ gives a column the squared length δ over the share rated.
        let per_item = ratings.values().len() as f64 / ratings.columns() as f64;
        let deviation = (SEED_EXCESS * misfit.lambda / per_item).sqrt();
        self.seed = self.seed.wrapping_add(1);
        let noise = Factor::seeded(ratings.rows(), self.rank - self.useful, self.seed);
        for user in 0..ratings.rows() {
            let spare = &mut self.users.factor.row_mut(user)[self.useful..self.rank];
            vector::add_scaled(spare, deviation, noise.row(user));
        }
    }
}

/// What a sweep over one side found.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// The loss and that side's penalty, after the sweep.
    value: f64,
    gain: f64,
}

impl Side {
    fn penalty(&self, misfit: &Misfit<'_>) -> f64 {
        let of_biases = misfit.bias_penalty() * vector::dot(&self.biases, &self.biases);
        misfit.lambda * self.factor.view().trace() + of_biases
    }

    /// For each column, the sum of its squares with `weight(row)`.
    fn column_squares(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; self.factor.rank()];
        for row in 0..self.factor.rows() {
            let weight = weight(row);
            sums.iter_mut().zip(self.factor.row(row)).for_each(|(sum, x)| *sum += weight * x * x);
        }
        sums
    }

    /// One step for each row. `ratings` has a row for each of them, and a column for each `other`.
    fn sweep(
        &mut self,
        other: &Self,
        ratings: &SparseMatrix,
        misfit: &Misfit<'_>,
        threads: Threads,
    ) -> Sums {
        let mut shares = vec![0.0; ratings.columns()];
        let share = (ratings.values().len() as f64).recip();
        ratings.indices().iter().for_each(|&column| shares[column as usize] += share);
        let regression = Regression {
            other,
            ratings,
            mean_squares: other.column_squares(|row| shares[row]),
            offset: misfit.offset,
            lambda: misfit.lambda,
            bias_penalty: (!misfit.biases.is_empty()).then(|| misfit.bias_penalty()),
        };
        let width = self.factor.rank();
        let rows = self.factor.as_mut_slice().chunks_exact_mut(width).zip(&mut self.biases);
        let mut rows: Vec<_> = rows.enumerate().collect();
        let parts = lanes::in_shares(&mut rows, threads, |rows| {
            let (mut sums, mut scratch) = (Sums::default(), vec![0.0; 2 * width]);
            lanes::vectorised(
                #[inline(always)]
                || {
                    for (index, (row, bias)) in rows {
                        sums = sums.plus(regression.step(*index, row, bias, &mut scratch));
                    }
                },
            );
            sums
        });
        parts.into_iter().fold(Sums::default(), Sums::plus)
    }
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self { value: self.value + other.value, gain: self.gain + other.gain }
    }
}

/// The ridge regressions of one side's rows on the other's.
struct Regression<'a> {
    other: &'a Side,
    ratings: &'a SparseMatrix,
    /// What one rating adds to each column's curvature, on average.
    mean_squares: Vec<f64>,
    offset: f64,
    lambda: f64,
    /// Absent if there are no biases.
    bias_penalty: Option<f64>,
}

impl Regression<'_> {
    /// Moves one row and its bias along their preconditioned gradient.
    #[inline(always)]
    fn step(&self, index: usize, row: &mut [f64], bias: &mut f64, scratch: &mut [f64]) -> Sums {
        let (force, direction) = scratch.split_at_mut(row.len());
        let (other, count) = (self.other, self.ratings.span(index).len() as f64);
        let (lambda, beta) = (self.lambda, self.bias_penalty.unwrap_or(0.0));

        // A force is minus half a gradient.
        force.iter_mut().zip(&*row).for_each(|(force, x)| *force = -lambda * x);
        let mut bias_force = -beta * *bias;
        let mut value = lambda * dot(row, row) + beta * *bias * *bias;
        for (column, rating) in self.ratings.row(index) {
            let partner = other.factor.row(column);
            let error = rating - self.offset - *bias - other.biases[column] - dot(row, partner);
            for (force, &partner) in force.as_chunks_mut().0.iter_mut().zip(whole(partner)) {
                lanes::add(force, error, partner);
            }
            bias_force += error;
            value += error * error;
        }

        for ((direction, force), square) in
            direction.iter_mut().zip(&*force).zip(&self.mean_squares)
        {
            *direction = force / (lambda + count * square);
        }
        let bias_direction = self.bias_penalty.map_or(0.0, |beta| bias_force / (count + beta));
        let slope = dot(force, direction) + bias_force * bias_direction;
        let mut curvature = lambda * dot(direction, direction) + beta * bias_direction.powi(2);
        for (column, _) in self.ratings.row(index) {
            curvature += (dot(direction, other.factor.row(column)) + bias_direction).powi(2);
        }
        let length = OVER_RELAXATION * slope / curvature;
        if !length.is_finite() {
            return Sums { value, gain: 0.0 };
        }
        row.iter_mut().zip(&*direction).for_each(|(x, direction)| *x += length * direction);
        *bias += length * bias_direction;
        let gain = length * (2.0 * slope - length * curvature);
        Sums { value: value - gain, gain }
    }
}

#[inline(always)]
fn whole(padded: &[f64]) -> &[Lanes] {
    padded.as_chunks().0
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    lanes::dot(whole(a), whole(b))
}
