//! The measures against hand-computed values, and points that must not pass as optimal.

use faer::Mat;
use sdp_core::algorithm::{LinearMap, Run, trace_bounds};
use sdp_core::*;
use sdp_linalg::{Factor, Threads, random};

fn rank_one(vector: &[f64]) -> Vec<Part> {
    vec![Part::Factor(Factor::from_fn(vector.len(), 1, |i, _| vector[i]))]
}

fn measure(problem: &Problem, point: &Point) -> Measures {
    Judge::new(problem, &Settings::default()).unwrap().measure(point).unwrap()
}

/// The status that a point earns when a method claims that it is optimal.
fn earned(problem: &Problem, point: Point) -> Status {
    let settings = Settings::default();
    let claim = |run: &mut Run<'_>| {
        Ok(run.try_optimal(point).unwrap_or_else(|point| run.finish(Status::Optimal, point)))
    };
    Run::start(problem, &settings, Method::LowRank, claim).unwrap().status
}

fn correlation(cost: f64) -> Problem {
    let mut problem = Problem::maximize(Matrix::entry(0, 1).scaled(cost));
    problem.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
    problem
}

#[test]
fn measures_follow_their_definitions() {
    // S = [[0.25, −0.5], [−0.5, 0.25]] has the eigenvalue −0.25, and the trace is bounded by 2.
    let measures = measure(&correlation(1.0), &Point::new(rank_one(&[1.0, 0.5]), vec![0.25, 0.25]));
    let found = [
        measures.objective,
        measures.bound,
        measures.gap,
        measures.infeasibility,
        measures.dual_infeasibility,
    ];
    for (found, expected) in found.into_iter().zip([0.5, 1.0, 1.0, 0.375, 0.25]) {
        assert!((found.unwrap() - expected).abs() < 1e-5, "{measures:?}");
    }
    assert!(measures.bound_proved);
}

#[test]
fn only_the_optimum_is_optimal_whatever_the_units() {
    for cost in [1.0, 1e-7, 1e7] {
        let problem = correlation(cost);
        assert_eq!(
            earned(&problem, Point::new(rank_one(&[1.0, 1.0]), vec![0.5 * cost; 2])),
            Status::Optimal
        );
        assert_eq!(
            earned(&problem, Point::new(rank_one(&[1.0, -1.0]), vec![0.5 * cost; 2])),
            Status::Stalled
        );
        assert_eq!(
            earned(&problem, Point::new(rank_one(&[1.0, -1.0]), vec![-0.5 * cost; 2])),
            Status::Stalled
        );
        assert_eq!(
            earned(&problem, Point::new(rank_one(&[1.0, f64::NAN]), vec![0.5 * cost; 2])),
            Status::Stalled
        );
    }
}

#[test]
fn a_far_point_of_an_unbounded_problem_is_not_optimal() {
    let mut problem = Problem::maximize(Matrix::entry(1, 1));
    problem.equal(Matrix::entry(0, 0), 1.0);
    let far = Point::new(rank_one(&[1.0, 1e8]), vec![0.0]);
    assert!(!measure(&problem, &far).bound_proved);
    assert!(
        Judge::new(&problem, &Settings::default()).unwrap().unbounded_ray_error(&far).unwrap()
            < RAY_TOLERANCE
    );
    assert_eq!(earned(&problem, far), Status::Stalled);
}

#[test]
fn multipliers_that_cancel_the_cost_away_prove_nothing() {
    let mut problem = Problem::maximize(Matrix::entry(0, 0));
    problem.equal(Matrix::identity(2), 1.0).equal(Matrix::identity(2), 1.0);
    let worst = Point::new(rank_one(&[0.0, 1.0]), vec![1e17, -1e17]);
    assert!(!measure(&problem, &worst).bound_proved);
    assert_eq!(earned(&problem, worst), Status::Stalled);
}

#[test]
fn a_multiplier_of_the_wrong_sign_proves_nothing() {
    // With y = −1 taken at face value, X = 1 would look optimal; the optimum is X = 0.
    let mut problem = Problem::minimize(Matrix::entry(0, 0));
    problem.at_most(Matrix::entry(0, 0), 1.0);
    let point = Point::new(rank_one(&[1.0]), vec![-1.0]);
    assert_eq!(measure(&problem, &point).bound, Some(0.0));
    assert_eq!(earned(&problem, point), Status::Stalled);
}

