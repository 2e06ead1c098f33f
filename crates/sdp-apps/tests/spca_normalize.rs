//! Sparse PCA and affinity normalisation against eigendecompositions, enumeration and the
//! interior-point method.

use faer::{Mat, MatRef};
use sdp_apps::normalize::{self, Normalize};
use sdp_apps::spca::Spca;
use sdp_apps::{Error, Method, Settings, Status};
use sdp_core::{Cancel, Problem};
use sdp_linalg::{Factor, Threads, dense, random};

/// Correlated columns of unequal spread.
fn points(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let mut rng = random::seeded(seed);
    let (noise, mixing) =
        (Factor::random(rows, columns, &mut rng), Factor::random(columns, columns, &mut rng));
    dense::product(noise.as_mat(), mixing.as_mat(), Threads::ONE) / (columns as f64).sqrt()
}

fn covariance(points: MatRef<'_, f64>) -> Mat<f64> {
    let (rows, columns) = points.shape();
    let centred =
        Mat::from_fn(rows, columns, |i, j| points[(i, j)] - points.col(j).sum() / rows as f64);
    dense::gram(centred.as_ref(), Threads::ONE) / (rows - 1) as f64
}

fn falling_eigenvalues(matrix: MatRef<'_, f64>) -> Vec<f64> {
    dense::eigenvalues(matrix, Threads::ONE).unwrap().into_iter().rev().collect()
}

fn interior_optimum(problem: &Problem) -> f64 {
    let solution =
        sdp_solve::solve(problem, &Settings::default().method(Method::Interior).tolerance(1e-6))
            .unwrap();
    assert!(solution.measures.gap.unwrap() < 1e-5, "{:?}", solution.measures);
    solution.objective()
}

fn nonzeros(loadings: MatRef<'_, f64>, component: usize) -> usize {
    loadings.col(component).iter().filter(|x| **x != 0.0).count()
}

#[test]
fn without_a_penalty_it_is_pca() {
    let data = points(30, 6, 0);
    let result = Spca::new().rho(0.0).components(6).fit(data.as_ref()).unwrap();
    let scores = covariance(result.transform(data.as_ref()).unwrap().as_ref());
    assert_eq!(result.summary.status, Status::Optimal);
    for (j, expected) in
        falling_eigenvalues(covariance(data.as_ref()).as_ref()).into_iter().enumerate()
    {
        assert!((result.explained_variance[j] - expected).abs() < 1e-9);
        assert!((scores[(j, j)] - expected).abs() < 1e-9);
        assert_eq!(result.loadings.col(j).max(), Some(result.loadings.col(j).norm_max()));
    }
    assert!((result.explained_variance_ratio.iter().sum::<f64>() - 1.0).abs() < 1e-9);
}

#[test]
fn the_relaxation_agrees_with_its_linear_form() {
    for (seed, rho) in (0..6).flat_map(|seed| [0.05, 0.2, 0.5, 5.0].map(|rho| (seed, rho))) {
        let (data, spca) = (points(12, 10, seed), Spca::new().rho(rho));
        let optimum = interior_optimum(&spca.problem(data.as_ref()).unwrap());
        let summary = spca.fit(data.as_ref()).unwrap().summary;
        let (objective, bound) =
            (summary.measures.objective.unwrap(), summary.measures.bound.unwrap());
        assert!(summary.status == Status::Optimal && summary.measures.bound_proved, "{seed} {rho}");
        assert!(
            bound <= optimum + 1e-5
                && (objective - optimum).abs() < 1.1e-4 * optimum.abs().max(1.0)
        );

        let rank_one = spca.settings(Settings::default().method(Method::LowRank));
        let measures = rank_one.fit(data.as_ref()).unwrap().summary.measures;
        assert!(
            measures.bound.unwrap() <= optimum + 1e-5
                && measures.objective.unwrap() >= optimum - 1e-5
        );
    }
}

#[test]
fn a_count_finds_the_best_subset() {
    for (seed, count) in (0..8).flat_map(|seed| [1, 2, 4, 7].map(|count| (seed, count))) {
        let matrix = covariance(points(20, 9, seed).as_ref());
        let variance = |mask: u32| {
            let kept = |i: usize| f64::from(mask >> i & 1);
            falling_eigenvalues(
                Mat::from_fn(9, 9, |i, j| kept(i) * kept(j) * matrix[(i, j)]).as_ref(),
            )[0]
        };
        let subsets = (0..512u32).filter(|mask| mask.count_ones() as usize == count);
        let best = subsets.map(variance).fold(0.0, f64::max);
        let result =
            Spca::new().nonzeros(count).components(3).fit_covariance(matrix.as_ref()).unwrap();
        assert!((result.explained_variance[0] - best).abs() < 1e-9, "{seed} {count}");
        assert!(result.summary.measures.bound.unwrap() >= best - 1e-9);
        assert!((0..3).all(|j| nonzeros(result.loadings.as_ref(), j) == count));
    }
}

