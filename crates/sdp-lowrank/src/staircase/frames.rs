//! The geometry of rows that are orthonormal within each frame: a product of Stiefel manifolds.

use std::ops::Range;

use sdp_linalg::{Factor, vector};

/// Newton–Schulz steps converge quadratically near the end, and before that lengthen a short
/// direction by half, so this many recover one of 1e-16.
const POLAR_STEPS: usize = 100;
/// After a Gram matrix this near to the identity, one more step reaches rounding.
const NEARLY_ORTHONORMAL: f64 = 1e-8;

/// Runs of consecutive rows. A block of multipliers has the square of a frame's length in entries.
pub(super) struct Frames {
    lengths: Vec<usize>,
}

impl Frames {
    pub(super) fn new(lengths: Vec<usize>) -> Self {
        Self { lengths }
    }

    pub(super) fn largest(&self) -> usize {
        self.lengths.iter().copied().max().unwrap_or(1)
    }

    /// The rows of each frame.
    pub(super) fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.lengths.iter().scan(0, |end, &length| {
            *end += length;
            Some(*end - length..*end)
        })
    }

    /// The row and column of each multiplier, in the order that [`Self::project`] gives them.
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        self.spans()
            .flat_map(|span| span.clone().flat_map(move |i| span.clone().map(move |j| (i, j))))
    }

    /// Removes `Λ·factor` from `rows`, for the symmetric blocks `Λ` that leave them tangent.
    pub(super) fn project(&self, factor: &Factor, rows: &mut [f64], multipliers: &mut Vec<f64>) {
        let rank = factor.rank();
        multipliers.clear();
        vector::vectorised(
            #[inline(always)]
            || {
                for span in self.spans() {
                    let entries = span.start * rank..span.end * rank;
                    let (frame, rows) = (&factor.as_slice()[entries.clone()], &mut rows[entries]);
                    let first = multipliers.len();
                    symmetric_products(rows, frame, rank, multipliers);
                    add_products(rows, -1.0, &multipliers[first..], frame, rank);
                }
            },
        );
    }

    /// Replaces each frame by the nearest orthonormal one, its polar factor.
    ///
    /// Gram–Schmidt would be cheaper, but it depends on each frame's own axes, and so makes a smooth
    /// step rough.
    pub(super) fn orthonormalize(&self, factor: &mut Factor) {
        let rank = factor.rank();
        let (mut excess, mut before) = (Vec::new(), Vec::new());
        for span in self.spans() {
            let frame = &mut factor.as_mut_slice()[span.start * rank..span.end * rank];
            if span.len() == 1 {
                vector::normalize(frame);
                continue;
            }
            for _ in 0..POLAR_STEPS {
                excess.clear();
                symmetric_products(frame, frame, rank, &mut excess);
                let row_sums =
                    excess.chunks(span.len()).map(|row| row.iter().map(|x| x.abs()).sum());
                let squared_norm: f64 = row_sums.fold(0.0, f64::max);
                // The iteration diverges from a squared singular value above 3.
                if squared_norm > 2.0 {
                    vector::scale(frame, squared_norm.sqrt().recip());
                    continue;
                }
                excess.iter_mut().step_by(span.len() + 1).for_each(|entry| *entry -= 1.0);
                frame.clone_into(&mut before);
                add_products(frame, -0.5, &excess, &before, rank);
                if vector::max_abs(&excess) < NEARLY_ORTHONORMAL {
                    break;
                }
            }
        }
    }
}

/// Appends the symmetric part of `left · rightᵀ`.
#[inline(always)]
fn symmetric_products(left: &[f64], right: &[f64], rank: usize, out: &mut Vec<f64>) {
    let (first, length) = (out.len(), left.len() / rank);
    for row in left.chunks_exact(rank) {
        for other in right.chunks_exact(rank) {
            out.push(short_dot(row, other));
        }
    }
    let block = &mut out[first..];
    for i in 1..length {
        for j in 0..i {
            let mean = 0.5 * (block[i * length + j] + block[j * length + i]);
            (block[i * length + j], block[j * length + i]) = (mean, mean);
        }
    }
}

/// `target += weight · block · frame`.
#[inline(always)]
fn add_products(target: &mut [f64], weight: f64, block: &[f64], frame: &[f64], rank: usize) {
    let mut entries = block.iter();
    for row in target.chunks_exact_mut(rank) {
        for (other, entry) in frame.chunks_exact(rank).zip(&mut entries) {
            row.iter_mut().zip(other).for_each(|(x, y)| *x += weight * entry * y);
        }
    }
}

/// A dot product that inlines, for rows too short to repay a choice of instruction set.
#[inline(always)]
fn short_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (x, y) in left.iter().zip(right) {
        (0..4).for_each(|lane| sums[lane] += x[lane] * y[lane]);
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(x, y)| x * y).sum();
    rest + (sums[0] + sums[2]) + (sums[1] + sums[3])
}
