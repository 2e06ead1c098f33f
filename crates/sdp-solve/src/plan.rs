//! Which methods to try, in what order and for how long.
//!
//! Work is counted in multiply-adds at the speed of a matrix product and never timed. The
//! interior-point method's cost is known within a small factor, and a first-order method's is not. So
//! a first-order method goes first only as a trial, which ends once its rate of progress shows that
//! the next method would be sooner done.

use sdp_core::algorithm::require_memory;
use sdp_core::{Method, Settings};
use sdp_lowrank::Structure;

/// What an interior-point solve usually takes.
const INTERIOR_ITERATIONS: f64 = 18.0;
/// The low-rank steps that a well-conditioned problem takes.
const LOW_RANK_STEPS: f64 = 600.0;
/// The same with the second-order finish that a tight tolerance needs.
const TIGHT_LOW_RANK_STEPS: f64 = 2000.0;
/// The splitting iterations that such a problem takes.
const SPLITTING_ITERATIONS: f64 = 400.0;
/// About half of the splitting trials fail, so one must promise to be this many times faster.
const SPLITTING_MARGIN: f64 = 2.0;
/// Against an interior-point solve of less work than this, a trial can save nothing of note.
const TRIVIAL_WORK: f64 = 1e8;
/// First-order steps are slow to pass this tolerance.
const FIRST_ORDER_TOLERANCE: f64 = 1e-7;
/// How much more than the interior-point method a first-order one must promise where it often
/// stalls: splitting below that tolerance, and the low-rank method without a bounded trace.
const HANDICAP: f64 = 40.0;
/// How far above its usual cost a first-order method often ends.
const UNCERTAINTY: f64 = 5.0;

/// A search for a cheaper form may take the work of this many splitting iterations.
const SEARCH_ITERATIONS: f64 = 10.0;

/// The work that estimating the interior-point method may spend, beside a method that costs this.
pub(crate) fn search_effort(splitting: sdp_splitting::Cost) -> u64 {
    (SEARCH_ITERATIONS * splitting.iteration) as u64
}

/// One method's turn.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub(crate) method: Method,
    /// The work within which it must look like finishing, if it is a trial.
    pub(crate) budget: Option<u64>,
}

/// The stages, of which each later one runs if the one before stalls, and why the first is first.
#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) stages: Vec<Stage>,
    pub(crate) reason: String,
}

/// A first-order method and its costs.
#[derive(Clone, Copy, Debug)]
struct Candidate {
    method: Method,
    usual_work: f64,
    /// Whether the method seldom stalls on such a problem.
    suits: bool,
}

impl Candidate {
    /// The usual work, times the `handicap` where the method often stalls.
    fn work(&self, handicap: f64) -> f64 {
        if self.suits { self.usual_work } else { handicap * self.usual_work }
    }
}

/// What each method that takes a problem would cost.
#[derive(Debug)]
pub(crate) struct Costs<'a> {
    settings: &'a Settings,
    interior: Option<f64>,
    first_order: Vec<Candidate>,
    /// Why a method that takes the problem is left out.
    refusal: Option<String>,
}

impl<'a> Costs<'a> {
    pub(crate) fn new(settings: &'a Settings) -> Self {
        Self { settings, interior: None, first_order: Vec::new(), refusal: None }
    }

    pub(crate) fn add_interior(&mut self, estimate: sdp_interior::Estimate) {
        if self.fits(Method::Interior, estimate.bytes) {
            self.interior = Some(INTERIOR_ITERATIONS * estimate.multiply_adds);
        }
    }

    pub(crate) fn add_low_rank(&mut self, estimate: sdp_lowrank::Estimate, is_bounded: bool) {
        let steps = if self.is_tight() { TIGHT_LOW_RANK_STEPS } else { LOW_RANK_STEPS };
        let usual_work = steps * estimate.step_multiply_adds as f64;
        self.first_order.push(Candidate { method: Method::LowRank, usual_work, suits: is_bounded });
    }

    pub(crate) fn add_splitting(&mut self, cost: sdp_splitting::Cost) {
        if self.fits(Method::Splitting, cost.bytes) {
            let usual_work = cost.setup + SPLITTING_ITERATIONS * cost.iteration;
            let suits = !self.is_tight();
            self.first_order.push(Candidate { method: Method::Splitting, usual_work, suits });
        }
    }

    fn is_tight(&self) -> bool {
        self.settings.tolerance < FIRST_ORDER_TOLERANCE
    }

    fn fits(&mut self, method: Method, bytes: u64) -> bool {
        let refusal = require_memory(bytes, method, self.settings).err();
        let fits = refusal.is_none();
        self.refusal = self.refusal.take().or(refusal.map(|refusal| refusal.to_string()));
        fits
    }

    /// The plan, which has no stage if no method fits.
    pub(crate) fn plan(self) -> Plan {
        let interior = self.interior.unwrap_or(f64::INFINITY);
        let is_worth_a_trial = |candidate: &&Candidate| {
            let margin = if candidate.method == Method::Splitting { SPLITTING_MARGIN } else { 1.0 };
            interior > TRIVIAL_WORK && margin * candidate.work(HANDICAP) < interior
        };
        let (mut trials, others): (Vec<Candidate>, Vec<Candidate>) =
            self.first_order.iter().partition(is_worth_a_trial);
        trials.sort_by(|a, b| a.work(UNCERTAINTY).total_cmp(&b.work(UNCERTAINTY)));

        let stage =
            |method, work: f64| Stage { method, budget: work.is_finite().then_some(work as u64) };
        let mut stages = Vec::new();
        for (k, trial) in trials.iter().enumerate() {
            let next = trials.get(k + 1).map_or(f64::INFINITY, |next| next.work(HANDICAP));
            stages.push(stage(trial.method, interior.min(UNCERTAINTY * next)));
        }
        if self.interior.is_some() {
            stages.push(stage(Method::Interior, f64::INFINITY));
        }
        // A stall is usually at a good point, from which a first-order method may get the rest.
        let last_resort =
            |other: &Candidate| stage(other.method, interior.max(UNCERTAINTY * other.usual_work));
        stages.extend(others.iter().map(last_resort));

        let cheapest = || "its estimated cost is the lowest".to_owned();
        Plan { stages, reason: self.refusal.unwrap_or_else(cheapest) }
    }
}

impl Plan {
    /// One method, without a budget.
    pub(crate) fn only(method: Method, reason: &str) -> Self {
        Self { stages: vec![Stage { method, budget: None }], reason: reason.to_owned() }
    }

    /// The plan where the low-rank method keeps every constraint exactly, and so beats all others.
    pub(crate) fn for_structure(structure: Structure) -> Option<Self> {
        let reason = match structure {
            Structure::FixedDiagonal => "the diagonal is fixed",
            Structure::IdentityBlocks => "the diagonal blocks are fixed",
            _ => return None,
        };
        let mut plan = Self::only(Method::LowRank, reason);
        plan.stages.push(Stage { method: Method::Interior, budget: None });
        Some(plan)
    }
}
