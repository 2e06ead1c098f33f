//! The automatic choice, and the low-rank method on planted optima.

#[allow(dead_code, reason = "the interior-point tests use the rest")]
#[path = "../../sdp-interior/tests/interior/planted.rs"]
mod planted;

use planted::{Dice, Fate, Planted};
use sdp_linalg::random;
use sdp_solve::{Cone, Error, Matrix, Method, Problem, Settings, Status, solve};

const MIXED: [Cone; 3] = [Cone::Psd(12), Cone::Nonnegative(5), Cone::Psd(6)];

/// Lovász's ϑ of the Paley graph on a prime number of nodes, which is that number's root.
fn paley(prime: usize) -> Problem {
    let mut problem = Problem::maximize(Matrix::outer(1.0, &vec![1.0; prime]));
    problem.equal(Matrix::identity(prime), 1.0);
    for j in 0..prime {
        for i in (0..j).filter(|i| (1..prime).any(|root| root * root % prime == j - i)) {
            problem.equal(Matrix::entry(i, j), 0.0);
        }
    }
    problem
}

#[test]
fn planted_optima_are_found_however_they_are_written() {
    for (seed, (cost, rhs)) in
        (0..24).zip([(1.0, 1.0), (1e7, 1e-7), (1e-7, 1.0), (1.0, 1e7)].into_iter().cycle())
    {
        let dice = &mut Dice(random::seeded(seed));
        let mut planted = Planted::new(&MIXED, 25, Fate::Optimum, dice);
        planted.pad(dice);
        planted.disguise(dice);
        for method in [Method::LowRank, Method::Auto] {
            let solution =
                solve(&planted.problem(cost, rhs), &Settings::default().method(method)).unwrap();
            assert_eq!(
                solution.status,
                Status::Optimal,
                "{method}, seed {seed}: {:?}",
                solution.measures
            );
            let error = solution.objective() / (cost * rhs) - planted.optimum;
            assert!(
                error.abs() < 1e-4 * planted.optimum.abs().max(10.0),
                "{method}, seed {seed}: {error}"
            );
        }
    }
}

#[test]
fn planted_rays_are_found() {
    for seed in 0..8 {
        for (fate, status) in
            [(Fate::Infeasible, Status::Infeasible), (Fate::Unbounded, Status::Unbounded)]
        {
            let problem =
                Planted::new(&MIXED, 25, fate, &mut Dice(random::seeded(seed))).problem(1.0, 1.0);
            assert_eq!(solve(&problem, &Settings::default()).unwrap().status, status);
        }
    }
}

#[test]
fn the_choice_follows_size_and_memory_and_is_stated() {
    for (prime, settings, method, reason) in [
        (13, Settings::default(), Method::Interior, "cost"),
        (101, Settings::default(), Method::LowRank, "cost"),
        (29, Settings::default().memory_limit(150_000), Method::LowRank, "MB"),
    ] {
        let solution = solve(&paley(prime), &settings).unwrap();
        assert_eq!((solution.status, solution.method), (Status::Optimal, method));
        assert!(
            solution.notices[0].contains(method.name()) && solution.notices[0].contains(reason)
        );
        assert!((solution.objective() / (prime as f64).sqrt() - 1.0).abs() < 3e-5);
    }
}

#[test]
fn a_stall_is_handed_over_and_stays_honest() {
    let solution = solve(&paley(13), &Settings::default().tolerance(1e-18)).unwrap();
    assert_eq!(solution.status, Status::Stalled);
    assert!(solution.notices[1].starts_with("handed over to lowrank"), "{:?}", solution.notices);
    assert!(solution.measures.are_within(1e-8));
}

#[test]
fn a_problem_without_constraints_is_solved_or_unbounded() {
    for method in [Method::Auto, Method::LowRank, Method::Interior] {
        let settings = Settings::default().method(method);
        let least = solve(&Problem::minimize(Matrix::identity(3)), &settings).unwrap();
        assert!(least.status == Status::Optimal && least.objective().abs() < 1e-5, "{method}");
        assert_eq!(
            solve(&Problem::maximize(Matrix::identity(3)), &settings).unwrap().status,
            Status::Unbounded
        );
    }
}

#[test]
fn a_setting_that_the_method_would_ignore_is_refused() {
    for (settings, suggested) in [
        (Settings::default().epsilon(0.1), Method::LogDet),
        (Settings::default().method(Method::Interior).rank(2), Method::LowRank),
    ] {
        let refusal = solve(&paley(5), &settings).unwrap_err();
        assert!(
            matches!(refusal, Error::Unsupported { alternative, .. } if alternative == suggested)
        );
    }
}