#[test]
fn the_bound_covers_the_true_eigenvalue_by_every_route() {
    // A cycle's adjacency has the largest eigenvalue 2, and eeᵀ/n adds to that one alone.
    for (side, extra, proved) in
        [(20, 0.0, true), (3000, 0.0, true), (300, 1.0, true), (3000, 1.0, false)]
    {
        let cycle = Matrix::from_entries((0..side).map(|i| Entry::new(0, i, (i + 1) % side, 1.0)));
        let mut problem =
            Problem::maximize(cycle + Matrix::outer(extra / side as f64, &vec![1.0; side]));
        problem.equal(Matrix::identity(side), 1.0);
        let measures = measure(&problem, &Point::dual(vec![1.9]));
        let excess = measures.bound.unwrap() - (2.0 + extra);
        assert!((0.0..0.03 * (0.1 + extra)).contains(&excess), "{side}: {excess}");
        assert_eq!(measures.bound_proved, proved);
    }
}

#[test]
fn every_form_of_data_is_the_same_matrix() {
    let (side, rng) = (9, &mut random::seeded(3));
    let mixed = |rng: &mut random::Rng| {
        Matrix::dense(Factor::random(7, 7, rng).as_mat().to_owned())
            + Matrix::outer(-0.7, &random::normals(side, rng))
            + Matrix::sparse_outer(2.0, [(8, 1.0), (2, -3.0)])
            + Matrix::entry(1, 8)
    };
    let (cost, row) = (mixed(rng), mixed(rng));
    assert!((cost.inner(&row) - cost.expanded().inner(&row.expanded())).abs() < 1e-10);
    let factor = Factor::random(side, 3, rng);
    let [kept, expanded] =
        [(cost.clone(), row.clone()), (cost.expanded(), row.expanded())].map(|(cost, row)| {
            let map = LinearMap::new(Problem::minimize(cost).equal(row, 1.0));
            let values = map.values(&[Part::Factor(factor.clone())], Threads::ONE);
            let mut from_dense = [0.0; 2];
            map.blocks()[0]
                .add_dense_values(factor.view().to_dense(Threads::ONE).as_ref(), &mut from_dense);
            assert!((values[0] - from_dense[0]).abs() + (values[1] - from_dense[1]).abs() < 1e-10);
            let (sum, mut product) =
                (map.blocks()[0].combine(&[0.3, -2.0], Threads::ONE), Factor::zeros(side, 3));
            sum.multiply(factor.view(), product.as_mut_slice());
            assert!((sum.to_dense() * factor.as_mat() - product.as_mat()).norm_max() < 1e-10);
            (values, sum.to_dense())
        });
    assert!((kept.0[0] - expanded.0[0]).abs() + (kept.0[1] - expanded.0[1]).abs() < 1e-10);
    assert!((kept.1 - expanded.1).norm_max() < 1e-10);
}

#[test]
fn a_laplacian_of_many_outer_products_has_its_norm() {
    let side = 200_000;
    let edge = |i| Matrix::sparse_outer(1.0, [(i, 1.0), ((i + 1) % side, -1.0)]);
    assert_eq!((0..side).map(edge).sum::<Matrix>().norm(), (6.0 * side as f64).sqrt());
}

#[test]
fn only_caps_bound_a_trace() {
    let mut problem = Problem::maximize(Matrix::zero()).with_blocks([
        Cone::Psd(2),
        Cone::Nonnegative(1),
        Cone::Psd(1),
    ]);
    problem.at_most(Matrix::entry(0, 0).scaled(2.0) + Matrix::entry(0, 0).in_block(1), 6.0);
    problem
        .at_least(Matrix::entry(1, 1).scaled(-1.0), -4.0)
        .at_least(Matrix::entry(0, 0).in_block(2), 1.0);
    assert_eq!(trace_bounds(&problem), [Some(7.0), Some(6.0), None]);
}

#[test]
fn faults_name_their_place() {
    let blocks = [Cone::Psd(2), Cone::Nonnegative(2)];
    for (matrix, rhs, message) in [
        (Matrix::entry(0, 2), 1.0, "constraint 0: index 2 is outside block 0, whose side is 2"),
        (Matrix::entry(0, 0).in_block(2), 1.0, "constraint 0: block 2 does not exist"),
        (Matrix::entry(0, 1).in_block(1), 1.0, "constraint 0: block 1 is a nonnegative vector"),
        (Matrix::dense(Mat::zeros(2, 1)), 1.0, "constraint 0: it has 2 rows and 1 columns"),
        (Matrix::outer(1.0, &[1.0, f64::NAN]), 1.0, "constraint 0: it holds NaN"),
        (Matrix::entry(0, 0), f64::INFINITY, "constraint 0: it holds inf"),
    ] {
        let error = Problem::maximize(Matrix::zero())
            .with_blocks(blocks)
            .equal(matrix, rhs)
            .validate()
            .unwrap_err();
        assert!(error.to_string().starts_with(message), "{error}");
    }
}
