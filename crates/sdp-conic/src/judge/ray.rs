//! Whether a direction proves that there is no optimum.
//!
//! Each equation of a ray is judged against its own terms, so no choice of units changes the
//! verdict, and a chain `xₖ₊₁ ≥ 10xₖ` is not taken for infeasible because its solutions are large.
//! A method leaves traces in rows that play no part in the ray, and these would fail such a test. So
//! it is tried with the small entries set to zero, for several meanings of small.

use sdp_core::{RAY_TOLERANCE, Result};
use sdp_linalg::vector;

use super::{ConicJudge, Sums, larger};
use crate::solution::fits;
use crate::{Cone, ConicPoint, Ray, triangle};

/// The shares of the largest entry below which an entry may be a trace.
const TRACES: [f64; 6] = [0.0, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3];
/// A ray whose overall error is larger than this is not worth cleaning.
const PROMISING: f64 = 1e-3;

impl ConicJudge<'_> {
    /// The error of a ray, which must be within [`RAY_TOLERANCE`].
    ///
    /// It is the largest error of one of the ray's equations relative to that equation's own terms,
    /// over the ray's gain relative to its terms. So an error `e` rules out every solution whose
    /// terms `|A||x|` are less than `1/e` times the right-hand sides, weighted by the ray.
    ///
    /// # Errors
    ///
    /// The ray does not fit the problem.
    pub fn ray_error(&self, ray: &Ray) -> Result<f64> {
        match ray {
            Ray::Infeasible(y) => fits("y", y, self.problem.rows())?,
            Ray::Unbounded(x) => fits("x", x, self.problem.variables())?,
        }
        Ok(self.completed(ray, 0.0).1)
    }

    /// The ray as a result holds it, if it or a cleaned copy passes.
    pub(crate) fn accepted(&self, ray: &Ray) -> Option<ConicPoint> {
        if !self.is_promising(ray) {
            return None;
        }
        let mut tries = TRACES.iter().map(|&share| self.completed(ray, share));
        tries.find(|(_, error)| *error <= RAY_TOLERANCE).map(|(point, _)| point)
    }

    /// A test in time proportional to the data, which spares most candidates the projections.
    fn is_promising(&self, ray: &Ray) -> bool {
        let problem = self.problem;
        let weighted = |values: &[f64], sizes: &[f64]| {
            values.iter().zip(sizes).map(|(value, size)| value.abs() / size).fold(0.0, larger)
        };
        match ray {
            Ray::Infeasible(y) if y.len() == problem.rows() => {
                let sums = Sums::of_columns(problem.matrix(), y, &self.magnitudes(y));
                let drift = weighted(&sums.values, &self.column_sizes);
                vector::dot(problem.rhs(), y) < 0.0
                    && drift <= PROMISING * weighted(&sums.magnitudes, &self.column_sizes)
            }
            Ray::Unbounded(x) if x.len() == problem.variables() => {
                let mut sums = Sums::of_rows(problem.matrix(), x);
                vector::scale(&mut sums.values, -1.0);
                let mut drift = sums.values.clone();
                for (cone, rows) in problem.spans() {
                    plain_violations(cone, &mut drift[rows]);
                }
                let size = weighted(&sums.magnitudes, &self.row_sizes).max(vector::max_abs(x));
                vector::dot(problem.linear(), x) < 0.0
                    && weighted(&drift, &self.row_sizes) <= PROMISING * size
            }
            _ => false,
        }
    }

    /// The ray without entries below `share` of the largest, in its cone and with a gain of 1, and
    /// its error.
    fn completed(&self, ray: &Ray, share: f64) -> (ConicPoint, f64) {
        let mut point = ConicPoint::zero(self.problem);
        let (drift, gain, terms) = match ray {
            Ray::Infeasible(y) => {
                point.y = self.cleaned_multipliers(y, share);
                self.infeasibility_errors(&point.y)
            }
            Ray::Unbounded(x) => {
                let sizes: Vec<f64> =
                    x.iter().zip(&self.column_sizes).map(|(x, size)| x.abs() * size).collect();
                let least = share * vector::max_abs(&sizes);
                let kept = x.iter().zip(sizes).map(|(&x, size)| if size < least { 0.0 } else { x });
                point.x = kept.collect();
                self.unboundedness_errors(&mut point)
            }
        };
        if !(gain > 0.0 && gain.is_finite()) {
            return (point, f64::INFINITY);
        }
        for part in [&mut point.x, &mut point.s, &mut point.y] {
            vector::scale(part, 1.0 / gain);
        }
        // The gain must also stand clear of the rounding in it.
        (point, larger(drift, 8.0 * f64::EPSILON) * terms / gain)
    }

    fn cleaned_multipliers(&self, y: &[f64], share: f64) -> Vec<f64> {
        let mut y = y.to_vec();
        for (cone, rows) in self.problem.spans() {
            cone.project_dual(&mut y[rows], self.threads);
        }
        let mut sizes = self.magnitudes(&y);
        sizes.iter_mut().zip(&self.row_sizes).for_each(|(size, row)| *size *= row);
        let least = share * vector::max_abs(&sizes);
        for (cone, rows) in self.problem.spans() {
            let (y, sizes) = (&mut y[rows.clone()], &sizes[rows]);
            // Whole rows and columns of a matrix go, and whole cones, so that the rest stays inside.
            match cone {
                Cone::Psd(side) => {
                    let is_trace = |i| sizes[triangle::index(side, i, i)] < least;
                    let entries = y.iter_mut().zip(triangle::entries(side));
                    let traces = entries.filter(|(_, (i, j))| is_trace(*i) || is_trace(*j));
                    traces.for_each(|(y, _)| *y = 0.0);
                }
                _ if cone.is_linear() => {
                    let traces = y.iter_mut().zip(sizes).filter(|(_, size)| **size < least);
                    traces.for_each(|(y, _)| *y = 0.0);
                }
                _ if vector::max_abs(sizes) < least => y.fill(0.0),
                _ => {}
            }
        }
        y
    }

    /// The worst relative error in `Aᵀy = 0`, the gain `−bᵀy`, and the sum of the gain's terms.
    fn infeasibility_errors(&self, y: &[f64]) -> (f64, f64, f64) {
        let (rhs, sizes) = (self.problem.rhs(), self.magnitudes(y));
        let sums = Sums::of_columns(self.problem.matrix(), y, &sizes);
        let terms = rhs.iter().zip(&sizes).map(|(b, size)| b.abs() * size).sum();
        (sums.worst_share(), -vector::dot(rhs, y), terms)
    }

    /// The same for `Ax + s = 0`, `Px = 0` and `−qᵀx`. It fills in the nearest `s`.
    fn unboundedness_errors(&self, point: &mut ConicPoint) -> (f64, f64, f64) {
        let linear = self.problem.linear();
        let mut sums = Sums::of_rows(self.problem.matrix(), &point.x);
        point.s = sums.values.iter().map(|value| -value).collect();
        for (cone, rows) in self.problem.spans() {
            cone.project(&mut point.s[rows], self.threads);
        }
        vector::add_scaled(&mut sums.values, 1.0, &point.s);
        vector::add_scaled(&mut sums.magnitudes, 1.0, &self.magnitudes(&point.s));
        for (cone, rows) in self.problem.spans() {
            // An eigendecomposition leaves rounding even in rows that are zero throughout.
            let Cone::Psd(side) = cone else { continue };
            let rounding = side as f64 * f64::EPSILON * vector::norm(&point.s[rows.clone()]);
            let noise = sums.values[rows].iter_mut().filter(|value| value.abs() <= rounding);
            noise.for_each(|value| *value = 0.0);
        }
        let drift = larger(sums.worst_share(), self.curvature(&point.x).worst_share());
        let terms = linear.iter().zip(&point.x).map(|(q, x)| (q * x).abs()).sum();
        (drift, -vector::dot(linear, &point.x), terms)
    }
}

impl Sums {
    /// The largest share of its own terms that a sum leaves.
    fn worst_share(&self) -> f64 {
        let sums = self.values.iter().zip(&self.magnitudes).filter(|(value, _)| **value != 0.0);
        sums.map(|(value, size)| value.abs() / size).fold(0.0, larger)
    }
}

/// Leaves in `values` what lies outside the cone, as far as that shows without an eigenvalue.
fn plain_violations(cone: Cone, values: &mut [f64]) {
    if let Cone::Psd(side) = cone {
        for (value, (i, j)) in values.iter_mut().zip(triangle::entries(side)) {
            *value = if i == j { value.min(0.0) } else { 0.0 };
        }
    } else {
        let mut nearest = values.to_vec();
        cone.project(&mut nearest, sdp_linalg::Threads::ONE);
        vector::add_scaled(values, -1.0, &nearest);
    }
}
