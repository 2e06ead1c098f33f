//! No status claims more than is true, whatever the units of the rows and variables.

mod cases;
mod planted;
mod properties;

use sdp_solve::{Method, Problem, Settings, Solution, Status};

/// What is known of a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Truth {
    Optimum(f64),
    Infeasible,
    Unbounded,
}

/// The methods that take every linear problem.
fn methods() -> impl Iterator<Item = Method> {
    let trivial = Problem::minimize(sdp_solve::Matrix::identity(1));
    let takes = move |&method: &Method| {
        sdp_solve::solve(&trivial, &Settings::default().method(method)).is_ok()
    };
    Method::ALL.iter().copied().filter(takes)
}

/// Solves with few enough iterations that a method which is getting nowhere ends soon.
fn solve(problem: &Problem, method: Method) -> Solution {
    let settings = Settings::default().method(method);
    let settings = match method {
        Method::Auto | Method::Interior => settings,
        Method::Hybrid => settings.iteration_limit(30),
        Method::MatGen => settings.iteration_limit(3),
        Method::Dykstra | Method::ProjGrad | Method::Splitting => settings.iteration_limit(300),
        _ => settings.iteration_limit(2000),
    };
    sdp_solve::solve(problem, &settings).unwrap()
}

/// Whether the solution decides the problem. It panics if any claim is wrong.
#[track_caller]
fn decides(solution: &Solution, truth: Truth, name: &str) -> bool {
    let Solution { status, method, measures, .. } = solution;
    let context = format!("{name} by {method}: {status} against {truth:?}, {measures:?}");
    if let Truth::Optimum(optimum) = truth {
        // Every problem here is a maximisation.
        let slack = 1e-4 * optimum.abs();
        let claims_bound = measures.bound_proved || *status == Status::BoundOnly;
        assert!(!claims_bound || solution.bound() >= optimum - slack, "{context}");
        assert!(
            *status != Status::Optimal || (solution.objective() - optimum).abs() <= slack,
            "{context}"
        );
    }
    match status {
        Status::Optimal | Status::Converged => {
            assert!(matches!(truth, Truth::Optimum(_)), "{context}")
        }
        Status::Infeasible => assert_eq!(truth, Truth::Infeasible, "{context}"),
        Status::Unbounded => assert_eq!(truth, Truth::Unbounded, "{context}"),
        _ => return false,
    }
    true
}
