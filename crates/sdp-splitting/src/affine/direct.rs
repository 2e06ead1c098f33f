//! The affine step by elimination.
//!
//! The system is `[H, Aᵀ; A, −I]·[x; y] = [g; t]`. Short rows are *folded* into `H + AᵀA`, which
//! then is diagonal on most models. The *kept* rows are the long ones, such as a trace or a row sum.
//! Variables that the folded matrix does not couple are eliminated next. Only the *core* that is
//! left, of coupled variables and kept rows, needs a sparse factorisation.

use sdp_linalg::{SparseMatrix, Threads};

use super::gram::Gram;
use super::ldl::Ldl;
use super::rows::Rows;
use super::{Allowance, System};
use crate::cost::ENTRY_WORK;

/// Eliminating a row or a variable with this many entries makes next to no fill.
const SHORT: usize = 2;

pub(super) struct Direct {
    folded: Rows,
    kept: Rows,
    kept_rows: Vec<usize>,
    coupled: Vec<usize>,
    /// One over the pivot of each eliminated variable, and zero for a coupled one.
    inverses: Vec<f64>,
    core: Ldl,
    core_rhs: Vec<f64>,
    pub(super) setup_work: f64,
}

/// For each row, whether it goes before the variables in it: the rule of least degree, in one round.
fn goes_first(matrix: &SparseMatrix) -> Vec<bool> {
    let mut counts = vec![0usize; matrix.columns()];
    let rows = || (0..matrix.rows()).map(|row| &matrix.indices()[matrix.span(row)]);
    rows().filter(|row| row.len() > SHORT).flatten().for_each(|&j| counts[j as usize] += 1);
    let mean_count = |row: &[u32]| {
        row.iter().map(|&j| counts[j as usize] as f64).sum::<f64>() / row.len() as f64
    };
    rows().map(|row| row.len() <= SHORT || row.len() as f64 <= mean_count(row)).collect()
}

/// The given rows, in that order.
fn select(matrix: &SparseMatrix, rows: &[usize]) -> SparseMatrix {
    let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
    for &row in rows {
        indices.extend(&matrix.indices()[matrix.span(row)]);
        values.extend(&matrix.values()[matrix.span(row)]);
        offsets.push(indices.len());
    }
    SparseMatrix::from_rows(matrix.columns(), offsets, indices, values)
}

impl Direct {
    /// `None` if the factors are not allowed.
    pub(super) fn new(
        system: &System<'_>,
        allowance: &Allowance<'_>,
        threads: Threads,
    ) -> Option<Self> {
        let (matrix, variables) = (&system.matrix, system.matrix.columns());
        let is_folded = goes_first(matrix);
        let (mut kept_rows, mut coupling_rows) = (Vec::new(), Vec::new());
        let mut diagonal = system.damping.clone();
        for row in 0..matrix.rows() {
            match matrix.span(row).len() {
                0 | 1 => matrix.row(row).for_each(|(j, value)| diagonal[j] += value * value),
                _ if is_folded[row] => coupling_rows.push(row),
                _ => kept_rows.push(row),
            }
        }
        let mut setup_work = 0.0;
        let mut product = |matrix: &SparseMatrix, diagonal: &[f64], extra| {
            let gram = Gram::new(matrix);
            setup_work += gram.work;
            // The entries are held several times over until the core is factored.
            let is_allowed = allowance.admits(gram.work, 0.0, 6.0 * gram.entries);
            is_allowed.then(|| gram.lower(diagonal, extra, threads))
        };
        let normal = product(&select(matrix, &coupling_rows), &diagonal, system.quadratic)?;

        let kept = select(matrix, &kept_rows);
        let columns = kept.transpose();
        let mut is_eliminated = goes_first(&columns);
        for (i, j, _) in normal.triplets().filter(|(i, j, _)| i != j) {
            (is_eliminated[i], is_eliminated[j]) = (false, false);
        }
        let inverse =
            |j| if is_eliminated[j] { normal.values()[normal.span(j).start].recip() } else { 0.0 };
        let inverses: Vec<f64> = (0..variables).map(inverse).collect();
        let sharing: Vec<usize> =
            (0..variables).filter(|&j| is_eliminated[j] && !columns.span(j).is_empty()).collect();
        let mut shares = select(&columns, &sharing);
        for (place, &j) in sharing.iter().enumerate() {
            let (span, root) = (shares.span(place), inverses[j].sqrt());
            shares.values_mut()[span].iter_mut().for_each(|value| *value *= root);
        }
        let schur = product(&shares, &vec![1.0; kept_rows.len()], None)?;

        let coupled: Vec<usize> = (0..variables).filter(|&j| !is_eliminated[j]).collect();
        let core = Ldl::new(core(&normal, &kept, &schur, &coupled), allowance, threads)?;
        let folded_rows = (0..matrix.rows()).filter(|&row| is_folded[row]);
        Some(Self {
            folded: Rows::new(matrix, folded_rows.map(|row| (row, row))),
            kept: Rows::new(matrix, kept_rows.iter().copied().enumerate()),
            core_rhs: vec![0.0; coupled.len() + kept_rows.len()],
            setup_work: setup_work + core.factor_work,
            kept_rows,
            coupled,
            inverses,
            core,
        })
    }

