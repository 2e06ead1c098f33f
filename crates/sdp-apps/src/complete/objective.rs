//! The loss and the penalties, as a function of `X = [U; V][U; V]ᵀ` and the biases.

use std::ops::Range;

use sdp_core::smooth::{Objective, Smoothing};
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads, vector};

use super::observed::Observed;
use super::{Loss, Ratings};
use crate::Result;
use crate::metric::lanes;
use crate::model::RatingModel;

/// The biases' penalty stops growing with λ here, where it weighs like so many ratings.
const HEAVIEST_BIAS_PENALTY: f64 = 5.0;
/// The width starts at one, and narrows by this factor whenever the multipliers move.
const NARROWING: f64 = 0.9;
const NARROWEST: f64 = 1e-9;

pub(super) struct Misfit<'a> {
    pub(super) observed: &'a Observed,
    pub(super) loss: Loss,
    pub(super) lambda: f64,
    pub(super) offset: f64,
    /// The users' and then the items', or none.
    pub(super) biases: Vec<f64>,
    /// A hinge `max(0, z)` is replaced by the augmented Lagrangian's term, whose slope is
    /// `clamp(multiplier + z / width, 0, 1)`.
    multipliers: Vec<f64>,
    width: f64,
    /// The loss's derivative at each rating.
    slopes: Vec<f64>,
    /// The gradient in the biases.
    bias_slopes: Vec<f64>,
    /// The unsmoothed objective, and the part of the gap that is due to smoothing.
    exact: Smoothing,
    /// For each thread, a run of users with about an equal share of the ratings.
    runs: Vec<Range<usize>>,
    threads: Threads,
}

/// One thread's sums over its ratings.
struct Part {
    /// The smoothed loss, the true loss and the smoothing error.
    sums: [f64; 3],
    bias_slopes: Vec<f64>,
    image: Factor,
}

impl<'a> Misfit<'a> {
    pub(super) fn new(
        observed: &'a Observed,
        loss: Loss,
        has_biases: bool,
        threads: Threads,
    ) -> Self {
        let (matrix, count) = (&observed.matrix, observed.matrix.values().len());
        let threads = threads.for_work(8 * count);
        let cut = |share: usize| {
            let is_past =
                |&user: &usize| matrix.span(user).start * threads.count() >= share * count;
            (0..matrix.rows()).find(is_past).unwrap_or(matrix.rows())
        };
        let biases = vec![0.0; if has_biases { observed.side() } else { 0 }];
        Self {
            observed,
            loss,
            lambda: 0.0,
            offset: if has_biases { observed.mean } else { 0.0 },
            bias_slopes: biases.clone(),
            biases,
            multipliers: vec![0.0; if loss == Loss::Hinge { count } else { 0 }],
            width: 1.0,
            slopes: vec![0.0; count],
            exact: Smoothing::new(f64::INFINITY, 0.0),
            runs: (0..threads.count()).map(|share| cut(share)..cut(share + 1)).collect(),
            threads,
        }
    }

    /// Moves on to the problem at this λ.
    pub(super) fn set_lambda(&mut self, lambda: f64) {
        (self.lambda, self.width) = (lambda, 1.0);
    }

    /// The model that `factor` and the present biases make.
    pub(super) fn model(&self, ids: &Ratings, factor: FactorRef<'_>) -> Result<RatingModel> {
        self.observed.model(ids, self.loss, self.offset, &self.biases, factor)
    }

    /// It vanishes with λ, so that ratings without noise can be fitted exactly.
    pub(super) fn bias_penalty(&self) -> f64 {
        let unit = if self.loss == Loss::Hinge { 1.0 } else { self.observed.deviation };
        if unit > 0.0 {
            HEAVIEST_BIAS_PENALTY.min(0.5 * self.lambda / unit)
        } else {
            HEAVIEST_BIAS_PENALTY
        }
    }

