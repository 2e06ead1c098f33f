//! Row sweeps that maximise a quadratic form over unit rows.

mod kernel;
mod order;
mod real;

use aligned_vec::{AVec, ConstAlign};
use rayon::prelude::*;

use crate::{Factor, FactorRef, SparseMatrix, Threads};
use kernel::{Rows, Step, Terms};
use real::Real;

/// Rows are padded with zeros to whole cache lines.
const CACHE_LINE: usize = 64;

type Aligned<T> = AVec<T, ConstAlign<CACHE_LINE>>;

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
    Single { values: Vec<f32>, rows: Aligned<f32> },
    Double { rows: Aligned<f64> },
}

/// Maximises `Tr(VᵀCV)` over `V` with unit rows, by over-relaxed updates of one row at a time.
///
/// `C` is a symmetric sparse matrix, whose diagonal does not matter, plus any outer products.
///
/// ```
/// use sdp_linalg::sweep::{Precision, Sweeper};
/// use sdp_linalg::{Factor, SparseMatrix, Threads, vector};
///
/// let repel = SparseMatrix::from_triplets(2, 2, &[(0, 1, -1.0), (1, 0, -1.0)]);
/// let start = Factor::from_fn(2, 2, |i, j| f64::from(i == j));
/// let mut sweeper = Sweeper::new(&repel, start.view(), Precision::Double);
/// sweeper.sweep(1.0, Threads::ONE);
/// let rows = sweeper.factor();
/// assert_eq!(vector::dot(rows.row(0), rows.row(1)), -1.0);
/// ```
#[derive(Debug)]
pub struct Sweeper {
    /// The matrix without its diagonal, in sweep order.
    matrix: SparseMatrix,
    /// The caller's index of each row in sweep order.
    order: Vec<u32>,
    classes: Vec<usize>,
    rank: usize,
    store: Store,
    /// The vectors of the outer products, a column each, in sweep order.
    vectors: Factor,
}

impl Sweeper {
    /// Starts from `factor`, whose rows must have unit length.
    pub fn new(matrix: &SparseMatrix, factor: FactorRef<'_>, precision: Precision) -> Self {
        let (order, classes) = order::by_colour(matrix);
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(k, &i)| place[i as usize] = k as u32);
        let entries = matrix.values().len();
        let (mut offsets, mut indices, mut values) =
            (vec![0], Vec::with_capacity(entries), Vec::with_capacity(entries));
        for &i in &order {
            for (j, value) in
                matrix.row(i as usize).filter(|&(j, value)| j != i as usize && value != 0.0)
            {
                indices.push(place[j]);
                values.push(value);
            }
            offsets.push(indices.len());
        }
        let mut sweeper = Self {
            matrix: SparseMatrix::from_rows(order.len(), offsets, indices, values),
            vectors: Factor::zeros(order.len(), 0),
            order,
            classes,
            rank: 0,
            store: Store::Double { rows: AVec::new(CACHE_LINE) },
        };
        sweeper.load(factor, precision);
        sweeper
    }

    /// Sets the vectors `uₖ`, a column each, that [`sweep_with_outers`](Self::sweep_with_outers) uses.
    pub fn set_vectors(&mut self, vectors: FactorRef<'_>) {
        let entry = |k: usize, column: usize| vectors.row(self.order[k] as usize)[column];
        self.vectors = Factor::from_fn(vectors.rows(), vectors.rank(), entry);
    }

    /// Continues from another factor, of any rank, with unit rows.
    pub fn load(&mut self, factor: FactorRef<'_>, precision: Precision) {
        assert!(factor.rows() == self.order.len() && factor.rank() > 0);
        self.rank = factor.rank();
        self.store = match precision {
            Precision::Single => Store::Single {
                values: self.matrix.values().iter().map(|&value| value as f32).collect(),
                rows: pad(factor, self.order.iter().map(|&i| i as usize)),
            },
            Precision::Double => {
                Store::Double { rows: pad(factor, self.order.iter().map(|&i| i as usize)) }
            }
        };
    }

    /// The current `V`, whose rows have unit length to the sweep's precision.
    pub fn factor(&self) -> Factor {
        let (mut factor, places) =
            (Factor::zeros(self.order.len(), self.rank), self.order.iter().map(|&i| i as usize));
        match &self.store {
            Store::Single { rows, .. } => unpad(rows, places, &mut factor),
            Store::Double { rows } => unpad(rows, places, &mut factor),
        }
        factor
    }

    /// Replaces each row `v` in turn by the direction of `ω·g/‖g‖ + (1 − ω)·v`, where `g` is its row
    /// of `CV` and the `relaxation` `ω` lies in `1..2`. The result does not depend on the threads.
    ///
    /// Returns the root mean square of `‖g/‖g‖ − v‖`, which is zero at a maximum.
    pub fn sweep(&mut self, relaxation: f64, threads: Threads) -> f64 {
        let (matrix, classes, rank) = (&self.matrix, &self.classes, self.rank);
        let total = match &mut self.store {
            Store::Single { values, rows } => {
                by_class(step(matrix, values, rank, relaxation), rows, classes, threads)
            }
            Store::Double { rows } => {
                by_class(step(matrix, matrix.values(), rank, relaxation), rows, classes, threads)
            }
        };
        (total / self.order.len() as f64).sqrt()
    }

    /// Like [`sweep`](Self::sweep), with `Σ weights[k]·‖Vᵀuₖ − tₖ‖²` added to the objective.
    ///
    /// Row `k` of `sums` holds `Vᵀuₖ − tₖ`, and is kept current. Every row then depends on all those
    /// before it, so this runs on one thread.
    pub fn sweep_with_outers(
        &mut self,
        relaxation: f64,
        weights: &[f64],
        sums: &mut Factor,
    ) -> f64 {
        assert!(
            weights.len() == self.vectors.rank()
                && (sums.rows(), sums.rank()) == (weights.len(), self.rank)
        );
        let (matrix, vectors, rank) = (&self.matrix, self.vectors.as_slice(), self.rank);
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
        (total / self.order.len() as f64).sqrt()
    }
}

