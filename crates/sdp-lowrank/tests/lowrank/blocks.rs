//! Identity blocks, the second-order finish, and trials.

use sdp_core::{Algorithm, Entry};

use super::*;

/// Plane rotations around a cycle, whose measured turns fail to close by `twist`.
fn twisted_cycle(poses: usize, twist: f64) -> Problem {
    let rng = &mut random::seeded(2);
    let headings: Vec<f64> = (0..poses).map(|_| rng.random_range(-PI..PI)).collect();
    let edge = |i: usize| {
        let j = (i + 1) % poses;
        let (sin, cos) = (headings[i] - headings[j] + if j == 0 { twist } else { 0.0 }).sin_cos();
        // The two rows of a pose lie far apart, so that the blocks must be found.
        [(0, 0, cos), (0, 1, -sin), (1, 0, sin), (1, 1, cos)]
            .map(|(a, b, value)| Entry::new(0, a * poses + i, b * poses + j, value))
    };
    let cost = Matrix::from_entries((0..poses).flat_map(edge));
    let mut problem = with_diagonal(Problem::maximize(cost), vec![1.0; 2 * poses]);
    (0..poses).for_each(|i| _ = problem.equal(Matrix::entry(i, poses + i), 0.0));
    problem
}

/// Frames of mixed sizes and uneven radii under a random cost, whose optimum has a high rank.
fn random_frames(count: usize, seed: u64) -> Problem {
    let rng = &mut random::seeded(seed);
    let lengths: Vec<usize> = (0..count).map(|_| rng.random_range(1..5)).collect();
    let side: usize = lengths.iter().sum();
    let entry = |_| {
        Entry::new(0, rng.random_range(0..side), rng.random_range(0..side), random::normal(rng))
    };
    let cost = Matrix::from_entries((0..8 * side).map(entry));
    let mut problem =
        with_diagonal(Problem::minimize(cost), (0..side).map(|i| 1.0 + (i % 3) as f64));
    let mut first = 0;
    for length in lengths {
        for i in first..first + length {
            (first..i).for_each(|j| _ = problem.equal(Matrix::entry(j, i).scaled(-3.0), 0.0));
        }
        first += length;
    }
    problem
}

#[test]
fn a_twisted_cycle_of_rotations_shares_its_error_evenly() {
    for (poses, tolerance) in [(5, 1e-5), (60, 1e-9), (2000, 1e-8)] {
        let problem = twisted_cycle(poses, 1.0);
        assert_eq!(estimate(&problem).structure, Structure::IdentityBlocks);
        check(&problem, tolerance, 4.0 * poses as f64 * (1.0 / poses as f64).cos());
    }
}

#[test]
fn a_factor_spares_a_long_cycle_most_of_its_products() {
    let solution =
        optimal(LowRank::new(), &twisted_cycle(2000, 1.0), &Settings::default().tolerance(1e-8));
    assert_eq!(solution.algorithm, Algorithm::TrustRegion);
    // Without one, a correction moves one pose a product.
    assert!(solution.iterations < 1000, "{}", solution.iterations);
}

#[test]
fn frames_agree_with_the_paper_schedule_and_gain_the_rank_they_need() {
    for (count, seed) in [(4, 0), (12, 1), (50, 2)] {
        let problem = random_frames(count, seed);
        let paper = optimal(LowRank::new().penalty_growth(1.2), &problem, &Settings::default());
        assert_eq!(paper.algorithm, Algorithm::AugmentedLagrangian);
        check(&problem, 1e-5, paper.objective());
        let tight = optimal(LowRank::new(), &problem, &Settings::default().tolerance(1e-9));
        assert!(count < 50 || tight.rank() > Some(8));
    }
}

