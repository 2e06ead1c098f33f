//! Unfolding and robust embedding, against closed forms, planted points and the interior-point method.

use std::f64::consts::PI;

use faer::{Mat, MatRef};
use rand::Rng;
use sdp_apps::embed::Embed;
use sdp_apps::mvu::Mvu;
use sdp_apps::{Method, Settings, Status, Summary};
use sdp_core::Cancel;
use sdp_linalg::{Threads, dense, random};

fn uniform(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = random::seeded(seed);
    Mat::from_fn(rows, columns, |_, _| rng.random())
}

fn squared_distances(points: MatRef<'_, f64>) -> Mat<f64> {
    let distance = |i, j| points.col_iter().map(|x| (x[i] - x[j]).powi(2)).sum();
    Mat::from_fn(points.nrows(), points.nrows(), distance)
}

/// The root mean square error in the points' squared distances.
fn error(points: MatRef<'_, f64>, truth: &Mat<f64>) -> f64 {
    (squared_distances(points) - truth).norm_l2() / truth.nrows() as f64
}

fn objective_and_bound(summary: &Summary) -> (f64, f64) {
    (summary.measures.objective.unwrap(), summary.measures.bound.unwrap())
}

#[test]
fn a_chain_unfolds_to_a_line_in_any_units_and_counts_repeated_rows() {
    for (unit, shrink, full_rank) in [(1.0, false, false), (1e-9, true, false), (1e9, false, true)]
    {
        // Steps along an arc grow, so each point's nearest is the one before. The last row repeats.
        let angle = |row: usize| 0.02 * (row.min(11) as f64 + 1.0).powi(2);
        let arc = Mat::from_fn(13, 2, |i, j| unit * [angle(i).cos(), angle(i).sin()][j]);
        let mut line = vec![0.0];
        (1..13)
            .for_each(|i| line.push(line[i - 1] + 2.0 * ((angle(i) - angle(i - 1)) / 2.0).sin()));
        let mean = line.iter().sum::<f64>() / 13.0;
        let optimum: f64 = line.iter().map(|x| (unit * (x - mean)).powi(2)).sum();

        let mvu = Mvu::new().neighbors(1).allow_shrink(shrink).full_rank(full_rank);
        let result = mvu.settings(Settings::default().tolerance(1e-6)).fit(arc.as_ref()).unwrap();
        let (trace, bound) = objective_and_bound(&result.summary);
        assert!(result.summary.status.is_success() && result.summary.measures.bound_proved);
        assert!((trace / optimum - 1.0).abs() < 1e-4, "{trace} against {optimum}");
        assert!((1.0..1.001).contains(&(bound / optimum)), "{bound} against {optimum}");
        assert!((result.spectrum[0] / trace - 1.0).abs() < 1e-5);
        assert_eq!(result.coordinates.row(11), result.coordinates.row(12));
        assert!(result.summary.notices[0].starts_with("1 of the 13 rows repeat"));
    }
}

#[test]
fn a_swiss_roll_unrolls_and_keeps_its_neighbours_distances() {
    let sheet = uniform(400, 2, 1);
    let roll = Mat::from_fn(400, 3, |i, j| {
        let angle = PI * (1.5 + 2.0 * sheet[(i, 0)]);
        [angle * angle.cos(), 15.0 * sheet[(i, 1)], angle * angle.sin()][j]
    });
    let result = Mvu::new().neighbors(6).dims(10).fit(roll.as_ref()).unwrap();
    assert_eq!(result.summary.status, Status::Converged);
    let (trace, bound) = objective_and_bound(&result.summary);
    assert!(result.spectrum[0] + result.spectrum[1] > 0.99 * trace);
    assert!(result.summary.measures.bound_proved, "{bound} over {trace}");

    let [before, after] = [&roll, &result.coordinates].map(|x| squared_distances(x.as_ref()));
    assert!(after.sum() > 2.0 * before.sum());
    let (mut longest, mut worst) = (0.0f64, 0.0f64);
    for i in 0..400 {
        let mut others: Vec<usize> = (0..400).collect();
        others.sort_by(|&a, &b| before[(i, a)].total_cmp(&before[(i, b)]));
        for &j in &others[1..=6] {
            longest = longest.max(before[(i, j)]);
            worst = worst.max((after[(i, j)] - before[(i, j)]).abs());
        }
    }
    assert!(worst <= 1e-4 * longest && (worst / longest - result.max_violation).abs() < 1e-7);
}

