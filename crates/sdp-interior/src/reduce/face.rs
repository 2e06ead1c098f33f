//! Facial reduction by diagonal constraints, as in Sieve-SDP (Zhu, Pataki and Tran-Dinh).
//!
//! A sum of diagonal entries that must be zero makes their rows and columns of `X` zero. The smaller
//! program has multipliers that make only its own part of `S` semidefinite. The rest follows, nearly,
//! from large multipliers on those sums.

use std::borrow::Cow;

use faer::Mat;
use sdp_core::{Entry, Point, Problem};
use sdp_linalg::{Threads, dense, vector};

use super::{Reduction, Step, spread};
use crate::program::{Domain, Program};

/// Each round of zeros that reveals further ones may square the multipliers that are needed.
const MOST_ROUNDS: usize = 8;
/// The multipliers grow by this factor until `S` is semidefinite, or rounding would swamp it.
const GROWTH: f64 = 4.0;
/// The share of the allowed error that restoring may spend.
const DEFICIT_SHARE: f64 = 0.1;

struct Face {
    problem: Problem,
    starts: Vec<usize>,
    /// For each index, the round that found it to be zero.
    zero_since: Vec<usize>,
    /// For each round, its constraints and the sign of their entries.
    rounds: Vec<Vec<(usize, f64)>>,
    kept: Vec<usize>,
    aim: f64,
}

const NEVER: usize = usize::MAX;

pub(super) fn step(program: &Program<'_>, aim: f64) -> Option<Step> {
    let (problem, starts) = (&*program.problem, program.starts());
    let (mut zero_since, mut rounds) = (vec![NEVER; starts[starts.len() - 1]], Vec::new());
    let ends = |e: &Entry| [e.row(), e.column()].map(|index| starts[e.block()] + index);
    let is_signed = |e: &Entry| {
        e.is_diagonal() && matches!(program.domains[e.block()], Domain::Psd | Domain::Nonnegative)
    };
    while rounds.len() < MOST_ROUNDS {
        let (round, mut sums) = (rounds.len(), Vec::new());
        for (index, row) in problem.constraints().iter().enumerate() {
            let is_alive = |e: &&Entry| ends(e).iter().all(|&i| zero_since[i] >= round);
            let alive = row.matrix.entries().iter().filter(is_alive);
            let Some(sign) = alive.clone().next().map(|e| e.value().signum()) else { continue };
            if row.rhs == 0.0 && alive.clone().all(|e| is_signed(e) && sign * e.value() > 0.0) {
                let zeros: Vec<usize> = alive.map(|e| ends(e)[0]).collect();
                zeros.into_iter().for_each(|i| zero_since[i] = round);
                sums.push((index, sign));
            }
        }
        if sums.is_empty() {
            break;
        }
        rounds.push(sums);
    }
    if rounds.is_empty() {
        return None;
    }
    let (cost, rows) =
        program.mapped(|e| ends(e).iter().all(|&i| zero_since[i] == NEVER).then_some(*e));
    let rows = rows.into_iter().enumerate().filter(|(_, row)| !row.0.is_empty() || row.1 != 0.0);
    let (kept, rows): (Vec<usize>, Vec<_>) = rows.unzip();
    let reduced = Program::from_entries(program.blocks(), cost, rows);
    let problem = Cow::into_owned(program.problem.clone());
    Some(Step::new(reduced, Face { problem, starts, zero_since, rounds, kept, aim }))
}

impl Face {
    /// Whether `S + deficit·I` is definite on the indices that were alive in a round, in the blocks
    /// that the round touched.
    fn is_definite(&self, multipliers: &[f64], cost: f64, round: usize, deficit: f64) -> bool {
        let since = |block: usize| &self.zero_since[self.starts[block]..self.starts[block + 1]];
        let blocks = self.problem.blocks();
        let zeros = |block: usize| {
            let side = if since(block).contains(&round) { blocks[block].side() } else { 0 };
            Mat::<f64>::zeros(side, if blocks[block].is_psd() { side } else { 1 })
        };
        let mut slack: Vec<Mat<f64>> = (0..blocks.len()).map(zeros).collect();
        let rows = self.problem.constraints().iter().map(|row| &row.matrix).zip(multipliers);
        for (matrix, weight) in rows.chain([(self.problem.cost(), &-cost)]) {
            for entry in matrix.entries() {
                let (block, i, j) = (entry.block(), entry.row(), entry.column());
                if slack[block].nrows() > 0 && since(block)[i].min(since(block)[j]) >= round {
                    let column = if blocks[block].is_psd() { i } else { 0 };
                    slack[block][(j, column)] += weight * entry.value();
                }
            }
        }
        slack.iter_mut().enumerate().all(|(block, matrix)| {
            let mut indices = 0..matrix.nrows();
            if !blocks[block].is_psd() {
                return indices.all(|i| since(block)[i] != round || matrix[(i, 0)] >= 0.0);
            }
            indices.for_each(|i| matrix[(i, i)] += deficit);
            dense::cholesky(matrix.as_mut(), Threads::ONE).is_ok()
        })
    }
}

impl Reduction for Face {
    fn restore(&self, mut point: Point) -> Point {
        let Some(multipliers) = &mut point.multipliers else { return point };
        let rows = self.problem.constraints();
        *multipliers = spread(multipliers, &self.kept, rows.len());
        let objective: f64 = rows.iter().zip(&*multipliers).map(|(row, y)| row.rhs * y).sum();
        let trace: f64 = point.blocks.iter().flatten().skip(1).map(|part| part.trace()).sum();
        let cost = f64::from(point.blocks.is_some());
        let mut deficit = DEFICIT_SHARE * self.aim * (objective.abs().max(1.0) / trace).min(1.0);
        for (round, sums) in self.rounds.iter().enumerate().rev() {
            let mut raise = 1e-3 * vector::max_abs(multipliers).max(1.0);
            while raise * f64::EPSILON < self.aim
                && !self.is_definite(multipliers, cost, round, deficit)
            {
                sums.iter().for_each(|&(row, sign)| multipliers[row] += sign * raise);
                raise *= GROWTH;
            }
            deficit *= 2.0;
        }
        point
    }
}
