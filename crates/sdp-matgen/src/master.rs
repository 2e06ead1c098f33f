//! The restricted master problem, in the logarithms that exponentiated gradient adds to.

use faer::{Mat, MatRef};
use sdp_core::Settings;
use sdp_core::smooth::{Objective, Trace};
use sdp_linalg::{Factor, Threads, dense, vector};

use crate::atoms::{Atoms, gradient_image};

/// Directions without weight that the span keeps, as the atoms may yet turn towards them.
const SPARE: usize = 12;

/// What the restricted master problem may change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Master {
    /// The weights `θ` of the generated matrices: the paper's problem (2.17). An atom can only be
    /// outweighed, never turned, so the last digits come slowly.
    Weights,
    /// Any matrix on the span of the generated vectors, by the same update with matrix
    /// exponentials. Each step costs an eigendecomposition of the span's size.
    #[default]
    Span,
}

/// `f` on fixed vectors. Its variable `Θ` is a vector of weights, or a square matrix by columns.
pub(crate) struct Restricted {
    master: Master,
    vectors: Factor,
    /// `log Θ` at the start.
    pub(crate) start: Vec<f64>,
    fixed_trace: Option<f64>,
    /// The share of the trace below which a weight counts as zero. Logarithms stop there, so that
    /// an atom can come back.
    floor: f64,
    threads: Threads,
}

/// The master problem at one `Θ`.
pub(crate) struct Visit {
    pub(crate) logarithm: Vec<f64>,
    pub(crate) variable: Vec<f64>,
    pub(crate) gradient: Vec<f64>,
    pub(crate) value: f64,
    /// Heaviest first, if they come from a span.
    atoms: Atoms,
}

impl Restricted {
    /// `None` if there is no weight to multiply.
    pub(crate) fn new(
        master: Master,
        atoms: &Atoms,
        trace: Trace,
        settings: &Settings,
    ) -> Option<Self> {
        let total = Some(atoms.weights.iter().sum::<f64>()).filter(|total| total.is_normal())?;
        let (floor, threads) = ((1e-3 * settings.tolerance).max(1e-14), settings.threads);
        let logarithm = |weight: &f64| (weight.max(0.0) + floor * total).ln();
        let (vectors, start) = match master {
            Master::Weights => {
                (atoms.vectors.clone(), atoms.weights.iter().map(logarithm).collect())
            }
            Master::Span => {
                let basis = orthonormal_basis(&atoms.vectors);
                let inside =
                    dense::product(atoms.factor().as_mat().transpose(), basis.as_mat(), threads);
                let eigen = dense::eigen(dense::gram(inside.as_ref(), threads).as_ref(), threads)?;
                let logarithms: Vec<f64> = eigen.values.iter().map(logarithm).collect();
                (basis, compose(eigen.vectors.as_ref(), &logarithms))
            }
        };
        let fixed_trace = if let Trace::Fixed(trace) = trace { Some(trace) } else { None };
        Some(Self { master, vectors, start, fixed_trace, floor, threads })
    }

    /// Moves the objective to `Θ = exp(logarithm)`, scaled to the trace.
    pub(crate) fn visit(
        &self,
        objective: &mut dyn Objective,
        mut logarithm: Vec<f64>,
    ) -> Option<Visit> {
        if self.master == Master::Weights {
            let variable = self.exponentiate(&mut logarithm);
            let atoms = Atoms { vectors: self.vectors.clone(), weights: variable.clone() };
            let value = finite(objective.evaluate(atoms.factor().view()))?;
            return Some(Visit {
                logarithm,
                variable,
                gradient: atoms.prices(objective),
                value,
                atoms,
            });
        }
        let mut eigen = dense::eigen(self.square(&logarithm), self.threads)?;
        eigen.values.reverse();
        let axes = eigen.vectors.as_ref().reverse_cols();
        let weights = self.exponentiate(&mut eigen.values);
        let (logarithm, variable) = (compose(axes, &eigen.values), compose(axes, &weights));
        let atoms = Atoms { vectors: self.vectors.view().times(axes, self.threads), weights };
        let value = finite(objective.evaluate(atoms.factor().view()))?;
        let image = gradient_image(objective, self.vectors.view());
        let gradient =
            dense::product(self.vectors.as_mat().transpose(), image.as_mat(), self.threads);
        Some(Visit { logarithm, variable, gradient: entries(&gradient), value, atoms })
    }

