//! The method against the paper's formulas.

use faer::Mat;
use sdp_core::{Cone, Error, Judge, Matrix, Problem, Settings, Status};
use sdp_linalg::{Threads, dense, random};
use sdp_logdet::LogDet;

/// Metric learning in small: each row is two outer products and a slack.
fn margins(rows: usize) -> Problem {
    let mut rng = random::seeded(2);
    let cost = Matrix::identity(4) + Matrix::identity(rows).in_block(1);
    let mut problem = Problem::minimize(cost).with_blocks([Cone::Psd(4), Cone::Nonnegative(rows)]);
    for row in 0..rows {
        let [far, near] =
            [1.0, -0.3].map(|weight| Matrix::outer(weight, &random::normals(4, &mut rng)));
        problem.at_least(far + near + Matrix::entry(row, row).in_block(1), 1.0);
    }
    problem
}

#[test]
fn one_projection_is_the_papers_update() {
    let z = [1.0, 2.0, -1.0];
    let mut problem = Problem::minimize(Matrix::diagonal(&[1.0, 2.0, 4.0]));
    problem.equal(Matrix::outer(1.0, &z), 5.0).equal(Matrix::entry(0, 0), 0.11);
    let settings = Settings::default().epsilon(0.1).iteration_limit(1);
    let solution = LogDet::new().batch(1).solve(&problem, &settings).unwrap();

    // Equation (3.2) from X = εC⁻¹, for the more violated constraint.
    let start = [0.1, 0.05, 0.025];
    let form: f64 = (0..3).map(|i| start[i] * z[i] * z[i]).sum();
    let step = (5.0 - form) / (5.0 * form);
    let expected = Mat::from_fn(3, 3, |i, j| {
        f64::from(i == j) * start[i]
            + step * start[i] * z[i] * start[j] * z[j] / (1.0 - step * form)
    });
    let found = solution.factor(0).unwrap().view().to_dense(Threads::ONE);
    assert!((found - expected).norm_max() < 1e-12);
}

#[test]
fn a_projection_of_any_rank_is_exact() {
    let mut rng = random::seeded(4);
    for side in 2..9 {
        let entries = random::normals(side * side, &mut rng);
        let matrix = Mat::from_fn(side, side, |i, j| entries[i * side + j] + entries[j * side + i]);
        let top = dense::eigenvalues(matrix.as_ref(), Threads::ONE).unwrap()[side - 1];
        let mut problem = Problem::minimize(Matrix::identity(side));
        problem.equal(Matrix::dense(matrix), 3.0 * top);
        let settings = Settings::default().epsilon(0.5).tolerance(1e-13);
        let solution = sdp_logdet::solve(&problem, &settings).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::Converged, 1));
    }
}

#[test]
fn every_batch_size_finds_the_same_optimum_with_a_gap_of_n_epsilon() {
    let (problem, settings) = (margins(30), Settings::default().epsilon(0.1).tolerance(1e-8));
    let solutions = [1, 5, 32, usize::MAX]
        .map(|size| LogDet::new().batch(size).solve(&problem, &settings).unwrap());
    for solution in &solutions {
        assert_eq!(solution.status, Status::Converged);
        assert!((solution.objective() - solution.bound() - 34.0 * 0.1).abs() < 1e-5);
        assert!((solution.objective() - solutions[0].objective()).abs() < 1e-5);
    }
}

#[test]
fn a_stop_on_the_largest_violation_states_the_tolerance_that_it_meets() {
    let (problem, settings) = (margins(30), Settings::default().epsilon(0.1));
    let solution = LogDet::new().largest_violation(1e-2).solve(&problem, &settings).unwrap();
    let measures = Judge::new(&problem, &settings).unwrap().measure(&solution.point).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!((settings.tolerance..=solution.tolerance).contains(&measures.infeasibility.unwrap()));

    let x = Matrix::dense(solution.factor(0).unwrap().view().to_dense(Threads::ONE))
        + Matrix::diagonal(solution.point.blocks.unwrap()[1].diagonal().unwrap()).in_block(1);
    assert!(problem.constraints().iter().all(|row| row.matrix.inner(&x) >= 1.0 - 1e-2));
}

#[test]
fn what_it_cannot_do_is_refused() {
    // X₁₁ is free and costs nothing, so the determinant has no maximum.
    let mut flat = Problem::minimize(Matrix::diagonal(&[1.0, 0.0]));
    flat.equal(Matrix::entry(0, 0), 1.0);
    let settings = Settings::default();
    for settings in [settings.clone().epsilon(0.1), settings.clone().rank(1)] {
        assert!(matches!(sdp_logdet::solve(&flat, &settings), Err(Error::Unsupported { .. })));
    }
    for method in [LogDet::new().batch(0), LogDet::new().largest_violation(f64::NAN)] {
        assert!(matches!(method.solve(&flat, &settings), Err(Error::InvalidSetting { .. })));
    }
    assert_eq!(sdp_logdet::solve(&flat, &settings).unwrap().status, Status::Optimal);
}

#[test]
fn a_constraint_of_full_rank_counts_against_the_memory_limit() {
    let mut problem = Problem::minimize(Matrix::identity(400));
    problem.equal(Matrix::identity(400), 1.0);
    let settings = Settings::default().memory_limit(3 * 8 * 400 * 400);
    assert!(matches!(sdp_logdet::solve(&problem, &settings), Err(Error::OutOfMemory { .. })));
}
