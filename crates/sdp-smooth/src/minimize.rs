//! A method's iterations on the caller's own objective, from the start to the status.

use sdp_linalg::Factor;

use crate::descent::{Descent, Gains, Goal, first_factor};
use crate::measure::Evaluation;
use crate::tangent::{Lowest, largest_entry, urgent_limit};
use sdp_core::algorithm::Monitor;
use sdp_core::smooth::{Objective, Trace};
use sdp_core::{
    Cone, Error, Matrix, Measures, Method, Part, Point, Problem, Progress, Result, Sense, Settings,
    Solution, Status,
};

/// Idle iterations after which a solve has stalled.
const PATIENCE: usize = 8;
/// Sharpenings in a row that may fail to cut the smoothing error.
const STAGE_PATIENCE: usize = 30;
/// An iteration aims to cut the error to this share.
const AMBITION: f64 = 0.1;
/// A trace past this means that the function has no minimum.
const LARGEST_TRACE: f64 = 1e100;

/// Repeats `descent` until the duality gap is within the tolerance, or the factor is stationary at
/// the rank limit. The objective is left standing at the result, whose one block is the factor.
///
/// # Errors
///
/// The settings, the side, the trace or the warm start are invalid, or the objective is not finite
/// at the start.
pub fn minimize(
    objective: &mut dyn Objective,
    settings: &Settings,
    method: Method,
    descent: &mut dyn Descent,
) -> Result<Solution> {
    let monitor = Monitor::new(settings, method);
    settings.validate_for(method)?;
    let warm_start = validate(objective, settings)?;
    settings.threads.install(|| {
        objective.evaluate(Factor::zeros(objective.side(), 1).view());
        let unit = largest_entry(objective);
        let factor = first_factor(objective, warm_start, settings)?;
        let mut session = Session { objective, settings, monitor, factor, unit };
        let (status, measures) = session.iterate(descent, warm_start.is_some());
        let point = Point::primal(vec![Part::Factor(session.factor)]);
        Ok(Solution::new(status, point, measures, settings.tolerance, &session.monitor))
    })
}

/// Returns the warm start's factor.
fn validate<'a>(objective: &dyn Objective, settings: &'a Settings) -> Result<Option<&'a Factor>> {
    let shape = Problem::minimize(Matrix::zero()).with_blocks([Cone::Psd(objective.side())]);
    shape.validate()?;
    let refuse = |expected, value| Err(Error::invalid_setting("trace", expected, value));
    match objective.trace() {
        Trace::Fixed(k) if !(k > 0.0 && k.is_finite()) => return refuse("positive and finite", k),
        Trace::Bounded(t) if t.is_nan() || t < 0.0 => return refuse("at least 0", t),
        _ => {}
    }
    let Some(point) = &settings.warm_start else { return Ok(None) };
    point.validate(&shape)?;
    Ok(point.blocks.as_ref().and_then(|blocks| blocks[0].factor()))
}

struct Session<'a> {
    objective: &'a mut dyn Objective,
    settings: &'a Settings,
    monitor: Monitor,
    factor: Factor,
    /// The size of the gradient at zero.
    unit: f64,
}

impl Session<'_> {
    fn iterate(&mut self, descent: &mut dyn Descent, mut changed: bool) -> (Status, Measures) {
        let tolerance = self.settings.tolerance;
        let (mut patience, mut stages) = (Gains::new(), Gains::new());
        loop {
            let evaluation = Evaluation::at(self.objective, &self.factor, self.unit);
            let tangent = evaluation.tangent;
            if let Some(limit) = self.monitor.limit() {
                return self.finish(limit, &evaluation);
            }
            let rank = if self.factor.view().trace() > 0.0 { self.factor.rank() } else { 0 };
            let full = self.settings.rank.is_some_and(|limit| rank >= limit);
            let smoothing = evaluation.smoothing.error / evaluation.size;
            let mut progress = Progress::default().objective(evaluation.smoothing.value).rank(rank);

            let (mut error, mut lowest) =
                ((tangent.stationarity + evaluation.free_gap) / evaluation.size, None);
            if full && error <= tolerance && smoothing <= tolerance {
                return self.finish(Status::Converged, &evaluation);
            }
            let unsettled = changed && error > tolerance;
            if !full && !unsettled {
                let (found, measures) = self.examine(&evaluation);
                if measures.are_within(tolerance) {
                    return self.award(Status::Optimal, measures);
                }
                if let Some(limit) = urgent_limit(&self.monitor) {
                    return self.finish(limit, &evaluation);
                }
                (error, lowest) = ((measures.largest_error() - smoothing).max(0.0), Some(found));
                progress.gap = measures.gap;
            }
            self.monitor.report(progress);

            let stuck = patience.idle(tangent.value, error) >= PATIENCE;
            let settled = lowest.is_some() || full;
            if settled
                && (stuck || error <= smoothing)
                && smoothing > 0.3 * tolerance
                && stages.idle(f64::MAX, smoothing) < STAGE_PATIENCE
                && self.objective.sharpen()
            {
                (patience, changed) = (Gains::new(), true);
                continue;
            }
            if stuck
                || !tangent.stationarity.is_finite()
                || self.factor.view().trace() > LARGEST_TRACE
            {
                return self.finish(Status::Stalled, &evaluation);
            }
            let goal = Goal {
                direction: lowest.as_ref().map(|lowest| lowest.vector.as_slice()),
                accuracy: evaluation.size * (AMBITION * error.min(10.0)).max(0.3 * tolerance),
                settings: self.settings,
                monitor: &self.monitor,
            };
            descent.advance(self.objective, &mut self.factor, goal);
            self.monitor.count(1);
            changed = false;
        }
    }

    /// The next direction and the measures, which are confirmed if they are within the tolerance.
    fn examine(&self, evaluation: &Evaluation) -> (Lowest, Measures) {
        let Settings { tolerance, seed, .. } = *self.settings;
        let seed = seed.wrapping_add(self.monitor.iterations() as u64);
        let precision = 0.1 * tolerance * evaluation.deficit_size();
        let mut lowest = evaluation.tangent.explore(self.objective, precision, seed, &self.monitor);
        if evaluation.measures(self.objective, &lowest).are_within(tolerance) {
            lowest = self.confirm(evaluation, false);
        }
        let measures = evaluation.measures(self.objective, &lowest);
        (lowest, measures)
    }

    fn confirm(&self, evaluation: &Evaluation, hurried: bool) -> Lowest {
        let Settings { tolerance, seed, threads, .. } = *self.settings;
        let precision = 0.05 * tolerance * evaluation.deficit_size();
        evaluation.tangent.confirm(
            self.objective,
            precision,
            (!hurried).then_some(&self.monitor),
            seed,
            threads,
        )
    }

    fn finish(&self, claimed: Status, evaluation: &Evaluation) -> (Status, Measures) {
        let mut lowest = self.confirm(evaluation, false);
        if !lowest.deficit.is_finite() {
            lowest = self.confirm(evaluation, true);
        }
        let measures = evaluation.measures(self.objective, &lowest);
        self.award(claimed, measures)
    }

    fn award(&self, claimed: Status, measures: Measures) -> (Status, Measures) {
        (measures.award(claimed, Sense::Minimize, self.settings.tolerance), measures)
    }
}
