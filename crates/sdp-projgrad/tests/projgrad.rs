//! Projected gradient against closed forms.

use sdp_core::{Matrix, Problem, Settings, Solution, Status};
use sdp_linalg::Threads;
use sdp_linalg::faer::{Mat, mat};
use sdp_projgrad::{LeastSquares, nearest};

fn matrix_of(solution: &Solution) -> Mat<f64> {
    solution.factor(0).unwrap().view().to_dense(Threads::ONE)
}

#[test]
fn the_printed_gradient_step_reaches_the_same_perturbed_optimum() {
    let mut problem = Problem::minimize(Matrix::diagonal(&[1.0, 1.2, 3.0]));
    problem.equal(Matrix::identity(3), 1.0);
    let settings = Settings::default().epsilon(1.0).tolerance(1e-8);
    let solution = sdp_projgrad::solve_with_step(&problem, &settings, 0.3).unwrap();
    // X = (1.6·I − C)₊ has trace 1.
    assert_eq!(solution.status, Status::Converged);
    assert!((matrix_of(&solution)[(0, 0)] - 0.6).abs() < 1e-6);
    let wild = sdp_projgrad::solve_with_step(&problem, &settings, 50.0).unwrap();
    assert_eq!(wild.status, Status::Stalled);
}

#[test]
fn equal_correlations_stop_at_the_edge_of_the_cone() {
    // By symmetry the nearest has equal correlations too, and those cannot be below −1/2.
    let target = mat![[1.0, -0.9, -0.9], [-0.9, 1.0, -0.9], [-0.9, -0.9, 1.0]];
    let problem = LeastSquares::correlation(target.as_ref());
    let solution = nearest(&problem, &Settings::default().tolerance(1e-9)).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((matrix_of(&solution)[(0, 1)] + 0.5).abs() < 1e-8);
    assert!((solution.objective() - 3.0 * 0.4 * 0.4).abs() < 1e-8);

    let early = nearest(&problem, &Settings::default().iteration_limit(1)).unwrap();
    assert!(early.status == Status::IterationLimit && early.bound() < solution.objective());
    assert!(nearest(&problem, &Settings::default().epsilon(1.0)).is_err());
}
