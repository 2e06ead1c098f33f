//! A second factor, for a Schur matrix whose small eigenvalues are lost in the rounding of its entries.
//!
//! The matrix is `GGᵀ`, where row `i` of `G` holds `L_S⁻¹·Aᵢ·L_X`. With `L` the first factor,
//! `L⁻¹G` is far better conditioned than `G`, so the factor of its own Gram matrix gives back those
//! eigenvalues. This is the shifted Cholesky QR of Fukaya, Kannan, Nakatsukasa, Yamamoto and Yanagisawa.

use faer::{Mat, MatRef};
use sdp_linalg::dense;

use super::columns::Columns;
use super::{COLUMNS_PER_PRODUCT, Stop};
use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::space::square::{self, view, view_mut};
use crate::space::{Block, Space};

/// Added to the second matrix, whose eigenvalues are at most about 1, for dependent constraints.
const SHIFT: f64 = 1e-8;

/// The multiply-adds and the bytes that a second factor takes.
pub(super) fn cost(space: &Space, columns: &Columns) -> (f64, f64) {
    let count = space.constraints() as f64;
    let mut work = count * count * (count + columns.matrix.rows() as f64);
    let mut largest = 0f64;
    for block in &space.blocks {
        let (side, pieces) = (block.side as f64, block.pieces.len() as f64);
        work += side * side * (count * count + 1.5 * pieces * side);
        largest = largest.max(side * side * pieces);
    }
    (work, 8.0 * (largest + 2.0 * count * count))
}

/// The factor of `L⁻¹ML⁻ᵀ`, unless there is none or `stop` asks.
pub(super) fn second_factor(
    first: MatRef<'_, f64>,
    layout: &Layout,
    iterate: &Iterate,
    columns: &Columns,
    stop: Stop<'_>,
) -> Option<Vec<f64>> {
    let (space, count, threads) = (&layout.space, first.nrows(), layout.space.threads);
    let mut second = vec![0.0; count * count];
    if let Some(quadratic) = &layout.quadratic {
        quadratic.triplets().for_each(|(i, j, value)| second[i * count + j] = value);
        dense::solve_lower(first, view_mut(&mut second, count), threads);
        dense::solve_lower(first, view_mut(&mut second, count).transpose_mut(), threads);
    }
    let mut add = |mut vectors: Mat<f64>, sign: f64| {
        dense::solve_lower(first, vectors.as_mut(), threads);
        let sum = view_mut(&mut second, count);
        dense::add_lower_product(sum, sign, vectors.as_ref(), vectors.transpose(), threads);
        (!stop()).then_some(())
    };
    for sign in [1.0, -1.0] {
        let all = 0..columns.weights.len();
        let signed: Vec<usize> = all.filter(|&k| sign * columns.weights[k] > 0.0).collect();
        for chosen in signed.chunks(COLUMNS_PER_PRODUCT) {
            add(columns.dense(chosen, |weight| weight.abs().sqrt()), sign)?;
        }
    }
    for (k, block) in space.blocks.iter().enumerate() {
        let factors = [&iterate.primal, &iterate.slack].map(|side| &side.factor[space.span(k)]);
        let (roots, len) = (scaled_pieces(block, factors, space, stop)?, block.side.pow(2));
        for from in (0..len).step_by(COLUMNS_PER_PRODUCT) {
            let mut vectors = Mat::zeros(count, COLUMNS_PER_PRODUCT.min(len - from));
            for (root, &row) in roots.chunks_exact(len).zip(&block.constraints) {
                (0..vectors.ncols()).for_each(|j| vectors[(row as usize, j)] = root[from + j]);
            }
            add(vectors, 1.0)?;
        }
    }
    second.iter_mut().step_by(count + 1).for_each(|value| *value += SHIFT);
    super::dense::cholesky(view_mut(&mut second, count), threads, stop).then_some(second)
}

/// `L_S⁻¹·A·L_X` for each piece `A`, end to end.
fn scaled_pieces(
    block: &Block,
    [primal, slack]: [&[f64]; 2],
    space: &Space,
    stop: Stop<'_>,
) -> Option<Vec<f64>> {
    let (side, threads) = (block.side, space.threads);
    let mut lower = primal.to_vec();
    lower.chunks_exact_mut(side).enumerate().for_each(|(j, column)| column[..j].fill(0.0));
    let mut roots = vec![0.0; side * side * block.pieces.len()];
    let (mut whole, mut scratch) = (vec![0.0; side * side], Vec::new());
    for (piece, root) in roots.chunks_exact_mut(side * side).enumerate() {
        whole.fill(0.0);
        block.add_pieces(&mut whole, piece..piece + 1, |_| 1.0, &mut scratch, threads);
        square::add_product(root, &whole, &lower, side, threads);
        dense::solve_lower(view(slack, side), view_mut(root, side), threads);
        if stop() {
            return None;
        }
    }
    Some(roots)
}
