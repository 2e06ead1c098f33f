//! The constraints' parts in one PSD block.

use std::ops::Range;

use faer::Mat;
use sdp_linalg::{FactorRef, SparseMatrix, Threads, dense, pair_products, vector};

use super::square::{self, view, view_mut};
use super::terms::{Route, Terms};

/// A sparse kernel takes about this many times as long for a multiply-add as a matrix product.
const SPARSE_PENALTY: usize = 4;

/// The part of one constraint that lies in one block.
#[derive(Clone, Debug)]
pub(crate) struct Piece {
    /// Its columns of [`Block::vectors`].
    pub(crate) outers: Range<usize>,
    /// Its range of [`Block::terms`].
    pub(crate) terms: Range<usize>,
    /// How many of the first slots it and all later pieces use.
    pub(crate) slots: usize,
    pub(crate) route: Route,
}

/// Piece `p` is `Σₛ coefficients[p, s]·(Eᵢⱼ + Eⱼᵢ) + Σₖ weights[k]·vₖvₖᵀ`, with `slots[s] = [i, j]`.
#[derive(Debug)]
pub(crate) struct Block {
    pub(crate) side: usize,
    /// The constraint of each piece, rising.
    pub(crate) constraints: Vec<u32>,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) slots: Vec<[u32; 2]>,
    pub(crate) coefficients: SparseMatrix,
    /// The vectors `vₖ`, end to end.
    pub(crate) vectors: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    pub(crate) terms: Terms,
    /// Where `S` can be nonzero, if that is in few places.
    pub(super) pattern: Option<SparseMatrix>,
}

impl Block {
    /// Adds `Aᵢ•matrix` to `values[i]`, for a symmetric matrix.
    pub(super) fn measure(
        &self,
        matrix: &[f64],
        values: &mut [f64],
        scratch: &mut Vec<f64>,
        threads: Threads,
    ) {
        scratch.clear();
        scratch
            .extend(self.slots.iter().map(|&[i, j]| matrix[i as usize * self.side + j as usize]));
        self.add_slot_values(scratch, values);
        if !self.weights.is_empty() {
            let forms = self.quadratic_forms(matrix, 0, threads);
            for (piece, &constraint) in self.pieces.iter().zip(&self.constraints) {
                values[constraint as usize] += forms[piece.outers.clone()].iter().sum::<f64>();
            }
        }
    }

    /// Adds `Aᵢ•(left·right)` to `values[i]`, for a symmetric `right`. Overwrites `spare`.
    pub(super) fn measure_product(
        &self,
        [left, right]: [&[f64]; 2],
        spare: &mut [f64],
        values: &mut [f64],
        scratch: &mut Vec<f64>,
        threads: Threads,
    ) {
        let side = self.side;
        if self.weights.is_empty() && 2 * SPARSE_PENALTY * self.slots.len() < side * side {
            spare.copy_from_slice(left);
            square::transpose(spare, side);
            scratch.resize(self.slots.len(), 0.0);
            let [left, right] = [&*spare, right].map(|matrix| FactorRef::new(matrix, side, side));
            pair_products(&self.slots, left, right, scratch, threads);
            self.add_slot_values(scratch, values);
        } else {
            self.symmetric_product(spare, left, right, threads);
            self.measure(spare, values, scratch, threads);
        }
    }

    /// `out` becomes the symmetric part of `left·right`.
    pub(super) fn symmetric_product(
        &self,
        out: &mut [f64],
        left: &[f64],
        right: &[f64],
        threads: Threads,
    ) {
        out.fill(0.0);
        square::add_product(out, left, right, self.side, threads);
        square::symmetrize(out, self.side);
    }

    /// `weights[k]·vₖᵀ·matrix·vₖ` for each `k` from `first` on.
    pub(crate) fn quadratic_forms(
        &self,
        matrix: &[f64],
        first: usize,
        threads: Threads,
    ) -> Vec<f64> {
        let vectors = &self.vectors[first * self.side..];
        let images = dense::product(view(matrix, self.side), view(vectors, self.side), threads);
        let form = |(k, (v, weight))| weight * vector::dot(v, images.col_as_slice(k));
        vectors.chunks_exact(self.side).zip(&self.weights[first..]).enumerate().map(form).collect()
    }

    fn add_slot_values(&self, slot_values: &[f64], values: &mut [f64]) {
        for (piece, &constraint) in self.constraints.iter().enumerate() {
            let terms = self.coefficients.row(piece).map(|(slot, value)| value * slot_values[slot]);
            values[constraint as usize] += 2.0 * terms.sum::<f64>();
        }
    }

