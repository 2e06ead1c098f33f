//! The bound from the relaxation of Peng and Wei, which keeps `Z ≥ 0`.
//!
//! It needs dense matrices. A large table is therefore bounded [group by group](groups), in time
//! linear in its rows, and a large graph not at all.

mod groups;
mod planes;
mod program;

use std::sync::atomic::{AtomicUsize, Ordering};

use super::affinity::Affinity;
use super::objective::Objective;
use crate::graph::Effort;
use crate::graph::bound::{Bound, Incumbent};
use crate::graph::clock::Clock;
use crate::graph::effort::{ByEffort, affordable};
use crate::graph::relaxation::map_indices;
use crate::graph::tightening::{ENTRY_WORK, Goal, ROUND};
use program::Program;

/// Multiply-adds for the bound. A large table takes more, as each group gets its fewest rounds.
const WORK: ByEffort<u64> =
    ByEffort { quick: 0, normal: 20_000_000_000, thorough: 400_000_000_000 };
const FEWEST_ROUNDS: ByEffort<u64> = ByEffort { quick: 0, normal: 1, thorough: 8 };
/// The items of the largest graph. Its `Z` has a high rank, so each step is a full decomposition.
const LARGEST_GRAPH: ByEffort<usize> = ByEffort { quick: 0, normal: 300, thorough: 1000 };
/// A group loses about one row's cost for each cluster, so it needs many rows for each.
const ROWS_PER_CLUSTER: usize = 20;
const SMALLEST_GROUP: usize = 150;
/// One decomposition of this side takes a fraction of a second, which a time limit can wait for.
const LARGEST_GROUP: usize = 1000;
/// Planes gain more than larger groups do, and cost the cube of the side.
const GROUP_WITH_PLANES: usize = 300;
/// What each cluster adds to the work on one entry in one iteration: a few products with the two or
/// three eigenvectors that it brings.
const CLUSTER_WORK: u64 = 12;
/// The matrices that one group's solve holds at once.
const MATRICES: usize = 14;
/// A group may take this many times its even share of the time left, as groups differ.
const TIME_SLACK: f64 = 1.5;

/// A clustering into 2 or more clusters, and what its bound may cost.
pub(super) struct Nonnegative<'a> {
    pub(super) affinity: &'a Affinity<'a>,
    pub(super) labels: &'a [usize],
    pub(super) incumbent: Incumbent,
    pub(super) clusters: usize,
    /// Empty if sizes are free.
    pub(super) caps: &'a [f64],
    pub(super) effort: Effort,
    pub(super) clock: &'a Clock,
}

impl Nonnegative<'_> {
    /// Whether such an input gets this bound.
    pub(super) fn applies(affinity: &Affinity<'_>, clusters: usize, effort: Effort) -> bool {
        match affinity.objective {
            Objective::KMeans => effort != Effort::Quick && 2 * clusters <= LARGEST_GROUP,
            _ => affinity.len() <= LARGEST_GRAPH.at(effort),
        }
    }

    /// The numbers that the bound holds at once.
    pub(super) fn room(&self) -> usize {
        let (len, count) = (self.affinity.len(), self.group_count());
        MATRICES * len.div_ceil(count).pow(2) * count.min(self.affinity.threads.count())
    }

    pub(super) fn bound(&self) -> Option<Bound> {
        let Self { affinity, labels, clusters, clock, .. } = *self;
        if affinity.objective == Objective::KMeans {
            return self.sum_over_groups().map(Bound::proved);
        }
        let program = Program::of_whole(affinity, labels, clusters);
        let goal = self.goal(&program, 1);
        let least = program.bound(self.caps, goal, self.effort == Effort::Thorough, clock)?;
        Some(Bound::proved(affinity.score(affinity.rounding_error(clusters) - least)))
    }

    fn sum_over_groups(&self) -> Option<f64> {
        let Self { affinity, labels, clusters, clock, .. } = *self;
        let count = self.group_count();
        let groups = groups::deal(affinity, labels, clusters, count, clock)?;
        // A least size holds for the clusters of the table, not for their parts in a group.
        let caps = |group: &[groups::Member]| -> Vec<f64> {
            let whole = if count == 1 { group } else { &[] };
            whole.iter().filter_map(|member| self.caps.get(member.row).copied()).collect()
        };
        let started = AtomicUsize::new(0);
        let bounds = map_indices(count, affinity.threads, |index| {
            let (group, left) = (&groups[index], count - started.fetch_add(1, Ordering::Relaxed));
            if group.len() <= clusters || clock.is_up() {
                return None;
            }
            let share = TIME_SLACK * affinity.threads.count() as f64 / left as f64;
            let program = Program::of_group(affinity, group, labels, clusters);
            let goal = self.goal(&program, count);
            let adds_planes = self.effort == Effort::Thorough;
            program.bound(&caps(group), goal, adds_planes, &clock.stage(share.min(1.0)))
        });
        // A group without a bound still scores at least 0.
        let total: f64 = bounds.into_iter().flatten().map(|bound| bound.max(0.0)).sum();
        Some(total - affinity.distance_error(self.incumbent.score, clusters))
    }

    /// The multiply-adds of one round, for each entry of the matrix.
    fn entry_work(&self) -> u64 {
        ROUND as u64 * (ENTRY_WORK + CLUSTER_WORK * self.clusters as u64)
    }

    /// As few groups as the budget allows.
    fn group_count(&self) -> usize {
        let len = self.affinity.len();
        let wanted = match self.effort {
            _ if self.affinity.objective != Objective::KMeans => return 1,
            Effort::Thorough => GROUP_WITH_PLANES,
            // Two rounds.
            effort => affordable(WORK.at(effort), 2 * len as u64 * self.entry_work()),
        };
        let side =
            wanted.max(ROWS_PER_CLUSTER * self.clusters).clamp(SMALLEST_GROUP, LARGEST_GROUP);
        len.div_ceil(side)
    }

    fn goal(&self, program: &Program, groups: usize) -> Goal {
        let entries = (self.affinity.len().div_ceil(groups) as u64).pow(2);
        let fewest = (FEWEST_ROUNDS.at(self.effort) - 1) * entries * self.entry_work();
        Goal {
            target: program.value - 0.5 * self.incumbent.closed_gap(),
            work: fewest.max(WORK.at(self.effort) / groups as u64),
        }
    }
}
