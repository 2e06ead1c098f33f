//! The sequence of levels that turns feasibility problems into a bound.

use sdp_core::algorithm::Run;
use sdp_core::{Point, Progress, Solution, Status};
use sdp_linalg::random::{self, Rng};

use crate::learner::Learner;
use crate::oracle::{self, Level, Oracle};
use crate::{Attempt, Perceptron, Rescaling, Search, published};

/// Updates for each unknown after which a level counts as not reached.
const PATIENCE: usize = 100;
/// The most that a descent asks for at once, as a share of the bound.
const LONGEST_STRIDE: f64 = 1e-3;
/// A bound this large can only come from a dual without an optimum.
const ENDLESS: f64 = 1e150;

/// Lowers the bound, in the maximising sign, until no level within the tolerance is reached.
pub(crate) fn lower_bound(
    run: &mut Run<'_>,
    options: &Perceptron,
    observer: &mut dyn FnMut(Attempt),
) -> Solution {
    if !run.monitor.has_time_for(oracle::update_work(run.problem())) {
        let status = run.monitor.limit().unwrap_or(Status::TimeLimit);
        return run.finish(status, Point::default());
    }
    let learner = Learner::new(run);
    let mut searcher = Searcher {
        oracle: Oracle::new(run),
        rng: random::seeded(run.settings().seed),
        patience: PATIENCE * learner.x.len().max(20),
        saved: learner.clone(),
        rescaling: options.rescaling,
        best: None,
        learner,
        observer,
        run,
    };
    let status = searcher.search(options.search).err().unwrap_or(Status::BoundOnly);
    let Some(multipliers) = searcher.best else {
        let mut solution = run.finish(status, Point::default());
        solution.notices.extend((status == Status::Stalled).then(|| {
            "No multipliers were found that make S positive definite, which does not prove that \
             there are none. Method interior does not need them."
                .to_owned()
        }));
        return solution;
    };
    run.finish(status, Point::dual(multipliers))
}

struct Searcher<'r, 'a> {
    run: &'r mut Run<'a>,
    observer: &'r mut dyn FnMut(Attempt),
    oracle: Oracle<'a>,
    rescaling: Rescaling,
    rng: Rng,
    patience: usize,
    learner: Learner,
    /// The learner at its last success. Chasing a level out of reach collapses the basis.
    saved: Learner,
    best: Option<Vec<f64>>,
}

impl Searcher<'_, '_> {
    fn search(&mut self, search: Search) -> Result<(), Status> {
        let first = self.attempt(None, 10 * self.patience)?.ok_or(Status::Stalled)?;
        if self.run.problem().constraints().iter().all(|row| row.rhs == 0.0) {
            return Ok(());
        }
        match search {
            Search::Descent => self.descend(first),
            Search::Bisection => self.bisect(first),
            Search::Margin(margin) => self.keep_margin(first, margin),
        }
    }

    fn descend(&mut self, mut bound: f64) -> Result<(), Status> {
        let (brief, mut share) = (self.patience / 50, LONGEST_STRIDE);
        loop {
            let least = 0.5 * self.run.settings().tolerance;
            let (is_last, before) = (share <= least, self.run.monitor.iterations());
            let level = Level { value: bound - share.max(least) * self.size(bound), margin: 0.0 };
            match self.attempt(Some(level), if is_last { self.patience } else { brief })? {
                Some(found) if self.run.monitor.iterations() - before < brief / 20 => {
                    (bound, share) = (found, LONGEST_STRIDE.min(2.0 * share));
                }
                Some(found) => bound = found,
                None if is_last => return Ok(()),
                None => share *= 0.5,
            }
        }
    }

    fn bisect(&mut self, mut bound: f64) -> Result<(), Status> {
        let (mut missed, mut stride) = (None, self.size(bound));
        while missed.is_none_or(|missed| {
            bound - missed > self.run.allowed_gap(bound).max(4.0 * f64::EPSILON * bound.abs())
        }) {
            let value = missed.map_or(bound - stride, |missed| 0.5 * (bound + missed));
            match self.attempt(Some(Level { value, margin: 0.0 }), self.patience)? {
                Some(found) => (bound, stride) = (found, 2.0 * stride),
                None => {
                    missed = Some(value);
                    self.learner.clone_from(&self.saved);
                }
            }
            missed = missed.filter(|&missed| missed < bound);
        }
        Ok(())
    }

    fn keep_margin(&mut self, mut bound: f64, mut margin: f64) -> Result<(), Status> {
        loop {
            // The margin gains τ/x₀, which fades as x grows.
            let least = 0.5 * self.run.allowed_gap(bound);
            let is_last = margin <= least * self.saved.x[0];
            let level = if is_last {
                Level { value: bound - least, margin: 0.0 }
            } else {
                Level { value: bound, margin }
            };
            match self.attempt(Some(level), self.patience)? {
                Some(found) => bound = found,
                None if is_last => return Ok(()),
                None => {
                    margin *= 0.1;
                    self.learner.clone_from(&self.saved);
                }
            }
        }
    }

    /// What the tolerance is a share of.
    fn size(&self, bound: f64) -> f64 {
        self.run.allowed_gap(bound) / self.run.settings().tolerance
    }

    /// Solves one feasibility problem, and returns the bound of the point that it finds.
    fn attempt(&mut self, level: Option<Level>, budget: usize) -> Result<Option<f64>, Status> {
        let Self { learner, oracle, rng, run, .. } = self;
        oracle.level = level;
        let (sign, monitor) = (run.problem().sense().sign(), &mut run.monitor);
        let is_found = match self.rescaling {
            Rescaling::Violated => learner.learn(oracle, monitor, budget, true),
            Rescaling::Off => learner.learn(oracle, monitor, budget.saturating_mul(10), false),
            Rescaling::Published { rounds } => {
                published::learn(learner, oracle, monitor, rng, rounds)
            }
        }?;
        let multipliers = is_found.then(|| oracle::multipliers(&learner.x));
        // A level that rounding cannot tell from the best bound is met by no progress at all.
        let best = self.best.as_ref().map_or(f64::INFINITY, |best| oracle.bound(best));
        let bound = multipliers.as_ref().map(|y| oracle.bound(y)).filter(|&bound| bound < best);
        (self.observer)(Attempt {
            level: level.map(|level| sign * level.value),
            bound: bound.map(|bound| sign * bound),
            iterations: monitor.iterations(),
            seconds: monitor.seconds(),
        });
        let (Some(multipliers), Some(bound)) = (multipliers, bound) else { return Ok(None) };
        run.monitor.report(Progress::default().objective(sign * bound));
        self.saved.clone_from(&self.learner);
        let is_ray = self.is_ray(&multipliers, bound);
        self.best = Some(multipliers);
        if is_ray || bound < -ENDLESS { Err(Status::Infeasible) } else { Ok(Some(bound)) }
    }

    /// Whether the bound has fallen so far that the multipliers prove the problem infeasible.
    fn is_ray(&mut self, multipliers: &[f64], bound: f64) -> bool {
        let problem = self.run.problem();
        let reach = || -> f64 {
            let rows = problem.constraints().iter().filter(|row| row.rhs != 0.0);
            rows.map(|row| row.rhs.abs() / row.matrix.norm().max(1e-100)).sum()
        };
        bound < 0.0
            && -bound > 1e3 * reach() * problem.cost().norm()
            && self.run.try_infeasible(&Point::dual(multipliers.to_vec())).is_some()
    }
}
