//! The general path: the augmented Lagrangian, minimised by L-BFGS or by trust-region steps.

mod exact;
mod function;
mod inner;
mod layout;
mod newton;
mod rank;
mod residuals;
mod scaling;

use sdp_core::algorithm::{Monitor, Patience, Presolved, Run};
use sdp_core::{Algorithm, Point, Result, Solution, Status};
use sdp_linalg::{Factor, Lbfgs, random, vector};

use crate::LowRank;
use crate::estimate::step_cost;
use crate::rounds::{self, Rounds, Verdict};
use crate::trial::Trial;
use exact::Exact;
use function::Lagrangian;
use inner::{Ending, Round};
use layout::Layout;
use rank::Descents;
use residuals::Residuals;
use scaling::Scaling;

/// Rounds without a new best point after which the solve may have stalled.
const PATIENCE: usize = 30;
/// Near the limit of rounding, rounds are short but still gain. So the search also goes on until it
/// has cost this share of what the best point did.
const PATIENT_SHARE: f64 = 0.5;
/// What a round costs beside its steps, in steps.
const ROUND_OVERHEAD: usize = 10;
/// The steps in one round, while rounds make progress.
const ROUND_STEPS: usize = 300;
/// A search for negative eigenvectors costs about half this many steps.
const SEARCH_INTERVAL: usize = 50;
/// The steps that L-BFGS remembers, and the arrays as large as the factors that a round then holds.
const MEMORY: usize = 4;
const COPIES: usize = 2 * MEMORY + 12;
/// A round need not cut the gradient below this share of the allowed deficit, nor gain less than
/// this share of the allowed gap.
const GRADIENT_FLOOR: f64 = 0.1;
const NEGLIGIBLE_FALL: f64 = 0.03;
/// Eigenvalues above this share of the allowed deficit are not worth a column.
const HARMLESS_DEFICIT: f64 = 0.2;
/// The first `σ`, in units of the cost's norm over the right-hand side's.
const FIRST_PENALTY: f64 = 4.0;
/// An objective past this, on data of size one, suggests a ray.
const SUSPECT_OBJECTIVE: f64 = 1e6;
/// Idle rounds between two attempts at a ray of infeasibility.
const RAY_INTERVAL: usize = 4;
/// The estimated deficits, as multiples of the allowed one, at which a proof is tried and at which a
/// fixed rank has converged.
const PROMISING: f64 = 1.5;
const STATIONARY: f64 = 0.3;

pub(crate) fn solve(
    run: &mut Run<'_>,
    form: &Presolved,
    options: &LowRank,
    trial: &mut Trial,
) -> Result<Solution> {
    let mut solver = Solver::new(run, form, options, trial)?;
    let status = rounds::run(&mut solver);
    Ok(solver.solution.unwrap_or_else(|| solver.run.finish(status, solver.best.1)))
}

struct Solver<'a, 'r> {
    run: &'a mut Run<'r>,
    options: &'a LowRank,
    trial: &'a mut Trial,
    lagrangian: Lagrangian<'a>,
    scaling: Scaling,
    /// Whether the rank stays as it is.
    fixed: bool,
    is_second_order: bool,
    /// What the last round reached.
    ending: Ending,
    residuals: Residuals,
    descents: Vec<Descents>,
    last_violation: f64,
    /// The step count at the last search of every block for negative eigenvectors.
    last_search: usize,
    rounds: usize,
    patience: Patience,
    /// The least error so far, with its point.
    best: (f64, Point),
    solution: Option<Solution>,
    rng: random::Rng,
}

