//! The multipliers, and `X = εS⁻¹` kept in step with them.

use sdp_core::algorithm::Run;
use sdp_core::{Part, Point, Problem, Relation};
use sdp_frobenius::Blocks;
use sdp_linalg::update::{self, NotDefinite};
use sdp_linalg::{Threads, dense};

use crate::rows::{Row, Rows};

/// What `X` gives one constraint.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct RowValue {
    /// `Fᵢ•X`.
    pub(crate) value: f64,
    /// The same sum with every term positive, which is the scale on which the value can move.
    pub(crate) size: f64,
}

impl RowValue {
    #[inline]
    pub(crate) fn add(&mut self, term: f64) {
        self.value += term;
        self.size += term.abs();
    }

    /// About how far a projection would lower the value, given `reserve = yᵢ/ε`. A slack inequality
    /// counts too, for as much as its multiplier can give back.
    #[inline]
    pub(crate) fn violation(self, row: &Row, reserve: f64) -> f64 {
        let (excess, slack) = (self.value - row.target, -reserve * self.size * self.size);
        match row.relation {
            Relation::Equal => excess,
            Relation::AtMost => excess.max(slack),
            Relation::AtLeast => excess.min(slack),
        }
    }

    /// The signed violation without units, by which constraints are ranked.
    #[inline]
    pub(crate) fn priority(self, row: &Row, reserve: f64) -> f64 {
        self.violation(row, reserve) / self.size.max(row.target.abs()).max(f64::MIN_POSITIVE)
    }
}

/// The state of the method.
#[derive(Debug)]
pub(crate) struct Iterate<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) threads: Threads,
    pub(crate) rows: Rows,
    pub(crate) x: Blocks,
    pub(crate) multipliers: Vec<f64>,
    pub(crate) epsilon: f64,
    /// One for each row, as of the last [`evaluate`](Self::evaluate).
    pub(crate) row_values: Vec<RowValue>,
    /// The last multipliers that passed a factorisation.
    confirmed: Vec<f64>,
}

impl<'a> Iterate<'a> {
    /// Zero multipliers, and an `X` that is not valid until [`rebuild`](Self::rebuild) succeeds.
    pub(crate) fn new(run: &Run<'a>, rows: Rows) -> Self {
        let (problem, count) = (run.problem(), rows.rows.len());
        Self {
            problem,
            threads: run.settings().threads,
            rows,
            x: Blocks::zeros(problem.blocks()),
            multipliers: vec![0.0; count],
            epsilon: 1.0,
            row_values: vec![RowValue::default(); count],
            confirmed: vec![0.0; count],
        }
    }

    /// The sum of the blocks' sides, `n`.
    pub(crate) fn order(&self) -> f64 {
        self.problem.blocks().iter().map(|cone| cone.side() as f64).sum()
    }

    /// The multipliers of the user's constraints.
    pub(crate) fn user_multipliers(&self) -> &[f64] {
        &self.multipliers[..self.problem.constraints().len()]
    }

    /// The multiplier of the cap on the trace, by which the user's `S` may fall short of definite.
    pub(crate) fn cap_multiplier(&self) -> f64 {
        self.multipliers.get(self.problem.constraints().len()).copied().unwrap_or(0.0)
    }

    /// Overwrites `X` with the Cholesky factor of `S`, less `margin` of its diagonal, and returns
    /// the perturbed problem's dual objective up to a constant.
    pub(crate) fn factor(&mut self, margin: f64) -> Result<f64, NotDefinite> {
        self.x.clear();
        self.x.add(-self.problem.sense().sign(), self.problem.cost());
        for (row, &multiplier) in self.problem.constraints().iter().zip(&self.multipliers) {
            self.x.add(multiplier, &row.matrix);
        }
        let (shift, mut log_det) = (self.cap_multiplier(), 0.0);
        for (block, cone) in self.problem.blocks().iter().enumerate() {
            self.x.diagonal_mut(block).for_each(|entry| *entry = (*entry + shift) * (1.0 - margin));
            if cone.is_psd() {
                dense::cholesky(self.x.lower_mut(block), self.threads).map_err(|_| NotDefinite)?;
            } else {
                self.x.diagonal_mut(block).for_each(|entry| *entry = entry.sqrt());
            }
            log_det += 2.0 * self.x.diagonal_mut(block).map(|root| root.ln()).sum::<f64>();
        }
        let rows = self.rows.rows.iter().zip(&self.multipliers);
        let bound: f64 = rows.map(|(row, multiplier)| row.target * multiplier).sum();
        if log_det.is_finite() { Ok(bound - self.epsilon * log_det) } else { Err(NotDefinite) }
    }

