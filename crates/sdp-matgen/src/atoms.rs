//! `X = Σ θⱼzⱼzⱼᵀ` for unit vectors `zⱼ`.

use sdp_core::smooth::{Objective, Trace};
use sdp_linalg::{Factor, FactorRef, vector};

/// Evaluations that the first weight of a new atom may take.
const MOST_TRIALS: usize = 40;
/// That search ends where the slope has fallen to this share, and grows a short step by that factor.
const FLAT: f64 = 0.3;
const EXPANSION: f64 = 8.0;

/// A step along a line, and the slope there.
#[derive(Clone, Copy)]
struct Trial {
    length: f64,
    slope: f64,
}

impl Trial {
    /// Where the secant to a step that is too `long` crosses zero, kept off both ends.
    fn secant(self, long: Self) -> f64 {
        let share = self.slope / (self.slope - long.slope);
        let share = if share.is_nan() { 0.0 } else { share };
        self.length + (long.length - self.length) * share.clamp(1e-4, 0.9)
    }
}

/// The generated vectors, a column each, and their weights, some of which may be zero.
#[derive(Clone, Debug)]
pub(crate) struct Atoms {
    pub(crate) vectors: Factor,
    pub(crate) weights: Vec<f64>,
}

impl Atoms {
    /// The columns of `factor` that are not zero.
    pub(crate) fn of(factor: &Factor) -> Self {
        let squares = column_products(factor, factor);
        let kept: Vec<usize> = (0..factor.rank()).filter(|&j| squares[j] > 0.0).collect();
        let entry = |i: usize, j: usize| factor.row(i)[kept[j]] / squares[kept[j]].sqrt();
        Self {
            vectors: Factor::from_fn(factor.rows(), kept.len(), entry),
            weights: kept.iter().map(|&j| squares[j]).collect(),
        }
    }

    /// A factor of `X` with a column for each atom that has weight, and at least one.
    pub(crate) fn factor(&self) -> Factor {
        let roots = self.weights.iter().map(|weight| weight.sqrt()).enumerate();
        let live: Vec<(usize, f64)> = roots.filter(|(_, root)| *root > 0.0).collect();
        Factor::from_fn(self.vectors.rows(), live.len().max(1), |i, j| {
            live.get(j).map_or(0.0, |&(atom, root)| root * self.vectors.row(i)[atom])
        })
    }

    /// The atoms with these indices.
    pub(crate) fn select(&self, kept: &[usize]) -> Self {
        let entry = |i: usize, j: usize| self.vectors.row(i)[kept[j]];
        Self {
            vectors: Factor::from_fn(self.vectors.rows(), kept.len(), entry),
            weights: kept.iter().map(|&j| self.weights[j]).collect(),
        }
    }

    /// `∇f • zⱼzⱼᵀ` for each atom.
    pub(crate) fn prices(&self, objective: &dyn Objective) -> Vec<f64> {
        column_products(&self.vectors, &gradient_image(objective, self.vectors.view()))
    }

    /// Adds the atom `direction`, for an objective that stands at `X`. Multiplicative updates
    /// change a weight slowly, so a secant search gives it a first one of the right size.
    pub(crate) fn generate(&mut self, objective: &mut dyn Objective, direction: &[f64]) {
        let total: f64 = self.weights.iter().sum();
        let is_fixed = matches!(objective.trace(), Trace::Fixed(_));
        self.vectors = self.vectors.with_column(direction);
        self.weights.push(0.0);
        let origin = self.weights.clone();
        let mut change: Vec<f64> = origin.iter().map(|w| if is_fixed { -w } else { 0.0 }).collect();
        change[origin.len() - 1] = if total > 0.0 { total } else { 1.0 };

        let initial = vector::dot(&self.prices(objective), &change);
        let mut short = Trial { length: 0.0, slope: initial };
        let mut long = None;
        let mut length = 1.0 / (origin.len() + 1) as f64;
        let longest = if is_fixed { 1.0 } else { f64::MAX };
        for _ in (0..MOST_TRIALS).take_while(|_| initial < 0.0) {
            self.weights.copy_from_slice(&origin);
            vector::add_scaled(&mut self.weights, length, &change);
            let is_defined = objective.evaluate(self.factor().view()).is_finite();
            let slope =
                if is_defined { vector::dot(&self.prices(objective), &change) } else { f64::NAN };
            if slope.abs() <= FLAT * -initial || slope < 0.0 && length == longest {
                return;
            }
            if slope < 0.0 {
                short = Trial { length, slope };
            } else {
                long = Some(Trial { length, slope });
            }
            length = long.map_or((EXPANSION * length).min(longest), |long| short.secant(long));
        }
        self.weights = origin;
        vector::add_scaled(&mut self.weights, short.length, &change);
    }
}

/// `∇f · block`.
pub(crate) fn gradient_image(objective: &dyn Objective, block: FactorRef<'_>) -> Factor {
    let mut image = Factor::zeros(block.rows(), block.rank());
    objective.gradient_times(block, image.as_mut_slice());
    image
}

/// The dot product of each column of `left` with the same column of `right`.
fn column_products(left: &Factor, right: &Factor) -> Vec<f64> {
    let mut products = vec![0.0; left.rank()];
    for i in 0..left.rows() {
        for ((product, a), b) in products.iter_mut().zip(left.row(i)).zip(right.row(i)) {
            *product += a * b;
        }
    }
    products
}
