//! One block's share of the Schur matrix, eight columns at a time.
//!
//! For eight pieces `Aᵢ`, the matrices `Gᵢ = X·Aᵢ·S⁻¹` are found at the slots that later pieces use and
//! stored interleaved. Each coefficient of a later piece then costs one vector multiply-add.

use std::ops::Range;

use faer::{MatMut, MatRef};
use pulp::{Arch, Simd, WithSimd};
use sdp_linalg::{Factor, Threads, dense};

use crate::lanes::{self, LANES, Lanes, ZERO};
use crate::space::square::{self, view, view_mut};
use crate::space::{Block, Route};

/// Terms taken in one pass over the slots.
const DEPTH: usize = 4;

/// One block of `X` or of `S⁻¹`, and its products with the block's vectors.
pub(super) struct Operand<'a> {
    matrix: &'a [f64],
    images: Vec<f64>,
    side: usize,
}

impl<'a> Operand<'a> {
    pub(super) fn new(block: &Block, matrix: &'a [f64], threads: Threads) -> Self {
        let mut images = vec![0.0; block.vectors.len()];
        if !images.is_empty() {
            let (side, vectors) = (block.side, view(&block.vectors, block.side));
            dense::add_product(
                view_mut(&mut images, side),
                1.0,
                view(matrix, side),
                vectors,
                threads,
            );
        }
        Self { matrix, images, side: block.side }
    }

    #[inline(always)]
    fn column(&self, index: u32) -> &[f64] {
        let start = index as usize * self.side;
        match start.checked_sub(self.matrix.len()) {
            None => &self.matrix[start..][..self.side],
            Some(start) => &self.images[start..][..self.side],
        }
    }

    /// `out` becomes the product with a sparse vector.
    #[inline(always)]
    fn apply<S: Simd>(&self, simd: S, vector: &[(u32, f64)], out: &mut [f64]) {
        let (wide, rest) = out.as_chunks_mut::<LANES>();
        wide.fill(ZERO);
        let (pairs, last) = vector.as_chunks::<2>();
        for &[(i, u), (j, v)] in pairs {
            let sources = self.column(i).as_chunks().0.iter().zip(self.column(j).as_chunks().0);
            for (out, (first, second)) in wide.iter_mut().zip(sources) {
                let mut sum = *out;
                lanes::add_scaled(simd, &mut sum, u, first);
                lanes::add_scaled(simd, &mut sum, v, second);
                *out = sum;
            }
        }
        for &(j, weight) in last {
            for (out, source) in wide.iter_mut().zip(self.column(j).as_chunks().0) {
                lanes::add_scaled(simd, out, weight, source);
            }
        }
        if rest.is_empty() {
            return;
        }
        rest.fill(0.0);
        for &(j, weight) in vector {
            let source = self.column(j).as_chunks::<LANES>().1;
            rest.iter_mut().zip(source).for_each(|(out, value)| *out += weight * value);
        }
    }
}

/// One thread's scratch. A [`Factor`] serves as aligned storage.
pub(super) struct Panel {
    /// For each index, `Xp` for up to [`DEPTH`] terms, then `S⁻¹q` for them.
    halves: Factor,
    /// `Gᵢⱼ + Gⱼᵢ` at each slot.
    slots: Factor,
    /// `weight·vᵀGv` for each of the block's vectors.
    outers: Factor,
    /// `A•G` for each piece from the panel's first on.
    sums: Factor,
    column: Vec<f64>,
    squares: [Vec<f64>; 3],
}

fn lanes(storage: &mut Factor) -> &mut [Lanes] {
    storage.as_mut_slice().as_chunks_mut().0
}

