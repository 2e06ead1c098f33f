//! The predictor-corrector iteration.

use sdp_core::algorithm::require_memory;
use sdp_core::{Method, Result, Status};

use crate::goal::Goal;
use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::newton::{Aim, Direction, Newton};
use crate::reduce::Form;
use crate::refine::Allowance;
use crate::schur::{Schur, Stop};
use crate::split::Split;
use crate::termination::{Decision, Termination};

/// How boldly one attempt follows the central path.
#[derive(Clone, Copy)]
struct Style {
    /// The sizes of the first `X` and `S`.
    start: [f64; 2],
    /// How far the residuals are held to the pace of `X•S`, from 0 to 1. Where the problem has no
    /// interior, the multipliers grow as the ratio of the two, and rounding errors with them.
    coupling: f64,
    least_centring: f64,
    /// The share of the way to the boundary that is taken after a poor and after a perfect predictor.
    step_shares: [f64; 2],
    /// The attempt has stalled if for several iterations no error falls to this share of its record.
    progress: f64,
}

/// Each is tried only if those before it stall.
const STYLES: [Style; 2] = [
    Style {
        start: [2.0, 50.0],
        coupling: 0.0,
        least_centring: 0.0,
        step_shares: [0.9, 0.99],
        progress: 0.5,
    },
    Style {
        start: [1.0, 1.0],
        coupling: 1.0,
        least_centring: 0.1,
        step_shares: [0.8, 0.9],
        progress: 0.9,
    },
];

/// The target is never more than this share of the mean of `XS`.
const MOST_CENTRING: f64 = 0.3;
/// The relative precision of the predictor's step lengths, and of those that are taken.
const ROUGH: f64 = 0.05;
const FINE: f64 = 0.01;
/// A repeated corrector hopes to lengthen the step by this much, and is the last if it gains little.
const HOPED_GAIN: f64 = 0.2;
const LEAST_GAIN: f64 = 0.03;
/// Correctors after the first, at most.
const MOST_REPEATS: usize = 3;
/// Refinement aims at a tenth of what would do harm.
const HARMFUL_ERROR: f64 = 10.0;
/// An iteration with less work than this takes no time worth saving.
const TRIVIAL_WORK: f64 = 1e6;
/// Setting up and finishing take as long as this many multiply-adds for each byte that is held.
const SETUP_WORK: f64 = 6.0;

