//! The general path: the augmented Lagrangian, minimised by L-BFGS.

mod exact;
mod function;
mod rank;
mod standing;

use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Point, Result, Solution, Status};
use sdp_linalg::{Lbfgs, Minimum, Termination, random, vector};

use crate::LowRank;
use exact::Exact;
use function::Lagrangian;
use rank::Descents;
use standing::Standing;

/// Rounds without a new best point after which the solve may have stalled.
const PATIENCE: usize = 30;
/// What a round costs beside its L-BFGS steps, in steps.
const ROUND_OVERHEAD: usize = 10;
/// A round takes at least one step for this many so far. On a degenerate problem the gradient is
/// small long before the factor has settled, and short rounds would drive the penalty up for nothing.
const STEPS_PER_FORCED_STEP: usize = 20;
/// The L-BFGS steps in one round, while rounds make progress.
const ROUND_STEPS: usize = 300;
/// A search for negative eigenvectors costs about half this many steps.
const SEARCH_INTERVAL: usize = 50;
const MEMORY: usize = 4;
/// A round ends when the gradient is this share of what the multiplier step will add to it.
const INNER_SHARE: f64 = 0.25;
/// The penalty doubles when a round cuts the violation by less than this.
const WANTED_RATE: f64 = 0.5;
/// The first `σ`, in units of the cost's norm over the right-hand side's.
const FIRST_PENALTY: f64 = 4.0;
/// Below this value the minimisation is running away.
const RUNAWAY: f64 = -1e30;

pub(crate) fn solve(run: &mut Run<'_>, form: &Presolved, options: &LowRank) -> Result<Solution> {
    let mut solver = Solver::new(run, form, options)?;
    let mut best = (f64::INFINITY, Point::default());
    loop {
        let minimum = solver.minimize(run);
        let mut standing = Standing::new(run, &solver.lagrangian, solver.gradient(&minimum));
        let mut point = form.restore(solver.lagrangian.point(standing.allowed));

        let promising =
            standing.primal <= 1.0 && standing.dual <= if solver.fixed { 0.3 } else { 1.5 };
        if promising && solver.fixed {
            return Ok(run.finish(Status::Converged, point));
        }
        if promising {
            match run.try_optimal(point) {
                Ok(solution) => return Ok(solution),
                Err(rejected) => point = rejected,
            }
        }
        if let Some(solution) = solver.ray(run, &standing, &point) {
            return Ok(solution);
        }

        let descents = solver.descents(&mut standing, promising, run.monitor.iterations());
        run.monitor.report(standing.progress(run.settings().tolerance));
        let error = standing.primal.max(standing.dual);
        solver.idle = if error < 0.9 * best.0 { 0 } else { solver.idle + 1 };
        if solver.idle == 0 {
            best = (error, point);
            solver.last_gain = run.monitor.iterations();
        }
        let stalled = solver.has_stalled(run.monitor.iterations()) || minimum.value.is_nan();
        if let Some(status) = run.monitor.limit().or(stalled.then_some(Status::Stalled)) {
            return Ok(run.finish(status, best.1));
        }
        solver.step(&minimum, &standing, &descents);
    }
}

struct Solver<'a> {
    lagrangian: Lagrangian<'a>,
    options: &'a LowRank,
    /// Whether the rank stays as it is.
    fixed: bool,
    /// What each column of each factor is scaled by during the round.
    scales: Vec<Vec<f64>>,
    /// The length of the scaled factors, which turns a gradient into an eigenvalue's units.
    length: f64,
    /// The gradient below which a round need not go.
    floor: f64,
    last_violation: f64,
    /// The step count at the last search of every block for negative eigenvectors.
    last_search: usize,
    /// The step count at the best point, and the rounds since.
    last_gain: usize,
    idle: usize,
    rng: random::Rng,
}

