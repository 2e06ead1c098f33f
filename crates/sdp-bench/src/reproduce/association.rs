//! Graph clustering by ratio association.

use anyhow::Result;
use faer::Mat;
use rand::Rng;
use sdp_apps::cluster::Cluster;
use sdp_apps::graph::Graph;
use sdp_io::plot::Axis;
use sdp_linalg::{End, Lanczos, operator, random};

use crate::data;
use crate::harness::{Cell, Experiment, Probe};

const GRAPHS: [&str; 7] = ["add20", "add32", "uk", "rajat06", "data", "crack", "whitaker3"];
const CLUSTERS: usize = 4;
const KERNEL_KMEANS_STEPS: usize = 100;

pub(super) const EXPERIMENTS: &[Experiment] = &[Experiment {
    name: "lowrank-table4",
    title: "Ratio association with four clusters",
    method: "Higher is better. `score` is each method's own result, which is what the paper prints. \
        `polished` is the score after the local search that ends every `sdp cluster` run, and \
        `bound` is the spectral bound on any clustering.\n\n\
        - Kernel k-means starts from random labels, with the adjacency matrix as its kernel, and \
        keeps the best of 100 batch steps. The paper does not say how far it shifts the diagonal; \
        here it is not shifted.\n\
        - The spectral method runs k-means on the four leading eigenvectors of the adjacency matrix.\n\
        - The low-rank method is `sdp cluster -k 4` with its defaults: uniformly random starts, of \
        which a small graph gets up to eight, and a penalty that grows by a factor of 1.5.\n\n\
        Graclus is not run.",
    published: include_str!("../../published/lowrank-table4.csv"),
    cells,
    charts: |results| {
        let panels = [("Before polishing", "score"), ("After polishing", "polished")];
        let panel = |(title, name)| results.bars(title, name, Axis::linear("ratio association"));
        panels.map(panel).into()
    },
}];

type Method = fn(&Graph, &Cluster, &mut Probe) -> Result<()>;

fn cells(quick: bool) -> Vec<Cell> {
    let methods: [(&str, Method); 3] =
        [("kernel k-means", kernel_kmeans), ("spectral", spectral), ("lowrank", low_rank)];
    let cell = |name: &'static str, (label, method): (&str, Method)| {
        let work = move |probe: &mut Probe| {
            let list = sdp_io::graph::read(&data::input(name)?)?.value;
            let edges = list.edges.iter().map(|&(i, j, _)| (i as usize, j as usize, 1.0));
            let settings = probe.settings().tolerance(Cluster::TOLERANCE);
            method(
                &Graph::from_edges(list.nodes, edges)?,
                &Cluster::new(CLUSTERS).settings(settings),
                probe,
            )
        };
        Cell::new(name, label, work).needs(name)
    };
    let graphs = &GRAPHS[..if quick { 1 } else { GRAPHS.len() }];
    graphs.iter().flat_map(|&name| methods.map(|method| cell(name, method))).collect()
}

fn low_rank(graph: &Graph, cluster: &Cluster, probe: &mut Probe) -> Result<()> {
    let result = cluster.fit(graph)?;
    probe.value("score", result.unpolished_score);
    probe.value("polished", result.score);
    result.score_bound.into_iter().for_each(|bound| probe.value("bound", bound));
    probe.ending(result.summary.algorithm, result.summary.status);
    Ok(())
}

fn spectral(graph: &Graph, cluster: &Cluster, probe: &mut Probe) -> Result<()> {
    probe.algorithm("lanczos");
    let adjacency = operator(graph.nodes(), |vector, out| {
        for (node, out) in out.iter_mut().enumerate() {
            *out = graph.neighbors(node).map(|(other, weight)| weight * vector[other]).sum();
        }
    });
    let pairs = Lanczos::new().eigenpairs(&adjacency, End::Largest, CLUSTERS);
    let rows = Mat::from_fn(graph.nodes(), CLUSTERS, |node, axis| pairs[axis].vector[node]);
    record(graph, cluster, &cluster.fit(rows.as_ref())?.labels, probe)
}

fn kernel_kmeans(graph: &Graph, cluster: &Cluster, probe: &mut Probe) -> Result<()> {
    probe.algorithm("kernel-k-means");
    let mut rng = random::seeded(0);
    let mut labels: Vec<usize> =
        (0..graph.nodes()).map(|_| rng.random_range(0..CLUSTERS)).collect();
    let mut best = (f64::NEG_INFINITY, Vec::new());
    // The kernel is indefinite, so a step may lower the score.
    for _ in 0..KERNEL_KMEANS_STEPS {
        labels = nearest_means(graph, &labels);
        let score = cluster.score(graph, &labels)?;
        if score > best.0 {
            best = (score, labels.clone());
        }
    }
    record(graph, cluster, &best.1, probe)
}

/// For each node, the cluster whose mean is nearest in the kernel's feature space.
fn nearest_means(graph: &Graph, labels: &[usize]) -> Vec<usize> {
    let mut links = vec![[0.0; CLUSTERS]; graph.nodes()];
    let (mut inner, mut sizes) = ([0.0; CLUSTERS], [0.0; CLUSTERS]);
    for (node, &label) in labels.iter().enumerate() {
        graph.neighbors(node).for_each(|(other, weight)| links[node][labels[other]] += weight);
        inner[label] += links[node][label];
        sizes[label] += 1.0;
    }
    let nearest = |links: &[f64; CLUSTERS]| {
        let distance = |c: usize| (inner[c] / sizes[c] - 2.0 * links[c]) / sizes[c];
        let living = (0..CLUSTERS).filter(|&c| sizes[c] > 0.0);
        living.min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    };
    links.iter().map(nearest).collect()
}

fn record(graph: &Graph, cluster: &Cluster, labels: &[usize], probe: &mut Probe) -> Result<()> {
    probe.value("score", cluster.score(graph, labels)?);
    probe.value("polished", cluster.score(graph, &cluster.polish(graph, labels)?)?);
    Ok(())
}