struct Job<'a> {
    panel: &'a mut Panel,
    block: &'a Block,
    operands: &'a [Operand<'a>; 2],
    pieces: Range<usize>,
}

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { panel, block, operands, pieces } = self;
        let own = &block.pieces[pieces.clone()];
        let (slots, first_outer) = (&block.slots[..own[0].slots], own[0].outers.start);
        let in_lanes = own.iter().filter(|piece| piece.route == Route::Lanes);
        let terms = in_lanes.map(|piece| piece.terms.len()).max().unwrap_or(0);
        lanes(&mut panel.outers)[first_outer..block.weights.len()].fill(ZERO);
        for from in (0..terms).step_by(DEPTH) {
            let depth = DEPTH.min(terms - from);
            panel.load_terms(simd, block, operands, pieces.clone(), from..from + depth);
            match depth {
                1 => panel.add_to_slots::<S, 1>(simd, slots, from == 0),
                2 => panel.add_to_slots::<S, 2>(simd, slots, from == 0),
                3 => panel.add_to_slots::<S, 3>(simd, slots, from == 0),
                _ => panel.add_to_slots::<S, DEPTH>(simd, slots, from == 0),
            }
            panel.add_to_outers(block, first_outer, depth);
        }
        if terms == 0 {
            lanes(&mut panel.slots)[..slots.len()].fill(ZERO);
        }
        for lane in (0..own.len()).filter(|&lane| own[lane].route != Route::Lanes) {
            panel.fill_lane(simd, block, operands, pieces.start, lane);
        }
        panel.sum_pieces(simd, block, pieces.start);
    }
}

impl Panel {
    pub(super) fn new(blocks: &[Block]) -> Self {
        let storage = |rows: fn(&Block) -> usize| {
            Factor::zeros(blocks.iter().map(rows).max().unwrap_or(0), LANES)
        };
        Self {
            halves: storage(|block| 2 * DEPTH * block.side),
            slots: storage(|block| block.slots.len()),
            outers: storage(|block| block.weights.len()),
            sums: storage(|block| block.pieces.len()),
            column: Vec::new(),
            squares: Default::default(),
        }
    }