impl<'a, 'r> Solver<'a, 'r> {
    fn new(
        run: &'a mut Run<'r>,
        form: &'a Presolved,
        options: &'a LowRank,
        trial: &'a mut Trial,
    ) -> Result<Self> {
        let (settings, problem) = (run.settings(), form.problem());
        let warm = settings.warm_start.as_ref().map(|point| form.reduce(point)).unwrap_or_default();
        let part = |block: usize| warm.blocks.as_ref().map(|parts| &parts[block]);
        let cones = || problem.blocks().iter().copied().enumerate();
        let entries: f64 = cones()
            .map(|(k, cone)| {
                cone.side() as f64 * rank::first_rank(cone, part(k), settings.rank) as f64
            })
            .sum();
        run.reserve((8.0 * entries * COPIES as f64) as u64)?;

        let mut rng = random::seeded(settings.seed);
        let mut factors: Vec<_> = cones()
            .map(|(k, cone)| rank::first_factor(cone, part(k), settings.rank, &mut rng))
            .collect();
        if options.nonnegative {
            let entries = factors.iter_mut().flat_map(|factor| factor.as_mut_slice());
            entries.for_each(|entry| *entry = entry.abs());
        }
        let exact = Exact::new(problem, !options.nonnegative);
        let scaling = Scaling::new(problem, &exact.is_kept);
        let multipliers =
            warm.multipliers.unwrap_or_else(|| vec![0.0; problem.constraints().len()]);
        let mut lagrangian = Lagrangian::new(form, exact, &factors, multipliers, settings.threads);
        let rhs: Vec<f64> = problem.constraints().iter().map(|row| row.rhs).collect();
        lagrangian.penalty =
            FIRST_PENALTY * problem.cost().norm().max(1.0) / vector::norm(&rhs).max(1.0);
        Ok(Self {
            run,
            options,
            trial,
            lagrangian,
            scaling,
            fixed: settings.rank.is_some() || options.nonnegative,
            is_second_order: false,
            ending: Ending::default(),
            residuals: Residuals::default(),
            descents: Vec::new(),
            last_violation: f64::INFINITY,
            last_search: 0,
            rounds: 0,
            patience: Patience::new(0).growing(PATIENT_SHARE),
            best: (f64::INFINITY, Point::default()),
            solution: None,
            rng,
        })
    }

    /// The units of this round's variables. The bound `Y ≥ 0` does better without any.
    fn units(&self) -> Vec<f64> {
        let Lagrangian { weights, form, entries, .. } = &self.lagrangian;
        if self.options.nonnegative {
            return vec![1.0; entries.len()];
        }
        let side: f64 = form.problem().blocks().iter().map(|cone| cone.side() as f64).sum();
        let dual_norm = vector::norm(&weights[1..]).hypot(form.problem().cost().norm().max(1.0));
        self.scaling.units(&self.lagrangian, dual_norm / side.sqrt())
    }

    /// The solution if the point is optimal or the iterates follow a ray, else the point back.
    fn conclude(&mut self, mut point: Point, is_promising: bool) -> Result<Solution, Point> {
        if is_promising && self.fixed {
            return Ok(self.run.finish(Status::Converged, point));
        } else if is_promising {
            point = match self.run.try_optimal(point) {
                Ok(solution) => return Ok(solution),
                Err(refused) => refused,
            };
        }
        let idle = self.patience.idle();
        let ray = if self.lagrangian.values[0] > SUSPECT_OBJECTIVE {
            self.run.try_unbounded(&point)
        } else if self.residuals.primal <= 1.0 {
            self.run.note_feasible();
            None
        } else if idle > 0 && idle.is_multiple_of(RAY_INTERVAL) {
            self.run.try_infeasible(&point)
        } else {
            None
        };
        ray.ok_or(point)
    }

    /// Negative eigenvectors of `S`, for each block that is due a search or has no faint column.
    fn search(&mut self, was_refused: bool) {
        let steps = self.run.monitor.iterations();
        let is_due =
            was_refused || self.patience.idle() > 0 || steps >= self.last_search + SEARCH_INTERVAL;
        if is_due {
            self.last_search = steps;
        }
        let Lagrangian { duals, exact, form, penalty, .. } = &self.lagrangian;
        let Residuals { gradient, allowed, .. } = self.residuals;
        self.descents.clear();
        for (k, &cone) in form.problem().blocks().iter().enumerate() {
            let factor = self.lagrangian.factor(k);
            let faintest = rank::column_masses(factor).into_iter().fold(f64::INFINITY, f64::min);
            let is_wanted = is_due || faintest * penalty > gradient || !cone.is_psd();
            let has_time =
                || self.run.monitor.limit_before(Descents::most_work(&duals[k])).is_none();
            let found = if is_wanted && !self.fixed && has_time() {
                let (count, floor) = (factor.rank(), gradient.max(HARMLESS_DEFICIT * allowed));
                Descents::find(&duals[k], cone, &exact.kernels[k], count, floor, &mut self.rng)
            } else {
                Descents::default()
            };
            self.trial.spend(found.multiply_adds);
            self.residuals.dual = self.residuals.dual.max(found.deficit() / allowed);
            self.descents.push(found);
        }
    }
}

