//! A problem built by hand: the range of a correlation, given bounds on two others.
//!
//! Run it with `cargo run -p sdp-solve --example by_hand`.

use sdp_solve::{Matrix, Problem, Result, Settings, Status};

fn main() -> Result<()> {
    let mut problem = Problem::minimize(Matrix::entry(0, 2));
    for i in 0..3 {
        problem.equal(Matrix::entry(i, i), 1.0);
    }
    problem.at_least(Matrix::entry(0, 1), 0.9).at_least(Matrix::entry(1, 2), 0.8);

    let solution = sdp_solve::solve(&problem, &Settings::default().tolerance(1e-7))?;
    println!(
        "{} by {}: the least correlation is {:.6}",
        solution.status,
        solution.algorithm,
        solution.objective()
    );

    // Correlations are cosines, and the angles add at worst.
    let least = (0.9f64.acos() + 0.8f64.acos()).cos();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - least).abs() < 1e-6);
    assert!(solution.measures.bound_proved && solution.bound() <= least);

    // The dual matrix S is the certificate: it is semidefinite, and SX = 0.
    let dual = solution.dual_matrix(&problem, 0).expect("an optimum has multipliers");
    let factor = solution.factor(0).expect("block 0 is a matrix").as_mat();
    assert!((dual * factor * factor.transpose()).norm_max() < 1e-3);
    Ok(())
}
