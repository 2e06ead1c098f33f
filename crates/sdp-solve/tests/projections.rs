//! The log-det, Dykstra, projected-gradient and perceptron methods against known answers,
//! and against each other.

use std::time::Duration;

use sdp_linalg::{Threads, random};
use sdp_solve::faer::Mat;
use sdp_solve::{
    Cancel, Cone, Entry, Error, Matrix, Method, Problem, Relation, Settings, Solution, Status,
};

const PERTURBED: [Method; 3] = [Method::LogDet, Method::Dykstra, Method::ProjGrad];
const FROBENIUS: [Method; 2] = [Method::Dykstra, Method::ProjGrad];
const ALL: [Method; 4] = [Method::LogDet, Method::Dykstra, Method::ProjGrad, Method::Perceptron];

fn solve(problem: &Problem, method: Method, settings: &Settings) -> Solution {
    sdp_solve::solve(problem, &settings.clone().method(method)).unwrap()
}

fn loose() -> Settings {
    Settings::default().tolerance(1e-3)
}

fn matrix_of(solution: &Solution) -> Mat<f64> {
    solution.factor(0).unwrap().view().to_dense(Threads::ONE)
}

/// A problem with two PSD blocks, a nonnegative one, and every relation and form of data, built
/// around a primal-dual pair that is optimal; and its optimum.
fn planted(seed: u64) -> (Problem, f64) {
    let mut rng = random::seeded(seed);
    let mut normals = |len| random::normals(len, &mut rng);
    let x = Matrix::outer(1.0, &[1.0, -0.5, 2.0, 0.0, 0.0])
        + Matrix::diagonal(&[0.0, 0.0, 1.5]).in_block(1)
        + Matrix::diagonal(&[0.7, 0.0, 0.0]).in_block(2);
    let s = Matrix::outer(1.0, &[1.0, 2.0, 0.0, 0.0, 0.0])
        + Matrix::outer(0.5, &[2.0, 0.0, -1.0, 0.0, 0.0])
        + Matrix::diagonal(&[0.0, 0.0, 0.0, 1.0, 2.0])
        + Matrix::diagonal(&[1.0, 2.0, 0.0]).in_block(1)
        + Matrix::diagonal(&[0.0, 1.0, 0.5]).in_block(2);
    let (mut cost, mut rows) = (s.scaled(-1.0), Vec::new());
    for k in 0..9 {
        let (values, slack) = (normals(25), Matrix::diagonal(&normals(3)).in_block(2));
        let matrix = match k % 4 {
            0 => Matrix::dense(Mat::from_fn(5, 5, |i, j| values[5 * i + j])),
            1 => Matrix::outer(1.0, &normals(5)) + Matrix::outer(-1.0, &normals(5)) + slack,
            2 => Matrix::from_entries((0..4).map(|i| Entry::new(i % 2, i % 3, 2, values[i]))),
            _ => Matrix::outer(values[0], &normals(3)).in_block(1) + slack,
        };
        let (relation, multiplier, room) = match k % 5 {
            0 => (Relation::AtMost, 0.8, 0.0),
            1 => (Relation::AtLeast, -0.6, 0.0),
            2 => (Relation::AtMost, 0.0, 1.0),
            _ => (Relation::Equal, values[24], 0.0),
        };
        cost = cost + matrix.clone().scaled(multiplier);
        rows.push((matrix.inner(&x) + room, relation, matrix));
    }
    let sign = if seed.is_multiple_of(2) { 1.0 } else { -1.0 };
    let (optimum, cost) = (sign * cost.inner(&x), cost.scaled(sign));
    let problem = if sign > 0.0 { Problem::maximize(cost) } else { Problem::minimize(cost) };
    let mut problem = problem.with_blocks([Cone::Psd(5), Cone::Psd(3), Cone::Nonnegative(3)]);
    for (rhs, relation, matrix) in rows {
        problem.constrain(matrix, relation, rhs);
    }
    (problem, optimum)
}

/// The balanced cut of a cycle, whose optimum is `n` times the Laplacian's second eigenvalue.
fn bisected_cycle(side: usize) -> (Problem, f64) {
    let edge = |i| Matrix::sparse_outer(1.0, [(i, 1.0), ((i + 1) % side, -1.0)]);
    let mut problem = Problem::minimize((0..side).map(edge).sum());
    for i in 0..side {
        problem.equal(Matrix::entry(i, i), 1.0);
    }
    problem.equal(Matrix::outer(1.0, &vec![1.0; side]).expanded(), 0.0);
    let angle = std::f64::consts::TAU / side as f64;
    (problem, side as f64 * (2.0 - 2.0 * angle.cos()))
}

#[test]
fn known_optima_are_reached() {
    for (case, (problem, optimum)) in (0..4).map(planted).chain([bisected_cycle(10)]).enumerate() {
        for method in ALL {
            let solution = solve(&problem, method, &loose());
            let expected =
                if method == Method::Perceptron { Status::BoundOnly } else { Status::Optimal };
            let excess =
                problem.sense().sign() * (solution.bound() - optimum) / optimum.abs().max(1.0);
            assert_eq!(solution.status, expected, "{method} on case {case}");
            assert!((-1e-3..1e-2).contains(&excess), "{method} on case {case}: {excess}");
        }
    }
}

