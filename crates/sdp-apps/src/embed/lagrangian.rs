//! The augmented Lagrangian method for the ℓ1 loss, in units of the median target.
//!
//! With `g` a pair's squared distance less its target, `|g|` is the largest `u·g` over `|u| ≤ 1`. Each
//! round minimises `Σ max u·g − μ(u − λ)²/2` over the points, and then moves `λ` to the maximiser `u`.
//! Any `u` whose Laplacian is semidefinite gives the lower bound `−Σ u·target`.

use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Progress, Sense, Settings, Status};
use sdp_linalg::{Factor, vector};
use sdp_lowrank::rounds::{self, Rounds, Verdict};

use super::dual::Dual;
use super::gram::principal_axes;
use super::loss::{Fit, Loss};
use super::targets::Targets;
use crate::Summary;
use crate::limits::Deadline;

const FIRST_RANK: usize = 8;
/// An axis with less than this share of the first one's variance is dropped.
const NEGLIGIBLE: f64 = 1e-8;
/// `μ` starts at 1 and falls by this factor a round, to `SHARPEST` of a typical error. The
/// multipliers do the rest.
const SHARPENING: f64 = 0.3;
const SHARPEST: f64 = 0.03;
/// Rounds in a row that may fail to cut the error by a twentieth.
const PATIENCE: usize = 15;

/// The points, a row each, and how well they fit.
pub(super) fn solve(
    targets: &Targets,
    settings: &Settings,
    monitor: &mut Monitor,
) -> (Factor, Summary) {
    let positions = start(targets.side, settings.seed);
    let mut state = Lagrangian {
        settings,
        loss: Loss { targets, multipliers: vec![0.0; targets.values.len()], smoothing: 1.0 },
        dual: Dual::new(targets, settings, &Deadline::new(monitor)),
        monitor,
        best: (f64::INFINITY, positions.clone()),
        positions,
        fit: Fit::default(),
        escapes: Vec::new(),
        bound: 0.0,
    };
    let status = rounds::run(&mut state);
    state.finish(status)
}

struct Lagrangian<'a> {
    settings: &'a Settings,
    monitor: &'a mut Monitor,
    loss: Loss<'a>,
    dual: Dual<'a>,
    positions: Factor,
    /// The least objective so far, and its positions.
    best: (f64, Factor),
    /// What the last measurement found: the sums, the Laplacian's negative eigenpairs, the bound.
    fit: Fit,
    escapes: Vec<(f64, Vec<f64>)>,
    bound: f64,
}

impl Lagrangian<'_> {
    fn most_rank(&self) -> usize {
        self.settings.rank.unwrap_or(self.loss.targets.side - 1)
    }

    /// The gap at this rank, and the whole gap. Both leave out the size of gross errors, beside
    /// which any gap looks small.
    fn errors(&self) -> (f64, f64) {
        let local = self.fit.slack / self.fit.size;
        (local, local + self.dual.lift * self.fit.spread / self.fit.size)
    }

    fn is_exact(&self) -> bool {
        self.fit.objective <= self.settings.tolerance
    }

    fn is_proved(&mut self) -> bool {
        self.bound == 0.0 || self.dual.proves(&self.loss.multipliers, self.monitor)
    }

    /// The measures in the user's units.
    fn measures(&self, objective: f64) -> Measures {
        let unit = self.loss.targets.unit;
        let mut measures = Measures::default();
        (measures.objective, measures.bound) = (Some(objective * unit), Some(self.bound * unit));
        (measures.infeasibility, measures.dual_infeasibility) = (Some(0.0), Some(0.0));
        // The floor is one in the user's units or in ours, whichever is less.
        measures.gap = Some((objective - self.bound).abs() / objective.max(unit.recip().min(1.0)));
        measures
    }

    fn finish(mut self, ending: Status) -> (Factor, Summary) {
        let is_rounding = ending == Status::Stalled && self.is_exact();
        let mut status = if is_rounding { Status::Converged } else { ending };
        if !status.is_success() && self.best.0.is_finite() {
            (self.fit.objective, self.positions) = self.best.clone();
        }
        let mut measures = self.measures(self.fit.objective);
        measures.bound_proved = match status {
            Status::Optimal => true,
            Status::Interrupted => false,
            _ => self.is_proved(),
        };
        // Beside gross errors the gap is small for any points, so it alone upgrades nothing.
        if status == Status::Optimal {
            status = measures.award(status, Sense::Minimize, self.settings.tolerance);
        }
        vector::scale(self.positions.as_mut_slice(), self.loss.targets.unit.sqrt());
        (self.positions, Summary::new(status, measures, None, self.monitor))
    }
}

impl Rounds for Lagrangian<'_> {
    const GAIN: f64 = 0.95;

    fn monitor(&self) -> &Monitor {
        self.monitor
    }

    fn minimize(&mut self) {
        self.loss.minimize(&mut self.positions, self.monitor);
        let axes = principal_axes(self.positions.clone(), NEGLIGIBLE, self.settings.threads).0;
        self.positions = axes.with_rank(axes.rank().clamp(1, self.most_rank()));
    }

    fn measure(&mut self) -> Verdict {
        let (tolerance, rank) = (self.settings.tolerance, self.positions.rank());
        self.fit = self.loss.update_multipliers(&self.positions);
        if self.fit.objective < self.best.0 {
            self.best = (self.fit.objective, self.positions.clone());
        }
        let (multipliers, deadline) = (&self.loss.multipliers, Deadline::new(self.monitor));
        self.escapes = self.dual.negative_directions(multipliers, rank.div_ceil(2), &deadline);
        self.bound = self.dual.bound(multipliers);
        let measures = self.measures(self.fit.objective);
        let progress = Progress::default().objective(self.fit.objective * self.loss.targets.unit);
        self.monitor.report(progress.gap(measures.largest_error()).rank(rank));

        let (local_error, error) = self.errors();
        let is_close = measures.are_within(tolerance) && (error <= tolerance || self.is_exact());
        let is_capped = self.settings.rank == Some(rank);
        if is_close && self.is_proved() {
            Verdict::End(Status::Optimal)
        } else if is_capped && local_error <= tolerance {
            Verdict::End(Status::Converged)
        } else {
            Verdict::Error(if is_capped { local_error } else { error })
        }
    }

    fn has_stalled(&self, idle: usize) -> bool {
        idle >= PATIENCE
    }

    fn update(&mut self, _idle: usize) {
        let (local_error, error) = self.errors();
        let is_rank_too_low = error > 2.0 * local_error;
        let room = if is_rank_too_low { self.most_rank() - self.positions.rank() } else { 0 };
        for (value, direction) in self.escapes.iter_mut().take(room) {
            // Short enough that the loss's curvature does not undo the gain.
            vector::scale(direction, (-0.25 * *value * self.loss.smoothing).sqrt());
            self.positions = self.positions.with_column(direction);
        }
        let sharpest = SHARPEST * self.fit.typical_error.clamp(0.1, 1.0);
        self.loss.smoothing = (SHARPENING * self.loss.smoothing).max(sharpest);
    }
}

/// Random points about one unit apart. Even under a lower fixed rank the first round has room, which
/// lets it past local minima.
fn start(side: usize, seed: u64) -> Factor {
    let mut positions = Factor::seeded(side, FIRST_RANK, seed);
    vector::scale(positions.as_mut_slice(), (2.0 * FIRST_RANK as f64).sqrt().recip());
    positions
}
