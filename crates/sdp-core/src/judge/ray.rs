//! Whether a direction proves that there is no optimum.
//!
//! A feasible problem with a huge solution has directions that are rays to any accuracy in norm. So
//! each equation of a ray is also judged against its own terms, which no choice of units changes.
//! A method leaves traces in the rows and variables that play no part in the ray, and these would
//! fail that test. So it is tried with the small ones set to zero, for several meanings of small.

use sdp_linalg::{Operator, vector};

use super::{Judge, PRECISION};
use crate::algorithm::LinearMap;
use crate::{Part, Point, Status};

/// The largest error that a ray may have, whatever the tolerance.
pub const RAY_TOLERANCE: f64 = 1e-6;

/// The shares of the largest entry below which an entry may be a trace.
const TRACES: [f64; 6] = [0.0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3];
/// The share at which terms off the diagonal count toward the size of their row of `Σ yᵢFᵢ`. It
/// lets rows that cancel there pass to nine digits, and leaves little to the choice of units.
const OFF_DIAGONAL_SHARE: f64 = 1e-3;
/// The relative error that summing the terms of an equation leaves.
const SUM_ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A ray that passes, in the user's variables.
pub(crate) struct Ray {
    pub(crate) point: Point,
    pub(super) error: f64,
    /// See [`Measures::ruled_out`](crate::Measures::ruled_out).
    pub(crate) ruled_out: f64,
}

