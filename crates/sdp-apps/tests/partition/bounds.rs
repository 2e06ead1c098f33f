//! Every bound against exhaustive search, at every effort.

use rand::Rng as _;
use sdp_apps::Effort;

use super::*;

fn whole_graph(nodes: usize, chance: f64, lightest: f64, seed: u64) -> Graph {
    let graph = random_graph(nodes, chance, lightest, seed);
    Graph::from_edges(nodes, graph.edges().map(|(i, j, weight)| (i, j, weight.ceil()))).unwrap()
}

/// The least and the largest cut with at least `fewest` nodes on each side.
fn extreme_cuts(graph: &Graph, fewest: usize) -> (f64, f64) {
    let cuts = labellings(graph.nodes(), 2, fewest).map(|sides| graph.cut_weight(&sides));
    cuts.fold((f64::INFINITY, f64::NEG_INFINITY), |(least, most), cut| {
        (least.min(cut), most.max(cut))
    })
}

#[test]
fn cutting_planes_prove_small_maximum_cuts() {
    let mut proved = [0; 3];
    for seed in 0..8 {
        let graph = whole_graph(14, 0.6, -2.0, seed);
        let (_, best) = extreme_cuts(&graph, 0);
        for (count, &effort) in proved.iter_mut().zip(Effort::ALL) {
            let result = MaxCut::new().effort(effort).fit(&graph).unwrap();
            assert!(result.cut_bound_proved && result.cut_bound.unwrap() >= best, "{result:?}");
            assert_eq!(result.proved_best, result.cut_bound.unwrap().floor() == result.cut);
            assert!(result.cut == best || effort == Effort::Quick && !result.proved_best);
            *count += usize::from(result.proved_best);
        }
    }
    assert!(proved[1] < 8 && proved[2] == 8, "{proved:?}");
}

#[test]
fn cutting_planes_prove_small_balanced_cuts() {
    for (seed, (nodes, imbalance)) in
        (0..).zip([(12, 0), (13, 1), (12, 1), (12, 4), (11, 4), (9, 8)])
    {
        let graph = whole_graph(nodes, 0.4, -1.0, seed);
        let (best, _) = extreme_cuts(&graph, (nodes - imbalance).div_ceil(2));
        let result = Cut::new().imbalance(imbalance).effort(Effort::Thorough).fit(&graph).unwrap();
        assert!(result.cut_bound.unwrap() <= best, "{result:?}");
        assert_eq!((result.cut, result.proved_best), (best, true), "{result:?}");
    }
}

#[test]
fn fractional_weights_are_bounded_closely_and_never_rounded() {
    for seed in 0..3 {
        let small = random_graph(11, 0.6, -1.0, seed);
        let graph =
            Graph::from_edges(11, small.edges().map(|(i, j, w)| (i, j, w / 100.0))).unwrap();
        let (best, _) = extreme_cuts(&graph, 5);
        let bound = Cut::new().effort(Effort::Thorough).fit(&graph).unwrap().cut_bound.unwrap();
        assert!((best - 1e-5..=best).contains(&bound), "{bound} for {best}");
        let (_, best) = extreme_cuts(&graph, 0);
        let bound = MaxCut::new().effort(Effort::Thorough).fit(&graph).unwrap().cut_bound.unwrap();
        assert!((best..best + 1e-5).contains(&bound), "{bound} for {best}");
        assert!(!MaxCut::new().fit(&graph).unwrap().proved_best);

        let points = random_points(9, 3, seed);
        let gram = kernel_matrix(points.as_ref(), Kernel::Linear);
        let cuts = labellings(9, 2, 4).map(|sides| cut_of(&gram, &sides) / gram.norm_max());
        let best = cuts.fold(f64::INFINITY, f64::min);
        let bound =
            Cut::new().effort(Effort::Thorough).fit(points.as_ref()).unwrap().cut_bound.unwrap();
        assert!((best - 1e-3..=best).contains(&bound), "{bound} for {best}");
    }
}

#[test]
fn sparse_graphs_are_cut_exactly() {
    let cycle = |nodes: usize| (0..nodes).map(move |i| (i, (i + 1) % nodes, 1.0));
    for (nodes, cut) in [(600, 600.0), (601, 600.0)] {
        let result = MaxCut::new().fit(&Graph::from_edges(nodes, cycle(nodes)).unwrap()).unwrap();
        assert_eq!(result.cut, cut);
        assert!(result.proved_best || nodes == 601);
    }
    // Removing their nodes of few edges leaves nothing of most of these, and a core of the rest.
    for seed in 0..30 {
        let graph = random_graph(12, 0.3, -2.0, seed);
        assert_close(MaxCut::new().fit(&graph).unwrap().cut, extreme_cuts(&graph, 0).1, 1e-12);
    }
}

