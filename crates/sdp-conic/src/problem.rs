//! The data of a conic program.

use std::ops::Range;

use sdp_core::Sense;
use sdp_linalg::{Ordering, SparseCholesky, SparseMatrix, Threads};

use crate::{Cone, DataError, Datum, cone};

/// Squares and products of numbers up to this size cannot overflow.
const LARGEST_NUMBER: f64 = 1e100;
/// The relative asymmetry or indefiniteness of `P` that is taken for the rounding of its maker.
const ROUNDING: f64 = 1e-9;

/// `minimise ½xᵀPx + qᵀx + offset` subject to `Ax + s = b` and `s ∈ K`. It is always valid, and its
/// matrices have sorted rows without repeats or zeros.
#[derive(Clone, Debug, PartialEq)]
pub struct ConicProblem {
    quadratic: Option<SparseMatrix>,
    linear: Vec<f64>,
    offset: f64,
    sense: Sense,
    matrix: SparseMatrix,
    rhs: Vec<f64>,
    cones: Vec<Cone>,
}

impl ConicProblem {
    /// A problem with a linear objective, from `q`, `A`, `b` and the cones in the order of their rows.
    ///
    /// # Errors
    ///
    /// The shapes disagree, or a number is not finite.
    pub fn new(
        linear: Vec<f64>,
        matrix: SparseMatrix,
        rhs: Vec<f64>,
        cones: Vec<Cone>,
    ) -> Result<Self, DataError> {
        let (rows, columns) = (matrix.rows(), matrix.columns());
        if columns != linear.len() {
            return Err(DataError::Columns { columns, variables: linear.len() });
        }
        if rows != rhs.len() {
            return Err(DataError::Rows { rows, entries: rhs.len() });
        }
        let is_sized = |&cone: &Cone| match cone {
            Cone::Psd(side) => (1..=usize::from(u16::MAX)).contains(&side),
            Cone::SecondOrder(0) => false,
            _ => i32::try_from(cone.rows()).is_ok(),
        };
        if let Some(cone) = cones.iter().position(|cone| !is_sized(cone)) {
            return Err(DataError::ConeSize { cone });
        }
        let taken = cones.iter().map(|cone| cone.rows()).fold(0, usize::saturating_add);
        if taken != rows {
            return Err(DataError::ConeRows { taken, rows });
        }
        linear.iter().enumerate().try_for_each(|(j, &value)| check(Datum::Linear(j), value))?;
        rhs.iter().enumerate().try_for_each(|(i, &value)| check(Datum::Rhs(i), value))?;
        let matrix = canonical(matrix);
        matrix.triplets().try_for_each(|(i, j, value)| check(Datum::Matrix(i, j), value))?;
        let sense = Sense::Minimize;
        Ok(Self { quadratic: None, linear, offset: 0.0, sense, matrix, rhs, cones })
    }

    /// Adds `½xᵀPx` to the objective. `P` is given whole, or as one of its triangles.
    ///
    /// # Errors
    ///
    /// `P` has the wrong shape, or is not finite, symmetric and positive semidefinite.
    pub fn with_quadratic(self, quadratic: SparseMatrix) -> Result<Self, DataError> {
        let (rows, columns, variables) = (quadratic.rows(), quadratic.columns(), self.variables());
        if (rows, columns) != (variables, variables) {
            return Err(DataError::QuadraticShape { rows, columns, variables });
        }
        let quadratic = canonical(quadratic);
        quadratic.triplets().try_for_each(|(i, j, value)| check(Datum::Quadratic(i, j), value))?;
        let quadratic = symmetric(&quadratic)?;
        if !is_semidefinite(&quadratic) {
            return Err(DataError::NotConvex);
        }
        Ok(Self { quadratic: (!quadratic.values().is_empty()).then_some(quadratic), ..self })
    }

    /// Sets the objective's constant.
    ///
    /// # Errors
    ///
    /// It is not finite.
    pub fn with_offset(self, offset: f64) -> Result<Self, DataError> {
        check(Datum::Offset, offset).map(|()| Self { offset, ..self })
    }

    /// Says how objectives are reported. The data is always that of a minimisation, so under
    /// [`Sense::Maximize`] it holds the negated objective, and reports negate it again.
    pub fn with_sense(self, sense: Sense) -> Self {
        Self { sense, ..self }
    }

    /// The length of `x`.
    pub fn variables(&self) -> usize {
        self.linear.len()
    }

