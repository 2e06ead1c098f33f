//! Dykstra's projections against optimality conditions.

use faer::Mat;
use sdp_core::{Matrix, Relation, Settings, Solution, Status};
use sdp_dykstra::{LeastSquares, nearest};
use sdp_linalg::{Factor, Threads, dense, random};

fn matrix_of(solution: &Solution) -> Mat<f64> {
    solution.factor(0).unwrap().view().to_dense(Threads::ONE)
}

#[test]
fn the_nearest_correlation_matrix_meets_its_optimality_conditions() {
    let noise = Factor::random(12, 12, &mut random::seeded(5));
    let target = Mat::from_fn(12, 12, |i, j| 0.4 * (noise.row(i)[j] + noise.row(j)[i]));
    let problem = LeastSquares::correlation(target.as_ref());
    let solution = nearest(&problem, &Settings::default().tolerance(1e-9)).unwrap();
    let x = matrix_of(&solution);
    let mut dual = &x - &target;
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - 0.5 * dual.squared_norm_l2()).abs() < 1e-9);
    for (i, y) in solution.point.multipliers.iter().flatten().enumerate() {
        dual[(i, i)] += y;
        assert!((x[(i, i)] - 1.0).abs() < 1e-8);
    }
    assert!(dense::eigenvalues(dual.as_ref(), Threads::ONE).unwrap()[0] > -1e-9);
    assert!((dual * x).norm_max() < 1e-9);

    let early = nearest(&problem, &Settings::default().iteration_limit(2)).unwrap();
    assert!(early.status == Status::IterationLimit && early.bound() < solution.objective());
    assert!(nearest(&problem, &Settings::default().epsilon(1.0)).is_err());
}

#[test]
fn a_small_row_of_a_least_squares_problem_does_not_hide_behind_a_large_one() {
    // The target meets the large row, and is off by half in the small one.
    let mut problem = LeastSquares::new(Matrix::diagonal(&[1e8, 1.5]));
    problem.constrain(Matrix::entry(0, 0), Relation::Equal, 1e8);
    problem.constrain(Matrix::entry(1, 1), Relation::Equal, 1.0);
    let solution = nearest(&problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((matrix_of(&solution)[(1, 1)] - 1.0).abs() < 1e-4);
}
