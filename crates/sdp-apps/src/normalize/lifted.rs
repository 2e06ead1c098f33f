//! The normalisation as a linear SDP.

use faer::MatRef;
use sdp_core::{Cone, Matrix, Problem};

/// Each pair `i ≤ j` has a block `[[1, d], [d, t]]` with `d = Xᵢⱼ − Kᵢⱼ`, which makes `t ≥ d²`.
pub(super) fn problem(affinities: MatRef<'_, f64>, clusters: usize) -> Problem {
    let side = affinities.nrows();
    let pairs = || (1..).zip((0..side).flat_map(|j| (0..=j).map(move |i| (i, j))));
    let cost = pairs().map(|(block, (i, j))| {
        let skew = 0.5 * (affinities[(i, j)] - affinities[(j, i)]);
        let copies = if i == j { 1.0 } else { 2.0 };
        Matrix::diagonal(&[copies * skew * skew, copies]).in_block(block)
    });
    let blocks = std::iter::once(Cone::Psd(side)).chain(pairs().map(|_| Cone::Psd(2)));
    let mut problem = Problem::minimize(cost.sum()).with_blocks(blocks);
    problem.equal(Matrix::identity(side), clusters as f64);
    for i in 0..side {
        problem.equal((0..side).map(|j| Matrix::entry(i, j)).sum(), 1.0);
    }
    for (block, (i, j)) in pairs() {
        let difference = Matrix::entry(i, j) + Matrix::entry(0, 1).scaled(-1.0).in_block(block);
        problem.equal(difference, 0.5 * (affinities[(i, j)] + affinities[(j, i)]));
        problem.equal(Matrix::entry(0, 0).in_block(block), 1.0);
    }
    problem
}
