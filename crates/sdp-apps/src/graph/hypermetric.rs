//! Cutting planes for cuts.
//!
//! An odd number of signs cannot sum to zero, so every cut's `X = xxᵀ` has `bᵀXb ≥ 1` for a vector
//! `b` with an odd number of entries ±1. Three entries give the triangle inequalities, and five and
//! seven the pentagonal and heptagonal ones (Deza and Laurent, *Geometry of Cuts and Metrics*).

use faer::MatRef;
use rand::Rng as _;
use rand::seq::index;
use sdp_core::Sense;
use sdp_linalg::random::{self, Rng};
use sdp_linalg::vector;

use super::bound::{Bound, Incumbent};
use super::clock::Clock;
use super::tightening::{Entries, Goal, Plane, Relaxation, SpectralSet};

/// Beyond this side the budget ends before the planes gain on the plain relaxation.
pub(crate) const LARGEST_SIDE: usize = 400;
/// Multiply-adds for the whole bound.
const WORK: u64 = 300_000_000_000;
const SUPPORTS: [usize; 3] = [3, 5, 7];
/// The searches for a violated plane in one round, for each node and support.
const SEARCHES_PER_NODE: usize = 8;
/// The most violated planes that a round keeps, for each node and support.
const PLANES_PER_NODE: usize = 4;
/// A plane is worth adding if `bᵀXb` is below 1 by this much.
const LEAST_VIOLATION: f64 = 1e-3;

/// A bound on the cuts of the graph with these symmetric `weights`, of which `sides` is the best
/// known. The maximum is over all cuts, and the minimum over those with equal sides.
pub(crate) fn bound(
    weights: MatRef<'_, f64>,
    sides: &[usize],
    incumbent: Incumbent,
    seed: u64,
    clock: &Clock,
) -> Option<Bound> {
    let side = sides.len();
    let (count, is_bisection) = (side as f64, incumbent.sense == Sense::Minimize);
    let cells = || (0..side).flat_map(|j| (0..side).map(move |i| (i, j)));
    let weight = |(i, j)| if i == j { 0.0 } else { weights[(i, j)] };

    // With `Z = X / n`, a cut is `constant − n · W•Z / 4`, and `sign` times it is to be minimised.
    let sign = if is_bisection { 1.0 } else { -1.0 };
    let constant = cells().map(weight).sum::<f64>() / 4.0;
    let size: f64 = cells().map(|cell| weight(cell).abs()).sum();
    let margin = count * count * f64::EPSILON * size;
    let cost: Vec<f64> = cells().map(|cell| -sign * count * weight(cell) / 4.0).collect();
    let primal = cells().map(|(i, j)| if sides[i] == sides[j] { 1.0 } else { -1.0 } / count);

    let axis = vec![if is_bisection { count.sqrt().recip() } else { 0.0 }; side];
    let spectral = SpectralSet { axis, axis_value: 0.0, rank: 1 };
    let entry = count.recip();
    let entries = Entries::new(cost.clone(), (-entry, entry), vec![(entry, entry); side]);
    let step = vector::norm(&cost).recip();
    let relaxation = Relaxation::new(spectral, entries, primal.collect(), &cost, step);

    let target = sign * (incumbent.score - constant) - incumbent.closed_gap() + 2.0 * margin;
    let goal = Goal { target, work: WORK };
    let rng = &mut random::seeded(seed);
    let least = relaxation.tighten(goal, Some(&mut |matrix| separate(matrix, rng)), clock)?;
    Some(Bound::proved(constant + sign * (least - margin)))
}

/// The planes that `Z = X / n` violates most, of those that a local search finds.
fn separate(matrix: MatRef<'_, f64>, rng: &mut Rng) -> Vec<Plane> {
    let side = matrix.nrows();
    let count = side as f64;
    let mut planes = Vec::new();
    for support in SUPPORTS.into_iter().filter(|&support| support <= side) {
        let searches = (0..SEARCHES_PER_NODE * side).map(|_| search(matrix, support, rng));
        let mut found: Vec<_> =
            searches.filter(|found| count * found.0 < 1.0 - LEAST_VIOLATION).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        found.truncate(PLANES_PER_NODE * side);
        planes.extend(found.into_iter().map(|(_, members)| {
            let pairs = (0..support).flat_map(|a| (0..a).map(move |b| (a, b)));
            let terms =
                pairs.map(|(a, b)| (members[a].0, members[b].0, -members[a].1 * members[b].1));
            Plane { terms: terms.collect(), limit: (support / 2) as f64 / count }
        }));
    }
    planes
}

/// A small `bᵀZb`, and the nodes and signs of that `b`. From a random start, each member in turn
/// gives way to the best node.
fn search(matrix: MatRef<'_, f64>, support: usize, rng: &mut Rng) -> (f64, Vec<(usize, f64)>) {
    let side = matrix.nrows();
    let nodes = index::sample(rng, side, support).into_iter();
    let mut members: Vec<_> =
        nodes.map(|node| (node, if rng.random() { 1.0 } else { -1.0 })).collect();
    let (mut image, mut is_member) = (vec![0.0; side], vec![false; side]);
    let add = |image: &mut [f64], (node, sign): (usize, f64)| {
        image.iter_mut().zip(matrix.col(node).iter()).for_each(|(sum, entry)| *sum += sign * entry);
    };
    for &member in &members {
        add(&mut image, member);
        is_member[member.0] = true;
    }
    for turn in (0..support).cycle().take(2 * support) {
        let (old, sign) = members[turn];
        add(&mut image, (old, -sign));
        is_member[old] = false;
        let mut new = old;
        for node in 0..side {
            if image[node].abs() > image[new].abs() && !is_member[node] {
                new = node;
            }
        }
        members[turn] = (new, -image[new].signum());
        add(&mut image, members[turn]);
        is_member[new] = true;
    }
    (members.iter().map(|&(node, sign)| sign * image[node]).sum(), members)
}
