//! The one place where a conic point is measured.

mod ray;

use sdp_core::{Measures, Result};
use sdp_linalg::{SparseMatrix, Threads, vector};

use crate::{ConicPoint, ConicProblem};

/// One row may be off by this many tolerances of its own size, as in a semidefinite program.
const ROW_SLACK: f64 = 10.0;

/// Measures points and rays against one problem, from the user's own data.
///
/// With `r = Ax + s − b` and `d = Px + q + Aᵀy`, for `s` and `y` moved to the nearest points of
/// their cones:
///
/// | Measure | Definition |
/// |---|---|
/// | `infeasibility` | The largest `‖r‖₂ / (1 + max(‖b‖∞, ‖s‖₂))` over each linear row and each other cone, or a tenth of the largest `rᵢ` relative to the terms of its own row |
/// | `dual_infeasibility` | `‖d‖∞ / (1 + max(‖q‖∞, ‖Px‖∞))`, or a tenth of the largest `dⱼ` relative to the terms of its own column |
/// | `bound` | The dual objective, less `abs(xᵀd)` for what `d` could hide. It is an estimate. |
/// | `gap` | The largest of `abs(objective − bound)`, `abs(xᵀd)` and `abs(yᵀr)`, over `max(1, abs(objective))` |
///
/// The objective in the gap is taken with and without its constant, and the smaller counts. The one
/// beside it shrinks with data that is small throughout.
#[derive(Clone, Debug)]
pub struct ConicJudge<'a> {
    problem: &'a ConicProblem,
    threads: Threads,
    /// The largest entry of each row of `A`, or 1 for an empty one.
    row_sizes: Vec<f64>,
    /// The same for its columns.
    column_sizes: Vec<f64>,
    /// The size of `x` that the right-hand sides suggest.
    typical_x: f64,
    /// The size of `y` that the costs suggest.
    typical_y: f64,
}

/// A product with a sparse matrix, beside the same product in absolute values.
struct Sums {
    values: Vec<f64>,
    magnitudes: Vec<f64>,
}

impl Sums {
    /// `matrix · vector`.
    fn of_rows(matrix: &SparseMatrix, vector: &[f64]) -> Self {
        let sum = |row| {
            let terms = matrix.row(row).map(|(column, entry)| entry * vector[column]);
            terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()))
        };
        let (values, magnitudes) = (0..matrix.rows()).map(sum).unzip();
        Self { values, magnitudes }
    }

    /// `matrixᵀ · vector`, whose entries count as being of the given `sizes`.
    fn of_columns(matrix: &SparseMatrix, vector: &[f64], sizes: &[f64]) -> Self {
        let mut sums = Self::zeros(matrix.columns());
        for (row, column, entry) in matrix.triplets() {
            sums.values[column] += entry * vector[row];
            sums.magnitudes[column] += entry.abs() * sizes[row];
        }
        sums
    }

    fn zeros(len: usize) -> Self {
        Self { values: vec![0.0; len], magnitudes: vec![0.0; len] }
    }
}

impl<'a> ConicJudge<'a> {
    /// Prepares to measure, on one thread.
    pub fn new(problem: &'a ConicProblem) -> Self {
        let (mut row_sizes, mut column_sizes) =
            (vec![0f64; problem.rows()], vec![0f64; problem.variables()]);
        for (row, column, entry) in problem.matrix().triplets() {
            row_sizes[row] = row_sizes[row].max(entry.abs());
            column_sizes[column] = column_sizes[column].max(entry.abs());
        }
        let empty = row_sizes.iter_mut().chain(&mut column_sizes).filter(|size| **size == 0.0);
        empty.for_each(|size| *size = 1.0);
        Self {
            problem,
            threads: Threads::ONE,
            typical_x: median_ratio(problem.rhs(), &row_sizes),
            typical_y: median_ratio(problem.linear(), &column_sizes),
            row_sizes,
            column_sizes,
        }
    }

    pub(crate) fn with_threads(self, threads: Threads) -> Self {
        Self { threads, ..self }
    }

    /// Every measure of the point.
    ///
    /// # Errors
    ///
    /// The point does not fit the problem.
    pub fn measure(&self, point: &ConicPoint) -> Result<Measures> {
        point.validate(self.problem)?;
        let mut point = point.clone();
        self.project(&mut point);
        Ok(self.measure_within_cones(&point))
    }

    /// Moves `s` and `y` to the nearest points of their cones.
    pub(crate) fn project(&self, point: &mut ConicPoint) {
        for (cone, rows) in self.problem.spans() {
            cone.project(&mut point.s[rows.clone()], self.threads);
            cone.project_dual(&mut point.y[rows], self.threads);
        }
    }

