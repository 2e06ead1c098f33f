//! A cost, blocks and constraints.

use super::Matrix;
use crate::{Error, MatrixFault, MatrixId, Result};

/// Squares and products of numbers up to this size cannot overflow.
const LARGEST_NUMBER: f64 = 1e100;

/// The set that one block of `X` lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cone {
    /// Positive semidefinite matrices of this side.
    Psd(usize),
    /// Nonnegative vectors of this length, addressed as the diagonal of a matrix.
    Nonnegative(usize),
}

impl Cone {
    /// The matrix's side or the vector's length.
    pub fn side(self) -> usize {
        let (Self::Psd(side) | Self::Nonnegative(side)) = self;
        side
    }

    /// Whether the block is a matrix.
    pub fn is_psd(self) -> bool {
        matches!(self, Self::Psd(_))
    }
}

/// Whether the cost is to be made large or small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Large.
    Maximize,
    /// Small.
    Minimize,
}

impl Sense {
    /// The factor, 1 or −1, that turns the problem into a maximisation.
    pub fn sign(self) -> f64 {
        if self == Self::Maximize { 1.0 } else { -1.0 }
    }
}

/// How `F•X` compares with the right-hand side.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `=`
    Equal,
    /// `≤`
    AtMost,
    /// `≥`
    AtLeast,
}

impl Relation {
    /// The part of `F•X − rhs` that breaks the relation, which is also the nearest multiplier of
    /// the allowed sign.
    #[inline]
    pub fn clip(self, value: f64) -> f64 {
        match self {
            Self::AtMost if value < 0.0 => 0.0,
            Self::AtLeast if value > 0.0 => 0.0,
            _ => value,
        }
    }
}

/// `matrix • X  relation  rhs`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// `Fᵢ`.
    pub matrix: Matrix,
    /// `=`, `≤` or `≥`.
    pub relation: Relation,
    /// `cᵢ`.
    pub rhs: f64,
}

/// A semidefinite program.
///
/// Unless [`with_blocks`](Self::with_blocks) says otherwise, `X` is one PSD block just large enough
/// for the data. Building never fails: [`validate`](Self::validate), which every method calls,
/// reports faults.
#[derive(Clone, Debug, PartialEq)]
pub struct Problem {
    sense: Sense,
    cost: Matrix,
    constraints: Vec<Constraint>,
    blocks: Vec<Cone>,
    blocks_are_given: bool,
}

impl Problem {
    /// Maximises `cost • X`.
    pub fn maximize(cost: Matrix) -> Self {
        Self::new(Sense::Maximize, cost)
    }

    /// Minimises `cost • X`.
    pub fn minimize(cost: Matrix) -> Self {
        Self::new(Sense::Minimize, cost)
    }

    fn new(sense: Sense, cost: Matrix) -> Self {
        let blocks = vec![Cone::Psd(side_needed(&cost))];
        Self { sense, cost, constraints: Vec::new(), blocks, blocks_are_given: false }
    }

    /// States the blocks of `X`.
    #[must_use]
    pub fn with_blocks(self, blocks: impl IntoIterator<Item = Cone>) -> Self {
        Self { blocks: blocks.into_iter().collect(), blocks_are_given: true, ..self }
    }

    /// Adds `matrix • X = rhs`.
    pub fn equal(&mut self, matrix: Matrix, rhs: f64) -> &mut Self {
        self.constrain(matrix, Relation::Equal, rhs)
    }

    /// Adds `matrix • X ≤ rhs`.
    pub fn at_most(&mut self, matrix: Matrix, rhs: f64) -> &mut Self {
        self.constrain(matrix, Relation::AtMost, rhs)
    }

    /// Adds `matrix • X ≥ rhs`.
    pub fn at_least(&mut self, matrix: Matrix, rhs: f64) -> &mut Self {
        self.constrain(matrix, Relation::AtLeast, rhs)
    }

    /// Adds a constraint with any relation.
    pub fn constrain(&mut self, matrix: Matrix, relation: Relation, rhs: f64) -> &mut Self {
        if !self.blocks_are_given {
            self.blocks[0] = Cone::Psd(self.blocks[0].side().max(side_needed(&matrix)));
        }
        self.constraints.push(Constraint { matrix, relation, rhs });
        self
    }

