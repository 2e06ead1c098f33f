//! Eight numbers worked on at once, in as many registers as the processor needs for them.

use pulp::Simd;

pub(crate) const LANES: usize = 8;

pub(crate) type Lanes = [f64; LANES];

pub(crate) const ZERO: Lanes = [0.0; LANES];

/// `sum += a·b`, lane by lane.
#[inline(always)]
pub(crate) fn add_product<S: Simd>(simd: S, sum: &mut Lanes, a: &Lanes, b: &Lanes) {
    let (sum, a, b) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(a).0, S::as_simd_f64s(b).0);
    for k in 0..sum.len() {
        sum[k] = simd.mul_add_e_f64s(a[k], b[k], sum[k]);
    }
}

/// `sum += weight·source`.
#[inline(always)]
pub(crate) fn add_scaled<S: Simd>(simd: S, sum: &mut Lanes, weight: f64, source: &Lanes) {
    let (sum, source) = (S::as_mut_simd_f64s(sum).0, S::as_simd_f64s(source).0);
    for k in 0..sum.len() {
        sum[k] = simd.mul_add_e_f64s(simd.splat_f64s(weight), source[k], sum[k]);
    }
}

/// The sum of the lanes.
#[inline(always)]
pub(crate) fn total<S: Simd>(simd: S, lanes: &Lanes) -> f64 {
    let parts = S::as_simd_f64s(lanes).0;
    let mut sum = parts[0];
    for &part in &parts[1..] {
        sum = simd.add_f64s(sum, part);
    }
    simd.reduce_sum_f64s(sum)
}
