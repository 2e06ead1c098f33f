//! The two loops that dominate low-rank methods: sparse × factor, and products of chosen rows.

use std::ops::Range;

use rayon::prelude::*;

use crate::memory::Lookahead;
use crate::vector::{dot_inline, vectorised};
use crate::{FactorRef, SparseMatrix, Threads};

/// Several pieces a thread let an idle thread take over where rows differ in cost.
const PIECES_PER_THREAD: usize = 4;

/// Calls `work(first_item, piece)` on pieces of `out` that hold whole items of `width` entries.
pub(crate) fn share<T: Send>(
    out: &mut [T],
    width: usize,
    threads: Threads,
    work: impl Fn(usize, &mut [T]) + Sync,
) {
    if out.is_empty() {
        return;
    }
    if threads == Threads::ONE {
        return work(0, out);
    }
    let items = (out.len() / width).div_ceil(threads.count() * PIECES_PER_THREAD);
    out.par_chunks_mut(items * width).enumerate().for_each(|(k, piece)| work(k * items, piece));
}

pub(crate) fn sparse_product<const ADD: bool>(
    matrix: &SparseMatrix,
    factor: FactorRef<'_>,
    out: &mut [f64],
    threads: Threads,
) {
    let rank = factor.rank();
    assert_eq!((factor.rows(), out.len()), (matrix.columns(), matrix.rows() * rank));
    share(out, rank, threads.for_work(matrix.values().len().saturating_mul(rank)), |first, out| {
        let lookahead = Lookahead::new(factor.rows(), rank * size_of::<f64>());
        let rows = Rows { matrix, first, source: factor.as_slice(), lookahead };
        vectorised(
            #[inline(always)]
            || match rank {
                1 => rows.fixed::<1, ADD>(out),
                2 => rows.fixed::<2, ADD>(out),
                3 => rows.fixed::<3, ADD>(out),
                4 => rows.fixed::<4, ADD>(out),
                5 => rows.fixed::<5, ADD>(out),
                6 => rows.fixed::<6, ADD>(out),
                7 => rows.fixed::<7, ADD>(out),
                8 => rows.fixed::<8, ADD>(out),
                16 => rows.fixed::<16, ADD>(out),
                24 => rows.fixed::<24, ADD>(out),
                32 => rows.fixed::<32, ADD>(out),
                _ => rows.any_rank::<ADD>(rank, out),
            },
        );
    });
}

/// The rows of `matrix · source` from `first` on.
struct Rows<'a> {
    matrix: &'a SparseMatrix,
    first: usize,
    source: &'a [f64],
    lookahead: Option<Lookahead>,
}

impl Rows<'_> {
    #[inline(always)]
    fn spans(&self) -> impl Iterator<Item = Range<usize>> {
        self.matrix.offsets()[self.first..].windows(2).map(|ends| ends[0]..ends[1])
    }

    /// The entries of one row. Rows of the source that come soon after are asked for.
    #[inline(always)]
    fn entries(&self, span: Range<usize>, rank: usize) -> (&[u32], &[f64]) {
        let indices = self.matrix.indices();
        if let Some((lookahead, coming)) =
            self.lookahead.and_then(|l| l.coming(indices, span.clone()))
        {
            for &column in coming {
                lookahead.fetch(self.source, column as usize * rank, rank);
            }
        }
        (&indices[span.clone()], &self.matrix.values()[span])
    }

    /// With the rank known to the compiler, a row's sum stays in registers.
    #[inline(always)]
    fn fixed<const RANK: usize, const ADD: bool>(&self, out: &mut [f64]) {
        let source = self.source.as_chunks::<RANK>().0;
        for (out, span) in out.as_chunks_mut::<RANK>().0.iter_mut().zip(self.spans()) {
            let (indices, values) = self.entries(span, RANK);
            let mut sum = if ADD { *out } else { [0.0; RANK] };
            for (&column, &value) in indices.iter().zip(values) {
                let row = &source[column as usize];
                for lane in 0..RANK {
                    sum[lane] += value * row[lane];
                }
            }
            *out = sum;
        }
    }

    /// Covers a row, of at least eight entries, with register-sized strips.
    #[inline(always)]
    fn any_rank<const ADD: bool>(&self, rank: usize, out: &mut [f64]) {
        for (out, span) in out.chunks_exact_mut(rank).zip(self.spans()) {
            let (entries, mut done) = (self.entries(span, rank), 0);
            while done < rank {
                done += match rank - done {
                    64.. => self.strip::<64, ADD>(entries, done, 0, out),
                    32.. => self.strip::<32, ADD>(entries, done, 0, out),
                    16.. => self.strip::<16, ADD>(entries, done, 0, out),
                    8.. => self.strip::<8, ADD>(entries, done, 0, out),
                    // The last strip overlaps the one before, whose entries it leaves alone.
                    left => self.strip::<8, ADD>(entries, rank - 8, 8 - left, out),
                };
            }
        }
    }

    #[inline(always)]
    fn strip<const WIDTH: usize, const ADD: bool>(
        &self,
        (indices, values): (&[u32], &[f64]),
        start: usize,
        overlap: usize,
        out: &mut [f64],
    ) -> usize {
        let mut sum = [0.0; WIDTH];
        for (&column, &value) in indices.iter().zip(values) {
            let row = &self.source[column as usize * out.len() + start..][..WIDTH];
            for lane in 0..WIDTH {
                sum[lane] += value * row[lane];
            }
        }
        for (out, sum) in out[start + overlap..start + WIDTH].iter_mut().zip(&sum[overlap..]) {
            *out = if ADD { *out + sum } else { *sum };
        }
        WIDTH - overlap
    }
}

/// For each pair `[i, j]`, the entry `(i, j)` of the symmetric part of `left · rightᵀ`.
///
/// Passing one factor twice gives entries of `YYᵀ` at half the cost.
pub fn pair_products(
    pairs: &[[u32; 2]],
    left: FactorRef<'_>,
    right: FactorRef<'_>,
    out: &mut [f64],
    threads: Threads,
) {
    assert_eq!((left.rows(), left.rank(), pairs.len()), (right.rows(), right.rank(), out.len()));
    let same = std::ptr::eq(left.as_slice(), right.as_slice());
    share(out, 1, threads.for_work(pairs.len().saturating_mul(left.rank())), |first, out| {
        vectorised(
            #[inline(always)]
            || {
                for (out, &[i, j]) in out.iter_mut().zip(&pairs[first..]) {
                    let (i, j) = (i as usize, j as usize);
                    let forward = dot_inline(left.row(i), right.row(j));
                    *out = if same || i == j {
                        forward
                    } else {
                        0.5 * (forward + dot_inline(left.row(j), right.row(i)))
                    };
                }
            },
        );
    });
}
