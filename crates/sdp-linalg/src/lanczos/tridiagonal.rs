//! The smallest eigenpair of the matrix that Lanczos builds.

use crate::vector;

#[derive(Default)]
pub(super) struct Tridiagonal {
    diagonal: Vec<f64>,
    /// Entry `i` couples rows `i` and `i + 1`; the last one lies outside the matrix.
    coupling: Vec<f64>,
}

impl Tridiagonal {
    pub(super) fn push(&mut self, diagonal: f64, coupling: f64) {
        self.diagonal.push(diagonal);
        self.coupling.push(coupling);
    }

    pub(super) fn len(&self) -> usize {
        self.diagonal.len()
    }

    /// Bisects on definiteness for the value, then takes the vector by inverse iteration.
    pub(super) fn smallest_eigenpair(&self) -> (f64, Vec<f64>) {
        let size = vector::max_abs(&self.diagonal) + 2.0 * vector::max_abs(&self.coupling);
        let mut weights = vec![0.0; self.len()];
        weights[0] = 1.0;
        if !size.is_normal() {
            return (0.0, weights);
        }
        let mut pivots = vec![0.0; self.len()];
        let (mut below, mut above) = (-1.001, 1.001);
        while above - below > 2.0 * f64::EPSILON {
            let middle = 0.5 * (below + above);
            *if self.factor(size, middle, &mut pivots) { &mut below } else { &mut above } = middle;
        }
        self.factor(size, below - 4.0 * f64::EPSILON, &mut pivots);
        for _ in 0..3 {
            self.solve(size, &pivots, &mut weights);
            vector::normalize(&mut weights);
        }
        (size * 0.5 * (below + above), weights)
    }

    /// Fills the `LDLᵀ` pivots of `self / size − shift`, and says whether all are positive.
    fn factor(&self, size: f64, shift: f64, pivots: &mut [f64]) -> bool {
        let (inverse, mut carried) = (1.0 / size, 0.0);
        for i in 0..self.len() {
            pivots[i] = self.diagonal[i] * inverse - shift - carried;
            if pivots[i] <= 0.0 {
                return false;
            }
            carried = (self.coupling[i] * inverse).powi(2) / pivots[i];
        }
        true
    }

    fn solve(&self, size: f64, pivots: &[f64], rhs: &mut [f64]) {
        let last = self.len() - 1;
        for i in 0..last {
            rhs[i + 1] -= self.coupling[i] / size / pivots[i] * rhs[i];
        }
        rhs[last] /= pivots[last];
        for i in (0..last).rev() {
            rhs[i] = (rhs[i] - self.coupling[i] / size * rhs[i + 1]) / pivots[i];
        }
    }
}
