//! The Frobenius perturbation, `max F₀•X − ε/2·‖X − Z‖²`, as its two methods see it.
//!
//! Both alternate a projection onto the cone, which is done here, with a move of the multipliers,
//! which is theirs. With a fixed ε the centre `Z` is zero. Otherwise it moves to `X` whenever the
//! constraints are met about as closely as `X` is to it, so that the perturbation dies away.

use std::ops::ControlFlow::{self, Break, Continue};

use sdp_linalg::vector;

use crate::Blocks;
use crate::balance::Balance;
use crate::cone::{decomposition_work, keep_time};
use crate::projection::{Cones, Projection};
use sdp_core::algorithm::{Patience, Run};
use sdp_core::{
    Constraint, Method, Part, Point, Problem, Progress, Result, Settings, Solution, Status,
};

/// Dense matrices of each block's size that are alive at once, the eigensolver's included.
const MATRICES: f64 = 11.0;
/// Iterations that may pass without progress.
const LEAST_WAIT: usize = 5000;
/// The centre moves when the constraints would move `X` by at most this many times `‖X − Z‖`.
const RECENTRING: f64 = 2.0;
/// The error allowed in a projection, as a share of how far the iterate is moving.
const ACCURACY: f64 = 0.1;

/// A constraint that is left to the method, as opposed to the projection onto the cone.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// Its place among the problem's constraints, and so among multipliers and residuals.
    pub index: usize,
    /// The constraint.
    pub constraint: &'a Constraint,
    /// `‖Fᵢ‖²`, which is positive.
    pub squared_norm: f64,
}

/// The iterate after a projection onto the cone. If the centre has just moved, it has moved too.
#[derive(Debug)]
pub struct Step<'s> {
    x: &'s [Part],
    /// `X − Z`, and the multiple of it by which the iterate has moved.
    offset: &'s mut Blocks,
    carry: f64,
    threads: sdp_linalg::Threads,
    /// `Fᵢ•X − cᵢ`.
    pub residuals: Vec<f64>,
    /// The weight of the perturbation.
    pub epsilon: f64,
    /// Whether the centre has just moved.
    pub is_recentred: bool,
}

impl<'s> Step<'s> {
    /// The iterate, formed in full.
    pub fn into_matrix(self) -> &'s mut Blocks {
        self.offset.scale(self.carry);
        self.offset.add_parts(1.0, self.x, self.threads);
        self.offset
    }
}

/// One solve.
#[derive(Debug)]
pub struct Frobenius<'r, 'a> {
    pub(crate) run: &'r mut Run<'a>,
    pub(crate) rows: Vec<Row<'a>>,
    pub(crate) cones: Cones,
    pub(crate) is_least_squares: bool,
    /// Absent while ε is fixed.
    pub(crate) balance: Option<Balance>,
    pub(crate) epsilon: f64,
    pub(crate) centre: Vec<Part>,
    centre_residuals: Vec<f64>,
    latest: Vec<Part>,
    pub(crate) scratch: Blocks,
    /// How closely the next projection must be computed.
    pub(crate) accuracy: f64,
    pub(crate) best: Option<(f64, Projection)>,
    pub(crate) patience: Patience,
    pub(crate) next_proof: usize,
    /// The multipliers when the iteration count was last a power of two.
    pub(crate) checkpoint: Vec<f64>,
}

impl<'r, 'a> Frobenius<'r, 'a> {
    /// Runs `iterate` on a linear problem.
    ///
    /// # Errors
    ///
    /// The input is invalid, a rank is asked for, or the blocks do not fit in memory.
    pub fn solve(
        problem: &Problem,
        settings: &Settings,
        method: Method,
        iterate: impl FnOnce(Frobenius<'_, '_>) -> Solution + Send,
    ) -> Result<Solution> {
        Run::start(problem, settings, method, |run| match settings.epsilon {
            // A fixed perturbation is stated in the user's own variables.
            Some(_) => Frobenius::launch(run, false, iterate),
            None => run.rescaled(|run| Frobenius::launch(run, false, iterate)),
        })
    }