    /// Moves to `factor`, and writes `∇f · factor` if there is an `out`.
    fn visit(&mut self, factor: FactorRef<'_>, out: Option<&mut [f64]>) -> f64 {
        let (padded, mut slopes) = (lanes::padded(factor), std::mem::take(&mut self.slopes));
        let mut rest = slopes.as_mut_slice();
        let own_slopes = |users: &Range<usize>| {
            let count = users.clone().map(|user| self.observed.matrix.span(user).len()).sum();
            (users.clone(), rest.split_off_mut(..count).unwrap_or_default())
        };
        let mut runs: Vec<_> = self.runs.iter().map(own_slopes).collect();
        let parts = lanes::in_shares(&mut runs, self.threads, |run| {
            let (users, slopes) = &mut run[0];
            lanes::vectorised(
                #[inline(always)]
                || self.predict(&padded, users.clone(), slopes, out.is_some()),
            )
        });
        self.slopes = slopes;

        let weight = self.bias_penalty();
        let penalty =
            self.lambda * factor.trace() + weight * vector::dot(&self.biases, &self.biases);
        let [smoothed, exact, error] =
            [0, 1, 2].map(|k| parts.iter().map(|part| part.sums[k]).sum::<f64>());
        self.exact = Smoothing::new(exact + penalty, error);
        for (row, slope) in self.bias_slopes.iter_mut().enumerate() {
            *slope = 2.0 * weight * self.biases[row]
                + parts.iter().map(|part| part.bias_slopes[row]).sum::<f64>();
        }
        if let Some(out) = out {
            self.assemble(factor, parts.iter().map(|part| &part.image), out);
        }
        smoothed + penalty
    }

    #[inline(always)]
    fn predict(
        &self,
        padded: &Factor,
        users: Range<usize>,
        slopes: &mut [f64],
        with_image: bool,
    ) -> Part {
        let (matrix, side) = (&self.observed.matrix, padded.rows());
        let image = Factor::zeros(if with_image { side } else { 0 }, padded.rank());
        let mut part = Part { sums: [0.0; 3], bias_slopes: vec![0.0; side], image };
        let (bias, mut rest) = (|row: usize| self.biases.get(row).copied().unwrap_or(0.0), slopes);
        for user in users {
            let slopes = rest.split_off_mut(..matrix.span(user).len()).unwrap_or_default();
            let (own, base) = (lanes::row(padded, user), self.offset + bias(user));
            let mut sums = [0.0; 3];
            for ((slope, (item, rating)), place) in
                slopes.iter_mut().zip(matrix.row(user)).zip(matrix.span(user))
            {
                let row = matrix.rows() + item;
                let prediction = base + bias(row) + lanes::dot(own, lanes::row(padded, row));
                if self.loss == Loss::Hinge {
                    let shortfall = 1.0 - rating * prediction;
                    let unclamped = self.multipliers[place] + shortfall / self.width;
                    let share = unclamped.clamp(0.0, 1.0);
                    sums[0] += self.width * share * (unclamped - 0.5 * share);
                    sums[1] += shortfall.max(0.0);
                    sums[2] += shortfall.max(0.0) - share * shortfall;
                    *slope = -rating * share;
                } else {
                    sums[0] += (prediction - rating).powi(2);
                    sums[1] = sums[0];
                    *slope = 2.0 * (prediction - rating);
                }
                part.bias_slopes[row] += *slope;
            }
            part.sums = [0, 1, 2].map(|k| part.sums[k] + sums[k]);
            part.bias_slopes[user] = lanes::total(slopes);
            if with_image {
                carry(matrix, user, slopes.iter().copied(), padded, &mut part.image);
            }
        }
        part
    }

