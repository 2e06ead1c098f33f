//! What `y` shows: how far `S` is from semidefinite, and the bound that follows.

use sdp_linalg::certificate::{Certifier, Deficit};
use sdp_linalg::vector;

use super::frame::{Frame, IDLE_TRACE};
use super::primal::Primal;
use super::{Judge, Measures, PRECISION};
use crate::algorithm::Combination;

/// One block's `max(0, −λmin(S))`, in the working variables and in the user's.
#[derive(Clone, Copy)]
pub(super) struct BlockDeficit {
    pub(super) working: Deficit,
    pub(super) given: f64,
}

/// The trace that multiplies a block's deficit in the working variables.
#[derive(Clone, Copy)]
pub(super) struct Trace {
    pub(super) value: f64,
    /// Whether the constraints keep every feasible point within it.
    is_bound: bool,
}

impl Judge<'_> {
    pub(crate) fn clipped(&self, multipliers: &[f64]) -> Vec<f64> {
        let rows = self.problem.constraints().iter().zip(multipliers);
        rows.map(|(row, &y)| row.relation.clip(y)).collect()
    }

    pub(super) fn rhs_dot(&self, multipliers: &[f64]) -> f64 {
        self.problem.constraints().iter().zip(multipliers).map(|(row, y)| row.rhs * y).sum()
    }

    /// What a deficit in the working variables is measured against, beside this objective.
    pub(super) fn deficit_unit(&self, objective: f64) -> f64 {
        let scales = &self.frames.working().scales;
        if self.frames.rescaled.is_none() {
            return scales.dual();
        }
        // A penalty that was taken for idle and is paid makes S far larger than the rescaled cost.
        let order: usize = self.problem.blocks().iter().map(|cone| cone.side()).sum();
        (2.0 * scales.cost).max(objective.abs() / (order as f64 * scales.rhs))
    }

    /// Each block's bound, or the point's own trace if that is larger or the bound is idle.
    pub(super) fn traces(&self, primal: Option<&Primal>) -> Vec<Option<Trace>> {
        let Frame { caps, trace_bounds, .. } = self.frames.working();
        let trace = |block: usize| {
            let Some(own) = primal.map(|primal| primal.working_traces[block]) else {
                return caps.bounds[block].map(|value| Trace { value, is_bound: true });
            };
            let bound =
                trace_bounds[block].or(caps.bounds[block].filter(|&b| b <= IDLE_TRACE * own));
            Some(Trace { value: own.max(bound.unwrap_or(0.0)), is_bound: bound.is_some() })
        };
        (0..trace_bounds.len()).map(trace).collect()
    }

    /// A block's certifier, which may take the time that is left.
    pub(super) fn certifier(&mut self, block: usize, matrix: &Combination) -> &mut Certifier {
        if let Some(monitor) = self.monitor.as_ref().filter(|_| !Certifier::is_small(matrix)) {
            self.certifiers[block].limit_work(monitor.spare_work());
        }
        &mut self.certifiers[block]
    }

    pub(super) fn deficit(
        &mut self,
        block: usize,
        matrix: &Combination,
        precision: f64,
    ) -> Deficit {
        if self.problem.blocks()[block].is_psd() {
            return self.certifier(block, matrix).measure(matrix, precision);
        }
        let shortfalls: Vec<f64> =
            matrix.sparse_diagonal().iter().map(|&s| if s >= 0.0 { 0.0 } else { s }).collect();
        let worst = vector::max_abs(&shortfalls);
        Deficit::proved(if worst.is_nan() { f64::INFINITY } else { worst })
    }

    /// Adds the deficit in the user's variables, which needs measuring only if the units differ.
    pub(super) fn in_both(
        &mut self,
        block: usize,
        weights: &[f64],
        working: Deficit,
    ) -> BlockDeficit {
        let (least_size, is_graded) = self.frames.least_sizes[block];
        let mut given = working.value / least_size;
        if is_graded && given > 0.0 {
            let matrix = self.frames.given.map.blocks()[block].combine(weights, self.threads);
            given = given.min(self.deficit(block, &matrix, 0.0).value);
        }
        BlockDeficit { working, given }
    }

    /// A small share of the deficit that is allowed beside this point.
    pub(super) fn precision(&self, primal: Option<&Primal>, multipliers: &[f64]) -> f64 {
        let objective = primal.map_or(self.rhs_dot(multipliers), |primal| primal.objective);
        let trace: f64 = self.traces(primal).iter().flatten().map(|trace| trace.value).sum();
        PRECISION * self.allowed_deficit().min(self.allowed_gap(objective) / trace)
    }

    /// The deficit of one block of `Σ weights[k]·Fₖ` in the working variables.
    pub(super) fn working_deficit(
        &mut self,
        block: usize,
        weights: &[f64],
        precision: f64,
    ) -> Deficit {
        let matrix = self.frames.working().map.blocks()[block].combine(weights, self.threads);
        self.deficit(block, &matrix, precision)
    }

    /// A block's share of `δ`, or `None` if nothing limits its trace.
    pub(super) fn correction(
        deficit: BlockDeficit,
        trace: Option<Trace>,
        own_trace: f64,
    ) -> Option<f64> {
        if deficit.working.value == 0.0 {
            return Some(0.0);
        }
        Some((trace?.value * deficit.working.value).max(own_trace * deficit.given))
    }

    pub(super) fn assemble(
        &self,
        primal: Option<&Primal>,
        multipliers: &[f64],
        deficits: &[BlockDeficit],
    ) -> Measures {
        let (traces, dual_objective) = (self.traces(primal), self.rhs_dot(multipliers));
        let own_trace = |block: usize| primal.map_or(0.0, |primal| primal.traces[block]);
        let corrections =
            (0..deficits.len()).map(|k| Self::correction(deficits[k], traces[k], own_trace(k)));
        let correction =
            corrections.sum::<Option<f64>>().filter(|sum| (dual_objective + sum).is_finite());
        let gap = primal.zip(correction).map(|(primal, correction)| {
            let difference = dual_objective + correction - primal.objective;
            let weighted_residual = vector::dot(multipliers, &primal.residuals);
            vector::max_abs(&[difference, correction, weighted_residual])
                / self.gap_unit(primal.objective)
        });

        // Huge multipliers that cancel leave an S in which rounding has erased the cost.
        let terms = multipliers.iter().zip(&self.frames.working().scales.norms);
        let noise = f64::EPSILON * terms.map(|(y, norm)| y.abs() * norm).fold(0.0, f64::max);
        let unit = self.deficit_unit(primal.map_or(dual_objective, |primal| primal.objective));
        let given_unit = self.frames.given.scales.dual();
        let error =
            |deficit: &BlockDeficit| (deficit.working.value / unit).max(deficit.given / given_unit);
        let is_certain = |(deficit, trace): (&BlockDeficit, &Option<Trace>)| {
            let is_covered =
                deficit.working.value == 0.0 || trace.is_some_and(|trace| trace.is_bound);
            deficit.working.proved && is_covered
        };
        let sign = self.problem.sense().sign();
        Measures {
            bound: correction.map(|correction| sign * (dual_objective + correction) + 0.0),
            bound_proved: correction.is_some()
                && noise <= self.tolerance * unit
                && deficits.iter().zip(&traces).all(is_certain),
            gap,
            dual_infeasibility: Some(deficits.iter().map(error).fold(noise / unit, f64::max))
                .filter(|error| error.is_finite()),
            ..self.primal_measures(primal)
        }
    }
}
