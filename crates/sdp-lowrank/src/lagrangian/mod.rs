//! The general path: the augmented Lagrangian, minimised by L-BFGS.

mod exact;
mod function;
mod rank;

use sdp_core::algorithm::{Presolved, Run};
use sdp_core::{Part, Point, Progress, Solution, Status};
use sdp_linalg::{Lbfgs, Termination, random, vector};

use crate::{LowRank, knob};
use exact::Exact;
use function::Lagrangian;
use rank::Descents;

/// Rounds without a new best point after which the solve has stalled.
const PATIENCE: usize = 40;

pub(crate) fn solve(run: &mut Run<'_>, form: &Presolved, options: &LowRank) -> Solution {
    let settings = run.settings();
    let (tolerance, threads) = (settings.tolerance, settings.threads);
    let fixed = settings.rank.is_some() || options.nonnegative;
    let mut lagrangian = first_point(run, form, options);
    let cones = form.problem().blocks();
    let side: f64 = cones.iter().map(|cone| cone.side() as f64).sum();
    let mut best: Option<(f64, Point)> = None;
    let (mut idle, mut last_infeasibility) = (0, f64::INFINITY);
    let mut floor = 0.0;
    let (kappa, cap) = (knob("KAPPA", 0.3), knob("CAP", 300.0) as usize);
    for round in 0u64.. {
        // Minimise over Y.
        let dual_size = vector::norm(&lagrangian.weights[1..]).hypot(form.problem().cost().norm())
            / side.sqrt();
        let scales: Vec<Vec<f64>> = lagrangian
            .factors
            .iter()
            .map(|factor| {
                let masses = rank::column_masses(factor);
                let own = knob("PRE", 1.0) * dual_size / lagrangian.penalty;
                masses
                    .iter()
                    .map(|mass| {
                        if options.nonnegative {
                            1.0
                        } else {
                            (own / (own + mass)).sqrt().max(1e-4)
                        }
                    })
                    .collect()
            })
            .collect();
        let weighted: f64 = lagrangian
            .factors
            .iter()
            .zip(&scales)
            .map(|(factor, scales)| {
                rank::column_masses(factor)
                    .iter()
                    .zip(scales)
                    .map(|(mass, scale)| mass * scale * scale)
                    .sum::<f64>()
            })
            .sum::<f64>()
            .sqrt();
        let lbfgs = Lbfgs::new()
            .memory(knob("MEM", 4.0) as usize)
            .max_steps(cap * (1 + idle))
            .gradient_tolerance(0.0);
        let lbfgs = if options.nonnegative { lbfgs.bounds(0.0, f64::INFINITY) } else { lbfgs };
        let minimum = lagrangian.minimize(lbfgs, &scales, |state, dual_step| {
            let wanted = 2.0 * weighted * (kappa * dual_step / side.sqrt()).max(floor);
            let done = state.steps > 2 && state.gradient_norm <= wanted
                || state.value < -1e30
                || run.monitor.limit().is_some();
            run.monitor.count(usize::from(!done));
            done
        });
        lagrangian.complete_duals();

        // Measure.
        let residuals = lagrangian.residuals();
        let objective = form.user_objective(lagrangian.values[0]);
        let allowed_gap = run.allowed_gap(objective) / (form.cost_scale() * form.primal_scale());
        let bounds = run.trace_bounds().iter().zip(&lagrangian.factors);
        let trace: f64 = bounds
            .map(|(bound, factor)| {
                (bound.unwrap_or(0.0) / form.primal_scale()).max(factor.view().trace())
            })
            .sum();
        let allowed = (run.allowed_deficit() / form.cost_scale()).min(allowed_gap / trace);
        let infeasibility = run.infeasibility(&form.user_residuals(&residuals));
        let slip = vector::dot(&lagrangian.weights[1..], &residuals).abs() / allowed_gap;
        let primal = (infeasibility / tolerance).max(slip);
        let gradient = minimum.gradient_norm / (2.0 * weighted);
        let descents: Vec<Descents> = if fixed {
            Vec::new()
        } else {
            (0..cones.len())
                .map(|k| {
                    let count = lagrangian.factors[k].rank().max(8);
                    Descents::find(
                        &lagrangian.duals[k],
                        cones[k],
                        &lagrangian.exact.kernels[k],
                        count,
                        0.2 * allowed,
                        settings.seed.wrapping_add(round << 8) >> 1,
                    )
                })
                .collect()
        };
        let dual = descents
            .iter()
            .map(Descents::deficit)
            .fold(if fixed { gradient } else { 0.0 }, f64::max)
            / allowed;
        let rank = lagrangian.factors.iter().map(|factor| factor.rank()).max().unwrap_or(0);
        run.monitor.report(
            Progress::default()
                .objective(objective)
                .infeasibility(infeasibility)
                .gap(tolerance * dual.max(slip))
                .rank(rank),
        );
        if knob("V", 0.0) > 0.0 {
            eprintln!(
                "{:5} t={:.3} r={rank} obj={objective:.6} sig={:.1e} inf={:.2} slip={slip:.2} dual={dual:.2} grad={:.2} {:?} ev={}",
                run.monitor.iterations(),
                run.monitor.seconds(),
                lagrangian.penalty,
                infeasibility / tolerance,
                gradient / allowed,
                minimum.termination,
                minimum.evaluations
            );
        }

        // Stop.
        let mut point = form.restore(point(&lagrangian, allowed));
        if primal <= 1.0 && dual <= 0.9 {
            if fixed {
                return run.finish(Status::Converged, point);
            }
            match run.try_optimal(point) {
                Ok(solution) => return solution,
                Err(rejected) => point = rejected,
            }
        }
        if lagrangian.values[0] > 1e7
            && let Some(solution) = run.try_unbounded(&point)
        {
            return solution;
        }
        if primal > 1.0
            && idle > 0
            && idle % 4 == 0
            && let Some(solution) =
                run.try_infeasible(&form.restore(Point::dual(residuals.clone())))
        {
            return solution;
        }
        let error = primal.max(dual);
        idle = if best.as_ref().is_none_or(|best| error < 0.9 * best.0) { 0 } else { idle + 1 };
        if best.as_ref().is_none_or(|best| error < 0.9 * best.0) {
            best = Some((error, point));
        }
        let broken = !minimum.value.is_finite() || minimum.value < -1e30;
        if let Some(status) =
            run.monitor.limit().or((idle >= PATIENCE || broken).then_some(Status::Stalled))
        {
            return run.finish(status, best.map(|best| best.1).unwrap_or_default());
        }

        // Step the multipliers, the penalty and the rank.
        lagrangian.multipliers.copy_from_slice(&lagrangian.weights[1..]);
        let violation = vector::norm(&residuals);
        let penalty = lagrangian.penalty;
        for (k, descents) in descents.iter().enumerate() {
            lagrangian.factors[k] = descents.extend(
                &lagrangian.factors[k],
                cones[k],
                knob("ADD", 1.0) * gradient,
                |deficit| knob("LEN", 1.0) * deficit / penalty,
                threads,
            );
        }
        floor = allowed * knob("FLOOR", 0.1) / (1 + idle * idle) as f64;
        let solved = minimum.termination != Termination::StepLimit;
        lagrangian.penalty *= options.penalty_growth.unwrap_or(
            if solved && primal > 1.0 && violation > knob("RATE", 0.4) * last_infeasibility {
                knob("UP", 2.0)
            } else if !solved && primal < dual {
                1.0 / knob("UP", 2.0)
            } else {
                1.0
            },
        );
        last_infeasibility = violation;
    }
    unreachable!()
}

