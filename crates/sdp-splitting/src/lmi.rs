//! A semidefinite program in normal form, stated as the conic problem of its multipliers:
//!
//! ```text
//! minimise cᵀx   subject to   Σ xᵢFᵢ − F₀ ⪰ 0,  xᵢ ≥ 0 on inequalities
//! ```
//!
//! The slack of that problem is `S`, and its multiplier is `X`.

use std::borrow::Cow;

use sdp_conic::{Cone, ConicPoint, ConicProblem, DataError, triangle};
use sdp_core::{Matrix, Part, Point, Problem, Relation};
use sdp_linalg::{Factor, SparseMatrix, Threads, dense};

pub(crate) fn cone(block: sdp_core::Cone) -> Cone {
    if block.is_psd() { Cone::Psd(block.side()) } else { Cone::Nonnegative(block.side()) }
}

/// The conic problem. Its last cone holds the signs of the inequalities' multipliers.
pub(crate) fn state(problem: &Problem) -> Result<ConicProblem, DataError> {
    let mut cones: Vec<Cone> = problem.blocks().iter().map(|&block| cone(block)).collect();
    let mut starts = vec![0];
    cones.iter().for_each(|cone| starts.push(starts[starts.len() - 1] + cone.rows()));
    let list = |matrix: &Matrix, visit: &mut dyn FnMut(usize, f64)| {
        let listed =
            if matrix.is_sparse() { Cow::Borrowed(matrix) } else { Cow::Owned(matrix.expanded()) };
        for entry in listed.entries() {
            let (i, j) = (entry.row(), entry.column());
            let place = match cones[entry.block()] {
                Cone::Psd(side) => triangle::index(side, i, j),
                _ => i,
            };
            visit(starts[entry.block()] + place, -triangle::weight(i, j) * entry.value());
        }
    };

    let block_rows = starts[cones.len()];
    let (mut rhs, mut triplets) = (vec![0.0; block_rows], Vec::new());
    list(problem.cost(), &mut |row, value| rhs[row] += value);
    for (column, constraint) in problem.constraints().iter().enumerate() {
        list(&constraint.matrix, &mut |row, value| triplets.push((row, column, value)));
        if constraint.relation != Relation::Equal {
            triplets.push((rhs.len(), column, -1.0));
            rhs.push(0.0);
        }
    }
    cones.push(Cone::Nonnegative(rhs.len() - block_rows));
    let linear: Vec<f64> = problem.constraints().iter().map(|constraint| constraint.rhs).collect();
    let matrix = SparseMatrix::gather(rhs.len(), linear.len(), || triplets.iter().copied());
    ConicProblem::new(linear, matrix, rhs, cones)
}

/// The blocks of `X` that are nearest to the multipliers `y`.
pub(crate) fn blocks(lmi: &ConicProblem, y: &[f64], threads: Threads) -> Vec<Part> {
    let spans = lmi.spans().take(lmi.cones().len() - 1);
    let parts = spans.map(|(cone, rows)| match cone {
        Cone::Psd(side) => Part::Factor(factor(side, &y[rows], threads)),
        _ => Part::Diagonal(y[rows].iter().map(|value| value.max(0.0)).collect()),
    });
    parts.collect()
}

/// The factor of the positive part, without the columns that are rounding.
fn factor(side: usize, listed: &[f64], threads: Threads) -> Factor {
    let is_zero = listed.iter().all(|&value| value == 0.0);
    let eigen = (!is_zero).then(|| dense::eigen(triangle::unpack(side, listed).as_ref(), threads));
    let Some(eigen) = eigen.flatten() else { return Factor::zeros(side, 1) };
    let rounding = side as f64 * f64::EPSILON * eigen.values[side - 1].abs();
    let rank = eigen.values.iter().filter(|&&value| value > rounding).count();
    eigen.positive_factor().with_rank(rank.max(1))
}

/// A point of the semidefinite program, such as a warm start, as one of the conic problem.
pub(crate) fn reduce(lmi: &ConicProblem, point: &Point, threads: Threads) -> ConicPoint {
    let mut reduced = ConicPoint::zero(lmi);
    for (part, (_, rows)) in point.blocks.iter().flatten().zip(lmi.spans()) {
        let listed = &mut reduced.y[rows];
        part.factor()
            .inspect(|factor| triangle::pack(factor.view().to_dense(threads).as_ref(), listed));
        part.diagonal().inspect(|diagonal| listed.copy_from_slice(diagonal));
    }
    if point.blocks.is_some() {
        let residuals = residuals(lmi, &reduced.y);
        for row in sign_rows(lmi) {
            lmi.matrix().row(row).for_each(|(j, _)| reduced.y[row] = (-residuals[j]).max(0.0));
        }
    }
    if let Some(multipliers) = &point.multipliers {
        reduced.x.copy_from_slice(multipliers);
        reduced.s = slacks(lmi, multipliers);
    }
    reduced
}

fn sign_rows(lmi: &ConicProblem) -> std::ops::Range<usize> {
    lmi.rows() - lmi.cones().last().map_or(0, |cone| cone.rows())..lmi.rows()
}

/// `Fᵢ•X − cᵢ`.
pub(crate) fn residuals(lmi: &ConicProblem, y: &[f64]) -> Vec<f64> {
    let mut residuals: Vec<f64> = lmi.linear().iter().map(|rhs| -rhs).collect();
    for row in 0..sign_rows(lmi).start {
        lmi.matrix().row(row).for_each(|(j, value)| residuals[j] -= value * y[row]);
    }
    residuals
}

/// `Σ xᵢFᵢ − F₀`, and the multipliers of the inequalities.
pub(crate) fn slacks(lmi: &ConicProblem, x: &[f64]) -> Vec<f64> {
    let product = |row| lmi.matrix().row(row).map(|(j, value)| value * x[j]).sum::<f64>();
    lmi.rhs().iter().enumerate().map(|(row, rhs)| rhs - product(row)).collect()
}

/// The trace of `X`.
pub(crate) fn trace(lmi: &ConicProblem, y: &[f64]) -> f64 {
    let traces = lmi.spans().take(lmi.cones().len() - 1).map(|(cone, rows)| match cone {
        Cone::Psd(side) => (0..side).map(|i| y[rows.start + triangle::index(side, i, i)]).sum(),
        _ => y[rows].iter().sum::<f64>(),
    });
    traces.sum()
}
