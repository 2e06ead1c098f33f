//! The rows with their multipliers, as a smooth function on the manifold.
//!
//! The function is `−½Tr(VᵀCV)`. With `S = Λ − C`, for the multipliers `Λ` that make `SV` tangent, its
//! gradient is `SV` and its Hessian is the tangent part of `S·direction`.
//!
//! A balance `Vᵀu = 0` has no finite optimal multiplier, and the best that a finite one `μ` can prove
//! belongs to the problem that charges `μ‖Vᵀu‖²` instead. That problem is solved here, with the stiff
//! term as one more row `t = −√μ·Vᵀu`, which is free of any sphere and costs `‖t‖²`.

use faer::MatMut;
use sdp_core::algorithm::Monitor;
use sdp_core::{Point, Settings};
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads, dense, vector};

use super::frames::Frames;
use super::preconditioner::Preconditioner;
use crate::diagonal::{Hyperplane, Model, Multipliers, Response};
use crate::trust::Smooth;

/// Keeps the balance's response definite where the rows lie on one line.
const LEAST_DAMPING: f64 = 1e-13;
/// A lighter row has no cost to speak of, and counts as a mean one.
const LEAST_MASS: f64 = 1e-12;

pub(super) struct Iterate<'a> {
    model: &'a Model<'a>,
    pub(super) frames: Frames,
    /// `u`, with `1/√μ` for the free row; empty without a balance.
    normal: Vec<f64>,
    response: Option<Response>,
    /// The balance's force `ν`, which is `μVᵀu` at an optimum, as the last projection found it.
    force: Vec<f64>,
    /// `V`, and the end of the step last tried.
    pub(super) factor: Factor,
    candidate: Factor,
    gradient: Vec<f64>,
    /// The sparse part of `S`.
    dual: SparseMatrix,
    /// For each multiplier, its place among the values of `dual`, and the entry of `C` there.
    slots: Vec<(usize, f64)>,
    /// The multipliers that the last projection removed.
    removed: Vec<f64>,
    preconditioner: Preconditioner,
    threads: Threads,
}

impl<'a> Iterate<'a> {
    /// An iterate that has no rows until it [moves](Self::move_to).
    pub(super) fn new(model: &'a Model<'a>, settings: &Settings) -> Self {
        let (frames, side) = (Frames::new(model.frames()), model.side());
        let mut normal = model.balance.as_ref().map_or(Vec::new(), |b| b.normal.clone());
        let mut triplets: Vec<_> = model.matrix.triplets().map(|(i, j, c)| (i, j, -c)).collect();
        triplets.extend(frames.places().map(|(i, j)| (i, j, 0.0)));
        let mut masses = masses(model, &frames);
        if model.balance.is_some() {
            normal.push(1.0);
            triplets.push((side, side, 1.0));
            masses.push(1.0);
        }
        let dual = SparseMatrix::from_triplets(masses.len(), masses.len(), &triplets);
        let slot = |(i, j): (usize, usize)| {
            let place = place_of(&dual, i, j);
            (place, -dual.values()[place])
        };
        Self {
            model,
            slots: frames.places().map(slot).collect(),
            frames,
            normal,
            response: None,
            force: Vec::new(),
            factor: Factor::zeros(masses.len(), 0),
            candidate: Factor::zeros(0, 0),
            gradient: Vec::new(),
            dual,
            removed: Vec::new(),
            preconditioner: Preconditioner::new(masses, settings),
            threads: settings.threads,
        }
    }

    /// Moves to the point of the manifold near these rows, of any rank.
    pub(super) fn move_to(&mut self, mut factor: Factor) {
        self.retract(&mut factor);
        self.factor = factor;
        self.evaluate();
    }

    /// `μ`, or zero without a balance.
    pub(super) fn balance_multiplier(&self) -> f64 {
        self.normal.last().map_or(0.0, |entry| entry.powi(-2))
    }

    /// Sets `μ`, if there is a balance. The rows must then [move](Self::move_to).
    pub(super) fn set_balance_multiplier(&mut self, multiplier: f64) {
        if let Some(entry) = self.normal.last_mut() {
            *entry = multiplier.sqrt().recip();
        }
    }

    /// `Tr(VᵀCV)`, less the charge for a balance.
    pub(super) fn objective(&self) -> f64 {
        (0..self.model.side()).map(|i| self.dual.values()[place_of(&self.dual, i, i)]).sum()
    }