impl Judge<'_> {
    /// A valid point as a ray of the `claimed` kind, if it or a cleaned copy passes.
    pub(crate) fn ray(&mut self, claimed: Status, point: &Point) -> Option<Ray> {
        match claimed {
            Status::Infeasible => self.infeasibility_ray(point.multipliers.as_ref()?),
            Status::Unbounded => self.unbounded_ray(point.blocks.as_ref()?),
            _ => None,
        }
    }

    fn infeasibility_ray(&mut self, multipliers: &[f64]) -> Option<Ray> {
        let mut multipliers = self.clipped(multipliers);
        let rows = multipliers.iter().zip(&self.frames.working().scales.rows);
        let sizes: Vec<f64> = rows.map(|(y, norm)| y.abs() * norm).collect();
        for traces in traces(&sizes) {
            traces.into_iter().for_each(|row| multipliers[row] = 0.0);
            let (error, ruled_out) = self.dual_ray_error(&multipliers, RAY_TOLERANCE);
            if error <= RAY_TOLERANCE {
                return Some(Ray { point: Point::dual(multipliers), error, ruled_out });
            }
        }
        None
    }

    pub(super) fn unbounded_ray(&self, parts: &[Part]) -> Option<Ray> {
        let diagonal =
            |(k, part): (usize, &Part)| self.frames.working_diagonal(k, part.diagonal_entries());
        let sizes: Vec<f64> = parts.iter().enumerate().flat_map(diagonal).collect();
        let indices = |(k, part): (usize, &Part)| (0..part.cone().side()).map(move |i| (k, i));
        let places: Vec<(usize, usize)> = parts.iter().enumerate().flat_map(indices).collect();
        let mut parts = parts.to_vec();
        for traces in traces(&sizes) {
            for (block, index) in traces.into_iter().map(|trace| places[trace]) {
                parts[block].scale_index(index, 0.0);
            }
            let (error, ruled_out) = self.primal_ray_error(&parts);
            if error <= RAY_TOLERANCE {
                return Some(Ray { point: Point::primal(parts), error, ruled_out });
            }
        }
        None
    }

    /// The error of clipped multipliers as a ray, and the trace that they rule out. An error above
    /// `limit` may come back as infinite, which spares most of the factorisations.
    pub(super) fn dual_ray_error(&mut self, multipliers: &[f64], limit: f64) -> (f64, f64) {
        const FAILED: (f64, f64) = (f64::INFINITY, 0.0);
        let (frames, rows) = (self.frames.clone(), self.problem.constraints());
        let gain = -self.rhs_dot(multipliers);
        let terms: f64 = rows.iter().zip(multipliers).map(|(row, y)| (row.rhs * y).abs()).sum();
        if !(gain > 0.0 && terms.is_finite()) {
            return FAILED;
        }
        let (weights, share) = (LinearMap::weights(0.0, multipliers), gain / terms);
        let rhs_norm: f64 = rows
            .iter()
            .zip(&frames.given.scales.norms)
            .map(|(row, norm)| row.rhs.abs() / norm)
            .sum();
        let (mut error, mut worst, mut uncovered) = (SUM_ROUNDING / share, 0f64, 0.0);
        for (k, block) in frames.working().map.blocks().iter().enumerate() {
            let mut matrix = block.combine(&weights, self.threads);
            let sizes = block.row_magnitudes(&weights, OFF_DIAGONAL_SHARE);
            let unit = |&size: &f64| if size > 0.0 { size.sqrt().recip() } else { 1.0 };
            matrix.rescale(&sizes.iter().map(unit).collect::<Vec<_>>());
            let allowed = limit * share;
            let fails = matrix.diagonal().iter().any(|&entry| entry < -allowed)
                || limit.is_finite()
                    && block.cone().is_psd()
                    && matrix.side() > 1
                    && self.certifier(k, &matrix).at_most(&matrix, allowed).is_none();
            if fails {
                return FAILED;
            }
            let own = self.deficit(k, &matrix, PRECISION * RAY_TOLERANCE * share).value;
            error = error.max(own / share);
            if own > 0.0 {
                let matrix = frames.given.map.blocks()[k].combine(&weights, self.threads);
                let deficit =
                    self.deficit(k, &matrix, PRECISION * RAY_TOLERANCE * gain / rhs_norm).value;
                worst = worst.max(deficit);
                uncovered += deficit * frames.given.caps.bounds[k].unwrap_or(f64::MAX);
            }
        }
        // Every feasible X has Σ deficit·trace ≥ gain, which bounds on the traces may exclude.
        let ruled_out = if uncovered < gain { f64::MAX } else { (gain / worst).min(f64::MAX) };
        (error.max(worst * rhs_norm / gain), ruled_out)
    }

    /// The error of `X` as a ray, and the length of multipliers that it rules out.
    pub(super) fn primal_ray_error(&self, parts: &[Part]) -> (f64, f64) {
        let given = &self.frames.given;
        let values = given.map.values(parts, self.threads);
        let diagonals: Vec<Vec<f64>> = parts.iter().map(Part::diagonal_entries).collect();
        let (gain, activities) = (values[0], given.map.activities(&diagonals));
        if !(gain > 0.0 && values.iter().chain(&activities).all(|value| value.is_finite())) {
            return (f64::INFINITY, 0.0);
        }
        let rows = self.problem.constraints().iter().zip(&values[1..]);
        let drift: Vec<f64> = rows.map(|(row, &value)| row.relation.clip(value)).collect();
        let shares = drift.iter().zip(&activities[1..]).map(|(drift, size)| drift.abs() / size);
        let by_row = shares.fold(SUM_ROUNDING, f64::max) * activities[0];
        let scaled: Vec<f64> =
            drift.iter().zip(&given.scales.norms).map(|(d, norm)| d / norm).collect();
        let in_norm = vector::norm(&scaled) * given.scales.cost_norm;
        (by_row.max(in_norm) / gain, (gain / vector::norm(&drift)).min(f64::MAX))
    }
}

/// The entries to clear before each try: none, then those that each larger threshold adds.
fn traces(sizes: &[f64]) -> impl Iterator<Item = Vec<usize>> {
    let largest = vector::max_abs(sizes);
    let between = move |shares: &[f64]| -> Vec<usize> {
        let is_between = |size: f64| shares[0] * largest < size && size <= shares[1] * largest;
        (0..sizes.len()).filter(|&k| is_between(sizes[k])).collect()
    };
    let added = TRACES.windows(2).map(between).filter(|added| !added.is_empty());
    std::iter::once(Vec::new()).chain(added)
}
