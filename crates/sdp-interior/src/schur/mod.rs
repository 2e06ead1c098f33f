//! The Schur matrix `Mᵢⱼ = Aᵢ•H(Aⱼ) + Pᵢⱼ`: its assembly and its factor.

mod assembly;
mod columns;
mod dense;
mod panel;
mod plan;
mod repair;
mod single;
mod sparse;
#[cfg(test)]
mod tests;

use faer::MatMut;
use sdp_core::Result;
use sdp_linalg::dense::add_lower_product;

use crate::iterate::Iterate;
use crate::layout::Layout;
use crate::linearization::Linearization;
use crate::space::{square, triangle};
use assembly::{Assembly, Shape};
use columns::Columns;
use panel::Operand;
pub(crate) use plan::Incidence;
use single::Single;
use sparse::Sparse;

/// The first and last shares of its diagonal that are added to a matrix with no factor.
const LEAST_SHIFT: f64 = 1e-15;
const MOST_SHIFT: f64 = 1e-3;
/// The diagonal for an empty constraint. Unless its right-hand side is zero, its multiplier is a ray.
const EMPTY_DIAGONAL: f64 = 1e-30;
/// Long columns that are added to a dense matrix by one product.
const COLUMNS_PER_PRODUCT: usize = 128;

/// Single precision is for at least so many constraints, where the factor takes this many times the
/// work of a product of blocks, as a step of refinement does.
const FEWEST_FOR_SINGLE: usize = 1000;
const LEAST_FACTOR_SHARE: f64 = 60.0;
/// A second factor may cost this many iterations, or else this many multiply-adds.
const REPAIR_ITERATIONS: f64 = 25.0;
const SMALL_REPAIR: f64 = 2e9;
/// Second factors are given up after so many that did not help.
const USELESS_REPAIRS: usize = 3;

/// Says whether the caller wants the work abandoned.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// How precisely a dense matrix is factored.
enum Precision {
    Single(Single),
    Double,
    /// With this second factor.
    Repaired(Vec<f64>),
}

pub(crate) struct Schur {
    /// The lower triangle by columns. A dense matrix is overwritten by its factor.
    values: Vec<f64>,
    sparse: Option<Sparse>,
    columns: Columns,
    /// The share of the diagonal that the last factorisation had to add.
    shift: f64,
    precision: Precision,
    /// The second factors that may still prove useless before no more are made.
    repairs_left: usize,
}

impl Schur {
    /// Chooses the storage. `work` is an iteration's, and `afford` is asked before each large
    /// allocation for its size in bytes.
    pub(crate) fn new(
        layout: &Layout,
        work: f64,
        afford: impl Fn(u64) -> Result<()>,
    ) -> Result<Self> {
        let (count, columns) = (layout.space.constraints(), Columns::pattern(&layout.space));
        let incidence = Incidence {
            count,
            blocks: layout.space.blocks.iter().map(|block| &block.constraints[..]).collect(),
            columns: (0..columns.rows()).map(|k| &columns.indices()[columns.span(k)]).collect(),
            quadratic: layout.quadratic.as_ref(),
        };
        let plan = incidence.plan();
        let sparse = plan.sparse.and_then(Sparse::new);
        let len = match &sparse {
            Some(sparse) => sparse.columns.values().len(),
            None => afford((count as u64).pow(2).saturating_mul(8)).map(|()| count * count)?,
        };
        let columns = Columns::new(columns, plan.longest);
        let (repair_work, repair_bytes) = repair::cost(&layout.space, &columns);
        let can_repair = sparse.is_none()
            && count > 0
            && repair_work <= SMALL_REPAIR.max(REPAIR_ITERATIONS * work)
            && afford(repair_bytes as u64 + 8 * len as u64).is_ok();
        let repairs_left = if can_repair { USELESS_REPAIRS } else { 0 };
        let factor_share = (count as f64).powi(3) / 6.0 / layout.space.product_work() as f64;
        let suits_single = sparse.is_none()
            && count >= FEWEST_FOR_SINGLE
            && factor_share >= LEAST_FACTOR_SHARE
            && afford(12 * len as u64).is_ok();
        let precision =
            if suits_single { Precision::Single(Single::default()) } else { Precision::Double };
        Ok(Self { values: vec![0.0; len], sparse, columns, shift: 0.0, precision, repairs_left })
    }

    pub(crate) fn is_single(&self) -> bool {
        matches!(self.precision, Precision::Single(_))
    }

    /// Makes later factors plain ones in double precision.
    pub(crate) fn use_double(&mut self) {
        self.precision = Precision::Double;
    }

