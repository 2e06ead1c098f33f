//! The steps of a fit: bound, first clustering, polish.

use faer::Mat;
use sdp_core::Measures;
use sdp_core::algorithm::Monitor;
use sdp_linalg::random;

use super::affinity::{Affinity, require_room};
use super::lowrank::{self, Program};
use super::polish::{self, Polisher};
use super::spectrum::Spectrum;
use super::{Cluster, ClusterResult, Kernel, Objective, linear};
use crate::graph::relaxation::{self, Clock};
use crate::graph::{Graph, Input};
use crate::normalize::Normalize;
use crate::{Error, Method, Result, Summary};

impl Cluster {
    pub(super) fn fit_all(&self, input: Input<'_>, clock: &Clock) -> Result<ClusterResult> {
        let (clusters, seed) = (self.clusters, self.settings.seed);
        self.check_method(input.checked_len()?)?;
        let affinity = self.affinity(input)?;
        let spectrum = Spectrum::new(&affinity, clusters, seed, clock);
        let spectral = spectrum.bound.map(|value| (affinity.score(value), spectrum.proved));
        let zero = self.cannot_be_negative(input, affinity.objective).then_some((0.0, true));
        let tighter = |a: (f64, bool), b: (f64, bool)| {
            if (b.0 < a.0) == affinity.objective.is_maximized() { b } else { a }
        };
        // Each bound comes with whether it is proved.
        let mut bound = spectral.into_iter().chain(zero).reduce(tighter);

        let (labels, mut summary) = match self.settings.method {
            Method::Auto | Method::LowRank => {
                self.by_lagrangian(&affinity, bound, &spectrum, clock)
            }
            Method::MatGen => self.by_normalizing(input, clock)?,
            _ => {
                let problem = linear::problem(&affinity, clusters, &self.caps(&affinity));
                let (axes, summary) = relaxation::embed(problem, &clock.for_sdp(&self.settings))?;
                let own = summary.measures.bound.map(|own| (own, summary.measures.bound_proved));
                bound = bound.into_iter().chain(own).reduce(tighter);
                (linear::round(&affinity, &axes, clusters, seed, clock), summary)
            }
        };

        let polisher = Polisher::new(&affinity, clusters, self.min_size, clock);
        let labels = polisher.repair(labels);
        let unpolished_score = polish::score(&affinity, &labels, clusters);
        let labels = polisher.polish(labels, seed);
        let score = polish::score(&affinity, &labels, clusters);
        summary.notices.extend(affinity.notice);
        let (objective, embedding) = (affinity.objective, spectrum.embedding);
        Ok(ClusterResult {
            labels,
            objective,
            score,
            unpolished_score,
            score_bound: bound.map(|bound| bound.0),
            score_bound_proved: bound.is_some_and(|bound| bound.1),
            embedding,
            summary,
        })
    }

    /// Fits the nodes that have edges, for the normalised cut gives the others no volume.
    pub(super) fn fit_linked_nodes(&self, graph: &Graph, clock: &Clock) -> Result<ClusterResult> {
        let mut linked = 0..;
        let place = |node| (graph.neighbors(node).len() > 0).then(|| linked.next())?;
        let places: Vec<Option<usize>> = (0..graph.nodes()).map(place).collect();
        let (linked, isolated) = (linked.start, graph.nodes() - linked.start);
        if isolated == 0 || linked == 0 {
            return self.fit_all(graph.into(), clock);
        }
        self.check_sizes(linked, "nodes with edges")?;
        let edges =
            graph.edges().filter_map(|(i, j, weight)| Some((places[i]?, places[j]?, weight)));
        let mut result = self.fit_all((&Graph::from_edges(linked, edges)?).into(), clock)?;
        result.labels = places.iter().map(|place| place.map_or(0, |i| result.labels[i])).collect();
        result.embedding = Mat::from_fn(places.len(), result.embedding.ncols(), |node, j| {
            places[node].map_or(0.0, |i| result.embedding[(i, j)])
        });
        result.summary.notices.push(format!(
            "nodes without edges, which count for nothing and joined the first cluster: {isolated}"
        ));
        Ok(result)
    }

