//! Douglas–Rachford splitting between the cones and the affine set.

use sdp_conic::{Cone, ConicPoint, ConicProblem};
use sdp_core::Measures;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Threads, vector};

use crate::affine::Affine;
use crate::balance::Balance;
use crate::cones::Cones;
use crate::cost::{ENTRY_WORK, ROW_PASSES};
use crate::separable::Separable;
use crate::{DouglasRachford, equilibration};

/// A projection may err by this share of the last residual. Less saves no iterations.
const ACCURACY: f64 = 0.2;
/// The step and the weights are reconsidered after this many iterations, and then whenever the count
/// has grown by this share. So they change ever more rarely, as convergence needs.
const FIRST_REVIEW: usize = 10;
const REVIEW_SHARE: f64 = 0.4;
/// A step within this factor of its target stays, since a change costs the acceleration its history.
const STEP_SLACK: f64 = 1.35;
/// The same where a change needs a new affine step sooner than it is due.
const COSTLY_STEP_SLACK: f64 = 3.0;
/// A new affine step is due when the iterations since the last have taken this many times its work.
const SETUP_SPACING: f64 = 3.0;

/// The power of the ratio of the judge's two residuals that enters the step, and the limit on that.
const LEAN: f64 = 0.2;
const MOST_LEAN: f64 = 4.0;

/// The state of a solve. The driver's primal point is `W·s`, and its dual one `W⁻¹·y`.
pub(crate) struct Iteration<'a> {
    /// The problem that is iterated on: the merged one, if there is one.
    problem: &'a ConicProblem,
    separable: Option<&'a Separable<'a>>,
    threads: Threads,
    affine: Affine<'a>,
    cones: Cones,
    driver: DouglasRachford,
    balance: Balance,
    x: Vec<f64>,
    /// The factor by which the judge's errors would have the step change.
    lean: f64,
    count: usize,
    next_review: usize,
    /// The work on all but the cones.
    work: f64,
    /// All work, when the affine step was last set up.
    set_up_at: f64,
}

impl<'a> Iteration<'a> {
    pub(crate) fn new(
        problem: &'a ConicProblem,
        separable: Option<&'a Separable<'a>>,
        start: &ConicPoint,
        monitor: &Monitor,
    ) -> Self {
        let (problem, start, cones) = match separable {
            Some(separable) => (separable.problem(), separable.reduce(start), separable.cones()),
            None => (problem, start.clone(), problem.cones()),
        };
        let weights = equilibration::weights(problem);
        let step = equilibration::warm_step(problem, &start, &weights)
            .unwrap_or_else(|| equilibration::step(problem, separable, &weights));
        let affine = Affine::new(problem, &weights, step, monitor);
        let rows = start.s.iter().zip(&start.y).zip(affine.weights());
        let point = rows.map(|((s, y), weight)| weight * s - step * y / weight).collect();
        Self {
            problem,
            separable,
            threads: monitor.remaining().threads,
            cones: Cones::new(cones),
            driver: DouglasRachford::new(point, step),
            balance: Balance::new(weights, start.s, start.y),
            x: start.x,
            lean: 1.0,
            count: 0,
            next_review: FIRST_REVIEW,
            work: affine.setup_work(),
            set_up_at: affine.setup_work(),
            affine,
        }
    }

    /// One iteration, which is counted.
    pub(crate) fn advance(&mut self, monitor: &mut Monitor) {
        if self.count >= self.next_review {
            self.next_review += FIRST_REVIEW.max((REVIEW_SHARE * self.count as f64) as usize);
            self.adapt(monitor);
        }
        let accuracy = ACCURACY * self.driver.residual_norm();
        self.driver.iterate(
            |slacks, step| {
                self.cones.project(slacks, accuracy, self.threads);
                self.separable.inspect(|merged| merged.prox(slacks, self.balance.weights(), step));
            },
            |slacks, step| self.work += self.affine.prox(slacks, step, &mut self.x),
        );
        self.work += ROW_PASSES * ENTRY_WORK * self.problem.rows() as f64;
        self.count += 1;
        monitor.count(1);
    }

    pub(crate) fn count(&self) -> usize {
        self.count
    }

    pub(crate) fn residual_norm(&self) -> f64 {
        self.driver.residual_norm()
    }

    /// The work so far.
    pub(crate) fn work(&self) -> f64 {
        self.work + self.cones.work()
    }

    /// The present point of the original problem. Its `s` and `y` lie in their cones as far as the
    /// projection was exact.
    pub(crate) fn point(&self) -> ConicPoint {
        let point = self.own_point();
        self.separable.map(|separable| separable.restore(&point)).unwrap_or(point)
    }

    /// The cheap cones are projected once more, from where a plain step leads. That leaves an active
    /// row no dual residual, and an idle one no primal residual.
    fn own_point(&self) -> ConicPoint {
        let (mut s, (point, residual)) = (self.driver.primal().to_vec(), self.driver.state());
        let (mut y, step) = (point.to_vec(), self.driver.step());
        let cones = self.separable.map_or(self.problem.cones(), Separable::cones);
        for (k, (cone, rows)) in self.problem.spans().enumerate() {
            if matches!(cone, Cone::Psd(_)) {
                continue;
            }
            vector::add_scaled(&mut y[rows.clone()], -1.0, &residual[rows.clone()]);
            s[rows.clone()].copy_from_slice(&y[rows.clone()]);
            match self.separable.filter(|_| k == cones.len()) {
                Some(merged) => merged.prox(&mut s, self.balance.weights(), step),
                None => cone.project(&mut s[rows], Threads::ONE),
            }
        }
        for ((s, y), weight) in s.iter_mut().zip(&mut y).zip(self.affine.weights()) {
            (*s, *y) = (*s / weight, (*s - *y) * weight / step);
        }
        ConicPoint::new(self.x.clone(), s, y)
    }

    /// Takes the judge's errors into account from now on. Where one residual is what keeps the
    /// point from passing, the step leans towards it.
    pub(crate) fn note(&mut self, measures: &Measures) {
        let errors = [measures.infeasibility, measures.dual_infeasibility, measures.gap];
        let [primal, dual, gap] = errors.map(|error| error.unwrap_or(0.0));
        let lean = (dual.max(gap) / primal.max(gap)).powf(LEAN);
        self.lean = if lean.is_nan() { 1.0 } else { lean.clamp(MOST_LEAN.recip(), MOST_LEAN) };
    }

    /// Reconsiders the step and the weights.
    fn adapt(&mut self, monitor: &Monitor) {
        let change =
            self.lean * self.balance.observe(self.problem, self.own_point(), self.driver.step());
        let is_due = self.work() - self.set_up_at > SETUP_SPACING * self.affine.setup_work();
        let is_reweighed = is_due && self.balance.reweigh(self.problem);
        let is_tied = self.problem.quadratic().is_some();
        let slack = if is_tied && !is_due { COSTLY_STEP_SLACK } else { STEP_SLACK };
        if !is_reweighed && change.ln().abs() <= slack.ln() {
            return;
        }
        self.driver.set_step(self.driver.step() * change);
        if is_reweighed || is_tied {
            let affine =
                Affine::new(self.problem, self.balance.weights(), self.driver.step(), monitor);
            self.driver.rescale(
                affine.weights().iter().zip(self.affine.weights()).map(|(new, old)| new / old),
            );
            self.work += affine.setup_work();
            (self.affine, self.set_up_at) = (affine, self.work());
        }
    }
}