/// Leaves a solution with the goal, and says whether it is decided or a limit was met.
pub(crate) fn solve(goal: &mut dyn Goal, form: &Form<'_>) -> Result<bool> {
    let (split, estimate) = (Split::new(&form.program), form.estimate);
    let settings = goal.settings().clone();
    let reserve = |bytes| require_memory(bytes, Method::Interior, &settings);
    reserve(estimate.bytes)?;
    if !goal.monitor().has_time_for(SETUP_WORK * estimate.bytes as f64) {
        let limit = goal.monitor().limit().unwrap_or(Status::TimeLimit);
        goal.abandon(limit);
        return Ok(true);
    }
    let layout = Layout::new(&form.program, split, settings.threads);
    let space = &layout.space;
    // What fails on a face is the way back, which no other style mends.
    let styles = if form.is_face { &STYLES[..1] } else { &STYLES };
    for &style in styles {
        let mut path = Path {
            layout: &layout,
            newton: Newton::new(&layout, Schur::new(&layout, form.work(), reserve)?),
            best: Direction::zero(space),
            trial: Direction::zero(space),
            repeat_below: repeat_below(estimate.multiply_adds, space.product_work() as f64),
        };
        let mut termination = Termination::new(&layout, form, style.progress);
        if path.follow(goal, &mut termination, style) || termination.finish(goal) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The step length below which another corrector is likely to save more than it costs. A corrector
/// costs about two products, so it is cheap where the Schur matrix is most of the work.
fn repeat_below(iteration_work: f64, product_work: f64) -> f64 {
    let is_cheap = iteration_work < TRIVIAL_WORK || iteration_work > 40.0 * product_work;
    if is_cheap { 1.0 } else { 0.3 }
}

struct Path<'a> {
    layout: &'a Layout,
    newton: Newton<'a>,
    /// The direction to take, and room for another.
    best: Direction,
    trial: Direction,
    repeat_below: f64,
}

impl Path<'_> {
    /// Iterates from a fresh start, and says whether that gave an answer before a stall or a limit.
    fn follow(
        &mut self,
        goal: &mut dyn Goal,
        termination: &mut Termination<'_>,
        style: Style,
    ) -> bool {
        let mut iterate = Iterate::start(self.layout, style.start);
        loop {
            let reach = match termination.check(goal, &iterate) {
                Decision::Solved => return true,
                Decision::Stalled => return false,
                Decision::Continue(reach) => reach,
            };
            let allowance = termination.allowance(goal, &iterate);
            let monitor = &*goal.monitor();
            let stop = || monitor.limit_before(self.layout.space.unbroken_work()).is_some();
            if stop() || !self.newton.linearize(&iterate, &stop) {
                return false;
            }
            let steps = self.search(&iterate, reach, style, &allowance, &stop);
            if !steps.is_some_and(|steps| iterate.advance(self.layout, &self.best, steps)) {
                return false;
            }
            goal.monitor().count(1);
        }
    }

    /// Finds a direction, again with a more precise factor while its error is too large. Returns
    /// the steps to take, unless `stop` asks or no factor is found.
    fn search(
        &mut self,
        iterate: &Iterate,
        reach: [f64; 2],
        style: Style,
        allowance: &Allowance<'_>,
        stop: Stop<'_>,
    ) -> Option<[f64; 2]> {
        while !stop() {
            let (aim, share) = self.predict(iterate, reach, style);
            let (steps, error) = self.correct(iterate, aim, share, allowance, stop)?;
            if error <= HARMFUL_ERROR {
                return Some(steps);
            } else if self.newton.schur.is_single() {
                self.newton.schur.use_double();
                self.newton.linearize(iterate, stop).then_some(())?;
            } else if !self.newton.schur.repair(self.layout, iterate, stop) {
                self.newton.schur.note_failure();
                return Some(steps);
            }
        }
        None
    }

    /// Aims straight at the optimum. How far that gets sets the real aim, and the share of the way
    /// to the boundary that the step may take.
    fn predict(&mut self, iterate: &Iterate, reach: [f64; 2], style: Style) -> (Aim, f64) {
        self.newton.solve(&mut self.best, iterate, Aim { target: 0.0, reach }, None);
        let steps = self.best.longest_steps(self.layout, iterate, 1.0, ROUGH);
        let (now, shortest) = (iterate.complementarity, steps[0].min(steps[1]));
        let left = (self.best.complementarity(iterate, steps) / now).clamp(0.0, 1.0);
        // The shorter the step, the less the predictor is believed.
        let centring = left
            .powf((3.0 * shortest * shortest).max(1.0))
            .clamp(style.least_centring, MOST_CENTRING);
        let reach = reach.map(|reach| reach * (1.0 - style.coupling * centring));
        let [poor, perfect] = style.step_shares;
        (Aim { target: centring * now / iterate.order, reach }, poor + (perfect - poor) * shortest)
    }

    /// Solves for the aim with the last direction's second-order term, again while that lengthens a
    /// short step. Returns the steps to take and the direction's error, unless `stop` asks.
    fn correct(
        &mut self,
        iterate: &Iterate,
        aim: Aim,
        share: f64,
        allowance: &Allowance<'_>,
        stop: Stop<'_>,
    ) -> Option<([f64; 2], f64)> {
        let merit = |[primal, dual]: [f64; 2]| primal.min(dual) + 0.5 * primal.max(dual);
        let (mut steps, mut ceiling, mut kept_error) = ([0f64; 2], f64::INFINITY, f64::INFINITY);
        for round in 0..=MOST_REPEATS {
            if stop() {
                return None;
            }
            let weight =
                if round == 0 { 1.0 } else { (steps[0].min(steps[1]) + HOPED_GAIN).min(1.0) };
            self.newton.solve(&mut self.trial, iterate, aim, Some((&self.best, weight)));
            let error = self.newton.refine(&mut self.trial, iterate, allowance, stop);
            let found = self.trial_steps(iterate, share);
            let left = self.trial.complementarity(iterate, found);
            if round > 0
                && !(merit(found) > merit(steps)
                    && left <= ceiling
                    && error <= kept_error.max(HARMFUL_ERROR))
            {
                break;
            }
            std::mem::swap(&mut self.best, &mut self.trial);
            let gain = merit(found) - merit(steps);
            (steps, ceiling, kept_error) = (found, left.max(iterate.complementarity), error);
            let is_long = steps[0].min(steps[1]) >= self.repeat_below * share;
            if is_long || error > HARMFUL_ERROR || round > 0 && gain < LEAST_GAIN {
                break;
            }
        }
        Some((steps, kept_error))
    }

    /// This share of the way to the boundary along the trial direction, or else full steps.
    fn trial_steps(&self, iterate: &Iterate, share: f64) -> [f64; 2] {
        let longest = self.trial.longest_steps(self.layout, iterate, 1.0 / share, FINE);
        longest.map(|step| (share * step).min(1.0))
    }
}