    /// The length of `s` and `y`.
    pub fn rows(&self) -> usize {
        self.rhs.len()
    }

    /// Both triangles of `P`, unless it is zero.
    pub fn quadratic(&self) -> Option<&SparseMatrix> {
        self.quadratic.as_ref()
    }

    /// `q`.
    pub fn linear(&self) -> &[f64] {
        &self.linear
    }

    /// The constant of the minimised objective.
    pub fn offset(&self) -> f64 {
        self.offset
    }

    /// How objectives are reported.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// `A`.
    pub fn matrix(&self) -> &SparseMatrix {
        &self.matrix
    }

    /// `b`.
    pub fn rhs(&self) -> &[f64] {
        &self.rhs
    }

    /// The cones, in the order of their rows.
    pub fn cones(&self) -> &[Cone] {
        &self.cones
    }

    /// Each cone with its rows.
    pub fn spans(&self) -> impl Iterator<Item = (Cone, Range<usize>)> + Clone + '_ {
        cone::spans(&self.cones)
    }

    /// A value of `½xᵀPx + qᵀx` as it is reported: with the constant, and in the problem's sense.
    pub fn reported(&self, value: f64) -> f64 {
        // Adding zero turns a negative zero into a plain one.
        -self.sense.sign() * (value + self.offset) + 0.0
    }
}

fn check(datum: Datum, value: f64) -> Result<(), DataError> {
    if value.abs() <= LARGEST_NUMBER { Ok(()) } else { Err(DataError::BadNumber { datum, value }) }
}

fn canonical(matrix: SparseMatrix) -> SparseMatrix {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    let is_sorted = |row| matrix.indices()[matrix.span(row)].is_sorted_by(|a, b| a < b);
    let sorted = if (0..rows).all(is_sorted) {
        matrix
    } else {
        SparseMatrix::from_triplets(rows, columns, &matrix.triplets().collect::<Vec<_>>())
    };
    if !sorted.values().contains(&0.0) {
        return sorted;
    }
    SparseMatrix::gather(rows, columns, || sorted.triplets().filter(|entry| entry.2 != 0.0))
}

/// Both triangles of a canonical matrix that is triangular, or symmetric to rounding.
fn symmetric(matrix: &SparseMatrix) -> Result<SparseMatrix, DataError> {
    let is_triangle =
        matrix.triplets().all(|(i, j, _)| i <= j) || matrix.triplets().all(|(i, j, _)| i >= j);
    if !is_triangle {
        for (row, column, value) in matrix.triplets() {
            let size = (entry(matrix, row, row) * entry(matrix, column, column)).abs().sqrt();
            if (value - entry(matrix, column, row)).abs() > ROUNDING * size {
                return Err(DataError::NotSymmetric { row, column });
            }
        }
    }
    let mirrored = matrix.triplets().flat_map(|(i, j, value)| {
        let share = if is_triangle && i != j { value } else { 0.5 * value };
        [(i, j, share), (j, i, share)]
    });
    let side = matrix.rows();
    Ok(canonical(SparseMatrix::from_triplets(side, side, &mirrored.collect::<Vec<_>>())))
}

fn entry(matrix: &SparseMatrix, row: usize, column: usize) -> f64 {
    let span = matrix.span(row);
    let place = matrix.indices()[span.clone()].binary_search(&(column as u32));
    place.map_or(0.0, |place| matrix.values()[span.start + place])
}

/// Whether a symmetric matrix has a Cholesky factor once its diagonal is raised by its rounding.
fn is_semidefinite(matrix: &SparseMatrix) -> bool {
    let side = matrix.rows();
    if matrix.triplets().any(|(i, _, _)| entry(matrix, i, i) <= 0.0) {
        return false;
    }
    if matrix.triplets().all(|(i, j, _)| i == j) {
        return true;
    }
    let roots: Vec<f64> = (0..side).map(|i| entry(matrix, i, i).sqrt()).collect();
    let below = || matrix.triplets().filter(|&(i, j, _)| i > j);
    let diagonal = || (0..side).map(|i| (i, i, 1.0 + ROUNDING * side as f64));
    let unit = SparseMatrix::gather(side, side, || {
        below().map(|(i, j, value)| (i, j, value / roots[i] / roots[j])).chain(diagonal())
    });
    let cholesky = Ordering::new(&unit).and_then(SparseCholesky::new);
    // A matrix too large to factor here is too large for any method, which then says so.
    cholesky.is_none_or(|mut cholesky| cholesky.factor(unit.values(), Threads::ONE))
}
