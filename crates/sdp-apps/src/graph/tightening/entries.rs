//! The constraints on the entries: a range for each, and cutting planes.

use std::collections::HashSet;

use sdp_linalg::vector;

/// Sweeps over the planes in one projection. Their multipliers carry over to the next.
const SWEEPS: usize = 2;
/// A term of a plane is read and written at scattered places, which costs this many multiply-adds.
const TERM_WORK: u64 = 60;

/// The inequality `Σ weight · Z[row, column] ≤ limit`, which every partition meets.
pub(crate) struct Plane {
    /// `(row, column, weight)`, with no entry twice, nor its mirror image.
    pub(crate) terms: Vec<(usize, usize, f64)>,
    pub(crate) limit: f64,
}

impl Plane {
    /// What tells it from the other planes of its family.
    fn key(&self) -> Vec<(usize, usize, bool)> {
        let term = |&(i, j, weight): &(usize, usize, f64)| (i.min(j), i.max(j), weight > 0.0);
        let mut key: Vec<_> = self.terms.iter().map(term).collect();
        key.sort_unstable();
        key
    }
}

struct ActivePlane {
    plane: Plane,
    /// The squared norm of the plane's symmetric matrix.
    square: f64,
    multiplier: f64,
}

/// A cost, to be minimised over the symmetric matrices whose entries meet the constraints.
pub(crate) struct Entries {
    /// Both triangles.
    cost: Vec<f64>,
    /// The least and the largest value of an entry off the diagonal, and of each one on it.
    range: (f64, f64),
    diagonal: Vec<(f64, f64)>,
    planes: Vec<ActivePlane>,
}

impl Entries {
    /// No range may reach beyond ±1.
    pub(crate) fn new(cost: Vec<f64>, range: (f64, f64), diagonal: Vec<(f64, f64)>) -> Self {
        Self { cost, range, diagonal, planes: Vec::new() }
    }

    /// Drops the planes that do not bind, and adds those of `found` that are new.
    pub(super) fn renew_planes(&mut self, found: Vec<Plane>) {
        self.planes.retain(|active| active.multiplier > 0.0);
        let mut known: HashSet<_> = self.planes.iter().map(|active| active.plane.key()).collect();
        for plane in found.into_iter().filter(|plane| known.insert(plane.key())) {
            let square = |&(i, j, weight): &(usize, usize, f64)| {
                if i == j { weight * weight } else { 0.5 * weight * weight }
            };
            let square = plane.terms.iter().map(square).sum();
            self.planes.push(ActivePlane { plane, square, multiplier: 0.0 });
        }
    }

    /// The multiply-adds that the planes add to a [`prox`](Self::prox).
    pub(super) fn planes_work(&self) -> u64 {
        let terms: usize = self.planes.iter().map(|active| active.plane.terms.len()).sum();
        terms as u64 * (SWEEPS as u64 + 1) * TERM_WORK
    }

    /// Overwrites `V` with the `Z` that minimises `step · cost • Z + ‖Z − V‖² / 2`. With planes it
    /// comes close, by Hildreth's ascent on one multiplier at a time.
    pub(super) fn prox(&mut self, matrix: &mut [f64], step: f64) {
        let side = self.diagonal.len();
        vector::add_scaled(matrix, -step, &self.cost);
        for active in &self.planes {
            add_plane(matrix, side, &active.plane, -step * active.multiplier);
        }
        for _ in 0..SWEEPS {
            for ActivePlane { plane, square, multiplier } in &mut self.planes {
                let term = |&(i, j, weight): &(usize, usize, f64)| {
                    let (low, high) = if i == j { self.diagonal[i] } else { self.range };
                    weight * matrix[i + j * side].max(low).min(high)
                };
                let violation = plane.terms.iter().map(term).sum::<f64>() - plane.limit;
                let change = (violation / (step * *square)).max(-*multiplier);
                if change != 0.0 {
                    *multiplier += change;
                    add_plane(matrix, side, plane, -step * change);
                }
            }
        }
        let (low, high) = self.range;
        for (j, column) in matrix.chunks_exact_mut(side).enumerate() {
            let own = column[j].clamp(self.diagonal[j].0, self.diagonal[j].1);
            column.iter_mut().for_each(|entry| *entry = entry.clamp(low, high));
            column[j] = own;
        }
    }

    /// A number that `(cost − dual) • Z` is certain to reach for every `Z` that meets the constraints.
    pub(super) fn least_product(&self, dual: &[f64]) -> f64 {
        let side = self.diagonal.len();
        let mut reduced = self.cost.clone();
        vector::add_scaled(&mut reduced, -1.0, dual);
        // `size` sums the magnitudes that the roundings are relative to.
        let (mut total, mut size) = (0.0, 0.0);
        for ActivePlane { plane, multiplier, .. } in &self.planes {
            add_plane(&mut reduced, side, plane, *multiplier);
            total -= multiplier * plane.limit;
            size += multiplier * plane.terms.iter().map(|term| term.2.abs()).sum::<f64>();
        }
        for (j, column) in reduced.chunks_exact(side).enumerate() {
            let mut column_total = 0.0;
            for (i, entry) in column.iter().enumerate() {
                let (low, high) = if i == j { self.diagonal[i] } else { self.range };
                let least = (entry * low).min(entry * high);
                column_total += least;
                size += least.abs();
            }
            total += column_total;
        }
        let longest_sum = (2 * side + self.planes.len()) as f64;
        total - longest_sum * f64::EPSILON * size
    }
}

/// Adds `scale` times the plane's symmetric matrix.
fn add_plane(matrix: &mut [f64], side: usize, plane: &Plane, scale: f64) {
    for &(i, j, weight) in &plane.terms {
        let half = 0.5 * scale * weight;
        matrix[i + j * side] += half;
        matrix[j + i * side] += half;
    }
}