#[test]
fn frames_keep_limits_fixed_ranks_and_warm_starts() {
    let (problem, settings) = (random_frames(50, 2), Settings::default());
    let best = optimal(LowRank::new(), &problem, &settings);
    for (settings, status) in [
        (settings.clone().iteration_limit(4), Status::IterationLimit),
        (settings.clone().time_limit(Default::default()), Status::TimeLimit),
        (settings.clone().rank(5), Status::Converged),
    ] {
        let solution = solve(&problem, &settings).unwrap();
        assert_eq!(solution.status, status);
        assert!(solution.measures.infeasibility < Some(1e-12));
        assert!(solution.bound() < best.objective() && best.objective() < solution.objective());
    }
    let warm = optimal(LowRank::new(), &problem, &settings.warm_start(&best));
    assert!(2 * warm.iterations < best.iterations, "{} {}", warm.iterations, best.iterations);
}

#[test]
fn right_angles_that_form_no_block_take_the_general_path() {
    let mut problem = with_diagonal(Problem::maximize(Matrix::entry(0, 2)), [1.0; 3]);
    problem.equal(Matrix::entry(0, 1), 0.0).equal(Matrix::entry(1, 2), 0.0);
    assert_eq!(estimate(&problem).structure, Structure::General);
}

#[test]
fn a_balance_is_proved_to_a_tight_tolerance() {
    for seed in 0..3 {
        let mut problem =
            with_diagonal(Problem::minimize(random_graph(80, 400, seed)), vec![1.0; 80]);
        problem.equal(Matrix::outer(1.0, &[1.0; 80]), 0.0);
        let loose = optimal(LowRank::new(), &problem, &Settings::default());
        let tight = optimal(LowRank::new(), &problem, &Settings::default().tolerance(1e-8));
        assert_eq!((loose.algorithm, tight.algorithm), (Algorithm::Mixing, Algorithm::TrustRegion));
        assert!((loose.objective() / tight.objective() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn a_balance_with_a_priced_slack_equals_a_penalty_in_the_cost() {
    let (side, graph) = (40, random_graph(40, 160, 3));
    let ones = Matrix::outer(1.0, &vec![1.0; side]);
    for price in [0.02, 0.5, 20.0] {
        let penalised = Problem::minimize(graph.clone() + ones.clone().scaled(price));
        let truth = optimal(
            LowRank::new(),
            &with_diagonal(penalised, vec![1.0; side]),
            &Settings::default().tolerance(1e-7),
        );
        let slack = Matrix::entry(side, side);
        let cost = graph.clone() + slack.clone().scaled(price);
        let mut problem = with_diagonal(Problem::minimize(cost), vec![1.0; side]);
        problem.equal(ones.clone() + slack.scaled(-1.0), 0.0);
        assert_eq!(estimate(&problem).structure, Structure::FixedDiagonal);
        check(&problem, 1e-6, truth.objective());
    }
}

/// Lovász's ϑ of an odd cycle, with its closed form.
fn theta_of_cycle(side: usize) -> (Problem, f64) {
    let mut problem = Problem::maximize(Matrix::outer(1.0, &vec![1.0; side]));
    problem.equal(Matrix::identity(side), 1.0);
    (0..side).for_each(|i| _ = problem.equal(Matrix::entry(i, (i + 1) % side), 0.0));
    let cos = (PI / side as f64).cos();
    (problem, side as f64 * cos / (1.0 + cos))
}

#[test]
fn the_general_path_reaches_a_tight_tolerance() {
    let (problem, theta) = theta_of_cycle(31);
    check(&problem, 1e-9, theta);
}

#[test]
fn a_trial_gives_up_only_when_the_alternative_is_cheaper() {
    let (problem, settings) = (theta_of_cycle(101).0, Settings::default().tolerance(1e-7));
    let full = optimal(LowRank::new(), &problem, &settings);
    let work = full.iterations as u64 * estimate(&problem).step_multiply_adds;
    optimal(LowRank::new().trial(10 * work), &problem, &settings);
    let cut_short = LowRank::new().trial(work / 50).solve(&problem, &settings).unwrap();
    assert_eq!(cut_short.status, Status::Stalled);
    assert!(cut_short.iterations < full.iterations / 4 && cut_short.bound() >= full.objective());
}
