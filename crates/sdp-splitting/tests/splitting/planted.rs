//! Random conic problems that are built around their answers.

use faer::{Col, Mat, Scale};
use sdp_conic::{Cone, ConicProblem};
use sdp_linalg::{SparseMatrix, Threads, random};

/// Data with a complementary pair `(s, y)` in its cones.
pub(crate) struct Planted {
    rng: random::Rng,
    cones: Vec<Cone>,
    matrix: Mat<f64>,
    x: Col<f64>,
    s: Col<f64>,
    y: Col<f64>,
}

fn sparse(matrix: &Mat<f64>) -> SparseMatrix {
    let places = (0..matrix.nrows()).flat_map(|i| (0..matrix.ncols()).map(move |j| (i, j)));
    let triplets: Vec<_> = places.map(|(i, j)| (i, j, matrix[(i, j)])).collect();
    SparseMatrix::from_triplets(matrix.nrows(), matrix.ncols(), &triplets)
}

fn normals(len: usize, rng: &mut random::Rng) -> Col<f64> {
    Col::from_fn(len, |_| random::normal(rng))
}

/// The two parts of a random point, by Moreau's decomposition.
fn complementary(cones: &[Cone], rng: &mut random::Rng) -> (Col<f64>, Col<f64>) {
    let (mut s, mut y) = (Vec::new(), Vec::new());
    for cone in cones {
        let point = random::normals(cone.rows(), rng);
        let mut nearest = point.clone();
        cone.project(&mut nearest, Threads::ONE);
        y.extend(nearest.iter().zip(point).map(|(nearest, point)| nearest - point));
        s.extend(nearest);
    }
    (Col::from_iter(s), Col::from_iter(y))
}

impl Planted {
    /// The seed chooses the cones, the shape, and rows from empty to dense.
    pub(crate) fn new(seed: u64) -> Self {
        let k = seed as usize;
        let mut cones = vec![Cone::Zero(k % 4), Cone::Nonnegative(2 + k % 7)];
        cones.extend([Cone::SecondOrder(1 + k % 5), Cone::Psd(1 + k % 6)]);
        cones.extend(k.is_multiple_of(2).then_some(Cone::Exponential));
        cones.extend(k.is_multiple_of(5).then_some(Cone::Psd(16)));
        let rows: usize = cones.iter().map(|cone| cone.rows()).sum();
        Self::with_shape(seed, cones, rows * (1 + k % 3) / 4)
    }

    pub(crate) fn with_shape(seed: u64, cones: Vec<Cone>, variables: usize) -> Self {
        let mut rng = random::seeded(seed);
        let (s, y) = complementary(&cones, &mut rng);
        let mut matrix = Mat::zeros(s.nrows(), variables);
        for i in 0..s.nrows() {
            let entries = [1, 2, 4, 1, variables, 3, 0][(i + seed as usize) % 7];
            for _ in 0..entries {
                let value = random::normal(&mut rng);
                // The low bits of a normal draw are uniform.
                matrix[(i, (value.to_bits() % variables as u64) as usize)] = value;
            }
        }
        let x = normals(variables, &mut rng);
        Self { rng, cones, matrix, x, s, y }
    }

    /// Changes the units of the variables and of the linear rows, by up to `largest` either way.
    pub(crate) fn in_odd_units(mut self, largest: f64) -> Self {
        let mut unit = || largest.powf(random::normal(&mut self.rng).sin());
        for j in 0..self.x.nrows() {
            let unit = unit();
            self.matrix.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= unit);
            self.x[j] /= unit;
        }
        for i in 0..self.cones.iter().take_while(|c| c.is_linear()).map(|c| c.rows()).sum() {
            let unit = unit();
            self.matrix.row_mut(i).iter_mut().for_each(|entry| *entry *= unit);
            (self.s[i], self.y[i]) = (self.s[i] * unit, self.y[i] / unit);
        }
        self
    }

    fn problem(&self, linear: &Col<f64>, rhs: &Col<f64>) -> ConicProblem {
        let [linear, rhs] = [linear, rhs].map(|column| column.iter().copied().collect());
        ConicProblem::new(linear, sparse(&self.matrix), rhs, self.cones.clone()).unwrap()
    }

    /// A problem whose quadratic term has this rank, and its optimum.
    pub(crate) fn optimal(mut self, rank: usize) -> (ConicProblem, f64) {
        let root = Mat::from_fn(self.x.nrows(), rank, |_, _| random::normal(&mut self.rng));
        let quadratic = &root * root.transpose();
        let curvature = &quadratic * &self.x;
        let linear = -(&curvature + self.matrix.transpose() * &self.y);
        let problem = self.problem(&linear, &(&self.matrix * &self.x + &self.s));
        let optimum = self.x.transpose() * (curvature * Scale(0.5) + linear);
        (problem.with_quadratic(sparse(&quadratic)).unwrap(), optimum)
    }

    /// `y` is made a ray, and the dual is feasible.
    pub(crate) fn infeasible(mut self) -> ConicProblem {
        let unit = &self.y * Scale(self.y.squared_norm_l2().recip());
        self.matrix -= &unit * (self.y.transpose() * &self.matrix);
        let rhs = &self.matrix * &self.x + &self.s - unit * Scale(self.y.norm_l2());
        let (_, feasible) = complementary(&self.cones, &mut self.rng);
        self.problem(&-(self.matrix.transpose() * feasible), &rhs)
    }

    /// `x` is made a ray, and the problem is feasible.
    pub(crate) fn unbounded(mut self) -> ConicProblem {
        let unit = &self.x * Scale(self.x.squared_norm_l2().recip());
        self.matrix -= (&self.matrix * &self.x + &self.s) * unit.transpose();
        let linear = -(self.matrix.transpose() * &self.y) - unit * Scale(self.x.norm_l2());
        let (feasible, _) = complementary(&self.cones, &mut self.rng);
        let rhs = &self.matrix * normals(self.x.nrows(), &mut self.rng) + feasible;
        self.problem(&linear, &rhs)
    }
}
