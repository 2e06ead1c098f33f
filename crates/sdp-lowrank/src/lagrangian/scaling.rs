//! The diagonal of the Lagrangian's Hessian, which gives each entry of the factors its unit.

use sdp_core::Problem;
use sdp_linalg::{FactorRef, SparseMatrix, vector};

use super::function::Lagrangian;
use super::rank::column_masses;

/// A smaller unit would leave its entry to rounding.
const LEAST_UNIT: f64 = 1e-4;

/// How strongly the penalised constraints tie the rows of each block together.
pub(super) struct Scaling {
    /// The sum of the squares of their entries.
    squares: Vec<SparseMatrix>,
    /// The mean of those squares for their outer products and dense parts, which are not formed.
    spread: Vec<f64>,
}

impl Scaling {
    pub(super) fn new(problem: &Problem, is_kept: &[bool]) -> Self {
        let cones = problem.blocks();
        let (mut triplets, mut spread) = (vec![Vec::new(); cones.len()], vec![0.0; cones.len()]);
        for (row, _) in problem.constraints().iter().zip(is_kept).filter(|(_, kept)| !**kept) {
            for entry in row.matrix.entries() {
                let (i, j, square) = (entry.row(), entry.column(), entry.value().powi(2));
                triplets[entry.block()].push((i, j, square));
                triplets[entry.block()].extend((i != j).then_some((j, i, square)));
            }
            let outers = row.matrix.outers().iter().map(|outer| outer.block());
            let block = outers.chain(row.matrix.denses().iter().map(|dense| dense.block())).next();
            if let Some(block) = block {
                spread[block] += (cones[block].side() as f64).powi(-2);
            }
        }
        let squares = cones.iter().zip(triplets).map(|(cone, triplets)| {
            SparseMatrix::from_triplets(cone.side(), cone.side(), &triplets)
        });
        Self { squares: squares.collect(), spread }
    }

    /// One over the root of each entry's curvature, `|Sᵢᵢ| + 2σ·Σₖ(FₖY)ᵢⱼ²`, beside a `typical` row of
    /// `S`. The products of different entries of one `Fₖ` are left out.
    pub(super) fn units(&self, lagrangian: &Lagrangian<'_>, typical: f64) -> Vec<f64> {
        let mut units = vec![0.0; lagrangian.entries.len()];
        let stiffness = 2.0 * lagrangian.penalty;
        for (block, factor) in lagrangian.factors().enumerate() {
            let (units, rank) = (&mut units[lagrangian.layout.span(block)], factor.rank());
            let squared: Vec<f64> = factor.as_slice().iter().map(|entry| entry * entry).collect();
            let squared = FactorRef::new(&squared, factor.rows(), rank);
            self.squares[block].multiply(squared, units, lagrangian.threads);
            let masses = column_masses(factor);
            let diagonal = lagrangian.duals[block].sparse_diagonal();
            for (row, own) in units.chunks_exact_mut(rank).zip(diagonal) {
                vector::add_scaled(row, self.spread[block], &masses);
                for unit in row {
                    let curvature = 1.0 + (own.abs() + stiffness * *unit) / typical;
                    *unit = curvature.sqrt().recip().max(LEAST_UNIT);
                }
            }
        }
        units
    }
}
