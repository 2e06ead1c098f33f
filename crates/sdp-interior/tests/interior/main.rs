//! The method against planted optima, closed forms and planted rays.

mod conic;
mod planted;

use std::time::Duration;

use planted::{Dice, Fate, Planted};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sdp_core::{
    Cancel, Cone, Error, Judge, Matrix, Problem, RAY_TOLERANCE, Settings, Solution, Status,
};
use sdp_interior::{estimate, solve};
use sdp_linalg::random;

fn planted(cones: &[Cone], count: usize, fate: Fate, seed: u64) -> Planted {
    Planted::new(cones, count, fate, &mut Dice(random::seeded(seed)))
}

/// Solves, and checks the status, the objective and, with a fresh judge, the measures.
#[track_caller]
fn check(problem: &Problem, settings: &Settings, optimum: f64, unit: f64) -> Solution {
    let solution = solve(problem, settings).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.measures);
    let measures = Judge::new(problem, settings).unwrap().measure(&solution.point).unwrap();
    assert!(measures.are_within(1.05 * settings.tolerance), "{measures:?}");
    let error = (solution.objective() - optimum).abs() / optimum.abs().max(unit);
    assert!(error <= 30.0 * settings.tolerance, "{} is not {optimum}", solution.objective());
    solution
}

fn cones() -> impl Strategy<Value = Vec<Cone>> {
    let cone = prop_oneof![3 => (1..10usize).prop_map(Cone::Psd), 1 => (1..8usize).prop_map(Cone::Nonnegative)];
    prop::collection::vec(cone, 1..5)
}

fn scale() -> impl Strategy<Value = f64> {
    prop::sample::select(&[1e-7, 1.0, 1e7][..])
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn finds_a_planted_optimum_however_it_is_written(
        cones in cones(), count in 1..30usize, seed: u64, cost in scale(), rhs in scale(),
    ) {
        let (mut planted, mut dice) = (planted(&cones, count, Fate::Optimum, seed), Dice(random::seeded(!seed)));
        let settings = Settings::default().tolerance(1e-6);
        check(&planted.problem(1.0, 1.0), &settings, planted.optimum, 1.0);
        planted.pad(&mut dice);
        planted.disguise(&mut dice);
        // Beside an optimum of zero the gap is absolute, and huge data leaves too few digits for it.
        prop_assume!(planted.optimum != 0.0 || cost * rhs < 10.0);
        check(&planted.problem(cost, rhs), &settings, planted.optimum * cost * rhs, 10.0 * cost * rhs);
    }

    #[test]
    fn finds_a_planted_ray_however_it_is_written(
        cones in cones(), count in 1..30usize, seed: u64, cost in scale(), rhs in scale(), is_feasible: bool,
    ) {
        let fate = if is_feasible { Fate::Unbounded } else { Fate::Infeasible };
        // With one variable, making the rows blind to it leaves only rounding errors.
        let cones = [&cones[..], &[Cone::Psd(3)]].concat();
        let (mut planted, mut dice) = (planted(&cones, count, fate, seed), Dice(random::seeded(!seed)));
        planted.pad(&mut dice);
        planted.disguise(&mut dice);
        let (problem, settings) = (planted.problem(cost, rhs), Settings::default());
        let (solution, mut judge) = (solve(&problem, &settings).unwrap(), Judge::new(&problem, &settings).unwrap());
        let (status, error) = if is_feasible {
            (Status::Unbounded, judge.unbounded_ray_error(&solution.point))
        } else {
            (Status::Infeasible, judge.infeasibility_ray_error(&solution.point))
        };
        prop_assert_eq!(solution.status, status);
        prop_assert!(error.unwrap() <= RAY_TOLERANCE);
    }
}

#[test]
fn large_blocks_and_a_sparse_schur_matrix_agree_across_threads() {
    let chain = vec![Cone::Psd(4); 120];
    for (cones, count) in
        [(&[Cone::Psd(75), Cone::Psd(40), Cone::Nonnegative(80)][..], 90), (&chain, 500)]
    {
        let planted = planted(cones, count, Fate::Optimum, 1);
        for threads in [1, 2] {
            let (problem, settings) =
                (planted.problem(1.0, 1.0), Settings::default().tolerance(1e-7).threads(threads));
            let solution = check(&problem, &settings, planted.optimum, 1.0);
            assert!(solution.iterations <= 30, "{} iterations", solution.iterations);
            assert_eq!(solution.point, solve(&problem, &settings).unwrap().point);
        }
    }
}

/// The max-cut relaxation of disjoint cycles of one length, with unused indices between them.
fn cycles(count: usize, length: usize) -> Problem {
    let node = |cycle: usize, k: usize| 2 * (cycle + count * (k % length));
    let nodes = (0..count).flat_map(|cycle| (0..length).map(move |k| (cycle, k)));
    let edge = |(cycle, k)| {
        Matrix::sparse_outer(0.25, [(node(cycle, k), 1.0), (node(cycle, k + 1), -1.0)])
    };
    let mut problem = Problem::maximize(nodes.clone().map(edge).sum::<Matrix>().expanded());
    nodes.for_each(|(cycle, k)| {
        _ = problem.equal(Matrix::entry(node(cycle, k), node(cycle, k)), 1.0)
    });
    problem
}

