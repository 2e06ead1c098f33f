//! Problems made from a seed.

use std::collections::BTreeSet;

use faer::{Mat, mat};
use rand::Rng;
use sdp_core::{Cone, Entry, Matrix, Problem};
use sdp_linalg::{Threads, dense, random, vector};

/// The standard deviation of a measured rotation's error about each axis, in radians.
const ANGLE_NOISE: f64 = 0.1;

/// A kind of generated problem. The first four are max-cut relaxations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    /// Random edges, with a mean degree of 6.
    Sparse,
    /// Random edges, with a mean degree of 40.
    Dense,
    /// A grid that wraps around, with weights of ±1.
    Torus,
    /// Preferential attachment, three edges a node.
    Hubs,
    /// The Lovász number of a random graph with a mean degree of 24.
    Theta,
    /// Rotations in space, each measured against the next and against two drawn at random.
    Rotations,
}

/// The largest `L•X / 4` with a unit diagonal.
pub(super) fn max_cut(nodes: usize, edges: impl Iterator<Item = (usize, usize, f64)>) -> Problem {
    let terms = |(i, j, weight): (usize, usize, f64)| {
        [(i, i, 0.25), (j, j, 0.25), (i, j, -0.25)]
            .map(|(i, j, share)| Entry::new(0, i, j, share * weight))
    };
    let cost = Matrix::from_entries(edges.filter(|edge| edge.0 != edge.1).flat_map(terms));
    let mut problem = Problem::maximize(cost).with_blocks([Cone::Psd(nodes)]);
    (0..nodes).for_each(|i| _ = problem.equal(Matrix::entry(i, i), 1.0));
    problem
}

pub(super) fn generate(family: Family, nodes: usize, seed: u64) -> Problem {
    let mut rng = random::seeded(seed);
    let mut draw =
        |count: usize| (0..count).map(|_| [(); 2].map(|()| rng.random_range(0..nodes))).collect();
    let pairs: Vec<[usize; 2]> = match family {
        Family::Sparse => draw(3 * nodes),
        Family::Dense => draw(20 * nodes),
        Family::Theta => draw(12 * nodes),
        Family::Rotations => [draw(2 * nodes), (1..nodes).map(|i| [i - 1, i]).collect()].concat(),
        Family::Torus => (0..nodes)
            .flat_map(|i| [1, nodes.isqrt()].map(|step| [i, (i + step) % nodes]))
            .collect(),
        Family::Hubs => (3..3 * nodes).fold(vec![[0, 0]], |mut pairs, k| {
            pairs.push([k / 3, pairs[rng.random_range(0..pairs.len())][rng.random_range(0..2)]]);
            pairs
        }),
    };
    let edges: BTreeSet<_> =
        pairs.into_iter().filter(|[i, j]| i != j).map(|[i, j]| (i.min(j), i.max(j))).collect();
    if family == Family::Rotations {
        return rotation_averaging(nodes, edges, &mut rng);
    }
    if family == Family::Theta {
        let mut problem = Problem::maximize(Matrix::outer(1.0, &vec![1.0; nodes]));
        problem.equal(Matrix::identity(nodes), 1.0);
        edges.into_iter().for_each(|(i, j)| _ = problem.equal(Matrix::entry(i, j), 0.0));
        return problem;
    }
    let mut weight = || if family == Family::Torus && rng.random() { -1.0 } else { 1.0 };
    max_cut(nodes, edges.into_iter().map(|(i, j)| (i, j, weight())))
}

/// The largest agreement with noisy relative rotations, over matrices with identity diagonal blocks.
fn rotation_averaging(
    poses: usize,
    edges: BTreeSet<(usize, usize)>,
    rng: &mut random::Rng,
) -> Problem {
    let truth: Vec<Mat<f64>> = (0..poses).map(|_| rotation(random::normals(4, rng))).collect();
    let mut cost = Vec::new();
    for (i, j) in edges {
        let mut error = random::normals(4, rng);
        error[0] = 2.0 / ANGLE_NOISE;
        let exact = dense::product(truth[i].transpose(), truth[j].as_ref(), Threads::ONE);
        let measured = dense::product(exact.as_ref(), rotation(error).as_ref(), Threads::ONE);
        for (a, b) in (0..9).map(|k| (k / 3, k % 3)) {
            cost.push(Entry::new(0, 3 * i + a, 3 * j + b, measured[(a, b)]));
        }
    }
    let mut problem =
        Problem::maximize(Matrix::from_entries(cost)).with_blocks([Cone::Psd(3 * poses)]);
    for row in 0..3 * poses {
        for column in row - row % 3..=row {
            problem.equal(Matrix::entry(row, column), f64::from(row == column));
        }
    }
    problem
}

/// The rotation of a quaternion of any length.
fn rotation(mut quaternion: Vec<f64>) -> Mat<f64> {
    vector::normalize(&mut quaternion);
    let [w, x, y, z] = [0, 1, 2, 3].map(|k| quaternion[k]);
    mat![
        [1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)],
        [2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)],
        [2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)],
    ]
}
