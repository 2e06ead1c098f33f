//! What `X` alone shows: its objective, and how well it meets each row.

use sdp_linalg::vector;
use sdp_presolve::scaling::is_rounding;

use super::Judge;
use super::trace::capping_sign;
use crate::Part;

/// One row may be off by this many tolerances of its own size. The test is there for rows that a
/// norm over all of them overlooks, and at this level it asks no more of an honest solve.
const ROW_SLACK: f64 = 10.0;
/// The share of a row's size that the rounding in a method's steps may leave as its residual.
const STEP_ROUNDING: f64 = 1e-13;

/// The objective is in the maximising sign.
pub(super) struct Primal {
    pub(super) objective: f64,
    /// `Fᵢ•X − cᵢ`.
    pub(super) residuals: Vec<f64>,
    pub(super) infeasibility: f64,
    /// Each block's trace, in the user's variables and in the working ones.
    pub(super) traces: Vec<f64>,
    pub(super) working_traces: Vec<f64>,
}

impl Judge<'_> {
    /// Like [`primal`](Self::primal), once slack variables have taken up what rounding left in their
    /// rows. Beside huge terms, that alone can exceed the tolerance in the user's units.
    pub(super) fn polished(&mut self, parts: &mut [Part]) -> Primal {
        let primal = self.primal(parts);
        if primal.infeasibility <= self.tolerance
            || self.estimated_infeasibility(&primal.residuals) > self.tolerance
        {
            return primal;
        }
        for (row, entry) in self.frames.slacks() {
            if let Part::Diagonal(values) = &mut parts[entry.block()] {
                let excess = self.problem.constraints()[row].relation.clip(primal.residuals[row]);
                values[entry.row()] = (values[entry.row()] - excess / entry.value()).max(0.0);
            }
        }
        self.primal(parts)
    }

    /// The infeasibility as a method should see it: without the rounding, which no step can remove.
    pub(crate) fn estimated_infeasibility(&self, residuals: &[f64]) -> f64 {
        if self.frames.rescaled.is_none() {
            return self.infeasibility(residuals);
        }
        let scales = &self.frames.working().scales;
        let share = STEP_ROUNDING.min(self.tolerance) * scales.rhs;
        let beyond = |(&residual, norm): (&f64, &f64)| {
            if residual.abs() <= share * norm { 0.0 } else { residual }
        };
        self.infeasibility(&residuals.iter().zip(&scales.norms).map(beyond).collect::<Vec<_>>())
    }

    /// Evaluates the rows, and keeps their sizes for [`infeasibility`](Self::infeasibility).
    pub(super) fn primal(&mut self, parts: &[Part]) -> Primal {
        let map = &self.frames.given.map;
        let values = map.values(parts, self.threads);
        let rows = self.problem.constraints().iter().zip(&values[1..]);
        let residuals: Vec<f64> = rows.map(|(row, value)| value - row.rhs).collect();

        let diagonals: Vec<Vec<f64>> = parts.iter().map(Part::diagonal_entries).collect();
        let activities = map.activities(&diagonals);
        let traces = diagonals.iter().map(|diagonal| diagonal.iter().sum()).collect();
        let to_working = |(block, diagonal)| self.frames.working_diagonal(block, diagonal);
        let diagonals: Vec<Vec<f64>> = diagonals.into_iter().enumerate().map(to_working).collect();
        let peaks: Vec<f64> = diagonals.iter().map(|diagonal| vector::max_abs(diagonal)).collect();
        let size = |(index, activity): (usize, &f64)| activity + self.least_size(index, &peaks);
        self.row_sizes = activities[1..].iter().enumerate().map(size).collect();
        Primal {
            objective: values[0],
            infeasibility: self.infeasibility(&residuals),
            residuals,
            traces,
            working_traces: diagonals.iter().map(|diagonal| diagonal.iter().sum()).collect(),
        }
    }

    /// What a row is measured against even if its terms vanish. `peaks` holds each block's largest
    /// diagonal entry in the working variables.
    fn least_size(&self, index: usize, peaks: &[f64]) -> f64 {
        let (given, working) = (&self.frames.given.scales, &self.frames.working().scales);
        let row = &self.problem.constraints()[index];
        let usual = working.norms[index] * working.rhs;
        let floor = usual.min(given.norms[index] * given.rhs.min(1.0));
        if !is_rounding(row.rhs, usual) {
            return row.rhs.abs() + floor.min(row.rhs.abs());
        }
        // A diagonal entry that should be zero lets its row of X be as large as √(Xⱼⱼ·Xₖₖ), which
        // must stay small however far Xₖₖ has run.
        let forced = capping_sign(row).map_or(&[][..], |_| row.matrix.entries());
        let in_matrix = forced.iter().filter(|entry| self.problem.blocks()[entry.block()].is_psd());
        let peak = in_matrix.map(|entry| peaks[entry.block()]).fold(working.rhs, f64::max);
        floor.min(usual * working.rhs / peak)
    }

    /// The infeasibility of a point with these `Fᵢ•X − cᵢ`, whose rows have the sizes that those of
    /// the last point had. Before any point, the rows are only measured together.
    fn infeasibility(&self, residuals: &[f64]) -> f64 {
        let (given, working) = (&self.frames.given.scales, &self.frames.working().scales);
        let (mut squares, mut worst_row) = ([0.0; 3], 0f64);
        for (i, (row, &residual)) in self.problem.constraints().iter().zip(residuals).enumerate() {
            let violation = row.relation.clip(residual);
            squares[0] += (violation / (1.0 + given.raw_rhs)).powi(2);
            squares[1] += (violation / given.rows[i] / (2.0 * given.rhs)).powi(2);
            squares[2] += (violation / working.rows[i] / (2.0 * working.rhs)).powi(2);
            if let Some(size) = self.row_sizes.get(i) {
                worst_row = worst_row.max(violation.abs() / size);
            }
        }
        vector::max_abs(&[vector::max_abs(&squares).sqrt(), worst_row / ROW_SLACK])
    }
}
