//! The path for a fixed diagonal: over-relaxed row sweeps, surveyed now and then.

mod couplings;
mod model;
mod rows;
mod structure;
mod survey;

use sdp_core::algorithm::Run;
use sdp_core::{Progress, Solution, Status};

use model::Model;
use rows::{Rows, unit_rows};
pub(crate) use structure::Structure;

/// The share of the allowed deficit that a survey must first show before a proof is tried.
const FIRST_TRUST: f64 = 0.75;
/// With its weakest direction above this, the factor has no column to spare.
const SPARE_DIRECTION: f64 = 1e-3;
const MOST_STIFFNESS: f64 = 1e4;
const MOST_SWEEPS: usize = 300_000;

pub(crate) fn solve(run: &mut Run<'_>, structure: &Structure) -> Solution {
    let model = Model::new(run.problem(), structure);
    let mut rows = Rows::new(run, &model);
    let (settings, side) = (run.settings(), model.side() as f64);
    let fixed = settings.rank.is_some();
    let mut trust = FIRST_TRUST;
    let (mut promising_movement, mut survey_due) = (f64::INFINITY, 0);
    loop {
        let movement = rows.cycle(run);
        let (sweeps, limit) = (run.monitor.iterations(), run.monitor.limit());
        if limit.is_none() && movement > promising_movement && sweeps < survey_due {
            continue;
        }

        let survey = rows.survey();
        let imbalance = rows.couplings.imbalance(&survey.factor);
        let objective = model.user_objective(survey.objective);
        let allowed = run.allowed_gap(objective) / (model.scale * side);
        let error = (survey.deficit.max(0.1 * survey.gradient) + imbalance / side) / allowed;
        let progress = Progress::default().objective(run.problem().sense().sign() * objective);
        run.monitor.report(progress.gap(settings.tolerance * error).rank(rows.rank));

        let can_grow =
            !fixed && survey.weakest_direction() > SPARE_DIRECTION && rows.rank <= model.side();
        let at_rest = imbalance / side > (30.0 * survey.gradient).max(1e-3 * allowed);
        if at_rest && limit.is_none() && rows.couplings.stiffness < MOST_STIFFNESS {
            rows.couplings.stiffness *= 4.0;
            rows.adjust(&survey.factor, &survey.multipliers, survey.gradient);
            rows.shake();
            continue;
        }
        let settled =
            (error <= 1e-3 || survey.gradient <= 1e-15) && !can_grow || fixed && error <= 0.05;
        let status = if settled && fixed { Status::Converged } else { Status::Stalled };
        let ending =
            limit.or((settled || sweeps >= MOST_SWEEPS || error.is_nan()).then_some(status));
        rows.adjust(&survey.factor, &survey.multipliers, survey.gradient);
        if error <= trust || ending.is_some() {
            let shift = if model.share_granted(allowed, run) < 0.9 { 0.85 * allowed } else { 0.0 };
            let point =
                survey.into_point(&model, &rows.couplings, allowed, shift, settings.threads);
            match (if limit.is_none() { run.try_optimal(point) } else { Err(point) }, ending) {
                (Ok(solution), _) => return solution,
                (Err(point), Some(status)) => return run.finish(status, point),
                (Err(_), None) => trust = 0.5 * trust.min(error.max(0.2 * trust)),
            }
            if can_grow {
                rows.grow();
                trust = FIRST_TRUST;
            }
        }
        // The error falls in step with the movement, which costs nothing to watch. A balance needs
        // a survey after every cycle, for its multiplier.
        promising_movement = 1.3 * movement * trust / error;
        survey_due = if model.balance.is_some() { 0 } else { (8 * sweeps).min(MOST_SWEEPS) };
    }
}
