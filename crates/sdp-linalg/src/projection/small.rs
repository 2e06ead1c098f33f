//! The eigendecomposition of a small symmetric or Hermitian matrix.
//!
//! Householder's reduction and Wilkinson's shifted QR steps, on padded columns and in one dispatch.
//! faer's blocked routine is made for large matrices, and has no Hermitian case in this build.

use aligned_vec::AVec;
use pulp::{Arch, Simd, WithSimd};

use super::field::{Field, times_i};

/// Columns are padded to whole registers of the widest instruction set.
const PADDING: usize = 8;
/// In a matrix whose largest entry is 1, a column this short is zero.
const NEGLIGIBLE: f64 = 1e-40;
/// Two QR steps an eigenvalue are usual, and LAPACK gives up at this many.
const MOST_STEPS: usize = 30;

/// The eigenpairs of the last matrix, in no order, and the room to find those of the next.
#[derive(Clone, Debug)]
pub(super) struct SmallEigen {
    field: Field,
    stride: usize,
    /// The matrix, whose columns give way to the reflections' normals.
    matrix: AVec<f64>,
    vectors: AVec<f64>,
    scratch: AVec<f64>,
    /// The diagonal of the tridiagonal form, which becomes the eigenvalues.
    values: Vec<f64>,
    couplings: Vec<f64>,
}

impl Default for SmallEigen {
    fn default() -> Self {
        let [matrix, vectors, scratch] = [(); 3].map(|()| AVec::new(PADDING * size_of::<f64>()));
        let (values, couplings) = (Vec::new(), Vec::new());
        Self { field: Field::Real, stride: 0, matrix, vectors, scratch, values, couplings }
    }
}

impl SmallEigen {
    /// Decomposes the matrix whose narrow form `fill(j, column)` writes, unless it is not finite.
    pub(super) fn decompose(
        &mut self,
        field: Field,
        order: usize,
        mut fill: impl FnMut(usize, &mut [f64]),
    ) -> Option<()> {
        let rows = field.parts() * order;
        let stride = rows.max(1).next_multiple_of(PADDING);
        (self.field, self.stride) = (field, stride);
        let buffers =
            [(&mut self.matrix, order), (&mut self.vectors, order), (&mut self.scratch, 4)];
        for (buffer, columns) in buffers {
            buffer.resize(columns * stride, 0.0);
            buffer.fill(0.0);
        }
        self.values.resize(order, 0.0);
        self.couplings.resize(order, 0.0);
        let columns = self.matrix.chunks_exact_mut(stride).enumerate();
        columns.for_each(|(j, column)| fill(j, &mut column[..rows]));
        Arch::new().dispatch(Decomposition(self))
    }

    pub(super) fn values(&self) -> &[f64] {
        &self.values
    }

    pub(super) fn vector(&self, index: usize) -> &[f64] {
        &self.vectors[index * self.stride..][..self.field.parts() * self.values.len()]
    }

    /// Reflects the matrix to a real tridiagonal one. `vectors` gets the diagonal of unit numbers
    /// that makes the couplings real.
    #[inline(always)]
    fn reduce<S: Simd>(&mut self, simd: S) {
        let (parts, order, stride) = (self.field.parts(), self.values.len(), self.stride);
        let mut turn = [1.0, 0.0];
        for k in 0..order {
            let (done, rest) = self.matrix.split_at_mut((k + 1) * stride);
            let (normal, head) = (&mut done[k * stride..], parts * (k + 1));
            self.values[k] = normal[parts * k];
            self.vectors[k * stride + parts * k..][..parts].copy_from_slice(&turn[..parts]);
            normal[..head].fill(0.0);
            let length = dot(simd, normal, normal).sqrt();
            self.couplings[k] = length;
            if length < NEGLIGIBLE {
                normal.fill(0.0);
                continue;
            }

            let first = [normal[head], if parts == 2 { normal[head + 1] } else { 0.0 }];
            let size = (first[0] * first[0] + first[1] * first[1]).sqrt();
            let phase = if size < NEGLIGIBLE { [1.0, 0.0] } else { first.map(|part| part / size) };
            turn =
                [turn[1] * phase[1] - turn[0] * phase[0], -turn[0] * phase[1] - turn[1] * phase[0]];
            (0..parts).for_each(|part| normal[head + part] += length * phase[part]);
            // With a squared length of 2, the reflection is I − vvᴴ.
            let shrink = (length * (length + size)).sqrt().recip();
            normal[head..].iter_mut().for_each(|entry| *entry *= shrink);

            let from = head - head % S::F64_LANES;
            let (turned, others) = self.scratch.split_at_mut(stride);
            let (image, others) = others.split_at_mut(stride);
            let turned_image = &mut others[..stride];
            if parts == 2 {
                times_i(normal, turned);
            }
            image.fill(0.0);
            for (j, column) in (k + 1..).zip(rest.chunks_exact(stride)) {
                image[parts * j] = dot(simd, &column[from..], &normal[from..]);
                if parts == 2 {
                    image[2 * j + 1] = -dot(simd, &column[from..], &turned[from..]);
                }
            }
            let along = 0.5 * dot(simd, normal, image);
            subtract(simd, image, along, normal);
            if parts == 2 {
                times_i(image, turned_image);
            }
            let pairs = [(&*normal, &*image), (&*turned, &*turned_image)];
            for (j, column) in (k + 1..).zip(rest.chunks_exact_mut(stride)) {
                for (v, w) in &pairs[..parts] {
                    let terms = [(w[parts * j], &v[from..]), (v[parts * j], &w[from..])];
                    subtract_two(simd, &mut column[from..], terms);
                }
            }
        }
    }

