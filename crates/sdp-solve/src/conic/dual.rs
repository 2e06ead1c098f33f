//! The dual of a conic problem, as a conic problem.
//!
//! It minimises `½wᵀPw + bᵀy` subject to `Pw + Aᵀy = −q` and `y ∈ K*`, where `w` repeats the
//! variables that `P` touches. The multipliers of these two constraints are `−x` and `s`.

use sdp_conic::{Cone, ConicPoint, ConicProblem, Ray};
use sdp_linalg::SparseMatrix;

use super::form::Step;
use super::hermitian::{self, Twin};

/// The way back from the dual.
pub(super) struct Dualization {
    /// For each row, the dual's variable that is its multiplier, with a sign; none if that is zero.
    sources: Vec<Option<(u32, f32)>>,
    /// For each of those variables, the number of rows that share it.
    shares: Vec<u8>,
    /// The rows outside the zero cones, which the dual has too, after its equalities.
    conic_rows: Vec<usize>,
    /// The variables that `w` repeats.
    curved: Vec<usize>,
    variables: usize,
}

impl Dualization {
    /// The dual, unless a cone is not its own dual.
    pub(super) fn new(problem: &ConicProblem) -> Option<(Self, ConicProblem)> {
        let curved = problem.quadratic().map_or(Vec::new(), |quadratic| {
            (0..problem.variables()).filter(|&j| !quadratic.span(j).is_empty()).collect()
        });
        let mut step = Self {
            sources: Vec::with_capacity(problem.rows()),
            shares: Vec::new(),
            conic_rows: Vec::new(),
            curved,
            variables: problem.variables(),
        };
        let mut cones = vec![Cone::Zero(problem.variables())];
        for (cone, rows) in problem.spans() {
            match cone {
                Cone::Zero(_) | Cone::Nonnegative(_) | Cone::SecondOrder(_) => {
                    rows.clone().for_each(|_| step.add(Twin::None));
                }
                // Averaging with its complex conjugate harms no multiplier of a Hermitian block, so
                // the multiplier may have the same pattern and half the variables.
                Cone::Psd(side) if hermitian::has_pattern(problem, rows.start, side) => {
                    hermitian::twins(rows.start, side).for_each(|twin| step.add(twin));
                }
                Cone::Psd(_) => rows.clone().for_each(|_| step.add(Twin::None)),
                _ => return None,
            }
            if !matches!(cone, Cone::Zero(_)) {
                cones.push(cone);
                step.conic_rows.extend(rows);
            }
        }
        let dual = step.dual(problem, cones)?;
        Some((step, dual))
    }

    fn add(&mut self, twin: Twin) {
        let source = match twin {
            Twin::None => {
                self.shares.push(0);
                Some((self.shares.len() as u32 - 1, 1.0))
            }
            Twin::Of { row, sign } => self.sources[row].map(|(variable, _)| (variable, sign)),
            Twin::Zero => None,
        };
        source.iter().for_each(|&(variable, _)| self.shares[variable as usize] += 1);
        self.sources.push(source);
    }

    fn source(&self, row: usize) -> Option<(usize, f64)> {
        self.sources[row].map(|(variable, sign)| (variable as usize, f64::from(sign)))
    }

    fn dual(&self, problem: &ConicProblem, cones: Vec<Cone>) -> Option<ConicProblem> {
        let (multipliers, equalities) = (self.shares.len(), self.variables);
        let (rows, columns) = (equalities + self.conic_rows.len(), multipliers + self.curved.len());
        let curvature = || {
            let repeated = self.curved.iter().enumerate();
            repeated.flat_map(|(k, &j)| {
                let entries = problem.quadratic().into_iter().flat_map(move |p| p.row(j));
                entries.map(move |(i, value)| (i, multipliers + k, value))
            })
        };
        let matrix = SparseMatrix::gather(rows, columns, || {
            let transposed = problem.matrix().triplets().filter_map(|(i, j, value)| {
                self.source(i).map(|(variable, sign)| (j, variable, sign * value))
            });
            let memberships = self.conic_rows.iter().enumerate().filter_map(|(k, &i)| {
                self.source(i).map(|(variable, sign)| (equalities + k, variable, -sign))
            });
            transposed.chain(curvature()).chain(memberships)
        });
        let mut linear = self.summed(problem.rhs());
        linear.resize(columns, 0.0);
        let mut rhs: Vec<f64> = problem.linear().iter().map(|cost| -cost).collect();
        rhs.resize(rows, 0.0);
        let dual = ConicProblem::new(linear, matrix, rhs, cones).ok()?;
        if self.curved.is_empty() {
            return Some(dual);
        }
        let place = |j| multipliers + self.curved.partition_point(|&other| other < j);
        let entries = || curvature().map(|(i, column, value)| (place(i), column, value));
        dual.with_quadratic(SparseMatrix::gather(columns, columns, entries)).ok()
    }

    /// For each multiplier variable, the signed sum of `values` over its rows.
    fn summed(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.shares.len()];
        for (row, value) in values.iter().enumerate() {
            self.source(row).iter().for_each(|&(variable, sign)| sums[variable] += sign * value);
        }
        sums
    }

    fn averaged(&self, values: &[f64]) -> Vec<f64> {
        let sums = self.summed(values).into_iter().zip(&self.shares);
        sums.map(|(sum, &share)| sum / f64::from(share)).collect()
    }

    /// For each row, the value that the dual's variables give it.
    fn spread(&self, variables: &[f64]) -> Vec<f64> {
        let value = |row| self.source(row).map_or(0.0, |(k, sign)| sign * variables[k]);
        (0..self.sources.len()).map(value).collect()
    }

    fn primal_variables(&self, multipliers: &[f64]) -> Vec<f64> {
        multipliers[..self.variables].iter().map(|multiplier| -multiplier).collect()
    }
}

impl Step for Dualization {
    fn restore(&self, point: ConicPoint) -> ConicPoint {
        let (mut s, mut y) = (vec![0.0; self.sources.len()], self.spread(&point.x));
        for (k, &row) in (self.variables..).zip(&self.conic_rows) {
            (s[row], y[row]) = (point.y[k], point.s[k]);
        }
        ConicPoint::new(self.primal_variables(&point.y), self.spread(&self.averaged(&s)), y)
    }

    fn restore_ray(&self, ray: Ray) -> Ray {
        match ray {
            Ray::Infeasible(multipliers) => Ray::Unbounded(self.primal_variables(&multipliers)),
            Ray::Unbounded(variables) => Ray::Infeasible(self.spread(&variables)),
        }
    }

    fn reduce(&self, point: &ConicPoint) -> ConicPoint {
        let mut x = self.averaged(&point.y);
        x.extend(self.curved.iter().map(|&j| point.x[j]));
        let (mut s, mut y) = (vec![0.0; self.variables], self.primal_variables(&point.x));
        s.extend(self.conic_rows.iter().map(|&row| point.y[row]));
        y.extend(self.conic_rows.iter().map(|&row| point.s[row]));
        ConicPoint::new(x, s, y)
    }
}
