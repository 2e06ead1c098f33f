//! The factors of all blocks, end to end in one vector.

use std::ops::Range;

use sdp_linalg::memory::Buffer;
use sdp_linalg::{Factor, FactorRef};

#[derive(Clone, Copy)]
struct Extent {
    start: usize,
    rows: usize,
    rank: usize,
}

/// Where each block's factor lies in the vector.
#[derive(Clone, Default)]
pub(super) struct Layout(Vec<Extent>);

impl Layout {
    /// The layout of these factors, and their entries in it.
    pub(super) fn stack(factors: &[Factor]) -> (Self, Buffer<f64>) {
        let (mut extents, mut len) = (Vec::new(), 0);
        for factor in factors {
            extents.push(Extent { start: len, rows: factor.rows(), rank: factor.rank() });
            len += factor.as_slice().len();
        }
        let (layout, mut entries) = (Self(extents), Buffer::zeros(len));
        for (block, factor) in factors.iter().enumerate() {
            entries[layout.span(block)].copy_from_slice(factor.as_slice());
        }
        (layout, entries)
    }

    #[inline]
    pub(super) fn rank(&self, block: usize) -> usize {
        self.0[block].rank
    }

    #[inline]
    pub(super) fn span(&self, block: usize) -> Range<usize> {
        let Extent { start, rows, rank } = self.0[block];
        start..start + rows * rank
    }

    #[inline]
    pub(super) fn row(&self, block: usize, row: usize) -> Range<usize> {
        let Extent { start, rank, .. } = self.0[block];
        start + row * rank..start + (row + 1) * rank
    }

    #[inline]
    pub(super) fn view<'a>(&self, entries: &'a [f64], block: usize) -> FactorRef<'a> {
        FactorRef::new(&entries[self.span(block)], self.0[block].rows, self.0[block].rank)
    }
}
