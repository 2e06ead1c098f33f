//! How far a positive definite block can move before it leaves the cone.

use std::cell::RefCell;

use sdp_linalg::{End, Lanczos, Operator, SparseMatrix, Threads, operator};

use super::{square, triangle};

const MOST_LANCZOS_STEPS: usize = 60;
const MOST_BISECTIONS: usize = 60;

/// The longest step up to `cap` for a small block. With many blocks, nearly all pass the first test.
pub(super) fn by_bisection(
    point: &[f64],
    direction: &[f64],
    side: usize,
    (cap, precision): (f64, f64),
    scratch: &mut [f64],
) -> f64 {
    let mut is_inside = |step: f64| {
        let moved = &mut scratch[..side * side];
        moved.iter_mut().zip(point).zip(direction).for_each(|((m, p), d)| *m = p + step * d);
        square::cholesky(moved, side, Threads::ONE)
    };
    if is_inside(cap) {
        return cap;
    }
    let (mut inside, mut outside) = (0.0, cap);
    for _ in 0..MOST_BISECTIONS {
        let middle = 0.5 * (inside + outside);
        *if is_inside(middle) { &mut inside } else { &mut outside } = middle;
        if outside - inside <= precision * inside {
            break;
        }
    }
    inside
}

/// The longest step up to `cap`, from the least eigenvalue of `L⁻¹·direction·L⁻ᵀ`. It may be too
/// long, which the next factorisation shows.
pub(super) fn by_lanczos(
    lower: &[f64],
    direction: &[f64],
    sparse: Option<SparseMatrix>,
    side: usize,
    (cap, precision): (f64, f64),
) -> f64 {
    let scratch = RefCell::new(vec![0.0; side]);
    let scaled = operator(side, |vector, out| {
        let scratch = &mut scratch.borrow_mut()[..];
        scratch.copy_from_slice(vector);
        triangle::solve_transpose(lower, scratch);
        match &sparse {
            Some(sparse) => sparse.apply(scratch, out),
            None => triangle::multiply(direction, scratch, out),
        }
        triangle::solve(lower, out);
    });
    let lanczos = Lanczos::new().max_steps(MOST_LANCZOS_STEPS).tolerance(precision / cap);
    let pair = lanczos.relative_tolerance(precision).eigenvalue(&scaled, End::Smallest);
    // A Ritz value errs by far less than its residual.
    let shrinkage = 0.5 * pair.residual - pair.value;
    if shrinkage.is_nan() { 0.0 } else { 1.0 / shrinkage.max(1.0 / cap) }
}
