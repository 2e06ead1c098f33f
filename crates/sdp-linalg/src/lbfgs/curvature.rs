//! The limited-memory estimate of the inverse Hessian.

use std::collections::VecDeque;

use crate::vector;

#[derive(Clone, Debug, Default)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    /// `stepᵀ · change`.
    product: f64,
}

/// The last few steps and gradient changes.
#[derive(Clone, Debug)]
pub(super) struct Curvature {
    memory: usize,
    pairs: VecDeque<Pair>,
    scale: f64,
}

impl Curvature {
    /// Remembers up to `memory` steps.
    pub(super) fn new(memory: usize) -> Self {
        Self { memory: memory.max(1), pairs: VecDeque::new(), scale: 1.0 }
    }

    /// Forgets all steps.
    pub(super) fn clear(&mut self) {
        self.pairs.clear();
        self.scale = 1.0;
    }

    /// Whether no step is remembered.
    pub(super) fn is_empty(&self) -> bool {
        self.pairs.is_empty()
    }

    /// Remembers a step and the change of gradient over it, if the function curves upwards there.
    /// It takes their memory, and leaves vectors of the same length in their place.
    pub(super) fn push(&mut self, step: &mut Vec<f64>, change: &mut Vec<f64>) {
        let (product, squared) = (vector::dot(step, change), vector::dot(change, change));
        if !(product > 0.0 && (product / squared).is_normal()) {
            return;
        }
        let oldest = if self.pairs.len() == self.memory { self.pairs.pop_front() } else { None };
        let mut pair = oldest.unwrap_or_default();
        for (kept, given) in [(&mut pair.step, step), (&mut pair.change, change)] {
            kept.resize(given.len(), 0.0);
            std::mem::swap(kept, given);
        }
        pair.product = product;
        self.pairs.push_back(pair);
        self.scale = product / squared;
    }

    /// Writes the quasi-Newton direction, `−H · gradient`, by the two-loop recursion.
    pub(super) fn direction(&self, gradient: &[f64], out: &mut [f64]) {
        out.copy_from_slice(gradient);
        let mut weights = Vec::with_capacity(self.pairs.len());
        for pair in self.pairs.iter().rev() {
            let weight = vector::dot(&pair.step, out) / pair.product;
            vector::add_scaled(out, -weight, &pair.change);
            weights.push(weight);
        }
        vector::scale(out, -self.scale);
        for (pair, weight) in self.pairs.iter().zip(weights.into_iter().rev()) {
            let correction = vector::dot(&pair.change, out) / pair.product;
            vector::add_scaled(out, -weight - correction, &pair.step);
        }
    }
}
