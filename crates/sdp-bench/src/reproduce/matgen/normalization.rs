//! Figures 1 to 3: the normalisation of a random matrix.

use std::sync::mpsc;

use anyhow::{Context, Result};
use faer::Mat;
use sdp_apps::normalize::Normalize;
use sdp_core::Method;
use sdp_io::plot::{Axis, Chart};
use sdp_linalg::{Factor, Threads, random};

use super::PUBLISHED_TOLERANCE;
use crate::harness::{Cell, Probe, Results};

const CLUSTERS: usize = 5;
const LARGEST_INTERIOR: usize = 50;
/// The paper's δ, and our choice of its `J_max`.
const PENALTY: f64 = 1e3;
const MOST_ATOMS: usize = 100;

pub(super) fn convergence_cells(quick: bool) -> Vec<Cell> {
    let side = if quick { 20 } else { 50 };
    let cell = |method: &str, solve: fn(&Mat<f64>, &mut Probe) -> Result<f64>| {
        Cell::new(side, method, move |probe| {
            let affinities = affinities(side);
            let objective = solve(&affinities, probe)?;
            let closed_form = Normalize::new(CLUSTERS).fit(affinities.as_ref())?.summary.measures;
            let optimum = closed_form.objective.context("no objective")?;
            probe.value("error", (objective / optimum - 1.0).abs());
            Ok(())
        })
    };
    vec![
        cell("matgen", |affinities, probe| matgen(affinities, None, false, probe)),
        cell("matgen, penalty", |affinities, probe| {
            matgen(affinities, Some(PENALTY), false, probe)
        }),
        cell("matgen as published", |affinities, probe| matgen(affinities, None, true, probe)),
        cell("matgen as published, penalty", |affinities, probe| {
            matgen(affinities, Some(PENALTY), true, probe)
        }),
        cell("interior", interior),
    ]
}

pub(super) fn convergence_charts(results: &Results) -> Vec<Chart> {
    let row = results.rows().first().copied().unwrap_or_default();
    let path = results.curve(row, "matgen", "objective");
    let truth = results.value(row, "interior", "objective");
    let level: Vec<_> =
        path.iter().filter_map(|&(iteration, _)| Some((iteration, truth?))).collect();
    let objective = Chart::new("Objective", Axis::linear("iteration"), Axis::linear("‖K − X‖²"));
    vec![
        objective
            .line("matgen", path)
            .line("as published", results.curve(row, "matgen as published", "objective"))
            .dashed("interior", level),
        results.curves("Duality gap", "gap", Axis::linear("iteration"), Axis::log("relative gap")),
    ]
}

pub(super) fn growth_cells(quick: bool) -> Vec<Cell> {
    let sides: &[usize] =
        if quick { &[10, 20, 100] } else { &[10, 20, 30, 40, 50, 100, 200, 400, 800] };
    let cell = |side: usize, method: Method| {
        Cell::new(side, method, move |probe| {
            match method {
                Method::Interior => interior(&affinities(side), probe)?,
                _ => matgen(&affinities(side), None, false, probe)?,
            };
            probe.memory();
            Ok(())
        })
    };
    let small = sides.iter().filter(|&&side| side <= LARGEST_INTERIOR);
    let ours = sides.iter().map(|&side| cell(side, Method::MatGen));
    ours.chain(small.map(|&side| cell(side, Method::Interior))).collect()
}

fn affinities(side: usize) -> Mat<f64> {
    Factor::random(side, side, &mut random::seeded(0)).view().to_dense(Threads::ONE) / side as f64
}

/// Records the solve and its path, and returns the objective.
fn matgen(
    affinities: &Mat<f64>,
    penalty: Option<f64>,
    as_published: bool,
    probe: &mut Probe,
) -> Result<f64> {
    let (sender, receiver) = mpsc::channel();
    let settings = probe.settings().method(Method::MatGen).on_progress(move |progress| {
        sender.send(*progress).expect("the receiver outlives the solve");
    });
    let settings = match penalty {
        _ if as_published => settings.tolerance(PUBLISHED_TOLERANCE).iteration_limit(MOST_ATOMS),
        Some(_) => settings.tolerance(1e-3),
        None => settings,
    };
    let normalize = Normalize::new(CLUSTERS).as_published(as_published).settings(settings);
    let normalize = penalty.into_iter().fold(normalize, Normalize::penalty);
    let summary = probe.time(|| normalize.fit(affinities.as_ref()))?.summary;
    let objective = summary.measures.objective.context("no objective")?;
    let steps = receiver.try_iter().map(|step| (step.iterations, step.objective, step.gap));
    let path: Vec<_> =
        steps.chain([(summary.iterations, Some(objective), summary.measures.gap)]).collect();
    probe.curve("objective", path.iter().filter_map(|step| Some((step.0 as f64, step.1?))));
    probe.curve("gap", path.iter().filter_map(|step| Some((step.0 as f64, step.2?))));
    probe.value("objective", objective);
    probe.value("iterations", summary.iterations as f64);
    probe.ending(summary.algorithm, summary.status);
    Ok(objective)
}

fn interior(affinities: &Mat<f64>, probe: &mut Probe) -> Result<f64> {
    let problem = Normalize::new(CLUSTERS).problem(affinities.as_ref())?;
    let settings = probe.settings().method(Method::Interior);
    let solution = probe.time(|| sdp_solve::solve(&problem, &settings))?;
    probe.value("objective", solution.objective());
    probe.value("iterations", solution.iterations as f64);
    probe.ending(solution.algorithm, solution.status);
    Ok(solution.objective())
}