    /// Refuses what the method cannot do, before any work is spent.
    fn check_method(&self, len: usize) -> Result<()> {
        let settings = &self.settings;
        let (name, cause) = match settings.method {
            Method::Auto | Method::LowRank => match settings.rank {
                Some(rank) if rank != self.clusters => {
                    ("rank", format!("it must be k, which is {}, but is {rank}", self.clusters))
                }
                _ if settings.epsilon.is_some() => {
                    ("epsilon", "the low-rank method does not perturb the cost".to_owned())
                }
                _ if settings.warm_start.is_some() => {
                    ("warm_start", "to start from given labels, polish them".to_owned())
                }
                _ => {
                    let copies = self.clusters.min(len) * lowrank::COPIES;
                    return require_room(len, copies, settings);
                }
            },
            Method::MatGen => return require_room(len, len, settings),
            _ => return linear::require_small(len),
        };
        Err(Error::InvalidParameter { name, cause })
    }

    /// Whether every clustering scores at least 0, under an objective that is minimised.
    fn cannot_be_negative(&self, input: Input<'_>, objective: Objective) -> bool {
        match (objective, input) {
            (Objective::KMeans, _) => true,
            (Objective::RatioAssociation, _) => false,
            (_, Input::Graph(graph)) => graph.edges().all(|edge| edge.2 > 0.0),
            (_, Input::Points(_)) => matches!(self.kernel, Kernel::Gaussian { .. }),
        }
    }

    fn by_lagrangian(
        &self,
        affinity: &Affinity<'_>,
        bound: Option<(f64, bool)>,
        spectrum: &Spectrum,
        clock: &Clock,
    ) -> (Vec<usize>, Summary) {
        let mut monitor = Monitor::new(&clock.for_sdp(&self.settings), Method::LowRank);
        let (caps, tolerance) = (&self.caps(affinity), self.settings.tolerance);
        let program = Program {
            backend: self.backend,
            affinity,
            clusters: self.clusters,
            caps,
            bound: spectrum.bound,
            tolerance,
        };
        let relaxed = program.solve(&mut monitor, &mut random::seeded(self.settings.seed));

        let (objective, mut measures) = (affinity.score(relaxed.value), Measures::default());
        (measures.objective, measures.infeasibility) =
            (Some(objective), Some(relaxed.infeasibility));
        let (bound, proved) = bound.unzip();
        (measures.bound, measures.bound_proved) = (bound, proved == Some(true));
        measures.gap = bound.map(|bound| (bound - objective).abs() / objective.abs().max(1.0));
        (relaxed.labels, Summary::new(relaxed.status, measures, Some(self.clusters), &monitor))
    }

    fn by_normalizing(&self, input: Input<'_>, clock: &Clock) -> Result<(Vec<usize>, Summary)> {
        let mut notices = Vec::new();
        let affinities = match input {
            Input::Points(points) => {
                let is_linear = self.kernel == Kernel::Linear;
                let kernel = if is_linear { Kernel::Gaussian { gamma: None } } else { self.kernel };
                notices.extend(is_linear.then(|| {
                    "Gaussian affinities gave the first clustering; the score is linear".to_owned()
                }));
                kernel.matrix(points, self.settings.threads)?.0
            }
            Input::Graph(graph) => {
                let mut weights = Mat::zeros(graph.nodes(), graph.nodes());
                graph.adjacency().triplets().for_each(|(i, j, weight)| weights[(i, j)] = weight);
                weights
            }
        };
        let normalize = Normalize::new(self.clusters).rescale(true);
        let mut result =
            normalize.settings(clock.for_sdp(&self.settings)).fit(affinities.as_ref())?;
        result.summary.notices.extend(notices);
        let labels =
            polish::kmeans(result.embedding.as_ref(), self.clusters, self.settings.seed, clock);
        Ok((labels, result.summary))
    }
}