    /// Overwrites `gradient` with scratch, `x` with the solution, and `target` with `rhs − Ax`.
    pub(super) fn solve(
        &mut self,
        gradient: &mut [f64],
        target: &mut [f64],
        rhs: &[f64],
        x: &mut [f64],
    ) {
        let eliminate = |gradient: &[f64], x: &mut [f64]| {
            let quotients = gradient.iter().zip(&self.inverses);
            x.iter_mut().zip(quotients).for_each(|(x, (g, inverse))| *x = g * inverse);
        };
        self.folded.add_transposed(target, gradient);
        eliminate(gradient, x);
        let (on_variables, on_rows) = self.core_rhs.split_at_mut(self.coupled.len());
        on_variables.iter_mut().zip(&self.coupled).for_each(|(entry, &j)| *entry = gradient[j]);
        on_rows.iter_mut().zip(&self.kept_rows).for_each(|(entry, &row)| *entry = target[row]);
        self.kept.subtract(x, on_rows);
        if !self.core_rhs.is_empty() {
            self.core.solve(&mut self.core_rhs);
        }

        let (coupled_x, on_rows) = self.core_rhs.split_at_mut(self.coupled.len());
        if !on_rows.is_empty() {
            on_rows.iter_mut().for_each(|y| *y = -*y);
            self.kept.add_transposed(on_rows, gradient);
            eliminate(gradient, x);
        }
        self.coupled.iter().zip(&*coupled_x).for_each(|(&j, &value)| x[j] = value);
        // A kept row has Ax = t + y, which spares its product.
        on_rows.iter_mut().zip(&self.kept_rows).for_each(|(s, &row)| *s += rhs[row] - target[row]);
        target.copy_from_slice(rhs);
        self.folded.subtract(x, target);
        self.kept_rows.iter().zip(&*on_rows).for_each(|(&row, &slack)| target[row] = slack);
    }

    /// The work of one solve.
    pub(super) fn solve_work(&self) -> f64 {
        let passes = 2.0 * ENTRY_WORK * self.inverses.len() as f64;
        2.0 * (self.folded.work() + self.kept.work()) + self.core.solve_work + passes
    }
}

/// The lower triangle of `[normal, keptᵀ; kept, −schur]`, on the coupled variables.
fn core(
    normal: &SparseMatrix,
    kept: &SparseMatrix,
    schur: &SparseMatrix,
    coupled: &[usize],
) -> SparseMatrix {
    let mut places = vec![None; normal.rows()];
    coupled.iter().enumerate().for_each(|(place, &j)| places[j] = Some(place));
    let (first, side) = (coupled.len(), coupled.len() + kept.rows());
    SparseMatrix::gather(side, side, || {
        let top =
            normal.triplets().filter_map(|(i, j, value)| Some((places[i]?, places[j]?, value)));
        let left = kept.triplets().filter_map(|(i, j, value)| Some((first + i, places[j]?, value)));
        top.chain(left).chain(schur.triplets().map(|(i, j, value)| (first + i, first + j, -value)))
    })
}
