//! One interface to single- and double-precision vector registers.

use pulp::Simd;

/// A floating-point type that sweeps can run in.
pub(super) trait Real: pulp::bytemuck::Pod + Send + Sync {
    /// A register full of them.
    type Lanes<S: Simd>: Copy + Send + Sync;

    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
    fn lanes<S: Simd>(values: &[Self]) -> &[Self::Lanes<S>];
    fn lanes_mut<S: Simd>(values: &mut [Self]) -> &mut [Self::Lanes<S>];
    fn splat<S: Simd>(simd: S, value: Self) -> Self::Lanes<S>;
    fn mul<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    fn sub<S: Simd>(simd: S, a: Self::Lanes<S>, b: Self::Lanes<S>) -> Self::Lanes<S>;
    /// `a·b + c`.
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Lanes<S>,
        b: Self::Lanes<S>,
        c: Self::Lanes<S>,
    ) -> Self::Lanes<S>;
    fn sum<S: Simd>(simd: S, a: Self::Lanes<S>) -> Self;
    /// For a field `g` and a unit row `v`: `1/‖g‖`, and the weights of `g` and `v` in the new row.
    fn weights(squared: Self, along: Self, relaxation: Self) -> Option<[Self; 3]>;
}

macro_rules! real {
    ($type:ty, $lanes:ident, $view:ident, $view_mut:ident, $splat:ident, $mul:ident, $sub:ident, $fma:ident, $sum:ident) => {
        impl Real for $type {
            type Lanes<S: Simd> = S::$lanes;

            #[inline(always)]
            fn narrow(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn widen(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn lanes<S: Simd>(values: &[Self]) -> &[S::$lanes] {
                S::$view(values).0
            }
            #[inline(always)]
            fn lanes_mut<S: Simd>(values: &mut [Self]) -> &mut [S::$lanes] {
                S::$view_mut(values).0
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$lanes {
                simd.$splat(value)
            }
            #[inline(always)]
            fn mul<S: Simd>(simd: S, a: S::$lanes, b: S::$lanes) -> S::$lanes {
                simd.$mul(a, b)
            }
            #[inline(always)]
            fn sub<S: Simd>(simd: S, a: S::$lanes, b: S::$lanes) -> S::$lanes {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$lanes, b: S::$lanes, c: S::$lanes) -> S::$lanes {
                simd.$fma(a, b, c)
            }
            #[inline(always)]
            fn sum<S: Simd>(simd: S, a: S::$lanes) -> Self {
                simd.$sum(a)
            }
            #[inline(always)]
            fn weights(squared: Self, along: Self, relaxation: Self) -> Option<[Self; 3]> {
                if squared < Self::MIN_POSITIVE {
                    return None;
                }
                let (inverse, keep) = (1.0 / squared.sqrt(), 1.0 - relaxation);
                let length = relaxation * relaxation
                    + keep * keep
                    + 2.0 * relaxation * keep * along * inverse;
                let shrink = 1.0 / length.sqrt();
                Some([inverse, relaxation * inverse * shrink, keep * shrink])
            }
        }
    };
}

real!(
    f32,
    f32s,
    as_simd_f32s,
    as_mut_simd_f32s,
    splat_f32s,
    mul_f32s,
    sub_f32s,
    mul_add_e_f32s,
    reduce_sum_f32s
);
real!(
    f64,
    f64s,
    as_simd_f64s,
    as_mut_simd_f64s,
    splat_f64s,
    mul_f64s,
    sub_f64s,
    mul_add_e_f64s,
    reduce_sum_f64s
);
