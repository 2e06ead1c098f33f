//! The homogenised constraints of Proposition 2, and the search for a violated one.
//!
//! The unknowns are `x = x₀·(1, y)`. Besides `x₀S ≻ 0` there are the scalar blocks `x₀ > 0`,
//! `c₀x₀ − cᵀx > τ`, and the sign of each inequality's multiplier.

use std::sync::Arc;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Combination, LinearMap, Run};
use sdp_core::{Constraint, Problem, Relation};
use sdp_linalg::{FactorRef, Operator, Threads, certificate, dense, vector};

/// `S` must spare this many margins of its norm, so that a check with other rounding agrees.
const SAFETY: f64 = 4.0;

/// The constraint on the bound: `c₀x₀ − cᵀx > margin`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub(crate) value: f64,
    pub(crate) margin: f64,
}

/// The work of one update, as the monitor counts it: two factorisations of each block at worst, and
/// a few passes over the blocks and the basis at 50 multiply-adds an entry.
pub(crate) fn update_work(problem: &Problem) -> f64 {
    let sides = problem.blocks().iter().filter(|cone| cone.is_psd()).map(|cone| cone.side() as f64);
    let unknowns = problem.constraints().len() as f64 + 1.0;
    sides.map(|side| side * side * (200.0 + 0.5 * side)).sum::<f64>() + 200.0 * unknowns * unknowns
}

pub(crate) struct Oracle<'a> {
    constraints: &'a [Constraint],
    map: Arc<LinearMap>,
    blocks: Vec<Combination>,
    threads: Threads,
    /// See [`update_work`].
    pub(crate) work: f64,
    pub(crate) level: Option<Level>,
}

impl<'a> Oracle<'a> {
    pub(crate) fn new(run: &Run<'a>) -> Self {
        let (map, threads) = (run.map(), run.settings().threads);
        let constraints = run.problem().constraints();
        let zeros = vec![0.0; constraints.len() + 1];
        let blocks = map.blocks().iter().map(|block| block.combine(&zeros, threads)).collect();
        Self { constraints, map, blocks, threads, work: update_work(run.problem()), level: None }
    }

    /// `cᵀy`, over the multipliers alone.
    pub(crate) fn bound(&self, multipliers: &[f64]) -> f64 {
        self.constraints.iter().zip(multipliers).map(|(row, y)| row.rhs * y).sum()
    }

    /// The normal `a` of a constraint that `x` violates, or `None` if [`multipliers`] gives a solution.
    pub(crate) fn violated(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        if let Some(normal) = self.violated_scalars(x).next() {
            return Some(normal);
        }
        // What is factored is the very S that a success reports.
        let weights = LinearMap::weights(-1.0, &multipliers(x));
        (0..self.blocks.len()).find_map(|block| {
            self.map.blocks()[block].recombine(&weights, &mut self.blocks[block]);
            let matrix = &self.blocks[block];
            let direction = if self.map.blocks()[block].cone().is_psd() {
                let mut shifted = matrix.to_dense();
                let safety = SAFETY * certificate::margin(matrix.side()) * matrix.norm_bound();
                (0..matrix.side()).for_each(|i| shifted[(i, i)] -= safety);
                failing_direction(shifted.as_ref(), self.threads)?
            } else {
                let (index, least) = least_entry(matrix);
                (least <= 0.0 || !least.is_finite()).then(|| unit(matrix.side(), index, 1.0))?
            };
            Some(self.normal(block, &direction))
        })
    }

    /// The normals of the scalar constraints that `x` violates, and of each block's least eigenvector.
    pub(crate) fn candidates(&mut self, x: &[f64]) -> Vec<Vec<f64>> {
        let mut normals: Vec<_> = self.violated_scalars(x).collect();
        let weights = LinearMap::weights(-x[0], &x[1..]);
        for block in 0..self.blocks.len() {
            self.map.blocks()[block].recombine(&weights, &mut self.blocks[block]);
            let matrix = &self.blocks[block];
            let direction = if self.map.blocks()[block].cone().is_psd() {
                let eigen = dense::eigen(matrix.to_dense().as_ref(), self.threads);
                eigen.map(|eigen| eigen.vectors.col_as_slice(0).to_vec())
            } else {
                Some(unit(matrix.side(), least_entry(matrix).0, 1.0))
            };
            normals.extend(direction.map(|direction| self.normal(block, &direction)));
        }
        normals
    }

    fn violated_scalars<'s>(&'s self, x: &'s [f64]) -> impl Iterator<Item = Vec<f64>> + 's {
        let scale = (x[0] <= 0.0).then(|| unit(x.len(), 0, 1.0));
        let signs = self.constraints.iter().zip(1..).filter_map(|(row, i)| match row.relation {
            Relation::AtMost if x[i] < 0.0 => Some(unit(x.len(), i, 1.0)),
            Relation::AtLeast if x[i] > 0.0 => Some(unit(x.len(), i, -1.0)),
            _ => None,
        });
        let level =
            self.level.filter(|level| level.value * x[0] - self.bound(&x[1..]) <= level.margin);
        let level = level.map(|level| {
            std::iter::once(level.value)
                .chain(self.constraints.iter().map(|row| -row.rhs))
                .collect()
        });
        scale.into_iter().chain(signs).chain(level)
    }

    /// `aᵤ = (uᵀG₀u, uᵀG₁u, …)` for a direction `u` in one block.
    fn normal(&self, block: usize, direction: &[f64]) -> Vec<f64> {
        let (block, mut normal) =
            (&self.map.blocks()[block], vec![0.0; self.constraints.len() + 1]);
        if block.cone().is_psd() {
            let column = FactorRef::column(direction);
            block.add_values(column, column, &mut normal, &mut Vec::new(), self.threads);
        } else {
            block.add_diagonal_values(direction, &mut normal);
        }
        normal[0] = -normal[0];
        normal
    }
}

/// The multipliers that `x` stands for.
pub(crate) fn multipliers(x: &[f64]) -> Vec<f64> {
    x[1..].iter().map(|value| value / x[0]).collect()
}

/// A unit `u` with `uᵀMu ≤ 0` from the first pivot that fails, or `None` if `M` has a Cholesky factor.
fn failing_direction(matrix: MatRef<'_, f64>, threads: Threads) -> Option<Vec<f64>> {
    let mut side = matrix.nrows();
    let factor = loop {
        // A failed factorisation leaves nothing to rely on, so the part before the pivot is redone.
        let mut leading: Mat<f64> = matrix.submatrix(0, 0, side, side).to_owned();
        match dense::cholesky(leading.as_mut(), threads) {
            Ok(()) if side == matrix.nrows() => return None,
            Ok(()) => break leading,
            Err(pivot) => side = pivot,
        }
    };
    let mut solved = matrix.submatrix(0, side, side, 1).to_owned();
    dense::cholesky_solve(factor.as_ref(), solved.as_mut(), threads);
    let mut direction = unit(matrix.nrows(), side, -1.0);
    direction[..side].copy_from_slice(solved.col_as_slice(0));
    vector::normalize(&mut direction);
    Some(direction)
}

fn least_entry(matrix: &Combination) -> (usize, f64) {
    let entries = matrix.sparse_diagonal().iter().copied().enumerate();
    entries.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 0.0))
}

fn unit(len: usize, index: usize, sign: f64) -> Vec<f64> {
    (0..len).map(|i| if i == index { sign } else { 0.0 }).collect()
}
