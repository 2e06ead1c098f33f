//! Cuts and clusterings against exhaustive search, closed forms and planted optima.

mod bounds;
mod kmeans;

use std::time::Duration;

use faer::{Mat, MatRef};
use rand::Rng as _;
use sdp_apps::cluster::{Cluster, Kernel, Objective};
use sdp_apps::cut::Cut;
use sdp_apps::graph::{Graph, Input};
use sdp_apps::maxcut::MaxCut;
use sdp_apps::{Method, Result, Settings, Status};
use sdp_core::Cancel;
use sdp_linalg::random;

/// Each pair is an edge with this chance, and a weight from `lightest` to 3.
fn random_graph(nodes: usize, chance: f64, lightest: f64, seed: u64) -> Graph {
    let rng = &mut random::seeded(seed);
    let pairs = (0..nodes).flat_map(|i| (0..i).map(move |j| (i, j)));
    let edges = pairs.filter_map(|(i, j)| {
        let edge = i == 1 || rng.random_bool(chance);
        if edge { Some((i, j, rng.random_range(lightest..3.0))) } else { None }
    });
    Graph::from_edges(nodes, edges).unwrap()
}

fn grid(rows: usize, columns: usize) -> Graph {
    let nodes = rows * columns;
    let across = (0..nodes).filter(|i| (i + 1) % columns > 0).map(|i| (i, i + 1, 1.0));
    Graph::from_edges(nodes, across.chain((columns..nodes).map(|i| (i - columns, i, 1.0)))).unwrap()
}

fn random_points(rows: usize, columns: usize, seed: u64) -> Mat<f64> {
    let rng = &mut random::seeded(seed);
    Mat::from_fn(rows, columns, |_, _| 0.5 + random::normal(rng))
}

fn weights(graph: &Graph) -> Mat<f64> {
    let weight = |i, j| graph.neighbors(i).find(|edge| edge.0 == j).map_or(0.0, |edge| edge.1);
    Mat::from_fn(graph.nodes(), graph.nodes(), weight)
}

fn kernel_matrix(points: MatRef<'_, f64>, kernel: Kernel) -> Mat<f64> {
    let entry = |i, j| {
        let pairs = || (0..points.ncols()).map(move |c| (points[(i, c)], points[(j, c)]));
        let product: f64 = pairs().map(|(x, y)| x * y).sum();
        match kernel {
            Kernel::Gaussian { gamma } => {
                (-gamma.unwrap() * pairs().map(|(x, y)| (x - y).powi(2)).sum::<f64>()).exp()
            }
            Kernel::Polynomial { degree, offset } => (product + offset).powi(degree as i32),
            _ => product,
        }
    };
    Mat::from_fn(points.nrows(), points.nrows(), entry)
}

fn sizes(labels: &[usize], parts: usize) -> Vec<usize> {
    (0..parts).map(|part| labels.iter().filter(|&&label| label == part).count()).collect()
}

/// Every labelling that puts the last item in part 0 and at least `min_size` items in each part.
fn labellings(items: usize, parts: usize, min_size: usize) -> impl Iterator<Item = Vec<usize>> {
    let digits = move |code| (0..items as u32).map(|i| code / parts.pow(i) % parts).collect();
    let all = (0..parts.pow(items as u32 - 1)).map(digits);
    all.filter(move |labels: &Vec<usize>| sizes(labels, parts).iter().all(|&size| size >= min_size))
}

/// The sum of the entries whose row and column pass the test.
fn links(weights: &Mat<f64>, test: impl Fn(usize, usize) -> bool) -> f64 {
    let cells = (0..weights.nrows()).flat_map(|i| (0..weights.nrows()).map(move |j| (i, j)));
    cells.filter(|&(i, j)| test(i, j)).map(|cell| weights[cell]).sum()
}

fn cut_of(weights: &Mat<f64>, sides: &[usize]) -> f64 {
    links(weights, |i, j| sides[i] < sides[j])
}

