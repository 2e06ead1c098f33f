//! A linear SDP solved for the sake of rounding it.

use faer::Mat;
use rayon::prelude::*;
use sdp_core::{Matrix, Problem};
use sdp_linalg::random::{self, Rng};
use sdp_linalg::{Factor, Threads, dense};

use crate::{Method, Result, Settings, Summary};

/// The methods for a linear cost and a fixed diagonal.
pub(crate) const SPHERE_METHODS: &[Method] = &[
    Method::Auto,
    Method::LowRank,
    Method::Interior,
    Method::LogDet,
    Method::Dykstra,
    Method::ProjGrad,
    Method::Perceptron,
    Method::MatGen,
    Method::Hybrid,
];
/// Axes with less than this share of the widest one's variance are dropped.
const NEGLIGIBLE: f64 = 1e-12;

/// Adds `Xᵢᵢ = 1` for each node, which puts the nodes on the unit sphere.
pub(crate) fn on_sphere(mut problem: Problem, nodes: usize) -> Problem {
    for node in 0..nodes {
        problem.equal(Matrix::entry(node, node), 1.0);
    }
    problem
}

/// Solves a problem with one block `X`. Returns `V` with `VVᵀ = X`, its columns orthogonal, widest
/// first and at least two; it is zero if the method gives no `X`.
pub(crate) fn embed(problem: Problem, settings: &Settings) -> Result<(Mat<f64>, Summary)> {
    let nodes = problem.blocks()[0].side();
    let solution = sdp_solve::solve(&problem, settings)?;
    // On a large graph, this makes room for the embedding.
    drop(problem);
    let (mut summary, threads) = (Summary::from(&solution), settings.threads);
    let rotated = solution.factor(0).map(Factor::as_mat).and_then(|factor| {
        threads.install(|| {
            let eigen = dense::eigen(dense::gram(factor, threads).as_ref(), threads)?;
            let floor = NEGLIGIBLE * eigen.values.last()?;
            let kept = eigen.values.iter().filter(|&&value| value > floor).count();
            let axes = eigen.vectors.as_ref().reverse_cols().subcols(0, kept);
            let mut embedding = Mat::zeros(nodes, kept.max(2));
            dense::add_product(embedding.subcols_mut(0, kept), 1.0, factor, axes, threads);
            Some(embedding)
        })
    });
    let notice = "the method gave no embedding, so the local search started at random";
    summary.notices.extend(rotated.is_none().then(|| notice.to_owned()));
    Ok((rotated.unwrap_or_else(|| Mat::zeros(nodes, 2)), summary))
}

/// Each node's height above a random hyperplane through the origin, with ties broken at random.
pub(crate) fn heights(embedding: &Mat<f64>, rng: &mut Rng) -> Vec<f64> {
    let normal = Mat::from_fn(embedding.ncols(), 1, |_, _| random::normal(rng));
    let heights = dense::product(embedding.as_ref(), normal.as_ref(), Threads::ONE);
    heights.col_as_slice(0).iter().map(|height| height + 1e-12 * random::normal(rng)).collect()
}

/// `work(index)` for each index below `count`, in order, whatever the number of threads.
pub(crate) fn map_indices<T: Send>(
    count: usize,
    threads: Threads,
    work: impl Fn(usize) -> T + Send + Sync,
) -> Vec<T> {
    if threads == Threads::ONE {
        (0..count).map(work).collect()
    } else {
        threads.install(|| (0..count).into_par_iter().map(work).collect())
    }
}

/// Renumbers parts in the order in which they first appear, so that equal partitions read alike.
pub(crate) fn renumber(labels: &mut [usize], parts: usize) {
    let (mut names, mut unused) = (vec![None; parts], 0..parts);
    for label in labels {
        names[*label] = names[*label].or_else(|| unused.next());
        *label = names[*label].unwrap_or_default();
    }
}