#[test]
fn a_norm_bound_holds_and_overlapping_components_share_no_variance() {
    let data = points(40, 8, 1);
    let result = Spca::new().l1_bound(1.6).components(4).fit(data.as_ref()).unwrap();
    let mut scores = covariance(result.transform(data.as_ref()).unwrap().as_ref());
    dense::cholesky(scores.as_mut(), Threads::ONE).unwrap();
    for j in 0..4 {
        assert!((result.loadings.col(j).norm_l1() - 1.6).abs() < 1e-6);
        assert!((result.explained_variance[j] - scores[(j, j)].powi(2)).abs() < 1e-9);
    }
}

#[test]
fn awkward_data_gives_finite_components() {
    let base = points(20, 5, 2);
    let changed =
        |change: fn(usize, f64) -> f64| Mat::from_fn(20, 5, |i, j| change(j, base[(i, j)]));
    let tables = [
        ("a constant column", changed(|j, x| if j == 1 { 0.1 } else { x })),
        ("a huge column", changed(|j, x| if j == 1 { 1e8 * x } else { x })),
        ("tiny units", changed(|_, x| 1e-30 * x)),
        ("huge units", changed(|_, x| 1e30 * x)),
        ("repeated rows", Mat::from_fn(20, 5, |i, j| base[(i % 2, j)])),
        ("repeated columns", Mat::from_fn(20, 6, |i, j| base[(i, j % 2)])),
        ("more columns than rows", points(3, 70, 3)),
    ];
    for (name, table) in &tables {
        for spca in
            [Spca::new(), Spca::new().rho(0.0), Spca::new().nonzeros(3), Spca::new().l1_bound(1.2)]
        {
            let result = spca.components(4).fit(table.as_ref()).unwrap();
            let explained: f64 = result.explained_variance_ratio.iter().sum();
            assert!(result.summary.status.is_success(), "{name}: {:?}", result.summary);
            assert!(explained > 0.0 && explained <= 1.0 + 1e-9, "{name}");
            assert!(result.loadings.col_iter().all(|column| (column.norm_l2() - 1.0).abs() < 1e-9));
            assert!(
                result.loadings.ncols() == 4
                    || result.summary.notices.concat().contains("no variance")
            );
        }
    }
    // The huge column leaves no rounding error to pass for a second component.
    let second = |table: &Mat<f64>| {
        Spca::new().rho(0.0).components(2).fit(table.as_ref()).unwrap().explained_variance[1]
    };
    assert!(
        (second(&tables[1].1) / second(&changed(|j, x| if j == 1 { 1e4 * x } else { x })) - 1.0)
            .abs()
            < 1e-6
    );
    let uncorrelated =
        Spca::new().nonzeros(3).fit_covariance(Mat::identity(5, 5).as_ref()).unwrap();
    assert_eq!(nonzeros(uncorrelated.loadings.as_ref(), 0), 3);
}

#[test]
fn refusals_name_their_cause() {
    let (data, indefinite) =
        (points(10, 3, 4), Mat::from_fn(3, 3, |i, j| if i == j { 1.0 } else { -0.9 }));
    let square = Mat::identity(3, 3);
    let errors: [(Option<Error>, &str); 11] = [
        (Spca::new().fit(Mat::full(4, 3, 0.1).as_ref()).err(), "no column varies"),
        (Spca::new().fit(data.get(..1, ..)).err(), "2 rows"),
        (Spca::new().nonzeros(4).fit(data.as_ref()).err(), "3 features that vary"),
        (Spca::new().rho(f64::NAN).fit(data.as_ref()).err(), "rho"),
        (Spca::new().components(0).fit(data.as_ref()).err(), "components"),
        (Spca::new().fit_covariance(data.as_ref()).err(), "square"),
        (Spca::new().fit_covariance(indefinite.as_ref()).err(), "eigenvalue"),
        (Normalize::new(4).fit(square.as_ref()).err(), "3 rows"),
        (Normalize::new(2).fit(data.as_ref()).err(), "square"),
        (Normalize::new(2).penalty(-1.0).fit(square.as_ref()).err(), "penalty"),
        (Normalize::new(2).fit(Mat::full(3, 3, f64::NAN).as_ref()).err(), "row 1, column 1"),
    ];
    for (error, cause) in errors {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(cause)), "{error:?}");
    }
}

#[test]
fn cancellation_returns_a_component() {
    let cancel = Cancel::default();
    cancel.cancel();
    for spca in [Spca::new(), Spca::new().nonzeros(2)] {
        let spca = spca.components(2).settings(Settings::default().cancel(cancel.clone()));
        let result = spca.fit(points(20, 8, 5).as_ref()).unwrap();
        assert!(result.summary.status == Status::Interrupted && result.explained_variance[0] > 0.0);
    }
}