    pub(crate) fn launch(
        run: &'r mut Run<'a>,
        is_least_squares: bool,
        iterate: impl FnOnce(Frobenius<'_, '_>) -> Solution + Send,
    ) -> Result<Solution> {
        let (problem, settings) = (run.problem(), run.settings());
        run.reserve((MATRICES * Blocks::bytes(problem.blocks())) as u64)?;
        let zero = || problem.blocks().iter().map(|&cone| Part::zero(cone)).collect();
        let work = problem.blocks().iter().map(|&cone| decomposition_work(cone)).sum();
        if let Err(status) = keep_time(run, work) {
            return Ok(run.finish(status, Point::primal(zero())));
        }
        let cones = Cones::new(run);
        let mut rows = Vec::new();
        for (index, constraint) in problem.constraints().iter().enumerate() {
            let (squared_norm, excess) = (constraint.matrix.norm().powi(2), -constraint.rhs);
            if squared_norm > 0.0 && cones.faces.lifts[index] == 0.0 {
                rows.push(Row { index, constraint, squared_norm });
            } else if constraint.relation.clip(excess) != 0.0 {
                let mut ray = vec![0.0; problem.constraints().len()];
                ray[index] = excess.signum();
                return Ok(run.finish(Status::Infeasible, Point::dual(ray)));
            }
        }

        let fixed = if is_least_squares { Some(1.0) } else { settings.epsilon };
        let balance = Balance::new(run, &rows);
        let warm = settings.warm_start.as_ref().filter(|_| fixed.is_none());
        let centre = warm.and_then(|point| point.blocks.clone()).unwrap_or_else(zero);
        let values = run.map().values(&centre, settings.threads);
        let centre_residuals = problem.constraints().iter().zip(&values[1..]);
        Ok(iterate(Frobenius {
            centre_residuals: centre_residuals.map(|(row, value)| value - row.rhs).collect(),
            epsilon: fixed.unwrap_or(balance.first()),
            balance: fixed.is_none().then_some(balance),
            scratch: Blocks::zeros(problem.blocks()),
            patience: Patience::new(LEAST_WAIT).growing(2.0),
            checkpoint: vec![0.0; problem.constraints().len()],
            latest: Vec::new(),
            accuracy: 0.0,
            best: None,
            next_proof: 0,
            run,
            rows,
            cones,
            is_least_squares,
            centre,
        }))
    }

    /// The constraints that the method must see to. The multipliers of the others stay zero.
    pub fn rows(&self) -> Vec<Row<'a>> {
        self.rows.clone()
    }

    /// The warm start's multipliers, or zeros.
    pub fn first_multipliers(&self) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.checkpoint.len()];
        if let Some(warm) =
            self.run.settings().warm_start.as_ref().and_then(|p| p.multipliers.as_ref())
        {
            for row in &self.rows {
                multipliers[row.index] = row.constraint.relation.clip(warm[row.index]);
            }
        }
        multipliers
    }

    /// A matrix with the problem's blocks, free for use until the next projection.
    pub fn scratch(&mut self) -> &mut Blocks {
        &mut self.scratch
    }

    /// Projects onto the cone for multipliers of the allowed signs, and either ends the solve there
    /// or returns the iterate that the method goes on from.
    pub fn project(&mut self, multipliers: &[f64]) -> ControlFlow<Solution, Step<'_>> {
        let x = match self.projection(multipliers, self.accuracy) {
            Ok(x) => x,
            Err(status) => return Break(self.end(status)),
        };
        self.run.monitor.count(1);
        let threads = self.run.settings().threads;
        let (violation, primal) = self.primal_error(&x);
        let adjusted = self.balance.as_mut().and_then(|balance| {
            balance.adjust(self.run, self.epsilon, &x, &self.rows, &mut self.scratch)
        });
        let (distance, dual) = self.dual_error(&x);
        let progress = Progress::default().infeasibility(self.run.infeasibility(&x.residuals));
        self.run
            .monitor
            .report(progress.objective(self.run.problem().sense().sign() * x.objective));
        self.accuracy = ACCURACY * violation.max(distance);
        self.check_termination(&x, primal, dual)?;

        let (mut carry, mut residuals) = (0.0, x.residuals.clone());
        if adjusted.is_some() || self.balance.is_some() && violation <= RECENTRING * distance {
            // The projections made so far stay in force, so the iterate moves along with the centre.
            let epsilon = adjusted.unwrap_or(self.epsilon);
            carry = std::mem::replace(&mut self.epsilon, epsilon) / epsilon;
            vector::add_scaled(&mut residuals, carry, &x.residuals);
            vector::add_scaled(&mut residuals, -carry, &self.centre_residuals);
            (self.centre, self.centre_residuals) = (x.parts.clone(), x.residuals);
        }
        self.latest = x.parts;
        let (offset, epsilon, is_recentred) = (&mut self.scratch, self.epsilon, carry != 0.0);
        Continue(Step { x: &self.latest, offset, carry, threads, residuals, epsilon, is_recentred })
    }

    pub(crate) fn projection(
        &mut self,
        multipliers: &[f64],
        accuracy: f64,
    ) -> Result<Projection, Status> {
        self.cones.project(self.run, (&self.centre, self.epsilon), multipliers, accuracy)
    }
}
