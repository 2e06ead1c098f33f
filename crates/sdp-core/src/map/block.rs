//! One block of every matrix.

use std::sync::Arc;

use faer::{Mat, MatRef};
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads, dense, pair_products, vector};

use super::combination::{Combination, Vectors};
use crate::{Cone, Dense, Problem};

/// An outer product with at most this many nonzeros is cheaper as entries.
const SHORT_VECTOR: usize = 4;

/// Matrix `matrix` holds `value` at the place numbered `slot`.
#[derive(Clone, Copy, Debug)]
struct Term {
    slot: u32,
    matrix: u32,
    value: f64,
}

/// One block of every matrix. Each place that any matrix uses is computed once.
#[derive(Debug)]
pub struct BlockMap {
    cone: Cone,
    /// The places in use: the whole diagonal first, then those above it by row.
    slots: Vec<[u32; 2]>,
    terms: Vec<Term>,
    /// The matrix and weight of each row of `vectors`.
    outers: Vec<(usize, f64)>,
    vectors: Option<Arc<Vectors>>,
    /// The matrix, a sign and the data of each dense part.
    denses: Vec<(usize, f64, Dense)>,
}

/// A block's data before its places are numbered.
#[derive(Default)]
struct Gathered {
    /// Terms whose slot is still the column.
    terms: Vec<Term>,
    rows: Vec<u32>,
    outers: Vec<(usize, f64)>,
    components: Vec<(usize, usize, f64)>,
    denses: Vec<(usize, f64, Dense)>,
}

impl Gathered {
    fn push(&mut self, matrix: usize, row: usize, column: usize, value: f64) {
        self.rows.push(row as u32);
        self.terms.push(Term { slot: column as u32, matrix: matrix as u32, value });
    }
}

pub(super) fn lay_out(problem: &Problem) -> Vec<BlockMap> {
    let mut blocks: Vec<Gathered> = problem.blocks().iter().map(|_| Gathered::default()).collect();
    for (index, matrix) in problem.matrices().enumerate() {
        let sign = if index == 0 { problem.sense().sign() } else { 1.0 };
        for entry in matrix.entries() {
            blocks[entry.block()].push(index, entry.row(), entry.column(), sign * entry.value());
        }
        for outer in matrix.outers() {
            let (block, weight) = (&mut blocks[outer.block()], sign * outer.weight());
            if outer.vector().len() <= SHORT_VECTOR {
                for (k, (i, u)) in outer.vector().enumerate() {
                    outer
                        .vector()
                        .skip(k)
                        .for_each(|(j, v)| block.push(index, i, j, weight * u * v));
                }
            } else {
                let row = block.outers.len();
                block.components.extend(outer.vector().map(|(i, value)| (row, i, value)));
                block.outers.push((index, weight));
            }
        }
        for dense in matrix.denses() {
            blocks[dense.block()].denses.push((index, sign * dense.weight(), dense.clone()));
        }
    }
    blocks
        .into_iter()
        .zip(problem.blocks())
        .map(|(block, &cone)| BlockMap::new(cone, block))
        .collect()
}

impl BlockMap {
    fn new(cone: Cone, gathered: Gathered) -> Self {
        let Gathered { mut terms, rows, outers, components, denses } = gathered;
        let side = cone.side();
        let mut slots: Vec<[u32; 2]> = (0..side as u32).map(|i| [i, i]).collect();
        let mut above: Vec<u32> = (0..terms.len() as u32)
            .filter(|&k| rows[k as usize] != terms[k as usize].slot)
            .collect();
        above.sort_by_key(|&k| (rows[k as usize], terms[k as usize].slot));
        slots.reserve_exact(above.len());
        for k in above {
            let place = [rows[k as usize], terms[k as usize].slot];
            if slots.last() != Some(&place) {
                slots.push(place);
            }
            terms[k as usize].slot = (slots.len() - 1) as u32;
        }
        let vectors = (!outers.is_empty()).then(|| {
            let by_row = SparseMatrix::gather(outers.len(), side, || components.iter().copied());
            Arc::new(Vectors { by_column: by_row.transpose(), by_row })
        });
        Self { cone, slots, terms, outers, vectors, denses }
    }

