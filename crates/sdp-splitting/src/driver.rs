//! The Douglas–Rachford iteration, for any two proximal steps.

use sdp_linalg::vector;

use crate::anderson::Anderson;

/// The secants that the acceleration keeps, unless told otherwise.
const MEMORY: usize = 10;
/// The acceleration sees this many iterations as one step, which spreads its cost.
const STRIDE: usize = 3;
/// Any value below 2 converges, and Eckstein found those from 1.5 to 1.8 the fastest.
const RELAXATION: f64 = 1.6;

/// Minimises `f + g` by Douglas–Rachford splitting, over-relaxed and with safeguarded Anderson
/// acceleration. The caller owns the loop, and decides when to stop.
///
/// The proximal step of `h` overwrites `v` with the `z` that minimises `step·h(z) + ½‖z − v‖²`.
///
/// ```
/// use sdp_splitting::DouglasRachford;
///
/// // The least z₀ + 2z₁ with z ≥ 0 and z₀ + z₁ = 1.
/// let mut splitting = DouglasRachford::new(vec![0.0; 2], 1.0);
/// while splitting.residual_norm() > 1e-9 {
///     splitting.iterate(
///         |v, step| [v[0], v[1]] = [(v[0] - step).max(0.0), (v[1] - 2.0 * step).max(0.0)],
///         |v, _| [v[0], v[1]] = [(1.0 + v[0] - v[1]) / 2.0, (1.0 - v[0] + v[1]) / 2.0],
///     );
/// }
/// assert!((splitting.primal()[0] - 1.0).abs() < 1e-8);
/// ```
#[derive(Clone, Debug)]
pub struct DouglasRachford {
    step: f64,
    /// What the first proximal step was last applied to.
    point: Vec<f64>,
    primal: Vec<f64>,
    /// The first step's result less the second's. The point moves against it.
    residual: Vec<f64>,
    residual_norm: f64,
    memory: usize,
    anderson: Option<Anderson>,
    /// Iterations since the map last changed.
    age: usize,
}

impl DouglasRachford {
    /// Starts from `primal − step·dual`, for a guess at both.
    pub fn new(start: Vec<f64>, step: f64) -> Self {
        Self {
            step,
            primal: start.clone(),
            residual: vec![0.0; start.len()],
            residual_norm: f64::INFINITY,
            point: start,
            memory: MEMORY,
            anderson: None,
            age: 0,
        }
    }

    /// Sets the number of secants that the acceleration keeps. Zero turns it off.
    #[must_use]
    pub fn memory(self, memory: usize) -> Self {
        Self { memory, anderson: None, age: 0, ..self }
    }

    /// One iteration. Each proximal step is given a vector to overwrite, and the step.
    pub fn iterate(
        &mut self,
        prox_f: impl FnOnce(&mut [f64], f64),
        prox_g: impl FnOnce(&mut [f64], f64),
    ) {
        self.advance();
        self.primal.copy_from_slice(&self.point);
        prox_f(&mut self.primal, self.step);
        let pairs = self.primal.iter().zip(&self.point);
        self.residual.iter_mut().zip(pairs).for_each(|(out, (z, v))| *out = 2.0 * z - v);
        prox_g(&mut self.residual, self.step);
        self.residual.iter_mut().zip(&self.primal).for_each(|(out, z)| *out = z - *out);
        self.residual_norm = vector::norm(&self.residual);
    }

    fn advance(&mut self) {
        vector::add_scaled(&mut self.point, -RELAXATION, &self.residual);
        if self.memory > 0 && self.age.is_multiple_of(STRIDE) {
            match &mut self.anderson {
                Some(anderson) if self.age > 0 => anderson.extrapolate(&mut self.point),
                Some(anderson) => anderson.restart(&self.point),
                None => self.anderson = Some(Anderson::new(self.memory, &self.point)),
            }
        }
        self.age += 1;
    }

    /// The last result of the first proximal step.
    pub fn primal(&self) -> &[f64] {
        &self.primal
    }

    /// The negative of a subgradient of `f` at [`primal`](Self::primal). At a solution it is a
    /// subgradient of `g`.
    pub fn dual(&self) -> impl ExactSizeIterator<Item = f64> + Clone + '_ {
        let inverse = self.step.recip();
        self.primal.iter().zip(&self.point).map(move |(z, v)| (z - v) * inverse)
    }

    /// The distance between the results of the two proximal steps, which is zero at a solution and
    /// infinite before the first iteration. An inexact step should err by a small share of it.
    pub fn residual_norm(&self) -> f64 {
        self.residual_norm
    }

    /// What the first proximal step was last applied to, and the residual that moves it.
    pub(crate) fn state(&self) -> (&[f64], &[f64]) {
        (&self.point, &self.residual)
    }

    /// The step.
    pub fn step(&self) -> f64 {
        self.step
    }

    /// Changes the step, and keeps the primal and dual points.
    pub fn set_step(&mut self, step: f64) {
        let ratio = step / self.step;
        self.point.iter_mut().zip(&self.primal).for_each(|(v, z)| *v = z - ratio * (z - *v));
        (self.step, self.age) = (step, 0);
    }

    /// Multiplies each primal coordinate by its factor, and divides the dual one.
    pub(crate) fn rescale(&mut self, factors: impl Iterator<Item = f64>) {
        for ((z, v), factor) in self.primal.iter_mut().zip(&mut self.point).zip(factors) {
            (*z, *v) = (*z * factor, *z * factor - (*z - *v) / factor);
        }
        self.residual.fill(0.0);
        self.age = 0;
    }
}
