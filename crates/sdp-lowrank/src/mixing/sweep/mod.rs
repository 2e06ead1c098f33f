//! The kernel of the Mixing method: row sweeps that maximise a quadratic form over unit rows.

mod kernel;
mod order;
mod real;

use rayon::prelude::*;
use sdp_linalg::memory::{Buffer, CACHE_LINE, Lookahead};
use sdp_linalg::{Factor, FactorRef, SparseMatrix, Threads};

use kernel::{Rows, Step, Terms};
pub use order::reorder;
use real::Real;

/// A class's rows are sorted by length, so equal pieces are unequal work. Many small ones keep every
/// thread busy to the class's end.
const PIECES_A_THREAD: usize = 64;

/// The arithmetic of a sweep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// About twice as fast, and good to about 1e-6 in each row, for entries near 1 in size.
    Single,
    /// Double precision.
    Double,
}

#[derive(Debug)]
enum Store {
    Single { values: Vec<f32>, rows: Buffer<f32> },
    Double { rows: Buffer<f64> },
}

/// Maximises `Tr(VᵀCV)` over `V` with unit rows, by over-relaxed updates of one row at a time.
///
/// `C` is a symmetric sparse matrix without a diagonal, best from [`reorder`], plus any outer
/// products.
///
/// ```
/// use sdp_lowrank::sweep::{Precision, Sweeper};
/// use sdp_linalg::{Factor, SparseMatrix, Threads, vector};
///
/// let repel = SparseMatrix::from_triplets(2, 2, &[(0, 1, -1.0), (1, 0, -1.0)]);
/// let start = Factor::from_fn(2, 2, |i, j| f64::from(i == j));
/// let mut sweeper = Sweeper::new(&repel, start.view(), Precision::Double);
/// sweeper.sweep(1.0, Threads::ONE);
/// let rows = sweeper.factor(Threads::ONE);
/// assert_eq!(vector::dot(rows.row(0), rows.row(1)), -1.0);
/// ```
#[derive(Debug)]
pub struct Sweeper<'a> {
    matrix: &'a SparseMatrix,
    classes: Vec<usize>,
    rank: usize,
    store: Store,
}

impl<'a> Sweeper<'a> {
    /// Starts from `factor`, whose rows must have unit length.
    pub fn new(matrix: &'a SparseMatrix, factor: FactorRef<'_>, precision: Precision) -> Self {
        let (classes, store) =
            (order::independent_runs(matrix), Store::Double { rows: Buffer::zeros(0) });
        let mut sweeper = Self { matrix, classes, rank: 0, store };
        sweeper.load(factor, precision);
        sweeper
    }

    /// Continues from another factor, of any rank, with unit rows.
    pub fn load(&mut self, factor: FactorRef<'_>, precision: Precision) {
        assert!(factor.rows() == self.matrix.rows() && factor.rank() > 0);
        self.rank = factor.rank();
        self.store = match precision {
            Precision::Single => Store::Single {
                values: self.matrix.values().iter().map(|&value| value as f32).collect(),
                rows: pad(factor),
            },
            Precision::Double => Store::Double { rows: pad(factor) },
        };
    }

    /// The current `V`, whose rows have unit length to the sweep's precision.
    pub fn factor(&self, threads: Threads) -> Factor {
        let mut factor = Factor::zeros(self.matrix.rows(), self.rank);
        match &self.store {
            Store::Single { rows, .. } => unpad(rows, &mut factor, threads),
            Store::Double { rows } => unpad(rows, &mut factor, threads),
        }
        factor
    }

    /// Replaces each row `v` in turn by the direction of `ω·g/‖g‖ + (1 − ω)·v`, where `g` is its row
    /// of `CV` and the `relaxation` `ω` lies in `1..2`. The result does not depend on the threads.
    ///
    /// Returns the root mean square of `‖g/‖g‖ − v‖`, which is zero at a maximum.
    pub fn sweep(&mut self, relaxation: f64, threads: Threads) -> f64 {
        let (matrix, classes, rank) = (self.matrix, &self.classes, self.rank);
        let total = match &mut self.store {
            Store::Single { values, rows } => {
                by_class(step(matrix, values, rank, relaxation), rows, classes, threads)
            }
            Store::Double { rows } => {
                by_class(step(matrix, matrix.values(), rank, relaxation), rows, classes, threads)
            }
        };
        (total / matrix.rows() as f64).sqrt()
    }