    /// The root mean square of the rows of `SV`. The deficit of `S` is seldom below it.
    pub(super) fn gradient_size(&self) -> f64 {
        vector::norm(&self.gradient) / (self.model.side() as f64).sqrt()
    }

    /// Brings the preconditioner up to date; see [`Preconditioner::update`].
    pub(super) fn prepare(&mut self, products: usize, least_shift: f64, monitor: &Monitor) {
        self.preconditioner.update(&self.dual, products, least_shift, monitor);
    }

    /// The user's point, with `shift` added to each row's multiplier, and without the directions of
    /// `V` that have less than `negligible` of the largest one's weight.
    pub(super) fn point(&self, shift: f64, negligible: f64) -> Point {
        let axes = self.factor.view().principal_axes(negligible, self.threads);
        let mut factor = axes.map_or_else(|| self.factor.clone(), |(axes, _)| axes);
        if factor.rank() < self.frames.largest() {
            factor = self.factor.clone();
        }
        self.retract(&mut factor);
        let of_rows = |i: usize, j: usize| {
            let place = place_of(&self.dual, i, j);
            let cost = self.slots[self.slots.partition_point(|slot| slot.0 < place)].1;
            self.dual.values()[place] + cost + if i == j { shift } else { 0.0 }
        };
        let multipliers = Multipliers { of_rows: &of_rows, of_balance: self.balance_multiplier() };
        self.model.point(&factor, multipliers, self.threads)
    }

    fn hyperplane(&self) -> Option<Hyperplane<'_>> {
        let plane = Hyperplane { normal: &self.normal, unit_rows: self.model.side() };
        (!self.normal.is_empty()).then_some(plane)
    }

    fn retract(&self, factor: &mut Factor) {
        self.frames.orthonormalize(factor);
        if let Some(plane) = self.hyperplane() {
            plane.restore(factor);
        }
    }

    /// Finds the gradient, and with it the multipliers.
    fn evaluate(&mut self) {
        self.response =
            self.hyperplane().and_then(|plane| plane.response(&self.factor, LEAST_DAMPING));
        let mut gradient = vec![0.0; self.factor.as_slice().len()];
        self.multiply(self.factor.as_slice(), &mut gradient);
        self.project(&mut gradient);
        for (&(place, _), removed) in self.slots.iter().zip(&self.removed) {
            self.dual.values_mut()[place] -= removed;
        }
        self.gradient = gradient;
    }

    /// `out = S · rows`.
    fn multiply(&self, rows: &[f64], out: &mut [f64]) {
        let (side, rank) = (self.model.side(), self.factor.rank());
        let rows = FactorRef::new(rows, self.factor.rows(), rank);
        self.dual.multiply(rows, out, self.threads);
        if !self.model.weights.is_empty() {
            let vectors = self.model.vectors.as_mat();
            let mut sums =
                dense::product(rows.as_mat().subrows(0, side).transpose(), vectors, self.threads);
            for (k, &weight) in self.model.weights.iter().enumerate() {
                vector::scale(sums.col_as_slice_mut(k), weight);
            }
            let out = MatMut::from_row_major_slice_mut(&mut out[..side * rank], side, rank);
            dense::add_product(out, -1.0, vectors, sums.transpose(), self.threads);
        }
    }

    /// Leaves only the tangent part of `rows`.
    fn project(&mut self, rows: &mut [f64]) {
        self.frames.project(&self.factor, rows, &mut self.removed);
        let Some((plane, response)) = self.hyperplane().zip(self.response.as_ref()) else { return };
        let rank = self.factor.rank();
        self.force = Hyperplane::force(response, plane.sum(rows, rank));
        for (i, (row, &u)) in rows.chunks_exact_mut(rank).zip(&self.normal).enumerate() {
            vector::add_scaled(row, -u, &self.force);
            // The part of the force that the sphere bears belongs to the row's multiplier.
            if let Some(removed) = self.removed.get_mut(i) {
                let borne = u * vector::dot(self.factor.row(i), &self.force);
                vector::add_scaled(row, borne, self.factor.row(i));
                *removed -= borne;
            }
        }
    }
}

