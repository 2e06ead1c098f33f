//! Step 2.1 of Algorithm 1: which constraints to project onto.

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
        (iterate.readings[index].priority(&rows[index], reserve), index)
    };
    let is_live =
        |&(priority, index): &(f64, usize)| priority != 0.0 || iterate.multipliers[index] != 0.0;
    let mut ranked: Vec<_> = (0..rows.len()).map(priority).filter(is_live).collect();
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
    for k in 0..ranked.len() {
        let entry = ranked[if k % 2 == 0 { k / 2 } else { ranked.len() - 1 - k / 2 }];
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
    let spread = batches.first().map_or(0.0, |batch| {
        let pair = &batch[batch.len() / 4 * 2..];
        0.5 * (pair[0].0 - pair.get(1).map_or(0.0, |entry| entry.0)).abs()
    });
    let indices = |batch: Vec<(f64, usize)>| batch.into_iter().map(|entry| entry.1).collect();
    (batches.into_iter().map(indices).collect(), spread)
}

/// Rough costs, in multiply-adds of a large matrix product, by which the kinds of work are balanced.
pub(crate) struct Costs {
    /// Outer products in a batch.
    width: f64,
    /// Preparing one batch and updating `X` with it.
    batch: f64,
    /// Reading and ranking all constraints.
    reading: f64,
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
            reading: 50.0 * entries as f64 + 2000.0 * iterate.rows.rows.len() as f64,
        }
    }

    pub(crate) fn batches_per_reading(&self) -> usize {
        if self.width == 1.0 { 1 } else { 1 + (self.reading / self.batch) as usize }
    }

    /// One projection onto a row of this rank, as a share of a batch's update.
    pub(crate) fn projection(&self, rank: usize) -> f64 {
        let rank = rank as f64;
        let eigenvalues = if rank > 2.0 { 1000.0 * rank * rank } else { 0.0 };
        (rank * (2.0 * self.width.powi(2) + 10_000.0) + 200.0 * self.width + eigenvalues)
            / self.batch
    }
}
