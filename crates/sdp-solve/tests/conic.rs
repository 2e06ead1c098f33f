//! Planted conic problems in both forms, by each method that takes them.

use sdp_conic::{Affine, Cone, ConicJudge, ConicProblem, Model, triangle};
use sdp_linalg::random::{self, Rng};
use sdp_linalg::{SparseMatrix, Threads, vector};
use sdp_solve::{Algorithm, Error, Method, Settings, Status, solve_conic, solve_conic_from};

const LINEAR: &[Cone] = &[Cone::Zero(3), Cone::Nonnegative(6), Cone::Psd(5), Cone::Psd(3)];
const SYMMETRIC: &[Cone] =
    &[Cone::Zero(2), Cone::SecondOrder(5), Cone::Psd(4), Cone::Nonnegative(4)];
const ALL: &[Cone] =
    &[Cone::Exponential, Cone::Zero(2), Cone::Psd(4), Cone::SecondOrder(3), Cone::Exponential];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    /// A few variables in every row.
    Inequality,
    /// Each row outside the zero cone is a variable of its own.
    MatrixVariable,
}

/// A problem's data, as dense rows.
struct Data {
    rows: Vec<Vec<f64>>,
    cones: &'static [Cone],
}

impl Data {
    fn new(cones: &'static [Cone], shape: Shape, rng: &mut Rng) -> Self {
        let each_row =
            || cones.iter().flat_map(|&cone| vec![matches!(cone, Cone::Zero(_)); cone.rows()]);
        let inside = each_row().filter(|&is_equality| !is_equality).count();
        let variables = if shape == Shape::Inequality { 6 } else { inside };
        let mut next = 0;
        let row = |is_equality: bool| {
            if is_equality || shape == Shape::Inequality {
                return random::normals(variables, rng);
            }
            next += 1;
            (1..=variables).map(|j| -f64::from(j == next)).collect()
        };
        Self { rows: each_row().map(row).collect(), cones }
    }

    fn times(&self, x: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| vector::dot(row, x)).collect()
    }

    fn transposed_times(&self, y: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.rows[0].len()];
        self.rows.iter().zip(y).for_each(|(row, &y)| vector::add_scaled(&mut sum, y, row));
        sum
    }

    /// `s` and `y` in their cones and orthogonal: the two parts of a random point.
    fn complementary(&self, rng: &mut Rng) -> (Vec<f64>, Vec<f64>) {
        let (mut s, mut y) = (Vec::new(), Vec::new());
        for cone in self.cones {
            let point = random::normals(cone.rows(), rng);
            let mut nearest = point.clone();
            cone.project(&mut nearest, Threads::ONE);
            y.extend(nearest.iter().zip(point).map(|(nearest, point)| nearest - point));
            s.extend(nearest);
        }
        (s, y)
    }

    /// Points well inside the cones and their duals.
    fn inside(&self, rng: &mut Rng) -> (Vec<f64>, Vec<f64>) {
        let (mut s, mut y) = self.complementary(rng);
        for _ in 0..20 {
            let (more_s, more_y) = self.complementary(rng);
            vector::add_scaled(&mut s, 0.1, &more_s);
            vector::add_scaled(&mut y, 0.1, &more_y);
        }
        (s, y)
    }

    /// `b` for which `(x, s)` is feasible.
    fn rhs(&self, x: &[f64], s: &[f64]) -> Vec<f64> {
        self.times(x).iter().zip(s).map(|(image, s)| image + s).collect()
    }

    /// `q` for which `y` is dual feasible.
    fn linear(&self, y: &[f64]) -> Vec<f64> {
        self.transposed_times(y).iter().map(|value| -value).collect()
    }

    fn problem(&self, linear: Vec<f64>, rhs: Vec<f64>) -> ConicProblem {
        let matrix = SparseMatrix::gather(rhs.len(), linear.len(), || {
            let rows = self.rows.iter().enumerate();
            rows.flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &value)| (i, j, value)))
        });
        ConicProblem::new(linear, matrix, rhs, self.cones.to_vec()).unwrap()
    }

    /// A problem and its optimum. The first `curved` variables have a square in the objective.
    fn with_optimum(&self, curved: usize, rng: &mut Rng) -> (ConicProblem, f64) {
        let (x, (s, y)) = (random::normals(self.rows[0].len(), rng), self.complementary(rng));
        let mut linear = self.linear(&y);
        vector::add_scaled(&mut linear[..curved], -1.0, &x[..curved]);
        let optimum = vector::dot(&linear, &x) + 0.5 * vector::dot(&x[..curved], &x[..curved]);
        let squares: Vec<_> = (0..curved).map(|j| (j, j, 1.0)).collect();
        let quadratic = SparseMatrix::from_triplets(x.len(), x.len(), &squares);
        (self.problem(linear, self.rhs(&x, &s)).with_quadratic(quadratic).unwrap(), optimum)
    }

    /// Changes the first equality so that a ray exists, and keeps the other side feasible.
    fn without_optimum(mut self, status: Status, rng: &mut Rng) -> ConicProblem {
        let (x, (s, y)) = (random::normals(self.rows[0].len(), rng), self.inside(rng));
        let (ray_s, mut ray_y) = self.inside(rng);
        if status == Status::Infeasible {
            let before = self.cones.iter().take_while(|cone| !matches!(cone, Cone::Zero(_)));
            let equality: usize = before.map(|cone| cone.rows()).sum();
            ray_y[equality] = 0.0;
            (self.rows[equality], ray_y[equality]) = (self.linear(&ray_y), 1.0);
            let mut rhs = self.rhs(&x, &s);
            rhs[equality] -= 2.0 * vector::dot(&rhs, &ray_y);
            return self.problem(self.linear(&y), rhs);
        }
        // A further variable that moves every slack inwards, and lowers the cost.
        let (mut linear, rhs) = (self.linear(&y), self.rhs(&x, &s));
        self.rows.iter_mut().zip(ray_s).for_each(|(row, s)| row.push(-s));
        linear.push(-1.0);
        self.problem(linear, rhs)
    }
}

