//! What the method would do with a problem, and what each step would cost.

use sdp_core::{Matrix, Problem};

use crate::diagonal::Shape;

/// The rank of most solves, once they are under way.
const USUAL_RANK: usize = 32;
/// How much slower sparse kernels run than a dense product.
const SLOWDOWN: u64 = 4;
/// The passes of an L-BFGS step over each entry of the factors, with what they wait for memory.
const FACTOR_PASSES: u64 = 40;
/// An entry off the diagonal is used twice for the constraints and twice for the gradient.
const ENTRY_PASSES: u64 = 4;
/// What a block costs in calls, whatever its size.
const BLOCK_OVERHEAD: u64 = 200;

/// The constraints that decide which algorithm runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Structure {
    /// Every diagonal entry is fixed, with at most one balance: the Mixing method.
    FixedDiagonal,
    /// Blocks along the diagonal are fixed, and are themselves diagonal: the Riemannian staircase.
    IdentityBlocks,
    /// Anything else: the augmented Lagrangian.
    General,
}

/// What can be said of a solve before it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Estimate {
    /// The method suits the first two structures at any tolerance.
    pub structure: Structure,
    /// The cost of one general step at a usual rank, at the speed of a dense product. A
    /// well-conditioned problem takes some hundreds of steps, and an ill-conditioned one any number.
    pub step_multiply_adds: u64,
}

/// Looks at a problem that has passed [`Problem::validate`], in time linear in its size.
///
/// ```
/// use sdp_core::{Matrix, Problem};
/// use sdp_lowrank::{Structure, estimate};
///
/// let mut problem = Problem::maximize(Matrix::entry(0, 1));
/// problem.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
/// assert_eq!(estimate(&problem).structure, Structure::FixedDiagonal);
/// ```
pub fn estimate(problem: &Problem) -> Estimate {
    let structure = match Shape::detect(problem).map(|shape| shape.largest_frame()) {
        Some(1) => Structure::FixedDiagonal,
        Some(_) => Structure::IdentityBlocks,
        None => Structure::General,
    };
    let rank = |block: usize| {
        let cone = problem.blocks()[block];
        if cone.is_psd() { cone.side().min(USUAL_RANK) } else { 1 }
    };
    Estimate { structure, step_multiply_adds: step_cost(problem, rank) }
}

/// The cost of one step of the general path, with these ranks of the blocks.
pub(crate) fn step_cost(problem: &Problem, rank: impl Fn(usize) -> usize) -> u64 {
    let times_rank = |count: usize, block: usize| count as u64 * rank(block) as u64;
    let data = |matrix: &Matrix| -> u64 {
        let entries = matrix.entries().iter().map(|entry| times_rank(1, entry.block()));
        let outers = matrix.outers().iter().map(|u| times_rank(u.vector().len(), u.block()));
        let denses = matrix.denses().iter().map(|dense| {
            let side = dense.matrix().nrows();
            side as u64 * times_rank(side, dense.block())
        });
        ENTRY_PASSES * entries.chain(outers).sum::<u64>() + denses.sum::<u64>()
    };
    let blocks = problem.blocks().iter().enumerate();
    let factors =
        blocks.map(|(k, cone)| FACTOR_PASSES * times_rank(cone.side(), k) + BLOCK_OVERHEAD);
    (SLOWDOWN * factors.chain(problem.matrices().map(data)).sum::<u64>()).max(1)
}

/// The cost of a sweep, or of a product with the staircase's Hessian.
pub(crate) fn product_cost(entries: usize, side: usize, rank: usize) -> u64 {
    SLOWDOWN * (entries as u64 + FACTOR_PASSES / 4 * side as u64) * rank as u64
}
