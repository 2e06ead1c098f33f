//! Cutting planes for clusterings.
//!
//! `Pᵢⱼ = Zᵢⱼ / (uᵢuⱼ)` is one value on all of a cluster and zero between clusters. So it meets the
//! pair inequalities `Pᵢⱼ ≤ Pᵢᵢ` and the triangle inequalities `Pᵢⱼ + Pᵢₕ ≤ Pᵢᵢ + Pⱼₕ`, which
//! Piccialli, Sudoso and Wiegele use in SOS-SDP.

use faer::{Mat, MatRef};

use crate::graph::tightening::Plane;

/// The planes added in one round, for each row.
const PLANES_PER_ROW: usize = 20;
/// A plane is worth adding if it is violated by this share of the mean diagonal entry.
const LEAST_VIOLATION: f64 = 1e-3;

/// The planes that `Z` violates most, with at most one triangle for each base `j, h`.
pub(super) fn separate(matrix: MatRef<'_, f64>, balance: &[f64]) -> Vec<Plane> {
    let side = balance.len();
    let scale = |i: usize, j: usize| 1.0 / (side as f64 * balance[i] * balance[j]);
    let shares = Mat::from_fn(side, side, |i, j| matrix[(i, j)] * scale(i, j));
    let diagonal: Vec<f64> = (0..side).map(|i| shares[(i, i)]).collect();
    let least = LEAST_VIOLATION * (0..side).map(|i| matrix[(i, i)]).sum::<f64>() / side as f64;

    // Each is a violation, an apex `i`, and a base whose ends are equal for a pair inequality.
    let mut violated = Vec::new();
    for j in 0..side {
        let first = shares.col_as_slice(j);
        violated
            .extend((0..side).map(|i| (first[i] - diagonal[i], i, j, j)).filter(|v| v.0 > least));
        for h in 0..j {
            let second = shares.col_as_slice(h);
            let (mut most, mut apex) = (first[h] + least, None);
            for i in 0..side {
                let excess = first[i] + second[i] - diagonal[i];
                if excess > most && i != j && i != h {
                    (most, apex) = (excess, Some(i));
                }
            }
            violated.extend(apex.map(|i| (most - first[h], i, j, h)));
        }
    }
    violated.sort_by(|a, b| b.0.total_cmp(&a.0));
    violated.truncate(PLANES_PER_ROW * side);

    let term = |i, j, sign: f64| (i, j, sign * scale(i, j));
    let plane = |(_, i, j, h)| {
        let mut terms = vec![term(i, j, 1.0), term(i, i, -1.0)];
        if h != j {
            terms.extend([term(i, h, 1.0), term(j, h, -1.0)]);
        }
        Plane { terms, limit: 0.0 }
    };
    violated.into_iter().map(plane).collect()
}