impl Rounds for Solver<'_, '_> {
    fn monitor(&self) -> &Monitor {
        &self.run.monitor
    }

    /// Minimises over `Y`, as exactly as the next multiplier step warrants.
    fn minimize(&mut self) {
        let (units, idle) = (self.units(), self.patience.idle());
        let layout = &self.lagrangian.layout;
        let mut step_cost = step_cost(self.lagrangian.form.problem(), |block| layout.rank(block));
        if self.is_second_order {
            // A product with the Hessian has no line search, and no history to go through.
            step_cost = step_cost.div_ceil(2);
        }
        let affordable = usize::try_from(self.trial.stride() / step_cost).unwrap_or(usize::MAX);
        let mut round = Round::new(&self.lagrangian, &units);
        round.negligible_fall = NEGLIGIBLE_FALL * self.residuals.allowed_gap;
        round.floor = GRADIENT_FLOOR * self.residuals.allowed;
        // A ray, or a hard problem, needs ever more exact rounds.
        round.care = 2f64.powi(idle as i32);
        round.most_steps = (ROUND_STEPS * (1 + idle)).min(affordable.max(ROUND_STEPS));

        let monitor = &mut self.run.monitor;
        let first_step = monitor.iterations();
        self.ending = if self.is_second_order {
            monitor.set_algorithm(Algorithm::TrustRegion);
            round.by_trust_region(&mut self.lagrangian, monitor)
        } else {
            let mut lbfgs = Lbfgs::new().memory(MEMORY);
            if self.options.nonnegative {
                lbfgs = lbfgs.bounds(0.0, f64::INFINITY).backend(self.options.backend);
            }
            round.by_lbfgs(&mut self.lagrangian, lbfgs, monitor)
        };
        let steps = monitor.iterations() - first_step + ROUND_OVERHEAD;
        self.trial.spend(step_cost.saturating_mul(steps as u64));
    }

    fn measure(&mut self) -> Verdict {
        self.residuals = Residuals::new(self.run, &self.lagrangian, self.ending.gradient);
        let Residuals { primal, dual, allowed, .. } = self.residuals;
        let is_promising = primal <= 1.0 && dual <= if self.fixed { STATIONARY } else { PROMISING };
        let point = self.lagrangian.form.restore(self.lagrangian.point(allowed));
        let point = match self.conclude(point, is_promising) {
            Ok(solution) => return Verdict::End(self.solution.insert(solution).status),
            Err(point) => point,
        };

        self.search(is_promising);
        self.run.monitor.report(self.residuals.progress(self.run.settings().tolerance));
        let error = vector::max_abs(&[primal, self.residuals.dual]);
        self.rounds += 1;
        self.patience.observe(self.run.monitor.iterations() + ROUND_OVERHEAD * self.rounds, error);
        if error < self.best.0 {
            self.best = (error, point);
        }
        if self.trial.is_hopeless(error) && self.run.monitor.limit().is_none() {
            return Verdict::End(Status::Stalled);
        }
        Verdict::Error(error)
    }

    fn has_stalled(&self, idle: usize) -> bool {
        idle >= PATIENCE && (self.fixed || self.patience.is_spent())
    }

    fn update(&mut self, _idle: usize) {
        let factor = self.options.penalty_growth.unwrap_or_else(|| {
            self.residuals.penalty_factor(self.ending.is_solved, self.last_violation)
        });
        let lagrangian = &mut self.lagrangian;
        lagrangian.multipliers.copy_from_slice(&lagrangian.weights[1..]);
        if !self.options.nonnegative {
            let blocks = lagrangian.factors().zip(lagrangian.form.problem().blocks());
            let (penalty, threads) = (lagrangian.penalty, lagrangian.threads);
            let factors: Vec<Factor> = blocks
                .zip(&self.descents)
                .map(|((factor, &cone), descents)| {
                    descents.extend(factor, cone, penalty, self.fixed, threads, &mut self.rng)
                })
                .collect();
            (lagrangian.layout, lagrangian.entries) = Layout::stack(&factors);
        }
        lagrangian.penalty *= factor;
        self.last_violation = self.residuals.violation;
        // L-BFGS has run out of steps, or of digits to judge them by.
        self.is_second_order |= !self.ending.is_solved && !self.options.is_as_published();
    }
}
