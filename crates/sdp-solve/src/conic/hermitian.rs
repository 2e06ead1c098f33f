//! Recognises a real block `[[R, −J], [J, R]]`, which stands for the Hermitian matrix `R + iJ`.

use sdp_conic::{ConicProblem, triangle};

/// Twins come from the same expression, so they differ by a few roundings at most.
const ROUNDING: f64 = 1e-13;

/// What the pattern makes of one row.
#[derive(Clone, Copy, Debug)]
pub(super) enum Twin {
    /// It repeats no earlier row.
    None,
    /// It is an earlier row times ±1.
    Of { row: usize, sign: f32 },
    /// It lies on the diagonal of `J`.
    Zero,
}

/// The pattern, row by row, for a cone of even side whose rows begin at `first`.
pub(super) fn twins(first: usize, side: usize) -> impl Iterator<Item = Twin> {
    let half = side / 2;
    let of = move |i, j, sign| Twin::Of { row: first + triangle::index(side, i, j), sign };
    triangle::entries(side).map(move |(i, j)| {
        if j >= half {
            of(i - half, j - half, 1.0)
        } else if i < half || i - half > j {
            Twin::None
        } else if i - half == j {
            Twin::Zero
        } else {
            of(j + half, i - half, -1.0)
        }
    })
}

/// Whether the cone's rows of `A` and `b` have the pattern.
pub(super) fn has_pattern(problem: &ConicProblem, first: usize, side: usize) -> bool {
    let (matrix, rhs) = (problem.matrix(), problem.rhs());
    let holds = |(own, twin): (usize, Twin)| match twin {
        Twin::None => true,
        Twin::Zero => rhs[own] == 0.0 && matrix.span(own).is_empty(),
        Twin::Of { row, sign } => {
            let agree = |a: f64, b: f64| (a - f64::from(sign) * b).abs() <= ROUNDING * a.abs();
            let mut pairs = matrix.row(own).zip(matrix.row(row));
            agree(rhs[own], rhs[row])
                && matrix.span(own).len() == matrix.span(row).len()
                && pairs.all(|((j, a), (k, b))| j == k && agree(a, b))
        }
    };
    side.is_multiple_of(2) && (first..).zip(twins(first, side)).all(holds)
}