    /// Each thread's share of `[0 W; Wᵀ 0] · padded`, where `W` has `weight(place)` at each rating.
    fn products(&self, padded: &Factor, weight: impl Fn(usize) -> f64 + Sync) -> Vec<Factor> {
        let matrix = &self.observed.matrix;
        lanes::in_shares(&mut self.runs.clone(), self.threads, |run| {
            let mut image = Factor::zeros(padded.rows(), padded.rank());
            lanes::vectorised(
                #[inline(always)]
                || {
                    for user in run[0].clone() {
                        carry(matrix, user, matrix.span(user).map(&weight), padded, &mut image);
                    }
                },
            );
            image
        })
    }

    /// The same for the slopes and a single vector, where padding would waste seven lanes in eight.
    fn vector_products(&self, input: &[f64]) -> Vec<Factor> {
        let matrix = &self.observed.matrix;
        lanes::in_shares(&mut self.runs.clone(), self.threads, |run| {
            let mut image = Factor::zeros(input.len(), 1);
            let (of_users, of_items) = image.as_mut_slice().split_at_mut(matrix.rows());
            let items = &input[matrix.rows()..];
            for user in run[0].clone() {
                // Two sums in turn halve the wait for each addition.
                let (span, own, mut sums) = (matrix.span(user), input[user], (0.0, 0.0));
                for (&item, slope) in matrix.indices()[span.clone()].iter().zip(&self.slopes[span])
                {
                    sums = (sums.1, sums.0 + slope * items[item as usize]);
                    of_items[item as usize] += slope * own;
                }
                of_users[user] = sums.0 + sums.1;
            }
            image
        })
    }

    /// `out = λ · block + ½ Σ images`, without the padding.
    fn assemble<'i>(
        &self,
        block: FactorRef<'_>,
        images: impl Iterator<Item = &'i Factor>,
        out: &mut [f64],
    ) {
        out.iter_mut().zip(block.as_slice()).for_each(|(out, x)| *out = self.lambda * x);
        for image in images {
            for (row, out) in out.chunks_exact_mut(block.rank()).enumerate() {
                out.iter_mut().zip(image.row(row)).for_each(|(out, x)| *out += 0.5 * x);
            }
        }
    }
}

/// Adds each rated item's row, weighted, to the user's row of `image`, and the user's to the item's.
#[inline(always)]
fn carry(
    matrix: &SparseMatrix,
    user: usize,
    weights: impl Iterator<Item = f64> + Clone,
    padded: &Factor,
    image: &mut Factor,
) {
    let items = &matrix.indices()[matrix.span(user)];
    for (stretch, &own) in lanes::row(padded, user).iter().enumerate() {
        let mut sum = lanes::Lanes::default();
        for (&item, weight) in items.iter().zip(weights.clone()) {
            let row = matrix.rows() + item as usize;
            lanes::add(&mut sum, weight, lanes::row(padded, row)[stretch]);
            lanes::add(&mut lanes::row_mut(image, row)[stretch], weight, own);
        }
        lanes::row_mut(image, user)[stretch] = sum;
    }
}

