//! The steps of a fit: spectrum, first clustering, polish, bound.

use faer::MatRef;
use sdp_core::algorithm::Monitor;
use sdp_core::{Measures, Progress, Sense};
use sdp_linalg::{Factor, random};

use super::affinity::Affinity;
use super::check::notice_of_repeats;
use super::links::require_room;
use super::lloyd::{Search, Table};
use super::lowrank::{self, Program};
use super::nonnegative::Nonnegative;
use super::polish::{self, Polisher};
use super::spectrum::Spectrum;
use super::{Cluster, ClusterResult, Kernel, Objective, linear};
use crate::graph::bound::{Bound, Incumbent};
use crate::graph::clock::{Clock, SDP_SHARE};
use crate::graph::{Effort, Input, relaxation};
use crate::normalize::Normalize;
use crate::{Algorithm, Method, Result, Status, Summary};

/// The share of the time left that a stage may use if two or more long ones follow it.
const EARLY_SHARE: f64 = 0.4;
/// That of the polish, if the bound follows it.
const POLISH_SHARE: f64 = 0.5;

impl Cluster {
    /// Fits an input that has no idle items.
    pub(super) fn fit_active(&self, input: Input<'_>, clock: &Clock) -> Result<ClusterResult> {
        let Self { clusters, effort, .. } = *self;
        self.check_method(input)?;
        let affinity = self.affinity(input)?;
        let (objective, seed) = (affinity.objective, self.settings.seed);
        let spectrum = Spectrum::new(&affinity, clusters, seed, effort, &clock.stage(EARLY_SHARE));

        let bounds_later = Nonnegative::applies(&affinity, clusters, effort);
        let stage = clock.stage(if bounds_later { EARLY_SHARE } else { SDP_SHARE });
        let (labels, mut summary) = self.first_clustering(input, &affinity, &spectrum, &stage)?;

        let stage = clock.stage(if bounds_later { POLISH_SHARE } else { 1.0 }).for_rounding();
        let polisher = self.polisher(&affinity, &stage);
        let labels = polisher.repair(labels);
        let unpolished_score = polish::score(&affinity, &labels, clusters);
        let labels = match &self.centers {
            Some(_) if effort == Effort::Quick => labels,
            Some(_) => polisher.settle(labels),
            None => polisher.polish(labels, seed),
        };
        let score = polish::score(&affinity, &labels, clusters);

        let sense = if objective.is_maximized() { Sense::Maximize } else { Sense::Minimize };
        let incumbent = Incumbent { score, sense, is_whole: false };
        let is_proved_best = |bound| incumbent.is_proved_best(bound);
        let mut bound =
            incumbent.tightest(self.cheap_bounds(input, &affinity, &spectrum, score, &summary));
        if bounds_later && !bound.is_some_and(is_proved_best) {
            let (affinity, labels, caps) = (&affinity, &labels[..], &self.caps(&affinity)[..]);
            let nonnegative =
                Nonnegative { affinity, labels, incumbent, clusters, caps, effort, clock };
            match require_room(nonnegative.room(), 1, &self.settings) {
                Ok(()) => bound = incumbent.tightest([bound, nonnegative.bound()]),
                Err(_) => {
                    summary.notices.push("the memory allows only the spectral bound".to_owned())
                }
            }
        }
        if matches!(self.settings.method, Method::Auto | Method::LowRank) {
            summary.measures = measures(incumbent, bound);
            summary.status = summary.measures.award(summary.status, sense, self.settings.tolerance);
        }
        summary.notices.extend(affinity.notice);
        if let Input::Points(points) = input {
            summary.notices.extend(notice_of_repeats(points, clusters));
        }
        Ok(ClusterResult {
            labels,
            objective,
            score,
            unpolished_score,
            score_bound: bound.map(|bound| bound.value),
            score_bound_proved: bound.is_some_and(|bound| bound.proved),
            proved_best: bound.is_some_and(is_proved_best),
            embedding: spectrum.embedding,
            summary,
        })
    }

