//! A method of one's own: primal-dual gradient steps, with one projection each.
//!
//! The kit supplies the scaling, the limits and the status. Run it with
//! `cargo run -p sdp-core --example own_method`.

use sdp_core::algorithm::{LinearMap, Patience, Presolved, Run};
use sdp_core::{
    Algorithm, Matrix, Method, Part, Point, Problem, Progress, Result, Settings, Solution, Status,
};
use sdp_linalg::faer::Mat;
use sdp_linalg::{dense, vector};

fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    Run::start(problem, settings, Method::External, |run| {
        run.monitor.set_algorithm(Algorithm::Other("primal-dual"));
        if !matches!(problem.blocks(), [cone] if cone.is_psd()) {
            return Err(run.unsupported("it takes one matrix block", Method::Interior));
        }
        run.reserve(48 * (problem.blocks()[0].side() as u64).pow(2))?;
        run.presolved(|run, form| Ok(iterate(run, form)))
    })
}

/// The primal-dual steps of Chambolle and Pock on the normal form.
fn iterate(run: &mut Run<'_>, form: &Presolved) -> Solution {
    let (rows, block) = (form.problem().constraints(), &form.map().blocks()[0]);
    let (side, threads) = (block.cone().side(), run.settings().threads);
    // No row is longer than 1, so this is below the inverse of the map's norm.
    let step = 0.9 / (rows.len() as f64).sqrt().max(1.0);
    let (mut x, mut y) = (Mat::<f64>::zeros(side, side), vec![0.0; rows.len()]);
    let mut last_values = vec![0.0; rows.len() + 1];
    let mut patience = Patience::new(1000).growing(2.0);
    loop {
        // X moves against S and back onto the cone, and y along the extrapolated residuals.
        let slack = block.combine(&LinearMap::weights(-1.0, &y), threads).to_dense();
        let Some(eigen) = dense::eigen((&x - step * slack).as_ref(), threads) else {
            return run.finish(Status::Stalled, Point::default());
        };
        let factor = eigen.positive_factor();
        let next = factor.view().to_dense(threads);
        let movement = (&next - &x).norm_l2();
        let parts = vec![Part::Factor(factor.with_rank(factor.rank().max(1)))];
        let values = form.map().values(&parts, threads);
        let mut residuals = Vec::new();
        for (i, row) in rows.iter().enumerate() {
            let ahead = 2.0 * values[i + 1] - last_values[i + 1] - row.rhs;
            y[i] = row.relation.clip(y[i] + step * ahead);
            residuals.push(row.relation.clip(values[i + 1] - row.rhs));
        }
        run.monitor.count(1);
        run.monitor.report(Progress::default().objective(form.user_objective(values[0])));
        (x, last_values) = (next, values);

        let point = match run.try_optimal(form.restore(Point::new(parts, y.clone()))) {
            Ok(solution) => return solution,
            Err(point) => point,
        };
        patience.observe(run.monitor.iterations(), movement + vector::norm(&residuals));
        let limit = run.monitor.limit_before(6.0 * (side as f64).powi(3));
        if let Some(status) = limit.or(patience.is_spent().then_some(Status::Stalled)) {
            return run.finish(status, point);
        }
    }
}

fn main() -> Result<()> {
    // The Lovász number of the pentagon is √5.
    let mut problem = Problem::maximize(Matrix::outer(1.0, &[1.0; 5]));
    problem.equal(Matrix::identity(5), 1.0);
    for i in 0..5 {
        problem.equal(Matrix::entry(i, (i + 1) % 5), 0.0);
    }
    let solution = solve(&problem, &Settings::default())?;
    println!("{} by {}: {:.5}", solution.status, solution.algorithm, solution.objective());
    assert_eq!((solution.status, solution.algorithm.name()), (Status::Optimal, "primal-dual"));
    assert!((solution.objective() - 5f64.sqrt()).abs() < 1e-4 && solution.measures.bound_proved);
    Ok(())
}
