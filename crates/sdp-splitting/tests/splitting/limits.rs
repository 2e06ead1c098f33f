use std::time::Duration;

use sdp_conic::{Cone, ConicProblem, ConicRun};
use sdp_core::{Cancel, Error, Matrix, Method, Problem, Settings, Status};
use sdp_splitting::{Cost, iterate_within, solve_conic};

use crate::planted::Planted;

fn problem() -> ConicProblem {
    Planted::with_shape(1, vec![Cone::Psd(30)], 150).optimal(0).0
}

#[test]
fn limits_end_a_solve() {
    let end = |settings: Settings| {
        let solution = solve_conic(&problem(), &settings).unwrap();
        (solution.status, solution.iterations)
    };
    let cancel = Cancel::default();
    cancel.cancel();
    assert_eq!(end(Settings::default().iteration_limit(7)), (Status::IterationLimit, 7));
    assert_eq!(end(Settings::default().time_limit(Duration::ZERO)), (Status::TimeLimit, 0));
    assert_eq!(end(Settings::default().cancel(cancel)), (Status::Interrupted, 0));
}

#[test]
fn a_trial_keeps_to_its_work() {
    let (problem, settings) = (problem(), Settings::default());
    let cost = Cost::of_conic(&problem);
    let trial = |iterations: f64| {
        let work = (cost.setup + iterations * cost.iteration) as u64;
        let algorithm = |run: &mut ConicRun<'_>| iterate_within(run, work);
        ConicRun::start(&problem, &settings, None, Method::Splitting, algorithm).unwrap()
    };
    let short = trial(5.0);
    assert!(short.status == Status::Stalled && short.iterations <= 20, "{}", short.iterations);
    assert_eq!(trial(5e3).status, Status::Optimal);
}

#[test]
fn memory_grows_as_the_square_and_is_asked_for_first() {
    let trace = |side| {
        let mut problem = Problem::maximize(Matrix::entry(0, 1));
        problem.equal(Matrix::identity(side), 1.0);
        problem
    };
    let growth = Cost::of(&trace(2000)).bytes as f64 / Cost::of(&trace(1000)).bytes as f64;
    assert!((growth - 4.0).abs() < 0.05);
    let refusal = sdp_splitting::solve(&trace(20_000), &Settings::default().memory_limit(1 << 30));
    assert!(matches!(refusal, Err(Error::OutOfMemory { .. })));
}
