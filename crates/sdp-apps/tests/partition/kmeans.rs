//! k-means against dynamic programming on a line, repeated rows and planted clusters.

use sdp_apps::{Algorithm, Effort};

use super::*;

/// The least sum of squares of points on a line, whose best clusters are intervals.
fn best_on_a_line(points: &Mat<f64>, clusters: usize) -> f64 {
    let mut values: Vec<f64> = points.col(0).iter().copied().collect();
    values.sort_by(f64::total_cmp);
    // `best[end]` is for the first `end` values, in as many clusters as there have been passes.
    let mut best = vec![f64::INFINITY; values.len() + 1];
    best[0] = 0.0;
    for _ in 0..clusters {
        for end in (1..=values.len()).rev() {
            let (mut mean, mut squares) = (0.0, 0.0);
            for start in (0..end).rev() {
                let step = values[start] - mean;
                mean += step / (end - start) as f64;
                squares += step * (values[start] - mean);
                best[end] = best[end].min(best[start] + squares);
            }
        }
    }
    best[values.len()]
}

fn skewed(rows: usize, spread: f64, seed: u64) -> Mat<f64> {
    let normal = random_points(rows, 1, seed);
    Mat::from_fn(rows, 1, |i, _| (spread * normal[(i, 0)]).exp())
}

#[test]
fn groups_bound_a_long_table_closely_whatever_the_threads() {
    // The long tail makes clusters of a few rows, whose weight the groups must share.
    let points = skewed(1600, 1.5, 0);
    let best = best_on_a_line(&points, 4);
    let result = Cluster::new(4).threads(2).fit(points.as_ref()).unwrap();
    assert_close(result.score, best, 1e-9);
    assert!(
        result.score_bound_proved && (0.85 * best..=best).contains(&result.score_bound.unwrap()),
        "{:?} of {best}",
        result.score_bound
    );

    let quick =
        |threads| Cluster::new(4).effort(Effort::Quick).threads(threads).fit(points.as_ref());
    assert_eq!(quick(1).unwrap().labels, quick(3).unwrap().labels);
}

#[test]
fn skewed_data_ends_converged_at_its_score() {
    for (seed, spread) in (0..).zip([2.0, 3.0, 4.0]) {
        let points = skewed(60, spread, seed);
        let best = best_on_a_line(&points, 3);
        for method in [Method::Auto, Method::LowRank] {
            let settings = Settings::default().tolerance(Cluster::TOLERANCE).method(method);
            let result = Cluster::new(3).settings(settings).fit(points.as_ref()).unwrap();
            assert_eq!(result.summary.status, Status::Converged);
            assert_eq!(result.summary.measures.objective, Some(result.score));
            assert_close(result.score, best, 1e-9);
            assert!((0.9 * best..=best).contains(&result.score_bound.unwrap()), "{result:?}");
        }
    }
}

#[test]
fn a_sample_does_not_lose_a_small_distant_cluster() {
    let noise = random_points(20_000, 2, 0);
    let planted = |row: usize| if row >= 19_997 { 3 } else { row % 3 };
    let points =
        Mat::from_fn(20_000, 2, |i, j| [0.0, 9.0, 18.0, 900.0][planted(i)] + noise[(i, j)]);
    let result = Cluster::new(4).effort(Effort::Quick).fit(points.as_ref()).unwrap();
    assert!(result.labels.iter().enumerate().all(|(row, &label)| label == planted(row)));
    assert_eq!(result.summary.algorithm, Algorithm::Lloyd);
}

#[test]
fn whole_weights_count_as_repeated_rows() {
    let weights = [2, 0, 1, 3, 1, 0, 1, 2];
    let rows: Vec<usize> = (0..8).flat_map(|row| std::iter::repeat_n(row, weights[row])).collect();
    for seed in 0..4 {
        let points = random_points(8, 2, seed);
        let repeated = Mat::from_fn(rows.len(), 2, |i, j| points[(rows[i], j)]);
        let gram = kernel_matrix(repeated.as_ref(), Kernel::Linear);
        let loss = |labels: &[usize]| loss_of(&gram, Objective::KMeans, labels, 3);
        let best = labellings(rows.len(), 3, 1).map(|l| loss(&l)).fold(f64::INFINITY, f64::min);
        for method in [Method::Auto, Method::LowRank, Method::Interior] {
            let cluster = Cluster::new(3).settings(Settings::default().method(method));
            let result =
                cluster.weights(weights.map(|w| w as f64).to_vec()).fit(points.as_ref()).unwrap();
            let labels: Vec<usize> = rows.iter().map(|&row| result.labels[row]).collect();
            assert_close(result.score, best, 1e-10);
            assert_close(loss(&labels), best, 1e-10);
            assert!((0.85 * best..=best).contains(&result.score_bound.unwrap()), "{result:?}");
        }
    }
    let line = faer::mat![[0.0], [8.0], [1.0], [9.0], [2.0]];
    let result = Cluster::new(2).weights(vec![1.0, 0.0, 1.0, 1.0, 0.0]).fit(line.as_ref()).unwrap();
    assert_eq!((result.labels, result.score), (vec![0, 1, 0, 1, 0], 0.5));
}

#[test]
fn given_centers_keep_their_order() {
    let points = blobs(30);
    let centers = Mat::from_fn(3, 3, |i, j| points[(2 - i, j)]);
    for &effort in Effort::ALL {
        let cluster = Cluster::new(3).centers(centers.clone()).lloyd_steps(1).effort(effort);
        let result = cluster.fit(points.as_ref()).unwrap();
        assert_eq!((result.labels, result.summary.iterations), ([2, 1, 0].repeat(10), 1));
        assert_eq!(result.proved_best, effort != Effort::Quick);
    }
}

#[test]
fn the_penalty_factor_runs_the_papers_method() {
    let points = blobs(30);
    let fit =
        |factor| Cluster::new(3).penalty_factor(factor).starts(1).fit(points.as_ref()).unwrap();
    let (slow, fast) = (fit(1.1), fit(4.0));
    assert_eq!(slow.summary.algorithm, Algorithm::AugmentedLagrangian);
    assert!(slow.summary.iterations > fast.summary.iterations);
    assert_close(slow.unpolished_score, slow.score, 1e-12);
}

#[test]
fn too_few_distinct_rows_are_pointed_out() {
    let points = Mat::from_fn(10, 2, |i, _| [0.0, 1.5, -0.0, 8.0][i % 4]);
    let notices = |clusters| Cluster::new(clusters).fit(points.as_ref()).unwrap().summary.notices;
    assert!(notices(4).concat().contains("only 3 distinct rows"));
    assert!(notices(3).is_empty());
}

#[test]
fn unusable_weights_and_starts_are_refused() {
    let (points, two) = (random_points(3, 2, 0), || Cluster::new(2));
    let fit = |cluster: Cluster| cluster.fit(points.as_ref());
    assert_refused(fit(two().weights(vec![1.0; 2])), "2 weights for 3 rows");
    assert_refused(fit(two().weights(vec![1.0, -1.0, f64::NAN])), "row 2 has -1");
    assert_refused(fit(two().weights(vec![0.0, 1.0, 0.0])), "1 rows of positive weight");
    assert_refused(two().weights(vec![1.0; 3]).fit(&grid(1, 3)), "on a table");
    assert_refused(fit(two().centers(Mat::zeros(2, 3))), "2 by 3, not 2 by 2");
    assert_refused(fit(two().starts(0)), "at least 1");
    assert_refused(fit(two().penalty_factor(1.0)), "but is 1");
}
