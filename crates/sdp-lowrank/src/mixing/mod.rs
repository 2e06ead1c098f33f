//! The Mixing method of Wang, Chang and Kolter, for a fixed diagonal: over-relaxed row sweeps, which
//! are measured now and then.

mod couplings;
mod residuals;
mod rows;
pub mod sweep;

use sdp_core::algorithm::Run;
use sdp_core::{Algorithm, Result, Solution, Status};

use crate::diagonal::Model;
use crate::staircase;
use crate::trial::Trial;
use residuals::Residuals;
use rows::Rows;

/// The share of the allowed deficit that the residuals must first show before a proof is tried.
const FIRST_TRUST: f64 = 0.75;
/// Rows that fail the proof this often, each time nearer to rest, lack a direction and not sweeps.
const REFUSALS_TO_GROW: usize = 3;
/// With its weakest direction above this, the factor has no column to spare.
const SPARE_DIRECTION: f64 = 1e-3;
/// With it above this after several cycles, one failed proof is reason enough to grow.
const CROWDED_DIRECTION: f64 = 0.05;
const SEVERAL_CYCLES: usize = 45;
/// The shares of the allowed deficit at which the rows are at rest, at a fixed rank and otherwise.
const STATIONARY: f64 = 0.05;
const AT_REST: f64 = 1e-3;
/// A gradient below this, beside a cost whose mean row is 1, is rounding.
const ROUNDING: f64 = 1e-15;
/// Sweeps after which second-order steps take over, and after which the solve ends if they cannot.
/// On graphs and meshes sweeps are the faster at any tolerance, and need far fewer than this.
const SLOW_SWEEPS: usize = 20_000;
const MOST_SWEEPS: usize = 300_000;

pub(crate) fn solve(run: &mut Run<'_>, model: &Model<'_>, trial: &mut Trial) -> Result<Solution> {
    run.monitor.set_algorithm(Algorithm::Mixing);
    let mut rows = Rows::new(run, model)?;
    let (settings, mut pace) = (run.settings(), Pace::default());
    let is_fixed = settings.rank.is_some();
    let can_hand_over = !is_fixed && staircase::can_finish(run, model, rows.rank);
    loop {
        // Sweep until a measurement is worth its cost.
        let before = run.monitor.iterations();
        let movement = rows.cycle(run);
        let (sweeps, limit) = (run.monitor.iterations(), model.limit(run, rows.rank));
        trial.spend((sweeps - before) as u64 * model.product_cost(rows.rank));
        if limit.is_none() && can_hand_over && sweeps >= SLOW_SWEEPS {
            break;
        } else if limit.is_none() && movement > pace.promising_movement && sweeps < pace.due {
            continue;
        }

        // Estimate the gap, as a multiple of the one allowed.
        let residuals = rows.residuals();
        let Residuals { objective, gradient, deficit, .. } = residuals;
        let allowed = model.allowed_deficit(run, objective);
        let imbalance = rows.couplings.imbalance(&residuals.factor) / model.side() as f64;
        let error = (deficit.max(0.1 * gradient) + imbalance) / allowed;
        model.report(run, objective, error, rows.rank);

        let is_stuck = imbalance > (30.0 * gradient).max(AT_REST * allowed);
        let needs_shaking = is_stuck && limit.is_none() && rows.couplings.stiffen();
        rows.adjust(&residuals);
        if needs_shaking {
            rows.shake();
            continue;
        }

        let weakest = residuals.weakest_direction();
        let can_grow = !is_fixed && weakest > SPARE_DIRECTION && rows.rank <= model.side();
        let is_at_rest =
            error <= if is_fixed { STATIONARY } else { AT_REST } || gradient <= ROUNDING;
        let is_hopeless = trial.is_hopeless(error) || sweeps >= MOST_SWEEPS || error.is_nan();
        let ending = match limit {
            None if is_at_rest && is_fixed => Some(Status::Converged),
            None if is_hopeless || is_at_rest && !can_grow => Some(Status::Stalled),
            limit => limit,
        };

        // Try the proof; if it fails, sweep on, with more columns once the rows are at rest.
        if error <= pace.trust || ending.is_some() {
            let shift = model.shift(run, allowed);
            let point =
                residuals.into_point(model, &rows.couplings, allowed, shift, settings.threads);
            let point = match if limit.is_none() { run.try_optimal(point) } else { Err(point) } {
                Ok(solution) => return Ok(solution),
                Err(point) => point,
            };
            // Sweeps hold a balance exactly, and proving that may take too large a multiplier.
            let needs_slack = model.balance.as_ref().is_some_and(|balance| {
                rows.couplings.multiplier(allowed) > balance.multiplier_within(allowed)
            });
            if can_hand_over && limit.is_none() && !is_hopeless && (needs_slack || ending.is_some())
            {
                break;
            } else if let Some(status) = ending {
                return Ok(run.finish(status, point));
            }
            pace.refuse(error);
            let is_crowded = weakest > CROWDED_DIRECTION && sweeps >= SEVERAL_CYCLES;
            if can_grow && (is_crowded || pace.refusals >= REFUSALS_TO_GROW) {
                rows.grow(weakest);
                pace = Pace::default();
            }
        }
        // A balance needs a measurement after every cycle, for its multiplier.
        if model.balance.is_none() {
            pace.plan(movement, error, sweeps);
        }
    }
    staircase::solve(run, model, Some(rows.into_factor()), trial)
}

/// When to measure and when to try a proof, both of which cost many sweeps.
struct Pace {
    trust: f64,
    refusals: usize,
    promising_movement: f64,
    /// The sweeps at which to measure, whatever the movement.
    due: usize,
}

impl Default for Pace {
    fn default() -> Self {
        Self { trust: FIRST_TRUST, refusals: 0, promising_movement: 0.0, due: 0 }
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
        self.due = (8 * sweeps).min(MOST_SWEEPS);
    }
}
