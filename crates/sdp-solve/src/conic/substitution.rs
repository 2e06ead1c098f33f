//! Removes equalities that define a variable, and the rows and variables that say nothing.

use sdp_conic::{Cone, ConicPoint, ConicProblem, Ray};
use sdp_linalg::SparseMatrix;

use super::form::Step;
use super::pivots::{self, Pivot};

/// A sum that is this small beside its terms has cancelled, but for rounding.
const CANCELLED: f64 = 16.0 * f64::EPSILON;

/// What becomes of a variable.
#[derive(Clone, Copy, Debug)]
enum Fate {
    /// It is this variable of the smaller problem.
    Kept(u32),
    /// This pivot defines it.
    Defined(u32),
    /// It occurs nowhere, and is zero.
    Unused,
}

/// One round of substitution, with the way back.
pub(super) struct Substitution {
    fates: Vec<Fate>,
    pivots: Vec<Pivot>,
    /// Each pivot's variable is its constant plus its row of this times the kept variables.
    definitions: SparseMatrix,
    constants: Vec<f64>,
    /// Each pivot's column of `A` without the pivot, and its cost, which give its multiplier.
    columns: SparseMatrix,
    costs: Vec<f64>,
    kept_rows: Vec<usize>,
    /// The slack of each row that was left out, and zero for the others.
    slacks: Vec<f64>,
}

impl Substitution {
    /// The smaller problem, if anything can be removed.
    pub(super) fn new(problem: &ConicProblem) -> Option<(Self, ConicProblem)> {
        let (matrix, pivots) = (problem.matrix(), pivots::choose(problem));
        let (fates, kept) = fates(problem, &pivots);
        let is_void = |(cone, rows): (Cone, std::ops::Range<usize>)| {
            rows.into_iter().any(|i| matrix.span(i).is_empty() && holds(cone, problem.rhs()[i]))
        };
        if kept == problem.variables() && !problem.spans().any(is_void) {
            return None;
        }
        let definitions = SparseMatrix::gather(pivots.len(), kept, || {
            let fates = &fates;
            pivots.iter().enumerate().flat_map(move |(k, pivot)| {
                matrix.row(pivot.row).filter_map(move |(j, value)| match fates[j] {
                    Fate::Kept(place) => Some((k, place as usize, -value / pivot.coefficient)),
                    _ => None,
                })
            })
        });
        let columns = SparseMatrix::gather(pivots.len(), problem.rows(), || {
            matrix.triplets().filter_map(|(i, j, value)| match fates[j] {
                Fate::Defined(k) if pivots[k as usize].row != i => Some((k as usize, i, value)),
                _ => None,
            })
        });
        let mut step = Self {
            constants: pivots.iter().map(|p| problem.rhs()[p.row] / p.coefficient).collect(),
            costs: pivots.iter().map(|pivot| problem.linear()[pivot.variable]).collect(),
            kept_rows: Vec::new(),
            slacks: vec![0.0; problem.rows()],
            fates,
            pivots,
            definitions,
            columns,
        };
        let smaller = step.smaller(problem)?;
        Some((step, smaller))
    }

    /// The problem in the kept variables. It notes which rows are left.
    fn smaller(&mut self, problem: &ConicProblem) -> Option<ConicProblem> {
        let kept = self.definitions.columns();
        let (mut offsets, mut indices, mut values) = (vec![0], Vec::new(), Vec::new());
        let (mut rhs, mut cones, mut terms) = (Vec::new(), Vec::new(), Vec::new());
        let mut pivot_rows = self.pivots.iter().map(|pivot| pivot.row).peekable();
        for (cone, rows) in problem.spans() {
            let first = rhs.len();
            for row in rows.filter(|row| pivot_rows.next_if_eq(row).is_none()) {
                let rest =
                    self.substitute(problem.matrix().row(row), problem.rhs()[row], &mut terms);
                if terms.is_empty() && holds(cone, rest) {
                    self.slacks[row] = rest;
                    continue;
                }
                indices.extend(terms.iter().map(|term| term.0));
                values.extend(terms.iter().map(|term| term.1));
                offsets.push(indices.len());
                rhs.push(rest);
                self.kept_rows.push(row);
            }
            cones.extend(match (cone, rhs.len() - first) {
                (_, 0) => None,
                (Cone::Zero(_), left) => Some(Cone::Zero(left)),
                (Cone::Nonnegative(_), left) => Some(Cone::Nonnegative(left)),
                _ => Some(cone),
            });
        }

        let mut linear = vec![0.0; kept];
        self.substitute(problem.linear().iter().copied().enumerate(), 0.0, &mut terms);
        terms.iter().for_each(|&(j, cost)| linear[j as usize] = cost);
        let matrix = SparseMatrix::from_rows(kept, offsets, indices, values);
        let smaller = ConicProblem::new(linear, matrix, rhs, cones).ok()?;
        let Some(quadratic) = problem.quadratic() else { return Some(smaller) };
        let quadratic = SparseMatrix::gather(kept, kept, || {
            quadratic.triplets().filter_map(|(i, j, value)| match (self.fates[i], self.fates[j]) {
                (Fate::Kept(i), Fate::Kept(j)) => Some((i as usize, j as usize, value)),
                _ => None,
            })
        });
        smaller.with_quadratic(quadratic).ok()
    }

