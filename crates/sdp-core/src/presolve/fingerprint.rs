//! Each matrix reduced to its values at a few random points, in whatever form it is held.
//!
//! The map is linear, and for a normal vector `g` the mean square of `gᵀFg` is at least `‖F‖²`. So a
//! combination of matrices whose fingerprint vanishes is, all but certainly, zero.

use sdp_linalg::random;
use sdp_presolve::redundancy::{Fingerprint, combine};

use crate::{Cone, Matrix};

/// The random vectors of each block, interleaved.
pub(super) struct Probes(Vec<Vec<Fingerprint>>);

impl Probes {
    pub(super) fn new(blocks: &[Cone]) -> Self {
        let mut rng = random::seeded(0);
        let mut draw = || std::array::from_fn(|_| random::normal(&mut rng));
        Self(blocks.iter().map(|cone| (0..cone.side()).map(|_| draw()).collect()).collect())
    }

    pub(super) fn fingerprint(&self, matrix: &Matrix) -> Fingerprint {
        let mut total = Fingerprint::default();
        let mut add = |weight: f64, left: Fingerprint, right: Fingerprint| {
            (0..left.len()).for_each(|k| total[k] += weight * left[k] * right[k]);
        };
        for entry in matrix.entries() {
            let probes = &self.0[entry.block()];
            add(entry.coefficient(), probes[entry.row()], probes[entry.column()]);
        }
        for outer in matrix.outers() {
            let along = combine(&self.0[outer.block()], outer.vector());
            add(outer.weight(), along, along);
        }
        for dense in matrix.denses() {
            let probes = &self.0[dense.block()];
            for (column, &probe) in dense.matrix().col_iter().zip(probes) {
                add(dense.weight(), combine(probes, column.iter().copied().enumerate()), probe);
            }
        }
        total
    }
}
