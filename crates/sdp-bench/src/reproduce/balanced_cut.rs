//! Balanced cut by convex perturbations.

use anyhow::{Context, Result};
use faer::Mat;
use sdp_apps::cut::Cut;
use sdp_core::algorithm::LinearMap;
use sdp_core::{Matrix, Method, Problem, Solution};
use sdp_io::plot::Axis;
use sdp_io::table::TableReader;
use sdp_linalg::{Threads, dense, vector};
use sdp_logdet::LogDet;

use crate::harness::{Cell, Experiment, Probe};

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "perturbations-table1",
        title: "Balanced cut: interior point against log-det",
        method: "The graph is the Gram matrix of the raw features over its largest entry, and the \
            relaxation has `eᵀXe = 0`. Log-det has the paper's ε = 0.1 and stops at a largest \
            violation of 1e-3, so its objective lies about `nε` above the optimum. The last row \
            measures its memory on 3,190 points, where one matrix takes 81 MB.",
        published: include_str!("../../published/perturbations-table1.csv"),
        cells: accuracy_cells,
        charts: |results| vec![results.bars("Time", "seconds", Axis::log("seconds"))],
    },
    Experiment {
        name: "perturbations-table4",
        title: "Balanced cut by Dykstra's method",
        method: "The problems are those of Table 1. The paper's figures are not the optima at its \
            ε = 0.1 (Iris: 10,496), but early iterates that are 2% to 9% indefinite, some of them \
            below the relaxation's own optimum. Here the perturbation is recentred until the \
            relaxation is solved to 5e-3, and `bound` is a lower bound on its optimum. As in the \
            paper, the matrix measured is the one after projecting onto the linear constraints, and \
            REV is the share of its spectrum, by absolute value, that is negative.",
        published: include_str!("../../published/perturbations-table4.csv"),
        cells: dykstra_cells,
        charts: |results| vec![results.bars("Negative spectrum", "REV", Axis::log("share"))],
    },
];

/// The first sets of each table, which are all that a quick run takes.
const SMALL_SETS: usize = 2;

fn accuracy_cells(quick: bool) -> Vec<Cell> {
    let sets = ["iris", "wine", "ionosphere", "soybean-arff", "diabetes"];
    let sets = if quick { &sets[..SMALL_SETS] } else { &sets };
    let pairs = sets.iter().flat_map(|&set| [(set, Method::Interior), (set, Method::LogDet)]);
    let cell = |(set, method): (&'static str, Method)| {
        let work = move |probe: &mut Probe| {
            let (problem, settings) = (problem(set)?, probe.settings());
            let solution = probe.time(|| match method {
                Method::Interior => sdp_interior::solve(&problem, &settings),
                _ => LogDet::new().largest_violation(1e-3).solve(&problem, &settings.epsilon(0.1)),
            })?;
            if set == "splice" {
                probe.memory();
            }
            record(probe, &problem, &solution)
        };
        Cell::new(set, method, work).needs(set).seconds(if set == "splice" { 150.0 } else { 60.0 })
    };
    pairs.chain((!quick).then_some(("splice", Method::LogDet))).map(cell).collect()
}

fn record(probe: &mut Probe, problem: &Problem, solution: &Solution) -> Result<()> {
    let parts = solution.point.blocks.as_deref().context("the solve gave no matrix")?;
    let values = LinearMap::new(problem).values(parts, Threads::ONE);
    let rows = problem.constraints().iter().zip(&values[1..]);
    let residuals: Vec<f64> = rows.map(|(row, value)| value - row.rhs).collect();
    probe.value("objective", solution.objective());
    probe.value("bound", solution.bound());
    probe.value("largest violation", vector::max_abs(&residuals));
    probe.ending(solution.algorithm, solution.status);
    Ok(())
}

fn dykstra_cells(quick: bool) -> Vec<Cell> {
    let sets = [
        "iris",
        "wine",
        "soybean-arff",
        "ionosphere",
        "balance-scale",
        "autos",
        "audiology",
        "breast-cancer",
        "colic",
        "dermatology",
    ];
    let cell = |&set: &&'static str| {
        let work = move |probe: &mut Probe| {
            let (problem, settings) = (problem(set)?, probe.settings().tolerance(5e-3));
            let solution = probe.time(|| sdp_dykstra::solve(&problem, &settings))?;
            let factor = solution.factor(0).context("the solve gave no matrix")?;
            let x = onto_linear_constraints(factor.view().to_dense(Threads::ONE));
            let spectrum =
                dense::eigenvalues(x.as_ref(), Threads::ONE).context("X is not finite")?;
            let negative: f64 = spectrum.iter().map(|value| (-value).max(0.0)).sum();
            let diagonal = x.diagonal().column_vector().iter().map(|entry| (entry - 1.0).abs());
            let violation = diagonal.fold(x.sum().abs(), f64::max);
            probe.value("objective", problem.cost().inner(&Matrix::dense(x)));
            probe.value("bound", solution.bound());
            probe.value("largest violation", violation);
            probe.value("REV", negative / spectrum.iter().map(|value| value.abs()).sum::<f64>());
            probe.ending(solution.algorithm, solution.status);
            Ok(())
        };
        Cell::new(set, Method::Dykstra, work).needs(set)
    };
    sets.iter().take(if quick { SMALL_SETS } else { sets.len() }).map(cell).collect()
}

/// The nearest matrix with a unit diagonal whose entries sum to zero.
fn onto_linear_constraints(x: Mat<f64>) -> Mat<f64> {
    let side = x.nrows() as f64;
    let shift = (x.sum() - x.diagonal().column_vector().sum() + side) / (side * (side - 1.0));
    Mat::from_fn(x.nrows(), x.ncols(), |i, j| if i == j { 1.0 } else { x[(i, j)] - shift })
}

fn problem(set: &str) -> Result<Problem> {
    let table = TableReader::new().read(&crate::data::input(set)?)?.value;
    Ok(Cut::new().imbalance(0).problem(table.points.as_ref())?)
}
