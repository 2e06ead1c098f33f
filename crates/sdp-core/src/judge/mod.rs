//! The one place where a point is measured and a status is earned.

mod measures;
mod scales;
mod trace;

use std::sync::Arc;

use sdp_linalg::certificate::{Certifier, Deficit};
use sdp_linalg::{Threads, vector};

use crate::algorithm::LinearMap;
use crate::{Part, Point, Problem, Result, Settings};
pub use measures::Measures;
pub(crate) use scales::Scales;
pub use trace::trace_bounds;

/// The largest error that a ray may have, whatever the tolerance.
pub const RAY_TOLERANCE: f64 = 1e-6;

/// The share of the tolerance that a quick proof may use, so that a finer check agrees with it.
const QUICK_SHARE: f64 = 0.9;
/// The precision of a full measurement, as a share of the tolerance.
const PRECISION: f64 = 0.01;

/// What `X` alone shows, in the maximising sign.
struct Primal {
    objective: f64,
    /// `Fᵢ•X − cᵢ`.
    residuals: Vec<f64>,
    infeasibility: f64,
}

/// Measures points against one problem, from the user's own data.
#[derive(Debug)]
pub struct Judge<'a> {
    problem: &'a Problem,
    map: Arc<LinearMap>,
    scales: Scales,
    trace_bounds: Vec<Option<f64>>,
    gauges: Vec<Certifier>,
    tolerance: f64,
    threads: Threads,
}

impl<'a> Judge<'a> {
    /// Prepares to measure with the tolerance, threads and seed of `settings`.
    ///
    /// # Errors
    ///
    /// The problem or the settings are invalid.
    pub fn new(problem: &'a Problem, settings: &Settings) -> Result<Self> {
        problem.validate()?;
        settings.validate()?;
        let map = LinearMap::new(problem);
        let gauge = |_| Certifier::new(settings.threads, settings.seed);
        Ok(Self {
            problem,
            scales: Scales::new(problem, &map),
            map: Arc::new(map),
            trace_bounds: trace_bounds(problem),
            gauges: problem.blocks().iter().map(gauge).collect(),
            tolerance: settings.tolerance,
            threads: settings.threads,
        })
    }