    /// `out += Σ multiplier(p)·(piece p)` over some of the pieces.
    pub(crate) fn add_pieces(
        &self,
        out: &mut [f64],
        pieces: Range<usize>,
        multiplier: impl Fn(usize) -> f64,
        scratch: &mut Vec<f64>,
        threads: Threads,
    ) {
        let side = self.side;
        scratch.clear();
        scratch.resize(self.slots.len(), 0.0);
        for piece in pieces.clone() {
            let multiplier = multiplier(piece);
            self.coefficients
                .row(piece)
                .for_each(|(slot, value)| scratch[slot] += multiplier * value);
        }
        for (&[i, j], value) in self.slots.iter().zip(&*scratch) {
            out[i as usize * side + j as usize] += value;
            out[j as usize * side + i as usize] += value;
        }
        if self.weights.is_empty() {
            return;
        }
        let first = self.pieces[pieces.start].outers.start;
        let owners =
            pieces.flat_map(|piece| self.pieces[piece].outers.clone().map(move |k| (piece, k)));
        let weights: Vec<f64> =
            owners.map(|(piece, k)| multiplier(piece) * self.weights[k]).collect();
        let vectors = view(&self.vectors, side).subcols(first, weights.len());
        let scaled = Mat::from_fn(side, weights.len(), |i, k| weights[k] * vectors[(i, k)]);
        dense::add_lower_product(
            view_mut(out, side),
            1.0,
            scaled.as_ref(),
            vectors.transpose(),
            threads,
        );
        dense::mirror_lower(view_mut(out, side));
    }

    /// Notes where `S` can be nonzero, given this block of the cost.
    pub(super) fn find_pattern(&mut self, cost: &[f64]) {
        let side = self.side;
        if side <= square::SMALL_SIDE || !self.weights.is_empty() {
            return;
        }
        let mut used: Vec<bool> = cost.iter().map(|&value| value != 0.0).collect();
        let slots = self.slots.iter().map(|&[i, j]| (i as usize, j as usize));
        for (i, j) in slots.chain((0..side).map(|i| (i, i))) {
            (used[i * side + j], used[j * side + i]) = (true, true);
        }
        let places = || (0..side * side).filter(|&k| used[k]).map(|k| (k / side, k % side, 0.0));
        let is_sparse = SPARSE_PENALTY * places().count() < side * side;
        self.pattern = is_sparse.then(|| SparseMatrix::gather(side, side, places));
    }

    /// A matrix with the pattern of `S` in sparse form, if that pattern is sparse.
    pub(super) fn compress(&self, slack: &[f64]) -> Option<SparseMatrix> {
        let pattern = self.pattern.as_ref()?;
        let mut sparse = pattern.clone();
        for (i, row) in slack.chunks_exact(self.side).enumerate() {
            let values = sparse.values_mut()[pattern.span(i)].iter_mut();
            values.zip(pattern.row(i)).for_each(|(value, (j, _))| *value = row[j]);
        }
        Some(sparse)
    }

    /// `out += left·slack`, for a symmetric `slack` with the pattern of `S`.
    pub(super) fn add_slack_product(
        &self,
        out: &mut [f64],
        left: &[f64],
        slack: &[f64],
        threads: Threads,
    ) {
        match self.compress(slack) {
            Some(sparse) => {
                sparse.multiply_add(FactorRef::new(left, self.side, self.side), out, threads)
            }
            None => square::add_product(out, left, slack, self.side, threads),
        }
    }

    /// For each index, the largest entry that any piece has in its row.
    pub(super) fn row_sizes(&self) -> Vec<f64> {
        let mut sizes = vec![0f64; self.side];
        for (&slot, value) in self.coefficients.indices().iter().zip(self.coefficients.values()) {
            let [i, j] = self.slots[slot as usize].map(|index| index as usize);
            let size = value.abs() * if i == j { 2.0 } else { 1.0 };
            (sizes[i], sizes[j]) = (sizes[i].max(size), sizes[j].max(size));
        }
        for (v, weight) in self.vectors.chunks_exact(self.side).zip(&self.weights) {
            let scale = weight.abs() * vector::max_abs(v);
            sizes.iter_mut().zip(v).for_each(|(size, u)| *size = size.max(scale * u.abs()));
        }
        sizes
    }
}