impl Smooth for Iterate<'_> {
    fn gradient(&self) -> &[f64] {
        &self.gradient
    }

    fn hessian(&mut self, direction: &[f64], out: &mut [f64]) {
        self.multiply(direction, out);
        self.project(out);
    }

    fn precondition(&mut self, residual: &[f64], out: &mut [f64]) {
        out.copy_from_slice(residual);
        self.preconditioner.apply(out, self.factor.rank());
        self.project(out);
    }

    /// The difference of two values would be lost in rounding near the optimum. The change of
    /// `½Tr(VᵀSV)` is the same on the manifold, and is a sum of terms that are all small.
    fn try_step(&mut self, step: &[f64]) -> f64 {
        let mut candidate = self.factor.clone();
        vector::add_scaled(candidate.as_mut_slice(), 1.0, step);
        self.retract(&mut candidate);
        let mut moved = candidate.as_slice().to_vec();
        vector::add_scaled(&mut moved, -1.0, self.factor.as_slice());
        let mut image = vec![0.0; moved.len()];
        self.multiply(&moved, &mut image);
        self.candidate = candidate;
        -vector::dot(&moved, &self.gradient) - 0.5 * vector::dot(&moved, &image)
    }

    fn settle(&mut self, is_accepted: bool) {
        if is_accepted {
            std::mem::swap(&mut self.factor, &mut self.candidate);
            self.evaluate();
        }
    }
}

/// Where entry `(i, j)` is stored in a matrix with sorted rows.
fn place_of(matrix: &SparseMatrix, i: usize, j: usize) -> usize {
    let span = matrix.span(i);
    span.start + matrix.indices()[span].partition_point(|&column| (column as usize) < j)
}

/// The sum of the sizes in each row of the cost, averaged over its frame.
fn masses(model: &Model<'_>, frames: &Frames) -> Vec<f64> {
    let sparse_mass = |i: usize| model.matrix.row(i).map(|(_, value)| value.abs()).sum();
    let mut masses: Vec<f64> = (0..model.side()).map(sparse_mass).collect();
    for (direction, weight) in model.vectors.as_mat().col_iter().zip(&model.weights) {
        let pull = weight.abs() * direction.iter().map(|u| u.abs()).sum::<f64>();
        masses.iter_mut().zip(direction.iter()).for_each(|(mass, u)| *mass += pull * u.abs());
    }
    for span in frames.spans() {
        let mean = masses[span.clone()].iter().sum::<f64>() / span.len() as f64;
        masses[span].fill(if mean > LEAST_MASS { mean } else { 1.0 });
    }
    masses
}

#[cfg(test)]
mod tests {
    use sdp_core::{Entry, Matrix, Problem};

    use super::*;
    use crate::diagonal::Shape;

    #[test]
    fn derivatives_match_differences_on_frames_and_under_a_balance() {
        let side = 7;
        let pairs = (0..side).flat_map(|i| (0..i).map(move |j| (j, i)));
        let entries = pairs.map(|(i, j)| Entry::new(0, i, j, ((3 * i + j * j) as f64).sin()));
        let cost = Matrix::from_entries(entries) + Matrix::outer(0.3, &[1.0, 2.0, 1.0, -1.0, 0.5]);
        let mut balanced = Problem::maximize(cost);
        (0..side).for_each(|i| _ = balanced.equal(Matrix::entry(i, i), 1.0 + i as f64));
        let mut framed = balanced.clone();
        for (i, j) in [(0, 2), (2, 5), (0, 5), (3, 4)] {
            framed.equal(Matrix::entry(i, j), 0.0);
        }
        balanced.equal(Matrix::outer(1.0, &[1.0; 7]), 0.0);

        for problem in [framed, balanced] {
            let shape = Shape::detect(&problem).unwrap();
            let model = Model::new(&problem, &shape);
            let mut iterate = Iterate::new(&model, &Settings::default());
            iterate.set_balance_multiplier(10.0);
            iterate.move_to(Factor::seeded(iterate.factor.rows(), 5, 1));
            crate::derivatives::check(&mut iterate);

            // A fall is half the rise of the objective, as the judge's own map gives it.
            let objective = |iterate: &Iterate<'_>| {
                let parts = iterate.point(0.0, 0.0).blocks.unwrap();
                sdp_core::algorithm::LinearMap::new(&problem).values(&parts, Threads::ONE)[0]
            };
            let before = objective(&iterate);
            let step: Vec<f64> = iterate.gradient.iter().map(|slope| -0.1 * slope).collect();
            let fall = iterate.try_step(&step);
            iterate.settle(true);
            let predicted = model.user_objective(2.0 * fall) - model.user_objective(0.0);
            let rise = objective(&iterate) - before;
            // The judge does not charge for the balance's free row.
            assert!(model.balance.is_some() || (rise / predicted - 1.0).abs() < 1e-9);
        }
    }
}
