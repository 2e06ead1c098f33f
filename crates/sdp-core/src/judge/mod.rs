//! The one place where a point is measured and a status is earned.
//!
//! Every error is taken in the user's variables and, where the data called for a rescaling, in the
//! rescaled ones too. The larger counts.

mod dual;
mod frame;
mod lift;
mod measures;
mod primal;
mod ray;
mod scales;
mod trace;

use std::sync::Arc;

use sdp_linalg::certificate::Certifier;
use sdp_linalg::{Threads, vector};

use crate::algorithm::{LinearMap, Monitor};
use crate::{Point, Problem, Result, Settings, Status};
use dual::BlockDeficit;
pub(crate) use frame::Frame;
use frame::Frames;
pub use measures::Measures;
use primal::Primal;
pub use ray::RAY_TOLERANCE;
pub(crate) use scales::Scales;
pub use trace::trace_bounds;

/// The share of the tolerance that a quick proof may use, so that a finer check agrees with it.
const QUICK_SHARE: f64 = 0.9;
/// The precision of a full measurement, as a share of the tolerance.
const PRECISION: f64 = 0.01;

/// Measures points against one problem, from the user's own data.
#[derive(Debug)]
pub struct Judge<'a> {
    problem: &'a Problem,
    pub(crate) frames: Arc<Frames>,
    certifiers: Vec<Certifier>,
    /// The size of each row's terms at the last point, or nothing before the first.
    row_sizes: Vec<f64>,
    /// The deficit in the working variables that a method should aim for.
    deficit_goal: f64,
    /// The clock of the solve, whose time limit a measurement must keep.
    pub(crate) monitor: Option<Monitor>,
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
        Ok(Self::with_frames(problem, Arc::new(Frames::new(problem)), settings))
    }

    /// A judge of the same problem that has seen no point yet.
    pub(crate) fn fresh(&self, settings: &Settings) -> Self {
        let monitor = self.monitor.clone();
        Self { monitor, ..Self::with_frames(self.problem, self.frames.clone(), settings) }
    }

    fn with_frames(problem: &'a Problem, frames: Arc<Frames>, settings: &Settings) -> Self {
        let certifier = |_| Certifier::new(settings.threads, settings.seed);
        let mut judge = Self {
            problem,
            frames,
            certifiers: problem.blocks().iter().map(certifier).collect(),
            row_sizes: Vec::new(),
            deficit_goal: 0.0,
            monitor: None,
            tolerance: settings.tolerance,
            threads: settings.threads,
        };
        judge.deficit_goal = judge.tolerance * judge.deficit_unit(0.0);
        judge
    }

    /// Every measure that the point allows. Multipliers of the wrong sign count as zero.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn measure(&mut self, point: &Point) -> Result<Measures> {
        point.validate(self.problem)?;
        Ok(self.threads.install(|| {
            let primal = point.blocks.as_deref().map(|parts| self.primal(parts));
            let multipliers = point.multipliers.as_deref().map(|y| self.clipped(y));
            self.measure_sides(primal.as_ref(), multipliers.as_deref())
        }))
    }

    /// The error of the point's `y` as a proof of infeasibility; see [`RAY_TOLERANCE`]. Multipliers
    /// that are tiny beside the others count as zero if that lets it pass.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn infeasibility_ray_error(&mut self, point: &Point) -> Result<f64> {
        point.validate(self.problem)?;
        let Some(multipliers) = &point.multipliers else { return Ok(f64::INFINITY) };
        Ok(self.threads.install(|| match self.ray(Status::Infeasible, point) {
            Some(ray) => ray.error,
            None => self.dual_ray_error(&self.clipped(multipliers), f64::INFINITY).0,
        }))
    }

    /// The error of the point's `X` as a proof of unboundedness; see [`RAY_TOLERANCE`]. Rows of `X`
    /// that are tiny beside the others count as zero if that lets it pass.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn unbounded_ray_error(&self, point: &Point) -> Result<f64> {
        point.validate(self.problem)?;
        let Some(parts) = &point.blocks else { return Ok(f64::INFINITY) };
        Ok(self.threads.install(|| match self.unbounded_ray(parts) {
            Some(ray) => ray.error,
            None => self.primal_ray_error(parts).0,
        }))
    }

    /// The size up to which the point rules solutions out as a ray of the `claimed` kind; see
    /// [`Measures::ruled_out`]. It is `None` if the point is no such ray.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn ruled_out(&mut self, claimed: Status, point: &Point) -> Result<Option<f64>> {
        point.validate(self.problem)?;
        Ok(self.threads.install(|| self.ray(claimed, point)).map(|ray| ray.ruled_out))
    }

    /// The absolute gap that the tolerance allows beside this objective.
    pub fn allowed_gap(&self, objective: f64) -> f64 {
        self.tolerance * self.gap_unit(objective)
    }

    /// The deficit of `S` in the working variables that is likely to pass.
    pub(crate) fn allowed_deficit(&self) -> f64 {
        self.deficit_goal
    }

    pub(crate) fn problem(&self) -> &'a Problem {
        self.problem
    }

    /// The measures of a method's last point, which must be valid. It may be improved a little.
    pub(crate) fn measure_last(&mut self, point: &mut Point) -> Measures {
        let primal = point.blocks.as_deref_mut().map(|parts| self.polished(parts));
        if let Some(multipliers) = &mut point.multipliers {
            *multipliers = self.clipped(multipliers);
            self.lift(primal.as_ref(), multipliers);
        }
        self.measure_sides(primal.as_ref(), point.multipliers.as_deref())
    }

    /// The measures of a valid point if it is optimal, or else whether it is feasible. It may
    /// be improved a little. Cheap tests come first.
    pub(crate) fn accept(&mut self, point: &mut Point) -> Result<Measures, bool> {
        let primal = self.polished(point.blocks.as_deref_mut().ok_or(false)?);
        let is_feasible = primal.infeasibility <= self.tolerance;
        let mut multipliers = self.clipped(point.multipliers.as_ref().ok_or(is_feasible)?);
        if !is_feasible || self.spare_gap(&primal, &multipliers).is_none() {
            return Err(is_feasible);
        }
        self.lift(Some(&primal), &mut multipliers);
        let is_full = |part: &crate::Part| part.factor().is_some_and(|f| f.rank() >= f.rows());
        let has_full_rank: Vec<bool> = point.blocks.iter().flatten().map(is_full).collect();
        let deficits = self.small_deficits(&primal, &multipliers, &has_full_rank).ok_or(true)?;
        let measures = self.assemble(Some(&primal), &multipliers, &deficits);
        if !measures.are_within(self.tolerance) {
            return Err(true);
        }
        point.multipliers = Some(multipliers);
        Ok(measures)
    }

    /// What the deficits may add to the gap, unless it is too large without them.
    fn spare_gap(&self, primal: &Primal, multipliers: &[f64]) -> Option<f64> {
        let allowed = self.allowed_gap(primal.objective);
        let spare = allowed - (self.rhs_dot(multipliers) - primal.objective).max(0.0);
        let weighted_residual = vector::dot(multipliers, &primal.residuals).abs();
        (weighted_residual <= allowed && spare >= 0.0).then_some(spare)
    }

    /// The deficits, if they are within the tolerance. A large block is only shown to be within
    /// what the tolerance leaves, which takes one factorisation.
    fn small_deficits(
        &mut self,
        primal: &Primal,
        multipliers: &[f64],
        has_full_rank: &[bool],
    ) -> Option<Vec<BlockDeficit>> {
        let mut spare = self.spare_gap(primal, multipliers)?;
        let (frames, traces) = (self.frames.clone(), self.traces(Some(primal)));
        let weights = LinearMap::weights(-1.0, multipliers);
        let working_limit = self.tolerance * self.deficit_unit(primal.objective);
        let given_limit = self.tolerance * frames.given.scales.dual();
        let mut unspent_trace: f64 = traces.iter().flatten().map(|trace| trace.value).sum();
        let mut deficits = Vec::with_capacity(traces.len());
        for (k, block) in frames.working().map.blocks().iter().enumerate() {
            let (matrix, trace) = (block.combine(&weights, self.threads), traces[k]?.value);
            let allowed = working_limit.min(spare / unspent_trace.max(trace));
            let (least_size, is_graded) = frames.least_sizes[k];
            let working = if is_graded || !block.cone().is_psd() || Certifier::is_small(&matrix) {
                self.deficit(k, &matrix, PRECISION * allowed)
            } else {
                let allowed = QUICK_SHARE * allowed.min(given_limit * least_size);
                let certifier = self.certifier(k, &matrix);
                // Beside an X of full rank, S is usually definite, which gives the exact bound.
                let definite = has_full_rank[k].then(|| certifier.at_most(&matrix, 0.0)).flatten();
                definite.or_else(|| certifier.at_most(&matrix, allowed))?
            };
            if working.value > working_limit || working.value * trace > spare {
                return None;
            }
            let deficit = self.in_both(k, &weights, working);
            let correction = Self::correction(deficit, traces[k], primal.traces[k])?;
            let excess = (deficit.given / given_limit).max(correction / spare);
            if excess > 1.0 {
                // Only the user's variables object, and no method can see those.
                self.deficit_goal = self.deficit_goal.min(working.value / excess);
                return None;
            }
            spare -= correction;
            unspent_trace -= trace;
            deficits.push(deficit);
        }
        Some(deficits)
    }

    fn measure_sides(&mut self, primal: Option<&Primal>, multipliers: Option<&[f64]>) -> Measures {
        let Some(multipliers) = multipliers else { return self.primal_measures(primal) };
        let weights = LinearMap::weights(-1.0, multipliers);
        let (precision, blocks) = (self.precision(primal, multipliers), self.problem.blocks());
        let deficit = |block: usize| {
            let working = self.working_deficit(block, &weights, precision);
            self.in_both(block, &weights, working)
        };
        let deficits: Vec<_> = (0..blocks.len()).map(deficit).collect();
        self.assemble(primal, multipliers, &deficits)
    }

    /// What a gap is measured against.
    fn gap_unit(&self, objective: f64) -> f64 {
        let usual = |frame: &Frame| frame.scales.cost * frame.scales.rhs;
        let floor = usual(&self.frames.given).min(usual(self.frames.working())).min(1.0);
        objective.abs().max(floor)
    }

    fn primal_measures(&self, primal: Option<&Primal>) -> Measures {
        Measures {
            // Adding zero turns a negative zero into a plain one.
            objective: primal.map(|primal| self.problem.sense().sign() * primal.objective + 0.0),
            infeasibility: primal.map(|primal| primal.infeasibility),
            ..Measures::default()
        }
    }
}
