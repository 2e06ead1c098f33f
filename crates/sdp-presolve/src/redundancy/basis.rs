//! Linear dependence among rows of a sparse matrix, from a Cholesky factor of their Gram matrix.

use faer::Mat;
use sdp_linalg::{SparseMatrix, Threads, dense, vector};

/// A row is a candidate for dependence if its pivot is below this share of its squared length.
const SMALL_PIVOT: f64 = 1e-10;
/// A matrix product does about this many multiply-adds in the time of one in a sparse loop.
const PRODUCT_SPEED: f64 = 16.0;
/// The most multiply-adds, at the sparse speed, that the Gram matrix may take.
const MOST_WORK: f64 = 2.5e8;

/// Rows examined in order, each against the earlier ones that were admitted.
pub(super) struct Basis {
    rows: SparseMatrix,
    /// Column `i` holds row `i` of the Gram matrix or, once examined, of its factor.
    factor: Mat<f64>,
    is_admitted: Vec<bool>,
}

impl Basis {
    /// Prepares to examine the rows, unless all are independent or it would take too long to say.
    pub(super) fn new(rows: SparseMatrix) -> Option<Self> {
        let mut gram = gram(&rows)?;
        let mut trial = gram.clone();
        let is_sound =
            |i: usize, trial: &Mat<f64>| trial[(i, i)].powi(2) > SMALL_PIVOT * gram[(i, i)];
        if dense::cholesky(trial.as_mut(), Threads::ONE).is_ok()
            && (0..rows.rows()).all(|i| is_sound(i, &trial))
        {
            return None;
        }
        dense::mirror_lower(gram.as_mut());
        Some(Self { is_admitted: vec![false; rows.rows()], rows, factor: gram })
    }

    /// The weights of the admitted rows that give the next row, if it seems to be such a sum.
    /// Otherwise it joins them, if `admit` says so.
    pub(super) fn examine(&mut self, row: usize, admit: bool) -> Option<Vec<f64>> {
        let square = self.factor[(row, row)];
        let mut weights = self.factor.col_as_slice(row)[..row].to_vec();
        self.solve(&mut weights);
        let pivot = square - vector::dot(&weights, &weights);
        if pivot > SMALL_PIVOT * square {
            self.factor.col_as_slice_mut(row)[..row].copy_from_slice(&weights);
            (self.factor[(row, row)], self.is_admitted[row]) = (pivot.sqrt(), admit);
            return None;
        }
        self.solve_transpose(&mut weights);
        Some(weights)
    }

    /// Wins back the digits that the Gram matrix lost.
    pub(super) fn refine(&self, row: usize, weights: &mut [f64]) {
        let mut residual = vec![0.0; self.rows.columns()];
        for (i, weight) in weights.iter().map(|weight| -weight).enumerate().chain([(row, 1.0)]) {
            self.rows.row(i).for_each(|(column, value)| residual[column] += weight * value);
        }
        let along = |i| self.rows.row(i).map(|(column, value)| value * residual[column]).sum();
        let mut change: Vec<f64> = (0..row).map(along).collect();
        self.solve(&mut change);
        self.solve_transpose(&mut change);
        vector::add_scaled(weights, 1.0, &change);
    }

    fn solve(&self, values: &mut [f64]) {
        for i in 0..values.len() {
            let row = self.factor.col_as_slice(i);
            let rest = || values[i] - vector::dot(&row[..i], &values[..i]);
            values[i] = if self.is_admitted[i] { rest() / row[i] } else { 0.0 };
        }
    }

    fn solve_transpose(&self, values: &mut [f64]) {
        for i in (0..values.len()).rev().filter(|&i| self.is_admitted[i]) {
            let row = self.factor.col_as_slice(i);
            let value = values[i] / row[i];
            values[i] = value;
            vector::add_scaled(&mut values[..i], -value, &row[..i]);
        }
    }
}

/// The lower triangle of the rows' inner products, by the faster of two ways.
fn gram(rows: &SparseMatrix) -> Option<Mat<f64>> {
    let (count, columns) = (rows.rows(), rows.transpose());
    let used: Vec<usize> = (0..columns.rows()).filter(|&k| !columns.span(k).is_empty()).collect();
    let sparse_work: f64 = used.iter().map(|&k| 0.5 * (columns.span(k).len() as f64).powi(2)).sum();
    let dense_work = 0.5 * (count as f64).powi(2) * used.len() as f64 / PRODUCT_SPEED;
    if sparse_work.min(dense_work) > MOST_WORK {
        return None;
    }
    let mut gram = Mat::zeros(count, count);
    if dense_work < sparse_work {
        for batch in used.chunks(256) {
            let mut part = Mat::zeros(count, batch.len());
            for (j, &k) in batch.iter().enumerate() {
                columns.row(k).for_each(|(i, value)| part[(i, j)] = value);
            }
            dense::add_lower_product(
                gram.as_mut(),
                1.0,
                part.as_ref(),
                part.transpose(),
                Threads::ONE,
            );
        }
    } else {
        for &k in &used {
            for (position, (j, weight)) in columns.row(k).enumerate() {
                let column = gram.col_as_slice_mut(j);
                columns.row(k).skip(position).for_each(|(i, value)| column[i] += weight * value);
            }
        }
    }
    Some(gram)
}
