//! The convex relaxation of Peng and Wei, which drops the limit on the rank of `Z = YYᵀ`.

use faer::Mat;
use sdp_core::{Entry, Matrix, Problem};

use super::affinity::Affinity;
use super::kernel::map;
use super::polish::kmeans;
use crate::graph::clock::Clock;
use crate::{Error, Result};

/// The constraints `Z ≥ 0` number half a million at this side.
const LARGEST_SIDE: usize = 1000;

/// Refuses a relaxation too large to write down.
pub(super) fn require_small(len: usize) -> Result<()> {
    if len <= LARGEST_SIDE {
        return Ok(());
    }
    let pairs = len as u128 * (len as u128 - 1) / 2;
    Err(Error::InvalidData(format!(
        "the linear relaxation of {len} items has {pairs} inequalities, and is limited to \
         {LARGEST_SIDE} items; method lowrank does without it"
    )))
}

pub(super) fn problem(affinity: &Affinity<'_>, clusters: usize, caps: &[f64]) -> Problem {
    let (len, mut cost) = (affinity.len(), affinity.to_dense());
    let mut problem = if affinity.objective.is_maximized() {
        Problem::maximize(Matrix::dense(cost))
    } else {
        // As `Tr Z = k`, a multiple of the identity carries the score's constant.
        let constant = affinity.offset / clusters as f64;
        map(&mut cost, |i, j, entry| if i == j { constant - entry } else { -entry });
        Problem::minimize(Matrix::dense(cost))
    };
    problem.equal(Matrix::identity(len), clusters as f64);
    let balance: Vec<f64> = affinity.balance.iter().map(|u| u * (len as f64).sqrt()).collect();
    for i in 0..len {
        let entry = |j| Entry::new(0, i, j, if i == j { balance[j] } else { 0.5 * balance[j] });
        problem.equal(Matrix::from_entries((0..len).map(entry)), balance[i]);
    }
    for (i, cap) in caps.iter().enumerate() {
        problem.at_most(Matrix::entry(i, i).scaled(cap.recip()), 1.0);
    }
    for (i, j) in (0..len).flat_map(|i| (i + 1..len).map(move |j| (i, j))) {
        problem.at_least(Matrix::entry(i, j), 0.0);
    }
    problem
}

/// Groups the rows of the solution's leading `k` axes, which coincide within a true cluster.
pub(super) fn round(
    affinity: &Affinity<'_>,
    axes: &Mat<f64>,
    clusters: usize,
    seed: u64,
    clock: &Clock,
) -> Vec<usize> {
    let columns = axes.ncols().min(clusters);
    let rows = Mat::from_fn(axes.nrows(), columns, |i, j| axes[(i, j)] / affinity.balance[i]);
    kmeans(rows.as_ref(), clusters, seed, clock)
}
