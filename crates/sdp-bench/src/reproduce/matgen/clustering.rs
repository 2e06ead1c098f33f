//! Tables 1 and 2: four labelled tables, clustered without their labels.

use anyhow::{Context, Result};
use faer::{Mat, MatRef};
use sdp_apps::cluster::{Cluster, ClusterResult};
use sdp_apps::normalize::{self, Normalize};
use sdp_core::{Algorithm, Matrix, Method, Problem};
use sdp_io::table::TableReader;
use sdp_linalg::{Threads, dense};

use super::PUBLISHED_TOLERANCE;
use crate::data;
use crate::harness::{Cell, Probe};

/// The paper's name for each set, and the manifest's.
const SETS: [(&str, &str); 4] =
    [("Soybean", "soybean-small"), ("Iris", "iris"), ("Wine", "wine"), ("SPECTF heart", "spectf")];

/// Gives the rows on which k-means runs, from the points and the number of clusters.
type Embedder = fn(MatRef<'_, f64>, usize, &mut Probe) -> Result<Mat<f64>>;

/// The methods that solve an SDP come last.
const METHODS: [(&str, Embedder); 6] = [
    ("k-means", |points, _, _| Ok(points.to_owned())),
    ("spectral", spectral),
    ("matgen", |points, clusters, probe| normalized(points, clusters, false, probe)),
    ("matgen as published", |points, clusters, probe| normalized(points, clusters, true, probe)),
    ("matgen on (3.2)", |points, clusters, probe| relaxed(points, clusters, Method::MatGen, probe)),
    ("interior on (3.2)", |points, clusters, probe| {
        relaxed(points, clusters, Method::Interior, probe)
    }),
];

pub(super) fn accuracy_cells(quick: bool) -> Vec<Cell> {
    cells(&METHODS, quick)
}

pub(super) fn time_cells(quick: bool) -> Vec<Cell> {
    cells(&METHODS[2..], quick)
}

fn cells(methods: &[(&'static str, Embedder)], quick: bool) -> Vec<Cell> {
    let cell = |(row, set): (&str, &'static str), (method, embed): (&str, Embedder)| {
        let work = move |probe: &mut Probe| {
            let table = TableReader::new().read(&data::input(set)?)?.value;
            let classes = table.labels.context("the table has no classes")?;
            let clusters = table.coding.classes.len();
            let started = std::time::Instant::now();
            let rows = embed(table.points.as_ref(), clusters, probe)?;
            let ClusterResult { labels, summary, .. } =
                Cluster::new(clusters).fit(rows.as_ref())?;
            probe.algorithm(summary.algorithm);
            probe.value("seconds", started.elapsed().as_secs_f64());
            probe.value("accuracy", accuracy(&labels, &classes, clusters));
            Ok(())
        };
        Cell::new(row, method, work).needs(set).seconds(30.0)
    };
    let sets = &SETS[..if quick { 2 } else { SETS.len() }];
    sets.iter().flat_map(|&set| methods.iter().map(move |&method| cell(set, method))).collect()
}

fn spectral(points: MatRef<'_, f64>, clusters: usize, probe: &mut Probe) -> Result<Mat<f64>> {
    probe.algorithm(Algorithm::ClosedForm);
    let (affinities, count) = (normalize::affinities(points)?, points.nrows());
    let degrees: Vec<f64> = affinities.col_iter().map(|column| column.sum()).collect();
    let scaled =
        Mat::from_fn(count, count, |i, j| affinities[(i, j)] / (degrees[i] * degrees[j]).sqrt());
    let eigen = dense::eigen(scaled.as_ref(), Threads::ONE).context("no eigenvectors")?;
    let leading = eigen.vectors.get(.., count - clusters..);
    Ok(Mat::from_fn(count, clusters, |i, j| leading[(i, j)] / leading.row(i).norm_l2()))
}

fn normalized(
    points: MatRef<'_, f64>,
    clusters: usize,
    as_published: bool,
    probe: &mut Probe,
) -> Result<Mat<f64>> {
    let tolerance = if as_published { PUBLISHED_TOLERANCE } else { Normalize::TOLERANCE };
    let settings = probe.settings().tolerance(tolerance).method(Method::MatGen);
    let normalize =
        Normalize::new(clusters).rescale(true).as_published(as_published).settings(settings);
    let result = normalize.fit(normalize::affinities(points)?.as_ref())?;
    probe.ending(result.summary.algorithm, result.summary.status);
    Ok(result.embedding)
}

/// Problem (3.2): maximise `W•X` subject to `Xe = e` and `Tr X = k`.
fn relaxed(
    points: MatRef<'_, f64>,
    clusters: usize,
    method: Method,
    probe: &mut Probe,
) -> Result<Mat<f64>> {
    let count = points.nrows();
    let mut problem = Problem::maximize(Matrix::dense(normalize::affinities(points)?));
    problem.equal(Matrix::identity(count), clusters as f64);
    for i in 0..count {
        problem.equal((0..count).map(|j| Matrix::entry(i, j)).sum(), 1.0);
    }
    let solution = sdp_solve::solve(&problem, &probe.settings().tolerance(1e-3).method(method))?;
    probe.ending(solution.algorithm, solution.status);
    Ok(solution.factor(0).context("the solution has no matrix")?.as_mat().to_owned())
}

/// The share of rows that the best one-to-one matching of clusters to classes gets right.
fn accuracy(labels: &[usize], classes: &[usize], count: usize) -> f64 {
    fn best(overlaps: &[Vec<usize>], taken: u32) -> usize {
        let Some((first, rest)) = overlaps.split_first() else { return 0 };
        let free = (0..first.len()).filter(|class| taken >> class & 1 == 0);
        free.map(|class| first[class] + best(rest, taken | 1 << class)).max().unwrap_or(0)
    }
    let mut overlaps = vec![vec![0; count]; count];
    labels.iter().zip(classes).for_each(|(&label, &class)| overlaps[label][class] += 1);
    best(&overlaps, 0) as f64 / labels.len() as f64
}

#[cfg(test)]
mod tests {
    #[test]
    fn two_clusters_cannot_share_a_class() {
        assert_eq!(super::accuracy(&[2, 2, 0, 1], &[0, 0, 1, 2], 3), 1.0);
        assert_eq!(super::accuracy(&[0, 0, 1, 1, 1], &[0, 0, 0, 0, 1], 2), 0.6);
    }
}
