//! What presolve removes, what it proves infeasible, and how points cross it.

use faer::Mat;
use sdp_core::algorithm::{LinearMap, Presolved, Run};
use sdp_core::{Cone, Matrix, Method, Part, Point, Problem, Relation, Settings, Status};
use sdp_linalg::{Factor, Threads, random};

const SIDE: usize = 12;

type Row = (Matrix, Relation, f64);

fn problem(side: usize, rows: impl IntoIterator<Item = Row>) -> Problem {
    let mut problem = Problem::maximize(Matrix::entry(0, 1)).with_blocks([Cone::Psd(side)]);
    rows.into_iter()
        .for_each(|(matrix, relation, rhs)| _ = problem.constrain(matrix, relation, rhs));
    problem
}

/// What `inspect` makes of the normal form, or `None` if presolve proves infeasibility.
fn presolve<T: Send>(problem: &Problem, inspect: impl FnOnce(&Presolved) -> T + Send) -> Option<T> {
    let mut found = None;
    let solution = Run::start(problem, &Settings::default(), Method::Interior, |run| {
        run.presolved(|run, form| {
            found = Some(inspect(form));
            Ok(run.finish(Status::Stalled, Point::default()))
        })
    });
    assert_eq!(solution.unwrap().status == Status::Infeasible, found.is_none());
    found
}

fn kept(side: usize, rows: impl IntoIterator<Item = Row>) -> Option<usize> {
    presolve(&problem(side, rows), |form| form.problem().constraints().len())
}

/// Independent equalities of every form that `X = I` meets, then two sums of them, off by `error`.
fn with_sums(seed: u64, error: f64) -> Problem {
    let mut rng = random::seeded(seed);
    let mut matrices: Vec<Matrix> = (0..4).map(|i| Matrix::entry(i, i)).collect();
    for k in 0..5 {
        matrices.push(Matrix::outer(-2.0, &random::normals(SIDE, &mut rng)));
        matrices.push(Matrix::dense(Mat::from_fn(SIDE, SIDE, |_, _| random::normal(&mut rng))));
        matrices.push(Matrix::sparse_outer(1e4, [(k, 1.0), (k + 1, -1.0)]));
    }
    for expand in [false, true] {
        let sum: Matrix = matrices[..19]
            .iter()
            .map(|matrix| matrix.clone().scaled(random::normal(&mut rng) / matrix.norm()))
            .sum();
        matrices.push(if expand { sum.expanded() } else { sum });
    }
    let row = |(k, matrix): (usize, Matrix)| {
        let rhs = matrix.inner(&Matrix::identity(SIDE)) + if k == 20 { error } else { 0.0 };
        (matrix, Relation::Equal, rhs)
    };
    problem(SIDE, matrices.into_iter().enumerate().map(row))
}

#[test]
fn multiples_of_one_matrix_leave_the_tightest_or_a_ray() {
    use Relation::{AtLeast, AtMost, Equal};
    let check = |rows: &[(f64, Relation, f64)], expected| {
        let matrix = Matrix::entry(0, 1) + Matrix::entry(1, 1).scaled(0.3);
        let scaled =
            rows.iter().map(|&(w, relation, rhs)| (matrix.clone().scaled(w), relation, rhs));
        assert_eq!(kept(2, scaled), expected, "{rows:?}");
    };
    check(&[], Some(0));
    check(&[(1.0, Equal, 1.0), (-1e4, Equal, -1e4), (1e-4, Equal, 1e-4)], Some(1));
    check(&[(1.0, Equal, 1.0), (2.0, Equal, 2.001)], None);
    check(&[(1.0, AtMost, 2.0), (1.0, Equal, 1.0), (1.0, AtLeast, 1.0)], Some(1));
    check(&[(1.0, AtMost, 0.5), (1.0, Equal, 1.0)], None);
    check(
        &[(1.0, AtMost, 3.0), (-1.0, AtLeast, -2.0), (1.0, AtLeast, 1.0), (2.0, AtLeast, 0.0)],
        Some(2),
    );
    check(&[(1.0, AtMost, 3.0), (1.0, AtMost, 1.0), (3.0, AtLeast, 6.0)], None);
}

#[test]
fn empty_rows_go_or_give_a_ray() {
    let cancelled = Matrix::outer(1.0, &[1.0, 2.0]) + Matrix::outer(-1.0, &[1.0, 2.0]);
    for matrix in [Matrix::zero(), cancelled] {
        assert_eq!(kept(2, [(matrix.clone(), Relation::Equal, 0.0)]), Some(0));
        assert_eq!(kept(2, [(matrix.clone(), Relation::AtLeast, 1.0)]), None);
    }
}

#[test]
fn a_trace_beside_a_long_fixed_diagonal_goes_or_gives_a_ray() {
    let side = 2000;
    let check = |relation, trace, expected| {
        let diagonal = (0..side).map(|i| (Matrix::entry(i, i), Relation::Equal, 1.0));
        let rows = [(Matrix::identity(side), relation, trace)].into_iter().chain(diagonal);
        assert_eq!(kept(side, rows), expected);
    };
    check(Relation::Equal, 2000.0, Some(side));
    check(Relation::AtMost, 2500.0, Some(side));
    check(Relation::AtMost, 1500.0, None);
}

#[test]
fn sums_of_rows_in_any_form_go_or_give_a_ray() {
    for seed in 0..20 {
        let count =
            |error| presolve(&with_sums(seed, error), |form| form.problem().constraints().len());
        assert_eq!((count(0.0), count(0.1)), (Some(19), None), "seed {seed}");
    }
}

#[test]
fn a_row_that_is_only_nearly_a_sum_stays() {
    let row = |a: f64, b: f64| {
        let matrix =
            Matrix::entry(0, 0) + Matrix::entry(1, 1).scaled(a) + Matrix::entry(0, 1).scaled(b);
        (matrix, Relation::Equal, 1.0)
    };
    assert_eq!(kept(2, [row(1.0, 1.0), row(2.0, 3.0), row(3.0, 5.0)]), Some(2));
    assert_eq!(kept(2, [row(1.0, 1.0), row(2.0, 3.0), row(3.0, 5.0 + 1e-7)]), Some(3));
}

#[test]
fn a_point_keeps_its_slack_and_its_residuals_across_presolve() {
    let (user, mut rng) = (with_sums(1, 0.0), random::seeded(2));
    let parts = vec![Part::Factor(Factor::random(SIDE, 2, &mut rng))];
    let point = Point::new(parts, random::normals(21, &mut rng));
    let residuals = |problem: &Problem, point: &Point| -> Vec<f64> {
        let values = LinearMap::new(problem).values(point.blocks.as_ref().unwrap(), Threads::ONE);
        problem.constraints().iter().zip(&values[1..]).map(|(row, value)| value - row.rhs).collect()
    };
    let slack = |point: &Point| {
        let weights = LinearMap::weights(-1.0, point.multipliers.as_ref().unwrap());
        LinearMap::new(&user).blocks()[0].combine(&weights, Threads::ONE).to_dense()
    };
    let inspect = |form: &Presolved| {
        let reduced = form.reduce(&point);
        (form.user_residuals(&residuals(form.problem(), &reduced)), form.restore(reduced))
    };
    let (found, restored) = presolve(&user, inspect).unwrap();
    assert!((slack(&restored) - slack(&point)).norm_max() < 1e-8);
    for (found, expected) in found.iter().zip(residuals(&user, &point)) {
        assert!((found - expected).abs() < 1e-8 * (1.0 + expected.abs()));
    }
}