    pub(super) fn polisher<'a>(
        &self,
        affinity: &'a Affinity<'a>,
        clock: &'a Clock,
    ) -> Polisher<'a> {
        Polisher::new(affinity, self.clusters, self.effort, clock)
            .sizes(self.min_size, self.fillers)
    }

    /// The bounds that take no further work.
    fn cheap_bounds(
        &self,
        input: Input<'_>,
        affinity: &Affinity<'_>,
        spectrum: &Spectrum,
        score: f64,
        summary: &Summary,
    ) -> [Option<Bound>; 4] {
        let is_only_clustering = self.clusters == 1 || self.clusters == affinity.len();
        let cannot_be_negative = match (affinity.objective, input) {
            (Objective::KMeans, _) => true,
            (Objective::RatioAssociation, _) => false,
            (_, Input::Graph(graph)) => graph.edges().all(|edge| edge.2 > 0.0),
            (_, Input::Points(_)) => matches!(self.kernel, Kernel::Gaussian { .. }),
        };
        // The measures of matrix generation are those of the normalisation.
        let is_in_score_units = self.settings.method != Method::MatGen;
        [
            is_only_clustering.then(|| Bound::proved(score)),
            cannot_be_negative.then(|| Bound::proved(score.min(0.0))),
            spectrum.bound.map(|bound| Bound { value: affinity.score(bound.value), ..bound }),
            Bound::of_relaxation(&summary.measures, 1.0).filter(|_| is_in_score_units),
        ]
    }

    fn first_clustering(
        &self,
        input: Input<'_>,
        affinity: &Affinity<'_>,
        spectrum: &Spectrum,
        clock: &Clock,
    ) -> Result<(Vec<usize>, Summary)> {
        match (self.settings.method, input, affinity.table()) {
            (_, Input::Points(points), Some(table)) if self.uses_lloyd(input) => {
                Ok(self.by_lloyd(points, affinity, &table, clock))
            }
            (Method::Auto | Method::LowRank, ..) => {
                Ok(self.by_lagrangian(affinity, spectrum, clock))
            }
            (Method::MatGen, ..) => self.by_normalizing(input, clock),
            _ => {
                let problem = linear::problem(affinity, self.clusters, &self.caps(affinity));
                let (axes, summary) = relaxation::embed(problem, &clock.limit(&self.settings))?;
                let (seed, clock) = (self.settings.seed, clock.for_rounding());
                Ok((linear::round(affinity, &axes, self.clusters, seed, &clock), summary))
            }
        }
    }

    fn by_lloyd(
        &self,
        points: MatRef<'_, f64>,
        affinity: &Affinity<'_>,
        table: &Table<'_>,
        clock: &Clock,
    ) -> (Vec<usize>, Summary) {
        let Self { clusters, starts, effort, ref settings, .. } = *self;
        let mut monitor = Monitor::new(settings, Method::LowRank);
        monitor.set_algorithm(Algorithm::Lloyd);
        let steps = self.lloyd_steps.min(settings.iteration_limit.unwrap_or(usize::MAX));
        let search = Search { clusters, starts, steps, effort, threads: settings.threads, clock };
        let run = match (&self.centers, affinity.points()) {
            (Some(centers), Some(centered)) => {
                let mean = |j: usize| points[(0, j)] - centered.row(0)[j];
                let centers =
                    Factor::from_fn(clusters, points.ncols(), |i, j| centers[(i, j)] - mean(j));
                search.finish(table, centers)
            }
            _ => search.best_run(table, &mut random::seeded(settings.seed)),
        };
        monitor.count(run.steps);
        monitor.report(Progress::default().objective(run.score).rank(clusters));
        let limit = monitor.limit().filter(|_| !run.has_settled);
        let status = limit.unwrap_or(Status::Converged);
        (run.labels, Summary::new(status, Measures::default(), Some(clusters), &monitor))
    }

    fn by_lagrangian(
        &self,
        affinity: &Affinity<'_>,
        spectrum: &Spectrum,
        clock: &Clock,
    ) -> (Vec<usize>, Summary) {
        let mut monitor = Monitor::new(&clock.limit(&self.settings), Method::LowRank);
        let program = Program {
            affinity,
            clusters: self.clusters,
            caps: &self.caps(affinity),
            bound: spectrum.bound.map(|bound| bound.value),
            tolerance: self.settings.tolerance,
            penalty_factor: self.penalty_factor.unwrap_or(lowrank::PENALTY_FACTOR.at(self.effort)),
            starts: self.starts,
            effort: self.effort,
            backend: self.backend,
        };
        let relaxed = program.solve(&mut monitor, &mut random::seeded(self.settings.seed));
        // Any clustering is a feasible point, so the polish finishes what a stall leaves undone.
        let has_stalled = relaxed.status == Status::Stalled;
        let status = if has_stalled { Status::Converged } else { relaxed.status };
        let mut summary = Summary::new(status, Measures::default(), Some(self.clusters), &monitor);
        let notice =
            "the augmented Lagrangian stalled, so the local search finished its clustering";
        summary.notices.extend(has_stalled.then(|| notice.to_owned()));
        (relaxed.labels, summary)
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
            Input::Graph(graph) => graph.to_dense(),
        };
        let normalize = Normalize::new(self.clusters).rescale(true);
        let mut result =
            normalize.settings(clock.limit(&self.settings)).fit(affinities.as_ref())?;
        result.summary.notices.extend(notices);
        let (seed, clock) = (self.settings.seed, clock.for_rounding());
        Ok((polish::kmeans(result.embedding.as_ref(), self.clusters, seed, &clock), result.summary))
    }
}

/// The measures of the clustering itself, which meets the low-rank problem's constraints exactly.
fn measures(incumbent: Incumbent, bound: Option<Bound>) -> Measures {
    let mut measures = Measures::default();
    (measures.objective, measures.infeasibility) = (Some(incumbent.score), Some(0.0));
    measures.bound = bound.map(|bound| bound.value);
    measures.bound_proved = bound.is_some_and(|bound| bound.proved);
    measures.gap = bound.map(|bound| incumbent.gap(bound).abs() / incumbent.score.abs().max(1.0));
    measures
}