    /// Every measure that the point allows. Multipliers of the wrong sign count as zero.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn measure(&mut self, point: &Point) -> Result<Measures> {
        point.validate(self.problem)?;
        Ok(self.threads.install(|| self.measure_valid(point, false)))
    }

    /// The error of the point's `y` as a proof of infeasibility; see [`RAY_TOLERANCE`].
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn infeasibility_ray_error(&mut self, point: &Point) -> Result<f64> {
        point.validate(self.problem)?;
        let Some(multipliers) = &point.multipliers else { return Ok(f64::INFINITY) };
        let multipliers = self.clipped(multipliers);
        let rows = self.problem.constraints().iter().zip(&self.scales.rows);
        let rhs_norm: f64 = rows.map(|(row, norm)| row.rhs.abs() / norm).sum();
        let unit = -self.rhs_dot(&multipliers) / rhs_norm;
        if !(unit > 0.0 && unit.is_finite()) {
            return Ok(f64::INFINITY);
        }
        let weights = LinearMap::weights(0.0, &multipliers);
        let deficits = self
            .threads
            .install(|| self.deficits(&weights, PRECISION * RAY_TOLERANCE * unit, false));
        Ok(deficits.iter().map(|deficit| deficit.value).fold(0.0, f64::max) / unit)
    }

    /// The error of the point's `X` as a proof of unboundedness; see [`RAY_TOLERANCE`].
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn unbounded_ray_error(&self, point: &Point) -> Result<f64> {
        point.validate(self.problem)?;
        let Some(parts) = &point.blocks else { return Ok(f64::INFINITY) };
        let values = self.threads.install(|| self.map.values(parts, self.threads));
        let rows = self.problem.constraints().iter().zip(&self.scales.rows).zip(&values[1..]);
        let drift: Vec<f64> =
            rows.map(|((row, norm), &value)| row.relation.clip(value) / norm).collect();
        // A gain no larger than the rounding in it shows nothing.
        let noise =
            64.0 * f64::EPSILON * self.scales.cost * parts.iter().map(Part::trace).sum::<f64>();
        let error = vector::norm(&drift) * self.scales.cost_norm / values[0];
        Ok(if values[0] > noise && error.is_finite() { error } else { f64::INFINITY })
    }

    /// The size up to which the point rules solutions out as a ray of the `claimed` kind; see
    /// [`Measures::ruled_out`]. It is `None` if the point is no such ray.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn ruled_out(&mut self, claimed: crate::Status, point: &Point) -> Result<Option<f64>> {
        let error = match claimed {
            crate::Status::Infeasible => self.infeasibility_ray_error(point)?,
            _ => self.unbounded_ray_error(point)?,
        };
        let unit = if claimed == crate::Status::Infeasible {
            self.scales.rhs
        } else {
            self.scales.cost_norm / vector::max_abs(&self.scales.rows)
        };
        Ok((error <= RAY_TOLERANCE).then(|| (unit / error).min(f64::MAX)))
    }

    /// The absolute gap that the tolerance allows beside this objective.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        self.tolerance * self.scales.objective(objective)
    }

    pub(crate) fn map(&self) -> &Arc<LinearMap> {
        &self.map
    }

    pub(crate) fn scales(&self) -> &Scales {
        &self.scales
    }

    pub(crate) fn trace_bounds(&self) -> &[Option<f64>] {
        &self.trace_bounds
    }

    pub(crate) fn measure_valid(&mut self, point: &Point, hurried: bool) -> Measures {
        let primal = point.blocks.as_deref().map(|parts| self.primal(parts));
        let Some(multipliers) = point.multipliers.as_deref().map(|y| self.clipped(y)) else {
            return self.primal_measures(primal.as_ref());
        };
        let traces = self.traces(point.blocks.as_deref());
        let size = self
            .scales
            .objective(primal.as_ref().map_or(self.rhs_dot(&multipliers), |p| p.objective));
        let scale = self.scales.dual().min(size / traces.iter().flatten().sum::<f64>());
        let weights = LinearMap::weights(-1.0, &multipliers);
        let deficits = self.deficits(&weights, PRECISION * self.tolerance * scale, hurried);
        self.assemble(primal.as_ref(), &multipliers, &traces, &deficits)
    }

    /// The measures of a valid point if it is optimal, found as cheaply as possible: cheap tests
    /// come first, and a large block is only shown to be within what the tolerance leaves.
    pub(crate) fn accept(&mut self, point: &Point) -> Option<Measures> {
        let (parts, multipliers) =
            (point.blocks.as_deref()?, self.clipped(point.multipliers.as_ref()?));
        let primal = self.primal(parts);
        let allowed_gap = self.allowed_gap(primal.objective);
        let mut budget = allowed_gap - (self.rhs_dot(&multipliers) - primal.objective).max(0.0);
        let slip = vector::dot(&multipliers, &primal.residuals).abs();
        if !(primal.infeasibility <= self.tolerance && slip <= allowed_gap && budget >= 0.0) {
            return None;
        }

        let (traces, weights) = (self.traces(Some(parts)), LinearMap::weights(-1.0, &multipliers));
        let allowed_deficit = self.tolerance * self.scales.dual();
        let mut unspent_trace: f64 = traces.iter().flatten().sum();
        let mut deficits = Vec::with_capacity(parts.len());
        for (k, (block, gauge)) in self.map.blocks().iter().zip(&mut self.gauges).enumerate() {
            let (matrix, trace) = (block.combine(&weights, self.threads), traces[k]?);
            let allowed = allowed_deficit.min(budget / unspent_trace.max(trace));
            let full_rank = parts[k].factor().is_some_and(|factor| factor.rank() >= factor.rows());
            let deficit = if !block.cone().is_psd() {
                Deficit::proved(matrix.sparse_diagonal().iter().fold(0.0, |w: f64, s| w.max(-s)))
            } else if Certifier::is_small(&matrix) {
                gauge.measure(&matrix, PRECISION * allowed)
            } else {
                // Beside an X of full rank, S is usually definite, which gives the exact bound.
                let definite = full_rank.then(|| gauge.at_most(&matrix, 0.0)).flatten();
                definite.or_else(|| gauge.at_most(&matrix, QUICK_SHARE * allowed))?
            };
            budget -= deficit.value * trace;
            unspent_trace -= trace;
            if !(budget >= 0.0 && deficit.value <= allowed_deficit) {
                return None;
            }
            deficits.push(deficit);
        }
        let measures = self.assemble(Some(&primal), &multipliers, &traces, &deficits);
        measures.are_within(self.tolerance).then_some(measures)
    }

    pub(crate) fn clipped(&self, multipliers: &[f64]) -> Vec<f64> {
        self.problem
            .constraints()
            .iter()
            .zip(multipliers)
            .map(|(row, &y)| row.relation.clip(y))
            .collect()
    }

    /// The infeasibility of a point with these `Fᵢ•X − cᵢ`.
    pub(crate) fn infeasibility(&self, residuals: impl Iterator<Item = f64>) -> f64 {
        let (mut raw, mut equilibrated) = (0.0, 0.0);
        for ((row, norm), residual) in
            self.problem.constraints().iter().zip(&self.scales.rows).zip(residuals)
        {
            let violation = row.relation.clip(residual);
            raw += (violation / (1.0 + self.scales.raw_rhs)).powi(2);
            equilibrated += (violation / norm / (2.0 * self.scales.rhs)).powi(2);
        }
        vector::max_abs(&[raw, equilibrated]).sqrt()
    }

    fn rhs_dot(&self, multipliers: &[f64]) -> f64 {
        self.problem.constraints().iter().zip(multipliers).map(|(row, y)| row.rhs * y).sum()
    }

    fn primal(&self, parts: &[Part]) -> Primal {
        let values = self.map.values(parts, self.threads);
        let rows = self.problem.constraints().iter().zip(&values[1..]);
        let residuals: Vec<f64> = rows.map(|(row, value)| value - row.rhs).collect();
        Primal {
            objective: values[0],
            infeasibility: self.infeasibility(residuals.iter().copied()),
            residuals,
        }
    }

    /// The trace that multiplies each block's deficit: its bound, or the point's own if larger.
    fn traces(&self, parts: Option<&[Part]>) -> Vec<Option<f64>> {
        let trace = |(block, bound): (usize, &Option<f64>)| {
            bound.iter().copied().chain(parts.map(|parts| parts[block].trace())).reduce(f64::max)
        };
        self.trace_bounds.iter().enumerate().map(trace).collect()
    }

    fn deficits(&mut self, weights: &[f64], precision: f64, hurried: bool) -> Vec<Deficit> {
        let blocks = self.map.blocks().iter().zip(&mut self.gauges);
        blocks
            .map(|(block, gauge)| {
                let matrix = block.combine(weights, self.threads);
                if !block.cone().is_psd() {
                    return Deficit::proved(
                        matrix.sparse_diagonal().iter().fold(0.0, |w: f64, s| w.max(-s)),
                    );
                }
                gauge.limit_work(if hurried { 1e10 } else { f64::INFINITY });
                gauge.measure(&matrix, precision)
            })
            .collect()
    }

    fn primal_measures(&self, primal: Option<&Primal>) -> Measures {
        Measures {
            // Adding zero turns a negative zero into a plain one.
            objective: primal.map(|primal| self.problem.sense().sign() * primal.objective + 0.0),
            infeasibility: primal.map(|primal| primal.infeasibility),
            ..Measures::default()
        }
    }

    fn assemble(
        &self,
        primal: Option<&Primal>,
        multipliers: &[f64],
        traces: &[Option<f64>],
        deficits: &[Deficit],
    ) -> Measures {
        let short = || deficits.iter().enumerate().filter(|(_, deficit)| deficit.value > 0.0);
        let correction: Option<f64> =
            short().map(|(k, deficit)| Some(traces[k]? * deficit.value)).sum();
        let bound = correction
            .map(|correction| self.rhs_dot(multipliers) + correction)
            .filter(|b| b.is_finite());
        let gap = primal.zip(bound).zip(correction).map(|((primal, bound), correction)| {
            let slip = vector::dot(multipliers, &primal.residuals);
            vector::max_abs(&[bound - primal.objective, correction, slip])
                / self.scales.objective(primal.objective)
        });
        // Huge multipliers that cancel leave an S in which rounding has erased the cost.
        let terms = multipliers.iter().zip(&self.scales.rows).map(|(y, norm)| y.abs() * norm);
        let noise = f64::EPSILON * terms.fold(0.0, f64::max);
        let worst = deficits.iter().map(|deficit| deficit.value).fold(noise, f64::max);
        Measures {
            bound: bound.map(|bound| self.problem.sense().sign() * bound + 0.0),
            bound_proved: bound.is_some()
                && noise <= self.tolerance * self.scales.dual()
                && deficits.iter().all(|deficit| deficit.proved)
                && short().all(|(k, _)| self.trace_bounds[k].is_some()),
            gap,
            dual_infeasibility: Some(worst / self.scales.dual()),
            ..self.primal_measures(primal)
        }
    }
}