#[test]
fn refined_projections_reach_the_optimum_of_a_large_block() {
    let (problem, optimum) = bisected_cycle(72);
    for method in FROBENIUS {
        let solution = solve(&problem, method, &loose());
        assert_eq!(solution.status, Status::Optimal);
        assert!((solution.objective() - optimum).abs() < 2e-3);
    }
}

#[test]
fn epsilon_is_in_the_users_units() {
    // With X₀₀ + X₁₁ = 10 and costs 300 and 100, the perturbed optimum is known in closed form.
    let mut problem = Problem::minimize(Matrix::diagonal(&[300.0, 100.0]));
    problem.equal(Matrix::identity(2).scaled(7.0), 70.0);
    let settings = Settings::default().tolerance(1e-9);
    for (method, epsilon) in PERTURBED.into_iter().zip([3200.0 / 6.0, 200.0 / 6.0, 200.0 / 6.0]) {
        let solution = solve(&problem, method, &settings.clone().epsilon(epsilon));
        let x = matrix_of(&solution);
        assert_eq!(solution.status, Status::Converged);
        assert!((x[(0, 0)] - 2.0).abs() + (x[(1, 1)] - 8.0).abs() < 1e-6, "{method}: {x:?}");
    }
}

#[test]
fn the_frobenius_methods_agree_at_a_fixed_epsilon() {
    let settings = Settings::default().tolerance(1e-8).epsilon(2.0);
    for (problem, _) in [planted(0), planted(1), bisected_cycle(8)] {
        let [a, b] = FROBENIUS.map(|method| solve(&problem, method, &settings));
        assert!(a.status.is_success() && b.status.is_success());
        assert!((matrix_of(&a) - matrix_of(&b)).norm_max() < 1e-5);
    }
}

#[test]
fn problems_without_a_solution_end_with_a_ray() {
    let mut beyond_one = Problem::maximize(Matrix::identity(2));
    beyond_one.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
    let (mut negative, mut empty) = (beyond_one.clone(), beyond_one.clone());
    beyond_one.at_least(Matrix::entry(0, 1), 2.0);
    negative.at_most(Matrix::identity(2), -1.0);
    empty.equal(Matrix::zero(), 1.0);
    for (case, problem) in [beyond_one, negative, empty].iter().enumerate() {
        for method in ALL {
            assert_eq!(
                solve(problem, method, &loose()).status,
                Status::Infeasible,
                "{method} {case}"
            );
        }
    }

    let mut endless = Problem::maximize(Matrix::identity(2));
    endless.equal(Matrix::entry(0, 0), 1.0);
    for method in PERTURBED {
        assert_eq!(solve(&endless, method, &loose()).status, Status::Unbounded, "{method}");
    }
    assert_eq!(solve(&endless, Method::Perceptron, &loose()).status, Status::Stalled);
}

#[test]
fn degenerate_problems_are_solved() {
    let unconstrained = Problem::minimize(Matrix::identity(3));
    let mut costless = Problem::maximize(Matrix::zero());
    costless.equal(Matrix::entry(0, 1), 1.0).at_most(Matrix::zero(), 1.0);
    let mut linear =
        Problem::minimize(Matrix::diagonal(&[0.0, 1.0, -1.0])).with_blocks([Cone::Nonnegative(3)]);
    linear.equal(Matrix::identity(3), 1.0).equal(Matrix::entry(2, 2), 0.0);
    for (case, problem) in [unconstrained, costless, linear].iter().enumerate() {
        for method in PERTURBED {
            let solution = solve(problem, method, &loose());
            assert_eq!(solution.status, Status::Optimal, "{method} {case}");
            assert!(solution.objective().abs() < 1e-2, "{method} {case}");
        }
    }
}

#[test]
fn limits_are_kept_and_a_warm_start_saves_work() {
    let (problem, _) = planted(2);
    let cancel = Cancel::default();
    cancel.cancel();
    for method in ALL {
        let limited = solve(&problem, method, &loose().iteration_limit(7));
        assert_eq!((limited.status, limited.iterations), (Status::IterationLimit, 7), "{method}");
        assert_eq!(
            solve(&problem, method, &loose().cancel(cancel.clone())).status,
            Status::Interrupted
        );
        assert_eq!(
            solve(&problem, method, &loose().time_limit(Duration::ZERO)).status,
            Status::TimeLimit
        );

        let huge = Problem::maximize(Matrix::entry(0, 99_999));
        let refusal = sdp_solve::solve(&huge, &loose().method(method).memory_limit(1 << 30));
        assert!(matches!(refusal, Err(Error::OutOfMemory { .. })), "{method}");

        let cold = solve(&problem, method, &loose());
        let warm = solve(
            &problem,
            method,
            &loose().warm_start(&cold).iteration_limit(cold.iterations / 2),
        );
        assert!((warm.bound() - cold.bound()).abs() < 2e-3 * cold.bound().abs(), "{method}");
    }
}
