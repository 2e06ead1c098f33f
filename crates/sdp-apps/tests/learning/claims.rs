//! What the applications claim, on data at several scales and under limits.

use std::f64::consts::PI;
use std::time::Duration;

use faer::Mat;
use sdp_apps::complete::{Complete, Ratings};
use sdp_apps::embed::Embed;
use sdp_apps::lmnn::Lmnn;
use sdp_apps::mmc::Mmc;
use sdp_apps::mvu::{self, Mvu};
use sdp_apps::normalize::Normalize;
use sdp_apps::spca::Spca;
use sdp_apps::{Algorithm, Method, Settings, Status, Threads};
use sdp_linalg::Factor;

use crate::{close, refused};

fn normal(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    Factor::seeded(rows, columns, seed).as_mat().to_owned()
}

/// Points on a rolled-up sheet, which `tanh` keeps within bounds.
fn roll(rows: usize, seed: u64) -> Mat<f64> {
    let sheet = normal(rows, 2, seed);
    Mat::from_fn(rows, 3, |row, column| {
        let angle = PI * (2.5 + (0.8 * sheet[(row, 0)]).tanh());
        [angle * angle.cos(), 5.0 * (0.8 * sheet[(row, 1)]).tanh(), angle * angle.sin()][column]
    })
}

fn squared_distance(points: &Mat<f64>, i: usize, j: usize) -> f64 {
    points.col_iter().map(|column| (column[i] - column[j]).powi(2)).sum()
}

#[test]
fn unfolding_keeps_each_distance_on_its_own_scale_and_stays_within_its_bound() {
    let mut outlier = roll(100, 0);
    outlier[(0, 0)] = 1e4;
    let blob = normal(30, 3, 1);
    let apart = Mat::from_fn(30, 3, |i, j| blob[(i, j)] + if i < 15 { 0.0 } else { 100.0 });
    let small =
        Mat::from_fn(30, 3, |i, j| if i < 15 { 9.0 + 1e-3 * blob[(i, j)] } else { blob[(i, j)] });
    for (points, neighbors) in [(outlier, 5), (apart, 3), (small, 4)] {
        let result = Mvu::new().neighbors(neighbors).dims(10).fit(points.as_ref()).unwrap();
        let (summary, measures) = (&result.summary, result.summary.measures);
        assert!(summary.status.is_success() && measures.bound_proved, "{summary:?}");
        assert!(measures.objective.unwrap() <= (1.0 + Mvu::TOLERANCE) * measures.bound.unwrap());
        for i in 0..points.nrows() {
            let before = |j: usize| squared_distance(&points, i, j);
            let mut others: Vec<usize> = (0..points.nrows()).collect();
            others.sort_by(|&a, &b| before(a).total_cmp(&before(b)));
            for &j in &others[1..=neighbors] {
                close(squared_distance(&result.coordinates, i, j), before(j), 1.1e-3);
            }
        }
    }
}

#[test]
fn the_bound_of_an_unfolding_is_tight_and_above_the_optimum() {
    for allow_shrink in [false, true] {
        let summary =
            Mvu::new().allow_shrink(allow_shrink).fit(roll(200, 2).as_ref()).unwrap().summary;
        assert!(summary.measures.bound_proved && summary.measures.gap < Some(0.03), "{summary:?}");
    }
    // One-sided constraints leave an interior, so that the interior-point method is exact.
    let (points, mvu) = (roll(50, 3), Mvu::new().allow_shrink(true));
    let exact = mvu.clone().settings(Settings::default().method(Method::Interior));
    let optimum = exact.fit(points.as_ref()).unwrap().summary.measures.objective.unwrap();
    let bound = mvu.fit(points.as_ref()).unwrap().summary.measures.bound.unwrap();
    assert!((0.9999..1.03).contains(&(bound / optimum)), "{bound} against {optimum}");
}

#[test]
fn the_papers_unfolding_and_any_penalty_factor_reach_the_same_trace() {
    let (points, mvu) = (normal(20, 6, 4), Mvu::new().neighbors(3));
    let usual = mvu.fit(points.as_ref()).unwrap().summary;
    assert_eq!(usual.algorithm, Algorithm::GaussNewton);
    for (mvu, algorithm) in [
        (mvu.clone().penalty_factor(1.5), Algorithm::GaussNewton),
        (mvu.clone().lbfgs(true), Algorithm::AugmentedLagrangian),
    ] {
        let summary = mvu.fit(points.as_ref()).unwrap().summary;
        assert!(summary.status.is_success() && summary.algorithm == algorithm, "{summary:?}");
        close(summary.measures.objective.unwrap(), usual.measures.objective.unwrap(), 5e-3);
    }
    refused(mvu.penalty_factor(1.0).fit(points.as_ref()), "above 1");
}

#[test]
fn new_rows_are_placed_by_their_neighbours_and_known_ones_exactly() {
    // On a plane the coordinates are linear in the points, and so must the placing be.
    let tilt = normal(2, 3, 5);
    let (flat, new) = (normal(300, 2, 6), normal(20, 2, 7) * 0.5);
    let points = &flat * &tilt;
    let place =
        |new: &Mat<f64>| mvu::place(points.as_ref(), flat.as_ref(), new.as_ref(), 6, Threads::ONE);
    assert!((place(&(&new * &tilt)).unwrap() - &new).norm_max() < 0.02);
    assert_eq!(place(&points).unwrap(), flat);
    refused(place(&new), "2 columns");
}