    /// Notes that the second factor, if there is one, did not help.
    pub(crate) fn note_failure(&mut self) {
        self.repairs_left -= usize::from(matches!(self.precision, Precision::Repaired(_)));
    }

    /// Adds a second factor to the present one, and says whether that is new.
    pub(crate) fn repair(&mut self, layout: &Layout, iterate: &Iterate, stop: Stop<'_>) -> bool {
        if self.repairs_left == 0 || !matches!(self.precision, Precision::Double) {
            return false;
        }
        let first = square::view(&self.values, layout.space.constraints());
        let second = repair::second_factor(first, layout, iterate, &self.columns, stop);
        second.map(|second| self.precision = Precision::Repaired(second)).is_some()
    }

    /// Assembles and factors the matrix, raising its diagonal if it is singular to rounding.
    /// Returns false if that fails too, or if `stop` asks.
    pub(crate) fn factor(
        &mut self,
        layout: &Layout,
        primal: &[f64],
        linearization: &Linearization,
        stop: Stop<'_>,
    ) -> bool {
        let (space, count) = (&layout.space, layout.space.constraints());
        if count == 0 {
            return true;
        }
        if !self.is_single() {
            self.use_double();
        }
        // A matrix that needed a shift is followed by one that needs nearly as much.
        self.shift *= 0.5;
        loop {
            self.assemble(layout, primal, linearization, stop);
            if stop() || self.shift > MOST_SHIFT {
                self.shift = 0.0;
                return false;
            }
            if let Some(sparse) = &self.sparse {
                sparse.guard_diagonal(&mut self.values, &self.columns, self.shift);
            }
            let shape =
                Shape { count, pattern: self.sparse.as_ref().map(|sparse| &sparse.columns) };
            for i in 0..count {
                let diagonal = &mut self.values[shape.column(i).start];
                *diagonal = if *diagonal == 0.0 {
                    EMPTY_DIAGONAL
                } else {
                    diagonal.abs() * (1.0 + self.shift)
                };
            }
            if let Precision::Single(single) = &mut self.precision {
                if single.factor(&self.values, count, space.threads, stop) {
                    return true;
                }
                self.use_double();
            }
            let factored = match &mut self.sparse {
                Some(sparse) => sparse.factor(&self.values, &self.columns, space.threads),
                None => {
                    dense::cholesky(square::view_mut(&mut self.values, count), space.threads, stop)
                }
            };
            if factored || stop() {
                return factored;
            }
            self.shift = (4.0 * self.shift).max(LEAST_SHIFT);
        }
    }

    /// Overwrites `rhs` with `M⁻¹·rhs`.
    pub(crate) fn solve(&self, rhs: &mut [f64]) {
        let count = rhs.len();
        match (&self.sparse, &self.precision) {
            (Some(sparse), _) => sparse.solve(MatMut::from_column_major_slice_mut(rhs, count, 1)),
            (None, Precision::Single(single)) => single.solve(rhs),
            (None, precision) => {
                triangle::solve(&self.values, rhs);
                if let Precision::Repaired(second) = precision {
                    triangle::solve(second, rhs);
                    triangle::solve_transpose(second, rhs);
                }
                triangle::solve_transpose(&self.values, rhs);
            }
        }
    }

    /// Fills the lower triangle.
    pub(crate) fn assemble(
        &mut self,
        layout: &Layout,
        primal: &[f64],
        linearization: &Linearization,
        stop: Stop<'_>,
    ) {
        let (space, count) = (&layout.space, layout.space.constraints());
        self.columns.update(space, linearization);
        let operands = |(k, block)| {
            [primal, &linearization.inverse]
                .map(|matrix| Operand::new(block, &matrix[space.span(k)], space.threads))
        };
        let assembly = Assembly {
            layout,
            shape: Shape { count, pattern: self.sparse.as_ref().map(|sparse| &sparse.columns) },
            operands: space.blocks.iter().enumerate().map(operands).collect(),
            columns: &self.columns,
            stop,
        };
        let work = self.values.len().saturating_mul(8).saturating_add(space.product_work());
        assembly.fill_all(&mut self.values, space.threads.for_work(work));
        if self.sparse.is_some() {
            return;
        }
        for chosen in self.columns.long.chunks(COLUMNS_PER_PRODUCT).take_while(|_| !stop()) {
            let weighted = self.columns.dense(chosen, |weight| weight);
            let plain = self.columns.dense(chosen, |_| 1.0);
            let (sum, threads) = (square::view_mut(&mut self.values, count), space.threads);
            add_lower_product(sum, 1.0, weighted.as_ref(), plain.transpose(), threads);
        }
    }
}
