//! The paper's problem (5), in coordinates where the similar pairs' mean squared distance is `Tr A`.

use std::ops::Range;
use std::sync::OnceLock;

use faer::Mat;
use sdp_core::smooth::Objective;
use sdp_linalg::{Factor, FactorRef, Threads, dense, vector};

use crate::limits::Deadline;
use crate::metric::lanes::{self, TILE, Tiles};

/// A distance `d` counts as `√(d² + SOFTENING²)`, so that coinciding points have a gradient.
pub(super) const SOFTENING: f64 = 1e-9;
/// Pairs are weighed in blocks of this shape, which stay in the cache.
const BLOCK_ROWS: usize = 64;
const BLOCK_COLUMNS: usize = 16 * TILE;

/// `Tr A − 2 · (the mean distance of the dissimilar pairs)`. No pair is ever stored.
pub(super) struct Spread<'a> {
    /// Sorted by class.
    pub(super) points: FactorRef<'a>,
    /// Runs of rows of one class, each with the first row of the next class.
    strips: Vec<(Range<usize>, usize)>,
    pub(super) pairs: f64,
    mapped: Factor,
    /// The mean distance of the dissimilar pairs at this point.
    distance: f64,
    /// [`Self::weighted_scatter`], once it has been asked for at this point.
    formed: OnceLock<Mat<f64>>,
    /// The factor of least `Tr A / distance²` that has been measured, with its distance.
    pub(super) best: Option<(Factor, f64)>,
    /// Once it has passed, every value is NaN.
    deadline: Deadline<'a>,
    threads: Threads,
}

impl<'a> Spread<'a> {
    pub(super) fn new(
        points: FactorRef<'a>,
        classes: &[Range<usize>],
        deadline: Deadline<'a>,
        threads: Threads,
    ) -> Self {
        let rows = points.rows();
        let strips_of = |class: &Range<usize>| {
            let end = class.end;
            class
                .clone()
                .step_by(BLOCK_ROWS)
                .map(move |first| (first..end.min(first + BLOCK_ROWS), end))
        };
        let pairs_of = |class: &Range<usize>| class.len() as u64 * (rows - class.end) as u64;
        let pairs: u64 = classes.iter().map(pairs_of).sum();
        Self {
            points,
            strips: classes[..classes.len() - 1].iter().flat_map(strips_of).collect(),
            pairs: pairs as f64,
            mapped: Factor::zeros(rows, 1),
            distance: 0.0,
            formed: OnceLock::new(),
            best: None,
            deadline,
            threads: threads.for_work(pairs.saturating_mul(8).try_into().unwrap_or(usize::MAX)),
        }
    }

    fn move_to(&mut self, factor: FactorRef<'_>) {
        self.mapped = self.points.times(factor.as_mat(), self.threads);
        self.formed = OnceLock::new();
    }

    /// Moves to `factor`, and returns the mean distance of the dissimilar pairs.
    pub(super) fn mean_distance(&mut self, factor: FactorRef<'_>) -> f64 {
        self.move_to(factor);
        self.record(factor, self.sum(None).0);
        self.distance
    }

    fn record(&mut self, factor: FactorRef<'_>, distance: f64) {
        self.distance = distance;
        let ratio = |factor: FactorRef<'_>, distance: f64| factor.trace() / (distance * distance);
        let least = self.best.as_ref().map_or(f64::INFINITY, |best| ratio(best.0.view(), best.1));
        if factor.trace() > 0.0 && ratio(factor, distance) < least {
            self.best = Some((factor.to_factor(), distance));
        }
    }

    /// `H`, the mean of `δδᵀ / d` over the differences `δ` of the dissimilar pairs. The gradient
    /// is `I − H`.
    fn weighted_scatter(&self) -> &Mat<f64> {
        self.formed.get_or_init(|| self.sum(Some(self.points)).1)
    }

    /// The mean distance, and `H · block`, where `carrier = points · block`.
    fn sum(&self, carrier: Option<FactorRef<'_>>) -> (f64, Mat<f64>) {
        let (rows, tiles) = (self.points.rows(), Tiles::new(self.mapped.view()));
        let width = carrier.map_or(0, FactorRef::rank);
        // Early strips have the most pairs, so the threads take them in turn.
        let mut turns: Vec<usize> = (0..self.threads.count()).collect();
        let parts = lanes::in_shares(&mut turns, self.threads, |turn| {
            let mut part =
                Part { total: 0.0, degrees: vec![0.0; rows], image: Mat::zeros(rows, width) };
            let mut weights =
                Factor::zeros(BLOCK_ROWS.min(rows), BLOCK_COLUMNS.min(rows.next_multiple_of(TILE)));
            for (strip, later) in self.strips.iter().skip(turn[0]).step_by(self.threads.count()) {
                if self.deadline.has_passed() {
                    part.total = f64::NAN;
                    part.degrees.fill(f64::NAN);
                    break;
                }
                for origin in (later / TILE * TILE..rows).step_by(BLOCK_COLUMNS) {
                    let others = origin.max(*later)..rows.min(origin + BLOCK_COLUMNS);
                    part.weigh(&tiles, &self.mapped, strip.clone(), others.clone(), &mut weights);
                    if let Some(carrier) = carrier {
                        part.carry(carrier, strip.clone(), others, &weights);
                    }
                }
            }
            if let Some(carrier) = carrier {
                let own = Mat::from_fn(rows, width, |i, j| part.degrees[i] * carrier.row(i)[j]);
                part.image += own;
            }
            let transposed = self.points.as_mat().transpose();
            (part.total, dense::product(transposed, part.image.as_ref(), Threads::ONE))
        });
        let nothing = (0.0, Mat::zeros(self.points.rank(), width));
        let (total, image) =
            parts.into_iter().fold(nothing, |sum, part| (sum.0 + part.0, sum.1 + part.1));
        (total / self.pairs, image / self.pairs)
    }
}