    /// Applies the reflections to `vectors`, last first, while most of it is still zero.
    #[inline(always)]
    fn accumulate<S: Simd>(&mut self, simd: S) {
        let (parts, stride) = (self.field.parts(), self.stride);
        for k in (0..self.values.len().saturating_sub(1)).rev() {
            let head = parts * (k + 1);
            let from = head - head % S::F64_LANES;
            let normal = &self.matrix[k * stride..][from..stride];
            let turned = &mut self.scratch[from..stride];
            if parts == 2 {
                times_i(normal, turned);
            }
            for column in self.vectors[(k + 1) * stride..].chunks_exact_mut(stride) {
                let column = &mut column[from..];
                let along = dot(simd, column, normal);
                if parts == 2 {
                    let across = dot(simd, column, turned);
                    subtract_two(simd, column, [(along, normal), (across, turned)]);
                } else {
                    subtract(simd, column, along, normal);
                }
            }
        }
    }

    /// Rotates the couplings away, from the last one up.
    #[inline(always)]
    fn diagonalize<S: Simd>(&mut self, simd: S) -> Option<()> {
        let (values, couplings, stride) = (&mut self.values, &mut self.couplings, self.stride);
        let norm = values.iter().chain(&*couplings).fold(1.0, |norm, entry| entry.abs().max(norm));
        let is_coupled = |coupling: f64| coupling.abs() > f64::EPSILON * norm;
        let mut steps = 0..MOST_STEPS * values.len();
        for last in (1..values.len()).rev() {
            while is_coupled(couplings[last - 1]) {
                steps.next()?;
                let gap = couplings[..last].iter().rposition(|&coupling| !is_coupled(coupling));
                let first = gap.map_or(0, |gap| gap + 1);
                let (half, square) =
                    (0.5 * (values[last - 1] - values[last]), couplings[last - 1].powi(2));
                let shift =
                    values[last] - square / (half + (half * half + square).sqrt().copysign(half));

                let (mut pivot, mut bulge) = (values[first] - shift, couplings[first]);
                for k in first..last {
                    let length = (pivot * pivot + bulge * bulge).sqrt();
                    let (cos, sin) =
                        if length > 0.0 { (pivot / length, bulge / length) } else { (1.0, 0.0) };
                    if k > first {
                        couplings[k - 1] = length;
                    }
                    let mixed = sin * (values[k + 1] - values[k]) + 2.0 * cos * couplings[k];
                    values[k] += sin * mixed;
                    values[k + 1] -= sin * mixed;
                    pivot = cos * mixed - couplings[k];
                    couplings[k] = pivot;
                    if k + 1 < last {
                        bulge = sin * couplings[k + 1];
                        couplings[k + 1] *= cos;
                    }
                    let (left, right) =
                        self.vectors[k * stride..][..2 * stride].split_at_mut(stride);
                    rotate(simd, left, right, cos, sin);
                }
            }
        }
        Some(())
    }
}

struct Decomposition<'a>(&'a mut SmallEigen);

impl WithSimd for Decomposition<'_> {
    type Output = Option<()>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Option<()> {
        let Self(eigen) = self;
        // Magnitudes order as their bits do, and what is not a number comes last.
        let bits = eigen.matrix.iter().fold(0, |bits, entry| entry.abs().to_bits().max(bits));
        let largest = Some(f64::from_bits(bits)).filter(|largest| largest.is_finite())?;
        let unit = largest.max(f64::MIN_POSITIVE);
        eigen.matrix.iter_mut().for_each(|entry| *entry *= unit.recip());
        eigen.reduce(simd);
        eigen.accumulate(simd);
        eigen.diagonalize(simd)?;
        eigen.values.iter_mut().for_each(|value| *value *= unit);
        Some(())
    }
}

#[inline(always)]
fn dot<S: Simd>(simd: S, a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (S::as_simd_f64s(a).0, S::as_simd_f64s(b).0);
    let (mut even, mut odd) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
    for (&a, &b) in a.iter().zip(b) {
        (even, odd) = (odd, simd.mul_add_e_f64s(a, b, even));
    }
    simd.reduce_sum_f64s(simd.add_f64s(even, odd))
}

#[inline(always)]
fn subtract<S: Simd>(simd: S, target: &mut [f64], weight: f64, source: &[f64]) {
    let weight = simd.splat_f64s(-weight);
    for (target, &source) in S::as_mut_simd_f64s(target).0.iter_mut().zip(S::as_simd_f64s(source).0)
    {
        *target = simd.mul_add_e_f64s(weight, source, *target);
    }
}

#[inline(always)]
fn subtract_two<S: Simd>(simd: S, target: &mut [f64], [(a, u), (b, v)]: [(f64, &[f64]); 2]) {
    let (a, b) = (simd.splat_f64s(-a), simd.splat_f64s(-b));
    let sources = S::as_simd_f64s(u).0.iter().zip(S::as_simd_f64s(v).0);
    for (target, (&u, &v)) in S::as_mut_simd_f64s(target).0.iter_mut().zip(sources) {
        *target = simd.mul_add_e_f64s(b, v, simd.mul_add_e_f64s(a, u, *target));
    }
}

#[inline(always)]
fn rotate<S: Simd>(simd: S, left: &mut [f64], right: &mut [f64], cos: f64, sin: f64) {
    let (cos, sin, minus_sin) = (simd.splat_f64s(cos), simd.splat_f64s(sin), simd.splat_f64s(-sin));
    for (left, right) in S::as_mut_simd_f64s(left).0.iter_mut().zip(S::as_mut_simd_f64s(right).0) {
        (*left, *right) = (
            simd.mul_add_e_f64s(cos, *left, simd.mul_f64s(sin, *right)),
            simd.mul_add_e_f64s(cos, *right, simd.mul_f64s(minus_sin, *left)),
        );
    }
}
