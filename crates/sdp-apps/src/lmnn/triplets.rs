//! The triplets of a point, one of its targets and an impostor, and sums over those that matter.

use std::ops::Range;

use faer::{Mat, MatRef};
use sdp_linalg::{Factor, FactorRef, Threads, dense, vector};

use super::tally::{Pass, Sums, Tally};
use crate::limits::Deadline;
use crate::metric::lanes::{self, TILE, Tiles};
use crate::neighbors::Neighbors;

/// An impostor joins the active set within this multiple of the reach, and leaves beyond that one.
const JOIN: f64 = 1.15;
const LEAVE: f64 = 1.6;
/// The triplets that the active set may hold.
const CAPACITY: usize = 12_000_000;

/// A point with its targets and its part of the active set.
pub(super) struct Anchor {
    pub(super) row: usize,
    class: Range<usize>,
    pub(super) targets: Vec<usize>,
    /// In ascending order.
    pub(super) impostors: Vec<u32>,
    /// For each impostor, a share for each target.
    pub(super) shares: Vec<f64>,
    /// It has too many impostors to keep, so every sum finds them anew, with shares of zero.
    crowded: bool,
}

pub(super) struct Triplets {
    pub(super) anchors: Vec<Anchor>,
    /// `γ`.
    pub(super) slack_weight: f64,
    /// The range of violations over which the slope rises from 0 to 1.
    pub(super) width: f64,
    capacity: usize,
    threads: Threads,
}

impl Triplets {
    /// Fixes the targets, among points sorted by class. The active set starts empty. It is `None`
    /// if time runs out.
    pub(super) fn new(
        points: MatRef<'_, f64>,
        classes: &[Range<usize>],
        neighbors: usize,
        slack_weight: f64,
        threads: Threads,
        deadline: &Deadline,
    ) -> Option<Self> {
        let mut anchors = Vec::new();
        for class in classes.iter().filter(|class| class.len() > 1) {
            let nearest = Neighbors::within(
                points.subrows(class.start, class.len()),
                neighbors,
                threads,
                deadline,
            )?;
            anchors.extend(class.clone().map(|row| Anchor {
                row,
                class: class.clone(),
                targets:
                    nearest.of(row - class.start).iter().map(|n| class.start + n.index).collect(),
                impostors: Vec::new(),
                shares: Vec::new(),
                crowded: false,
            }));
        }
        let threads = threads.for_work(points.nrows().pow(2));
        Some(Self { anchors, slack_weight, width: 0.5, capacity: CAPACITY, threads })
    }

    /// The number of pairs of a point and a target.
    pub(super) fn pairs(&self) -> usize {
        self.anchors.iter().map(|anchor| anchor.targets.len()).sum()
    }

    /// `C₀`, the sum of `uuᵀ` over the differences `u` between points and their targets.
    pub(super) fn pull(&self, points: MatRef<'_, f64>) -> Mat<f64> {
        let mut pull = Mat::zeros(points.ncols(), points.ncols());
        for anchors in self.anchors.chunks(256) {
            let pairs: Vec<_> =
                anchors.iter().flat_map(|a| a.targets.iter().map(|&j| (a.row, j))).collect();
            let differences = Mat::from_fn(pairs.len(), points.ncols(), |pair, j| {
                points[(pairs[pair].0, j)] - points[(pairs[pair].1, j)]
            });
            pull += dense::gram(differences.as_ref(), self.threads);
        }
        pull
    }

    /// Checks every triplet at the `mapped` points, and makes the active set hold all that have a
    /// slope, with some that nearly do. It is left incomplete if time runs out.
    pub(super) fn refresh(&mut self, mapped: FactorRef<'_>, deadline: &Deadline) {
        let (tiles, padded, width) = (Tiles::new(mapped), lanes::padded(mapped), self.width);
        let fair_share = self.capacity.div_ceil(self.anchors.len());
        lanes::in_shares(&mut self.anchors, self.threads, |anchors| {
            let (mut room, mut found, mut near) =
                (fair_share * anchors.len(), Vec::new(), Vec::new());
            for anchor in anchors.iter_mut().take_while(|_| !deadline.has_passed()) {
                let reach = anchor.measure_targets(&padded, &mut near) + width;
                anchor.search(&tiles, mapped, LEAVE * reach, &mut found);
                anchor.merge(&found, JOIN * reach);
                anchor.crowded = anchor.shares.len() > room;
                if anchor.crowded {
                    (anchor.impostors, anchor.shares) = (Vec::new(), Vec::new());
                }
                room -= anchor.shares.len();
            }
        });
    }

