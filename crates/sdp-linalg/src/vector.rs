//! Vectorised operations on slices.

use pulp::Arch;

/// Runs an `#[inline(always)]` closure compiled for the best instruction set of this processor.
///
/// The `FnOnce` bound matters: a closure inferred as `Fn` is called through a shim that is compiled
/// without the wider instructions.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    Arch::new().dispatch(work)
}

/// A dot product for use inside a dispatched kernel. Independent partial sums let it vectorise.
#[inline(always)]
pub(crate) fn dot_inline(a: &[f64], b: &[f64]) -> f64 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(x, y)| x * y).sum();
    if a_lanes.is_empty() {
        return rest;
    }
    let mut sums = [0.0; 8];
    for (x, y) in a_lanes.iter().zip(b_lanes) {
        for lane in 0..8 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    rest + sums.iter().sum::<f64>()
}

/// `aᵀb`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    vectorised(
        #[inline(always)]
        || {
            let ((a_wide, a_rest), (b_wide, b_rest)) = (a.as_chunks::<32>(), b.as_chunks::<32>());
            let rest = dot_inline(a_rest, b_rest);
            if a_wide.is_empty() {
                return rest;
            }
            let mut sums = [0.0; 32];
            for (x, y) in a_wide.iter().zip(b_wide) {
                for lane in 0..32 {
                    sums[lane] += x[lane] * y[lane];
                }
            }
            rest + sums.iter().sum::<f64>()
        },
    )
}

/// `‖a‖₂`.
pub fn norm(a: &[f64]) -> f64 {
    dot(a, a).sqrt()
}

/// `‖a‖∞`, which is NaN if any entry is.
pub fn max_abs(a: &[f64]) -> f64 {
    a.iter().map(|x| x.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// `target += weight · source`.
pub fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    assert_eq!(target.len(), source.len());
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(t, s)| *t += weight * s),
    );
}

/// `target *= weight`.
pub fn scale(target: &mut [f64], weight: f64) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().for_each(|t| *t *= weight),
    );
}

/// `target = weights · source` entry by entry, with the `weights` repeated as often as needed.
pub(crate) fn scale_cyclically(target: &mut [f64], weights: &[f64], source: &[f64]) {
    vectorised(
        #[inline(always)]
        || {
            let pieces = target.chunks_mut(weights.len()).zip(source.chunks(weights.len()));
            for (target, source) in pieces {
                for ((target, source), weight) in target.iter_mut().zip(source).zip(weights) {
                    *target = weight * source;
                }
            }
        },
    );
}

/// Scales `target` to unit length, unless it is zero, and returns the length it had.
pub fn normalize(target: &mut [f64]) -> f64 {
    let length = norm(target);
    if length > 0.0 {
        scale(target, 1.0 / length);
    }
    length
}

/// Removes from `target` its parts along the orthonormal `basis`.
pub fn project_out(target: &mut [f64], basis: &[Vec<f64>]) {
    for direction in basis {
        let along = dot(target, direction);
        add_scaled(target, -along, direction);
    }
}
