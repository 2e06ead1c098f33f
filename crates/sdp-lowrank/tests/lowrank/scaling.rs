//! The paths that skip presolve, under a change of the variables' units and beside idle rows.

use sdp_core::Entry;

use super::*;

const SIDE: usize = 101;

/// The optimum of the cycle's Laplacian over a unit diagonal.
fn optimum() -> f64 {
    2.0 * SIDE as f64 * (1.0 + (PI / SIDE as f64).cos())
}

#[test]
fn the_units_of_the_variables_do_not_change_the_answer() {
    for (seed, is_balanced) in [(0, false), (1, false), (2, true), (3, true)] {
        let rng = &mut random::seeded(seed);
        let units: Vec<f64> = (0..SIDE).map(|_| 10f64.powf(rng.random_range(-4.0..4.0))).collect();
        let rescale = |e: &Entry| {
            Entry::new(0, e.row(), e.column(), e.value() / (units[e.row()] * units[e.column()]))
        };
        let cost = Matrix::from_entries(cycle(SIDE).entries().iter().map(rescale));
        let mut problem = with_diagonal(Problem::maximize(cost), units.iter().map(|u| u * u));
        if is_balanced {
            // The optimum is balanced already.
            let normal: Vec<f64> = units.iter().map(|unit| unit.recip()).collect();
            problem.equal(Matrix::outer(1.0, &normal), 0.0);
        }
        assert_eq!(estimate(&problem).structure, Structure::FixedDiagonal);
        check(&problem, 1e-5, optimum());
    }
}

#[test]
fn idle_rows_and_idle_penalties_of_any_size_leave_the_sweeps_alone() {
    for size in [1e3, 1e8, 1e14] {
        let slack = |index: usize| Matrix::entry(index, index).in_block(1);
        let mut problem = Problem::maximize(cycle(SIDE) + slack(1).scaled(-size))
            .with_blocks([Cone::Psd(SIDE), Cone::Nonnegative(2)]);
        problem.at_most(Matrix::identity(SIDE), size);
        problem.equal(Matrix::identity(SIDE) + slack(0), size);
        problem.at_least(Matrix::entry(0, 5), -size).equal(Matrix::identity(SIDE), SIDE as f64);
        let problem = with_diagonal(problem, vec![1.0; SIDE]);
        assert_eq!(estimate(&problem).structure, Structure::FixedDiagonal);
        check(&problem, 1e-5, optimum());
    }
}

#[test]
fn a_row_that_can_bind_is_not_taken_as_idle() {
    let free = with_diagonal(Problem::maximize(cycle(SIDE)), vec![1.0; SIDE]);
    let slack = Matrix::entry(SIDE, SIDE);
    for problem in [
        free.clone().at_most(Matrix::identity(SIDE), SIDE as f64 - 1e-6),
        free.clone().at_least(Matrix::entry(0, 1), -0.9),
        free.clone().equal(Matrix::identity(SIDE) + slack.scaled(-1.0), 2.0 * SIDE as f64),
    ] {
        assert_eq!(estimate(problem).structure, Structure::General);
    }
}
