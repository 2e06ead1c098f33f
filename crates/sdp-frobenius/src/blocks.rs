//! A block-diagonal matrix held in full, for methods that change it one constraint at a time.

use faer::{MatMut, MatRef};
use sdp_linalg::{Factor, Threads, dense, vector};

use sdp_core::{Cone, Matrix, Outer, Part};

/// The lower triangle of each PSD block, and the vector of each nonnegative one.
///
/// A block lives in a [`Factor`]'s memory, so that it can become one without a copy.
#[derive(Clone, Debug)]
pub struct Blocks {
    cones: Vec<Cone>,
    storage: Vec<Factor>,
}

impl Blocks {
    /// The zero matrix.
    pub fn zeros(cones: &[Cone]) -> Self {
        let zeros = |&cone: &Cone| Factor::zeros(cone.side(), columns(cone));
        Self { cones: cones.to_vec(), storage: cones.iter().map(zeros).collect() }
    }

    /// The bytes that [`zeros`](Self::zeros) takes.
    pub fn bytes(cones: &[Cone]) -> f64 {
        cones.iter().map(|&cone| 8.0 * cone.side() as f64 * columns(cone) as f64).sum()
    }

    /// A PSD block.
    pub fn lower(&self, block: usize) -> MatRef<'_, f64> {
        self.storage[block].as_mat().transpose()
    }

    /// A PSD block, to change.
    pub fn lower_mut(&mut self, block: usize) -> MatMut<'_, f64> {
        self.storage[block].as_mat_mut().transpose_mut()
    }

    /// A block's memory, which for a nonnegative block is its vector.
    #[inline]
    pub fn values(&self, block: usize) -> &[f64] {
        self.storage[block].as_slice()
    }

    /// A block's memory, to change.
    #[inline]
    pub fn values_mut(&mut self, block: usize) -> &mut [f64] {
        self.storage[block].as_mut_slice()
    }

    /// A block's diagonal, to change.
    pub fn diagonal_mut(&mut self, block: usize) -> impl Iterator<Item = &mut f64> {
        let step = self.stride(block) + 1;
        self.values_mut(block).iter_mut().step_by(step)
    }

    /// Sets everything to zero.
    pub fn clear(&mut self) {
        self.storage.iter_mut().for_each(|block| block.as_mut_slice().fill(0.0));
    }

    /// Multiplies everything by `weight`.
    pub fn scale(&mut self, weight: f64) {
        self.storage.iter_mut().for_each(|block| vector::scale(block.as_mut_slice(), weight));
    }

    /// Adds `weight` times a point's blocks.
    pub fn add_parts(&mut self, weight: f64, parts: &[Part], threads: Threads) {
        for (block, part) in parts.iter().enumerate() {
            if let Some(values) = part.diagonal() {
                vector::add_scaled(self.values_mut(block), weight, values);
            } else if let Some(factor) = part.factor() {
                let (target, factor) = (self.lower_mut(block), factor.as_mat());
                dense::add_lower_product(target, weight, factor, factor.transpose(), threads);
            }
        }
    }

    /// Adds `weight · matrix`.
    pub fn add(&mut self, weight: f64, matrix: &Matrix) {
        if weight == 0.0 {
            return;
        }
        for entry in matrix.entries() {
            let place = entry.row() * self.stride(entry.block()) + entry.column();
            self.values_mut(entry.block())[place] += weight * entry.value();
        }
        for outer in matrix.outers() {
            let (stride, full) = (self.stride(outer.block()), self.spread(outer));
            let values = self.values_mut(outer.block());
            for (k, (i, u)) in outer.vector().enumerate() {
                let (line, weight) = (&mut values[i * stride..], weight * outer.weight() * u);
                match &full {
                    Some(full) => vector::add_scaled(&mut line[i..stride], weight, &full[i..]),
                    None => outer.vector().skip(k).for_each(|(j, v)| line[j] += weight * v),
                }
            }
        }
        for part in matrix.denses() {
            let (side, weight) = (part.matrix().nrows(), weight * part.weight());
            faer::zip!(self.lower_mut(part.block()).submatrix_mut(0, 0, side, side), part.matrix())
                .for_each(|faer::unzip!(total, value)| *total += weight * *value);
        }
    }

    /// `matrix • self`.
    pub fn inner(&self, matrix: &Matrix) -> f64 {
        let mut total = 0.0;
        for entry in matrix.entries() {
            let place = entry.row() * self.stride(entry.block()) + entry.column();
            total += entry.coefficient() * self.values(entry.block())[place];
        }
        for outer in matrix.outers() {
            let (stride, full) = (self.stride(outer.block()), self.spread(outer));
            for (k, (i, u)) in outer.vector().enumerate() {
                let line = &self.values(outer.block())[i * stride..];
                let along = match &full {
                    Some(full) => vector::dot(&line[i..stride], &full[i..]),
                    None => outer.vector().skip(k).map(|(j, v)| line[j] * v).sum(),
                };
                total += outer.weight() * u * (2.0 * along - u * line[i]);
            }
        }
        for part in matrix.denses() {
            let (lower, data) = (self.lower(part.block()), part.matrix());
            for j in 0..data.ncols() {
                let along: f64 = (j..data.nrows()).map(|i| lower[(i, j)] * data[(i, j)]).sum();
                total += part.weight() * (2.0 * along - lower[(j, j)] * data[(j, j)]);
            }
        }
        total
    }

    /// Becomes `left − right`, and returns its norm.
    pub fn difference(&mut self, left: &[Part], right: &[Part], threads: Threads) -> f64 {
        self.clear();
        self.add_parts(1.0, left, threads);
        self.add_parts(-1.0, right, threads);
        self.norm()
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        let square = |block: usize| {
            let (values, side) = (self.values(block), self.stride(block));
            let column = |j: usize| {
                let lower = &values[j * side..][j..side];
                2.0 * vector::dot(lower, lower) - lower[0] * lower[0]
            };
            if side == 0 { vector::dot(values, values) } else { (0..side).map(column).sum() }
        };
        (0..self.cones.len()).map(square).sum::<f64>().sqrt()
    }

    /// The point whose PSD blocks have these lower triangles as their factors.
    pub fn into_factors(self) -> Vec<Part> {
        let convert = |(mut block, cone): (Factor, Cone)| {
            if !cone.is_psd() {
                return Part::Diagonal(block.as_slice().to_vec());
            }
            dense::mirror_lower(block.as_mat_mut().transpose_mut());
            (0..block.rows()).for_each(|i| block.row_mut(i)[i + 1..].fill(0.0));
            Part::Factor(block)
        };
        self.storage.into_iter().zip(self.cones).map(convert).collect()
    }

    /// The distance between columns, which is zero where only the diagonal is stored.
    #[inline]
    fn stride(&self, block: usize) -> usize {
        if let Cone::Psd(side) = self.cones[block] { side } else { 0 }
    }

    /// The outer product's vector with its zeros, if it is long enough to gain from vector code.
    fn spread(&self, outer: &Outer) -> Option<Vec<f64>> {
        let side = self.stride(outer.block());
        (outer.vector().len() > (side / 4).max(32))
            .then(|| (0..side).map(|i| outer.component(i)).collect())
    }
}

fn columns(cone: Cone) -> usize {
    if cone.is_psd() { cone.side() } else { 1 }
}