#[test]
fn unfolding_agrees_with_the_interior_point_method_and_its_bound_holds_at_any_rank() {
    for seed in 0..4 {
        let points = uniform(30, 6, seed);
        let mvu = Mvu::new().neighbors(3).allow_shrink(seed % 2 == 1);
        let fit = |settings: Settings| mvu.clone().settings(settings).fit(points.as_ref()).unwrap();
        let settings = Settings::default().tolerance(1e-6);
        let exact = fit(settings.clone().method(Method::Interior));
        let optimum = objective_and_bound(&exact.summary).0;
        assert!(exact.summary.measures.are_within(1e-4), "{:?}", exact.summary);

        let trace = objective_and_bound(&fit(settings.clone()).summary).0;
        assert!((trace / optimum - 1.0).abs() < 1e-3, "{trace} against {optimum}");
        for settings in [settings.clone(), settings.clone().rank(2), settings.iteration_limit(3)] {
            let summary = fit(settings).summary;
            let (trace, bound) = objective_and_bound(&summary);
            assert!(bound >= (1.0 - 1e-4) * optimum, "{bound} against {optimum}");
            assert!(summary.status != Status::Optimal || (trace / optimum - 1.0).abs() < 1e-4);
        }
    }
}

#[test]
fn separate_groups_are_joined_by_their_shortest_edges() {
    let places = [0.0, 1.0, 10.0, 11.0, 14.0, 15.0, 40.0, 41.0];
    let points = Mat::from_fn(8, 1, |row, _| places[row]);
    let problem = Mvu::new().neighbors(1).problem(points.as_ref()).unwrap();
    let lengths: Vec<f64> =
        problem.constraints().iter().map(|row| row.rhs.sqrt().round()).collect();
    assert_eq!(lengths, [1.0, 9.0, 1.0, 3.0, 1.0, 25.0, 1.0, 0.0]);
    let result = Mvu::new().neighbors(1).fit(points.as_ref()).unwrap();
    assert!(result.summary.notices[0].contains("4 parts"));
}

#[test]
fn a_rank_too_low_for_the_distances_stalls_and_says_so() {
    let simplex = Mat::<f64>::identity(6, 6);
    let mvu = Mvu::new().settings(Settings::default().rank(2));
    let result = mvu.fit(simplex.as_ref()).unwrap();
    assert!(result.summary.status == Status::Stalled && result.max_violation > 0.1);
    assert!(result.summary.notices[0].contains("rank 2 may be too low"));
}

/// The dissimilarities with a share of the pairs replaced.
fn corrupt(truth: &Mat<f64>, share: f64, wrong: impl Fn(f64) -> f64) -> Mat<f64> {
    let draws = uniform(truth.nrows(), truth.nrows(), 7);
    Mat::from_fn(truth.nrows(), truth.nrows(), |i, j| {
        let (low, high) = (i.min(j), i.max(j));
        if i != j && draws[(low, high)] < share { wrong(draws[(high, low)]) } else { truth[(i, j)] }
    })
}

fn classical_scaling(squared: &Mat<f64>) -> Mat<f64> {
    let side = squared.nrows();
    let means: Vec<f64> = squared.col_iter().map(|column| column.sum() / side as f64).collect();
    let mean = means.iter().sum::<f64>() / side as f64;
    let gram =
        Mat::from_fn(side, side, |i, j| 0.5 * (means[i] + means[j] - mean - squared[(i, j)]));
    let factor = dense::eigen(gram.as_ref(), Threads::ONE).unwrap().positive_factor();
    factor.with_rank(2).as_mat().to_owned()
}

#[test]
fn embedding_ignores_gross_errors_that_ruin_classical_scaling() {
    let truth = squared_distances(uniform(200, 2, 2).as_ref());
    for size in [3.0, 1e12] {
        let given = corrupt(&truth, 0.05, |draw| size * draw);
        let result = Embed::new().fit(given.as_ref()).unwrap();
        assert!(result.summary.status == Status::Optimal && result.summary.measures.bound_proved);
        let robust = error(result.coordinates.as_ref(), &truth);
        let classical = error(classical_scaling(&given).as_ref(), &truth);
        println!("errors up to {size}: {robust:e} against {classical:e}");
        assert!(robust < 1e-3 && robust < 0.01 * classical, "{robust} against {classical}");
    }
}

