//! Problems with a known answer, and changes that keep it known.

use sdp_linalg::random::{self, Rng};
use sdp_solve::{Cone, Entry, Matrix, Problem, Relation};

use crate::Truth;

type Row = (Vec<Entry>, Relation, f64);

/// A maximisation that is still open to changes.
#[derive(Clone)]
pub(crate) struct Planted {
    blocks: Vec<Cone>,
    cost: Vec<Entry>,
    rows: Vec<Row>,
    pub(crate) truth: Truth,
}

/// A number between −1 and 1.
fn uniform(rng: &mut Rng) -> f64 {
    random::normal(rng).atan2(random::normal(rng)) / std::f64::consts::PI
}

fn weighted(entries: &[Entry], weight: impl Fn(&Entry) -> f64) -> Vec<Entry> {
    entries
        .iter()
        .map(|e| Entry::new(e.block(), e.row(), e.column(), e.value() * weight(e)))
        .collect()
}

fn identity(blocks: &[Cone]) -> Vec<Entry> {
    let of_block =
        |(k, cone): (usize, &Cone)| (0..cone.side()).map(move |i| Entry::new(k, i, i, 1.0));
    blocks.iter().enumerate().flat_map(of_block).collect()
}

impl Planted {
    /// A matrix block and a vector, with a strictly complementary optimum and an interior on both
    /// sides. Seeds differ in the density of the rows, and in whether one fixes the trace.
    pub(crate) fn new(seed: u64) -> Self {
        let (rng, blocks) = (&mut random::seeded(seed), vec![Cone::Psd(4), Cone::Nonnegative(3)]);
        // X = uuᵀ, S = I − uuᵀ/‖u‖², and the vectors have complementary zeros.
        let u: Vec<f64> = (0..4).map(|_| 1.0 + 0.5 * uniform(rng)).collect();
        let square: f64 = u.iter().map(|u| u * u).sum();
        let (mut x, mut slack) = (Vec::new(), Vec::new());
        for (i, j) in (0..4).flat_map(|i| (i..4).map(move |j| (i, j))) {
            x.push(Entry::new(0, i, j, u[i] * u[j]));
            slack.push(Entry::new(0, i, j, f64::from(i == j) - u[i] * u[j] / square));
        }
        x.extend([Entry::new(1, 0, 0, 1.5), Entry::new(1, 1, 1, 0.0), Entry::new(1, 2, 2, 0.0)]);
        slack.extend([Entry::new(1, 1, 1, 0.5), Entry::new(1, 2, 2, 2.0)]);

        // Each row has the same value at X and at the multiple of I that has the same trace.
        let (solution, eye) =
            (Matrix::from_entries(x.clone()), Matrix::from_entries(identity(&blocks)));
        let inward = eye.clone().scaled(-solution.inner(&eye) / 7.0) + solution.clone();
        let mut cost = Matrix::from_entries(slack).scaled(-1.0);
        let mut rows = Vec::new();
        for index in 0..5 {
            let mut is_used = || !seed.is_multiple_of(3) || uniform(rng) > 0.0;
            let mut entries: Vec<Entry> = x.iter().copied().filter(|_| is_used()).collect();
            entries
                .iter_mut()
                .for_each(|e| *e = Entry::new(e.block(), e.row(), e.column(), random::normal(rng)));
            let pivot = Matrix::entry(index % 3, 3);
            let matrix = Matrix::from_entries(entries);
            let matrix =
                pivot.clone().scaled(-matrix.inner(&inward) / pivot.inner(&inward)) + matrix;
            let (matrix, multiplier) = match index {
                0 if seed.is_multiple_of(2) => (eye.clone(), 3.0),
                // Positive definite, but no evident bound on the trace.
                0 => (eye.clone() + matrix.clone().scaled(0.5 / matrix.norm()), 3.0),
                _ => (matrix, 0.2 * uniform(rng)),
            };
            rows.push((matrix.entries().to_vec(), Relation::Equal, matrix.inner(&solution)));
            cost = cost + matrix.scaled(multiplier);
        }
        let truth = Truth::Optimum(cost.inner(&solution));
        Self { blocks, cost: cost.entries().to_vec(), rows, truth }
    }

    /// `x₀ = 1` and `xₖ₊₁ ≥ ratio·xₖ` with the last to be small, or `≤` with the last to be large.
    pub(crate) fn chain(links: usize, ratio: f64, relation: Relation) -> Self {
        let at = |k: usize, value: f64| Entry::new(0, k, k, value);
        let mut rows = vec![(vec![at(0, 1.0)], Relation::Equal, 1.0)];
        rows.extend((0..links).map(|k| (vec![at(k, -ratio), at(k + 1, 1.0)], relation, 0.0)));
        let sign = if relation == Relation::AtMost { 1.0 } else { -1.0 };
        let truth = Truth::Optimum(sign * ratio.powi(links as i32));
        Self {
            blocks: vec![Cone::Nonnegative(links + 1)],
            cost: vec![at(links, sign)],
            rows,
            truth,
        }
    }

