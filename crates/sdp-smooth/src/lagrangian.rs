//! The augmented Lagrangian of a linear problem, as a smooth function of one matrix.
//!
//! The blocks lie along the diagonal of that matrix, a nonnegative block as diagonal entries. The
//! function ignores the rest, so its gradient is block diagonal: it is the dual matrix `S`.

use std::ops::Range;

use sdp_linalg::{Factor, FactorRef, Threads, vector};

use sdp_core::algorithm::{Combination, LinearMap, Presolved};
use sdp_core::smooth::{Objective, Trace};
use sdp_core::{Cone, Entry, Part, Point, Problem, Relation};

/// `−C•X + (‖ŷ‖² − ‖y‖²)/2σ`, where `ŷ = y + σ(A(X) − c)`, clipped on inequalities.
pub(crate) struct Lagrangian<'a> {
    problem: &'a Problem,
    map: &'a LinearMap,
    threads: Threads,
    /// Each block's rows.
    spans: Vec<Range<usize>>,
    /// Weights that combine the equalities to the identity, and so fix the trace, if there are any.
    identity: Option<Vec<f64>>,
    /// `y`.
    pub(crate) multipliers: Vec<f64>,
    /// `σ`.
    pub(crate) penalty: f64,
    /// `C•X`, then `A(X) − c`.
    values: Vec<f64>,
    /// −1, then `ŷ`.
    weights: Vec<f64>,
    gradient: Vec<Combination>,
    scratch: Vec<f64>,
}

impl<'a> Lagrangian<'a> {
    pub(crate) fn new(form: &'a Presolved, threads: Threads) -> Self {
        let (problem, map) = (form.problem(), form.map());
        let spans = problem.blocks().iter().scan(0, |end, cone| {
            *end += cone.side();
            Some(*end - cone.side()..*end)
        });
        let spans: Vec<_> = spans.collect();
        let multipliers = vec![0.0; problem.constraints().len()];
        let weights = LinearMap::weights(-1.0, &multipliers);
        let rhs: Vec<f64> = problem.constraints().iter().map(|row| row.rhs).collect();
        Self {
            identity: identity_weights(problem, &spans),
            penalty: problem.cost().norm().max(1.0) / vector::norm(&rhs).max(1.0),
            values: vec![0.0; weights.len()],
            gradient: map.blocks().iter().map(|block| block.combine(&weights, threads)).collect(),
            scratch: Vec::new(),
            problem,
            map,
            threads,
            spans,
            multipliers,
            weights,
        }
    }

    pub(crate) fn fixes_trace(&self) -> bool {
        self.identity.is_some()
    }

    /// `C•X`.
    pub(crate) fn cost(&self) -> f64 {
        self.values[0]
    }

    /// `A(X) − c`.
    pub(crate) fn residuals(&self) -> &[f64] {
        &self.values[1..]
    }

    /// `ŷ`.
    pub(crate) fn estimates(&self) -> &[f64] {
        &self.weights[1..]
    }

    /// The blocks of `factor`, with `ŷ` moved to add `lift·I` to `S` if the trace is fixed.
    pub(crate) fn point(&self, factor: &Factor, lift: f64) -> Point {
        let part = |(cone, span): (&Cone, &Range<usize>)| {
            let rows = rows_of(factor.view(), span);
            if !cone.is_psd() {
                return Part::Diagonal(squared_rows(rows));
            }
            let axes = rows.principal_axes(1e-16, self.threads).map(|(axes, _)| axes);
            Part::Factor(axes.filter(|axes| axes.rank() > 0).unwrap_or_else(|| rows.to_factor()))
        };
        let mut multipliers = self.estimates().to_vec();
        if let Some(identity) = &self.identity {
            vector::add_scaled(&mut multipliers, lift, identity);
        }
        Point::new(self.problem.blocks().iter().zip(&self.spans).map(part).collect(), multipliers)
    }

    /// One factor with these blocks.
    pub(crate) fn stack(&self, parts: &[Part]) -> Factor {
        let rank = parts.iter().filter_map(Part::factor).map(Factor::rank).fold(1, usize::max);
        let mut stacked = Factor::zeros(self.side(), rank);
        for (part, span) in parts.iter().zip(&self.spans) {
            for (i, row) in span.clone().enumerate() {
                match part {
                    Part::Factor(own) => {
                        stacked.row_mut(row)[..own.rank()].copy_from_slice(own.row(i))
                    }
                    _ => stacked.row_mut(row)[0] = part.diagonal().map_or(0.0, |x| x[i].sqrt()),
                }
            }
        }
        stacked
    }
}