    /// Leaves in `terms` a row in the kept variables, and returns its new right-hand side.
    fn substitute(
        &self,
        row: impl Iterator<Item = (usize, f64)>,
        rhs: f64,
        terms: &mut Vec<(u32, f64)>,
    ) -> f64 {
        terms.clear();
        let (mut rest, mut rest_size) = (rhs, rhs.abs());
        for (j, value) in row.filter(|entry| entry.1 != 0.0) {
            match self.fates[j] {
                Fate::Kept(place) => terms.push((place, value)),
                Fate::Defined(k) => {
                    let definition = self.definitions.row(k as usize);
                    terms.extend(definition.map(|(place, weight)| (place as u32, value * weight)));
                    let shift = value * self.constants[k as usize];
                    (rest, rest_size) = (rest - shift, rest_size + shift.abs());
                }
                Fate::Unused => {}
            }
        }
        if !terms.is_sorted_by(|a, b| a.0 < b.0) {
            terms.sort_by_key(|term| term.0);
            let sums = terms.chunk_by(|a, b| a.0 == b.0).filter_map(|same| {
                let sum: f64 = same.iter().map(|term| term.1).sum();
                let size: f64 = same.iter().map(|term| term.1.abs()).sum();
                (sum.abs() > CANCELLED * size).then_some((same[0].0, sum))
            });
            *terms = sums.collect();
        }
        if rest.abs() > CANCELLED * rest_size { rest } else { 0.0 }
    }

    /// All variables from the kept ones. `weight` is 1 for a point and 0 for a ray.
    fn all_variables(&self, kept: &[f64], weight: f64) -> Vec<f64> {
        let value = |fate: &Fate| match *fate {
            Fate::Kept(place) => kept[place as usize],
            Fate::Defined(k) => {
                weight * self.constants[k as usize] + row_times(&self.definitions, k as usize, kept)
            }
            Fate::Unused => 0.0,
        };
        self.fates.iter().map(value).collect()
    }

    /// All multipliers. A pivot's is the one that makes its variable's dual equation hold.
    fn all_multipliers(&self, kept: &[f64], weight: f64) -> Vec<f64> {
        let mut y = vec![0.0; self.slacks.len()];
        self.kept_rows.iter().zip(kept).for_each(|(&row, &value)| y[row] = value);
        for (k, pivot) in self.pivots.iter().enumerate() {
            let others = weight * self.costs[k] + row_times(&self.columns, k, &y);
            y[pivot.row] = -others / pivot.coefficient;
        }
        y
    }
}

impl Step for Substitution {
    fn restore(&self, point: ConicPoint) -> ConicPoint {
        let mut s = self.slacks.clone();
        self.kept_rows.iter().zip(point.s).for_each(|(&row, slack)| s[row] = slack);
        ConicPoint::new(self.all_variables(&point.x, 1.0), s, self.all_multipliers(&point.y, 1.0))
    }

    fn restore_ray(&self, ray: Ray) -> Ray {
        match ray {
            Ray::Infeasible(y) => Ray::Infeasible(self.all_multipliers(&y, 0.0)),
            Ray::Unbounded(x) => Ray::Unbounded(self.all_variables(&x, 0.0)),
        }
    }

    fn reduce(&self, point: &ConicPoint) -> ConicPoint {
        let kept =
            self.fates.iter().zip(&point.x).filter(|(fate, _)| matches!(fate, Fate::Kept(_)));
        let rows = |values: &[f64]| self.kept_rows.iter().map(|&row| values[row]).collect();
        ConicPoint::new(kept.map(|(_, &x)| x).collect(), rows(&point.s), rows(&point.y))
    }
}

/// Each variable's fate, and how many are kept.
fn fates(problem: &ConicProblem, pivots: &[Pivot]) -> (Vec<Fate>, usize) {
    let mut is_used: Vec<bool> = problem.linear().iter().map(|&cost| cost != 0.0).collect();
    let matrices = problem.quadratic().into_iter().chain([problem.matrix()]);
    matrices.flat_map(SparseMatrix::indices).for_each(|&j| is_used[j as usize] = true);
    let mut fates = vec![Fate::Unused; problem.variables()];
    for (k, pivot) in pivots.iter().enumerate() {
        (fates[pivot.variable], is_used[pivot.variable]) = (Fate::Defined(k as u32), false);
    }
    let mut kept = 0;
    for (fate, _) in fates.iter_mut().zip(is_used).filter(|(_, is_used)| *is_used) {
        *fate = Fate::Kept(kept);
        kept += 1;
    }
    (fates, kept as usize)
}

/// Whether a row without variables is a constraint of its own, and true.
fn holds(cone: Cone, rhs: f64) -> bool {
    match cone {
        Cone::Zero(_) => rhs == 0.0,
        Cone::Nonnegative(_) => rhs >= 0.0,
        _ => false,
    }
}

fn row_times(matrix: &SparseMatrix, row: usize, vector: &[f64]) -> f64 {
    matrix.row(row).map(|(j, value)| value * vector[j]).sum()
}