    /// `x₁ ≥ 1` and `x₁ + x₂ ≤ 1/2`, or a correlation of 1.5.
    pub(crate) fn infeasible(is_matrix: bool) -> Self {
        let at = |i, j| Entry::new(0, i, j, 1.0);
        let (cone, rows) = if is_matrix {
            let row = |(i, j, rhs)| (vec![at(i, j)], Relation::Equal, rhs);
            (Cone::Psd(2), [(0, 0, 1.0), (1, 1, 1.0), (0, 1, 3.0)].map(row).to_vec())
        } else {
            let cap = (vec![at(0, 0), at(1, 1)], Relation::AtMost, 0.5);
            (Cone::Nonnegative(2), vec![(vec![at(0, 0)], Relation::AtLeast, 1.0), cap])
        };
        Self { blocks: vec![cone], cost: vec![at(1, 1)], rows, truth: Truth::Infeasible }
    }

    /// The largest `x₁` with `x₁ − x₂ = 1`.
    pub(crate) fn unbounded() -> Self {
        let at = |i, value| Entry::new(0, i, i, value);
        let rows = vec![(vec![at(0, 1.0), at(1, -1.0)], Relation::Equal, 1.0)];
        Self {
            blocks: vec![Cone::Nonnegative(2)],
            cost: vec![at(0, 1.0)],
            rows,
            truth: Truth::Unbounded,
        }
    }

    /// `X → DXD`, with the entries of `D` between 1e-4 and 1e4.
    pub(crate) fn in_random_units(mut self, seed: u64) -> Self {
        let rng = &mut random::seeded(!seed);
        let mut draw = |cone: &Cone| (0..cone.side()).map(|_| 1e4f64.powf(uniform(rng))).collect();
        let units: Vec<Vec<f64>> = self.blocks.iter().map(&mut draw).collect();
        let weight = |e: &Entry| units[e.block()][e.row()] * units[e.block()][e.column()];
        self.cost = weighted(&self.cost, weight);
        self.rows.iter_mut().for_each(|row| row.0 = weighted(&row.0, weight));
        self
    }

    /// Each row times a number between 1e-4 and 1e4.
    pub(crate) fn with_rows_scaled(mut self, seed: u64) -> Self {
        let rng = &mut random::seeded(seed + 1000);
        for (entries, _, rhs) in &mut self.rows {
            let weight = 1e4f64.powf(uniform(rng));
            (*entries, *rhs) = (weighted(entries, |_| weight), *rhs * weight);
        }
        self
    }

    /// The problem whose solution is `size` times as large.
    pub(crate) fn enlarged(mut self, size: f64) -> Self {
        self.rows.iter_mut().for_each(|row| row.2 *= size);
        if let Truth::Optimum(optimum) = &mut self.truth {
            *optimum *= size;
        }
        self
    }

    /// Both problems side by side. This one must have an optimum.
    pub(crate) fn beside(mut self, other: Self) -> Self {
        let offset = self.blocks.len();
        let moved =
            |entries: Vec<Entry>| Matrix::from_entries(entries).in_block(offset).entries().to_vec();
        self.blocks.extend(other.blocks);
        self.cost.extend(moved(other.cost));
        self.rows.extend(
            other.rows.into_iter().map(|(entries, relation, rhs)| (moved(entries), relation, rhs)),
        );
        self.truth = match (self.truth, other.truth) {
            (Truth::Optimum(first), Truth::Optimum(second)) => Truth::Optimum(first + second),
            (_, truth) => truth,
        };
        self
    }

    /// Adds `Tr X ≤ cap`.
    pub(crate) fn capped(mut self, cap: f64) -> Self {
        self.rows.push((identity(&self.blocks), Relation::AtMost, cap));
        self
    }

    /// Lets the second row be broken either way at a price that is never worth paying.
    pub(crate) fn penalised(mut self, price: f64) -> Self {
        let block = self.blocks.len();
        self.blocks.push(Cone::Nonnegative(2));
        for (index, sign) in [(0, 1.0), (1, -1.0)] {
            self.cost.push(Entry::new(block, index, index, -price));
            self.rows[1].0.push(Entry::new(block, index, index, sign));
        }
        self
    }

    /// Each inequality as an equality with a slack variable, as an SDPA file has it.
    pub(crate) fn with_slacks(mut self) -> Self {
        let (block, mut count) = (self.blocks.len(), 0);
        for (entries, relation, _) in self.rows.iter_mut().filter(|row| row.1 != Relation::Equal) {
            let sign = if *relation == Relation::AtMost { 1.0 } else { -1.0 };
            entries.push(Entry::new(block, count, count, sign));
            (*relation, count) = (Relation::Equal, count + 1);
        }
        self.blocks.extend((count > 0).then_some(Cone::Nonnegative(count)));
        self
    }

    pub(crate) fn problem(&self) -> Problem {
        let cost = Matrix::from_entries(self.cost.clone());
        let mut problem = Problem::maximize(cost).with_blocks(self.blocks.clone());
        for (entries, relation, rhs) in &self.rows {
            problem.constrain(Matrix::from_entries(entries.clone()), *relation, *rhs);
        }
        problem
    }
}