/// A score by its definition, negated if higher is better.
fn loss_of(weights: &Mat<f64>, objective: Objective, labels: &[usize], parts: usize) -> f64 {
    let term = |(part, size): (usize, usize)| {
        let inside = links(weights, |i, j| labels[i] == part && labels[j] == part);
        let volume = links(weights, |i, _| labels[i] == part);
        match objective {
            Objective::KMeans => {
                links(weights, |i, j| i == j && labels[i] == part) - inside / size as f64
            }
            Objective::RatioAssociation => -inside / size as f64,
            Objective::RatioCut => (volume - inside) / size as f64,
            _ => (volume - inside) / volume,
        }
    };
    sizes(labels, parts).into_iter().enumerate().map(term).sum()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!((found - expected).abs() <= allowed, "found {found}, expected {expected}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}

fn check_cut(input: Input<'_>, weights: &Mat<f64>, imbalance: usize) {
    let fewest = (weights.nrows() - imbalance).div_ceil(2);
    let cuts = labellings(weights.nrows(), 2, fewest).map(|sides| cut_of(weights, &sides));
    let best = cuts.fold(f64::INFINITY, f64::min);
    let result = Cut::new().imbalance(imbalance).fit(input).unwrap();
    assert!(sizes(&result.sides, 2).iter().all(|&size| size >= fewest));
    assert_close(result.cut, cut_of(weights, &result.sides), 1e-12);
    assert_close(result.cut, best, 1e-9);
    assert!(result.cut_bound.unwrap() <= best + 1e-9);
    assert_eq!(result.summary.status, Status::Optimal);
}

fn check_clusters(cluster: Cluster, input: Input<'_>, weights: &Mat<f64>, min_size: usize) {
    let result = cluster.min_size(min_size).fit(input).unwrap();
    let sign = if result.objective.is_maximized() { -1.0 } else { 1.0 };
    let loss = |labels: &[usize]| loss_of(weights, result.objective, labels, 3);
    let best =
        labellings(weights.nrows(), 3, min_size).map(|l| loss(&l)).fold(f64::INFINITY, f64::min);
    assert!(sizes(&result.labels, 3).iter().all(|&size| size >= min_size));
    assert_close(sign * result.score, loss(&result.labels), 1e-10);
    assert_close(sign * result.score, best, 1e-9);
    assert!(sign * result.score <= sign * result.unpolished_score + 1e-9);
    assert!(sign * result.score_bound.unwrap() <= best + 1e-9);
    assert!(result.summary.status.is_success(), "{:?}", result.summary);
}

#[test]
fn graphs_merge_repeats_and_report_loops() {
    let graph =
        Graph::from_edges(4, [(1, 0, 1.0), (0, 1, 2.0), (2, 2, 1.0), (3, 1, -1.0)]).unwrap();
    assert_eq!(graph.edges().collect::<Vec<_>>(), [(0, 1, 3.0), (1, 3, -1.0)]);
    assert!(MaxCut::new().fit(&graph).unwrap().summary.notices.concat().contains("self-loops"));

    let matrix = |values| sprs::CsMat::new((2, 2), vec![0, 1, 2], vec![1, 0], values);
    assert_eq!(Graph::from_adjacency(matrix(vec![2.0, 2.0]).view()).unwrap().degree(1), 2.0);
    assert_refused(Graph::from_adjacency(matrix(vec![2.0, 1.0]).view()), "row 1, column 2");
}

#[test]
fn maximum_cuts_match_exhaustive_search() {
    for seed in 0..8 {
        let graph = random_graph(4 + seed as usize, 0.5, -2.0, seed);
        let weights = weights(&graph);
        let best =
            labellings(graph.nodes(), 2, 0).map(|s| cut_of(&weights, &s)).fold(0.0, f64::max);
        let result = MaxCut::new().fit(&graph).unwrap();
        assert_close(result.cut, cut_of(&weights, &result.sides), 1e-12);
        assert_close(result.cut, best, 1e-12);
        assert!(result.cut_bound.unwrap() >= best - 1e-9);
        result.embedding.row_iter().for_each(|row| assert_close(row.norm_l2(), 1.0, 1e-2));
    }
}

#[test]
fn balanced_cuts_match_exhaustive_search() {
    for (seed, (nodes, imbalance)) in
        (0..).zip([(2, 0), (3, 1), (10, 0), (11, 1), (11, 4), (12, 11)])
    {
        for graph in [random_graph(nodes, 0.5, -1.0, seed), random_graph(nodes, 0.15, 1.0, seed)] {
            check_cut((&graph).into(), &weights(&graph), imbalance);
        }
        let points = random_points(nodes, 3, seed);
        let gram = kernel_matrix(points.as_ref(), Kernel::Linear);
        let scaled = Mat::from_fn(nodes, nodes, |i, j| gram[(i, j)] / gram.norm_max());
        check_cut(points.as_ref().into(), &scaled, imbalance);
    }
}

#[test]
fn a_grid_is_cut_along_its_structure() {
    let graph = grid(13, 30);
    assert_eq!(MaxCut::new().fit(&graph).unwrap().cut, graph.edge_count() as f64);
    let result = Cut::new().fit(&graph).unwrap();
    assert_eq!((result.cut, sizes(&result.sides, 2)), (13.0, vec![195, 195]));
}

#[test]
fn an_odd_count_has_no_bound_at_exact_balance() {
    let result = Cut::new().imbalance(0).fit(&grid(1, 7)).unwrap();
    assert_eq!((result.cut, result.cut_bound), (1.0, None));
    assert!(sizes(&result.sides, 2).contains(&3));
}

#[test]
fn a_table_is_cut_without_forming_its_graph() {
    let problem = Cut::new().problem(random_points(500, 3, 0).as_ref()).unwrap();
    let cost = problem.cost();
    assert_eq!((cost.entries().len(), cost.outers().len(), cost.denses().len()), (500, 3, 0));
}

#[test]
fn a_table_far_from_the_origin_is_cut_to_a_tight_tolerance() {
    // On a line, halving at the median is optimal, and the relaxation is exact.
    let line = Mat::from_fn(200, 1, |i, _| 1000.0 + i as f64);
    let settings = Settings::default().method(Method::LowRank).iteration_limit(5000);
    let result = Cut::new().settings(settings).fit(line.as_ref()).unwrap();
    assert_eq!(result.summary.status, Status::Optimal);
    assert_close(result.cut, 104_950.0 * 114_950.0 / 1199f64.powi(2), 1e-12);
    assert_close(result.cut_bound.unwrap(), result.cut, 1e-5);
}

#[test]
fn every_listed_method_cuts_a_ring() {
    let ring = Graph::from_edges(8, (0..8).map(|i| (i, (i + 1) % 8, 1.0))).unwrap();
    let settings = |method| Settings::default().tolerance(1e-2).method(method);
    for &method in MaxCut::METHODS {
        let result = MaxCut::new().settings(settings(method)).fit(&ring).unwrap();
        assert!(result.summary.status.is_success(), "{:?}", result.summary);
        assert!(result.cut == 8.0 && (8.0 - 1e-9..8.2).contains(&result.cut_bound.unwrap()));
        assert!(method == Method::Auto || result.summary.method == method);
    }
    // The regular octagon is optimal: 8 · (2 − 2 cos 45°) / 4.
    let optimum = 4.0 - 8f64.sqrt();
    for &method in Cut::METHODS {
        let result = Cut::new().settings(settings(method)).fit(&ring).unwrap();
        assert!(result.summary.status.is_success(), "{:?}", result.summary);
        assert_eq!(result.cut, 2.0);
        assert!(
            (0.97 * optimum..optimum + 1e-9).contains(&result.cut_bound.unwrap()),
            "{result:?}"
        );
    }
}

#[test]
fn clusterings_of_graphs_match_exhaustive_search() {
    for (seed, min_size) in (0..).zip([1, 2, 3]) {
        let graph = random_graph(9, 0.6, 0.1, seed);
        for &objective in &Objective::ALL[1..] {
            let cluster = Cluster::new(3).objective(objective);
            check_clusters(cluster, (&graph).into(), &weights(&graph), min_size);
        }
    }
}

#[test]
fn clusterings_of_tables_match_exhaustive_search() {
    let gaussian = Kernel::Gaussian { gamma: Some(0.5) };
    let cases = [
        (Objective::KMeans, Kernel::Linear),
        (Objective::KMeans, gaussian),
        (Objective::KMeans, Kernel::Polynomial { degree: 2, offset: 1.0 }),
        (Objective::RatioAssociation, Kernel::Linear),
        (Objective::RatioCut, Kernel::Linear),
        (Objective::NormalizedCut, gaussian),
    ];
    for (seed, min_size) in (0..).zip([1, 2, 3]) {
        let points = random_points(9, 2, seed);
        for (objective, kernel) in cases {
            let cluster = Cluster::new(3).objective(objective).kernel(kernel);
            let weights = kernel_matrix(points.as_ref(), kernel);
            check_clusters(cluster, points.as_ref().into(), &weights, min_size);
        }
    }
}

/// Three blobs, whose rows take turns, far from each other and much farther from the origin.
fn blobs(rows: usize) -> Mat<f64> {
    let noise = random_points(rows, 3, 7);
    Mat::from_fn(rows, 3, |i, j| 1e6 + 20.0 * f64::from(i % 3 == j) + noise[(i, j)])
}

#[test]
fn every_listed_method_finds_planted_clusters_before_polishing() {
    let points = blobs(12);
    for &method in Cluster::METHODS {
        let settings = Settings::default().tolerance(1e-3).method(method);
        let result = Cluster::new(3).settings(settings).fit(points.as_ref()).unwrap();
        assert!(result.summary.status.is_success(), "{:?}", result.summary);
        assert_eq!(result.labels, [0, 1, 2].repeat(4));
        assert_close(result.unpolished_score, result.score, 1e-12);
        assert!(result.score_bound.unwrap() <= result.score);
    }
}

#[test]
fn both_sdps_have_the_score_as_objective() {
    // Two weighted cliques with one light edge between them, for which the relaxation is exact.
    let pairs = (0..9).flat_map(|i| (0..i).map(move |j| (i, j))).filter(|(i, j)| i / 5 == j / 5);
    let edges = pairs.map(|(i, j)| (i, j, 1.0 + 0.01 * i as f64)).chain([(0, 8, 0.1)]);
    let (graph, points) = (Graph::from_edges(9, edges).unwrap(), blobs(12));
    for &objective in Objective::ALL {
        let (input, clusters): (Input<'_>, _) = match objective {
            Objective::KMeans => (points.as_ref().into(), 3),
            _ => ((&graph).into(), 2),
        };
        for method in [Method::LowRank, Method::Interior] {
            let settings = Settings::default().tolerance(1e-6).method(method);
            let cluster =
                Cluster::new(clusters).objective(objective).min_size(3).settings(settings);
            let result = cluster.fit(input).unwrap();
            assert!(result.summary.status.is_success(), "{:?}", result.summary);
            assert_close(result.summary.measures.objective.unwrap(), result.score, 1e-3);
        }
    }
}

#[test]
fn the_spectral_bound_of_a_large_grid_has_its_closed_form() {
    let cluster = Cluster::new(3).objective(Objective::RatioCut);
    let result = cluster.fit(&grid(20, 45)).unwrap();
    let eigenvalue = |wave: f64| 2.0 - 2.0 * (std::f64::consts::PI * wave / 45.0).cos();
    let exact = eigenvalue(1.0) + eigenvalue(2.0);
    assert!((exact - 1e-6..=exact).contains(&result.score_bound.unwrap()));
    // Three strips of 15 columns.
    assert!(result.score <= 80.0 / 300.0 + 1e-12);
}

#[test]
fn degenerate_inputs_still_give_k_clusters() {
    let (same, spread) = (Mat::from_fn(6, 2, |_, _| 3.0), random_points(6, 9, 0));
    let sparse = Graph::from_edges(9, [(1, 2, 1.0), (4, 5, 1.0), (7, 8, 1.0)]).unwrap();
    for clusters in [1, 3, 6] {
        let cluster = Cluster::new(clusters);
        let results = [
            cluster.fit(same.as_ref()),
            cluster.fit(spread.as_ref()),
            cluster.clone().kernel(Kernel::Gaussian { gamma: None }).fit(same.as_ref()),
            cluster.fit(&sparse),
            cluster.clone().objective(Objective::NormalizedCut).fit(&sparse),
        ];
        for result in results.map(Result::unwrap) {
            assert!(!sizes(&result.labels, clusters).contains(&0), "{result:?}");
            assert!(result.score.is_finite() && result.embedding.is_all_finite(), "{result:?}");
            assert_eq!(result.embedding.nrows(), result.labels.len());
            assert_eq!(result.summary.status, Status::Converged, "{result:?}");
        }
    }
}

#[test]
fn given_labels_are_scored_and_polished() {
    let (points, cluster) = (blobs(30), Cluster::new(3));
    let labels = cluster.polish(points.as_ref(), &[0; 30]).unwrap();
    assert_eq!(labels, [0, 1, 2].repeat(10));
    let score = cluster.score(points.as_ref(), &labels).unwrap();
    assert_close(score, cluster.fit(points.as_ref()).unwrap().score, 1e-12);
    assert_refused(cluster.score(points.as_ref(), &[0; 29]), "29 labels for 30");
    assert_refused(cluster.polish(points.as_ref(), &[3; 30]), "item 1 has label 3");
}

#[test]
fn a_seed_fixes_the_result() {
    let graph = random_graph(40, 0.1, 0.5, 0);
    let run = || {
        let (most, least) = (MaxCut::new().fit(&graph).unwrap(), Cut::new().fit(&graph).unwrap());
        (most.embedding, least.sides, Cluster::new(5).fit(&graph).unwrap().labels)
    };
    assert_eq!(run(), run());
}

#[test]
fn limits_still_give_valid_answers() {
    let (graph, cancel) = (grid(30, 30), Cancel::default());
    cancel.cancel();
    for (settings, status) in [
        (Settings::default().cancel(cancel), Status::Interrupted),
        (Settings::default().time_limit(Duration::ZERO), Status::TimeLimit),
        (Settings::default().iteration_limit(1), Status::IterationLimit),
    ] {
        let most = MaxCut::new().settings(settings.clone()).fit(&graph).unwrap();
        assert!(2.0 * most.cut >= 1740.0 && most.cut_bound.is_none_or(|bound| bound >= 1740.0));
        let least = Cut::new().settings(settings.clone()).fit(&graph).unwrap();
        assert_eq!(sizes(&least.sides, 2), [450, 450]);
        assert!(least.cut_bound.is_none_or(|bound| bound <= 30.0));
        let groups = Cluster::new(4).min_size(225).settings(settings).fit(&graph).unwrap();
        assert_eq!(sizes(&groups.labels, 4), [225; 4]);
        assert_eq!([most.summary.status, least.summary.status, groups.summary.status], [status; 3]);
    }
}

#[test]
fn impossible_requests_name_their_numbers() {
    let (path, empty) = (grid(1, 5), Graph::from_edges(3, []).unwrap());
    let (mut points, two) = (random_points(5, 2, 0), || Cluster::new(2));
    let with = |settings: Settings| two().settings(settings);
    assert_refused(Graph::from_edges(2, [(0, 2, 1.0)]), "node 3, but there are 2");
    assert_refused(Graph::from_edges(2, [(0, 1, f64::NAN)]), "row 1, column 2");
    assert_refused(MaxCut::new().fit(&empty), "empty (nodes: 3;");
    assert_refused(Cut::new().imbalance(5).fit(&path), "all 5 nodes");
    assert_refused(Cut::new().fit(points.subrows(0, 1)), "1 by 2");
    assert_refused(Cut::new().fit(Mat::zeros(4, 2).as_ref()), "all 4 rows are zero");
    assert_refused(Cluster::new(6).fit(&path), "5 nodes allow 1 to 5");
    assert_refused(Cluster::new(0).fit(&path), "0 clusters");
    assert_refused(two().min_size(3).fit(points.as_ref()), "need 6 rows, but there are 5");
    assert_refused(two().objective(Objective::KMeans).fit(&path), "needs a table");
    assert_refused(two().kernel(Kernel::Gaussian { gamma: Some(-1.0) }).fit(points.as_ref()), "-1");
    assert_refused(two().problem(&grid(40, 40)), "1600 items");
    assert_refused(with(Settings::default().rank(3)).fit(&path), "must be k");
    assert_refused(with(Settings::default().memory_limit(10)).fit(&path), "MB");
    assert_refused(with(Settings::default().method(Method::Perceptron)).fit(&path), "perceptron");
    let signed = Graph::from_edges(3, [(0, 1, 1.0), (1, 2, -2.0)]).unwrap();
    assert_refused(two().objective(Objective::NormalizedCut).fit(&signed), "node 2 has degree -1");
    points[(3, 1)] = f64::INFINITY;
    assert_refused(two().fit(points.as_ref()), "row 4, column 2");
}
