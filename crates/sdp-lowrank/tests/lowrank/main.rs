//! The paths of the low-rank method against closed forms and each other.

mod blocks;
mod scaling;

use std::f64::consts::PI;

use rand::Rng;
use sdp_core::{Cancel, Cone, Judge, Matrix, Part, Point, Problem, Settings, Solution, Status};
use sdp_linalg::{Factor, random};
use sdp_lowrank::{LowRank, Structure, estimate, solve};

fn laplacian(edges: impl IntoIterator<Item = (usize, usize, f64)>) -> Matrix {
    edges
        .into_iter()
        .map(|(i, j, w)| Matrix::sparse_outer(w, [(i, 1.0), (j, -1.0)]))
        .sum::<Matrix>()
        .expanded()
}

fn cycle(side: usize) -> Matrix {
    laplacian((0..side).map(|i| (i, (i + 1) % side, 1.0)))
}

fn random_graph(side: usize, edges: usize, seed: u64) -> Matrix {
    let rng = &mut random::seeded(seed);
    laplacian((0..edges).map(|_| (rng.random_range(0..side), rng.random_range(0..side), 1.0)))
}

fn with_diagonal(mut problem: Problem, values: impl IntoIterator<Item = f64>) -> Problem {
    for (i, value) in values.into_iter().enumerate() {
        problem.equal(Matrix::entry(i, i), value);
    }
    problem
}

/// Solves, and confirms the claim with a fresh judge.
#[track_caller]
fn optimal(options: LowRank, problem: &Problem, settings: &Settings) -> Solution {
    let solution = options.solve(problem, settings).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.measures);
    let measures = Judge::new(problem, settings).unwrap().measure(&solution.point).unwrap();
    assert!(measures.are_within(settings.tolerance), "{measures:?}");
    solution
}

#[track_caller]
fn check(problem: &Problem, tolerance: f64, optimum: f64) {
    let solution = optimal(LowRank::new(), problem, &Settings::default().tolerance(tolerance));
    let (size, sign) = (optimum.abs().max(1.0), problem.sense().sign());
    assert!(
        (solution.objective() - optimum).abs() <= 3.0 * tolerance * size,
        "{} {optimum}",
        solution.objective()
    );
    assert!(
        sign * (solution.bound() - optimum) >= -1e-12 * size || !solution.measures.bound_proved
    );
}

#[test]
fn odd_cycles_have_their_closed_form_at_any_tolerance() {
    for (side, tolerance) in [(3, 1e-9), (5, 1e-5), (101, 1e-9), (301, 1e-5), (1201, 1e-3)] {
        let problem = with_diagonal(Problem::maximize(cycle(side)), vec![1.0; side]);
        check(&problem, tolerance, 2.0 * side as f64 * (1.0 + (PI / side as f64).cos()));
    }
}

#[test]
fn a_balanced_cycle_lies_on_a_circle() {
    let side = 90;
    let ones = || Matrix::outer(1.0, &vec![1.0; side]);
    let optimum = 2.0 * side as f64 * (1.0 - (2.0 * PI / side as f64).cos());
    let free = with_diagonal(Problem::minimize(cycle(side)), vec![1.0; side]);
    check(free.clone().equal(ones(), 0.0), 1e-5, optimum);
    // Lifting the circle off the equator by a third of the radius shrinks it to 8/9.
    check(free.clone().at_most(ones(), 900.0), 1e-5, optimum * 8.0 / 9.0);
    check(free.clone().at_most(ones(), 1e6), 1e-5, 0.0);
    // A fixed trace in place of the diagonal takes the general path to the same circle.
    let mut general = Problem::minimize(cycle(side));
    check(general.equal(Matrix::identity(side), side as f64).equal(ones(), 0.0), 1e-5, optimum);
}

#[test]
fn sweeps_agree_with_the_paper_schedule_on_uneven_capped_and_low_rank_problems() {
    for seed in 0..6 {
        let (side, rng) = (40, &mut random::seeded(seed));
        let radii: Vec<f64> = (0..side).map(|_| rng.random_range(0.1..10.0)).collect();
        let graph = random_graph(side, 120, seed);
        let mut capped =
            Problem::maximize(graph.clone()).with_blocks([Cone::Psd(side), Cone::Nonnegative(1)]);
        capped.equal(Matrix::entry(0, 0) + Matrix::entry(0, 0).in_block(1), 2.0);
        (1..side).for_each(|i| _ = capped.at_least(Matrix::entry(i, i).scaled(-2.0), -radii[i]));
        let outers = graph.clone()
            + Matrix::outer(-0.5, &random::normals(side, rng))
            + Matrix::outer(0.1, &radii);
        let uneven = with_diagonal(Problem::maximize(graph), radii);
        for problem in [uneven, capped, with_diagonal(Problem::minimize(outers), vec![1.0; side])] {
            assert_eq!(estimate(&problem).structure, Structure::FixedDiagonal);
            let paper = optimal(LowRank::new().penalty_growth(1.5), &problem, &Settings::default());
            check(&problem, 1e-5, paper.objective());
        }
    }
}

