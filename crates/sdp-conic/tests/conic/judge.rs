use sdp_conic::{Affine, ConicJudge, ConicPoint, ConicProblem, ConicRun, Model, Ray};
use sdp_core::{Method, RAY_TOLERANCE, Settings, Status};

fn x(index: usize) -> Affine {
    Affine::variable(index)
}

/// The status of a run whose method offers this ray, and else stalls.
fn status_of(problem: &ConicProblem, ray: Ray) -> Status {
    let solution = ConicRun::start(problem, &Settings::default(), None, Method::External, |run| {
        Ok(run.try_ray(ray).unwrap_or_else(|| run.finish(None, ConicPoint::zero(problem))))
    });
    solution.unwrap().status
}

#[test]
fn an_idle_bound_hides_no_broken_row() {
    for unit in [1e-6, 1.0] {
        let mut model = Model::minimize(0.0.into());
        model.equal(x(0), unit).equal(x(1), unit).at_most(x(0) + x(1), 1e11);
        let problem = model.build().unwrap();
        let origin = ConicPoint::new(vec![0.0; 2], vec![0.0, 0.0, 1e11], vec![0.0; 3]);
        assert!(ConicJudge::new(&problem).measure(&origin).unwrap().infeasibility.unwrap() > 0.01);
    }
}

#[test]
fn an_idle_penalty_hides_no_cost() {
    let mut model = Model::minimize(x(1) * 1e12 - x(0));
    model.at_most(x(0), 1.0).at_least(x(1), 0.0);
    let problem = model.build().unwrap();
    let judge = ConicJudge::new(&problem);
    let origin = ConicPoint::new(vec![0.0; 2], vec![1.0, 0.0], vec![0.0, 1e12]);
    assert!(judge.measure(&origin).unwrap().dual_infeasibility.unwrap() > 0.01);
    let optimum = ConicPoint::new(vec![1.0, 0.0], vec![0.0; 2], vec![1.0, 1e12]);
    assert!(judge.measure(&optimum).unwrap().are_within(1e-15));
}

#[test]
fn a_slack_outside_its_cone_is_a_violation() {
    let mut model = Model::maximize(x(0) + 5.0);
    model.semidefinite(2, |i, j| if i == j { 1.0.into() } else { x(0) });
    let problem = model.build().unwrap();
    let point = |x: f64| {
        ConicPoint::new(vec![x], vec![1.0, x * 2f64.sqrt(), 1.0], vec![0.5, -(0.5f64.sqrt()), 0.5])
    };
    let judge = ConicJudge::new(&problem);
    let optimum = judge.measure(&point(1.0)).unwrap();
    assert!(optimum.are_within(1e-14) && optimum.objective == Some(6.0));
    assert!(judge.measure(&point(1.1)).unwrap().infeasibility.unwrap() > 0.01);
}

#[test]
fn large_solutions_are_not_ruled_out() {
    // x₀ ≥ 1 and xₖ₊₁ ≥ 10xₖ: the weights 10⁻ᵏ leave only 10⁻¹⁵ of the last variable.
    let mut model = Model::minimize(x(15));
    model.at_least(x(0), 1.0);
    (0..15).for_each(|k| _ = model.at_least(x(k + 1), x(k) * 10.0));
    let ray = Ray::Infeasible((0..16).map(|k| 0.1f64.powi(k)).collect());
    assert_eq!(status_of(&model.build().unwrap(), ray), Status::Stalled);

    let mut model = Model::maximize(x(0));
    model.at_most(x(0) * 1e-9, 1.0);
    assert_eq!(status_of(&model.build().unwrap(), Ray::Unbounded(vec![1.0])), Status::Stalled);
}

#[test]
fn a_ray_counts_despite_traces_in_other_rows() {
    let mut model = Model::minimize(-x(2));
    model.at_least(x(0), 2.0).at_most(x(0), 1.0).at_most(x(1), 1.0).at_least(x(2), 0.0);
    let problem = model.build().unwrap();
    let (infeasible, unbounded) =
        (Ray::Infeasible(vec![1.0, 1.0, 1e-8, 1e-9]), Ray::Unbounded(vec![1e-9, 1e-8, 1.0]));
    for (ray, status) in [(infeasible, Status::Infeasible), (unbounded, Status::Unbounded)] {
        assert!(ConicJudge::new(&problem).ray_error(&ray).unwrap() > RAY_TOLERANCE);
        assert_eq!(status_of(&problem, ray), status);
    }
}
