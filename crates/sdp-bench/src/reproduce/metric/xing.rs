//! The projected-gradient baseline of Xing, Ng, Jordan and Russell (2002).
//!
//! It maximises the dissimilar pairs' total distance subject to `S•A ≤ 1` and `A ⪰ 0`, where `S`
//! sums `δδᵀ` over the similar pairs. Each step follows the part of the gradient that is orthogonal
//! to `S`, and then projects onto the two constraints in turn.

use anyhow::{Context, Result};
use faer::{Mat, MatRef};
use sdp_linalg::{Factor, Threads, dense};

use crate::reproduce::lmnn::Labelled;

/// The projections end once `S•A` is within this of one, or after so many rounds.
const SLACK: f64 = 0.01;
const MOST_PROJECTIONS: usize = 200;
/// Step lengths, as shares of `‖A‖`.
const FIRST_STEP: f64 = 0.1;
const LAST_STEP: f64 = 1e-5;
const GROWTH: f64 = 1.2;

pub(super) struct ProjectedGradient<'a> {
    data: &'a Labelled,
    similar: Mat<f64>,
    metric: Mat<f64>,
    step: f64,
    /// A factor of the metric.
    pub(super) factor: Factor,
    /// `S•A` over the square of the total distance, which is the objective of the minimising form.
    pub(super) objective: f64,
}

impl<'a> ProjectedGradient<'a> {
    /// Starts from the Euclidean metric.
    pub(super) fn new(data: &'a Labelled) -> Result<Self> {
        let side = data.points.ncols();
        let similar = pair_sum(data, |i, j| f64::from(data.labels[i] == data.labels[j]));
        let metric = Mat::<f64>::identity(side, side) / similar.diagonal().column_vector().sum();
        let factor = Factor::zeros(side, 0);
        let mut start =
            Self { data, similar, metric, step: FIRST_STEP, factor, objective: f64::INFINITY };
        start.try_point(start.metric.clone())?;
        Ok(start)
    }

    /// Takes one step that lowers the objective, and returns whether there was one.
    pub(super) fn advance(&mut self) -> Result<bool> {
        let distances = self.distances(&self.factor);
        let gradient = pair_sum(self.data, |i, j| {
            if distances[(i, j)] > 0.0 { distances[(i, j)].recip() } else { 0.0 }
        });
        let direction = &gradient
            - &self.similar * (self.budget(gradient.as_ref()) / self.similar.squared_norm_l2());
        while self.step > LAST_STEP {
            let length = self.step * self.metric.norm_l2() / direction.norm_l2();
            if self.try_point(&self.metric + &direction * length)? {
                self.step *= GROWTH;
                return Ok(true);
            }
            self.step *= 0.5;
        }
        Ok(false)
    }

    /// Projects `metric`, and moves there if that is better.
    fn try_point(&mut self, mut metric: Mat<f64>) -> Result<bool> {
        let mut factor = Factor::zeros(metric.nrows(), 0);
        for _ in 0..MOST_PROJECTIONS {
            let excess = (self.budget(metric.as_ref()) - 1.0).max(0.0);
            metric -= &self.similar * (excess / self.similar.squared_norm_l2());
            factor = dense::eigen(metric.as_ref(), Threads::ONE)
                .context("the metric overflowed")?
                .positive_factor();
            metric = factor.view().to_dense(Threads::ONE);
            if self.budget(metric.as_ref()) <= 1.0 + SLACK {
                break;
            }
        }
        let objective =
            self.budget(metric.as_ref()) / (0.5 * self.distances(&factor).sum()).powi(2);
        let is_better = objective < self.objective;
        if is_better {
            (self.metric, self.factor, self.objective) = (metric, factor, objective);
        }
        Ok(is_better)
    }

    /// `S•matrix`.
    fn budget(&self, matrix: MatRef<'_, f64>) -> f64 {
        self.similar.col_iter().zip(matrix.col_iter()).map(|(s, a)| s.transpose() * a).sum()
    }

    /// The distances of the dissimilar pairs, with zeros for the others.
    fn distances(&self, factor: &Factor) -> Mat<f64> {
        let (labels, mapped) = (
            &self.data.labels,
            dense::product(self.data.points.as_ref(), factor.as_mat(), Threads::ONE),
        );
        let gram = dense::gram(mapped.transpose(), Threads::ONE);
        let squares: Vec<f64> = gram.diagonal().column_vector().iter().copied().collect();
        Mat::from_fn(labels.len(), labels.len(), |i, j| {
            let square = squares[i] + squares[j] - 2.0 * gram[(i, j)];
            if labels[i] == labels[j] { 0.0 } else { square.max(0.0).sqrt() }
        })
    }
}

/// The sum of `weight · δδᵀ` over all pairs, through their Laplacian.
fn pair_sum(data: &Labelled, weight: impl Fn(usize, usize) -> f64) -> Mat<f64> {
    let (points, rows) = (data.points.as_ref(), data.labels.len());
    let mut laplacian = Mat::from_fn(rows, rows, |i, j| -weight(i, j));
    for i in 0..rows {
        laplacian[(i, i)] -= laplacian.col(i).sum();
    }
    let image = dense::product(laplacian.as_ref(), points, Threads::ONE);
    dense::product(points.transpose(), image.as_ref(), Threads::ONE)
}

#[cfg(test)]
mod tests {
    use sdp_apps::mmc::Mmc;

    use super::*;

    #[test]
    fn approaches_the_optimum_from_above() {
        let data = super::super::synthetic(6);
        let bound = Mmc::new()
            .fit(data.points.as_ref(), &data.labels)
            .unwrap()
            .summary
            .measures
            .bound
            .unwrap();
        let mut baseline = ProjectedGradient::new(&data).unwrap();
        assert!(baseline.objective > 3.0 * bound);
        while baseline.advance().unwrap() {}
        assert!(
            (bound..1.3 * bound).contains(&baseline.objective),
            "{} against {bound}",
            baseline.objective
        );
    }
}