    /// The duality gap over these vectors alone. Under a fixed trace it is `∇f•X − k·t*`, with the
    /// paper's `t*`.
    pub(crate) fn gap(&self, visit: &Visit) -> f64 {
        let lowest = match self.master {
            Master::Weights => visit.gradient.iter().copied().fold(f64::INFINITY, f64::min),
            Master::Span => dense::eigenvalues(self.square(&visit.gradient), self.threads)
                .map_or(f64::NAN, |values| values[0]),
        };
        let slope = vector::dot(&visit.gradient, &visit.variable);
        match self.fixed_trace {
            Some(trace) => slope - trace * lowest,
            None => slope.abs() - visit.atoms.weights.iter().sum::<f64>() * lowest.min(0.0),
        }
    }

    /// The atoms that are worth keeping.
    pub(crate) fn atoms(&self, visit: &Visit) -> Atoms {
        let Atoms { vectors, weights } = &visit.atoms;
        let live: Vec<usize> = (0..weights.len()).filter(|&j| weights[j] > 0.0).collect();
        if self.master == Master::Span {
            let count = weights.len().min(live.len() + SPARE);
            return visit.atoms.select(&(0..count).collect::<Vec<_>>());
        }
        // The eigenvectors of X give the same matrix with fewer atoms.
        let crowded = live.len() > 4 * vectors.rows().clamp(8, 64) && live.len() > vectors.rows();
        let merged =
            crowded.then(|| visit.atoms.factor().view().principal_axes(1e-15, self.threads));
        merged.flatten().map_or_else(|| visit.atoms.select(&live), |(axes, _)| Atoms::of(&axes))
    }

    /// The weights with these logarithms, which are moved to fit the trace and the floor.
    fn exponentiate(&self, logarithms: &mut [f64]) -> Vec<f64> {
        let largest = logarithms.iter().copied().fold(f64::MIN, f64::max);
        let sum: f64 = logarithms.iter().map(|log| (log - largest).exp()).sum();
        let total = self.fixed_trace.map_or(largest + sum.ln(), f64::ln);
        let (shift, floor) = (total - largest - sum.ln(), total + self.floor.ln());
        logarithms.iter_mut().for_each(|log| *log = (*log + shift).max(floor));
        let mut weights: Vec<f64> = logarithms.iter().map(|log| log.exp() - floor.exp()).collect();
        let stretch = total.exp() / weights.iter().sum::<f64>();
        vector::scale(&mut weights, stretch);
        weights
    }

    fn square<'a>(&self, entries: &'a [f64]) -> MatRef<'a, f64> {
        MatRef::from_column_major_slice(entries, self.vectors.rank(), self.vectors.rank())
    }
}

/// The entries of the symmetric matrix with these eigenvectors and eigenvalues.
fn compose(axes: MatRef<'_, f64>, values: &[f64]) -> Vec<f64> {
    let scaled = Mat::from_fn(axes.nrows(), axes.ncols(), |i, j| axes[(i, j)] * values[j]);
    entries(&dense::product(scaled.as_ref(), axes.transpose(), Threads::ONE))
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn entries(matrix: &Mat<f64>) -> Vec<f64> {
    (0..matrix.ncols()).flat_map(|j| matrix.col_as_slice(j)).copied().collect()
}

/// Gram–Schmidt, twice over for accuracy, on unit columns; those that add nothing are left out.
fn orthonormal_basis(vectors: &Factor) -> Factor {
    let mut basis: Vec<Vec<f64>> = Vec::new();
    for column in vectors.as_mat().col_iter() {
        let mut rest: Vec<f64> = column.iter().copied().collect();
        for known in basis.iter().chain(&basis) {
            let along = vector::dot(&rest, known);
            vector::add_scaled(&mut rest, -along, known);
        }
        if vector::normalize(&mut rest) > 1e-10 {
            basis.push(rest);
        }
    }
    Factor::from_fn(vectors.rows(), basis.len(), |i, j| basis[j][i])
}
