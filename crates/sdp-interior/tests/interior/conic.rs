//! Conic problems against planted optima, planted rays and closed forms.

use sdp_conic::{Affine, Cone, ConicJudge, ConicProblem, Model, triangle};
use sdp_core::{Error, Method, Settings, Status};
use sdp_interior::{estimate_conic, solve_conic};
use sdp_linalg::{SparseMatrix, Threads, random, vector};

use crate::planted::{Dice, Fate};

/// Dense data, and the optimum if there is one.
struct Planted {
    cones: Vec<Cone>,
    matrix: Vec<Vec<f64>>,
    /// `P` is the sum of their outer products.
    roots: Vec<Vec<f64>>,
    linear: Vec<f64>,
    rhs: Vec<f64>,
    optimum: f64,
}

fn random_cones(dice: &mut Dice) -> Vec<Cone> {
    let kinds = [Cone::Zero, Cone::Nonnegative, Cone::SecondOrder, Cone::Psd];
    (0..1 + dice.below(5)).map(|_| kinds[dice.below(4)](1 + dice.below(6))).collect()
}

/// `s` in the cones and `y` in their duals with `s·y = 0`, and a point inside both.
fn complementary(cones: &[Cone], dice: &mut Dice) -> [Vec<f64>; 3] {
    let [mut s, mut y, mut inside] = [const { Vec::new() }; 3];
    for &cone in cones {
        let point = random::normals(cone.rows(), &mut dice.0);
        let mut nearest = point.clone();
        cone.project(&mut nearest, Threads::ONE);
        y.extend(nearest.iter().zip(&point).map(|(near, point)| near - point));
        s.extend(nearest);
        match cone {
            Cone::Psd(side) => {
                inside.extend(triangle::entries(side).map(|(i, j)| f64::from(i == j)))
            }
            Cone::SecondOrder(len) => inside.extend((0..len).map(|k| f64::from(k == 0))),
            _ => inside.extend(vec![f64::from(cone != Cone::Zero(cone.rows())); cone.rows()]),
        }
    }
    [s, y, inside]
}

fn times(rows: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| vector::dot(row, x)).collect()
}

fn transpose_times(rows: &[Vec<f64>], y: &[f64], len: usize) -> Vec<f64> {
    let mut sum = vec![0.0; len];
    rows.iter().zip(y).for_each(|(row, &weight)| vector::add_scaled(&mut sum, weight, row));
    sum
}

impl Planted {
    fn new(fate: Fate, dice: &mut Dice) -> Self {
        let (mut cones, count) = (random_cones(dice), 2 + dice.below(12));
        if fate != Fate::Optimum {
            cones.push(Cone::Nonnegative(3));
        }
        let [mut s, mut y, inside] = complementary(&cones, dice);
        let x = random::normals(count, &mut dice.0);
        let mut matrix: Vec<_> = s.iter().map(|_| random::normals(count, &mut dice.0)).collect();
        let rank = dice.below(2) * dice.below(count + 1);
        let mut roots: Vec<_> = (0..rank).map(|_| random::normals(count, &mut dice.0)).collect();
        if fate != Fate::Optimum {
            vector::add_scaled(&mut s, 1.0, &inside);
            vector::add_scaled(&mut y, 1.0, &inside);
        }
        if fate == Fate::Infeasible {
            let drift = transpose_times(&matrix, &y, count);
            for (row, weight) in matrix.iter_mut().zip(&y) {
                vector::add_scaled(row, -weight / vector::dot(&y, &y), &drift);
            }
        } else if fate == Fate::Unbounded {
            let wanted = s.iter().map(|s| -s).chain(std::iter::repeat(0.0));
            for (row, wanted) in matrix.iter_mut().chain(&mut roots).zip(wanted) {
                let missing = wanted - vector::dot(row, &x);
                vector::add_scaled(row, missing / vector::dot(&x, &x), &x);
            }
        }

        let mut rhs = times(&matrix, &x);
        vector::add_scaled(&mut rhs, 1.0, &s);
        let curvature = transpose_times(&roots, &times(&roots, &x), count);
        let mut linear: Vec<f64> = curvature.iter().map(|value| -value).collect();
        vector::add_scaled(&mut linear, -1.0, &transpose_times(&matrix, &y, count));
        let optimum = vector::dot(&linear, &x) + 0.5 * vector::dot(&x, &curvature);
        let spoil = |data: &mut [f64], ray: &[f64]| {
            vector::add_scaled(data, -(1.0 + vector::dot(data, ray) / vector::dot(ray, ray)), ray);
        };
        match fate {
            Fate::Optimum => {}
            // The other side stays strictly feasible, so that only one ray exists.
            Fate::Infeasible => {
                spoil(&mut rhs, &y);
                vector::add_scaled(&mut linear, -1.0, &transpose_times(&matrix, &inside, count));
            }
            Fate::Unbounded => {
                spoil(&mut linear, &x);
                vector::add_scaled(&mut rhs, 1.0, &inside);
            }
        }
        Self { cones, matrix, roots, linear, rhs, optimum }
    }

