//! The path for a fixed diagonal: over-relaxed row sweeps, surveyed now and then.

mod couplings;
mod model;
mod rows;
mod structure;
mod survey;
pub mod sweep;

use sdp_core::algorithm::Run;
use sdp_core::{Algorithm, Progress, Result, Solution, Status};

use model::Model;
use rows::{Rows, unit_rows};
pub(crate) use structure::Structure;

/// The share of the allowed deficit that a survey must first show before a proof is tried.
const FIRST_TRUST: f64 = 0.75;
/// Rows that fail the proof this often, each time nearer to rest, lack a direction and not sweeps.
const REFUSALS_TO_GROW: usize = 3;
/// With its weakest direction above this, the factor has no column to spare.
const SPARE_DIRECTION: f64 = 1e-3;
/// With it above this after several cycles, one failed proof is reason enough to grow.
const CROWDED_DIRECTION: f64 = 0.05;
const SEVERAL_CYCLES: usize = 45;
const MOST_SWEEPS: usize = 300_000;

pub(crate) fn solve(run: &mut Run<'_>, structure: &Structure) -> Result<Solution> {
    run.monitor.set_algorithm(Algorithm::Mixing);
    let model = Model::new(run.problem(), structure);
    let mut rows = Rows::new(run, &model)?;
    let (settings, side) = (run.settings(), model.side() as f64);
    let mut pace = Pace::default();
    loop {
        // Sweep until a survey is worth its cost.
        let movement = rows.cycle(run);
        let (sweeps, limit) = (run.monitor.iterations(), run.monitor.limit());
        if limit.is_none() && movement > pace.promising_movement && sweeps < pace.survey_due {
            continue;
        }

        // Estimate the gap, as a multiple of the one allowed.
        let survey = rows.survey();
        let objective = model.user_objective(survey.objective);
        let allowed = run.allowed_gap(objective) / (model.scale * side);
        let imbalance = rows.couplings.imbalance(&survey.factor) / side;
        let error = (survey.deficit.max(0.1 * survey.gradient) + imbalance) / allowed;
        let progress = Progress::default().objective(run.problem().sense().sign() * objective);
        run.monitor.report(progress.gap(settings.tolerance * error).rank(rows.rank));

        let stuck = imbalance > (30.0 * survey.gradient).max(1e-3 * allowed);
        let shaken = stuck && limit.is_none() && rows.couplings.stiffen();
        rows.adjust(&survey);
        if shaken {
            rows.shake();
            continue;
        }

        // Try the proof; if it fails, sweep on, with more columns once the rows are at rest.
        let weakest = survey.weakest_direction();
        let fixed = settings.rank.is_some();
        let can_grow =
            !fixed && survey.weakest_direction() > SPARE_DIRECTION && rows.rank <= model.side();
        let crowded = survey.weakest_direction() > CROWDED_DIRECTION && sweeps >= SEVERAL_CYCLES;
        let at_rest = error <= if fixed { 0.05 } else { 1e-3 } || survey.gradient <= 1e-15;
        let ending = limit.or((at_rest && fixed).then_some(Status::Converged)).or((at_rest
            && !can_grow
            || sweeps >= MOST_SWEEPS
            || error.is_nan())
        .then_some(Status::Stalled));
        if error <= pace.trust || ending.is_some() {
            let shift = if model.share_granted(allowed, run) < 0.9 { 0.85 * allowed } else { 0.0 };
            let point =
                survey.into_point(&model, &rows.couplings, allowed, shift, settings.threads);
            match (if limit.is_none() { run.try_optimal(point) } else { Err(point) }, ending) {
                (Ok(solution), _) => return Ok(solution),
                (Err(point), Some(status)) => return Ok(run.finish(status, point)),
                (Err(_), None) => pace.refuse(error),
            }
            if can_grow && (crowded || pace.refusals >= REFUSALS_TO_GROW) {
                rows.grow(weakest);
                pace = Pace::default();
            }
        }
        // A balance needs a survey after every cycle, for its multiplier.
        if model.balance.is_none() {
            pace.plan(movement, error, sweeps);
        }
    }
}

/// When to survey and when to try a proof, both of which cost many sweeps.
struct Pace {
    trust: f64,
    refusals: usize,
    promising_movement: f64,
    survey_due: usize,
}

impl Default for Pace {
    fn default() -> Self {
        Self { trust: FIRST_TRUST, refusals: 0, promising_movement: 0.0, survey_due: 0 }
    }
}

impl Pace {
    fn refuse(&mut self, error: f64) {
        self.trust = 0.5 * error.clamp(0.2 * self.trust, self.trust);
        self.refusals += 1;
    }

    /// The error falls in step with the movement, which costs nothing to watch.
    fn plan(&mut self, movement: f64, error: f64, sweeps: usize) {
        self.promising_movement = 1.3 * movement * self.trust / error;
        self.survey_due = (8 * sweeps).min(MOST_SWEEPS);
    }
}