fn normalizer(clusters: usize, method: Method) -> Normalize {
    Normalize::new(clusters)
        .settings(Settings::default().tolerance(Normalize::TOLERANCE).method(method))
}

#[test]
fn every_method_reaches_the_closed_form() {
    for (seed, scale) in [(0, 1.0), (1, 0.2), (2, 50.0)] {
        let affinities = covariance(points(80, 50, seed).as_ref()) * scale;
        let centre = Mat::from_fn(50, 50, |i, j| f64::from(i == j) - 0.02);
        // Lowered along e, the centred matrix gives that direction no weight.
        let lowered = &centre * &affinities * &centre - Mat::full(50, 50, 1.0);
        let mut eigen = dense::eigen(lowered.as_ref(), Threads::ONE).unwrap();
        let level_of =
            |count| (eigen.values.iter().rev().take(count).sum::<f64>() - 4.0) / count as f64;
        let level = (1..50).map(level_of).fold(f64::MIN, f64::max);
        eigen.values.iter_mut().for_each(|value| *value -= level);
        let exact = eigen.positive_factor().view().to_dense(Threads::ONE) + Mat::full(50, 50, 0.02);
        let optimum = (&exact - &affinities).squared_norm_l2();
        for &method in Normalize::METHODS {
            let result = normalizer(5, method).fit(affinities.as_ref()).unwrap();
            assert_eq!(result.summary.status, Status::Optimal, "{method} {seed}");
            assert!((result.matrix() - &exact).norm_l2() < 1e-3, "{method} {seed}");
            assert!((result.summary.measures.objective.unwrap() / optimum - 1.0).abs() < 1e-7);
        }
    }
}

#[test]
fn the_linear_form_and_the_penalty_have_the_same_optimum() {
    let affinities = points(7, 7, 6);
    let objective = |normalize: Normalize| {
        normalize.fit(affinities.as_ref()).unwrap().summary.measures.objective.unwrap()
    };
    let exact = objective(Normalize::new(3));
    let linear = interior_optimum(&Normalize::new(3).problem(affinities.as_ref()).unwrap());
    assert!((linear / exact - 1.0).abs() < 1e-4);
    for method in [Method::Auto, Method::Hybrid] {
        let penalised = objective(normalizer(3, method).penalty(1e3));
        assert!(penalised < exact && penalised > 0.999 * exact);
    }
}

#[test]
fn rescaling_gives_an_embedding_that_separates_clusters() {
    let noise = points(60, 4, 7);
    let blobs = Mat::from_fn(60, 4, |i, j| 10.0 * f64::from(i % 4 == j) + 0.3 * noise[(i, j)]);
    let affinities = normalize::affinities(blobs.as_ref()).unwrap();
    let result = normalizer(4, Method::MatGen).rescale(true).fit(affinities.as_ref()).unwrap();
    assert_eq!((result.summary.status, result.summary.rank), (Status::Optimal, Some(4)));
    for (i, j) in (0..60).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let distance = (result.embedding.row(i) - result.embedding.row(j)).norm_l2();
        assert_eq!(distance < 0.15, i % 4 == j % 4);
    }
}

#[test]
fn degenerate_affinities_still_give_a_feasible_matrix() {
    let identical = normalize::affinities(Mat::full(6, 2, 3.0).as_ref()).unwrap();
    for affinities in [identical, Mat::zeros(6, 6), Mat::identity(6, 6), points(6, 6, 8) * 1e30] {
        for (method, clusters, rescale) in
            [(Method::Auto, 2, false), (Method::MatGen, 3, true), (Method::Hybrid, 6, true)]
        {
            let result =
                normalizer(clusters, method).rescale(rescale).fit(affinities.as_ref()).unwrap();
            assert_eq!(result.summary.status, Status::Optimal, "{method}");
            assert!((result.factor.squared_norm_l2() - clusters as f64).abs() < 1e-9);
            assert!(result.matrix().col_iter().all(|column| (column.sum() - 1.0).abs() < 1e-9));
        }
    }
}

#[test]
fn a_constant_added_to_the_affinities_changes_no_entry() {
    let affinities = covariance(points(60, 30, 9).as_ref()) * 0.3;
    let exact = Normalize::new(4).fit(affinities.as_ref()).unwrap().matrix();
    let raised = &affinities + Mat::full(30, 30, 1e5);
    for &method in Normalize::METHODS {
        let result = normalizer(4, method).fit(raised.as_ref()).unwrap();
        assert!((result.matrix() - &exact).norm_l2() < 1e-3, "{method}");
        let distance = (result.matrix() - &raised).squared_norm_l2();
        assert!((result.summary.measures.objective.unwrap() / distance - 1.0).abs() < 1e-9);
    }
    let limited = Normalize::new(4).settings(Settings::default().rank(3));
    assert_eq!(limited.fit(affinities.as_ref()).unwrap().summary.rank, Some(3));
}