    /// Whether the cost is maximised or minimised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The cost, as given.
    pub fn cost(&self) -> &Matrix {
        &self.cost
    }

    /// The constraints, in the order they were added.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The blocks of `X`.
    pub fn blocks(&self) -> &[Cone] {
        &self.blocks
    }

    /// The cost, then each constraint's matrix.
    pub fn matrices(&self) -> impl Iterator<Item = &Matrix> + Clone {
        std::iter::once(&self.cost)
            .chain(self.constraints.iter().map(|constraint| &constraint.matrix))
    }

    /// The same problem with each matrix changed.
    pub(crate) fn with_matrices(&self, change: impl Fn(&Matrix) -> Matrix) -> Self {
        let changed = |row: &Constraint| Constraint { matrix: change(&row.matrix), ..*row };
        let constraints = self.constraints.iter().map(changed).collect();
        Self { cost: change(&self.cost), constraints, blocks: self.blocks.clone(), ..*self }
    }

    /// Checks that all data is finite and lies inside the blocks.
    ///
    /// # Errors
    ///
    /// The first fault, with the matrix or block that has it.
    pub fn validate(&self) -> Result<()> {
        let sides = self.blocks.iter().map(|cone| cone.side());
        let sides = sides.chain(self.blocks.is_empty().then_some(0));
        if let Some((block, side)) =
            sides.enumerate().find(|&(_, side)| side == 0 || side > i32::MAX as usize)
        {
            return Err(Error::InvalidBlock { block, side });
        }
        self.check(&self.cost)
            .map_err(|fault| Error::InvalidMatrix { matrix: MatrixId::Cost, fault })?;
        self.constraints.iter().enumerate().try_for_each(|(index, constraint)| {
            let checked =
                self.check(&constraint.matrix).and_then(|()| check_number(constraint.rhs));
            checked.map_err(|fault| Error::InvalidMatrix {
                matrix: MatrixId::Constraint(index),
                fault,
            })
        })
    }

    fn check(&self, matrix: &Matrix) -> Result<(), MatrixFault> {
        for &(block, rows, columns) in matrix.shapes() {
            if rows != columns {
                return Err(MatrixFault::NotSquare { rows, columns });
            }
            self.check_place(block, rows.saturating_sub(1), true)?;
        }
        for entry in matrix.entries() {
            self.check_place(entry.block(), entry.column(), entry.is_diagonal())?;
            check_number(entry.value())?;
        }
        for outer in matrix.outers() {
            for (index, value) in outer.vector() {
                self.check_place(outer.block(), index, outer.vector().len() == 1)?;
                check_number(outer.weight() * value * value)?;
            }
        }
        for dense in matrix.denses() {
            self.check_place(dense.block(), 0, false)?;
            let mut values = dense.matrix().col_iter().flat_map(|column| column.iter());
            values.try_for_each(|value| check_number(dense.weight() * value))?;
        }
        Ok(())
    }

    fn check_place(&self, block: usize, index: usize, diagonal: bool) -> Result<(), MatrixFault> {
        let cone = self.blocks.get(block).ok_or(MatrixFault::NoSuchBlock { block })?;
        if index >= cone.side() {
            Err(MatrixFault::OutsideBlock { block, index, side: cone.side() })
        } else if diagonal || cone.is_psd() {
            Ok(())
        } else {
            Err(MatrixFault::OffDiagonal { block })
        }
    }
}

fn check_number(value: f64) -> Result<(), MatrixFault> {
    if value.abs() <= LARGEST_NUMBER { Ok(()) } else { Err(MatrixFault::BadNumber { value }) }
}

fn side_needed(matrix: &Matrix) -> usize {
    let entries = matrix.entries().iter().map(|entry| entry.column() + 1);
    let outers =
        matrix.outers().iter().filter_map(|outer| outer.vector().last()).map(|last| last.0 + 1);
    entries.chain(outers).chain(matrix.shapes().iter().map(|shape| shape.1)).max().unwrap_or(0)
}
