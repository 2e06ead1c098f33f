//! Random problems built around a known optimum or a known ray.

use faer::Mat;
use sdp_core::{Cone, Entry, Matrix, Problem, Relation};
use sdp_linalg::{Threads, dense, random};

/// What the problem is built to have.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fate {
    Optimum,
    Infeasible,
    Unbounded,
}

/// A maximisation, and its optimum if it has one.
#[derive(Clone)]
pub(crate) struct Planted {
    pub(crate) cones: Vec<Cone>,
    pub(crate) cost: Matrix,
    pub(crate) rows: Vec<(Matrix, Relation, f64)>,
    pub(crate) optimum: f64,
}

pub(crate) struct Dice(pub(crate) random::Rng);

impl Dice {
    pub(crate) fn normal(&mut self) -> f64 {
        random::normal(&mut self.0)
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        self.normal().to_bits() as usize % limit
    }

    /// A matrix in one block, in one of the forms that the Schur matrix treats differently.
    fn part(&mut self, cone: Cone) -> Matrix {
        let side = cone.side();
        let entries = |dice: &mut Self, count: usize, hub: Option<usize>| {
            Matrix::from_entries((0..count).map(|_| {
                let (i, j) = (dice.below(side), dice.below(side));
                Entry::new(0, hub.unwrap_or(i), if cone.is_psd() { j } else { i }, dice.normal())
            }))
        };
        let outer =
            |dice: &mut Self| Matrix::outer(dice.normal(), &random::normals(side, &mut dice.0));
        match if cone.is_psd() { self.below(8) } else { 0 } {
            0 | 1 => entries(self, 2, None),
            2 => entries(self, side, None),
            3 => entries(self, side, Some(side / 2)),
            4 => outer(self) + outer(self) + entries(self, 1, None),
            5 => outer(self).expanded(),
            6 => Matrix::sparse_outer(1.0, [(); 2].map(|()| (self.below(side), self.normal()))),
            _ => Matrix::dense(Mat::from_fn(side, side, |_, _| self.normal())),
        }
    }

    /// A matrix in one or two neighbouring blocks.
    fn matrix(&mut self, cones: &[Cone]) -> Matrix {
        let first = self.below(cones.len());
        let blocks = first..cones.len().min(first + 1 + self.below(2));
        blocks.map(|block| self.part(cones[block]).in_block(block)).sum()
    }

    /// `X` and `S` with `XS = 0` and `X + S ≻ 0`.
    fn complementary(&mut self, cones: &[Cone]) -> [Matrix; 2] {
        let mut pair = [Vec::new(), Vec::new()];
        for (block, cone) in cones.iter().enumerate() {
            let side = cone.side();
            let mixer = Mat::from_fn(side, side, |_, _| self.normal());
            let axes = dense::eigen(mixer.as_ref(), Threads::ONE).unwrap().vectors;
            let rank = 1 + self.below(side.div_ceil(2));
            for k in 0..side {
                let axis = if cone.is_psd() {
                    Matrix::outer(1.0, axes.col_as_slice(k))
                } else {
                    Matrix::entry(k, k)
                };
                pair[usize::from(k >= rank)]
                    .push(axis.scaled(0.3 + self.normal().abs()).in_block(block));
            }
        }
        pair.map(|terms| terms.into_iter().sum::<Matrix>().expanded())
    }
}

impl Planted {
    pub(crate) fn new(cones: &[Cone], count: usize, fate: Fate, dice: &mut Dice) -> Self {
        let [primal, slack] = dice.complementary(cones);
        let identity: Matrix = cones
            .iter()
            .enumerate()
            .map(|(k, cone)| Matrix::identity(cone.side()).in_block(k))
            .sum();
        let (mut rows, mut sum, mut bound) = (Vec::new(), Vec::new(), 0.0);
        for _ in 0..count {
            let mut matrix = dice.matrix(cones);
            if fate == Fate::Unbounded {
                // X + S is then a direction that no constraint sees.
                let along = matrix.inner(&primal) + matrix.inner(&slack);
                let trace = identity.inner(&primal) + identity.inner(&slack);
                matrix = matrix + identity.clone().scaled(-along / trace);
            }
            let (value, size) = (matrix.inner(&primal), dice.normal());
            let (relation, multiplier, room) = match dice.below(8) {
                0 => (Relation::AtMost, size.abs(), 0.0),
                1 => (Relation::AtLeast, -size.abs(), 0.0),
                2 => (Relation::AtMost, 0.0, size.abs()),
                3 => (Relation::AtLeast, 0.0, -size.abs()),
                _ => (Relation::Equal, size, 0.0),
            };
            sum.push(matrix.clone().scaled(multiplier));
            bound += multiplier * value;
            rows.push((matrix, relation, value + room));
        }
        let sum: Matrix = sum.into_iter().sum();
        let cost = match fate {
            Fate::Unbounded => slack.clone() + primal.clone(),
            _ => sum.clone() + slack.clone().scaled(-1.0),
        };
        match fate {
            // A bound on the trace, with room, gives the dual an interior.
            Fate::Optimum => {
                rows.push((identity.clone(), Relation::AtMost, 2.0 * identity.inner(&primal)))
            }
            // With the multipliers, this row sums to `S•X = −1`.
            Fate::Infeasible => {
                rows.push((slack + primal + sum.scaled(-1.0), Relation::Equal, -bound - 1.0))
            }
            Fate::Unbounded => (),
        }
        Self { cones: cones.to_vec(), cost, rows, optimum: bound }
    }

    /// Adds a repeated row, a sum of equalities and an empty row.
    pub(crate) fn pad(&mut self, dice: &mut Dice) {
        let equalities = self.rows.iter().filter(|row| row.1 == Relation::Equal).take(4);
        let terms: Vec<_> = equalities.map(|row| (row.clone(), dice.normal())).collect();
        let rhs = terms.iter().map(|(row, weight)| weight * row.2).sum();
        let sum = terms.into_iter().map(|(row, weight)| row.0.scaled(weight)).sum();
        let repeat = self.rows[dice.below(self.rows.len())].clone();
        self.rows.extend([
            repeat,
            (sum, Relation::Equal, rhs),
            (Matrix::zero(), Relation::Equal, 0.0),
        ]);
    }

    /// Permutes the rows, and scales each by up to 1e±4.
    pub(crate) fn disguise(&mut self, dice: &mut Dice) {
        for k in 0..self.rows.len() {
            let weight = [1e-4, 1e-2, 1.0, 1e2, 1e4][dice.below(5)];
            let (matrix, relation, rhs) = self.rows[k].clone();
            self.rows[k] = (matrix.scaled(weight), relation, weight * rhs);
            self.rows.swap(k, dice.below(k + 1));
        }
    }

    pub(crate) fn problem(&self, cost_scale: f64, rhs_scale: f64) -> Problem {
        let mut problem =
            Problem::maximize(self.cost.clone().scaled(cost_scale)).with_blocks(self.cones.clone());
        for (matrix, relation, rhs) in &self.rows {
            problem.constrain(matrix.clone(), *relation, rhs_scale * rhs);
        }
        problem
    }
}