    /// Like [`sweep`](Self::sweep), with `Σ weights[k]·‖Vᵀuₖ‖²` added to the objective.
    ///
    /// Column `k` of `vectors` is `uₖ`. Row `k` of `sums` holds `Vᵀuₖ`, and is kept current. Every row
    /// then depends on all those before it, so this runs on one thread.
    pub fn sweep_with_outers(
        &mut self,
        relaxation: f64,
        vectors: FactorRef<'_>,
        weights: &[f64],
        sums: &mut Factor,
    ) -> f64 {
        assert_eq!(vectors.rows(), self.matrix.rows());
        assert!(
            weights.len() == vectors.rank()
                && (sums.rows(), sums.rank()) == (weights.len(), self.rank)
        );
        let (matrix, vectors, rank) = (self.matrix, vectors.as_slice(), self.rank);
        let total = match &mut self.store {
            Store::Single { values, rows } => {
                in_turn(step(matrix, values, rank, relaxation), rows, vectors, weights, sums)
            }
            Store::Double { rows } => in_turn(
                step(matrix, matrix.values(), rank, relaxation),
                rows,
                vectors,
                weights,
                sums,
            ),
        };
        (total / matrix.rows() as f64).sqrt()
    }
}

/// Rows are padded with zeros to whole cache lines.
fn width<T>(rank: usize) -> usize {
    rank.next_multiple_of(CACHE_LINE / size_of::<T>())
}

fn step<'a, T: Real>(
    pattern: &'a SparseMatrix,
    values: &'a [T],
    rank: usize,
    relaxation: f64,
) -> Step<'a, T> {
    let width = width::<T>(rank);
    let lookahead = Lookahead::new(pattern.rows(), width * size_of::<T>());
    Step { pattern, values, width, relaxation: T::narrow(relaxation), lookahead }
}

fn pad<T: Real>(factor: FactorRef<'_>) -> Buffer<T> {
    let width = width::<T>(factor.rank());
    let mut rows = Buffer::zeros(factor.rows() * width);
    for (i, row) in rows.chunks_exact_mut(width).enumerate() {
        row.iter_mut().zip(factor.row(i)).for_each(|(entry, &value)| *entry = T::narrow(value));
    }
    rows
}

fn unpad<T: Real>(rows: &[T], factor: &mut Factor, threads: Threads) {
    let width = width::<T>(factor.rank());
    factor.map_rows(threads, |i, row| {
        row.iter_mut().zip(&rows[i * width..]).for_each(|(entry, value)| *entry = value.widen());
    });
}

fn in_turn<T: Real>(
    step: Step<'_, T>,
    rows: &mut [T],
    components: &[f64],
    weights: &[f64],
    sums: &mut Factor,
) -> f64 {
    let mut padded = pad::<T>(sums.view());
    let terms = (!weights.is_empty()).then_some(Terms { components, weights, sums: &mut padded });
    let total = kernel::update(step, Rows::All(rows, terms));
    unpad(&padded, sums, Threads::ONE);
    total
}

fn by_class<T: Real>(
    step: Step<'_, T>,
    rows: &mut [T],
    classes: &[usize],
    threads: Threads,
) -> f64 {
    let (width, entries) = (step.width, step.values.len() + 8 * step.pattern.rows());
    if threads.for_work(entries.saturating_mul(width) / classes.len()) == Threads::ONE {
        return kernel::update(step, Rows::All(rows, None));
    }
    let mut total = 0.0;
    for class in classes.windows(2).map(|ends| ends[0]..ends[1]) {
        let (before, rest) = rows.split_at_mut(class.start * width);
        let (rows, after) = rest.split_at_mut(class.len() * width);
        let (before, after, piece) =
            (&*before, &*after, class.len().div_ceil(PIECES_A_THREAD * threads.count()).max(128));
        let update = |(k, rows)| {
            let first = class.start + k * piece;
            kernel::update(
                step,
                Rows::Independent { before, rows, after, class: class.clone(), first },
            )
        };
        total += rows
            .par_chunks_mut(piece * width)
            .enumerate()
            .map(update)
            .collect::<Vec<_>>()
            .iter()
            .sum::<f64>();
    }
    total
}
