//! The pictures that `--plot` draws.

use std::path::Path;

use faer::MatRef;
use sdp_apps::graph::Input;
use sdp_io::plot::{Axis, Chart};
use sdp_linalg::{Factor, Threads};

use crate::rows::{Labels, Rows};

const MOST_EIGENVALUES: usize = 15;
const MOST_FEATURES: usize = 30;
/// More edges than this would hide the nodes.
const MOST_EDGES: usize = 3000;

/// What a title calls an input.
pub(crate) fn name(file: &Path) -> String {
    match file.file_name() {
        Some(name) if name != "-" => name.display().to_string(),
        _ => "standard input".to_owned(),
    }
}

/// The first two columns as a map. A single column is drawn against the row number.
pub(crate) fn scatter(
    title: String,
    prefix: &str,
    points: MatRef<'_, f64>,
    labels: Option<&Labels>,
) -> Chart {
    let axis = |number: usize| Axis::linear(format!("{prefix}{number}"));
    let (chart, xy): (_, Vec<_>) = if points.ncols() > 1 {
        let xy = points.row_iter().map(|row| (row[0], row[1]));
        (Chart::new(title, axis(1), axis(2)).equal_scale(), xy.collect())
    } else {
        let xy = points.col(0).iter().copied().zip((1..).map(f64::from));
        (Chart::new(title, axis(1), Axis::linear("row")), xy.collect())
    };
    match labels {
        Some(labels) => chart.groups(xy, &labels.of_row, &labels.classes),
        None => chart.points("", xy),
    }
}

/// Points of any dimension, seen along their two widest directions.
pub(crate) fn projection(title: String, points: MatRef<'_, f64>, labels: Option<&Labels>) -> Chart {
    let means: Vec<f64> = points.col_iter().map(|c| c.sum() / points.nrows() as f64).collect();
    let centered =
        Factor::from_fn(points.nrows(), points.ncols(), |i, j| points[(i, j)] - means[j]);
    let axes = centered.view().principal_axes(0.0, Threads::ONE).map_or(centered, |axes| axes.0);
    scatter(title, "principal axis ", axes.as_mat(), labels)
}

/// An embedding coloured by cluster and, beside it, by the input's own classes. A small graph
/// has its edges drawn, with those between clusters marked.
pub(crate) fn partition(
    title: String,
    input: Input<'_>,
    embedding: MatRef<'_, f64>,
    clusters: &[usize],
    rows: &Rows,
) -> Vec<Chart> {
    let mut by_cluster = scatter(title, "axis ", embedding, Some(&Labels::of_clusters(clusters)));
    if let Input::Graph(graph) = input
        && graph.edge_count() <= MOST_EDGES
    {
        let place = |node: usize| (embedding[(node, 0)], embedding[(node, 1)]);
        let edges = |are_cut: bool| {
            let kind =
                graph.edges().filter(move |&(i, j, _)| (clusters[i] != clusters[j]) == are_cut);
            kind.map(|(i, j, _)| [place(i), place(j)])
        };
        by_cluster =
            by_cluster.edges("uncut edge", edges(false)).marked_edges("cut edge", edges(true));
    }
    let by_class = rows.labels.as_ref().map(|labels| {
        scatter(format!("The same, by {}", labels.name), "axis ", embedding, Some(labels))
    });
    [by_cluster].into_iter().chain(by_class).collect()
}

/// Coordinates, and the share of the variance on each axis, which shows how many are needed.
pub(crate) fn embedding(
    title: String,
    coordinates: MatRef<'_, f64>,
    spectrum: &[f64],
    rows: &Rows,
) -> Vec<Chart> {
    let total: f64 = spectrum.iter().sum();
    let shares = spectrum.iter().take(MOST_EIGENVALUES).map(|value| 100.0 * value / total);
    let bars = Chart::new("Spectrum", Axis::linear("dimension"), Axis::linear("% of the variance"));
    vec![scatter(title, "x", coordinates, rows.labels.as_ref()), bars.bars("", shares)]
}

/// The loadings of each component, on the features that have the largest ones.
pub(crate) fn loadings(title: String, loadings: MatRef<'_, f64>, features: &[String]) -> Chart {
    let size = |feature: usize| loadings.row(feature).norm_max();
    let mut shown: Vec<usize> = (0..features.len()).collect();
    let mut label = "feature".to_owned();
    if shown.len() > MOST_FEATURES {
        shown.retain(|&feature| size(feature) > 0.0);
        shown.sort_by(|&a, &b| size(b).total_cmp(&size(a)));
        shown.truncate(MOST_FEATURES);
        shown.sort_unstable();
        label =
            format!("the {} of {} features with the largest loadings", shown.len(), features.len());
    }
    let chart = Chart::new(title, Axis::linear(label), Axis::linear("loading"))
        .categories(shown.iter().map(|&feature| &features[feature]));
    (1..).zip(loadings.col_iter()).fold(chart, |chart, (number, column)| {
        chart.bars(format!("pc{number}"), shown.iter().map(|&feature| column[feature]))
    })
}
