//! The path for identity blocks, and the finish for a fixed diagonal: trust-region steps on the
//! manifold of the rows, with more columns whenever they come to rest short of a proof.
//!
//! This is Boumal's Riemannian staircase, preconditioned by a sparse factor as in SE-Sync (Rosen,
//! Carlone, Bandeira and Leonard).

mod frames;
mod iterate;
mod preconditioner;

use sdp_core::algorithm::Run;
use sdp_core::{Algorithm, Point, Result, Solution, Status};
use sdp_linalg::{ConjugateGradients, Factor, random};

use crate::diagonal::Model;
use crate::trial::Trial;
use crate::trust::TrustRegion;
use iterate::Iterate;

/// The kernels are fastest at multiples of this rank.
const RANK_STEP: usize = 8;
/// Columns beyond those in use, which let the rows leave a local optimum.
const SPARE_COLUMNS: usize = 2;
/// A direction with less than this share of the largest one's weight is not in use.
const UNUSED: f64 = 1e-4;
/// The length that noise adds to a row: at a start from given rows, and to leave a saddle.
const FAINT_NOISE: f64 = 1e-5;
const ESCAPE_NOISE: f64 = 1e-1;
/// The arrays as large as the factor that a step holds.
const COPIES: u64 = 12;
/// Newton's equation is solved to at least this share of the gradient, in at most so many products.
const ROUGHEST: f64 = 0.1;
const MOST_PRODUCTS: usize = 1000;
/// The preconditioner's shift follows the gradient down to this, which leaves a solve half its digits.
const LEAST_SHIFT: f64 = 1e-8;
/// Each refused proof cuts the gradient that the next one waits for by this factor.
const TIGHTENING: f64 = 0.03;
/// Refused proofs in a row, with no gain between them, after which the solve has stalled.
const MOST_REFUSALS: usize = 4;
/// Steps in a row that neither gain nor halve the gradient, after which the rows are at rest.
const MOST_IDLE_STEPS: usize = 12;
/// A gradient below this, beside a cost whose mean row is 1, is rounding.
const ROUNDING: f64 = 1e-15;

/// Whether the staircase can take over from sweeps at this rank. It cannot price a balance's spare
/// rows, and needs more memory.
pub(crate) fn can_finish(run: &Run<'_>, model: &Model<'_>, rank: usize) -> bool {
    model.balance.as_ref().is_none_or(|balance| balance.radius == 0.0)
        && run.reserve(bytes(model.side(), 2 * rank)).is_ok()
}

fn bytes(side: usize, rank: usize) -> u64 {
    (side as u64).saturating_mul(rank as u64).saturating_mul(8 * COPIES)
}

/// Solves from the given rows, or else from the warm start or at random.
pub(crate) fn solve(
    run: &mut Run<'_>,
    model: &Model<'_>,
    start: Option<Factor>,
    trial: &mut Trial,
) -> Result<Solution> {
    run.monitor.set_algorithm(Algorithm::TrustRegion);
    let mut staircase = Staircase::new(run, model, start)?;
    let (mut wanted, mut refusals) = (1.0, 0);
    let mut last_objective = f64::NEG_INFINITY;
    loop {
        if let Some(status) = staircase.descend(run, wanted, trial) {
            return Ok(run.finish(status, staircase.point(run)));
        }
        let point = match run.try_optimal(staircase.point(run)) {
            Ok(solution) => return Ok(solution),
            Err(point) => point,
        };

        let objective = staircase.iterate.objective();
        let allowed_gap = model.allowed_deficit(run, objective) * model.side() as f64;
        refusals = if objective - last_objective > 0.1 * allowed_gap { 1 } else { refusals + 1 };
        last_objective = objective;
        if run.settings().rank.is_some() && refusals > 1 {
            return Ok(run.finish(Status::Converged, point));
        } else if refusals > MOST_REFUSALS {
            return Ok(run.finish(Status::Stalled, point));
        }
        wanted = TIGHTENING.powi(refusals as i32);
        if refusals > 1 {
            let rows = staircase.iterate.factor.clone();
            staircase.restart(run, &rows, ESCAPE_NOISE)?;
        }
    }
}

struct Staircase<'a> {
    model: &'a Model<'a>,
    iterate: Iterate<'a>,
    rng: random::Rng,
}