    /// Computes `X` afresh from the multipliers, which clears the rounding that updates leave.
    pub(crate) fn rebuild(&mut self) -> Result<(), NotDefinite> {
        self.factor(0.0)?;
        for (block, cone) in self.problem.blocks().iter().enumerate() {
            if cone.is_psd() {
                update::invert_factored(self.x.lower_mut(block), self.threads);
            } else {
                self.x.diagonal_mut(block).for_each(|root| *root = root.powi(-2));
            }
            sdp_linalg::vector::scale(self.x.values_mut(block), self.epsilon);
        }
        self.confirmed.clone_from(&self.multipliers);
        self.evaluate();
        Ok(())
    }

    /// Goes back to the multipliers of the last successful [`rebuild`](Self::rebuild).
    pub(crate) fn retreat(&mut self) {
        self.move_to(self.confirmed.clone());
    }

    /// Takes up multipliers that were seen to be dual feasible, unless rounding now says otherwise.
    pub(crate) fn move_to(&mut self, multipliers: Vec<f64>) {
        self.multipliers = multipliers;
        if self.rebuild().is_err() && self.multipliers != self.confirmed {
            self.retreat();
        }
    }

    /// Takes every constraint's value from `X`.
    pub(crate) fn evaluate(&mut self) {
        let forms = |(block, vectors): (usize, &sdp_linalg::SparseMatrix)| {
            let mut forms = vec![0.0; vectors.rows()];
            update::quadratic_forms(self.x.lower(block), vectors, &mut forms, self.threads);
            forms
        };
        let forms: Vec<Vec<f64>> = self.rows.vectors.iter().enumerate().map(forms).collect();
        for (row, row_value) in self.rows.rows.iter().zip(&mut self.row_values) {
            *row_value = RowValue::default();
            for group in self.rows.groups(row) {
                let (weights, forms) = (&self.rows.weights[group.block], &forms[group.block]);
                group.vectors.clone().for_each(|k| row_value.add(weights[k] * forms[k]));
            }
            for scalar in self.rows.scalars(row) {
                row_value.add(scalar.weight * self.x.values(scalar.block)[scalar.index]);
            }
        }
    }

    /// Factors `X` in place and hands its memory over. [`resume`](Self::resume) undoes that.
    pub(crate) fn take_point(&mut self) -> Point {
        let factored = self.factor_x().is_ok() || {
            self.move_to(self.multipliers.clone());
            self.factor_x().is_ok()
        };
        let x = std::mem::replace(&mut self.x, Blocks::zeros(&[]));
        let parts = if factored { x.into_factors() } else { zero_parts(self.problem) };
        Point::new(parts, self.user_multipliers().to_vec())
    }

    /// Allocates `X` again after [`take_point`](Self::take_point), for a later rebuild to fill.
    pub(crate) fn resume(&mut self) {
        self.x = Blocks::zeros(self.problem.blocks());
    }

    fn factor_x(&mut self) -> Result<(), NotDefinite> {
        let cones = self.problem.blocks();
        (0..cones.len()).filter(|&block| cones[block].is_psd()).try_for_each(|block| {
            dense::cholesky(self.x.lower_mut(block), self.threads).map_err(|_| NotDefinite)
        })
    }
}

pub(crate) fn zero_parts(problem: &Problem) -> Vec<Part> {
    problem.blocks().iter().map(|&cone| Part::zero(cone)).collect()
}