impl Objective for Lagrangian<'_> {
    fn side(&self) -> usize {
        self.spans.last().map_or(0, |span| span.end)
    }

    fn evaluate(&mut self, factor: FactorRef<'_>) -> f64 {
        self.values.fill(0.0);
        for (block, span) in self.map.blocks().iter().zip(&self.spans) {
            let rows = rows_of(factor, span);
            if block.cone().is_psd() {
                block.add_values(rows, rows, &mut self.values, &mut self.scratch, self.threads);
            } else {
                block.add_diagonal_values(&squared_rows(rows), &mut self.values);
            }
        }
        let mut value = -self.values[0];
        for (i, (row, &y)) in self.problem.constraints().iter().zip(&self.multipliers).enumerate() {
            self.values[i + 1] -= row.rhs;
            let residual = self.values[i + 1];
            let estimate = row.relation.clip(y + self.penalty * residual);
            // The difference of squares is factored, as it would cancel.
            let change = if estimate == 0.0 { -y / self.penalty } else { residual };
            value += 0.5 * change * (estimate + y);
            self.weights[i + 1] = estimate;
        }
        for (block, gradient) in self.map.blocks().iter().zip(&mut self.gradient) {
            block.recombine(&self.weights, gradient);
        }
        value
    }

    fn gradient_times(&self, block: FactorRef<'_>, out: &mut [f64]) {
        let rank = block.rank();
        for (gradient, span) in self.gradient.iter().zip(&self.spans) {
            gradient.multiply(rows_of(block, span), &mut out[span.start * rank..span.end * rank]);
        }
    }

    fn trace(&self) -> Trace {
        let rows = self.problem.constraints();
        let total = |weights: &Vec<f64>| rows.iter().zip(weights).map(|(row, w)| row.rhs * w).sum();
        self.identity.as_ref().map(total).map_or(Trace::Unknown, Trace::Fixed)
    }
}

fn rows_of<'a>(factor: FactorRef<'a>, span: &Range<usize>) -> FactorRef<'a> {
    let rank = factor.rank();
    FactorRef::new(&factor.as_slice()[span.start * rank..span.end * rank], span.len(), rank)
}

fn squared_rows(factor: FactorRef<'_>) -> Vec<f64> {
    (0..factor.rows()).map(|i| factor.row(i).iter().map(|x| x * x).sum()).collect()
}

/// Looks for equalities that each fix a sum of diagonal entries, and together name each entry once.
fn identity_weights(problem: &Problem, spans: &[Range<usize>]) -> Option<Vec<f64>> {
    let rows = problem.constraints();
    let mut widest_first: Vec<usize> = (0..rows.len()).collect();
    widest_first.sort_by_key(|&i| std::cmp::Reverse(rows[i].matrix.entries().len()));
    let (mut weights, mut covered) = (vec![0.0; rows.len()], vec![false; spans.last()?.end]);
    for i in widest_first {
        let (row, entries) = (&rows[i], rows[i].matrix.entries());
        let Some(value) = entries.first().map(Entry::value) else { break };
        let place = |entry: &Entry| spans[entry.block()].start + entry.row();
        let fits = |entry| !covered[place(entry)] && entry.is_diagonal() && entry.value() == value;
        let fixes =
            row.relation == Relation::Equal && row.matrix.is_sparse() && row.rhs / value > 0.0;
        if fixes && entries.iter().all(fits) {
            entries.iter().for_each(|entry| covered[place(entry)] = true);
            weights[i] = 1.0 / value;
        }
    }
    covered.iter().all(|&c| c).then_some(weights)
}

#[cfg(test)]
mod tests {
    use sdp_core::algorithm::Run;
    use sdp_core::{Matrix, Method, Settings, Status};

    use super::*;

    #[test]
    fn the_gradient_matches_finite_differences() {
        let cost = Matrix::entry(0, 2) + Matrix::diagonal(&[1.0, -2.0]).in_block(1);
        let mut problem = Problem::maximize(cost).with_blocks([Cone::Psd(3), Cone::Nonnegative(2)]);
        problem.equal(Matrix::outer(1.0, &[1.0, 2.0, -1.0]) + Matrix::entry(0, 0).in_block(1), 2.0);
        problem.at_most(Matrix::identity(3), 0.1).at_least(Matrix::entry(0, 1), -40.0);
        let check = |run: &mut Run<'_>, form: &Presolved| {
            let mut lagrangian = Lagrangian::new(form, Threads::ONE);
            lagrangian.multipliers = vec![0.3, 0.2, 0.1];
            let (factor, mut image) = (Factor::seeded(5, 2, 1), [0.0; 10]);
            lagrangian.evaluate_with_gradient(factor.view(), &mut image);
            for (k, half_slope) in image.into_iter().enumerate() {
                let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                    let mut moved = factor.clone();
                    moved.as_mut_slice()[k] += step;
                    lagrangian.evaluate(moved.view())
                });
                assert!(((ahead - behind) / 2e-6 - 2.0 * half_slope).abs() < 1e-6, "entry {k}");
            }
            Ok(run.finish(Status::Stalled, Point::default()))
        };
        let settings = Settings::default();
        let solution = Run::start(&problem, &settings, Method::Hybrid, |run| run.presolved(check));
        assert_eq!(solution.unwrap().status, Status::Stalled);
    }
}