    /// `Aⱼ•(X·Aᵢ·S⁻¹)`, with a lane for each of the pieces `i` and a row for each `j` from their first on.
    pub(super) fn compute(
        &mut self,
        block: &Block,
        operands: &[Operand<'_>; 2],
        pieces: Range<usize>,
    ) -> &[Lanes] {
        let rows = block.pieces.len() - pieces.start;
        Arch::new().dispatch(Job { panel: self, block, operands, pieces });
        &lanes(&mut self.sums)[..rows]
    }

    #[inline(always)]
    fn load_terms<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        operands: &[Operand<'_>; 2],
        pieces: Range<usize>,
        terms: Range<usize>,
    ) {
        let width = 2 * terms.len();
        let halves = &mut lanes(&mut self.halves)[..width * block.side];
        halves.fill(ZERO);
        self.column.resize(block.side, 0.0);
        for (lane, piece) in (0..LANES).zip(&block.pieces[pieces]) {
            if piece.route != Route::Lanes {
                continue;
            }
            for (k, term) in piece.terms.clone().skip(terms.start).take(terms.len()).enumerate() {
                for (half, operand) in operands.iter().enumerate() {
                    let (source, weight) = match block.terms.get(term, half) {
                        &[(index, weight)] => (operand.column(index), weight),
                        vector => {
                            operand.apply(simd, vector, &mut self.column);
                            (&self.column[..], 1.0)
                        }
                    };
                    let place = half * terms.len() + k;
                    for (row, value) in halves.chunks_exact_mut(width).zip(source) {
                        row[place][lane] = weight * value;
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn add_to_slots<S: Simd, const TERMS: usize>(
        &mut self,
        simd: S,
        slots: &[[u32; 2]],
        is_first: bool,
    ) {
        let halves = lanes(&mut self.halves).as_chunks::<TERMS>().0.as_chunks::<2>().0;
        for (total, &[i, j]) in lanes(&mut self.slots).iter_mut().zip(slots) {
            let ([p_i, q_i], [p_j, q_j]) = (&halves[i as usize], &halves[j as usize]);
            let mut sum = if is_first { ZERO } else { *total };
            for k in 0..TERMS {
                lanes::add_product(simd, &mut sum, &p_i[k], &q_j[k]);
                lanes::add_product(simd, &mut sum, &p_j[k], &q_i[k]);
            }
            *total = sum;
        }
    }

    fn add_to_outers(&mut self, block: &Block, first: usize, depth: usize) {
        let (count, width) = (block.weights.len() - first, 2 * depth * LANES);
        if count == 0 {
            return;
        }
        let halves = &self.halves.as_slice()[..block.side * width];
        let mut along = vec![0.0; count * width];
        dense::add_product(
            MatMut::from_column_major_slice_mut(&mut along, width, count),
            1.0,
            MatRef::from_column_major_slice(halves, width, block.side),
            view(&block.vectors[first * block.side..], block.side),
            Threads::ONE,
        );
        let totals = lanes(&mut self.outers)[first..].iter_mut().zip(&block.weights[first..]);
        for ((total, weight), along) in totals.zip(along.chunks_exact(width)) {
            let (p, q) = along.as_chunks::<LANES>().0.split_at(depth);
            for (p, q) in p.iter().zip(q) {
                (0..LANES).for_each(|lane| total[lane] += weight * p[lane] * q[lane]);
            }
        }
    }

    /// Forms one piece's `G` in full, and copies what is needed of it into a lane.
    #[inline(always)]
    fn fill_lane<S: Simd>(
        &mut self,
        simd: S,
        block: &Block,
        operands: &[Operand<'_>; 2],
        first: usize,
        lane: usize,
    ) {
        let (side, piece, one) = (block.side, &block.pieces[first + lane], Threads::ONE);
        let columns = if piece.route == Route::Dense { side } else { piece.terms.len() };
        for (square, columns) in self.squares.iter_mut().zip([columns, columns, side]) {
            square.clear();
            square.resize(side * columns, 0.0);
        }
        let [left, right, full] = &mut self.squares;
        if piece.route == Route::Dense {
            block.add_pieces(right, first + lane..first + lane + 1, |_| 1.0, &mut self.column, one);
            square::add_product(left, operands[0].matrix, right, side, one);
            square::add_product(full, left, operands[1].matrix, side, one);
        } else {
            for (half, out) in [&mut *left, &mut *right].into_iter().enumerate() {
                for (term, out) in piece.terms.clone().zip(out.chunks_exact_mut(side)) {
                    operands[half].apply(simd, block.terms.get(term, half), out);
                }
            }
            let (left, right) = (view(left, side), view(right, side).transpose());
            dense::add_product(view_mut(full, side), 1.0, left, right, one);
        }
        for (total, &[i, j]) in lanes(&mut self.slots).iter_mut().zip(&block.slots[..piece.slots]) {
            total[lane] =
                full[i as usize * side + j as usize] + full[j as usize * side + i as usize];
        }
        if piece.outers.start < block.weights.len() {
            let forms = block.quadratic_forms(full, piece.outers.start, one);
            let totals = lanes(&mut self.outers)[piece.outers.start..].iter_mut();
            totals.zip(forms).for_each(|(total, form)| total[lane] = form);
        }
    }

    #[inline(always)]
    fn sum_pieces<S: Simd>(&mut self, simd: S, block: &Block, first: usize) {
        let (slots, outers) = (&*lanes(&mut self.slots), &*lanes(&mut self.outers));
        let (indices, values) = (block.coefficients.indices(), block.coefficients.values());
        for (total, piece) in lanes(&mut self.sums).iter_mut().zip(first..block.pieces.len()) {
            let span = block.coefficients.span(piece);
            let (indices, values) =
                (indices[span.clone()].as_chunks::<4>(), values[span].as_chunks::<4>());
            let mut sum = ZERO;
            if !indices.0.is_empty() {
                // Four running sums hide the latency of an addition.
                let mut sums = [ZERO; 4];
                for (indices, values) in indices.0.iter().zip(values.0) {
                    for k in 0..4 {
                        lanes::add_scaled(
                            simd,
                            &mut sums[k],
                            values[k],
                            &slots[indices[k] as usize],
                        );
                    }
                }
                for part in &sums {
                    lanes::add_scaled(simd, &mut sum, 1.0, part);
                }
            }
            for (&slot, &value) in indices.1.iter().zip(values.1) {
                lanes::add_scaled(simd, &mut sum, value, &slots[slot as usize]);
            }
            if !outers.is_empty() {
                for form in &outers[block.pieces[piece].outers.clone()] {
                    lanes::add_scaled(simd, &mut sum, 1.0, form);
                }
            }
            *total = sum;
        }
    }
}