#[test]
fn a_block_that_is_really_many_costs_what_they_do() {
    let problem = cycles(400, 5);
    let cost = estimate(&problem).unwrap();
    assert!(cost.bytes < 5_000_000 && cost.multiply_adds < 1e8, "{cost:?}");
    let optimum = 400.0 * 2.5 * (1.0 + (std::f64::consts::PI / 5.0).cos());
    let solution = check(&problem, &Settings::default().memory_limit(5_000_000), optimum, 1.0);
    assert_eq!(solution.rank(), Some(5));
}

#[test]
fn a_problem_with_no_interior_is_solved() {
    // Bisecting a cycle: the optimum puts the nodes evenly on a circle.
    let side = 50;
    let edge = |i| Matrix::sparse_outer(1.0, [(i, 1.0), ((i + 1) % side, -1.0)]);
    let mut problem = Problem::minimize((0..side).map(edge).sum());
    (0..side).for_each(|i| _ = problem.equal(Matrix::entry(i, i), 1.0));
    problem.equal(Matrix::outer(1.0, &vec![1.0; side]), 0.0);
    let optimum = 2.0 * side as f64 * (1.0 - (std::f64::consts::TAU / side as f64).cos());
    check(&problem, &Settings::default(), optimum, 1.0);
}

#[test]
fn no_constraints_give_zero_or_a_ray() {
    let settings = Settings::default();
    check(
        &Problem::minimize(Matrix::outer(1.0, &[1.0, 2.0]) + Matrix::identity(3)),
        &settings,
        0.0,
        1.0,
    );
    check(&Problem::minimize(Matrix::outer(1.0, &[1.0, 2.0])), &settings, 0.0, 1.0);
    check(&Problem::minimize(Matrix::zero()).with_blocks([Cone::Psd(2)]), &settings, 0.0, 1.0);
    assert_eq!(
        solve(&Problem::minimize(Matrix::entry(0, 1)), &settings).unwrap().status,
        Status::Unbounded
    );
}

#[test]
fn a_huge_solution_is_not_taken_for_a_ray() {
    // X₀₀·X₁₁ ≥ 1 with X₀₀ tiny.
    let mut problem = Problem::minimize(Matrix::entry(1, 1));
    problem.equal(Matrix::entry(0, 1), 1.0).equal(Matrix::entry(0, 0), 1e-6);
    assert!((solve(&problem, &Settings::default()).unwrap().objective() - 1e6).abs() < 100.0);
}

#[test]
fn limits_return_the_best_point_with_its_measures() {
    let (problem, cancel) = (cycles(1, 41), Cancel::default());
    let error = |settings: Settings, status| {
        let solution = solve(&problem, &settings).unwrap();
        assert_eq!(solution.status, status);
        assert!(solution.measures.largest_error().is_finite());
        solution.measures.largest_error()
    };
    let first = error(Settings::default().time_limit(Duration::ZERO), Status::TimeLimit);
    assert!(error(Settings::default().iteration_limit(5), Status::IterationLimit) < first);
    let watching = Settings::default().cancel(cancel.clone());
    error(
        watching.on_progress(move |progress| {
            if progress.iterations == 2 {
                cancel.cancel()
            }
        }),
        Status::Interrupted,
    );
    assert!(error(Settings::default().tolerance(1e-18), Status::Stalled) < 1e-9);
}

#[test]
fn what_cannot_be_done_is_refused_at_once() {
    let mut problem = cycles(1, 30_000);
    let nodes = (0..30_000).map(|node| (2 * node, 1.0));
    problem.equal(Matrix::sparse_outer(1.0, nodes), 0.0);
    let needed = estimate(&problem).unwrap().bytes;
    let refusal = solve(&problem, &Settings::default().memory_limit(1 << 30)).unwrap_err();
    assert!(matches!(refusal, Error::OutOfMemory { needed: stated, .. } if stated > needed / 2));
    for settings in [Settings::default().rank(2), Settings::default().epsilon(0.1)] {
        assert!(matches!(solve(&cycles(1, 5), &settings), Err(Error::Unsupported { .. })));
    }
}

#[test]
fn an_optimal_warm_start_is_kept_and_another_is_reported_unused() {
    let problem = cycles(1, 7);
    let solution = solve(&problem, &Settings::default()).unwrap();
    let again = |tolerance| {
        solve(&problem, &Settings::default().tolerance(tolerance).warm_start(&solution)).unwrap()
    };
    assert_eq!((again(1e-5).iterations, again(1e-10).notices.len()), (0, 1));
}
