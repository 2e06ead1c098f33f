//! Small problems that each tempt one kind of wrong claim.

use std::time::Duration;

use sdp_core::algorithm::Run;
use sdp_solve::{
    Cone, Factor, Judge, Matrix, Method, Part, Point, Problem, Relation, Settings, Status,
};

use crate::planted::Planted;
use crate::{Truth, decides, methods, solve};

/// No method may err, and `auto` and those named must decide.
#[track_caller]
fn check(problem: &Problem, truth: Truth, must_decide: &[Method]) {
    for method in methods() {
        let solution = solve(problem, method);
        let is_decided = decides(&solution, truth, "the case");
        let may_fail = method != Method::Auto && !must_decide.contains(&method);
        assert!(is_decided || may_fail, "{method}: {} {:?}", solution.status, solution.measures);
    }
}

fn linear(cost: &[f64]) -> Problem {
    Problem::maximize(Matrix::diagonal(cost)).with_blocks([Cone::Nonnegative(cost.len())])
}

#[test]
fn an_idle_cap_hides_no_row() {
    let mut with_slack = linear(&[-1.0, 0.0]);
    with_slack.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::identity(2), 1e7);
    let mut plain = linear(&[-1.0, -1.0]);
    plain.equal(Matrix::entry(0, 0), 1.0).at_most(Matrix::identity(2), 1e14);
    for (problem, rest) in [(with_slack, 1e7), (plain, 0.0)] {
        let methods = [Method::LowRank, Method::Hybrid, Method::Dykstra, Method::ProjGrad];
        check(&problem, Truth::Optimum(-1.0), &methods);
        let zero = Point::new(vec![Part::Diagonal(vec![0.0, rest])], vec![0.0; 2]);
        let measures = Judge::new(&problem, &Settings::default()).unwrap().measure(&zero).unwrap();
        assert!(measures.infeasibility.unwrap() > 0.01);
    }
}

#[test]
fn a_small_contradiction_shows_beside_a_large_row() {
    let mut problem = linear(&[0.0, 1.0]);
    problem.equal(Matrix::entry(0, 0), -1.0).equal(Matrix::entry(1, 1), 1e6);
    check(&problem, Truth::Infeasible, &[Method::LowRank, Method::Hybrid]);
    assert_eq!(solve(&problem, Method::Auto).measures.ruled_out, Some(f64::MAX));
}

#[test]
fn a_large_optimum_is_not_unbounded() {
    let mut problem = linear(&[1.0, 0.0]);
    problem.equal(Matrix::diagonal(&[1e-9, 1.0]), 1.0);
    check(&problem, Truth::Optimum(1e9), &[Method::LowRank]);
}

#[test]
fn a_large_solution_is_not_infeasible() {
    let chain = Planted::chain(1, 1e6, Relation::AtLeast).with_slacks();
    check(&chain.problem(), chain.truth, &[Method::LowRank]);
    let mut problem = Problem::maximize(Matrix::entry(1, 1).scaled(-1.0));
    problem.equal(Matrix::entry(0, 0), 1e-7).equal(Matrix::entry(0, 1), 1.0);
    check(&problem, Truth::Optimum(-1e7), &[Method::LowRank]);
}

#[test]
fn a_cut_is_the_same_in_any_units() {
    let side = 15;
    let unit = |i: usize| 10f64.powi((7 * i % 9) as i32 - 4);
    let edge = |i: usize| {
        Matrix::sparse_outer(0.25, [(i, unit(i)), ((i + 1) % side, -unit((i + 1) % side))])
    };
    let mut problem = Problem::maximize((0..side).map(edge).sum());
    for i in 0..side {
        problem.equal(Matrix::entry(i, i).scaled(unit(i).powi(2)), 1.0);
    }
    let optimum = side as f64 * (1.0 + (std::f64::consts::PI / side as f64).cos()) / 2.0;
    check(&problem, Truth::Optimum(optimum), &[Method::LowRank, Method::Interior, Method::Dykstra]);
}

#[test]
fn a_duality_gap_is_not_closed_by_a_runaway_point() {
    // X₂₂ = 0 forces X₁₁ = 1, but X₂₂ = 1e-10 with X₀₀ = 1e10 would allow X₁₁ = 0.
    let mut problem = Problem::maximize(Matrix::entry(1, 1).scaled(-1.0));
    problem.equal(Matrix::entry(2, 2), 0.0).equal(Matrix::entry(0, 2) + Matrix::entry(1, 1), 1.0);
    for method in methods() {
        decides(&solve(&problem, method), Truth::Optimum(-1.0), "the gap");
    }
    let runaway = Part::Factor(Factor::from_fn(3, 1, |i, _| [1e5, 0.0, 1e-5][i]));
    let mut judge = Judge::new(&problem, &Settings::default()).unwrap();
    assert!(!judge.measure(&Point::new(vec![runaway], vec![0.0; 2])).unwrap().are_within(1e-5));
}

#[test]
fn a_ray_yields_to_a_feasible_point_across_a_hand_over() {
    // This is infeasible by less than the tolerance, and has an exact ray.
    let mut problem = linear(&[1.0]);
    problem.at_least(Matrix::entry(0, 0), 1.000_001).at_most(Matrix::entry(0, 0), 1.0);
    let end = |settings: &Settings, status, point| {
        Run::start(&problem, settings, Method::External, |run| Ok(run.finish(status, point)))
            .unwrap()
    };
    let (settings, ray) = (Settings::default(), Point::dual(vec![-1.0, 1.0]));
    assert_eq!(end(&settings, Status::Infeasible, ray.clone()).status, Status::Infeasible);
    let first = end(&settings, Status::Stalled, Point::primal(vec![Part::Diagonal(vec![1.0])]));
    assert_eq!(end(&settings.after(&first), Status::Infeasible, ray).status, Status::Stalled);
}

#[test]
fn a_ray_says_what_size_it_rules_out() {
    // x₀ − x₁ ≥ 1 and x₁ ≥ (1 − 1e-8)·x₀ can be met from a trace of 2e8 on.
    let mut problem = linear(&[0.0, 0.0]);
    problem.at_least(Matrix::diagonal(&[1.0, -1.0]), 1.0);
    problem.at_least(Matrix::diagonal(&[1e-8 - 1.0, 1.0]), 0.0);
    let mut judge = Judge::new(&problem, &Settings::default()).unwrap();
    let size = judge.ruled_out(Status::Infeasible, &Point::dual(vec![-1.0, -1.0])).unwrap();
    assert!((0.99e8..2e8).contains(&size.unwrap()), "{size:?}");
}

#[test]
fn a_step_that_cannot_fit_the_time_limit_is_not_begun() {
    let mut problem = Problem::maximize(Matrix::entry(0, 49_999));
    problem.equal(Matrix::identity(50_000), 1.0);
    let settings = Settings::default().time_limit(Duration::from_secs(1)).memory_limit(u64::MAX);
    for method in [Method::LogDet, Method::Dykstra, Method::ProjGrad, Method::Perceptron] {
        let solution = sdp_solve::solve(&problem, &settings.clone().method(method)).unwrap();
        assert_eq!((solution.status, solution.iterations), (Status::TimeLimit, 0), "{method}");
    }
}
