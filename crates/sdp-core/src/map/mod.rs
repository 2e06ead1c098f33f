//! The map `X ↦ (F₀•X, F₁•X, …)` and its adjoint, laid out for the kernels.

mod block;
mod combination;

use sdp_linalg::Threads;

use crate::{Part, Problem};
pub use block::BlockMap;
pub use combination::Combination;

/// All of a problem's matrices, block by block.
///
/// Values and weights are indexed by matrix: 0 is `F₀`, the cost in the maximising sign, and
/// `i + 1` is constraint `i`.
#[derive(Debug)]
pub struct LinearMap {
    blocks: Vec<BlockMap>,
    matrices: usize,
}

impl LinearMap {
    /// Lays out a problem that has passed [`Problem::validate`].
    pub fn new(problem: &Problem) -> Self {
        Self { blocks: block::lay_out(problem), matrices: problem.constraints().len() + 1 }
    }

    /// The blocks.
    pub fn blocks(&self) -> &[BlockMap] {
        &self.blocks
    }

    /// `Fₖ•X` for every matrix.
    pub fn values(&self, parts: &[Part], threads: Threads) -> Vec<f64> {
        let (mut values, mut scratch) = (vec![0.0; self.matrices], Vec::new());
        for (block, part) in self.blocks.iter().zip(parts) {
            match part {
                Part::Factor(factor) => {
                    block.add_values(
                        factor.view(),
                        factor.view(),
                        &mut values,
                        &mut scratch,
                        threads,
                    );
                }
                Part::Diagonal(diagonal) => block.add_diagonal_values(diagonal, &mut values),
            }
        }
        values
    }

    /// `Σ |Fₖ[i, j]|·√(XᵢᵢXⱼⱼ)` for every matrix, from each block's diagonal. It is the size of the
    /// terms in `Fₖ•X`, and is the same in any units of the variables.
    pub(crate) fn activities(&self, diagonals: &[Vec<f64>]) -> Vec<f64> {
        let mut activities = vec![0.0; self.matrices];
        for (block, diagonal) in self.blocks.iter().zip(diagonals) {
            let roots: Vec<f64> = diagonal.iter().map(|entry| entry.sqrt()).collect();
            block.add_activities(&roots, &mut activities);
        }
        activities
    }

    /// The weights that [combine](BlockMap::combine) to `cost·F₀ + Σ yᵢFᵢ`; a `cost` of −1 gives `S`.
    pub fn weights(cost: f64, multipliers: &[f64]) -> Vec<f64> {
        std::iter::once(cost).chain(multipliers.iter().copied()).collect()
    }
}