impl<'a> Staircase<'a> {
    fn new(run: &Run<'_>, model: &'a Model<'a>, start: Option<Factor>) -> Result<Self> {
        let iterate = Iterate::new(model, run.settings());
        let mut staircase = Self { model, iterate, rng: random::seeded(run.settings().seed) };
        let warm = || {
            let mut rows = model.warm_rows(run)?;
            crate::diagonal::unit_rows(&mut rows, run.settings().threads);
            Some(rows)
        };
        match start.or_else(warm) {
            Some(rows) => staircase.restart(run, &rows, FAINT_NOISE)?,
            None => staircase.restart(run, &Factor::zeros(model.side(), 0), 1.0)?,
        }
        Ok(staircase)
    }

    /// Goes on from the directions of `rows` that are in use, with `noise` in some spare columns.
    fn restart(&mut self, run: &Run<'_>, rows: &Factor, noise: f64) -> Result<()> {
        let (settings, side) = (run.settings(), self.model.side());
        let (axes, weights) = rows
            .view()
            .principal_axes(0.0, settings.threads)
            .unwrap_or_else(|| (Factor::zeros(side, 0), Vec::new()));
        let used = weights.iter().filter(|&&weight| weight > UNUSED * weights[0]).count();
        let usual =
            (used.max(self.iterate.frames.largest()) + SPARE_COLUMNS).next_multiple_of(RANK_STEP);
        let rank = settings.rank.unwrap_or(usual).min(side + 1);
        run.reserve(bytes(side, rank))?;

        let noise = noise / (rank as f64).sqrt();
        let entry = |i: usize, j: usize| {
            if i >= side {
                return 0.0;
            }
            let kept = axes.row(i).get(j).copied().unwrap_or(0.0);
            // Even a used column gets a trace of noise, since a frame that lacks rank has no polar factor.
            let size = if j < used { 1e-7 * noise } else { noise };
            kept + size * random::normal(&mut self.rng)
        };
        let factor = Factor::from_fn(self.iterate.factor.rows(), rank, entry);
        if let Some(balance) = &self.model.balance {
            self.iterate.move_to(factor.clone());
            let allowed = self.model.allowed_deficit(run, self.iterate.objective());
            self.iterate.set_balance_multiplier(balance.multiplier_within(allowed));
        }
        self.iterate.move_to(factor);
        Ok(())
    }

    /// Steps until the gradient is `wanted` times the allowed deficit or the rows are at rest, or
    /// else returns the status to end with.
    fn descend(&mut self, run: &mut Run<'_>, wanted: f64, trial: &mut Trial) -> Option<Status> {
        let (model, iterate) = (self.model, &mut self.iterate);
        let mut region = TrustRegion::new(2.0 * (model.side() as f64).sqrt());
        let (mut least_gradient, mut idle, mut products) = (f64::INFINITY, 0, 0);
        let mut has_moved = true;
        loop {
            let (objective, gradient) = (iterate.objective(), iterate.gradient_size());
            let (allowed, rank) = (model.allowed_deficit(run, objective), iterate.factor.rank());
            model.report(run, objective, gradient / allowed, rank);
            let target = (wanted * allowed).max(ROUNDING);
            trial.spend(products as u64 * model.product_cost(rank));
            if let Some(status) = model.limit(run, rank) {
                return Some(status);
            } else if gradient <= target || idle >= MOST_IDLE_STEPS {
                return None;
            } else if gradient.is_nan() || trial.is_hopeless(gradient / allowed) {
                return Some(Status::Stalled);
            }

            if has_moved {
                iterate.prepare(products, gradient.max(LEAST_SHIFT), &run.monitor);
            }
            let precision = gradient.sqrt().max(0.3 * target / gradient).min(ROUGHEST);
            let solver = ConjugateGradients::new().tolerance(precision).max_steps(MOST_PRODUCTS);
            let step = region.step(iterate, solver, &mut run.monitor);
            (products, has_moved) = (step.products, step.fall > 0.0);
            let has_gained = step.fall > 1e-3 * allowed * model.side() as f64;
            idle = if has_gained || gradient < 0.5 * least_gradient { 0 } else { idle + 1 };
            least_gradient = least_gradient.min(gradient);
        }
    }

    fn point(&self, run: &Run<'_>) -> Point {
        let allowed = self.model.allowed_deficit(run, self.iterate.objective());
        // Directions that cost the objective next to nothing are dropped, to show the true rank.
        self.iterate.point(self.model.shift(run, allowed), 1e-2 * allowed.min(1e-3))
    }
}