fn methods(cones: &[Cone], is_quadratic: bool) -> Vec<Method> {
    let mut methods = vec![Method::Auto, Method::Splitting];
    methods.extend((cones != ALL).then_some(Method::Interior));
    methods.extend((cones == LINEAR && !is_quadratic).then_some(Method::LowRank));
    methods
}

fn cases() -> impl Iterator<Item = (u64, &'static [Cone], Shape)> {
    let shaped = |cones| [Shape::Inequality, Shape::MatrixVariable].map(|shape| (cones, shape));
    let kinds = [LINEAR, SYMMETRIC, ALL].into_iter().flat_map(shaped).cycle();
    (0..36).zip(kinds).map(|(seed, (cones, shape))| (seed, cones, shape))
}

#[test]
fn planted_optima_are_found() {
    for (seed, cones, shape) in cases() {
        let (rng, curved) = (&mut random::seeded(seed), if seed < 18 { 0 } else { 3 });
        let (problem, optimum) = Data::new(cones, shape, rng).with_optimum(curved, rng);
        for method in methods(cones, curved > 0) {
            let solution = solve_conic(&problem, &Settings::default().method(method)).unwrap();
            assert_eq!(solution.status, Status::Optimal, "{method}, seed {seed}: {solution:?}");
            let error = (solution.objective() - optimum).abs() / optimum.abs().max(1.0);
            assert!(error < 1e-4, "{method}, seed {seed}: {error}");
            assert!(
                ConicJudge::new(&problem).measure(&solution.point).unwrap().are_within(1.01e-5)
            );
        }
    }
}

#[test]
fn planted_rays_are_found() {
    for (seed, cones, shape) in cases() {
        let status = if seed < 18 { Status::Infeasible } else { Status::Unbounded };
        let rng = &mut random::seeded(seed);
        let problem = Data::new(cones, shape, rng).without_optimum(status, rng);
        for method in methods(cones, true) {
            let solution = solve_conic(&problem, &Settings::default().method(method)).unwrap();
            assert_eq!(solution.status, status, "{method}, seed {seed}");
            let gain = vector::dot(problem.linear(), &solution.point.x)
                + vector::dot(problem.rhs(), &solution.point.y);
            assert!((gain + 1.0).abs() < 1e-9, "{method}, seed {seed}: {gain}");
        }
    }
}

