//! Layouts and loops that vectorise, for sums over very many pairs of rows.

use rayon::prelude::*;
pub(crate) use sdp_linalg::vector::vectorised;
use sdp_linalg::{Factor, FactorRef, Threads};

/// The numbers in one [`Lanes`].
pub(crate) const LANES: usize = 8;
/// The rows that one call of [`Tiles::distances`] covers.
pub(crate) const TILE: usize = 32;

/// A stretch of a row that fills a vector register.
pub(crate) type Lanes = [f64; LANES];

/// A copy with zero columns added to make whole [`Lanes`].
pub(crate) fn padded(factor: FactorRef<'_>) -> Factor {
    let mut padded = Factor::zeros(factor.rows(), factor.rank().max(1).next_multiple_of(LANES));
    for i in 0..factor.rows() {
        padded.row_mut(i)[..factor.rank()].copy_from_slice(factor.row(i));
    }
    padded
}

/// A row of a [`padded`] factor.
#[inline(always)]
pub(crate) fn row(padded: &Factor, row: usize) -> &[Lanes] {
    padded.row(row).as_chunks().0
}

/// A row of a [`padded`] factor, to change.
#[inline(always)]
pub(crate) fn row_mut(padded: &mut Factor, row: usize) -> &mut [Lanes] {
    padded.row_mut(row).as_chunks_mut().0
}

/// `Σ term(aᵢ, bᵢ)`.
#[inline(always)]
pub(crate) fn sum(a: &[Lanes], b: &[Lanes], term: impl Fn(f64, f64) -> f64) -> f64 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + term(a[lane], b[lane]));
    }
    let half: [f64; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    (half[0] + half[2]) + (half[1] + half[3])
}

/// `aᵀb`.
#[inline(always)]
pub(crate) fn dot(a: &[Lanes], b: &[Lanes]) -> f64 {
    sum(a, b, |a, b| a * b)
}

/// `‖a − b‖²`.
#[inline(always)]
pub(crate) fn distance(a: &[Lanes], b: &[Lanes]) -> f64 {
    sum(a, b, |a, b| (a - b) * (a - b))
}

/// `target += weight · source`.
#[inline(always)]
pub(crate) fn add(target: &mut Lanes, weight: f64, source: Lanes) {
    *target = std::array::from_fn(|lane| target[lane] + weight * source[lane]);
}

/// Points stored [`TILE`] at a time, coordinate by coordinate.
pub(crate) struct Tiles {
    coordinates: Vec<[f64; TILE]>,
    rank: usize,
}

impl Tiles {
    /// The places past the last point lie infinitely far away. There must be a column.
    pub(crate) fn new(points: FactorRef<'_>) -> Self {
        let rank = points.rank();
        let mut coordinates = vec![[f64::INFINITY; TILE]; points.rows().div_ceil(TILE) * rank];
        for i in 0..points.rows() {
            for (line, &x) in coordinates[i / TILE * rank..].iter_mut().zip(points.row(i)) {
                line[i % TILE] = x;
            }
        }
        Self { coordinates, rank }
    }

    /// The squared distances from `point` to those of one tile. Differences are taken first, so
    /// that points far from the origin lose no digits.
    #[inline(always)]
    pub(crate) fn distances(&self, tile: usize, point: &[f64]) -> [f64; TILE] {
        let mut sums = [0.0; TILE];
        for (line, x) in self.coordinates[tile * self.rank..][..self.rank].iter().zip(point) {
            for lane in 0..TILE {
                sums[lane] += (line[lane] - x) * (line[lane] - x);
            }
        }
        sums
    }
}

/// The results, in order, of `work` on one run of `items` for each thread.
pub(crate) fn in_shares<T: Send, R: Send>(
    items: &mut [T],
    threads: Threads,
    work: impl Fn(&mut [T]) -> R + Sync,
) -> Vec<R> {
    if threads == Threads::ONE || items.len() < 2 {
        return vec![work(items)];
    }
    let share = items.len().div_ceil(threads.count());
    threads.install(|| items.par_chunks_mut(share).map(&work).collect())
}

/// The sum of `values`.
#[inline(always)]
pub(crate) fn total(values: &[f64]) -> f64 {
    let (whole, rest) = values.as_chunks();
    sum(whole, whole, |value, _| value) + rest.iter().sum::<f64>()
}
