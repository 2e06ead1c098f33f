//! The Schur matrix `Mᵢⱼ = Aᵢ•H(Aⱼ) + Pᵢⱼ`: its assembly and its factor.

mod assembly;
mod columns;
mod dense;
mod panel;
mod plan;
mod sparse;
#[cfg(test)]
mod tests;

use faer::MatMut;
use sdp_core::Result;
use sdp_linalg::dense::add_lower_product;

use crate::layout::Layout;
use crate::linearization::Linearization;
use crate::space::{square, triangle};
use assembly::{Assembly, Shape};
use columns::Columns;
use panel::Operand;
pub(crate) use plan::Incidence;
use sparse::Sparse;

/// The first and last shares of its diagonal that are added to a matrix with no factor.
const LEAST_SHIFT: f64 = 1e-15;
const MOST_SHIFT: f64 = 1e-3;
/// The diagonal for an empty constraint. Unless its right-hand side is zero, its multiplier is a ray.
const EMPTY_DIAGONAL: f64 = 1e-30;
/// Long columns that are added to a dense matrix by one product.
const COLUMNS_PER_PRODUCT: usize = 128;

/// Says whether the caller wants the work abandoned.
pub(crate) type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

pub(crate) struct Schur {
    /// The lower triangle by columns. A dense matrix is overwritten by its factor.
    values: Vec<f64>,
    sparse: Option<Sparse>,
    columns: Columns,
    /// The share of the diagonal that the last factorisation had to add.
    shift: f64,
}

impl Schur {
    /// Chooses the storage. `afford` is asked for the size in bytes of a dense matrix.
    pub(crate) fn new(layout: &Layout, afford: impl Fn(u64) -> Result<()>) -> Result<Self> {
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
        Ok(Self { values: vec![0.0; len], sparse, columns, shift: 0.0 })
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
        match &self.sparse {
            Some(sparse) => sparse.solve(MatMut::from_column_major_slice_mut(rhs, count, 1)),
            None => {
                triangle::solve(&self.values, rhs);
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
