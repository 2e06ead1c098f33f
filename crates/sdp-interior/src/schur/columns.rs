//! The share of the Schur matrix that comes from outside the matrix blocks, as a sum `Σ wₖcₖcₖᵀ`.
//!
//! Each variable gives its coefficients as one `cₖ`, and each second-order cone gives two more.

use faer::Mat;
use sdp_linalg::SparseMatrix;

use crate::linearization::Linearization;
use crate::space::Space;

pub(super) struct Columns {
    /// A row for each `cₖ`.
    pub(super) matrix: SparseMatrix,
    pub(super) weights: Vec<f64>,
    /// The `k` that are too long to add entry by entry.
    pub(super) long: Vec<usize>,
    /// For each constraint, the other `k` that hold it, with its place in `matrix` as the value.
    pub(super) short: SparseMatrix,
}

impl Columns {
    /// All columns, with zeros in those that change from one iteration to the next.
    pub(super) fn pattern(space: &Space) -> SparseMatrix {
        let (by_variable, first) = (space.linear.transpose(), space.vectors().start);
        let ends = (0..by_variable.rows()).map(|k| by_variable.span(k).end);
        let mut offsets: Vec<usize> = [0].into_iter().chain(ends).collect();
        let (mut indices, mut values) =
            (by_variable.indices().to_vec(), by_variable.values().to_vec());
        for span in space.cones() {
            let mut rows = indices[offsets[span.start - first]..offsets[span.end - first]].to_vec();
            rows.sort_unstable();
            rows.dedup();
            for _ in 0..2 {
                indices.extend(&rows);
                offsets.push(indices.len());
            }
        }
        values.resize(indices.len(), 0.0);
        SparseMatrix::from_rows(space.constraints(), offsets, indices, values)
    }

    /// Counts the columns with more than `longest` entries as long.
    pub(super) fn new(matrix: SparseMatrix, longest: usize) -> Self {
        let (long, short): (Vec<usize>, Vec<usize>) =
            (0..matrix.rows()).partition(|&k| matrix.span(k).len() > longest);
        let indices = matrix.indices();
        let places = |&k: &usize| matrix.span(k).map(move |p| (indices[p] as usize, k, p as f64));
        let short =
            SparseMatrix::gather(matrix.columns(), matrix.rows(), || short.iter().flat_map(places));
        Self { weights: Vec::new(), matrix, long, short }
    }

    pub(super) fn update(&mut self, space: &Space, linearization: &Linearization) {
        self.weights.clone_from(&linearization.weights);
        let (first, mut sums) = (space.vectors().start, vec![0.0; space.constraints()]);
        for (span, scaling) in space.cones().zip(&linearization.cones) {
            for (weight, direction) in scaling.outer_products() {
                for (variable, share) in span.clone().zip(direction) {
                    self.matrix.row(variable - first).for_each(|(i, a)| sums[i] += share * a);
                }
                for place in self.matrix.span(self.weights.len()) {
                    let i = self.matrix.indices()[place] as usize;
                    self.matrix.values_mut()[place] = std::mem::take(&mut sums[i]);
                }
                self.weights.push(weight);
            }
        }
    }

    /// Some of the columns in full, each multiplied by `scale` of its weight.
    pub(super) fn dense(&self, chosen: &[usize], scale: fn(f64) -> f64) -> Mat<f64> {
        let mut dense = Mat::zeros(self.matrix.columns(), chosen.len());
        for (j, &k) in chosen.iter().enumerate() {
            let (column, scale) = (dense.col_as_slice_mut(j), scale(self.weights[k]));
            self.matrix.row(k).for_each(|(i, value)| column[i] = scale * value);
        }
        dense
    }
}