    /// The block's cone.
    pub fn cone(&self) -> Cone {
        self.cone
    }

    /// Adds `Fₖ•(left · rightᵀ)` to `values[k]`. Passing one factor twice halves the cost.
    pub fn add_values(
        &self,
        left: FactorRef<'_>,
        right: FactorRef<'_>,
        values: &mut [f64],
        scratch: &mut Vec<f64>,
        threads: Threads,
    ) {
        scratch.resize(self.slots.len(), 0.0);
        pair_products(&self.slots, left, right, scratch, threads);
        vector::scale(&mut scratch[self.cone.side()..], 2.0);
        self.add_slot_values(scratch, values);

        let rank = left.rank();
        if let Some(vectors) = &self.vectors {
            scratch.resize(2 * self.outers.len() * rank, 0.0);
            let (along_left, along_right) = scratch.split_at_mut(self.outers.len() * rank);
            vectors.by_row.multiply(left, along_left, threads);
            if std::ptr::eq(left.as_slice(), right.as_slice()) {
                along_right.copy_from_slice(along_left);
            } else {
                vectors.by_row.multiply(right, along_right, threads);
            }
            for (k, &(matrix, weight)) in self.outers.iter().enumerate() {
                let span = k * rank..(k + 1) * rank;
                values[matrix] +=
                    weight * vector::dot(&along_left[span.clone()], &along_right[span]);
            }
        }
        for (matrix, weight, part) in &self.denses {
            let side = part.matrix().nrows();
            let mut image = Factor::zeros(side, rank);
            dense::add_product(
                image.as_mat_mut(),
                *weight,
                part.matrix(),
                right.as_mat().subrows(0, side),
                threads,
            );
            values[*matrix] += vector::dot(image.as_slice(), &left.as_slice()[..side * rank]);
        }
    }

    /// Adds `Fₖ•X` to `values[k]` for a nonnegative block.
    pub fn add_diagonal_values(&self, diagonal: &[f64], values: &mut [f64]) {
        self.add_slot_values(diagonal, values);
    }

    /// Adds `Fₖ•X` to `values[k]` for a dense `X` with both triangles filled.
    pub fn add_dense_values(&self, x: MatRef<'_, f64>, values: &mut [f64]) {
        let at = |&[i, j]: &[u32; 2]| x[(j as usize, i as usize)] * if i == j { 1.0 } else { 2.0 };
        self.add_slot_values(&self.slots.iter().map(at).collect::<Vec<_>>(), values);
        if let Some(vectors) = &self.vectors {
            for (k, &(matrix, weight)) in self.outers.iter().enumerate() {
                let column = |j| vectors.by_row.row(k).map(|(i, u)| u * x[(i, j)]).sum::<f64>();
                values[matrix] +=
                    weight * vectors.by_row.row(k).map(|(j, v)| v * column(j)).sum::<f64>();
            }
        }
        for (matrix, weight, part) in &self.denses {
            let side = part.matrix().nrows();
            let column = |j| (0..side).map(|i| part.matrix()[(i, j)] * x[(i, j)]).sum::<f64>();
            values[*matrix] += weight * (0..side).map(column).sum::<f64>();
        }
    }

    /// Adds `Σ |Fₖ[i, j]|·roots[i]·roots[j]` to `totals[k]`.
    pub(super) fn add_activities(&self, roots: &[f64], totals: &mut [f64]) {
        for term in &self.terms {
            let [i, j] = self.slots[term.slot as usize].map(|index| index as usize);
            let count = if i == j { 1.0 } else { 2.0 };
            totals[term.matrix as usize] += count * term.value.abs() * roots[i] * roots[j];
        }
        if let Some(vectors) = &self.vectors {
            for (k, &(matrix, weight)) in self.outers.iter().enumerate() {
                let along: f64 = vectors.by_row.row(k).map(|(i, u)| u.abs() * roots[i]).sum();
                totals[matrix] += weight.abs() * along * along;
            }
        }
        for (matrix, weight, part) in &self.denses {
            for (column, root) in part.matrix().col_iter().zip(roots) {
                let along: f64 = column.iter().zip(roots).map(|(f, root)| f.abs() * root).sum();
                totals[*matrix] += weight.abs() * along * root;
            }
        }
    }

