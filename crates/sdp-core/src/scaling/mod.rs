//! A unit for each variable, so that `X → DXD` changes nothing.
//!
//! Index `j` has the unit `uⱼ` if `Xⱼⱼ` is expected to be about `uⱼ²`. The units come from a
//! [`fit`] to the sizes of the data, and then from what [slacks and penalties](idle) need. Data
//! whose units are much alike is left exactly as it is.

mod fit;
mod idle;
mod rows;

use crate::{Entry, Matrix, Point, Problem, Relation};
use rows::Rows;
pub(crate) use rows::is_rounding;

/// Variables are rescaled if their expected sizes differ by more than this factor. Below it, the
/// fit mostly sees the chance sizes of single entries, and every method copes.
const SPREAD: f64 = 1e5;
/// Units stay within this factor of 1, so that no product of them with the data overflows.
const LARGEST_UNIT: f64 = 1e25;

/// What the data says about the size of a solution.
pub(crate) struct Sizes {
    /// Absent if the variables can stay as they are.
    pub(crate) units: Option<Units>,
    /// The expected size of a diagonal entry, after any rescaling.
    pub(crate) level: f64,
    /// For each constraint, its relation once its slack variable is left out.
    pub(crate) relations: Vec<Relation>,
    /// Each slack variable of a rescaled problem, as its constraint and its entry there.
    pub(crate) slacks: Vec<(usize, Entry)>,
}

impl Sizes {
    /// Takes a few passes over the data of a valid problem.
    pub(crate) fn new(problem: &Problem) -> Self {
        let rows = Rows::new(problem);
        let fitted = fit::sizes(&rows);
        let mut known: Vec<f64> = fitted.iter().copied().filter(|size| !size.is_nan()).collect();
        let least = known.iter().copied().fold(f64::INFINITY, f64::min);
        let is_spread = known.iter().any(|&size| size > SPREAD * least);
        let middle = known.len() / 2;
        let median = if known.is_empty() {
            1.0
        } else {
            *known.select_nth_unstable_by(middle, f64::total_cmp).1
        };

        let own_size = |size: f64| if is_spread && !size.is_nan() { size } else { median };
        let mut sizes: Vec<f64> = fitted.into_iter().map(own_size).collect();
        idle::shrink_penalties(&rows, &mut sizes);
        idle::fit_slacks(&rows, &mut sizes, is_spread);

        // Sizes are relative to the median unless all change, so that most variables keep a unit of 1.
        let (reference, level) = if is_spread { (1.0, 1.0) } else { (median, median) };
        let unit = |size: &f64| (size / reference).sqrt().clamp(1.0 / LARGEST_UNIT, LARGEST_UNIT);
        let units = sizes.iter().any(|&size| size != reference).then(|| {
            let of_block = |ends: &[usize]| sizes[ends[0]..ends[1]].iter().map(unit).collect();
            Units(rows.starts.windows(2).map(of_block).collect())
        });
        let slacks = if units.is_some() { rows.slacks() } else { Vec::new() };
        Self { units, level, relations: rows.relations, slacks }
    }
}

/// The diagonal of `D`, block by block, where the user's `X` is `DX̃D`.
#[derive(Debug)]
pub(crate) struct Units(Vec<Vec<f64>>);

impl Units {
    pub(crate) fn of_block(&self, block: usize) -> &[f64] {
        &self.0[block]
    }

    /// The problem in `X̃`. Its rows, multipliers and objective are the user's.
    pub(crate) fn rescale(&self, user: &Problem) -> Problem {
        user.with_matrices(|matrix: &Matrix| matrix.congruent(&self.0))
    }

    /// `X` from `X̃`. A point of the wrong shape is left for validation to refuse.
    pub(crate) fn restore(&self, point: &mut Point) {
        self.multiply(point, |unit| unit);
    }

    /// `X̃` from `X`.
    pub(crate) fn reduce(&self, point: &mut Point) {
        self.multiply(point, f64::recip);
    }

    fn multiply(&self, point: &mut Point, weight: fn(f64) -> f64) {
        for (part, units) in point.blocks.iter_mut().flatten().zip(&self.0) {
            let side = part.cone().side();
            for (index, &unit) in units.iter().enumerate().take(side) {
                part.scale_index(index, weight(unit));
            }
        }
    }
}