impl Objective for Misfit<'_> {
    fn side(&self) -> usize {
        self.observed.side()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.visit(factor, None)
    }

    fn evaluate_with_gradient(&mut self, factor: FactorRef<'_>, out: &mut [f64]) -> f64 {
        self.visit(factor, Some(out))
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let images = match block.rank() {
            1 => self.vector_products(block.as_slice()),
            _ => self.products(&lanes::padded(block), |place| self.slopes[place]),
        };
        self.assemble(block, images.iter(), out);
    }

    /// The Fenchel dual, at the slopes shrunk until their matrix has a norm of at most `2λ`.
    fn lower_bound(&self, lowest: f64) -> Option<f64> {
        if self.lambda == 0.0 {
            return Some(0.0);
        }
        let ratings = self.slopes.iter().zip(self.observed.matrix.values());
        let linear: f64 = ratings.map(|(slope, rating)| slope * (self.offset - rating)).sum();
        let weight = self.bias_penalty();
        let of_loss = self
            .bias_slopes
            .iter()
            .zip(&self.biases)
            .map(|(slope, bias)| slope - 2.0 * weight * bias);
        let mut quadratic = of_loss.map(|slope| slope * slope).sum::<f64>() / (4.0 * weight);
        if self.loss == Loss::Squared {
            quadratic += 0.25 * vector::dot(&self.slopes, &self.slopes);
        }
        let shrink = self.lambda / (self.lambda - lowest.min(0.0));
        Some((shrink * (linear - shrink * quadratic)).max(0.0))
    }

    fn smoothing(&self) -> Option<Smoothing> {
        (self.loss == Loss::Hinge).then_some(self.exact)
    }

    fn sharpen(&mut self) -> bool {
        self.multipliers
            .iter_mut()
            .zip(&self.slopes)
            .for_each(|(multiplier, slope)| *multiplier = slope.abs());
        self.width *= NARROWING;
        self.width > NARROWEST
    }

    fn free_variables(&mut self) -> &mut [f64] {
        &mut self.biases
    }

    fn free_gradient(&self, out: &mut [f64]) {
        out.copy_from_slice(&self.bias_slopes);
    }

    fn free_gap(&self) -> Option<f64> {
        let weight = self.bias_penalty();
        (weight > 0.0).then(|| vector::dot(&self.bias_slopes, &self.bias_slopes) / (4.0 * weight))
    }

    fn curvature(&self, factor: FactorRef<'_>, out: &mut [f64]) {
        let bend = |place: usize| match self.loss {
            Loss::Squared => 2.0,
            Loss::Hinge
                if (0.0..1.0).contains(&self.slopes[place].abs()) && self.slopes[place] != 0.0 =>
            {
                self.width.recip()
            }
            Loss::Hinge => 0.1,
        };
        // A last column of ones gives the biases' curvature in the same pass.
        let rank = factor.rank();
        let squares = Factor::from_fn(factor.rows(), rank + 1, |i, j| {
            factor.row(i).get(j).map_or(1.0, |x| x * x)
        });
        let images = self.products(&lanes::padded(squares.view()), bend);
        let total = |i: usize, j: usize| images.iter().map(|image| image.row(i)[j]).sum::<f64>();
        let (entries, free) = out.split_at_mut(factor.as_slice().len());
        // Without a penalty, long steps would only hurry the rows of rare items off to infinity.
        let typical =
            || (0..factor.rows()).map(|i| total(i, 0)).sum::<f64>() / factor.rows() as f64;
        let floor = if self.lambda > 0.0 { 2.0 * self.lambda } else { 0.1 * typical() };
        for (place, out) in entries.iter_mut().enumerate() {
            *out = total(place / rank, place % rank) + floor;
        }
        for (row, out) in free.iter_mut().enumerate() {
            *out = total(row, rank) + 2.0 * self.bias_penalty();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{assert_gradient, assert_objective_gradient};

    #[test]
    fn the_gradients_agree_with_finite_differences() {
        let sign = |k: u32| if k.is_multiple_of(3) { 1.0 } else { -1.0 };
        let ratings = Ratings::from_triples((0..14).map(|k| (k % 4, k % 5, sign(k)))).unwrap();
        let observed = Observed::new(&ratings);
        for loss in [Loss::Squared, Loss::Hinge] {
            let mut misfit = Misfit::new(&observed, loss, true, Threads::ONE);
            misfit.set_lambda(0.4);
            assert_objective_gradient(&mut misfit, 1);
            assert_objective_gradient(&mut misfit, 3);
            let factor = Factor::seeded(observed.side(), 2, 1);
            assert_gradient(Factor::seeded(observed.side(), 1, 2).as_slice(), |biases, out| {
                misfit.biases.copy_from_slice(biases);
                let value = misfit.evaluate(factor.view());
                misfit.free_gradient(out);
                value
            });
        }
    }
}
