//! The squared distances to fit.

use faer::MatRef;
use sdp_core::{Cone, Entry, Matrix, Problem};
use sdp_linalg::Components;
use sdp_linalg::vector;

use super::gram::squared_distance;
use crate::{Error, Result};

/// The range of a nonzero squared distance, within which no product overflows or vanishes.
const RANGE: std::ops::RangeInclusive<f64> = 1e-60..=1e80;

pub(super) struct Targets {
    pub(super) side: usize,
    /// The pairs `j < i`, row by row, in `unit`s. NaN marks an unknown one.
    pub(super) values: Vec<f64>,
    /// The median positive target, which gross errors cannot move far.
    pub(super) unit: f64,
    pub(super) notices: Vec<String>,
}

impl Targets {
    pub(super) fn new(matrix: MatRef<'_, f64>, square: bool) -> Result<Self> {
        let (side, columns) = matrix.shape();
        if side != columns || side < 2 {
            return Err(Error::InvalidData(format!(
                "dissimilarities must form a square of at least 2 rows, but are {side} by {columns}"
            )));
        }
        let cell = |row: usize, column: usize| match matrix[(row, column)] {
            value if value.is_nan() || (0.0..=1e40).contains(&value) => Ok(value),
            value => {
                let expected = "a dissimilarity between 0 and 1e40";
                Err(Error::InvalidCell { row, column, value, expected })
            }
        };
        let (mut values, mut uneven) = (Vec::with_capacity(side * (side - 1) / 2), 0);
        for (i, j) in pairs(side) {
            let (lower, upper) = (cell(i, j)?, cell(j, i)?);
            uneven += usize::from((lower - upper).abs() > 1e-9 * lower);
            // `min` and `max` pass over a NaN, so one known cell stands for both.
            let mean = 0.5 * (lower.min(upper) + lower.max(upper));
            values.push(if square { mean * mean } else { mean });
        }
        let mut positive: Vec<f64> = values.iter().copied().filter(|&value| value > 0.0).collect();
        let unit = match positive.len() {
            0 => 1.0,
            len => *positive.select_nth_unstable_by(len / 2, f64::total_cmp).1,
        };
        if !RANGE.contains(&unit) {
            let cause =
                format!("the median squared distance is {unit:e}: rescale the dissimilarities");
            return Err(Error::InvalidData(cause));
        }
        vector::scale(&mut values, unit.recip());

        let unknown = values.iter().filter(|value| value.is_nan()).count();
        let diagonal = (0..side).filter(|&i| matrix[(i, i)].abs() > 0.0).count();
        let notices = [
            (uneven, "pairs differ between the two triangles, and their means were used"),
            (unknown, "pairs are unknown, and were left out"),
            (diagonal, "cells on the diagonal are not zero, and were ignored"),
        ];
        let notices = notices.iter().filter(|notice| notice.0 > 0);
        let notices = notices.map(|(count, what)| format!("{count} {what}")).collect();
        let targets = Self { side, values, unit, notices };
        targets.require_linked().map(|()| targets)
    }

    /// `(i, j, target)` for each known pair.
    pub(super) fn known(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let all = pairs(self.side).zip(&self.values).map(|((i, j), &target)| (i, j, target));
        all.filter(|pair| !pair.2.is_nan())
    }

    /// A cost on the points' mean centres them. A constraint to that end would leave no interior.
    pub(super) fn problem(&self) -> Problem {
        let (side, slacks) = (self.side, 2 * self.known().count());
        let errors = Matrix::diagonal(&vec![1.0; slacks]).in_block(1);
        let cost = Matrix::outer((side as f64).recip(), &vec![1.0; side]) + errors;
        let blocks = [Cone::Psd(side), Cone::Nonnegative(slacks)];
        let mut problem = Problem::minimize(cost).with_blocks(blocks);
        for (pair, (i, j, target)) in self.known().enumerate() {
            let slack = |(place, sign)| Entry::new(1, place, place, sign);
            let slacks = Matrix::from_entries([(2 * pair, -1.0), (2 * pair + 1, 1.0)].map(slack));
            problem.equal(squared_distance(i, j) + slacks, target * self.unit);
        }
        problem
    }

    fn require_linked(&self) -> Result<()> {
        let (labels, count) =
            Components::new(self.side, self.known().map(|(i, j, _)| [i, j])).labels();
        labels.iter().position(|&label| label > 0).map_or(Ok(()), |stray| {
            Err(Error::InvalidData(format!(
                "the known pairs leave the objects in {count} groups, whose relative places are \
                 unknown: no chain of them links row 1 to row {}",
                stray + 1
            )))
        })
    }
}

/// Every `(i, j)` with `j < i`, row by row.
pub(super) fn pairs(side: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..side).flat_map(|i| (0..i).map(move |j| (i, j)))
}
