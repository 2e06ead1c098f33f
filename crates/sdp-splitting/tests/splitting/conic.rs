use sdp_conic::{Affine, Cone, ConicJudge, ConicProblem, ConicRun, ConicSolution, Model, Ray};
use sdp_core::{Algorithm, Method, RAY_TOLERANCE, Settings, Status};
use sdp_linalg::SparseMatrix;
use sdp_splitting::{Cost, iterate, solve_conic};

use crate::planted::Planted;

#[track_caller]
fn assert_solves(
    problem: &ConicProblem,
    settings: &Settings,
    optimum: f64,
    seed: u64,
) -> ConicSolution {
    let solution = solve_conic(problem, settings).unwrap();
    assert_eq!(solution.status, Status::Optimal, "seed {seed}: {:?}", solution.measures);
    let error = (solution.objective() - optimum).abs() / optimum.abs().max(1.0);
    assert!(error < 1e-4, "seed {seed}: {} is not {optimum}", solution.objective());
    solution
}

#[test]
fn planted_optima_are_found() {
    for seed in 0..60 {
        let (problem, optimum) = Planted::new(seed).optimal([0, 0, 1, 8][seed as usize % 4]);
        let solution = assert_solves(&problem, &Settings::default(), optimum, seed);
        assert_eq!(solution.algorithm, Algorithm::DouglasRachford);
    }
}

#[test]
fn units_do_not_matter() {
    for seed in 0..30 {
        let (problem, optimum) = Planted::new(seed).in_odd_units(1e3).optimal(0);
        assert_solves(&problem, &Settings::default(), optimum, seed);
    }
}

#[test]
fn planted_rays_are_found() {
    // These rays lie on the boundary of the cones, which the iterates may approach too slowly.
    let mut stalls = 0;
    for seed in 0..40 {
        let problem = Planted::new(seed).infeasible();
        let solution = solve_conic(&problem, &Settings::default()).unwrap();
        assert_eq!(solution.status, Status::Infeasible, "seed {seed}");
        let ray = Ray::Infeasible(solution.point.y);
        assert!(ConicJudge::new(&problem).ray_error(&ray).unwrap() <= RAY_TOLERANCE);

        let solution = solve_conic(&Planted::new(seed).unbounded(), &Settings::default()).unwrap();
        assert!(matches!(solution.status, Status::Unbounded | Status::Stalled), "seed {seed}");
        stalls += usize::from(solution.status == Status::Stalled);
    }
    assert!(stalls <= 2, "{stalls}");
}

#[test]
fn conjugate_gradients_take_over_when_no_factor_fits() {
    for seed in 0..12 {
        let (problem, optimum) = Planted::new(seed).optimal(seed as usize % 2);
        let settings = Settings::default().memory_limit(Cost::of_conic(&problem).bytes);
        assert_solves(&problem, &settings, optimum, seed);
    }
}

#[test]
fn threads_share_the_blocks() {
    let cones = vec![Cone::Psd(24), Cone::Nonnegative(9), Cone::Psd(20), Cone::Psd(22)];
    let (problem, optimum) = Planted::with_shape(0, cones, 40).optimal(0);
    let [one, three] = [1, 3]
        .map(|threads| assert_solves(&problem, &Settings::default().threads(threads), optimum, 0));
    assert_eq!(one.point, three.point);
}

#[test]
fn a_warm_start_saves_iterations() {
    let (problem, optimum) = Planted::with_shape(1, vec![Cone::Psd(30)], 150).optimal(0);
    let settings = Settings::default();
    let cold = assert_solves(&problem, &settings, optimum, 1);
    let from = |start: &ConicSolution| {
        let warm =
            ConicRun::start(&problem, &settings, Some(&start.point), Method::Splitting, iterate)
                .unwrap();
        assert_eq!(warm.status, Status::Optimal);
        warm.iterations
    };
    assert_eq!(from(&cold), 0);
    let rough = from(&solve_conic(&problem, &Settings::default().tolerance(1e-4)).unwrap());
    assert!(rough < cold.iterations, "{rough} and {}", cold.iterations);
}

