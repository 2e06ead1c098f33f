use std::f64::consts::PI;

use sdp_core::{Cone, Matrix, Problem, Settings, Status};
use sdp_splitting::solve;

/// Lovász's ϑ of a cycle, with Schrijver's `X ≥ 0`, which is idle here.
fn theta(nodes: usize) -> Problem {
    let mut problem = Problem::maximize(Matrix::outer(1.0, &vec![1.0; nodes]));
    problem.equal(Matrix::identity(nodes), 1.0);
    for i in 0..nodes {
        problem.equal(Matrix::entry(i, (i + 1) % nodes), 0.0);
        (0..i).for_each(|j| _ = problem.at_least(Matrix::entry(j, i), 0.0));
    }
    problem
}

#[test]
fn theta_of_odd_cycles_has_its_closed_form() {
    for nodes in [5, 9, 21] {
        let solution = solve(&theta(nodes), &Settings::default()).unwrap();
        let cosine = (PI / nodes as f64).cos();
        assert_eq!(solution.status, Status::Optimal);
        assert!(
            (solution.objective() * (1.0 + cosine) / (nodes as f64 * cosine) - 1.0).abs() < 5e-5
        );
    }
}

#[test]
fn a_warm_start_saves_iterations() {
    let cold = solve(&theta(21), &Settings::default().tolerance(1e-7)).unwrap();
    let warm = solve(&theta(21), &Settings::default().warm_start(cold.point.clone())).unwrap();
    assert_eq!(warm.status, Status::Optimal);
    assert!(4 * warm.iterations < cold.iterations, "{} and {}", warm.iterations, cold.iterations);
}

#[test]
fn a_minimum_over_a_matrix_and_a_vector_is_found() {
    // X₀₀ + 4X₁₁ + 3v is least at X₀₁ = 1 and v = 2, where it is 4 + 6.
    let vector = || Matrix::entry(0, 0).in_block(1);
    let cost = Matrix::diagonal(&[1.0, 4.0]) + vector().scaled(3.0);
    let mut problem = Problem::minimize(cost).with_blocks([Cone::Psd(2), Cone::Nonnegative(1)]);
    problem.at_least(Matrix::entry(0, 1), 1.0).at_least(vector(), 2.0).at_most(vector(), 9.0);
    let solution = solve(&problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - 10.0).abs() < 1e-3);
}

#[test]
fn both_rays_are_found() {
    let mut infeasible = Problem::maximize(Matrix::entry(0, 0));
    infeasible.equal(Matrix::identity(3), 1.0).equal(Matrix::entry(0, 1), 1.0);
    assert_eq!(solve(&infeasible, &Settings::default()).unwrap().status, Status::Infeasible);

    let mut unbounded = Problem::maximize(Matrix::entry(0, 1));
    unbounded.equal(Matrix::diagonal(&[1.0, -1.0]), 1.0);
    assert_eq!(solve(&unbounded, &Settings::default()).unwrap().status, Status::Unbounded);
}