impl<'a> Solver<'a> {
    fn new(run: &Run<'_>, form: &'a Presolved, options: &'a LowRank) -> Result<Self> {
        let (settings, problem) = (run.settings(), form.problem());
        let warm = settings.warm_start.as_ref().map(|point| form.reduce(point)).unwrap_or_default();
        let part = |block: usize| warm.blocks.as_ref().map(|parts| &parts[block]);
        let cones = || problem.blocks().iter().copied().enumerate();
        let entries: f64 = cones()
            .map(|(k, cone)| (cone.side() * rank::first_rank(cone, part(k), settings.rank)) as f64)
            .sum();
        run.reserve((8.0 * entries * (2 * MEMORY + 10) as f64) as u64)?;

        let mut rng = random::seeded(settings.seed);
        let mut factors: Vec<_> = cones()
            .map(|(k, cone)| rank::first_factor(cone, part(k), settings.rank, &mut rng))
            .collect();
        if options.nonnegative {
            factors
                .iter_mut()
                .flat_map(|factor| factor.as_mut_slice())
                .for_each(|entry| *entry = entry.abs());
        }
        let exact = Exact::new(problem, !options.nonnegative);
        exact.enforce(&mut factors, &mut Vec::new());
        let multipliers =
            warm.multipliers.unwrap_or_else(|| vec![0.0; problem.constraints().len()]);
        let mut lagrangian = Lagrangian::new(form, exact, factors, multipliers, settings.threads);
        let rhs: Vec<f64> = problem.constraints().iter().map(|row| row.rhs).collect();
        lagrangian.penalty =
            FIRST_PENALTY * problem.cost().norm().max(1.0) / vector::norm(&rhs).max(1.0);
        let fixed = settings.rank.is_some() || options.nonnegative;
        Ok(Self {
            lagrangian,
            options,
            fixed,
            scales: Vec::new(),
            length: 1.0,
            floor: 0.0,
            last_violation: f64::INFINITY,
            last_search: 0,
            last_gain: 0,
            idle: 0,
            rng,
        })
    }

    /// One round: minimises over `Y`, as exactly as the next multiplier step warrants.
    fn minimize(&mut self, run: &mut Run<'_>) -> Minimum {
        let side: f64 = self.lagrangian.factors.iter().map(|factor| factor.rows() as f64).sum();
        self.precondition(side);
        let lbfgs = Lbfgs::new()
            .memory(MEMORY)
            .max_steps(ROUND_STEPS * (1 + self.idle))
            .gradient_tolerance(0.0);
        let lbfgs = if self.options.nonnegative {
            lbfgs.bounds(0.0, f64::INFINITY).backend(self.options.backend)
        } else {
            lbfgs
        };
        // A ray, or a hard problem, needs ever more exact rounds.
        let (unit, care) = (2.0 * self.length, 2f64.powi(self.idle as i32));
        let forced = if self.fixed { 0 } else { run.monitor.iterations() / STEPS_PER_FORCED_STEP };
        let minimum = self.lagrangian.minimize(lbfgs, &self.scales, |state, dual_step| {
            let wanted = (INNER_SHARE * dual_step / side.sqrt()).max(self.floor) / care;
            let solved = state.steps > forced.max(2) && state.gradient_norm <= wanted * unit;
            let done = solved || state.value < RUNAWAY || run.monitor.limit().is_some();
            run.monitor.count(usize::from(!done));
            done
        });
        self.lagrangian.complete_duals();
        minimum
    }

    /// The curvature along a column is about `‖S‖ + σ·‖column‖²`, so long columns take short steps.
    fn precondition(&mut self, side: f64) {
        let Lagrangian { factors, weights, penalty, form, .. } = &self.lagrangian;
        let typical_dual =
            vector::norm(&weights[1..]).hypot(form.problem().cost().norm().max(1.0)) / side.sqrt();
        let even = if self.options.nonnegative { f64::MAX } else { 10.0 * typical_dual / penalty };
        let masses: Vec<Vec<f64>> = factors.iter().map(rank::column_masses).collect();
        let scale = |mass: &f64| (1.0 + mass / even).sqrt().recip().max(1e-4);
        self.scales = masses.iter().map(|masses| masses.iter().map(scale).collect()).collect();
        self.length =
            masses.iter().flatten().map(|mass| mass * scale(mass).powi(2)).sum::<f64>().sqrt();
    }