#[test]
fn a_bipartite_component_is_cut_whole_even_without_time() {
    let band = (0..400).flat_map(|i| [(i, (i + 1) % 400, 0.5), (i, (i + 3) % 400, 0.25)]);
    let triangle = [(400, 401, 1.0), (401, 402, 1.0), (402, 400, 1.0)];
    let graph = Graph::from_edges(403, band.chain(triangle)).unwrap();
    let result = MaxCut::new().settings(Settings::default().time_limit(Duration::ZERO)).fit(&graph);
    assert_eq!(result.unwrap().cut, 302.0);
}

/// Checks each effort's bound, and returns the share of the best loss that each leaves open.
fn gaps(cluster: &Cluster, input: Input<'_>, weights: &Mat<f64>, min_size: usize) -> Vec<f64> {
    let fit = |&effort| cluster.clone().min_size(min_size).effort(effort).fit(input).unwrap();
    let results: Vec<_> = Effort::ALL.iter().map(fit).collect();
    let objective = results[0].objective;
    let losses =
        labellings(weights.nrows(), 3, min_size).map(|l| loss_of(weights, objective, &l, 3));
    let best = losses.fold(f64::INFINITY, f64::min);
    let sign = if objective.is_maximized() { -1.0 } else { 1.0 };
    let gap = |result: &sdp_apps::cluster::ClusterResult| {
        let gap = (best - sign * result.score_bound.unwrap()) / best.abs();
        assert!(result.score_bound_proved && gap >= -1e-13, "{best} and {result:?}");
        assert!(!result.proved_best || (sign * result.score - best).abs() <= 1e-9 * best.abs());
        assert!(sizes(&result.labels, 3).iter().all(|&size| size >= min_size));
        gap
    };
    let gaps: Vec<f64> = results.iter().map(gap).collect();
    assert!(gaps[1] <= gaps[0] + 1e-12 && gaps[2] <= gaps[0] + 1e-12, "{gaps:?}");
    gaps
}

#[test]
fn bounds_on_tables_hold_with_duplicates_kernels_and_sizes() {
    let kernels = [
        Kernel::Linear,
        Kernel::Gaussian { gamma: Some(0.5) },
        Kernel::Polynomial { degree: 2, offset: 1.0 },
    ];
    for (seed, min_size) in (0..).zip([1, 1, 2, 3]) {
        let distinct = random_points(7, 2, seed);
        let points = Mat::from_fn(9, 2, |i, j| distinct[(i % 7, j)]);
        for kernel in kernels {
            let weights = kernel_matrix(points.as_ref(), kernel);
            let gaps =
                gaps(&Cluster::new(3).kernel(kernel), points.as_ref().into(), &weights, min_size);
            assert!(min_size > 1 || gaps[1] < 0.2 && gaps[2] < 1e-3, "{kernel:?}: {gaps:?}");
        }
    }
}

#[test]
fn bounds_on_weighted_graphs_hold_for_each_objective() {
    for (seed, min_size) in (0..).zip([1, 2, 3]) {
        let graph = random_graph(9, 0.6, 0.1, seed);
        for &objective in &Objective::ALL[1..] {
            let cluster = Cluster::new(3).objective(objective);
            let gaps = gaps(&cluster, (&graph).into(), &weights(&graph), min_size);
            assert!(gaps[1] < gaps[0] && gaps[2] < 0.05, "{objective}: {gaps:?}");
        }
    }
}

#[test]
fn nodes_without_edges_can_make_up_a_least_size() {
    let cluster = |min_size| Cluster::new(2).objective(Objective::NormalizedCut).min_size(min_size);
    let parts = Graph::from_edges(8, [(0, 1, 1.0), (1, 2, 1.0), (2, 3, 1.0), (4, 5, 1.0)]).unwrap();
    for method in [Method::Auto, Method::Interior] {
        let settings = Settings::default().method(method).tolerance(1e-6);
        let result = cluster(4).settings(settings).fit(&parts).unwrap();
        assert_eq!((result.score, result.score_bound), (0.0, Some(0.0)));
        assert_eq!(result.labels, [0, 0, 0, 0, 1, 1, 1, 1]);
    }
    assert_eq!(cluster(3).problem(&parts).unwrap().blocks()[0].side(), 6);

    for seed in 0..12 {
        let min_size = random::seeded(seed).random_range(2..=5);
        let graph = Graph::from_edges(10, random_graph(8, 0.4, 0.1, seed).edges()).unwrap();
        let weights = weights(&graph);
        let loss = |labels: &[usize]| loss_of(&weights, Objective::NormalizedCut, labels, 2);
        // A cluster without volume has no score, and `min` passes over its NaN.
        let best = labellings(10, 2, min_size).map(|l| loss(&l)).fold(f64::INFINITY, f64::min);
        let result = cluster(min_size).fit(&graph).unwrap();
        assert!(sizes(&result.labels, 2).iter().all(|&size| size >= min_size));
        assert!(result.score_bound.unwrap() <= best + 1e-12, "{best} and {result:?}");
        assert_close(result.score, loss(&result.labels), 1e-12);
        assert_close(result.score, best, 1e-9);
        assert_close(cluster(min_size).score(&graph, &result.labels).unwrap(), result.score, 1e-12);
    }
}
