//! Every search and every rescaling against known answers.

use faer::Mat;
use sdp_core::{Cone, Error, Matrix, Problem, Settings, Status};
use sdp_linalg::{Threads, dense, random};
use sdp_perceptron::{Perceptron, Rescaling, Search};

/// The max-cut relaxation of an odd cycle, and its optimum.
fn cycle(side: usize) -> (Problem, f64) {
    let edge = |i| Matrix::sparse_outer(0.25, [(i, 1.0), ((i + 1) % side, -1.0)]);
    let mut problem = Problem::maximize((0..side).map(edge).sum());
    for i in 0..side {
        problem.equal(Matrix::entry(i, i), 1.0);
    }
    (problem, 0.5 * side as f64 * (1.0 + (std::f64::consts::PI / side as f64).cos()))
}

#[test]
fn every_search_closes_in_on_the_optimum_from_above() {
    let (problem, optimum) = cycle(9);
    for search in [Search::Descent, Search::Bisection, Search::Margin(500.0)] {
        let mut bounds = Vec::new();
        let method = Perceptron::new().search(search);
        let solution = method
            .solve_observed(&problem, &Settings::default(), |attempt| bounds.extend(attempt.bound))
            .unwrap();
        assert!(solution.status == Status::BoundOnly && solution.measures.bound_proved);
        assert!(solution.point.blocks.is_none() && bounds.last() == Some(&solution.bound()));
        assert!(bounds.is_sorted_by(|a, b| a > b));
        assert!((optimum..optimum * 1.0001).contains(&solution.bound()), "{search:?}: {bounds:?}");
    }
}

#[test]
fn every_rescaling_finds_a_planted_definite_combination() {
    let mut rng = random::seeded(1);
    let mut draw = || {
        let entries = random::normals(16, &mut rng);
        Mat::from_fn(4, 4, |i, j| entries[4 * i + j] + entries[4 * j + i])
    };
    let (first, second) = (draw(), draw());
    let third = Mat::<f64>::identity(4, 4) * faer::Scale(0.05) - &first - &second;
    let matrices = [&first, &second, &third].map(|matrix| Matrix::dense(matrix.clone()));
    for rescaling in [Rescaling::Violated, Rescaling::Published { rounds: 50 }, Rescaling::Off] {
        let method = Perceptron::new().rescaling(rescaling);
        let found =
            method.feasible_point(&[Cone::Psd(4)], &matrices, &Settings::default()).unwrap();
        let x = found.point.unwrap();
        let sum = Mat::from_fn(4, 4, |i, j| {
            x[0] * first[(i, j)] + x[1] * second[(i, j)] + x[2] * third[(i, j)]
        });
        assert_eq!(found.status, Status::Converged);
        assert!(dense::eigenvalues(sum.as_ref(), Threads::ONE).unwrap()[0] > 0.0);
    }
}

#[test]
fn the_published_rescaling_reaches_a_level_in_a_thin_cone() {
    let mut problem = Problem::maximize(Matrix::entry(0, 1));
    problem.equal(Matrix::identity(2), 2.0);
    let method =
        Perceptron::new().search(Search::Bisection).rescaling(Rescaling::Published { rounds: 20 });
    let solution = method.solve(&problem, &Settings::default().tolerance(1e-3)).unwrap();
    assert!((1.0..1.002).contains(&solution.bound()), "{solution:?}");
}

#[test]
fn finding_nothing_is_not_called_infeasible() {
    let indefinite = [Matrix::diagonal(&[1.0, -1.0]), Matrix::entry(0, 1)];
    let found = Perceptron::new()
        .feasible_point(&[Cone::Psd(2)], &indefinite, &Settings::default())
        .unwrap();
    assert_eq!((found.status, found.point), (Status::Stalled, None));
}

#[test]
fn settings_that_do_not_apply_are_refused() {
    let (problem, settings) = (cycle(3).0, Settings::default());
    for settings in [settings.clone().rank(2), settings.clone().epsilon(1.0)] {
        assert!(matches!(
            sdp_perceptron::solve(&problem, &settings),
            Err(Error::Unsupported { .. })
        ));
    }
    let refusal = Perceptron::new().search(Search::Margin(-1.0)).solve(&problem, &settings);
    assert!(matches!(refusal, Err(Error::InvalidSetting { .. })));
}

#[test]
fn every_search_ends_at_a_tolerance_below_rounding() {
    let (problem, optimum) = cycle(3);
    let settings = Settings::default().tolerance(1e-300);
    for search in [Search::Descent, Search::Bisection, Search::Margin(1e-300)] {
        let bound = Perceptron::new().search(search).solve(&problem, &settings).unwrap().bound();
        assert!(bound >= optimum - 1e-12, "{search:?}: {bound}");
    }
}