    /// The measures if `s` and `y` lie in their cones, in time proportional to the data.
    pub(crate) fn measure_within_cones(&self, point: &ConicPoint) -> Measures {
        let problem = self.problem;
        let curvature = self.curvature(&point.x);
        let (infeasibility, primal_residuals) = self.primal_error(point);
        let (dual_infeasibility, dual_residuals) = self.dual_error(point, &curvature);

        let half_square = 0.5 * vector::dot(&point.x, &curvature.values);
        let objective = half_square + vector::dot(problem.linear(), &point.x);
        let hidden = vector::dot(&point.x, &dual_residuals).abs();
        let bound = -half_square - vector::dot(problem.rhs(), &point.y) - hidden;
        let shift = vector::dot(&point.y, &primal_residuals);
        let size = objective.abs().min((objective + problem.offset()).abs());
        let size = size.max((self.typical_x * self.typical_cost()).min(1.0));

        let mut measures = Measures::default();
        measures.objective = Some(problem.reported(objective));
        measures.bound = Some(problem.reported(bound));
        measures.gap = Some(vector::max_abs(&[objective - bound, hidden, shift]) / size);
        measures.infeasibility = Some(infeasibility);
        measures.dual_infeasibility = Some(dual_infeasibility);
        measures
    }

    /// The objective's slope at a typical `x`, or 1 if there is no objective.
    fn typical_cost(&self) -> f64 {
        let quadratic = self.problem.quadratic().map_or(0.0, |p| vector::max_abs(p.values()));
        let slope = vector::max_abs(self.problem.linear()).max(quadratic * self.typical_x);
        if slope > 0.0 { slope } else { 1.0 / self.typical_x }
    }

    /// `Px`.
    fn curvature(&self, x: &[f64]) -> Sums {
        let quadratic = self.problem.quadratic();
        quadratic.map_or_else(|| Sums::zeros(x.len()), |quadratic| Sums::of_rows(quadratic, x))
    }

    fn magnitudes(&self, values: &[f64]) -> Vec<f64> {
        let mut sizes = vec![0.0; values.len()];
        for (cone, rows) in self.problem.spans() {
            cone.magnitudes(&values[rows.clone()], &mut sizes[rows]);
        }
        sizes
    }

    fn primal_error(&self, point: &ConicPoint) -> (f64, Vec<f64>) {
        let rhs = self.problem.rhs();
        let Sums { values: mut residuals, magnitudes } =
            Sums::of_rows(self.problem.matrix(), &point.x);
        let (slacks, floor) = (self.magnitudes(&point.s), self.typical_x.min(1.0));
        let mut worst = 0.0;
        for (i, residual) in residuals.iter_mut().enumerate() {
            *residual += point.s[i] - rhs[i];
            let own_size = rhs[i].abs() + magnitudes[i] + slacks[i] + floor * self.row_sizes[i];
            worst = larger(worst, residual.abs() / (ROW_SLACK * own_size));
        }
        let largest_rhs = vector::max_abs(rhs);
        let relative = |residual: f64, slack: f64| residual / (1.0 + largest_rhs.max(slack));
        for (cone, rows) in self.problem.spans() {
            let error = if cone.is_linear() {
                rows.map(|i| relative(residuals[i].abs(), slacks[i])).fold(0.0, larger)
            } else {
                relative(vector::norm(&residuals[rows.clone()]), vector::norm(&point.s[rows]))
            };
            worst = larger(worst, error);
        }
        (worst, residuals)
    }

    fn dual_error(&self, point: &ConicPoint, curvature: &Sums) -> (f64, Vec<f64>) {
        let linear = self.problem.linear();
        let Sums { values: mut residuals, magnitudes } =
            Sums::of_columns(self.problem.matrix(), &point.y, &self.magnitudes(&point.y));
        let (mut worst, floor) = (0.0, self.typical_y.min(1.0));
        for (j, residual) in residuals.iter_mut().enumerate() {
            *residual += curvature.values[j] + linear[j];
            let terms = linear[j].abs() + curvature.magnitudes[j] + magnitudes[j];
            let own_size = terms + floor * self.column_sizes[j];
            worst = larger(worst, residual.abs() / (ROW_SLACK * own_size));
        }
        let slope = vector::max_abs(linear).max(vector::max_abs(&curvature.values));
        (larger(worst, vector::max_abs(&residuals) / (1.0 + slope)), residuals)
    }
}

/// The larger error, where one that is not a number is the largest of all.
fn larger(error: f64, other: f64) -> f64 {
    if other.is_nan() { f64::INFINITY } else { error.max(other) }
}

/// The median of the nonzero `|value| / size`, which no idle bound or penalty moves; else 1.
fn median_ratio(values: &[f64], sizes: &[f64]) -> f64 {
    let ratios = values.iter().zip(sizes).map(|(value, size)| value.abs() / size);
    let mut ratios: Vec<f64> = ratios.filter(|&ratio| ratio > 0.0).collect();
    let Some(last) = ratios.len().checked_sub(1) else { return 1.0 };
    *ratios.select_nth_unstable_by(last / 2, f64::total_cmp).1
}