#[test]
fn an_answer_is_a_start_that_saves_work() {
    for (seed, cones, shape) in cases().take(6) {
        let rng = &mut random::seeded(seed);
        let (problem, _) = Data::new(cones, shape, rng).with_optimum(0, rng);
        for method in [Method::Auto, Method::Splitting] {
            let settings = Settings::default().method(method);
            let cold = solve_conic(&problem, &settings).unwrap();
            let warm = solve_conic_from(&problem, &cold.point, &settings).unwrap();
            assert_eq!(warm.status, Status::Optimal);
            assert!(warm.iterations <= cold.iterations, "{method}, seed {seed}");
        }
    }
}

/// The max-cut relaxation of an odd cycle, as a modelling layer writes it.
#[test]
fn max_cut_is_found_again_in_either_form() {
    let side = 41;
    let entry = |i, j| Affine::variable(triangle::index(side, i, j));
    let edges = (0..side).map(|i| entry(i, (i + 1) % side) * -0.5 + 0.5);
    let mut primal = Model::maximize(edges.fold(Affine::default(), |sum, edge| sum + edge));
    (0..side).for_each(|i| _ = primal.equal(entry(i, i), 1.0));
    primal.semidefinite(side, entry);

    let mut dual = Model::minimize(Affine::sum((0..side).map(|i| (i, 1.0))));
    dual.semidefinite(side, |i, j| match i - j {
        0 => Affine::variable(i) - 0.5,
        step => (0.25 * f64::from(step == 1 || step == side - 1)).into(),
    });

    let optimum = 0.5 * side as f64 * (1.0 + (std::f64::consts::PI / side as f64).cos());
    for model in [primal, dual] {
        let solution = solve_conic(&model.build().unwrap(), &Settings::default()).unwrap();
        assert_eq!((solution.status, solution.algorithm), (Status::Optimal, Algorithm::Mixing));
        assert!((solution.objective() / optimum - 1.0).abs() < 2e-5);
    }
}

/// The largest `Im X₁₀ + … + Im Xₙ,ₙ₋₁` over Hermitian `X ⪰ 0` of trace 1 is `cos(π/(n + 1))`.
#[test]
fn a_hermitian_variable_has_one_unknown_for_each_constraint() {
    let n = 6;
    let real = |i: usize, j: usize| Affine::variable(n * i.min(j) + i.max(j));
    let imaginary =
        |i: usize, j: usize| Affine::variable(n * i.max(j) + i.min(j)) * f64::from(i.cmp(&j) as i8);
    let mut model = Model::maximize(Affine::sum((1..n).map(|i| (n * i + i - 1, 1.0))));
    model.equal(Affine::sum((0..n).map(|i| (n * i + i, 1.0))), 1.0);
    model.semidefinite(2 * n, |i, j| {
        if (i < n) == (j < n) { real(i % n, j % n) } else { imaginary(i - n, j) }
    });
    let settings = Settings::default().method(Method::Interior);
    let solution = solve_conic(&model.build().unwrap(), &settings).unwrap();
    assert_eq!(solution.status, Status::Optimal);
    assert!((solution.objective() - (std::f64::consts::PI / 7.0).cos()).abs() < 1e-6);
    assert_eq!(solution.notices, ["solved the dual form (unknowns: 1)"]);
}

#[test]
fn equalities_alone_are_decided() {
    let x = Affine::variable;
    let status = |cost: Affine, third: f64| {
        let mut model = Model::minimize(cost);
        model.equal(x(0) + x(1), 1.0).equal(x(1) - x(2), 2.0).equal(x(0) + x(2), third);
        solve_conic(&model.build().unwrap(), &Settings::default()).unwrap().status
    };
    assert_eq!(status(x(0) + x(1), -1.0), Status::Optimal);
    assert_eq!(status(x(0), -1.0), Status::Unbounded);
    assert_eq!(status(x(0) + x(1), 0.0), Status::Infeasible);
    let empty = Model::minimize(3.0.into()).build().unwrap();
    assert_eq!(solve_conic(&empty, &Settings::default()).unwrap().objective(), 3.0);
}

#[test]
fn a_method_that_lacks_a_cone_names_one_that_has_it() {
    let rng = &mut random::seeded(0);
    let (problem, _) = Data::new(ALL, Shape::Inequality, rng).with_optimum(0, rng);
    for method in [Method::Interior, Method::LowRank, Method::LogDet] {
        let refusal = solve_conic(&problem, &Settings::default().method(method)).unwrap_err();
        assert!(matches!(refusal, Error::Unsupported { alternative: Method::Splitting, .. }));
    }
}
