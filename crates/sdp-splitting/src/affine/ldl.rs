//! `LDLᵀ` of a sparse quasi-definite matrix, which exists in every order (Vanderbei, 1995).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::{self, LdltRef, SymbolicCholesky, SymmetricOrdering};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use sdp_linalg::{SparseMatrix, Threads};

use super::Allowance;
use crate::cost::ENTRY_WORK;

/// Beside a diagonal of ones, a smaller pivot is rounding, and gives way to the second number.
const LEAST_PIVOT: f64 = 1e-15;
const SUBSTITUTE_PIVOT: f64 = 1e-10;
/// A solve costs as much for each row as for this many entries of the factor.
const ROW_OVERHEAD: f64 = 16.0;

pub(super) struct Ldl {
    symbolic: SymbolicCholesky<u32>,
    factor: Vec<f64>,
    /// The scaling that gives the matrix a diagonal of ±1.
    units: Vec<f64>,
    scratch: MemBuffer,
    pub(super) factor_work: f64,
    pub(super) solve_work: f64,
}

impl Ldl {
    /// Factors a lower triangle whose rows end on the diagonal, unless that is not allowed.
    pub(super) fn new(
        mut lower: SparseMatrix,
        allowance: &Allowance<'_>,
        threads: Threads,
    ) -> Option<Self> {
        let side = lower.rows();
        i32::try_from(lower.values().len().checked_mul(3)?).ok()?;
        let ends = (0..side).map(|row| lower.span(row).end as u32);
        let offsets: Vec<u32> = std::iter::once(0).chain(ends).collect();
        let diagonal = offsets[1..].iter().map(|&end| lower.values()[end as usize - 1]);
        let (signs, units): (Vec<i8>, Vec<f64>) =
            diagonal.map(|entry| (entry.signum() as i8, entry.abs().sqrt().recip())).unzip();
        for row in 0..side {
            for place in lower.span(row) {
                let column = lower.indices()[place] as usize;
                lower.values_mut()[place] *= units[row] * units[column];
            }
        }

        // Rows read as columns turn our lower triangle into faer's upper one.
        let pattern =
            SymbolicSparseColMatRef::new_checked(side, side, &offsets, None, lower.indices());
        let order = SymmetricOrdering::Amd;
        let symbolic =
            cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, order, Default::default())
                .ok()?;
        // The work if the entries are those of equal dense blocks.
        let fill = symbolic.len_val() as f64;
        let factor_work = fill * (fill / (side as f64).max(1.0) / 2.0 + 8.0 * ENTRY_WORK);
        let solve_work = ENTRY_WORK * (fill + ROW_OVERHEAD * side as f64);
        allowance.admits(factor_work, solve_work, fill).then_some(())?;

        let par = threads.for_work((factor_work / 256.0) as usize).par();
        let scratch = symbolic.factorize_numeric_ldlt_scratch::<f64>(par, Default::default());
        let mut factor = vec![0.0; symbolic.len_val()];
        let regularization = LdltRegularization {
            dynamic_regularization_signs: Some(&signs),
            dynamic_regularization_delta: SUBSTITUTE_PIVOT,
            dynamic_regularization_epsilon: LEAST_PIVOT,
        };
        symbolic
            .factorize_numeric_ldlt(
                &mut factor,
                SparseColMatRef::new(pattern, lower.values()),
                Side::Upper,
                regularization,
                par,
                MemStack::new(&mut MemBuffer::try_new(scratch).ok()?),
                Default::default(),
            )
            .ok()?;
        let scratch = MemBuffer::new(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        Some(Self { symbolic, factor, units, scratch, factor_work, solve_work })
    }

    pub(super) fn solve(&mut self, rhs: &mut [f64]) {
        let scale =
            |rhs: &mut [f64]| rhs.iter_mut().zip(&self.units).for_each(|(r, unit)| *r *= unit);
        scale(rhs);
        LdltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(rhs, self.units.len(), 1),
            Par::Seq,
            MemStack::new(&mut self.scratch),
        );
        scale(rhs);
    }
}