    /// For each row of `Σ weights[k]·Fₖ`, the sum of the magnitudes of its terms, where those off the
    /// diagonal count with this `share`.
    pub(crate) fn row_magnitudes(&self, weights: &[f64], share: f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.cone.side()];
        let part_of = |i: usize, j: usize| if i == j { 1.0 } else { share };
        for term in &self.terms {
            let [i, j] = self.slots[term.slot as usize].map(|index| index as usize);
            let size = (weights[term.matrix as usize] * term.value).abs() * part_of(i, j);
            totals[i] += size;
            totals[j] += if i == j { 0.0 } else { size };
        }
        if let Some(vectors) = &self.vectors {
            for (k, &(matrix, weight)) in self.outers.iter().enumerate() {
                let weight = (weights[matrix] * weight).abs();
                vectors.by_row.row(k).for_each(|(i, u)| totals[i] += weight * u * u);
            }
        }
        for (matrix, weight, part) in &self.denses {
            for (j, column) in part.matrix().col_iter().enumerate() {
                let sum: f64 =
                    column.iter().enumerate().map(|(i, f)| f.abs() * part_of(i, j)).sum();
                totals[j] += (weights[*matrix] * weight).abs() * sum;
            }
        }
        totals
    }

    fn add_slot_values(&self, slot_values: &[f64], values: &mut [f64]) {
        for run in self.terms.chunk_by(|a, b| a.matrix == b.matrix) {
            let total: f64 =
                run.iter().map(|term| term.value * slot_values[term.slot as usize]).sum();
            values[run[0].matrix as usize] += total;
        }
    }

    /// `Σ weights[k]·Fₖ` over this block.
    pub fn combine(&self, weights: &[f64], threads: Threads) -> Combination {
        let side = self.cone.side();
        // Visiting the places below, on and above the diagonal in turn leaves every row sorted.
        let numbered = |from: usize, to: usize| {
            (from..to).map(|k| (self.slots[k][0] as usize, self.slots[k][1] as usize, k as f64))
        };
        let sparse = SparseMatrix::gather(side, side, || {
            let below = numbered(side, self.slots.len()).map(|(i, j, k)| (j, i, k));
            below.chain(numbered(0, self.slots.len()))
        });
        let mut combination = Combination {
            slot_of_value: sparse.values().iter().map(|&slot| slot as u32).collect(),
            slot_values: vec![0.0; self.slots.len()],
            sparse,
            vectors: self.vectors.clone(),
            vector_weights: vec![0.0; self.outers.len()],
            dense: (!self.denses.is_empty()).then(|| Mat::zeros(side, side)),
            threads,
        };
        self.recombine(weights, &mut combination);
        combination
    }

    /// Like [`combine`](Self::combine), reusing a combination that this block made.
    pub fn recombine(&self, weights: &[f64], combination: &mut Combination) {
        let Combination { sparse, slot_of_value, slot_values, vector_weights, dense, .. } =
            combination;
        slot_values.fill(0.0);
        for term in &self.terms {
            slot_values[term.slot as usize] += weights[term.matrix as usize] * term.value;
        }
        for (value, &slot) in sparse.values_mut().iter_mut().zip(slot_of_value.iter()) {
            *value = slot_values[slot as usize];
        }
        for (total, &(matrix, weight)) in vector_weights.iter_mut().zip(&self.outers) {
            *total = weights[matrix] * weight;
        }
        if let Some(total) = dense {
            total.fill(0.0);
            for (matrix, weight, part) in &self.denses {
                let (side, weight) = (part.matrix().nrows(), weights[*matrix] * weight);
                faer::zip!(total.submatrix_mut(0, 0, side, side), part.matrix())
                    .for_each(|faer::unzip!(total, value)| *total += weight * *value);
            }
        }
    }
}
