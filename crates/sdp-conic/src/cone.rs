//! The cones, and the nearest point of each.

use std::ops::Range;

use sdp_linalg::{Threads, dense, vector};

use crate::{exponential, triangle};

/// A cone that a run of rows lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cone {
    /// This many rows are zero: equalities. Their multipliers are free.
    Zero(usize),
    /// This many rows are nonnegative: inequalities.
    Nonnegative(usize),
    /// Of this many rows, the first is at least the Euclidean norm of the rest.
    SecondOrder(usize),
    /// A positive semidefinite matrix of this side, laid out as in [`triangle`].
    Psd(usize),
    /// Three rows `(x, y, z)` with `y·exp(x/y) ≤ z` and `y > 0`, or a limit of such.
    Exponential,
}

impl Cone {
    /// The rows that it takes.
    pub fn rows(self) -> usize {
        match self {
            Self::Zero(rows) | Self::Nonnegative(rows) | Self::SecondOrder(rows) => rows,
            Self::Psd(side) => triangle::len(side),
            Self::Exponential => 3,
        }
    }

    /// Whether each of its rows is a constraint of its own.
    pub fn is_linear(self) -> bool {
        matches!(self, Self::Zero(_) | Self::Nonnegative(_))
    }

    /// Replaces finite `values`, one for each row, by the nearest point of the cone.
    pub fn project(self, values: &mut [f64], threads: Threads) {
        match self {
            Self::Zero(_) => values.fill(0.0),
            Self::Nonnegative(_) => values.iter_mut().for_each(|value| *value = value.max(0.0)),
            Self::SecondOrder(_) => project_second_order(values),
            Self::Psd(side) => project_psd(side, values, threads),
            Self::Exponential => {
                let nearest = exponential::project([values[0], values[1], values[2]]);
                values.copy_from_slice(&nearest);
            }
        }
    }

    /// The same for the dual cone.
    pub fn project_dual(self, values: &mut [f64], threads: Threads) {
        match self {
            Self::Zero(_) => {}
            Self::Exponential => {
                // Moreau's decomposition of the negated point.
                let nearest = exponential::project([-values[0], -values[1], -values[2]]);
                vector::add_scaled(values, 1.0, &nearest);
            }
            _ => self.project(values, threads),
        }
    }

    /// For a point of the cone or its dual, the size that each row is naturally compared with. An
    /// entry of a matrix has `√(SᵢᵢSⱼⱼ)`, which follows a change of the units of its row and column.
    pub(crate) fn magnitudes(self, values: &[f64], out: &mut [f64]) {
        match self {
            Self::Psd(side) => {
                let root = |i| values[triangle::index(side, i, i)].abs().sqrt();
                let roots: Vec<f64> = (0..side).map(root).collect();
                for (out, (i, j)) in out.iter_mut().zip(triangle::entries(side)) {
                    *out = triangle::weight(i, j) * roots[i] * roots[j];
                }
            }
            Self::SecondOrder(_) | Self::Exponential => out.fill(vector::max_abs(values)),
            _ => out.iter_mut().zip(values).for_each(|(out, value)| *out = value.abs()),
        }
    }
}

/// Each cone with its rows.
pub(crate) fn spans(cones: &[Cone]) -> impl Iterator<Item = (Cone, Range<usize>)> + Clone + '_ {
    cones.iter().scan(0, |end, &cone| {
        let start = std::mem::replace(end, *end + cone.rows());
        Some((cone, start..*end))
    })
}

fn project_second_order(values: &mut [f64]) {
    let Some((head, tail)) = values.split_first_mut() else { return };
    let norm = vector::norm(tail);
    if norm > *head {
        *head = (0.5 * (*head + norm)).max(0.0);
        vector::scale(tail, if norm > 0.0 { *head / norm } else { 0.0 });
    }
}

fn project_psd(side: usize, values: &mut [f64], threads: Threads) {
    // A matrix that is semidefinite to rounding stays as it is, at the cost of one factorisation.
    let mut shifted = triangle::unpack(side, values);
    let rounding = 8.0 * side as f64 * f64::EPSILON;
    (0..side).for_each(|i| shifted[(i, i)] += rounding * shifted[(i, i)] + f64::MIN_POSITIVE);
    if dense::cholesky(shifted.as_mut(), threads).is_ok() {
        return;
    }
    match dense::project_psd(triangle::unpack(side, values).as_ref(), threads) {
        Some(nearest) => triangle::pack(nearest.as_ref(), values),
        None => values.fill(0.0),
    }
}