    /// The sums at the `mapped` points, and `K · carrier`, where the gradient in the metric is
    /// `pointsᵀ · K · points`. The value is NaN if time runs out.
    pub(super) fn sum(
        &mut self,
        mapped: FactorRef<'_>,
        carrier: Option<FactorRef<'_>>,
        pass: Pass,
        deadline: &Deadline,
    ) -> (Sums, Factor) {
        let tiles = self.anchors.iter().any(|anchor| anchor.crowded).then(|| Tiles::new(mapped));
        let (padded, carrier) = (lanes::padded(mapped), carrier.map(lanes::padded));
        let carrier = carrier.as_ref().unwrap_or(&padded);
        let (slack_weight, width) = (self.slack_weight, self.width);
        let parts = lanes::in_shares(&mut self.anchors, self.threads, |anchors| {
            let mut tally = Tally::new(&padded, carrier, slack_weight, width, pass);
            let mut found = Vec::new();
            for anchor in anchors {
                let reach = anchor.measure_targets(&padded, &mut tally.near) + width;
                match tiles.as_ref().filter(|_| anchor.crowded) {
                    None => tally.add(anchor, reach),
                    Some(_) if deadline.has_passed() => tally.sums.value = f64::NAN,
                    Some(tiles) => {
                        anchor.search(tiles, mapped, reach, &mut found);
                        anchor.merge(&found, reach);
                        tally.add(anchor, reach);
                        (anchor.impostors, anchor.shares) = (Vec::new(), Vec::new());
                    }
                }
            }
            (tally.sums, tally.image)
        });
        let total = parts.into_iter().reduce(|(mut sums, mut image), (more, other)| {
            vector::add_scaled(image.as_mut_slice(), 1.0, other.as_slice());
            sums.value += more.value;
            sums.objective += more.objective;
            sums.multipliers += more.multipliers;
            sums.slackness += more.slackness;
            (sums, image)
        });
        total.expect("there is always a share")
    }
}

impl Anchor {
    /// The rows of the other classes, among `rows` in all.
    pub(super) fn strangers(&self, rows: usize) -> impl Iterator<Item = usize> {
        (0..self.class.start).chain(self.class.end..rows)
    }

    /// Writes `1 + d(point, target)` for each target, and returns the largest.
    fn measure_targets(&self, padded: &Factor, near: &mut Vec<f64>) -> f64 {
        let own = lanes::row(padded, self.row);
        near.clear();
        lanes::vectorised(
            #[inline(always)]
            || {
                for &target in &self.targets {
                    near.push(1.0 + lanes::distance(own, lanes::row(padded, target)));
                }
            },
        );
        near.iter().copied().fold(0.0, f64::max)
    }

    /// Finds the rows of other classes within `reach`, with their distances. If there is none it
    /// gives the nearest, at zero: without any, the restricted problem would collapse the metric.
    fn search(
        &self,
        tiles: &Tiles,
        mapped: FactorRef<'_>,
        reach: f64,
        found: &mut Vec<(u32, f64)>,
    ) {
        found.clear();
        let (own, class) = (mapped.row(self.row), &self.class);
        let before = class.start.div_ceil(TILE);
        let after = (class.end / TILE).max(before)..mapped.rows().div_ceil(TILE);
        let (mut nearest, mut least) = (None, f64::INFINITY);
        lanes::vectorised(
            #[inline(always)]
            || {
                for tile in (0..before).chain(after) {
                    let (distances, limit) = (tiles.distances(tile, own), reach.max(least));
                    let mut hits = (0..TILE)
                        .fold(0u32, |hits, lane| hits | u32::from(distances[lane] < limit) << lane);
                    while hits != 0 {
                        let lane = hits.trailing_zeros() as usize;
                        let (row, distance) = (tile * TILE + lane, distances[lane]);
                        hits &= hits - 1;
                        if !class.contains(&row) {
                            if distance < least {
                                (nearest, least) = (Some(row as u32), distance);
                            }
                            if distance < reach {
                                found.push((row as u32, distance));
                            }
                        }
                    }
                }
            },
        );
        match nearest {
            Some(row) if found.is_empty() => found.push((row, 0.0)),
            _ => {}
        }
    }

    /// Keeps those of `found` that were active, with their shares, and adds those within `join`.
    fn merge(&mut self, found: &[(u32, f64)], join: f64) {
        let count = self.targets.len();
        let mut impostors = Vec::with_capacity(found.len());
        let mut shares = Vec::with_capacity(found.len() * count);
        let mut old = self.impostors.iter().zip(self.shares.chunks_exact(count)).peekable();
        for &(row, distance) in found {
            while old.next_if(|&(&known, _)| known < row).is_some() {}
            match old.next_if(|&(&known, _)| known == row) {
                Some((_, known)) => shares.extend_from_slice(known),
                None if distance < join => shares.resize(shares.len() + count, 0.0),
                None => continue,
            }
            impostors.push(row);
        }
        impostors.shrink_to_fit();
        shares.shrink_to_fit();
        (self.impostors, self.shares) = (impostors, shares);
    }
}

#[cfg(test)]
mod tests {
    use sdp_linalg::random;

    use super::*;

    #[test]
    fn sums_do_not_depend_on_how_much_of_the_active_set_is_kept() {
        let points = Factor::random(90, 3, &mut random::seeded(0));
        let deadline = Deadline::never();
        let [all, some, none] = [CAPACITY, 1000, 0].map(|capacity| {
            let triplets =
                Triplets::new(points.as_mat(), &[0..40, 40..90], 3, 1.0, Threads::ONE, &deadline);
            let mut triplets = Triplets { capacity, ..triplets.unwrap() };
            triplets.refresh(points.view(), &deadline);
            let kept: usize = triplets.anchors.iter().map(|anchor| anchor.shares.len()).sum();
            assert!(kept <= capacity + 90 && (kept > 0) == (capacity > 0));
            triplets.sum(points.view(), None, Pass::Measure, &deadline)
        });
        assert!(all == some && all == none);
    }
}
