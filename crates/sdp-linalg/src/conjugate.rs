//! Preconditioned conjugate gradients, with an optional trust region.

use crate::vector;

/// Where a solve by [`ConjugateGradients`] stands. `M` is the preconditioner.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CgState {
    /// Products with the matrix so far.
    pub steps: usize,
    /// `√(rᵀM⁻¹r)` for the last residual `r = b − Ax` that was preconditioned.
    pub residual: f64,
    /// How far `½xᵀAx − bᵀx` has fallen.
    pub gain: f64,
    /// The last step's part of that.
    pub last_gain: f64,
    /// `√(xᵀMx)`.
    pub length: f64,
    /// Whether the solution ends on the edge of the trust region.
    pub at_boundary: bool,
}

/// Settings for solving `Ax = b` with a symmetric `A` that is known only by its products.
///
/// ```
/// let diagonal = [1.0, 2.0, 4.0];
/// let mut x = [0.0; 3];
/// sdp_linalg::ConjugateGradients::new().solve(
///     &[1.0; 3],
///     &mut x,
///     |v, out| (0..3).for_each(|i| out[i] = diagonal[i] * v[i]),
///     |residual, out| out.copy_from_slice(residual),
///     |_| false,
/// );
/// assert!((x[2] - 0.25).abs() < 1e-12);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct ConjugateGradients {
    max_steps: usize,
    tolerance: f64,
    radius: f64,
}

impl Default for ConjugateGradients {
    fn default() -> Self {
        Self::new()
    }
}

/// `out = map(vector)`.
type Map<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]);

impl ConjugateGradients {
    /// Up to 1,000 steps, to 1e-12 of the first residual, with no trust region.
    pub fn new() -> Self {
        Self { max_steps: 1000, tolerance: 1e-12, radius: f64::INFINITY }
    }

    /// Stops after this many products.
    pub fn max_steps(self, max_steps: usize) -> Self {
        Self { max_steps, ..self }
    }

    /// Stops once [`CgState::residual`] is at most this share of the first.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Keeps [`CgState::length`] within `radius`, by the method of Steihaug and Toint. `A` may then
    /// be indefinite: a direction of negative curvature is followed to the edge. Without a radius,
    /// such a direction ends the solve.
    pub fn radius(self, radius: f64) -> Self {
        Self { radius, ..self }
    }

    /// Overwrites `solution`, starting from zero. `apply(v, out)` writes `Av`, `precondition(r, out)`
    /// writes `M⁻¹r`, and `stop` is asked after each step.
    pub fn solve(
        &self,
        rhs: &[f64],
        solution: &mut [f64],
        mut apply: impl FnMut(&[f64], &mut [f64]),
        mut precondition: impl FnMut(&[f64], &mut [f64]),
        mut stop: impl FnMut(&CgState) -> bool,
    ) -> CgState {
        self.run(rhs, solution, &mut apply, &mut precondition, &mut stop)
    }

    fn run(
        &self,
        rhs: &[f64],
        solution: &mut [f64],
        apply: Map<'_>,
        precondition: Map<'_>,
        stop: &mut dyn FnMut(&CgState) -> bool,
    ) -> CgState {
        solution.fill(0.0);
        let mut residual = rhs.to_vec();
        let (mut direction, mut image) = (vec![0.0; rhs.len()], vec![0.0; rhs.len()]);
        precondition(&residual, &mut direction);
        let mut size = vector::dot(&residual, &direction);
        let mut state = CgState { residual: size.sqrt(), ..CgState::default() };
        let target = self.tolerance * state.residual;
        // `xᵀMd` and `dᵀMd` follow from recurrences, so `M` itself is never needed.
        let (mut overlap, mut reach) = (0.0, size);

        while state.steps < self.max_steps && state.residual > target {
            apply(&direction, &mut image);
            state.steps += 1;
            let curvature = vector::dot(&direction, &image);
            let room = (self.radius.powi(2) - state.length.powi(2)).max(0.0);
            let to_edge = ((overlap * overlap + reach * room).sqrt() - overlap) / reach;
            let to_minimum = if curvature > 0.0 { size / curvature } else { f64::INFINITY };
            let step = to_minimum.min(to_edge);
            if !(step.is_finite() && curvature.is_finite()) {
                break;
            }

            vector::add_scaled(solution, step, &direction);
            state.last_gain = step * (size - 0.5 * step * curvature);
            state.gain += state.last_gain;
            state.length = (state.length.powi(2) + step * (2.0 * overlap + step * reach)).sqrt();
            state.at_boundary = step < to_minimum;
            if state.at_boundary || stop(&state) {
                break;
            }

            vector::add_scaled(&mut residual, -step, &image);
            precondition(&residual, &mut image);
            let next_size = vector::dot(&residual, &image);
            let memory = next_size / size;
            vector::add_scaled(&mut image, memory, &direction);
            std::mem::swap(&mut direction, &mut image);
            overlap = memory * (overlap + step * reach);
            reach = next_size + memory * memory * reach;
            size = next_size;
            state.residual = size.max(0.0).sqrt();
        }
        state
    }
}
