//! The fit at one λ as a linear SDP.
//!
//! A square `d²` becomes the corner `t` of a block `[[1, d], [d, t]]`. Such blocks follow `X`: one for
//! each bias, then one for each squared error. Hinges are instead the entries of one last block.

use sdp_core::{Cone, Matrix, Problem, Solution};
use sdp_linalg::vector;

use super::Loss;
use super::objective::Misfit;

pub(super) fn problem(misfit: &Misfit<'_>) -> Problem {
    let (ratings, side) = (&misfit.observed.matrix, misfit.observed.side());
    let (biases, count) = (misfit.biases.len(), ratings.values().len());
    let hinges = if misfit.loss == Loss::Hinge { count } else { 0 };
    let (squares, last) = (1..1 + biases + count - hinges, 1 + biases + count - hinges);
    let root = |block: usize| Matrix::entry(0, 1).in_block(block);
    let weight = |block: usize| if block <= biases { misfit.bias_penalty() } else { 1.0 };

    let corners = squares.clone().map(|k| Matrix::entry(1, 1).scaled(weight(k)).in_block(k));
    let slacks = (0..hinges).map(|k| Matrix::entry(k, k).in_block(last));
    let cost = Matrix::identity(side).scaled(misfit.lambda) + corners.chain(slacks).sum();
    let blocks = std::iter::once(Cone::Psd(side))
        .chain(squares.clone().map(|_| Cone::Psd(2)))
        .chain((hinges > 0).then_some(Cone::Nonnegative(hinges)));
    let mut problem = Problem::minimize(cost).with_blocks(blocks);
    for block in squares {
        problem.equal(Matrix::entry(0, 0).in_block(block), 1.0);
    }
    for (k, (user, item, rating)) in ratings.triplets().enumerate() {
        let rows = [user, ratings.rows() + item];
        let own_biases = rows.into_iter().filter(|_| biases > 0).map(|row| root(1 + row));
        let prediction = Matrix::entry(rows[0], rows[1]) + own_biases.sum();
        if hinges > 0 {
            let slack = Matrix::entry(k, k).in_block(last);
            problem.at_least(prediction.scaled(rating) + slack, 1.0 - rating * misfit.offset);
        } else {
            problem.equal(prediction + root(1 + biases + k), rating - misfit.offset);
        }
    }
    problem
}

/// Takes the biases from a solution of [`problem`].
pub(super) fn read_biases(solution: &Solution, biases: &mut [f64]) {
    for (block, bias) in (1..).zip(biases) {
        *bias = solution.factor(block).map_or(0.0, |part| vector::dot(part.row(0), part.row(1)));
    }
}