#[test]
fn embedding_fills_in_unknown_pairs_and_takes_plain_distances_in_one_triangle() {
    let truth = squared_distances(uniform(60, 2, 3).as_ref());
    let known = corrupt(&truth, 0.5, |_| f64::NAN);
    let given = Mat::from_fn(60, 60, |i, j| if i < j { known[(i, j)].sqrt() } else { f64::NAN });
    for settings in [Settings::default(), Settings::default().rank(2)] {
        let embed = Embed::new().square(true).settings(settings.tolerance(Embed::TOLERANCE));
        let result = embed.fit(given.as_ref()).unwrap();
        assert!(result.summary.status.is_success(), "{:?}", result.summary);
        assert!(error(result.coordinates.as_ref(), &truth) < 1e-3);
        assert!(result.summary.notices[0].contains("pairs are unknown"));
    }
}

#[test]
fn embedding_brackets_the_optimum_that_the_interior_point_method_finds() {
    for (side, seed) in [(2, 0), (3, 1), (9, 2), (16, 3)] {
        let given = uniform(side, side, seed);
        let fit = |settings| Embed::new().settings(settings).fit(given.as_ref()).unwrap().summary;
        let exact = fit(Settings::default().tolerance(1e-7).method(Method::Interior));
        let optimum = objective_and_bound(&exact).0;
        let summary = fit(Settings::default().tolerance(1e-4));
        let (objective, bound) = objective_and_bound(&summary);
        assert_eq!((exact.status, summary.status), (Status::Optimal, Status::Optimal));
        assert!(bound <= optimum + 1e-5 && optimum <= objective + 1e-5);
        assert!(objective - bound <= 1e-4 * objective.max(1.0));
    }
}

#[test]
fn limits_return_a_result() {
    let (points, cancel) = (uniform(40, 40, 4), Cancel::default());
    cancel.cancel();
    for (settings, status) in [
        (Settings::default().cancel(cancel), Status::Interrupted),
        (Settings::default().iteration_limit(2), Status::IterationLimit),
    ] {
        let unfolded = Mvu::new().settings(settings.clone()).fit(points.as_ref()).unwrap();
        let embedded = Embed::new().settings(settings).fit(points.as_ref()).unwrap();
        assert_eq!((unfolded.summary.status, embedded.summary.status), (status, status));
        assert!(unfolded.coordinates.is_all_finite() && embedded.coordinates.is_all_finite());
    }
}

#[test]
fn impossible_requests_name_their_numbers() {
    let (points, zeros) = (uniform(5, 5, 5), Mat::<f64>::zeros(9, 2));
    let with = |value: f64| Mat::from_fn(5, 5, |i, j| if (i, j) == (3, 1) { value } else { 1.0 });
    let apart = Mat::from_fn(4, 4, |i, j| if i / 2 == j / 2 { 1.0 } else { f64::NAN });
    let mvu = |mvu: Mvu, data: &Mat<f64>| mvu.fit(data.as_ref()).unwrap_err().to_string();
    let embed = |embed: Embed, data: &Mat<f64>| embed.fit(data.as_ref()).unwrap_err().to_string();
    let (few, settings) = (|| Mvu::new().neighbors(2), Settings::default);
    for (message, expected) in [
        (mvu(Mvu::new(), &points), "5 distinct rows allow 1 to 4"),
        (mvu(Mvu::new(), &zeros), "9 rows hold 1"),
        (mvu(few(), &with(f64::NAN)), "row 4, column 2"),
        (mvu(few().dims(6), &points), "5 rows allow 1 to 5"),
        (mvu(few().settings(settings().rank(1)), &points), "the rank is only 1"),
        (mvu(few().settings(settings().epsilon(0.1)), &points), "epsilon"),
        (mvu(few().settings(settings().method(Method::Perceptron)), &points), "does not suit"),
        (embed(Embed::new(), &zeros), "9 by 2"),
        (embed(Embed::new(), &with(-1.0)), "row 4, column 2"),
        (embed(Embed::new(), &apart), "links row 1 to row 3"),
    ] {
        assert!(message.contains(expected), "{message}");
    }
}