/// One thread's sum of distances, and its share of the Laplacian with weights `1 / d`.
struct Part {
    total: f64,
    degrees: Vec<f64>,
    image: Mat<f64>,
}

impl Part {
    /// Writes the weights between `strip` and `others`, from the start of the others' first tile.
    fn weigh(
        &mut self,
        tiles: &Tiles,
        mapped: &Factor,
        strip: Range<usize>,
        others: Range<usize>,
        weights: &mut Factor,
    ) {
        let (first, end) = (others.start / TILE, others.end.div_ceil(TILE));
        lanes::vectorised(
            #[inline(always)]
            || {
                for (place, i) in strip.enumerate() {
                    let line = weights.row_mut(place);
                    for (out, tile) in line.as_chunks_mut().0.iter_mut().zip(first..end) {
                        *out = tiles
                            .distances(tile, mapped.row(i))
                            .map(|d| (d + SOFTENING * SOFTENING).sqrt());
                    }
                    let line = &mut line[others.start % TILE..][..others.len()];
                    self.total += lanes::total(line);
                    for (weight, degree) in line.iter_mut().zip(&mut self.degrees[others.clone()]) {
                        *weight = weight.recip();
                        *degree += *weight;
                    }
                    self.degrees[i] += lanes::total(line);
                }
            },
        );
    }

    fn carry(
        &mut self,
        carrier: FactorRef<'_>,
        strip: Range<usize>,
        others: Range<usize>,
        weights: &Factor,
    ) {
        let weights = weights.as_mat().submatrix(0, others.start % TILE, strip.len(), others.len());
        for (to, weights, from) in
            [(&strip, weights, &others), (&others, weights.transpose(), &strip)]
        {
            let (target, source) = (self.image.subrows_mut(to.start, to.len()), carrier.as_mat());
            dense::add_product(
                target,
                -1.0,
                weights,
                source.subrows(from.start, from.len()),
                Threads::ONE,
            );
        }
    }
}

/// `out = block − image`.
fn subtract(block: FactorRef<'_>, image: &Mat<f64>, out: &mut [f64]) {
    out.copy_from_slice(block.as_slice());
    vector::add_scaled(out, -1.0, Factor::from_mat(image.as_ref()).as_slice());
}

impl Objective for Spread<'_> {
    fn side(&self) -> usize {
        self.points.rank()
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        factor.trace() - 2.0 * self.mean_distance(factor)
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        // A single vector is one of a Lanczos run, which repays forming the matrix.
        let image = if block.rank() == 1 || self.formed.get().is_some() {
            dense::product(self.weighted_scatter().as_ref(), block.as_mat(), self.threads)
        } else {
            self.sum(Some(self.points.times(block.as_mat(), self.threads).view())).1
        };
        subtract(block, &image, out);
    }

    fn evaluate_with_gradient(&mut self, factor: FactorRef<'_>, out: &mut [f64]) -> f64 {
        self.move_to(factor);
        let (distance, image) = self.sum(Some(self.mapped.view()));
        subtract(factor, &image, out);
        self.record(factor, distance);
        factor.trace() - 2.0 * distance
    }

    /// For any `B`, Cauchy–Schwarz gives `(mean d_B)² ≤ mean d · H•B ≤ mean d · λmax(H) · Tr B`,
    /// and the best multiple of `B` has the value `−(mean d_B)² / Tr B`.
    fn lower_bound(&self, lowest: f64) -> Option<f64> {
        Some(-self.distance * (1.0 - lowest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_objective_gradient;

    #[test]
    fn the_gradient_agrees_with_finite_differences() {
        let (points, classes) = (Factor::seeded(45, 4, 0), [0..5, 5..37, 37..45]);
        let mut spread = Spread::new(points.view(), &classes, Deadline::never(), Threads::ONE);
        assert_objective_gradient(&mut spread, 1);
        assert_objective_gradient(&mut spread, 3);
    }
}
