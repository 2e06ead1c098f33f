//! Exact nearest neighbours. Of two points at one distance, the earlier row is the nearer.

mod tree;

use faer::MatRef;
use rayon::prelude::*;
use sdp_linalg::Threads;

use crate::limits::Deadline;
use tree::Tree;

/// A row of the searched set, with its squared Euclidean distance from the query.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Neighbor {
    // The order of the fields makes the derived comparison break ties by index.
    pub(crate) squared_distance: f64,
    pub(crate) index: usize,
}

/// For each query, its nearest points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Neighbors {
    count: usize,
    found: Vec<Neighbor>,
}

impl Neighbors {
    /// The `count` nearest other rows of each row, or all the others if there are fewer. It is
    /// `None` if time runs out.
    pub(crate) fn within(
        points: MatRef<'_, f64>,
        count: usize,
        threads: Threads,
        deadline: &Deadline<'_>,
    ) -> Option<Self> {
        let count = count.min(points.nrows().saturating_sub(1));
        Self::search(points, points, true, count, threads, deadline).complete()
    }

    /// The `count` rows of `points` nearest to each query, or all of them if there are fewer.
    pub(crate) fn among(
        points: MatRef<'_, f64>,
        queries: MatRef<'_, f64>,
        count: usize,
        threads: Threads,
    ) -> Self {
        Self::search(points, queries, false, count.min(points.nrows()), threads, &Deadline::never())
    }

    /// The one row of `points` nearest to each query, unless time runs out.
    pub(crate) fn nearest(
        points: MatRef<'_, f64>,
        queries: MatRef<'_, f64>,
        threads: Threads,
        deadline: &Deadline<'_>,
    ) -> Option<Self> {
        Self::search(points, queries, false, 1, threads, deadline).complete()
    }

    fn complete(self) -> Option<Self> {
        (!self.found.contains(&Tree::UNFOUND)).then_some(self)
    }

    /// The neighbours of one query, nearest first.
    pub(crate) fn of(&self, query: usize) -> &[Neighbor] {
        &self.found[query * self.count..][..self.count]
    }

    fn search(
        points: MatRef<'_, f64>,
        queries: MatRef<'_, f64>,
        skip_own_row: bool,
        count: usize,
        threads: Threads,
        deadline: &Deadline<'_>,
    ) -> Self {
        assert_eq!(points.ncols(), queries.ncols());
        let mut found = vec![Tree::UNFOUND; queries.nrows() * count];
        if found.is_empty() {
            return Self { count, found };
        }
        let tree = Tree::new(points);
        let answer = |(row, best): (usize, &mut [Neighbor])| {
            if deadline.has_passed() {
                return;
            }
            let query: Vec<f64> = queries.row(row).iter().copied().collect();
            tree.nearest(&query, skip_own_row.then_some(row), best);
        };
        let threads = threads.for_work(points.nrows().min(256) * queries.nrows() * points.ncols());
        if threads == Threads::ONE {
            found.chunks_mut(count).enumerate().for_each(answer);
        } else {
            threads.install(|| found.par_chunks_mut(count).enumerate().for_each(answer));
        }
        Self { count, found }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use sdp_linalg::random;

    use super::*;

    #[test]
    fn agrees_with_sorting_all_distances_even_where_many_tie() {
        let mut rng = random::seeded(1);
        for (rows, columns, count) in
            [(1, 2, 3), (5, 0, 2), (300, 1, 4), (400, 3, 7), (90, 20, 200)]
        {
            let points =
                Mat::from_fn(rows, columns, |_, _| (2.0 * random::normal(&mut rng)).round());
            let within =
                Neighbors::within(points.as_ref(), count, Threads::new(2), &Deadline::never())
                    .unwrap();
            let among = Neighbors::among(points.as_ref(), points.as_ref(), count, Threads::ONE);
            for row in 0..rows {
                let neighbor = |index: usize| {
                    let squares =
                        (0..columns).map(|j| (points[(row, j)] - points[(index, j)]).powi(2));
                    Neighbor { squared_distance: squares.sum(), index }
                };
                let mut all: Vec<Neighbor> = (0..rows).map(neighbor).collect();
                all.sort_by(|a, b| a.partial_cmp(b).unwrap());
                assert_eq!(among.of(row), &all[..count.min(rows)]);
                all.retain(|neighbor| neighbor.index != row);
                assert_eq!(within.of(row), &all[..count.min(rows - 1)]);
            }
        }
    }
}