#[test]
fn subgradient_steps_find_the_component_that_power_steps_find() {
    let (noise, signal) = (normal(80, 12, 8), normal(80, 1, 9));
    let weight = |j: usize| [3.0, 2.5, 2.0, 1.0].get(j).copied().unwrap_or(0.0);
    let points = Mat::from_fn(80, 12, |i, j| noise[(i, j)] + weight(j) * signal[(i, 0)]);
    for bound in [1.3, 1.7, 10.0] {
        let spca = Spca::new().l1_bound(bound);
        let power = spca.fit(points.as_ref()).unwrap();
        let result = spca.subgradient(true).fit(points.as_ref()).unwrap();
        let algorithms = [power.summary.algorithm, result.summary.algorithm];
        assert_eq!(algorithms, [Algorithm::Power, Algorithm::Subgradient]);
        assert!(result.summary.status.is_success(), "{:?}", result.summary);
        assert!(result.loadings.norm_l1() <= bound + 1e-8);
        close(result.explained_variance[0], power.explained_variance[0], 1e-3);
    }
    refused(Spca::new().subgradient(true).fit(points.as_ref()), "1-norm");
}

#[test]
fn matrix_generation_as_published_nears_the_closed_form_and_brackets_it() {
    let affinities = Factor::seeded(12, 12, 0).view().to_dense(Threads::ONE) / 12.0;
    let exact = Normalize::new(3).fit(affinities.as_ref()).unwrap().summary;
    let settings = Settings::default().iteration_limit(40);
    let paper = Normalize::new(3).as_published(true).settings(settings);
    let summary = paper.fit(affinities.as_ref()).unwrap().summary;
    assert_eq!(
        [exact.algorithm, summary.algorithm],
        [Algorithm::ClosedForm, Algorithm::MatrixGeneration]
    );
    assert!(summary.measures.bound <= exact.measures.objective && summary.iterations > 1);
    close(summary.measures.objective.unwrap(), exact.measures.objective.unwrap(), 0.01);
}

#[test]
fn alternating_least_squares_reaches_the_hybrid_methods_optimum() {
    let matrix = normal(60, 3, 10) * normal(3, 90, 11) + normal(60, 90, 12);
    let pairs = (0..60).flat_map(|i| (0..90).map(move |j| (i, j)));
    let all = Ratings::from_triples(pairs.map(|(i, j)| (i, j, matrix[(i, j)]))).unwrap();
    let ratings = all.holdout(0.6, 0).unwrap().0;
    let fit =
        |settings| Complete::new().lambda(6.0).settings(settings).tolerance(1e-3).fit(&ratings);
    let hybrid = fit(Settings::default().method(Method::Hybrid)).unwrap().summary;
    assert_eq!((hybrid.status, hybrid.algorithm), (Status::Optimal, Algorithm::Hybrid));
    // The limit leaves the hybrid method no step of its own.
    let early = fit(Settings::default().iteration_limit(20)).unwrap().summary;
    assert_eq!(early.algorithm, Algorithm::AlternatingLeastSquares);
    close(early.measures.objective.unwrap(), hybrid.measures.objective.unwrap(), 5e-3);
}

#[test]
fn without_time_every_application_returns_a_finite_result() {
    let settings = || Settings::default().time_limit(Duration::ZERO);
    let (points, labels): (_, Vec<_>) = (normal(60, 60, 13), (0..60).map(|row| row % 2).collect());
    let (points, cells) = (points.as_ref(), Mat::from_fn(60, 60, |i, j| points[(i, j)].abs()));
    let unfolded = Mvu::new().settings(settings()).fit(points).unwrap();
    let embedded = Embed::new().settings(settings()).fit(cells.as_ref()).unwrap();
    let lmnn = Lmnn::new().settings(settings()).fit(points.subcols(0, 4), &labels).unwrap();
    let mmc = Mmc::new().settings(settings()).fit(points.subcols(0, 4), &labels).unwrap();
    let spca = Spca::new().nonzeros(5).settings(settings()).fit(points).unwrap();
    for (output, summary) in [
        (&unfolded.coordinates, &unfolded.summary),
        (&embedded.coordinates, &embedded.summary),
        (&lmnn.transform(points.subcols(0, 4)).unwrap(), &lmnn.summary),
        (&mmc.transform(points.subcols(0, 4)).unwrap(), &mmc.summary),
        (&spca.loadings, &spca.summary),
    ] {
        assert!(output.is_all_finite() && summary.status == Status::TimeLimit, "{summary:?}");
    }
}

#[test]
fn a_builder_of_one_setting_keeps_the_applications_tolerance() {
    let built = format!("{:?}", Lmnn::new().threads(2).seed(5));
    let settings = Settings::default().tolerance(Lmnn::TOLERANCE).threads(2).seed(5);
    assert_eq!(built, format!("{:?}", Lmnn::new().settings(settings)));
}
