//! A stall falls back on the program as given, which would hide a wrong reduction from any test of
//! whole solves. These solve the reduced program alone.

use sdp_core::algorithm::Run;
use sdp_core::{Cone, Entry, Matrix, Method, Problem, Settings, Solution, Status};

use super::{Form, Options, Side};
use crate::program::Program;
use crate::{goal, method};

/// The solution from the reduced program, and that program's number of constraints and largest side.
fn solve_reduced(problem: &Problem) -> (Solution, usize, usize) {
    let (settings, mut size) = (Settings::default().tolerance(1e-6), (0, 0));
    let solution = Run::start(problem, &settings, Method::Interior, |run| {
        run.presolved(|run, normal| {
            let given = Form::new(Program::semidefinite(normal.problem()));
            let reduced =
                given.reduced(Options { faces: Some(1e-6), ..Options::on(Side::Cheaper) }).unwrap();
            let problem = &reduced.program.problem;
            let sides = problem.blocks().iter().filter(|cone| cone.is_psd()).map(|c| c.side());
            size = (problem.constraints().len(), sides.max().unwrap_or(0));
            let mut goal = goal::Semidefinite::new(run, normal);
            method::solve(&mut goal, &reduced.equilibrated())?;
            Ok(goal.into_solution())
        })
    });
    (solution.unwrap(), size.0, size.1)
}

#[track_caller]
fn check(problem: &Problem, optimum: f64) -> (usize, usize) {
    let (solution, rows, side) = solve_reduced(problem);
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.measures);
    assert!((solution.objective() - optimum).abs() <= 1e-5 * optimum.abs().max(1.0));
    (rows, side)
}

/// The largest `t` for which the polynomial less `t` is a sum of squares of this degree.
fn least_value(coefficients: &[f64], degree: usize) -> Problem {
    let t = || Matrix::diagonal(&[2.0, -2.0]).in_block(1);
    let blocks = [Cone::Psd(degree + 1), Cone::Nonnegative(2)];
    let mut problem = Problem::maximize(t()).with_blocks(blocks);
    for power in 0..=2 * degree {
        let rows = power.saturating_sub(degree)..=power / 2;
        let products = Matrix::from_entries(rows.map(|i| Entry::new(0, i, power - i, 1.0)));
        let rhs = coefficients.get(power).copied().unwrap_or(0.0);
        problem.equal(if power == 0 { products + t() } else { products }, rhs);
    }
    problem
}

#[test]
fn a_split_free_variable_is_eliminated() {
    // (x − 1)⁴ + 2
    assert_eq!(check(&least_value(&[3.0, -4.0, 6.0, -4.0, 1.0], 2), 2.0).1, 3);
}

#[test]
fn an_even_polynomial_separates_even_and_odd_powers() {
    // x²(x² − 1)² − 1
    assert_eq!(check(&least_value(&[-1.0, 0.0, 1.0, 0.0, -2.0, 0.0, 1.0], 3), -1.0).1, 2);
}

#[test]
fn powers_that_cannot_appear_are_removed() {
    // (x − 1)² + 2, with room for the square of a quadratic.
    let (solution, ..) = solve_reduced(&least_value(&[3.0, -2.0, 1.0], 2));
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - 2.0).abs() < 1e-5);
    let factor = solution.factor(0).unwrap();
    assert!(factor.row(2).iter().all(|&value| value == 0.0));
}

#[test]
fn a_long_cycle_becomes_small_cliques() {
    let side = 301;
    let edge = |i| Matrix::sparse_outer(0.25, [(i, 1.0), ((i + 1) % side, -1.0)]);
    let mut problem = Problem::maximize((0..side).map(edge).sum::<Matrix>().expanded());
    (0..side).for_each(|i| _ = problem.at_most(Matrix::entry(i, i), 1.0));
    let optimum = 0.5 * side as f64 * (1.0 + (std::f64::consts::PI / side as f64).cos());
    assert!(check(&problem, optimum).1 < 100);

    problem.at_least(Matrix::entry(0, 1), 2.0);
    assert_eq!(solve_reduced(&problem).0.status, Status::Infeasible);
}

#[test]
fn a_matrix_with_few_degrees_of_freedom_is_solved_in_its_dual_form() {
    // The least diagonal that makes a constant off-diagonal of −1 semidefinite is `side − 1`.
    let side = 30;
    let mut problem = Problem::minimize(Matrix::identity(side));
    for (i, j) in (0..side).flat_map(|i| (0..i).map(move |j| (i, j))) {
        problem.equal(Matrix::entry(i, j), -1.0);
    }
    assert_eq!(check(&problem, (side * (side - 1)) as f64).0, side);

    let mut unbounded = Problem::maximize(Matrix::identity(side));
    problem.constraints().iter().for_each(|row| _ = unbounded.equal(row.matrix.clone(), row.rhs));
    assert_eq!(solve_reduced(&unbounded).0.status, Status::Unbounded);
    problem.at_most(Matrix::identity(side), 100.0);
    assert_eq!(solve_reduced(&problem).0.status, Status::Infeasible);
}

#[test]
fn a_centred_matrix_is_solved_on_its_face() {
    // Bisecting a cycle: the optimum puts the nodes evenly on a circle.
    let side = 20;
    let edge = |i| Matrix::sparse_outer(1.0, [(i, 1.0), ((i + 1) % side, -1.0)]);
    let mut problem = Problem::minimize((0..side).map(edge).sum::<Matrix>().expanded());
    (0..side).for_each(|i| _ = problem.equal(Matrix::entry(i, i), 1.0));
    problem.equal(Matrix::outer(1.0, &vec![1.0; side]).expanded(), 0.0);
    let optimum = 2.0 * side as f64 * (1.0 - (std::f64::consts::TAU / side as f64).cos());
    assert_eq!(check(&problem, optimum), (side, side - 1));
}
