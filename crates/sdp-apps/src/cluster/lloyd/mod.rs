//! Plain k-means by Lloyd's iterations from many starts.
//!
//! The starts compete on a weighted sample of a large table. The best of them then try moving one
//! centre at a time, and only the finalists see every row.

mod run;
mod table;

use rand::Rng as _;
use sdp_linalg::random::{self, Rng};
use sdp_linalg::{Factor, Threads, vector};

use crate::graph::Effort;
use crate::graph::clock::Clock;
use crate::graph::effort::{ByEffort, affordable};
use crate::graph::relaxation::map_indices;
pub(super) use run::Run;
use run::Stop;
pub(super) use table::{Table, squared_distance};

const STARTS: ByEffort<usize> = ByEffort { quick: 10, normal: 20, thorough: 100 };
/// The rows of the sample: this many, and at least a hundred for each cluster.
const SAMPLE: ByEffort<usize> = ByEffort { quick: 4096, normal: 16_384, thorough: 65_536 };
const SAMPLE_PER_CLUSTER: usize = 100;
/// The starts that go on to relocations, and to the end on the whole table.
const FINALISTS: ByEffort<usize> = ByEffort { quick: 2, normal: 4, thorough: 8 };
/// The relocations that each of them tries for each cluster, within a budget of multiply-adds.
const RELOCATIONS: ByEffort<usize> = ByEffort { quick: 2, normal: 6, thorough: 24 };
const RELOCATION_WORK: ByEffort<u64> =
    ByEffort { quick: 10_000_000_000, normal: 40_000_000_000, thorough: 400_000_000_000 };
/// A relocation takes about this many passes over the rows, each with this fixed cost a distance.
const RELOCATION_PASSES: u64 = 10;
const OVERHEAD: u64 = 30;
/// The least gain of a step among the starts, where the ranking is all that matters, and at the end.
const ROUGH_GAIN: f64 = 1e-5;
const FINE_GAIN: f64 = 1e-7;
/// The steps on the whole table by which the starts are ranked, as the sample misjudges close ones.
const RANKING_STEPS: usize = 4;

pub(super) struct Search<'a> {
    pub(super) clusters: usize,
    pub(super) starts: Option<usize>,
    /// The most steps of a run.
    pub(super) steps: usize,
    pub(super) effort: Effort,
    pub(super) threads: Threads,
    pub(super) clock: &'a Clock,
}

impl Search<'_> {
    /// One run from these centres.
    pub(super) fn finish(&self, table: &Table<'_>, centers: Factor) -> Run {
        table.lloyd(centers, self.stop(FINE_GAIN))
    }

    pub(super) fn best_run(&self, table: &Table<'_>, rng: &mut Rng) -> Run {
        let size = SAMPLE.at(self.effort).max(SAMPLE_PER_CLUSTER * self.clusters);
        let mut field = if table.len() <= 2 * size {
            self.compete(table, rng)
        } else {
            let (points, weights) = self.sample(table, size, rng);
            let field = self.compete(&Table::new(&points, &weights), rng);
            let stop = Stop { steps: RANKING_STEPS.min(self.steps), ..self.stop(ROUGH_GAIN) };
            self.ranked(field.len(), |index| table.lloyd(field[index].clone(), stop))
        };
        field.truncate(FINALISTS.at(self.effort));
        let finished = |index: usize| {
            (index == 0 || !self.clock.is_up()).then(|| self.finish(table, field[index].clone()))
        };
        let runs = map_indices(field.len(), self.threads, finished).into_iter().flatten();
        runs.min_by(|a, b| a.score.total_cmp(&b.score)).expect("the first run is never left out")
    }

    fn stop(&self, least_gain: f64) -> Stop<'_> {
        Stop { steps: self.steps, least_gain, clock: self.clock }
    }

    /// The centres of `count` runs, best first and without repeats. The first is made in any case.
    fn ranked(&self, count: usize, run: impl Fn(usize) -> Run + Send + Sync) -> Vec<Factor> {
        let in_time = |index: usize| {
            (index == 0 || !self.clock.is_up())
                .then(|| run(index))
                .map(|run| (run.score, run.centers))
        };
        let mut runs: Vec<_> =
            map_indices(count, self.threads, in_time).into_iter().flatten().collect();
        runs.sort_by(|a, b| a.0.total_cmp(&b.0));
        runs.dedup_by(|later, earlier| later.0 - earlier.0 <= FINE_GAIN * earlier.0);
        runs.into_iter().map(|run| run.1).collect()
    }

    /// The starts' centres, led by what relocations make of the best of them.
    fn compete(&self, table: &Table<'_>, rng: &mut Rng) -> Vec<Factor> {
        let Self { clusters, effort, clock, .. } = *self;
        let (stop, first_seed) = (self.stop(ROUGH_GAIN), rng.random::<u64>());
        let starts = self.starts.unwrap_or(STARTS.at(effort));
        let rng_of = |index: usize| random::seeded(first_seed.wrapping_add(index as u64));
        let field = self.ranked(starts, |start| {
            table.lloyd(table.seed(clusters, clock, &mut rng_of(start)), stop)
        });

        let finalists = FINALISTS.at(effort).min(field.len());
        let distances = table.len() as u64 * clusters as u64;
        let cost = RELOCATION_PASSES * distances * (table.points.rank() as u64 + OVERHEAD);
        let affordable = affordable(RELOCATION_WORK.at(effort), cost) / finalists;
        let relocations = affordable.min(RELOCATIONS.at(effort) * (clusters - 1));
        self.ranked(field.len(), |index| {
            let (mut best, rng) =
                (table.lloyd(field[index].clone(), stop), &mut rng_of(starts + index));
            let trials = if index < finalists { relocations } else { 0 };
            for _ in (0..trials).take_while(|_| !clock.is_up()) {
                let trial = table.lloyd(table.relocate(&best.centers, rng), stop);
                if trial.score < best.score {
                    best = trial;
                }
            }
            best
        })
    }

    /// About `size` rows, weighted to stand for all. Those of small clusters and those far from any
    /// centre, which a uniform sample would miss, are the likeliest to be kept.
    fn sample(&self, table: &Table<'_>, size: usize, rng: &mut Rng) -> (Factor, Vec<f64>) {
        let nearest = table.nearest_of_all(&table.seed(self.clusters, self.clock, rng));
        let distances: Vec<f64> = nearest.iter().map(|nearest| nearest.first).collect();
        let score = vector::dot(&distances, table.weights).max(f64::MIN_POSITIVE);
        let mut masses = vec![0.0; self.clusters];
        nearest.iter().zip(table.weights).for_each(|(nearest, w)| masses[nearest.center] += w);
        let used = masses.iter().filter(|&&mass| mass > 0.0).count() as f64;

        let (mut rows, mut weights) = (Vec::new(), Vec::new());
        for (row, (nearest, weight)) in nearest.iter().zip(table.weights).enumerate() {
            let share =
                weight * (nearest.first / score + 1.0 / (used * masses[nearest.center])) / 2.0;
            // The first row is always kept, so that the sample is never empty.
            let chance = if row == 0 { 1.0 } else { (size as f64 * share).min(1.0) };
            if rng.random::<f64>() < chance {
                rows.push(row);
                weights.push(weight / chance);
            }
        }
        (table.select(&rows), weights)
    }
}