fn width<T>(rank: usize) -> usize {
    rank.next_multiple_of(CACHE_LINE / size_of::<T>())
}

fn step<'a, T: Real>(
    pattern: &'a SparseMatrix,
    values: &'a [T],
    rank: usize,
    relaxation: f64,
) -> Step<'a, T> {
    Step { pattern, values, width: width::<T>(rank), relaxation: T::narrow(relaxation) }
}

fn pad<T: Real>(factor: FactorRef<'_>, sources: impl Iterator<Item = usize>) -> Aligned<T> {
    let width = width::<T>(factor.rank());
    let mut rows =
        AVec::from_iter(CACHE_LINE, std::iter::repeat_n(T::narrow(0.0), factor.rows() * width));
    for (row, source) in rows.chunks_exact_mut(width).zip(sources) {
        row.iter_mut()
            .zip(factor.row(source))
            .for_each(|(entry, &value)| *entry = T::narrow(value));
    }
    rows
}

fn unpad<T: Real>(rows: &[T], targets: impl Iterator<Item = usize>, factor: &mut Factor) {
    for (row, target) in rows.chunks_exact(width::<T>(factor.rank())).zip(targets) {
        factor
            .row_mut(target)
            .iter_mut()
            .zip(row)
            .for_each(|(entry, value)| *entry = value.widen());
    }
}

fn in_turn<T: Real>(
    step: Step<'_, T>,
    rows: &mut [T],
    components: &[f64],
    weights: &[f64],
    sums: &mut Factor,
) -> f64 {
    let mut padded = pad::<T>(sums.view(), 0..weights.len());
    let terms = (!weights.is_empty()).then_some(Terms { components, weights, sums: &mut padded });
    let total = kernel::update(step, Rows::All(rows, terms));
    unpad(&padded, 0..weights.len(), sums);
    total
}

fn by_class<T: Real>(
    step: Step<'_, T>,
    rows: &mut [T],
    classes: &[usize],
    threads: Threads,
) -> f64 {
    let (width, entries) = (step.width, step.values.len() + 8 * step.pattern.rows());
    if threads.for_work(entries * width / classes.len()) == Threads::ONE {
        return kernel::update(step, Rows::All(rows, None));
    }
    let mut total = 0.0;
    for class in classes.windows(2).map(|ends| ends[0]..ends[1]) {
        let (before, rest) = rows.split_at_mut(class.start * width);
        let (rows, after) = rest.split_at_mut(class.len() * width);
        let (before, after, piece) =
            (&*before, &*after, class.len().div_ceil(4 * threads.count()).max(128));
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
