use std::time::Duration;

use faer::{Mat, MatRef, mat};
use sdp_apps::lmnn::Lmnn;
use sdp_apps::metric::{knn_error, quality};
use sdp_apps::mmc::Mmc;
use sdp_apps::model::LinearMap;
use sdp_apps::{Method, Settings, Status, Summary};
use sdp_linalg::{Threads, random};

use crate::{close, refused};

type Data = (Mat<f64>, Vec<usize>);
type Fit = fn(&Data, Settings) -> sdp_apps::Result<(LinearMap, Summary)>;

const LMNN: Fit = |(points, labels), settings| {
    Lmnn::new().settings(settings).fit(points.as_ref(), labels).map(|fit| (fit.map, fit.summary))
};
const MMC: Fit = |(points, labels), settings| {
    Mmc::new().settings(settings).fit(points.as_ref(), labels).map(|fit| (fit.map, fit.summary))
};

fn within(tolerance: f64) -> Settings {
    Settings::default().tolerance(tolerance)
}

/// Three overlapping classes, each shifted along a column of its own.
fn blobs(rows: usize, columns: usize, seed: u64) -> Data {
    let mut rng = random::seeded(seed);
    let cell = |i: usize, j: usize| random::normal(&mut rng) + 2.0 * f64::from(i % 3 == j);
    (Mat::from_fn(rows, columns, cell), (0..rows).map(|row| row % 3).collect())
}

fn distance(points: MatRef<'_, f64>, i: usize, j: usize) -> f64 {
    (points.row(i) - points.row(j)).squared_norm_l2()
}

/// The definition of LMNN's objective, for three targets.
fn lmnn_objective((points, labels): &Data, map: &LinearMap) -> f64 {
    let (mapped, rows) = (map.transform(points.as_ref()).unwrap(), 0..labels.len());
    let mut objective = 0.0;
    for i in rows.clone() {
        let (mut own, others): (Vec<_>, Vec<_>) =
            rows.clone().filter(|&j| j != i).partition(|&j| labels[j] == labels[i]);
        own.sort_by(|&a, &b| {
            distance(points.as_ref(), i, a).total_cmp(&distance(points.as_ref(), i, b))
        });
        for near in own.iter().take(3).map(|&j| distance(mapped.as_ref(), i, j)) {
            let hinge = |&l: &usize| (1.0 + near - distance(mapped.as_ref(), i, l)).max(0.0);
            objective += near + others.iter().map(hinge).sum::<f64>();
        }
    }
    objective
}

/// The definition of Xing's objective, at the scale that meets its constraint.
fn mmc_objective((points, labels): &Data, map: &LinearMap) -> f64 {
    let mapped = map.transform(points.as_ref()).unwrap();
    let (mut similar, mut dissimilar) = (0.0, 0.0);
    for (i, j) in (0..labels.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let square = distance(mapped.as_ref(), i, j);
        if labels[i] == labels[j] { similar += square } else { dissimilar += square.sqrt() }
    }
    similar / (dissimilar * dissimilar)
}

#[test]
fn lmnn_agrees_with_the_interior_point_method_on_all_triplets() {
    let data = blobs(15, 3, 1);
    let problem = Lmnn::new().problem(data.0.as_ref(), &data.1).unwrap();
    assert_eq!(problem.constraints().len(), 15 * 3 * 10);
    let optimum =
        sdp_solve::solve(&problem, &within(1e-7).method(Method::Interior)).unwrap().objective();
    let (map, summary) = LMNN(&data, within(1e-6)).unwrap();
    assert_eq!((summary.status, summary.method), (Status::Optimal, Method::LowRank));
    close(lmnn_objective(&data, &map), optimum, 1.1e-6);
    assert!(
        summary.measures.bound_proved && summary.measures.bound.unwrap() <= optimum * (1.0 + 1e-7)
    );

    // Log-det on the active set must land where it does with every triplet listed.
    let (map, summary) = LMNN(&data, within(1e-3).method(Method::LogDet)).unwrap();
    assert_eq!((summary.status, summary.method), (Status::Converged, Method::LogDet));
    close(summary.measures.objective.unwrap(), lmnn_objective(&data, &map), 1e-9);
    let whole =
        sdp_solve::solve(&problem, &within(1e-3).method(Method::LogDet).epsilon(0.1)).unwrap();
    close(summary.measures.bound.unwrap(), whole.bound(), 1e-2);
}