#[test]
fn a_cap_that_the_cost_backs_away_from_is_not_taken_as_fixed() {
    let mut problem = Problem::maximize(Matrix::entry(0, 1) + Matrix::diagonal(&[-1.0, 0.0]));
    problem.at_most(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
    assert_eq!(estimate(&problem).structure, Structure::General);
    check(&problem, 1e-6, 0.25);
}

#[test]
fn the_rank_grows_where_the_optimum_needs_it() {
    // The cost is minus the projection away from a frame's span, which must be matched in full.
    let (side, rank) = (700, 22);
    let mut frame = sdp_linalg::Factor::random(side, rank, &mut random::seeded(1));
    (0..side).for_each(|i| _ = sdp_linalg::vector::normalize(frame.row_mut(i)));
    let (axes, masses) = frame.view().principal_axes(0.0, Default::default()).unwrap();
    let axis = |k: usize| {
        Matrix::outer(1.0 / masses[k], &(0..side).map(|i| axes.row(i)[k]).collect::<Vec<_>>())
    };
    let problem = with_diagonal(Problem::maximize((0..rank).map(axis).sum()), vec![1.0; side]);
    let solution = optimal(LowRank::new(), &problem, &Settings::default());
    assert!((solution.objective() - side as f64).abs() < 1e-5 * side as f64);
    assert!(solution.rank() >= Some(rank));
}

#[test]
fn a_rank_too_low_converges_without_a_claim() {
    let swept = with_diagonal(Problem::maximize(random_graph(200, 2000, 1)), vec![1.0; 200]);
    let mut general = swept.clone();
    general.at_most(Matrix::entry(0, 1), 0.5);
    for problem in [swept, general] {
        let best = optimal(LowRank::new(), &problem, &Settings::default()).objective();
        let solution = solve(&problem, &Settings::default().rank(2)).unwrap();
        assert_eq!((solution.status, solution.rank()), (Status::Converged, Some(2)));
        assert!(solution.objective() < best && best < solution.bound());
    }
}

#[test]
fn a_nonnegative_factor_cannot_use_negative_entries() {
    let problem = with_diagonal(Problem::minimize(Matrix::entry(0, 1)), [1.0, 1.0]);
    let solution = LowRank::new().nonnegative(true).solve(&problem, &Settings::default()).unwrap();
    assert_eq!(solution.status, Status::Converged);
    assert!(
        solution.objective().abs() < 1e-6
            && solution.factor(0).unwrap().as_slice().iter().all(|&y| y >= 0.0)
    );
}

#[test]
fn a_warm_start_after_a_small_change_halves_the_sweeps() {
    for (side, edges, seed) in [(100, 270, 0), (500, 1300, 1), (800, 8000, 2), (1500, 4000, 3)] {
        let (cost, rng) = (random_graph(side, edges, seed), &mut random::seeded(seed));
        let before = with_diagonal(Problem::maximize(cost.clone()), vec![1.0; side]);
        let after =
            with_diagonal(Problem::maximize(cost), (0..side).map(|_| rng.random_range(0.99..1.01)));
        let settings = Settings::default();
        let (first, cold) = (
            optimal(LowRank::new(), &before, &settings),
            optimal(LowRank::new(), &after, &settings),
        );
        let warm = optimal(LowRank::new(), &after, &settings.warm_start(first));
        assert!(
            2 * warm.iterations < cold.iterations,
            "{side}: {} against {}",
            warm.iterations,
            cold.iterations
        );
    }
}

#[test]
fn threads_give_the_same_optimum_and_repeat_exactly() {
    let problem =
        with_diagonal(Problem::maximize(random_graph(20_000, 50_000, 1)), vec![1.0; 20_000]);
    let [one, two, again] = [1, 2, 2]
        .map(|count| solve(&problem, &Settings::default().tolerance(1e-2).threads(count)).unwrap());
    assert_eq!((two.status, &two.point), (Status::Optimal, &again.point));
    assert!((one.objective() / two.objective() - 1.0).abs() < 1e-9);
}

#[test]
fn limits_return_a_measured_point() {
    let swept = with_diagonal(Problem::maximize(random_graph(300, 900, 1)), vec![1.0; 300]);
    let mut general = swept.clone();
    general.equal(Matrix::entry(0, 1), 0.5);
    let cancel = Cancel::default();
    cancel.cancel();
    for problem in [swept, general] {
        let best = optimal(LowRank::new(), &problem, &Settings::default()).objective();
        for (settings, status) in [
            (Settings::default().iteration_limit(3), Status::IterationLimit),
            (Settings::default().time_limit(Default::default()), Status::TimeLimit),
            (Settings::default().cancel(cancel.clone()), Status::Interrupted),
        ] {
            let solution = solve(&problem, &settings).unwrap();
            assert_eq!(solution.status, status);
            assert!(solution.bound() >= best && solution.measures.gap > Some(1e-5));
        }
    }
}

#[test]
fn impossible_and_endless_problems_end_with_rays() {
    let mut impossible = with_diagonal(Problem::maximize(cycle(3)), [1.0; 3]);
    impossible.at_least(Matrix::entry(0, 1), 2.0);
    let mut endless = Problem::maximize(Matrix::identity(3));
    endless.equal(Matrix::entry(0, 1), 1.0);
    for (problem, status) in [(impossible, Status::Infeasible), (endless, Status::Unbounded)] {
        assert_eq!(solve(&problem, &Settings::default()).unwrap().status, status);
    }
}

#[cfg(feature = "lbfgsb")]
#[test]
fn both_back_ends_find_the_perron_vector() {
    // The cycle's adjacency is 2I − L, and its leading eigenvector is nonnegative.
    let mut problem = Problem::maximize(Matrix::identity(30).scaled(2.0) + cycle(30).scaled(-1.0));
    problem.at_most(Matrix::identity(30), 1.0);
    for backend in [sdp_lowrank::Backend::Native, sdp_lowrank::Backend::Lbfgsb] {
        let options = LowRank::new().nonnegative(true).backend(backend);
        let solution = options.solve(&problem, &Settings::default().rank(2)).unwrap();
        assert!(solution.status.is_success() && (solution.objective() - 2.0).abs() < 1e-4);
    }
}

#[test]
fn nearly_parallel_balances_get_multipliers_large_enough() {
    // Both vectors are orthogonal to the columns, which leaves the third coordinate and the fourth.
    let cost = Matrix::outer(1.0, &[1.0, 3.0, 2.0, 0.0]) + Matrix::entry(3, 3);
    let mut problem = Problem::maximize(cost);
    problem.equal(Matrix::identity(4), 1.0);
    problem.equal(Matrix::outer(1.0, &[1.0, 0.0, 0.0, 0.0]), 0.0);
    problem.equal(Matrix::outer(1.0, &[1.0, 0.03, 0.0, 0.0]), 0.0);
    check(&problem, 1e-4, 4.0);
}

#[test]
fn a_warm_start_keeps_its_strongest_directions_under_a_lower_rank() {
    let problem = with_diagonal(Problem::maximize(cycle(6)), [1.0; 6]);
    let sign = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    let factor = Factor::from_fn(6, 3, |i, j| [1e-3, 1e-3, sign(i)][j]);
    let start = Point::primal(vec![Part::Factor(factor)]);
    let settings = Settings::default().rank(2).warm_start(start).iteration_limit(0);
    assert!(solve(&problem, &settings).unwrap().objective() > 23.9);
}

#[test]
fn a_rank_beyond_any_use_is_cut_down() {
    let problem = with_diagonal(Problem::maximize(cycle(6)), [1.0; 6]);
    let solution = solve(&problem, &Settings::default().rank(usize::MAX)).unwrap();
    assert!((solution.objective() - 24.0).abs() < 1e-3);
}

#[test]
fn sweeps_too_large_for_the_caches_do_not_depend_on_the_threads() {
    use sdp_linalg::{SparseMatrix, Threads, vector};
    use sdp_lowrank::sweep::{Precision, Sweeper, reorder};
    let (side, rng) = (12_000, &mut random::seeded(5));
    let pairs = (0..2 * side).map(|k| (k / 2, rng.random_range(0..side)));
    let entries: Vec<_> = pairs.flat_map(|(i, j)| [(i, j, -1.0), (j, i, -1.0)]).collect();
    let matrix = reorder(&SparseMatrix::from_triplets(side, side, &entries)).0;
    let mut start = Factor::seeded(side, 96, 1);
    start.map_rows(Threads::new(2), |_, row| vector::normalize(row));
    let [one, two] = [1, 2].map(Threads::new).map(|threads| {
        let mut sweeper = Sweeper::new(&matrix, start.view(), Precision::Single);
        sweeper.sweep(1.0, threads);
        sweeper.factor(threads)
    });
    assert!(one == two);

    // The last row was turned to its field after all of its neighbours had moved.
    let mut fields = Factor::zeros(side, 96);
    matrix.multiply(one.view(), fields.as_mut_slice(), Threads::ONE);
    vector::normalize(fields.row_mut(side - 1));
    assert!((vector::dot(fields.row(side - 1), one.row(side - 1)) - 1.0).abs() < 1e-5);
}
