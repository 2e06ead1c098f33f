//! A dense Cholesky factorisation that can be abandoned, in double or single precision.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor as llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::{matmul, triangular_solve};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, MatMut, MatRef, Par};
use sdp_linalg::{Threads, dense};

use super::Stop;

/// Columns factored at once. So many make the update of the rest a product that is bound by
/// arithmetic, not by memory.
const PANEL: usize = 256;
/// Columns of the rest that are updated between two looks at the limits.
const STRIP: usize = 1024;

/// The steps of the factorisation in one precision.
pub(super) trait Real: Sized {
    fn factor(matrix: MatMut<'_, Self>, threads: Threads) -> bool;

    fn solve_lower(lower: MatRef<'_, Self>, rhs: MatMut<'_, Self>, threads: Threads);

    /// `corner −= top·topᵀ` in its lower triangle, and `below −= bottom·topᵀ`.
    fn update(targets: [MatMut<'_, Self>; 2], sources: [MatRef<'_, Self>; 2], threads: Threads);
}

impl Real for f64 {
    fn factor(matrix: MatMut<'_, f64>, threads: Threads) -> bool {
        dense::cholesky(matrix, threads).is_ok()
    }

    fn solve_lower(lower: MatRef<'_, f64>, rhs: MatMut<'_, f64>, threads: Threads) {
        dense::solve_lower(lower, rhs, threads);
    }

    fn update(targets: [MatMut<'_, f64>; 2], sources: [MatRef<'_, f64>; 2], threads: Threads) {
        let ([corner, below], [top, bottom]) = (targets, sources);
        dense::add_lower_product(corner, -1.0, top, top.transpose(), threads);
        dense::add_product(below, -1.0, bottom, top.transpose(), threads);
    }
}

impl Real for f32 {
    fn factor(matrix: MatMut<'_, f32>, _: Threads) -> bool {
        let (side, par) = (matrix.nrows(), Par::Seq);
        let scratch = llt::cholesky_in_place_scratch::<f32>(side, par, Default::default());
        let mut buffer = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut buffer);
        llt::cholesky_in_place(matrix, Default::default(), par, stack, Default::default()).is_ok()
    }

    fn solve_lower(lower: MatRef<'_, f32>, rhs: MatMut<'_, f32>, threads: Threads) {
        triangular_solve::solve_lower_triangular_in_place(lower, rhs, threads.par());
    }

    fn update(targets: [MatMut<'_, f32>; 2], sources: [MatRef<'_, f32>; 2], threads: Threads) {
        let ([corner, below], [top, bottom], par) = (targets, sources, threads.par());
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(corner, lower, Accum::Add, top, full, top.transpose(), full, -1.0, par);
        matmul::matmul(below, Accum::Add, bottom, top.transpose(), -1.0, par);
    }
}

/// Overwrites the lower triangle with its factor, and says whether that succeeded.
pub(super) fn cholesky<T: Real>(
    mut matrix: MatMut<'_, T>,
    threads: Threads,
    stop: Stop<'_>,
) -> bool {
    while matrix.nrows() > 3 * PANEL {
        let (mut corner, _, mut below, mut rest) = matrix.split_at_mut(PANEL, PANEL);
        if !T::factor(corner.rb_mut(), threads) {
            return false;
        }
        T::solve_lower(corner.rb(), below.rb_mut().transpose_mut(), threads);
        let (mut target, mut source) = (rest.rb_mut(), below.rb());
        while target.nrows() > 0 {
            if stop() {
                return false;
            }
            let width = if target.nrows() > 4 * STRIP { STRIP } else { target.nrows() };
            let (corner, _, below, later) = target.split_at_mut(width, width);
            let (top, bottom) = source.split_at_row(width);
            T::update([corner, below], [top, bottom], threads);
            (target, source) = (later, bottom);
        }
        matrix = rest;
    }
    T::factor(matrix, threads)
}
