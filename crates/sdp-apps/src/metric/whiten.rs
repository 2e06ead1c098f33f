//! Coordinates in which a metric is easy to learn.
//!
//! Both metric problems are unchanged by an invertible linear map of the features, so the solvers
//! can work on the span of the data, with every direction at a like scale.

use faer::{Mat, MatRef};
use sdp_core::algorithm::Monitor;
use sdp_linalg::dense::{self, Eigen};
use sdp_linalg::{Factor, FactorRef, Threads, vector};

use crate::model::LinearMap;
use crate::{Error, Result, Summary};

/// Below this share of the largest, an eigenvalue of a Gram matrix has few digits left.
const BLURRED: f64 = 1e-12;
/// A direction is absent from the data if it is still this weak after being magnified once.
const ABSENT: f64 = 1e-10;

/// `points = (raw − mean) · basis`, with independent columns.
pub(crate) struct Whitened {
    pub(crate) points: Factor,
    mean: Vec<f64>,
    basis: Mat<f64>,
    constant_columns: usize,
    threads: Threads,
}

impl Whitened {
    /// Whether there is time to whiten these points. Either metric does so in about five passes, each
    /// of two products and an eigendecomposition.
    pub(crate) fn fits(raw: MatRef<'_, f64>, monitor: &Monitor) -> bool {
        let (rows, columns) = (raw.nrows() as f64, raw.ncols() as f64);
        let side = rows.min(columns);
        5.0 * side * side * (2.0 * rows.max(columns) + 6.0 * side) <= monitor.spare_work()
    }

    /// Coordinates in which the points have the identity as their covariance.
    pub(crate) fn new(raw: MatRef<'_, f64>, threads: Threads) -> Result<Self> {
        let (rows, columns) = raw.shape();
        let (mean, scales): (Vec<f64>, Vec<f64>) = raw.col_iter().map(mean_and_scale).unzip();
        let constant_columns = scales.iter().filter(|&&scale| scale == 0.0).count();
        if constant_columns == columns {
            return Err(Error::InvalidData(
                "all rows are identical, so no metric can part them".into(),
            ));
        }
        let points = Factor::from_fn(rows, columns, |i, j| (raw[(i, j)] - mean[j]) * scales[j]);
        let (points, mut basis) = if columns > rows {
            let (span, _) = Factor::from_mat(points.as_mat().transpose())
                .view()
                .principal_axes(BLURRED, threads)
                .ok_or_else(overflow)?;
            let lengths: Vec<f64> =
                span.as_mat().col_iter().map(|column| column.norm_l2()).collect();
            let basis = Mat::from_fn(columns, span.rank(), |i, j| span.row(i)[j] / lengths[j]);
            (points.view().times(basis.as_ref(), threads), basis)
        } else {
            (points, Mat::identity(columns, columns))
        };
        basis
            .row_iter_mut()
            .zip(&scales)
            .for_each(|(row, scale)| row.iter_mut().for_each(|x| *x *= scale));

        // A Gram matrix squares the condition number, so one pass cannot tell weak from absent.
        let mut whitened = Self { points, mean, basis, constant_columns, threads };
        let root = (rows as f64).sqrt();
        for is_last in [false, true] {
            let scatter = dense::gram(whitened.points.as_mat(), threads);
            whitened.rescale(scatter.as_ref(), |value, all| {
                let largest = all[all.len() - 1];
                let present = !is_last || value > ABSENT * largest;
                present.then(|| root / value.max(BLURRED * largest).sqrt())
            })?;
        }
        Ok(whitened)
    }

    /// Turns to the eigenvectors of `scatter`, and stretches each by `stretch(its eigenvalue, all
    /// of them)`, or drops it. Returns the diagonal that `scatter` then has, in ascending order of
    /// the eigenvalues.
    pub(crate) fn rescale(
        &mut self,
        scatter: MatRef<'_, f64>,
        stretch: impl Fn(f64, &[f64]) -> Option<f64>,
    ) -> Result<Vec<f64>> {
        let Eigen { values, vectors, .. } =
            dense::eigen(scatter, self.threads).ok_or_else(overflow)?;
        let kept: Vec<(usize, f64)> =
            (0..values.len()).filter_map(|j| Some((j, stretch(values[j], &values)?))).collect();
        let turn =
            Mat::from_fn(values.len(), kept.len(), |i, j| vectors[(i, kept[j].0)] * kept[j].1);
        self.points = self.points.view().times(turn.as_ref(), self.threads);
        self.basis = dense::product(self.basis.as_ref(), turn.as_ref(), self.threads);
        Ok(kept.iter().map(|&(j, stretch)| values[j].max(0.0) * stretch * stretch).collect())
    }

    /// The map of raw points for the metric `factor · factorᵀ` in these coordinates. Its outputs
    /// are uncorrelated, widest first, and signed so that the largest weight of each is positive.
    pub(crate) fn map(&self, factor: FactorRef<'_>) -> Result<LinearMap> {
        let threads = self.threads;
        let mapped = self.points.view().times(factor.as_mat(), threads);
        let spread = dense::eigen(dense::gram(mapped.as_mat(), threads).as_ref(), threads);
        let turned = factor.times(spread.ok_or_else(overflow)?.vectors.reverse_cols(), threads);
        let mut matrix = dense::product(self.basis.as_ref(), turned.as_mat(), threads);
        for output in 0..matrix.ncols() {
            let weights = matrix.col_as_slice_mut(output);
            if weights.contains(&-vector::max_abs(weights)) {
                vector::scale(weights, -1.0);
            }
        }
        LinearMap::new(self.mean.clone(), matrix).map_err(|_| overflow())
    }

    /// Sentences on the directions that were left out.
    pub(crate) fn notices(&self) -> Vec<String> {
        let (constant, spanned) = (self.constant_columns, self.points.rank());
        let varying = self.mean.len() - constant;
        let notices = [
            (constant > 0).then(|| format!("constant columns ({constant}) get no weight")),
            (spanned < varying).then(|| {
                format!("the rows span {spanned} of {varying} dimensions, and the metric ignores the rest")
            }),
        ];
        notices.into_iter().flatten().collect()
    }
}

/// What a fit returns that had no time to start: the map that only centres the points.
pub(crate) fn euclidean(raw: MatRef<'_, f64>, monitor: &Monitor) -> Result<(LinearMap, Summary)> {
    let mean = raw.col_iter().map(|column| mean_and_scale(column).0).collect();
    let map = LinearMap::new(mean, Mat::identity(raw.ncols(), raw.ncols()))?;
    Ok((map, Summary::unstarted("the Euclidean metric", monitor)))
}

/// A column's mean, and the factor that brings its range to one, or zero if it is constant.
fn mean_and_scale(column: faer::ColRef<'_, f64>) -> (f64, f64) {
    let first = column[0];
    let mean = first + column.iter().map(|x| x - first).sum::<f64>() / column.nrows() as f64;
    let range = column.iter().map(|x| (x - first).abs()).fold(0.0, f64::max);
    // Differences in the last bits are rounding, which must not be magnified into a feature.
    let varies = range > (8.0 * f64::EPSILON * first.abs()).max(1e-250);
    (mean, if varies { range.recip() } else { 0.0 })
}

fn overflow() -> Error {
    Error::InvalidData("the features differ too much in size for a finite metric".into())
}