    /// `‖SY‖/‖Y‖`, weighted towards the short columns. The deficit of `S` is usually near it.
    fn gradient(&self, minimum: &Minimum) -> f64 {
        minimum.gradient_norm / (2.0 * self.length).max(f64::MIN_POSITIVE)
    }

    /// Near the limit of rounding, rounds are short but still gain. So the search for a bound goes on
    /// until it has cost half of what the best point did.
    fn has_stalled(&self, steps: usize) -> bool {
        let wasted = steps - self.last_gain + ROUND_OVERHEAD * self.idle;
        self.idle >= PATIENCE && (self.fixed || wasted > self.last_gain / 2)
    }

    /// A proof that the problem is unbounded or infeasible, if the iterates look like one.
    fn ray(&self, run: &mut Run<'_>, standing: &Standing, point: &Point) -> Option<Solution> {
        if self.lagrangian.values[0] > 1e6 {
            run.try_unbounded(point)
        } else if standing.primal > 1.0 && self.idle > 0 && self.idle.is_multiple_of(4) {
            run.try_infeasible(point)
        } else {
            None
        }
    }

    /// Negative eigenvectors of `S`, for each block that is due a search or has no faint column.
    fn descents(&mut self, standing: &mut Standing, refused: bool, steps: usize) -> Vec<Descents> {
        let due = refused || self.idle > 0 || steps >= self.last_search + SEARCH_INTERVAL;
        if due {
            self.last_search = steps;
        }
        let Lagrangian { factors, duals, exact, form, penalty, .. } = &self.lagrangian;
        let mut find = |(k, &cone): (usize, &sdp_core::Cone)| {
            let faintest =
                rank::column_masses(&factors[k]).into_iter().fold(f64::INFINITY, f64::min);
            let full = faintest * penalty > standing.gradient;
            if self.fixed || !(full || due || !cone.is_psd()) {
                return Descents::default();
            }
            let (count, floor) =
                (factors[k].rank().max(8), standing.gradient.max(0.2 * standing.allowed));
            Descents::find(&duals[k], cone, &exact.kernels[k], count, floor, &mut self.rng)
        };
        let descents: Vec<Descents> =
            form.problem().blocks().iter().enumerate().map(&mut find).collect();
        standing.dual = descents
            .iter()
            .map(|found| found.deficit() / standing.allowed)
            .fold(standing.dual, f64::max);
        descents
    }

    /// Steps the multipliers, the rank and the penalty.
    fn step(&mut self, minimum: &Minimum, standing: &Standing, descents: &[Descents]) {
        let Lagrangian { factors, multipliers, weights, penalty, form, threads, .. } =
            &mut self.lagrangian;
        multipliers.copy_from_slice(&weights[1..]);
        if !self.options.nonnegative {
            for ((factor, descents), &cone) in
                factors.iter_mut().zip(descents).zip(form.problem().blocks())
            {
                *factor =
                    descents.extend(factor, cone, *penalty, self.fixed, *threads, &mut self.rng);
            }
        }
        let solved = matches!(minimum.termination, Termination::Stopped | Termination::Stationary);
        let slow = standing.primal > 1.0 && standing.violation > WANTED_RATE * self.last_violation;
        // The penalty trades the violation against the gradient. A deficit beyond that needs rank.
        let gradient = standing.gradient / standing.allowed;
        *penalty *= self.options.penalty_growth.unwrap_or(match (solved, slow) {
            (true, true) => 2.0,
            (false, true) if standing.primal > 10.0 * gradient => 2.0,
            (false, _) if standing.primal < gradient => 0.5,
            _ => 1.0,
        });
        self.last_violation = standing.violation;
        self.floor = 0.1 * standing.allowed;
    }
}