#[test]
fn the_largest_entropy_is_uniform_to_many_digits() {
    let (share, entropy) = (Affine::variable, |k| Affine::variable(4 + k));
    let mut model = Model::maximize(Affine::sum((4..8).map(|k| (k, 1.0))));
    model.equal(Affine::sum((0..4).map(|k| (k, 1.0))), 1.0);
    for k in 0..4 {
        model.exponential(entropy(k), share(k), Affine::constant(1.0));
    }
    let solution = assert_solves(&model.build().unwrap(), &Settings::default(), 4f64.ln(), 0);
    assert!(solution.point.x[..4].iter().all(|share| (share - 0.25).abs() < 1e-6));
    assert!((solution.point.y[0].abs() - (4f64.ln() - 1.0)).abs() < 1e-6);
}

#[test]
fn problems_without_rows_or_variables_are_decided() {
    let status = |linear: &[f64], rhs: &[f64]| {
        let matrix = SparseMatrix::from_triplets(rhs.len(), linear.len(), &[]);
        let cones = vec![Cone::Nonnegative(rhs.len())];
        let problem = ConicProblem::new(linear.to_vec(), matrix, rhs.to_vec(), cones).unwrap();
        solve_conic(&problem, &Settings::default()).unwrap().status
    };
    assert_eq!(status(&[], &[]), Status::Optimal);
    assert_eq!(status(&[0.0], &[1.0]), Status::Optimal);
    assert_eq!(status(&[], &[-1.0]), Status::Infeasible);
    assert_eq!(status(&[1.0], &[]), Status::Unbounded);
}

/// `Σ (xᵢ − cᵢ)²/2 + |xᵢ − 1| + max(0, 2xᵢ − 2)` over a box, with every row stated twice.
#[test]
fn absolute_values_hinges_and_boxes_give_their_closed_form() {
    let centres = [-9.0, -0.5, 0.5, 3.9, 5.0, 20.0];
    let answers = [-2.0, 0.5, 1.0, 1.0, 2.0, 3.0];
    let count = centres.len();
    let costs = (0..count).map(|i| (i, -centres[i])).chain((count..5 * count).map(|j| (j, 0.5)));
    let mut model = Model::minimize(Affine::sum(costs));
    for (i, copy) in (0..count).flat_map(|i| [(i, 0), (i, 1)]) {
        let (size, hinge) = (count * (1 + copy) + i, count * (3 + copy) + i);
        model.at_most(Affine::sum([(i, 1.0), (size, -1.0)]), 1.0);
        model.at_most(Affine::sum([(i, -4.0), (size, -4.0)]), -4.0);
        model.at_most(Affine::sum([(i, 2.0), (hinge, -1.0)]), 2.0);
        model.at_least(Affine::variable(hinge), 0.0);
        model
            .at_least(Affine::variable(i), -2.0)
            .at_most(Affine::sum([(i, 2.0)]), 6.0 + copy as f64);
    }
    let squares: Vec<_> = (0..count).map(|i| (i, i, 1.0)).collect();
    let quadratic = SparseMatrix::from_triplets(5 * count, 5 * count, &squares);
    let problem = model.build().unwrap().with_quadratic(quadratic).unwrap();
    let settings = Settings::default();
    let cold = solve_conic(&problem, &settings).unwrap();
    assert!(cold.measures.are_within(1e-9));
    assert!(answers.iter().zip(&cold.point.x).all(|(answer, x)| (answer - x).abs() < 1e-6));

    let warm = ConicRun::start(&problem, &settings, Some(&cold.point), Method::Splitting, iterate);
    assert!(warm.unwrap().iterations < cold.iterations / 2);
}

#[test]
fn merged_rows_give_rays() {
    // |x| − 2x has no least value, and then x is asked to lie in an empty box.
    let mut model = Model::minimize(Affine::sum([(0, -2.0), (1, 1.0)]));
    for sign in [1.0, -1.0] {
        model.at_most(Affine::sum([(0, sign), (1, -1.0)]), 0.0);
    }
    let status =
        |model: &Model| solve_conic(&model.build().unwrap(), &Settings::default()).unwrap().status;
    assert_eq!(status(&model), Status::Unbounded);
    model.at_least(Affine::variable(0), 2.0).at_most(Affine::variable(0), 1.0);
    assert_eq!(status(&model), Status::Infeasible);
}
