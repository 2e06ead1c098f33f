//! Stating a conic program one constraint at a time.

use std::ops::{Add, Mul, Neg, Sub};

use sdp_core::Sense;
use sdp_linalg::SparseMatrix;
use sdp_linalg::faer::MatRef;

use crate::{Cone, ConicProblem, DataError, triangle};

/// A constant plus a weighted sum of variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Affine {
    constant: f64,
    terms: Vec<(usize, f64)>,
}

impl Affine {
    /// A number.
    pub fn constant(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }

    /// The variable with this index.
    pub fn variable(index: usize) -> Self {
        Self::sum([(index, 1.0)])
    }

    /// The sum of `weight · x[index]` over pairs `(index, weight)`.
    pub fn sum(terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { constant: 0.0, terms: terms.into_iter().collect() }
    }
}

impl From<f64> for Affine {
    fn from(constant: f64) -> Self {
        Self::constant(constant)
    }
}

impl<Other: Into<Self>> Add<Other> for Affine {
    type Output = Self;

    fn add(mut self, other: Other) -> Self {
        let other = other.into();
        self.constant += other.constant;
        self.terms.extend(other.terms);
        self
    }
}

impl<Other: Into<Self>> Sub<Other> for Affine {
    type Output = Self;

    fn sub(self, other: Other) -> Self {
        self.add(-other.into())
    }
}

impl Mul<f64> for Affine {
    type Output = Self;

    fn mul(mut self, factor: f64) -> Self {
        self.constant *= factor;
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self
    }
}

impl Neg for Affine {
    type Output = Self;

    fn neg(self) -> Self {
        self * -1.0
    }
}

/// A builder of a [`ConicProblem`]. The variables are those up to the largest index in use, and
/// rows keep the order in which they were added.
#[derive(Clone, Debug)]
pub struct Model {
    sense: Sense,
    minimised: Affine,
    rows: Vec<Affine>,
    cones: Vec<Cone>,
}

impl Model {
    /// A model without constraints that minimises `objective`.
    pub fn minimize(objective: Affine) -> Self {
        Self { sense: Sense::Minimize, minimised: objective, rows: Vec::new(), cones: Vec::new() }
    }

    /// A model without constraints that maximises `objective`.
    pub fn maximize(objective: Affine) -> Self {
        Self { sense: Sense::Maximize, ..Self::minimize(-objective) }
    }

    /// `left = right`.
    pub fn equal(&mut self, left: Affine, right: impl Into<Affine>) -> &mut Self {
        self.within(Cone::Zero(1), [right.into() - left])
    }

    /// `left ≤ right`.
    pub fn at_most(&mut self, left: Affine, right: impl Into<Affine>) -> &mut Self {
        self.within(Cone::Nonnegative(1), [right.into() - left])
    }

    /// `left ≥ right`.
    pub fn at_least(&mut self, left: Affine, right: impl Into<Affine>) -> &mut Self {
        self.within(Cone::Nonnegative(1), [left - right])
    }

    /// `‖entries‖₂ ≤ limit`.
    pub fn norm_at_most(
        &mut self,
        entries: impl IntoIterator<Item = Affine>,
        limit: impl Into<Affine>,
    ) -> &mut Self {
        let rows: Vec<Affine> = [limit.into()].into_iter().chain(entries).collect();
        self.within(Cone::SecondOrder(rows.len()), rows)
    }

    /// `y·exp(x/y) ≤ z`.
    pub fn exponential(&mut self, x: Affine, y: Affine, z: Affine) -> &mut Self {
        self.within(Cone::Exponential, [x, y, z])
    }

    /// The symmetric matrix with these entries is positive semidefinite. `entry` is asked for `i ≥ j`.
    pub fn semidefinite(
        &mut self,
        side: usize,
        mut entry: impl FnMut(usize, usize) -> Affine,
    ) -> &mut Self {
        let rows = triangle::entries(side).map(|(i, j)| entry(i, j) * triangle::weight(i, j));
        self.within(Cone::Psd(side), rows)
    }

    /// The linear matrix inequality `constant + Σ x[k]·matrices[k] ⪰ 0`, by its lower triangles.
    ///
    /// # Errors
    ///
    /// A matrix does not have the constant's square shape.
    pub fn lmi(
        &mut self,
        constant: MatRef<'_, f64>,
        matrices: &[MatRef<'_, f64>],
    ) -> Result<&mut Self, DataError> {
        let side = constant.nrows();
        let shapes = matrices.iter().chain([&constant]).map(MatRef::shape);
        if let Some((rows, columns)) = shapes.into_iter().find(|&shape| shape != (side, side)) {
            return Err(DataError::LmiShape { rows, columns, side });
        }
        Ok(self.semidefinite(side, |i, j| {
            Affine::sum(matrices.iter().map(|matrix| matrix[(i, j)]).enumerate()) + constant[(i, j)]
        }))
    }

    fn within(&mut self, cone: Cone, rows: impl IntoIterator<Item = Affine>) -> &mut Self {
        self.rows.extend(rows);
        match (self.cones.last_mut(), cone) {
            (Some(Cone::Zero(rows)), Cone::Zero(more))
            | (Some(Cone::Nonnegative(rows)), Cone::Nonnegative(more)) => *rows += more,
            _ => self.cones.push(cone),
        }
        self
    }

    /// The problem as stated so far.
    ///
    /// # Errors
    ///
    /// A number is not finite, or a cone is empty.
    pub fn build(&self) -> Result<ConicProblem, DataError> {
        let terms = self.rows.iter().chain([&self.minimised]).flat_map(|row| &row.terms);
        let variables = match terms.map(|term| term.0).max() {
            Some(variable) if variable >= i32::MAX as usize => {
                return Err(DataError::Variable { variable });
            }
            last => last.map_or(0, |last| last + 1),
        };
        let mut linear = vec![0.0; variables];
        self.minimised.terms.iter().for_each(|&(index, weight)| linear[index] += weight);
        let matrix = SparseMatrix::gather(self.rows.len(), variables, || {
            let rows = self.rows.iter().enumerate();
            rows.flat_map(|(i, row)| row.terms.iter().map(move |&(j, weight)| (i, j, -weight)))
        });
        let rhs = self.rows.iter().map(|row| row.constant).collect();
        let problem = ConicProblem::new(linear, matrix, rhs, self.cones.clone())?;
        problem.with_sense(self.sense).with_offset(self.minimised.constant)
    }
}