#[test]
fn mmc_of_two_narrow_classes_is_the_linear_discriminant() {
    // Each class is a cross of half-widths 1 and 2, so S = diag(16, 64). Their centres differ by
    // (100, 100), and the optimum is 1 / (16² · δᵀS⁻¹δ).
    let cross = [[1.0, 0.0], [-1.0, 0.0], [0.0, 2.0], [0.0, -2.0]];
    let data = (
        Mat::from_fn(8, 2, |i, j| cross[i % 4][j] + 100.0 * (i / 4) as f64),
        vec![0, 0, 0, 0, 9, 9, 9, 9],
    );
    let (map, summary) = MMC(&data, within(1e-6)).unwrap();
    close(summary.measures.objective.unwrap(), 1.0 / (256.0 * (1e4 / 16.0 + 1e4 / 64.0)), 1e-6);
    close(map.matrix()[(0, 0)], 4.0 * map.matrix()[(1, 0)], 1e-4);
}

#[test]
fn reported_objectives_are_the_definitions_and_bounds_hold_at_every_stage() {
    for (fit, definition) in
        [(LMNN, lmnn_objective as fn(&Data, &LinearMap) -> f64), (MMC, mmc_objective)]
    {
        for (rows, columns, threads) in [(40, 2, 1), (100, 11, 1), (660, 3, 2)] {
            let data = blobs(rows, columns, 2);
            let (map, summary) = fit(&data, within(1e-3).threads(threads)).unwrap();
            assert_eq!(summary.status, Status::Optimal);
            let best = definition(&data, &map);
            close(summary.measures.objective.unwrap(), best, 1e-7);
            if threads > 1 {
                continue;
            }
            for settings in [
                within(1e-9).iteration_limit(0),
                within(1e-9).iteration_limit(2),
                within(1e-2).rank(1),
            ] {
                let (map, Summary { measures, .. }) = fit(&data, settings).unwrap();
                close(measures.objective.unwrap(), definition(&data, &map), 1e-7);
                assert!(measures.bound_proved && measures.bound.unwrap() <= best * (1.0 + 1e-9));
            }
        }
    }
}

#[test]
fn a_rank_limit_is_kept_and_claims_no_optimum() {
    for fit in [LMNN, MMC] {
        let (map, summary) = fit(&blobs(90, 5, 3), within(1e-3).rank(1)).unwrap();
        assert_eq!((map.matrix().ncols(), summary.status), (1, Status::Converged));
    }
}

#[test]
fn limits_return_a_usable_metric() {
    let cancelled = within(1e-3);
    cancelled.cancel.cancel();
    let timed = within(1e-3).time_limit(Duration::ZERO);
    for (settings, status) in [(cancelled, Status::Interrupted), (timed, Status::TimeLimit)] {
        for (fit, method) in [(LMNN, Method::Auto), (LMNN, Method::LogDet), (MMC, Method::Auto)] {
            let (map, summary) = fit(&blobs(60, 4, 4), settings.clone().method(method)).unwrap();
            assert!(summary.status == status && map.matrix().norm_l2() > 0.0);
        }
    }
}

