//! The two kinds of run that the iteration can serve.

mod conic;
mod semidefinite;

use sdp_core::algorithm::Monitor;
use sdp_core::{Point, Settings, Status};

pub(crate) use conic::{Conic, program};
pub(crate) use semidefinite::Semidefinite;

/// What a [`Program`](crate::program::Program) is solved for. Points, objectives and residuals are
/// that program's. The goal keeps the solution that its judge awards.
pub(crate) trait Goal {
    fn monitor(&mut self) -> &mut Monitor;

    fn settings(&self) -> &Settings;

    /// The error to go on to, which may be below the tolerance.
    fn aim(&self) -> f64;

    /// The judge's measure of these `A(X) − b`, if it follows from them alone.
    fn infeasibility(&self, residuals: &[f64]) -> Option<f64>;

    /// The most negative eigenvalue of `S` that the aim allows.
    fn allowed_deficit(&self) -> f64;

    /// The gap that the aim allows beside this objective.
    fn allowed_gap(&self, objective: f64) -> f64;

    /// An objective as the user states it.
    fn reported(&self, objective: f64) -> f64;

    /// Notes that an `X` met the constraints, so that no ray is believed against it.
    fn note_feasible(&mut self) {}

    /// Whether the point ends the solve.
    fn try_optimal(&mut self, point: Point) -> bool;

    /// Whether a point of `X` alone or of `y` alone is a ray that ends the solve.
    fn try_ray(&mut self, ray: Point) -> bool;

    /// Takes the last point of an attempt, unless an earlier attempt's was better, and says whether
    /// it is optimal after all.
    fn finish(&mut self, status: Status, point: Point) -> bool;

    /// Ends at a limit that leaves no time even to start.
    fn abandon(&mut self, limit: Status);
}
