//! The Schur matrix of a problem whose constraints mostly lie in different blocks.

use sdp_linalg::{Ordering, SparseCholesky, SparseMatrix, Threads};

use crate::space::Space;

/// Up to this many constraints, a dense factorisation takes no time worth saving.
const FEWEST_CONSTRAINTS: usize = 150;
/// A sparse factorisation takes about this many times as long for a multiply-add as a dense one.
const PENALTY: f64 = 4.0;

/// Whether so few pairs of constraints share a block that a sparse factor is worth looking for.
pub(crate) fn may_be_sparse(constraints: usize, pairs: f64) -> bool {
    constraints > FEWEST_CONSTRAINTS && pairs < 0.25 * (constraints as f64).powi(2)
}

/// The memory for a matrix with `entries` and a factor with `fill`.
pub(crate) fn sparse_bytes(entries: f64, fill: f64) -> f64 {
    64.0 * entries + 16.0 * fill
}

/// A pattern and an order that make a sparse factorisation the faster one.
pub(super) struct Plan {
    columns: SparseMatrix,
    rows: SparseMatrix,
    ordering: Ordering,
}

impl Plan {
    /// `by_scalar` lists the constraints on each nonnegative variable.
    pub(super) fn new(space: &Space, by_scalar: &SparseMatrix) -> Option<Self> {
        let count = space.constraints();
        let scalars = (0..by_scalar.rows()).map(|k| &by_scalar.indices()[by_scalar.span(k)]);
        let cliques: Vec<&[u32]> =
            space.blocks.iter().map(|block| &block.constraints[..]).chain(scalars).collect();
        if !may_be_sparse(
            count,
            cliques.iter().map(|clique| 0.5 * (clique.len() as f64).powi(2)).sum(),
        ) {
            return None;
        }
        let memberships = SparseMatrix::gather(count, cliques.len(), || {
            let numbered = cliques.iter().enumerate();
            numbered.flat_map(|(k, clique)| clique.iter().map(move |&i| (i as usize, k, 0.0)))
        });
        let (mut offsets, mut indices, mut column) = (vec![0], Vec::new(), Vec::new());
        for i in 0..count {
            column.push(i as u32);
            for (k, _) in memberships.row(i) {
                column.extend(&cliques[k][cliques[k].partition_point(|&j| j as usize <= i)..]);
            }
            column.sort();
            column.dedup();
            indices.append(&mut column);
            offsets.push(indices.len());
        }
        let places = (0..indices.len()).map(|place| place as f64).collect();
        let columns = SparseMatrix::from_rows(count, offsets, indices, places);
        let rows = columns.transpose();
        let ordering = Ordering::new(&rows)?;
        let pays = PENALTY * ordering.multiply_adds() < (count as f64).powi(3) / 6.0;
        pays.then_some(Self { columns, rows, ordering })
    }

    pub(super) fn bytes(&self) -> f64 {
        sparse_bytes(self.rows.values().len() as f64, self.ordering.fill())
    }
}

pub(super) struct Sparse {
    /// The lower triangle, with a row of this matrix for each of its columns.
    pub(super) columns: SparseMatrix,
    /// For each entry of the lower triangle by rows, its place by columns.
    sources: Vec<u32>,
    pub(super) cholesky: SparseCholesky,
}

impl Sparse {
    pub(super) fn new(plan: Plan) -> Option<Self> {
        let sources = plan.rows.values().iter().map(|&place| place as u32).collect();
        Some(Self { columns: plan.columns, sources, cholesky: SparseCholesky::new(plan.ordering)? })
    }

    pub(super) fn factor(&mut self, by_columns: &[f64], threads: Threads) -> bool {
        let by_rows: Vec<f64> =
            self.sources.iter().map(|&place| by_columns[place as usize]).collect();
        self.cholesky.factor(&by_rows, threads)
    }
}
