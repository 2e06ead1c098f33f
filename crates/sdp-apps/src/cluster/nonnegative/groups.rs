//! Dealing the rows of a table into groups that each look like the whole.
//!
//! A clustering of the table is also one of each group, and a group's own means serve it at least
//! as well. So the groups' optima sum to a lower bound, however the rows are dealt, and even if a
//! row's weight is shared among several groups. The dealing only decides how little is lost.

use crate::cluster::affinity::Affinity;
use crate::graph::clock::Clock;

/// Each group gets at least this many members of each cluster, or it would have a centre to spare.
const FEWEST_MEMBERS: f64 = 4.0;
/// No member costs more than this share of a mean cluster, or it would earn a centre of its own.
const LARGEST_COST: f64 = 0.25;
/// The groups among which a member goes to the one whose mean it corrects best.
const CHOICES: usize = 16;

/// A row, or a share of it.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) row: usize,
    pub(super) weight: f64,
}

/// `count` groups that together hold the weight of every row, or none if time runs out.
pub(super) fn deal(
    affinity: &Affinity<'_>,
    labels: &[usize],
    clusters: usize,
    count: usize,
    clock: &Clock,
) -> Option<Vec<Vec<Member>>> {
    let residuals = affinity.residuals(labels, clusters);
    let mut dealer = Dealer { affinity, residuals, groups: vec![Vec::new(); count], next: 0 };
    for mut members in dealer.shares(labels, clusters) {
        dealer.arrange(&mut members);
        let firsts: Vec<usize> = dealer.groups.iter().map(Vec::len).collect();
        for batch in members.chunks_mut(count) {
            if clock.is_up() {
                return None;
            }
            dealer.deal(batch, &firsts);
        }
    }
    Some(dealer.groups)
}

struct Dealer<'a> {
    affinity: &'a Affinity<'a>,
    /// Each row's squared distance to its cluster's mean.
    residuals: Vec<f64>,
    groups: Vec<Vec<Member>>,
    /// The group whose turn it is, which keeps their sizes within one of each other.
    next: usize,
}

impl Dealer<'_> {
    /// The members of each cluster, with any row that is too important for one group split up.
    fn shares(&self, labels: &[usize], clusters: usize) -> Vec<Vec<Member>> {
        let (weights, count) = (&self.affinity.masses.volumes, self.groups.len() as f64);
        let score = sdp_linalg::vector::dot(weights, &self.residuals);
        let largest_cost = LARGEST_COST * score / (count * clusters as f64);
        let mut masses = vec![0.0; clusters];
        labels.iter().zip(weights).for_each(|(&label, weight)| masses[label] += weight);

        let mut members = vec![Vec::new(); clusters];
        for (row, (&label, &weight)) in labels.iter().zip(weights).enumerate() {
            let for_cost = weight * self.residuals[row] / largest_cost;
            let for_mass = weight * count * FEWEST_MEMBERS / masses[label];
            let copies = for_cost.max(for_mass).ceil().clamp(1.0, count);
            let share = Member { row, weight: weight / copies };
            members[label].extend(std::iter::repeat_n(share, copies as usize));
        }
        members
    }

    /// Orders the members so that each batch, which holds one for every group, lies close together.
    /// It halves them again and again, across the line between two that are far apart.
    fn arrange(&self, members: &mut [Member]) {
        let batches = members.len().div_ceil(self.groups.len());
        if batches < 2 || self.groups.len() == 1 {
            return;
        }
        let distance = |a: usize, b: usize| self.affinity.distance(a, b);
        let farthest = |from: usize| {
            let all = members.iter().map(|member| (distance(from, member.row), member.row));
            all.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(from, |farthest| farthest.1)
        };
        let one_end = farthest(members[0].row);
        let other_end = farthest(one_end);
        let along = |row| distance(one_end, row) - distance(other_end, row);
        let mut keyed: Vec<_> = members.iter().map(|&member| (along(member.row), member)).collect();
        let middle = batches / 2 * self.groups.len();
        keyed.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
        members.iter_mut().zip(keyed).for_each(|(member, keyed)| *member = keyed.1);
        let (low, high) = members.split_at_mut(middle);
        self.arrange(low);
        self.arrange(high);
    }

    /// Gives each member of the batch to another group, so as to keep each group's part of the
    /// cluster centred on the cluster's mean. That part begins at the group's index in `firsts`.
    fn deal(&mut self, batch: &mut [Member], firsts: &[usize]) {
        let (count, residuals) = (self.groups.len(), &self.residuals);
        let mut free: Vec<usize> =
            (0..batch.len()).map(|turn| (self.next + turn) % count).collect();
        self.next = (self.next + batch.len()) % count;
        batch.sort_by(|a, b| residuals[b.row].total_cmp(&residuals[a.row]));
        for (turn, &member) in batch.iter().enumerate() {
            // Twice the product of two members' offsets from the mean, by the law of cosines.
            let product = |other: &Member| {
                let apart = self.affinity.distance(member.row, other.row);
                other.weight * (residuals[member.row] + residuals[other.row] - apart)
            };
            let lean = |group: usize| self.groups[group][firsts[group]..].iter().map(product).sum();
            let choices = (turn..free.len()).take(CHOICES);
            let leans = choices.map(|place| -> (f64, usize) { (lean(free[place]), place) });
            let best = leans.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(turn, |best| best.1);
            free.swap(turn, best);
            self.groups[free[turn]].push(member);
        }
    }
}
