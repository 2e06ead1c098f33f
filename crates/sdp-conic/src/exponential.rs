//! The exponential cone, the closure of `{(x, y, z) : y > 0, y·exp(x/y) ≤ z}`.
//!
//! The projection is Friberg's reduction to one unknown (*Projection onto the exponential cone: a
//! univariate root-finding problem*, 2023). A point outside the cone and its polar is the sum of
//! `a·(ρ, 1, exp ρ)` on the cone and `b·(1, 1 − ρ, −exp(−ρ))` on the polar, for one `ρ`.

/// Beyond this `|ρ|`, `exp(−|ρ|)` is far below the rounding of any coordinate.
const LARGEST_RATIO: f64 = 200.0;
/// Enough halvings to close the widest bracket.
const MOST_STEPS: usize = 80;

/// The nearest point of the cone.
pub(crate) fn project([x, y, z]: [f64; 3]) -> [f64; 3] {
    if y > 0.0 && y * (x / y).exp() <= z {
        return [x, y, z];
    }
    if x > 0.0 && x * (y / x - 1.0).exp() <= -z {
        return [0.0; 3];
    }
    if x <= 0.0 && y <= 0.0 {
        return [x, 0.0, z.max(0.0)];
    }
    // Both a and b are positive between these.
    let low = if x > 0.0 { 1.0 - y / x } else { f64::NEG_INFINITY };
    let high = if y > 0.0 { x / y } else { f64::INFINITY };
    if low > LARGEST_RATIO {
        return [0.0, 0.0, z.max(0.0)];
    }
    if high < -LARGEST_RATIO {
        return [x, y, y * high.exp()];
    }

    let ratio = root([x, y, z], low.max(-LARGEST_RATIO), high.min(LARGEST_RATIO));
    let divisor = ratio * (ratio - 1.0) + 1.0;
    // Each branch avoids multiplying a difference that may have cancelled by a large exponential.
    let along = if ratio > 0.0 {
        let decay = (-ratio).exp();
        (z + decay * (x - ratio * y) / divisor) * decay
    } else {
        ((ratio - 1.0) * x + y) / divisor
    };
    [ratio, 1.0, ratio.exp()].map(|coordinate| along.max(0.0) * coordinate)
}

/// The `ρ` at which the two parts sum to `z`, by Newton steps kept inside the bracket.
fn root([x, y, z]: [f64; 3], mut low: f64, mut high: f64) -> f64 {
    let mut ratio = 0f64.clamp(low.min(high), high);
    let mut last_step = f64::INFINITY;
    for _ in 0..MOST_STEPS {
        let growth = ratio.exp();
        let (primal, polar) = ((ratio - 1.0) * x + y, x - ratio * y);
        let excess = primal * growth - polar / growth - (ratio * (ratio - 1.0) + 1.0) * z;
        let slope = (primal + x) * growth + (polar + y) / growth - (2.0 * ratio - 1.0) * z;
        *(if excess < 0.0 { &mut low } else { &mut high }) = ratio;

        let newton = ratio - excess / slope;
        let is_quick = (low..=high).contains(&newton) && (newton - ratio).abs() < 0.75 * last_step;
        let next = if is_quick { newton } else { 0.5 * (low + high) };
        last_step = (next - ratio).abs();
        ratio = next;
        if last_step <= 4.0 * f64::EPSILON * ratio.abs().max(1.0) {
            break;
        }
    }
    ratio
}