fn first_point<'a>(run: &Run<'_>, form: &'a Presolved, options: &LowRank) -> Lagrangian<'a> {
    let (settings, problem) = (run.settings(), form.problem());
    let warm = settings.warm_start.as_ref().map(|point| form.reduce(point)).unwrap_or_default();
    let rng = &mut random::seeded(settings.seed);
    let factor = |(k, &cone)| {
        let mut factor = rank::first_factor(
            cone,
            warm.blocks.as_ref().map(|parts| &parts[k]),
            settings.rank,
            rng,
        );
        if options.nonnegative {
            factor.as_mut_slice().iter_mut().for_each(|entry| *entry = entry.abs());
        }
        factor
    };
    let mut factors: Vec<_> = problem.blocks().iter().enumerate().map(factor).collect();
    let exact = Exact::new(problem, !options.nonnegative);
    exact.enforce(&mut factors, &mut Vec::new());
    let multipliers = warm.multipliers.unwrap_or_else(|| vec![0.0; problem.constraints().len()]);
    let mut lagrangian = Lagrangian::new(form, exact, factors, multipliers, settings.threads);
    let rhs: Vec<f64> = problem.constraints().iter().map(|row| row.rhs).collect();
    lagrangian.penalty =
        knob("S0", 1.0) * problem.cost().norm().max(1.0) / vector::norm(&rhs).max(1.0);
    lagrangian
}

fn point(lagrangian: &Lagrangian<'_>, allowed: f64) -> Point {
    let blocks =
        lagrangian.form.problem().blocks().iter().zip(&lagrangian.factors).map(|(cone, factor)| {
            if cone.is_psd() {
                Part::Factor(factor.clone())
            } else {
                Part::Diagonal(factor.as_slice().iter().map(|root| root * root).collect())
            }
        });
    Point::new(blocks.collect(), lagrangian.reported_multipliers(allowed))
}
