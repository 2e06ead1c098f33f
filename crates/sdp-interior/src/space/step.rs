//! How far a positive definite block can move before it leaves the cone.

use std::cell::RefCell;

use pulp::Arch;
use sdp_linalg::{End, Lanczos, SparseMatrix, Threads, operator};

use super::square;

/// Columns that the kernels take together, so that the vector is read once for them all.
const GROUP: usize = 4;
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
    use sdp_linalg::Operator as _;
    let scratch = RefCell::new(vec![0.0; side]);
    let scaled = operator(side, |vector, out| {
        let scratch = &mut scratch.borrow_mut()[..];
        scratch.copy_from_slice(vector);
        Arch::new().dispatch(
            #[inline(always)]
            || {
                solve_transpose(lower, scratch);
                match &sparse {
                    Some(sparse) => sparse.apply(scratch, out),
                    None => multiply(direction, scratch, out),
                }
                solve(lower, out);
            },
        );
    });
    let lanczos = Lanczos::new().max_steps(MOST_LANCZOS_STEPS).tolerance(precision / cap);
    let pair = lanczos.relative_tolerance(precision).eigenvalue(&scaled, End::Smallest);
    let shrinkage = 0.5 * pair.residual - pair.value;
    if shrinkage.is_nan() { 0.0 } else { 1.0 / shrinkage.max(1.0 / cap) }
}

/// Rows `from..` of the columns from `first` on. Past the last column they repeat it.
#[inline(always)]
fn group(matrix: &[f64], side: usize, first: usize, from: usize) -> [&[f64]; GROUP] {
    let column = |k: usize| &matrix[(first + k).min(side - 1) * side..][from..side];
    [column(0), column(1), column(2), column(3)]
}

#[inline(always)]
fn add_group(target: &mut [f64], weights: [f64; GROUP], columns: [&[f64]; GROUP]) {
    let ([a, b, c, d], len) = (columns, target.len());
    let (a, b, c, d) = (&a[..len], &b[..len], &c[..len], &d[..len]);
    let sum = |a, b, c, d| -> f64 {
        (weights[0] * a + weights[1] * b) + (weights[2] * c + weights[3] * d)
    };
    let (wide, rest) = target.as_chunks_mut::<8>();
    let chunks = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let chunks = chunks.zip(c.as_chunks::<8>().0.iter().zip(d.as_chunks::<8>().0));
    for (target, ((a, b), (c, d))) in wide.iter_mut().zip(chunks) {
        let mut total = *target;
        (0..8).for_each(|i| total[i] += sum(a[i], b[i], c[i], d[i]));
        *target = total;
    }
    let from = len - rest.len();
    rest.iter_mut().zip(from..).for_each(|(target, i)| *target += sum(a[i], b[i], c[i], d[i]));
}

#[inline(always)]
fn dot_group(vector: &[f64], columns: [&[f64]; GROUP]) -> [f64; GROUP] {
    let (wide, rest) = vector.as_chunks::<8>();
    let mut totals = [0.0; GROUP];
    for (total, column) in totals.iter_mut().zip(columns) {
        let (column, column_rest) = column.as_chunks::<8>();
        let mut sums = [0.0; 8];
        for (x, y) in wide.iter().zip(column) {
            (0..8).for_each(|i| sums[i] += x[i] * y[i]);
        }
        let rest: f64 = rest.iter().zip(column_rest).map(|(x, y)| x * y).sum();
        *total = rest + sums.iter().sum::<f64>();
    }
    totals
}

#[inline(always)]
fn multiply(matrix: &[f64], vector: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (index, part) in vector.chunks(GROUP).enumerate() {
        let mut weights = [0.0; GROUP];
        weights.iter_mut().zip(part).for_each(|(weight, &value)| *weight = value);
        add_group(out, weights, group(matrix, vector.len(), index * GROUP, 0));
    }
}

/// Overwrites `vector` with `L⁻¹·vector`.
#[inline(always)]
fn solve(lower: &[f64], vector: &mut [f64]) {
    let side = vector.len();
    for first in (0..side).step_by(GROUP) {
        let (end, mut weights) = ((first + GROUP).min(side), [0.0; GROUP]);
        for j in first..end {
            let value = vector[j] * (1.0 / lower[j * side + j]);
            (vector[j], weights[j - first]) = (value, -value);
            (j + 1..end).for_each(|i| vector[i] -= value * lower[j * side + i]);
        }
        add_group(&mut vector[end..], weights, group(lower, side, first, end));
    }
}

/// Overwrites `vector` with `L⁻ᵀ·vector`.
#[inline(always)]
fn solve_transpose(lower: &[f64], vector: &mut [f64]) {
    let side = vector.len();
    for first in (0..side).step_by(GROUP).rev() {
        let end = (first + GROUP).min(side);
        let known = dot_group(&vector[end..], group(lower, side, first, end));
        for j in (first..end).rev() {
            let near: f64 = (j + 1..end).map(|i| lower[j * side + i] * vector[i]).sum();
            vector[j] = (vector[j] - known[j - first] - near) * (1.0 / lower[j * side + j]);
        }
    }
}

/// Overwrites `vector` with `(LLᵀ)⁻¹·vector`.
pub(crate) fn cholesky_solve(lower: &[f64], vector: &mut [f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            solve(lower, vector);
            solve_transpose(lower, vector);
        },
    );
}
