//! The graph `W = XXᵀ / max(XXᵀ)` of a table `X`, which is never formed.

use faer::{Mat, MatRef};
use sdp_core::Matrix;
use sdp_linalg::{Factor, Threads, vector};

use super::round::split;
use crate::graph::clock::Clock;
use crate::{Error, Result};

/// The rows on each side of the dividing plane among which an exchange is sought.
const BORDER: usize = 24;
const MOST_STEPS: usize = 200;

/// The rows scaled so that `W[i, j]` is the product of rows `i` and `j`.
pub(super) struct GramGraph {
    rows: Factor,
}

impl GramGraph {
    pub(super) fn new(points: MatRef<'_, f64>) -> Result<Self> {
        let mut rows = Factor::from_mat(points);
        // The largest entry of a Gram matrix is on its diagonal.
        let longest = (0..rows.rows()).map(|i| vector::norm(rows.row(i))).fold(0.0, f64::max);
        if longest == 0.0 {
            let cause = format!("all {} rows are zero, so their graph has no edges", rows.rows());
            return Err(Error::InvalidData(cause));
        }
        vector::scale(rows.as_mut_slice(), 1.0 / longest);
        Ok(Self { rows })
    }

    pub(super) fn cells(&self) -> u64 {
        self.rows.as_slice().len() as u64
    }

    /// `W`, formed in full.
    pub(super) fn to_dense(&self) -> Mat<f64> {
        self.rows.view().to_dense(Threads::ONE)
    }

    /// The diagonal of degrees, less an outer product for each column.
    pub(super) fn laplacian(&self) -> Matrix {
        let degrees = self.products(&self.sum(|_| 1.0));
        let columns = self.rows.as_mat().col_iter();
        let outers =
            columns.map(|column| Matrix::sparse_outer(-1.0, column.iter().copied().enumerate()));
        outers.chain([Matrix::diagonal(&degrees)]).sum()
    }

    /// The weight between the sides, which is the product of their sums.
    pub(super) fn cut_weight(&self, sides: &[usize]) -> f64 {
        let sum = |side| self.sum(|i| f64::from(sides[i] == side));
        vector::dot(&sum(0), &sum(1))
    }

    /// Lightens a cut and keeps its balance.
    ///
    /// The cut is a constant less `‖s‖² / 4`, where `s` is side 1's sum less side 0's. That norm is
    /// convex, so it never falls when the rows are split afresh by their heights along `s`.
    pub(super) fn refine(&self, sides: &mut Vec<usize>, imbalance: usize, clock: &Clock) {
        for _ in (0..MOST_STEPS).take_while(|_| !clock.is_up()) {
            let heights = self.products(&self.sum(|i| sign(sides[i])));
            let along = |sides: &[usize]| -> f64 {
                sides.iter().zip(&heights).map(|(&side, height)| sign(side) * height).sum()
            };
            let resplit = split(&heights, imbalance);
            if along(&resplit) > (1.0 + 1e-12) * along(sides) {
                *sides = resplit;
            } else if !self.exchange(sides, &heights, imbalance) {
                break;
            }
        }
    }

    /// Makes the best move of one row or swap of two, if any gains. Unlike a fresh split, it counts
    /// the change that the rows themselves make to `s`.
    fn exchange(&self, sides: &mut [usize], heights: &[f64], imbalance: usize) -> bool {
        let product = |i, j| vector::dot(self.rows.row(i), self.rows.row(j));
        let gains: Vec<f64> =
            (0..sides.len()).map(|i| product(i, i) - sign(sides[i]) * heights[i]).collect();
        let [left, right] = [0, 1].map(|side| {
            let mut rows: Vec<usize> = (0..sides.len()).filter(|&i| sides[i] == side).collect();
            rows.sort_by(|&i, &j| gains[j].total_cmp(&gains[i]));
            rows
        });
        let pairs =
            left.iter().take(BORDER).flat_map(|&i| right.iter().take(BORDER).map(move |&j| (i, j)));
        let swaps = pairs.map(|(i, j)| (gains[i] + gains[j] - 2.0 * product(i, j), i, Some(j)));
        let moves = [(&left, &right), (&right, &left)]
            .into_iter()
            .filter(|(from, to)| to.len() + 2 <= from.len() + imbalance)
            .map(|(from, _)| (gains[from[0]], from[0], None));
        let best = swaps.chain(moves).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, first, second)) = best.filter(|best| best.0 > 1e-12) else { return false };
        second.into_iter().chain([first]).for_each(|i| sides[i] ^= 1);
        true
    }

    /// The sum of the rows, each times its weight.
    fn sum(&self, weight: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows.rank()];
        (0..self.rows.rows())
            .for_each(|i| vector::add_scaled(&mut sum, weight(i), self.rows.row(i)));
        sum
    }

    fn products(&self, direction: &[f64]) -> Vec<f64> {
        (0..self.rows.rows()).map(|i| vector::dot(self.rows.row(i), direction)).collect()
    }
}

fn sign(side: usize) -> f64 {
    2.0 * side as f64 - 1.0
}