    /// The problem with each variable and each cone in units of up to `10^±spread`.
    fn problem(&self, spread: i32, dice: &mut Dice) -> ConicProblem {
        let mut unit = || 10f64.powi(dice.below(2 * spread as usize + 1) as i32 - spread);
        let columns: Vec<f64> = self.linear.iter().map(|_| unit()).collect();
        let rows: Vec<f64> = self.cones.iter().flat_map(|cone| vec![unit(); cone.rows()]).collect();
        let sparse = |units: &[f64], entry: &dyn Fn(usize, usize) -> f64| {
            let places = (0..units.len()).flat_map(|i| (0..columns.len()).map(move |j| (i, j)));
            let entries: Vec<_> =
                places.map(|(i, j)| (i, j, units[i] * columns[j] * entry(i, j))).collect();
            SparseMatrix::from_triplets(units.len(), columns.len(), &entries)
        };
        let scaled =
            |data: &[f64], units: &[f64]| data.iter().zip(units).map(|(v, u)| v * u).collect();
        let matrix = sparse(&rows, &|i, j| self.matrix[i][j]);
        let quadratic = sparse(&columns, &|i, j| self.roots.iter().map(|r| r[i] * r[j]).sum());
        let (linear, rhs) = (scaled(&self.linear, &columns), scaled(&self.rhs, &rows));
        let problem = ConicProblem::new(linear, matrix, rhs, self.cones.clone()).unwrap();
        problem.with_quadratic(quadratic).unwrap()
    }
}

#[track_caller]
fn check(problem: &ConicProblem, optimum: f64) -> Vec<f64> {
    let solution = solve_conic(problem, &Settings::default().tolerance(1e-6)).unwrap();
    assert_eq!(solution.status, Status::Optimal, "{:?}", solution.measures);
    assert!(ConicJudge::new(problem).measure(&solution.point).unwrap().are_within(1.05e-6));
    let error = (solution.objective() - optimum).abs() / optimum.abs().max(1.0);
    assert!(error <= 1e-5, "{} is not {optimum}", solution.objective());
    solution.point.x
}

#[test]
fn finds_planted_optima_in_any_units() {
    for seed in 0..400 {
        let mut dice = Dice(random::seeded(seed));
        let planted = Planted::new(Fate::Optimum, &mut dice);
        check(&planted.problem(seed as i32 % 4, &mut dice), planted.optimum);
    }
}

#[test]
fn finds_planted_rays_in_any_units() {
    let fates = [(Fate::Infeasible, Status::Infeasible), (Fate::Unbounded, Status::Unbounded)];
    let mut missed = Vec::new();
    for (seed, (fate, status)) in (0..400).zip(fates.into_iter().cycle()) {
        let mut dice = Dice(random::seeded(seed));
        let problem = Planted::new(fate, &mut dice).problem(seed as i32 % 3, &mut dice);
        let solution = solve_conic(&problem, &Settings::default()).unwrap();
        if solution.status != status {
            missed.push((seed, solution.status));
        }
    }
    assert_eq!(missed, []);
}

#[test]
fn a_large_cone_and_a_long_row_leave_the_schur_matrix_sparse() {
    // The nearest point of the simplex to `target` is the uniform one on its even entries.
    let count = 2000;
    let target = |k: usize| if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    let mut model = Model::minimize(Affine::variable(count));
    model
        .norm_at_most((0..count).map(|k| Affine::variable(k) - target(k)), Affine::variable(count));
    model.equal(Affine::sum((0..count).map(|k| (k, 1.0))), 1.0);
    (0..count).for_each(|k| _ = model.at_least(Affine::variable(k), 0.0));
    let problem = model.build().unwrap();
    assert!(estimate_conic(&problem, u64::MAX).unwrap().multiply_adds < 1e8);
    check(&problem, (1000.0 * (1.0 + 0.999f64.powi(2))).sqrt());
}

#[test]
fn repeated_equalities_and_variables_in_no_cone_give_all_digits() {
    let [t, a, b] = [0, 1, 3].map(Affine::variable);
    let mut model = Model::minimize(t.clone());
    model.equal(a.clone() + b.clone(), 3.0).equal((a.clone() + b.clone()) * 2.0, 6.0);
    model.equal(a.clone() - b, 1.0).equal(Affine::constant(0.0), 0.0);
    model.semidefinite(2, |i, j| if i == j { t.clone() } else { a.clone() });
    let x = check(&model.build().unwrap(), 2.0);
    assert!(
        x.iter().zip([2.0, 2.0, 0.0, 1.0]).all(|(x, wanted)| (x - wanted).abs() < 1e-8),
        "{x:?}"
    );

    let status =
        |model: &Model| solve_conic(&model.build().unwrap(), &Settings::default()).unwrap().status;
    assert_eq!(status(model.clone().equal(a, 5.0)), Status::Infeasible);
    assert_eq!(status(&Model::minimize(t.clone())), Status::Unbounded);
    assert_eq!(status(Model::minimize(t.clone()).equal(t, 2.0)), Status::Optimal);
    assert_eq!(status(&Model::minimize(Affine::constant(1.0))), Status::Optimal);
}

#[test]
fn an_exponential_cone_is_sent_to_splitting() {
    let [x, y, z] = [0, 1, 2].map(Affine::variable);
    let problem = Model::minimize(z.clone()).exponential(x, y, z).build().unwrap();
    let refusal = solve_conic(&problem, &Settings::default());
    assert!(matches!(refusal, Err(Error::Unsupported { alternative: Method::Splitting, .. })));
}
