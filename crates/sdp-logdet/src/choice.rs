//! Step 2.1 of Algorithm 1: which constraints to project onto.

use rand::Rng;
use sdp_linalg::random;

use crate::iterate::Iterate;

/// Up to `count` batches, filled from both ends of the signed violations and led by the most violated
/// row, and the spread: how far a typical member of the first lies from the middle.
///
/// Near the optimum a few large eigenvalues of `X` move all constraints together. Any one projection
/// removes such a common error, so it is the spread that a batch must hold.
pub(crate) fn most_violated(
    iterate: &Iterate<'_>,
    capacity: usize,
    count: usize,
) -> (Vec<Vec<usize>>, f64) {
    let rows = &iterate.rows.rows;
    let priority = |index: usize| {
        let reserve = iterate.multipliers[index] / iterate.epsilon;
        (iterate.row_values[index].priority(&rows[index], reserve), index)
    };
    let is_live =
        |&(priority, index): &(f64, usize)| priority != 0.0 || iterate.multipliers[index] != 0.0;
    let mut ranked: Vec<_> = (0..rows.len()).map(priority).filter(is_live).collect();
    let is_crowded = count == 1 && ranked.len() > capacity;
    let witnesses = if is_crowded { witnesses(&ranked, capacity / 2) } else { Vec::new() };
    let order = |a: &(f64, usize), b: &(f64, usize)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
    let end = capacity.saturating_mul(count);
    if ranked.len() / 2 > end {
        let middle = ranked.len() - 2 * end;
        ranked.select_nth_unstable_by(end, order).2.select_nth_unstable_by(middle - 1, order);
        ranked.drain(end..end + middle);
    }
    ranked.sort_unstable_by(order);
    if ranked.first().zip(ranked.last()).is_some_and(|(low, high)| high.0 > -low.0) {
        ranked.reverse();
    }

    let (mut batches, mut used) = (Vec::<Vec<(f64, usize)>>::new(), capacity);
    let ends = (0..ranked.len())
        .map(|k| ranked[if k % 2 == 0 { k / 2 } else { ranked.len() - 1 - k / 2 }]);
    let leaders = if witnesses.is_empty() { usize::MAX } else { capacity - witnesses.len() };
    let mut entries: Vec<_> = ends.take(leaders).collect();
    let spread =
        entries.get(entries.len().min(capacity) / 4 * 2..).map_or(0.0, |pair| match *pair {
            [] => 0.0,
            [only] => 0.5 * only.0.abs(),
            [first, second, ..] => 0.5 * (first.0 - second.0).abs(),
        });
    for witness in witnesses {
        entries.extend((!entries.contains(&witness)).then_some(witness));
    }
    for entry in entries {
        let size = rows[entry.1].rank.max(1);
        if size > capacity.saturating_sub(used) {
            if batches.len() == count {
                continue;
            }
            batches.push(Vec::new());
            used = 0;
        }
        used += size;
        batches.last_mut().into_iter().for_each(|batch| batch.push(entry));
    }
    let indices = |batch: Vec<(f64, usize)>| batch.into_iter().map(|entry| entry.1).collect();
    (batches.into_iter().map(indices).collect(), spread)
}

/// Rows drawn at random, to fill half of a lone batch.
///
/// The most violated rows tend to resemble each other, and a batch of them alone would meet them at
/// the expense of the rest. The draw is seeded by a violation, so that it changes and yet repeats.
fn witnesses(live: &[(f64, usize)], count: usize) -> Vec<(f64, usize)> {
    let mut rng = random::seeded(live[0].0.to_bits() ^ live[live.len() / 2].0.to_bits());
    (0..count).map(|_| live[rng.random_range(0..live.len())]).collect()
}

/// Rough costs, in multiply-adds of a large matrix product, by which the kinds of work are balanced.
pub(crate) struct Costs {
    /// Outer products in a batch.
    width: f64,
    /// Preparing one batch and updating `X` with it.
    batch: f64,
    /// RowValue and ranking all constraints.
    row_value: f64,
}

impl Costs {
    pub(crate) fn new(iterate: &Iterate<'_>, capacity: usize) -> Self {
        let vectors = &iterate.rows.vectors;
        let entries: usize = vectors.iter().map(|vectors| vectors.values().len()).sum();
        let used = vectors.iter().filter(|vectors| vectors.rows() > 0);
        let side = used.map(|vectors| vectors.columns()).max().unwrap_or(0) as f64;
        let width = capacity as f64;
        Self {
            width,
            batch: 2e5 + width * (0.5 * side * side + 100.0 * side + 10.0 * width * width),
            row_value: 50.0 * entries as f64 + 2000.0 * iterate.rows.rows.len() as f64,
        }
    }

    pub(crate) fn batches_per_reading(&self) -> usize {
        if self.width == 1.0 { 1 } else { 1 + (self.row_value / self.batch) as usize }
    }

    /// One projection onto a row of this rank, as a share of a batch's update.
    pub(crate) fn projection(&self, rank: usize) -> f64 {
        let rank = rank as f64;
        let eigenvalues = if rank > 2.0 { 1000.0 * rank * rank } else { 0.0 };
        (rank * (2.0 * self.width.powi(2) + 10_000.0) + 200.0 * self.width + eigenvalues)
            / self.batch
    }
}
