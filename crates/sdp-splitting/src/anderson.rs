//! Anderson acceleration of a fixed-point iteration, in its second form.

use faer::Mat;
use sdp_linalg::{Threads, dense, vector};

/// A jump stands if the residual after it is at most this many times the one before.
const SAFE_GROWTH: f64 = 2.0;
/// Independent partial sums, so that a dot product vectorises.
const LANES: usize = 16;
/// The price of a long jump, as Fu, Zhang and Boyd set it. It keeps the least squares well posed.
const REGULARIZATION: f64 = 1e-8;

/// A jump must promise to cancel this share of the residual.
const LEAST_PROMISE: f64 = 0.02;

/// Extrapolates from the last few steps of a map `x → image`.
///
/// The history holds differences, scaled to unit length. Single precision is ample for these, and
/// halves the memory and the time of a pass.
#[derive(Clone, Debug)]
pub(crate) struct Anderson {
    memory: usize,
    /// The point that the map was last applied to.
    start: Vec<f64>,
    last_image: Vec<f64>,
    last_residual: Vec<f64>,
    /// The norm of `last_residual`, once there is one.
    last_norm: Option<f64>,
    has_jumped: bool,
    secants: Vec<Secant>,
    /// The secants ever added, which tells the oldest.
    added: usize,
    gram: Mat<f64>,
}

/// The change from one step to the next, over the length of that of the residual.
#[derive(Clone, Debug, Default)]
struct Secant {
    residual: Vec<f32>,
    image: Vec<f32>,
    image_square: f64,
}

impl Anderson {
    pub(crate) fn new(memory: usize, start: &[f64]) -> Self {
        Self {
            memory,
            start: start.to_vec(),
            last_image: vec![0.0; start.len()],
            last_residual: vec![0.0; start.len()],
            last_norm: None,
            has_jumped: false,
            secants: Vec::new(),
            added: 0,
            gram: Mat::zeros(memory, memory),
        }
    }

    /// Forgets the history, as when the map has changed.
    pub(crate) fn restart(&mut self, start: &[f64]) {
        self.start.copy_from_slice(start);
        (self.last_norm, self.has_jumped, self.added) = (None, false, 0);
    }

    /// Replaces the image of the last point by the next point to map.
    pub(crate) fn extrapolate(&mut self, image: &mut [f64]) {
        let residual = &mut self.start;
        vector::add_scaled(residual, -1.0, image);
        let norm = vector::norm(residual);
        // Plain steps never raise the residual, so a jump that does is taken back.
        let is_no_worse = self.last_norm.is_some_and(|last| norm <= SAFE_GROWTH * last);
        if self.has_jumped && !is_no_worse {
            image.copy_from_slice(&self.last_image);
            return self.restart(image);
        }
        let newest = self.last_norm.replace(norm).and_then(|_| self.add_secant(image));
        self.last_image.copy_from_slice(image);
        std::mem::swap(&mut self.last_residual, &mut self.start);

        let weights = newest.and_then(|newest| self.weights(newest));
        self.has_jumped = weights.is_some();
        for (secant, &weight) in self.secants.iter().zip(weights.iter().flatten()) {
            let terms = image.iter_mut().zip(&secant.image);
            vector::vectorised(
                #[inline(always)]
                || terms.for_each(|(image, &change)| *image -= weight * f64::from(change)),
            );
        }
        self.start.copy_from_slice(image);
    }

    /// Stores the latest secant over the oldest, and returns its place.
    fn add_secant(&mut self, image: &[f64]) -> Option<usize> {
        vector::add_scaled(&mut self.last_residual, -1.0, &self.start);
        vector::add_scaled(&mut self.last_image, -1.0, image);
        let weight = Some(-vector::norm(&self.last_residual).recip()).filter(|w| w.is_finite())?;
        let place = self.added % self.memory;
        self.added += 1;
        if place == self.secants.len() {
            self.secants.push(Secant::default());
        }
        let secant = &mut self.secants[place];
        let parts =
            [(&mut secant.residual, &self.last_residual), (&mut secant.image, &self.last_image)];
        for (stored, change) in parts {
            stored.clear();
            stored.extend(change.iter().map(|change| (weight * change) as f32));
        }
        secant.image_square = (weight * vector::norm(&self.last_image)).powi(2);
        Some(place)
    }

    /// The combination of secants that best cancels the residual, by regularised least squares.
    fn weights(&mut self, newest: usize) -> Option<Vec<f64>> {
        let secants = &self.secants[..self.added.min(self.memory)];
        let mut weights = Mat::zeros(secants.len(), 1);
        for (k, secant) in secants.iter().enumerate() {
            let [along, overlap] =
                dots(&secant.residual, &self.last_residual, &secants[newest].residual);
            (weights[(k, 0)], self.gram[(k, newest)], self.gram[(newest, k)]) =
                (along, overlap, overlap);
        }
        let mut system = self.gram.submatrix(0, 0, secants.len(), secants.len()).to_owned();
        for (k, secant) in secants.iter().enumerate() {
            system[(k, k)] += REGULARIZATION * (1.0 + secant.image_square);
        }
        dense::cholesky(system.as_mut(), Threads::ONE).ok()?;
        dense::solve_lower(system.as_ref(), weights.as_mut(), Threads::ONE);
        // Where there is no fixed point the residual settles, and a jump would only add noise.
        let promise = weights.norm_l2() / self.last_norm?;
        (promise > LEAST_PROMISE).then_some(())?;
        dense::solve_lower_transpose(system.as_ref(), weights.as_mut(), Threads::ONE);
        Some(weights.col_as_slice(0).to_vec())
    }
}

/// `[aᵀb, aᵀc]` in one pass.
fn dots(a: &[f32], b: &[f64], c: &[f32]) -> [f64; 2] {
    vector::vectorised(
        #[inline(always)]
        || {
            let (mut with_b, mut with_c) = ([0.0; LANES], [0.0; LANES]);
            let mut add = |a: &[f32], b: &[f64], c: &[f32]| {
                for lane in 0..a.len() {
                    with_b[lane] += f64::from(a[lane]) * b[lane];
                    with_c[lane] += f64::from(a[lane]) * f64::from(c[lane]);
                }
            };
            let (a, b, c) =
                (a.as_chunks::<LANES>(), b.as_chunks::<LANES>(), c.as_chunks::<LANES>());
            for ((a, b), c) in a.0.iter().zip(b.0).zip(c.0) {
                add(a, b, c);
            }
            add(a.1, b.1, c.1);
            [with_b.iter().sum(), with_c.iter().sum()]
        },
    )
}
