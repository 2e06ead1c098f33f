//! Items that count for nothing: nodes without edges under the normalised cut, and rows of weight 0.
//!
//! They are set aside before the fit, and placed after it.

use faer::Mat;
use sdp_linalg::Factor;

use super::lloyd::Table;
use super::{Cluster, Objective};
use crate::Result;
use crate::graph::{Graph, Input};

enum Data {
    Graph(Graph),
    Points(Mat<f64>),
}

/// The input without its idle items.
pub(super) struct Active {
    /// The same parameters, for these items alone.
    pub(super) cluster: Cluster,
    data: Data,
    /// The new number of each item that is kept.
    places: Vec<Option<usize>>,
}

impl Active {
    /// `None` if no item is idle.
    pub(super) fn new(cluster: &Cluster, input: Input<'_>) -> Result<Option<Self>> {
        let (len, noun) = (input.checked_len()?, cluster.check(input)?);
        let is_active = |item: usize| match (input, &cluster.weights) {
            (Input::Graph(graph), _) if cluster.objective == Some(Objective::NormalizedCut) => {
                graph.neighbors(item).len() > 0
            }
            (_, weights) => weights.as_ref().is_none_or(|weights| weights[item] > 0.0),
        };
        if (0..len).all(is_active) {
            return Ok(None);
        }
        let kept: Vec<usize> = (0..len).filter(|&item| is_active(item)).collect();
        let mut places = vec![None; len];
        kept.iter().enumerate().for_each(|(place, &item)| places[item] = Some(place));

        let mut cluster = Cluster { fillers: len - kept.len(), ..cluster.clone() };
        let (data, which) = match input {
            Input::Graph(graph) => {
                let edges = graph.edges().filter_map(|(i, j, w)| Some((places[i]?, places[j]?, w)));
                (Data::Graph(Graph::from_edges(kept.len(), edges)?), "with edges")
            }
            Input::Points(points) => {
                cluster
                    .weights
                    .iter_mut()
                    .for_each(|weights| weights.retain(|&weight| weight > 0.0));
                let rows = Mat::from_fn(kept.len(), points.ncols(), |i, j| points[(kept[i], j)]);
                (Data::Points(rows), "of positive weight")
            }
        };
        cluster.check_sizes(kept.len(), &format!("{noun} {which}"))?;
        Ok(Some(Self { cluster, data, places }))
    }

    pub(super) fn input(&self) -> Input<'_> {
        match &self.data {
            Data::Graph(graph) => graph.into(),
            Data::Points(points) => points.as_ref().into(),
        }
    }

    /// The labels of the active items, of those for all.
    pub(super) fn restrict(&self, labels: &[usize]) -> Vec<usize> {
        labels.iter().zip(&self.places).filter_map(|(&label, place)| place.map(|_| label)).collect()
    }

    /// Labels for all of the `whole` input. An idle item joins a cluster that is too small if there
    /// is one. Otherwise a row joins the nearest cluster, and a node the first.
    pub(super) fn extend(&self, labels: &[usize], whole: Input<'_>) -> Vec<usize> {
        let Cluster { clusters, min_size, .. } = self.cluster;
        let mut sizes = vec![0; clusters];
        labels.iter().for_each(|&label| sizes[label] += 1);
        let lacking =
            |cluster: usize| std::iter::repeat_n(cluster, min_size.saturating_sub(sizes[cluster]));
        let mut vacancies = (0..clusters).flat_map(lacking);
        let means = self.means(labels);
        let nearest = |item: usize| {
            let (Input::Points(points), Some(means)) = (whole, &means) else { return 0 };
            let row: Vec<f64> = points.row(item).iter().copied().collect();
            let distance = |cluster| super::lloyd::squared_distance(&row, means.row(cluster));
            (0..clusters).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
        };
        let label = |(item, place): (usize, &Option<usize>)| match place {
            Some(place) => labels[*place],
            None => vacancies.next().unwrap_or_else(|| nearest(item)),
        };
        self.places.iter().enumerate().map(label).collect()
    }

    /// The embedding with the idle items at the origin.
    pub(super) fn extend_embedding(&self, embedding: &Mat<f64>) -> Mat<f64> {
        Mat::from_fn(self.places.len(), embedding.ncols(), |item, j| {
            self.places[item].map_or(0.0, |place| embedding[(place, j)])
        })
    }

    pub(super) fn notice(&self) -> Option<String> {
        let Cluster { fillers, min_size, .. } = self.cluster;
        let place = if min_size > 1 { "a cluster that was too small, or else " } else { "" };
        matches!(self.data, Data::Graph(_)).then(|| {
            format!("nodes without edges, which count for nothing and joined {place}the first cluster: {fillers}")
        })
    }

    fn means(&self, labels: &[usize]) -> Option<Factor> {
        let (Data::Points(points), Some(weights)) = (&self.data, &self.cluster.weights) else {
            return None;
        };
        let points = Factor::from_mat(points.as_ref());
        Some(Table::new(&points, weights).means(labels, self.cluster.clusters))
    }
}
