//! The first weights of the rows, and the first step.
//!
//! The iteration does not depend on the units of the variables, so only rows are weighted.

use sdp_conic::{Cone, ConicPoint, ConicProblem};
use sdp_linalg::vector;

use crate::separable::Separable;

/// Each round halves the logarithm of the imbalance, and the weights adapt later anyway.
const ROUNDS: usize = 4;

/// Ruiz's equilibration, ending with rows of unit length. The rows of a cone that is not linear
/// share one weight, which keeps it a cone.
pub(crate) fn weights(problem: &ConicProblem) -> Vec<f64> {
    let matrix = problem.matrix();
    let (mut rows, mut columns) = (vec![1.0; matrix.rows()], vec![1.0; matrix.columns()]);
    for _ in 0..ROUNDS {
        let (mut row_sizes, mut column_sizes) = (vec![0f64; rows.len()], vec![0f64; columns.len()]);
        for (i, row_size) in row_sizes.iter_mut().enumerate() {
            for (j, value) in matrix.row(i) {
                let size = (rows[i] * value * columns[j]).abs();
                (*row_size, column_sizes[j]) = (row_size.max(size), column_sizes[j].max(size));
            }
        }
        pool(problem, &mut row_sizes);
        for (weights, sizes) in [(&mut rows, row_sizes), (&mut columns, column_sizes)] {
            let sized = weights.iter_mut().zip(sizes).filter(|(_, size)| *size > 0.0);
            sized.for_each(|(weight, size)| *weight /= size.sqrt());
        }
    }
    let square = |i: usize| {
        matrix.row(i).map(|(j, value)| (rows[i] * value * columns[j]).powi(2)).sum::<f64>()
    };
    let mut lengths: Vec<f64> = (0..rows.len()).map(|i| square(i).sqrt()).collect();
    pool(problem, &mut lengths);
    rows.iter()
        .zip(lengths)
        .map(|(row, length)| if length > 0.0 { row / length } else { 1.0 })
        .collect()
}

/// Gives the rows of each cone that is not linear the root mean square of their nonzero sizes.
fn pool(problem: &ConicProblem, sizes: &mut [f64]) {
    for (_, rows) in problem.spans().filter(|(cone, _)| !cone.is_linear()) {
        let sizes = &mut sizes[rows];
        let count = sizes.iter().filter(|&&size| size > 0.0).count().max(1);
        sizes.fill(vector::norm(sizes) / (count as f64).sqrt());
    }
}

/// The size of a start's slacks over that of its multipliers, if it has both.
pub(crate) fn warm_step(
    problem: &ConicProblem,
    start: &ConicPoint,
    weights: &[f64],
) -> Option<f64> {
    let spans = problem.spans().filter(|(cone, _)| !matches!(cone, Cone::Zero(_)));
    let (mut primal, mut dual) = (0.0, 0.0);
    for i in spans.flat_map(|(_, rows)| rows) {
        primal += (start.s[i] * weights[i]).powi(2);
        dual += (start.y[i] / weights[i]).powi(2);
    }
    Some((primal / dual).sqrt()).filter(|step| step.is_normal())
}

/// The size of the slacks over that of the multipliers, as far as the data shows them.
pub(crate) fn step(
    problem: &ConicProblem,
    separable: Option<&Separable<'_>>,
    weights: &[f64],
) -> f64 {
    let mut squares = vec![0.0; problem.variables()];
    problem
        .matrix()
        .triplets()
        .for_each(|(i, j, value)| squares[j] += (weights[i] * value).powi(2));
    let costs = problem.linear().iter().zip(&squares).filter(|(_, square)| **square > 0.0);
    let slopes = separable.into_iter().flat_map(Separable::slopes);
    let slopes = slopes.map(|(row, slope)| (slope / weights[row]).powi(2));
    let dual: f64 = costs.map(|(q, square)| q * q / square).chain(slopes).sum();
    let primal: f64 =
        problem.rhs().iter().zip(weights).map(|(b, weight)| (b * weight).powi(2)).sum();
    let root = |square: f64| if square.is_normal() { square.sqrt() } else { 1.0 };
    root(primal) / root(dual)
}