#[test]
fn awkward_data_reaches_its_optimum() {
    let (points, labels) = blobs(36, 4, 5);
    let cells = |cell: &dyn Fn(usize, usize) -> f64| (Mat::from_fn(36, 4, cell), labels.clone());
    let classes = |first: usize| {
        (points.clone(), (0..36).map(|i| if i < first { 7 } else { labels[i] }).collect())
    };
    for (name, data) in [
        ("a class of one", classes(1)),
        ("a class of exactly k", classes(3)),
        ("far apart", cells(&|i, j| points[(i, j)] + 1e3 * labels[i] as f64)),
        ("very far apart", cells(&|i, j| points[(i, j)] + 1e8 * labels[i] as f64)),
        ("one class far away", cells(&|i, j| points[(i, j)] + 1e6 * f64::from(labels[i] == 0))),
        ("identical rows in a class", cells(&|i, j| points[(i % 6, j)])),
        ("identical rows across classes", cells(&|i, j| points[(i / 2, j)])),
        ("each class one point", cells(&|i, j| points[(i % 3, j)])),
        ("a constant column", cells(&|i, j| if j == 1 { 0.1 } else { points[(i, j)] })),
        ("a repeated column", cells(&|i, j| points[(i, j % 3)])),
        ("a huge column", cells(&|i, j| points[(i, j)] * if j == 3 { 1e8 } else { 1.0 })),
        ("tiny cells", cells(&|i, j| points[(i, j)] * 1e-30)),
        ("one column", blobs(36, 1, 6)),
        ("more columns than rows", blobs(12, 50, 7)),
    ] {
        for (fit, definition) in
            [(LMNN, lmnn_objective as fn(&Data, &LinearMap) -> f64), (MMC, mmc_objective)]
        {
            let (map, summary) = fit(&data, within(1e-3)).unwrap();
            assert_eq!(summary.status, Status::Optimal, "{name}: {summary:?}");
            let (found, expected) = (summary.measures.objective.unwrap(), definition(&data, &map));
            assert!(
                (found - expected).abs() <= 1e-5 * expected + 1e-9,
                "{name}: {found} is not {expected}"
            );
        }
    }
}

#[test]
fn mmc_does_not_depend_on_the_units_of_a_column() {
    let data = blobs(60, 4, 8);
    let scaled =
        (Mat::from_fn(60, 4, |i, j| 1e9 + data.0[(i, j)] * 1e3f64.powi(j as i32)), data.1.clone());
    let objective = |data| MMC(data, within(1e-6)).unwrap().1.measures.objective.unwrap();
    close(objective(&scaled), objective(&data), 1e-5);
}

#[test]
fn unusable_data_and_settings_are_named() {
    let (points, labels) = blobs(6, 2, 0);
    for fit in [LMNN, MMC] {
        let check = |points: &Mat<f64>, labels: &[usize], settings, words| {
            refused(fit(&(points.clone(), labels.to_vec()), settings), words);
        };
        check(&points, &[0; 6], within(0.1), "one class");
        check(&points, &[0, 1, 2, 3, 4, 5], within(0.1), "no two rows");
        check(&points, &[0, 1], within(0.1), "2 labels for 6 rows");
        check(&Mat::zeros(6, 0), &labels, within(0.1), "0 columns");
        check(&Mat::ones(6, 2), &labels, within(0.1), "identical");
        check(&(&points * f64::NAN), &labels, within(0.1), "row 1, column 1");
        check(&points, &labels, within(0.1).method(Method::Dykstra), "does not suit");
        check(&points, &labels, within(0.1).epsilon(0.1), "epsilon");
    }
    refused(Lmnn::new().neighbors(0).fit(points.as_ref(), &labels), "neighbors");
    refused(Lmnn::new().slack_weight(0.0).fit(points.as_ref(), &labels), "slack_weight");
    let all = Lmnn::new().neighbors(usize::MAX).fit(points.as_ref(), &labels).unwrap();
    assert!(all.summary.notices[0].contains("fewer"));
}

#[test]
fn quality_counts_strictly_ordered_triples() {
    let (mut points, labels) = blobs(25, 2, 9);
    points.col_iter_mut().flat_map(|column| column.iter_mut()).for_each(|x| *x = x.round());
    let triples = (0..25 * 25 * 25).map(|t| (t / 625, t / 25 % 25, t % 25));
    let triples =
        triples.filter(|&(i, j, l)| i != j && labels[i] == labels[j] && labels[i] != labels[l]);
    let ordered = triples
        .clone()
        .filter(|&(i, j, l)| distance(points.as_ref(), i, j) < distance(points.as_ref(), i, l));
    let expected = ordered.count() as f64 / triples.count() as f64;
    assert_eq!(quality(points.as_ref(), &labels, Threads::new(2)).unwrap(), expected);
}

#[test]
fn a_tied_vote_goes_to_the_nearest() {
    let (train, query) = (mat![[1.0], [2.0], [3.0]], mat![[0.0]]);
    for (neighbors, winner) in [(1, 5), (2, 5), (3, 4), (9, 4)] {
        assert_eq!(
            knn_error(
                train.as_ref(),
                &[5, 4, 4],
                query.as_ref(),
                &[winner],
                neighbors,
                Threads::ONE
            ),
            Ok(0.0)
        );
    }
}
