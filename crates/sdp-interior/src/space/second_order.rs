//! The second-order cone `v₀ ≥ ‖v̄‖`, with the scaling of Nesterov and Todd.
//!
//! Its Jordan product is `a∘b = (a·b, a₀b̄ + b₀ā)`, and `J` negates all entries but the first.

use sdp_linalg::vector;

/// `√(v₀² − ‖v̄‖²)`, which is positive just inside the cone.
pub(super) fn depth(v: &[f64]) -> f64 {
    let radius = vector::norm(&v[1..]);
    (v[0] - radius).sqrt() * (v[0] + radius).sqrt()
}

/// Applies the hyperbolic rotation that takes `(1, 0, …)` to `axis`, or with a `sign` of −1 its
/// inverse. The axis has depth 1.
fn rotate(v: &mut [f64], axis: &[f64], sign: f64) {
    let along = sign * vector::dot(&axis[1..], &v[1..]);
    let shift = sign * (v[0] + along / (1.0 + axis[0]));
    v[0] = axis[0] * v[0] + along;
    vector::add_scaled(&mut v[1..], shift, &axis[1..]);
}

/// The longest step, up to `cap`, that keeps a point inside the cone.
pub(super) fn longest_step(point: &[f64], direction: &[f64], cap: f64) -> f64 {
    let size = depth(point);
    let axis: Vec<f64> = point.iter().map(|value| value / size).collect();
    let mut rotated = direction.to_vec();
    rotate(&mut rotated, &axis, -1.0);
    let shrinkage = (vector::norm(&rotated[1..]) - rotated[0]) / size;
    1.0 / shrinkage.max(1.0 / cap)
}

/// `W = stretch · rotation`, with `Ws = W⁻¹x`. In a search direction `W²` stands where a matrix
/// block has `X·(·)·S⁻¹`.
pub(crate) struct Scaling {
    stretch: f64,
    axis: Vec<f64>,
    /// `Ws`, and the square of its depth.
    middle: Vec<f64>,
    determinant: f64,
}

impl Scaling {
    /// Also writes `s⁻¹` to `inverse`.
    pub(crate) fn new(x: &[f64], s: &[f64], inverse: &mut [f64]) -> Self {
        let (x_depth, s_depth) = (depth(x), depth(s));
        let reflected = |k: usize| if k == 0 { s[0] } else { -s[k] };
        let length = (2.0 + 2.0 * vector::dot(x, s) / x_depth / s_depth).max(4.0).sqrt();
        let mut axis: Vec<f64> =
            (0..x.len()).map(|k| (x[k] / x_depth + reflected(k) / s_depth) / length).collect();
        axis[0] = vector::norm(&axis[1..]).hypot(1.0);
        for (k, inverse) in inverse.iter_mut().enumerate() {
            *inverse = reflected(k) / s_depth / s_depth;
        }
        let (stretch, mut middle) = ((x_depth / s_depth).sqrt(), s.to_vec());
        rotate(&mut middle, &axis, 1.0);
        vector::scale(&mut middle, stretch);
        Self { stretch, axis, middle, determinant: x_depth * s_depth }
    }

    /// `out += W²·change`.
    pub(crate) fn add_image(&self, out: &mut [f64], change: &[f64]) {
        let weight = self.weight();
        vector::add_scaled(out, 2.0 * weight * vector::dot(&self.axis, change), &self.axis);
        out[0] -= weight * change[0];
        vector::add_scaled(&mut out[1..], weight, &change[1..]);
    }

    /// `out += Wv`, where `middle∘v = (W⁻¹·primal)∘(W·slack)`.
    pub(crate) fn add_second_order_term(&self, out: &mut [f64], primal: &[f64], slack: &[f64]) {
        let (mut left, mut right) = (primal.to_vec(), slack.to_vec());
        rotate(&mut left, &self.axis, -1.0);
        rotate(&mut right, &self.axis, 1.0);
        let mut term: Vec<f64> =
            left.iter().zip(&right).map(|(l, r)| left[0] * r + right[0] * l).collect();
        term[0] = vector::dot(&left, &right);

        let (head, tail) = (self.middle[0], &self.middle[1..]);
        let first = (head * term[0] - vector::dot(tail, &term[1..])) / self.determinant;
        vector::add_scaled(&mut term[1..], -first, tail);
        vector::scale(&mut term[1..], 1.0 / head);
        term[0] = first;
        rotate(&mut term, &self.axis, 1.0);
        vector::add_scaled(out, self.stretch, &term);
    }

    /// The eigenvalue of `W²` in all directions but two.
    pub(crate) fn weight(&self) -> f64 {
        self.stretch * self.stretch
    }

    /// `W² − weight·I` as two terms `c·vvᵀ`, the first positive and the second negative.
    pub(crate) fn outer_products(&self) -> [(f64, Vec<f64>); 2] {
        let radius = vector::norm(&self.axis[1..]);
        let largest = (self.axis[0] + radius).powi(2);
        [(1.0, largest), (-1.0, 1.0 / largest)].map(|(sign, eigenvalue)| {
            let mut direction = self.axis.clone();
            vector::scale(&mut direction, if radius > 0.0 { sign / radius } else { 0.0 });
            direction[0] = 1.0;
            (0.5 * self.weight() * (eigenvalue - 1.0), direction)
        })
    }
}
