//! Maximum variance unfolding.

use std::collections::HashSet;
use std::f64::consts::PI;

use anyhow::{Context, Result};
use faer::{Mat, MatRef};
use rand::Rng;
use sdp_apps::mvu::Mvu;
use sdp_core::{Error, Method, Problem};
use sdp_io::plot::Axis;
use sdp_io::table::TableReader;
use sdp_linalg::random;

use crate::data;
use crate::harness::{Cell, Experiment, Probe};

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "perturbations-table3",
        title: "Peak memory of maximum variance unfolding",
        method: "The paper's synthetic data is not described; ours is a Swiss roll, with its five \
            neighbours. Memory is the process's peak less what it held when idle. The low-rank method \
            runs to the end at rank 10, and stands beside the paper's log-det figure. The two dense \
            methods hold the same matrices throughout, so they are stopped early.",
        published: include_str!("../../published/perturbations-table3.csv"),
        cells: memory_cells,
        charts: |results| {
            vec![results.growth(
                "Peak memory",
                "MB",
                Axis::linear("points"),
                Axis::log("megabytes"),
            )]
        },
    },
    Experiment {
        name: "lowrank-table3",
        title: "Maximum variance unfolding at a fixed rank",
        method: "Raw features and five neighbours, with equal rows merged and components joined by \
            their shortest edges. Satimage is its last 2,000 rows and Pendigits its first 1,092, to \
            match the paper's sizes. Our traces, bounds and violations are in units of the largest \
            squared neighbour distance, and `gap` is the bound's share above the trace. `as published` \
            is the paper's own algorithm at rank 10: L-BFGS from random points, with a penalty that \
            grows by half after each round of 1,000 steps, for 30 rounds. The interior-point method is left out where the paper's ran \
            out of memory; its 10-D columns are for its solution cut to ten principal axes.",
        published: include_str!("../../published/lowrank-table3.csv"),
        cells: rank_cells,
        charts: |results| {
            vec![
                results.bars("Trace", "trace", Axis::log("largest squared distances")),
                results.bars("Time", "seconds", Axis::log("seconds")),
            ]
        },
    },
];

fn memory_cells(quick: bool) -> Vec<Cell> {
    let sizes: &[usize] =
        if quick { &[100, 500] } else { &[100, 500, 1000, 1500, 2000, 2500, 3000, 3500] };
    let methods =
        [(Method::LowRank, None), (Method::LogDet, Some(2000)), (Method::Interior, Some(1))];
    let cells = |size: usize| {
        let affordable =
            move |(method, _): &(Method, _)| *method != Method::Interior || size <= 2000;
        methods.into_iter().filter(affordable).map(move |(method, iterations)| {
            Cell::new(size, method, move |probe| measure_memory(size, method, iterations, probe))
                .seconds(120.0)
        })
    };
    sizes.iter().copied().flat_map(cells).collect()
}

fn measure_memory(
    size: usize,
    method: Method,
    iterations: Option<usize>,
    probe: &mut Probe,
) -> Result<()> {
    let mut settings = probe.settings().tolerance(Mvu::TOLERANCE).method(method);
    settings.iteration_limit = iterations;
    settings.epsilon = (method == Method::LogDet).then_some(0.1);
    let fit = || Mvu::new().settings(settings).fit(swiss_roll(size).as_ref());
    match if iterations.is_some() { fit() } else { probe.time(fit) } {
        Err(sdp_apps::Error::Solver(refusal @ Error::OutOfMemory { .. })) => {
            probe.note(format!("Over the memory limit: {refusal}."));
        }
        result => {
            let summary = result?.summary;
            probe.memory();
            probe.algorithm(summary.algorithm);
            match iterations.filter(|&limit| summary.iterations >= limit) {
                Some(limit) => probe.note(format!("Stopped after iteration {limit}.")),
                None => probe.status(summary.status),
            }
        }
    }
    Ok(())
}

fn swiss_roll(size: usize) -> Mat<f64> {
    let mut rng = random::seeded(0);
    let mut point = || (PI * rng.random_range(1.5..4.5), rng.random_range(0.0..21.0));
    let sheet: Vec<(f64, f64)> = (0..size).map(|_| point()).collect();
    Mat::from_fn(size, 3, |row, column| {
        let (angle, height) = sheet[row];
        [angle * angle.cos(), height, angle * angle.sin()][column]
    })
}

#[derive(Clone, Copy, PartialEq)]
enum Solver {
    Interior,
    Rank(usize),
    AsPublished,
}

const SOLVERS: [(&str, Solver); 5] = [
    ("interior", Solver::Interior),
    ("rank 5", Solver::Rank(5)),
    ("rank 10", Solver::Rank(10)),
    ("rank 50", Solver::Rank(50)),
    ("as published", Solver::AsPublished),
];
/// The paper gives no stopping rule.
const PUBLISHED_STEPS: usize = 30_000;

fn rank_cells(quick: bool) -> Vec<Cell> {
    let tables = [
        ("Iris", "iris", 0..150),
        ("Sonar", "sonar", 0..208),
        ("Pima", "diabetes", 0..768),
        ("Vehicle", "vehicle", 0..846),
        ("Pendigits", "pendigits", 0..1092),
        ("Satimage", "satimage", 4435..6435),
        ("Segment", "segment", 0..2310),
    ];
    let mut cells = Vec::new();
    for (name, set, rows) in tables.into_iter().take(if quick { 2 } else { usize::MAX }) {
        let (first, len) = (rows.start, rows.len());
        for (method, solver) in SOLVERS.into_iter().skip(usize::from(len >= 2000)) {
            let work = move |probe: &mut Probe| {
                let table = TableReader::new().read(&data::input(set)?)?.value;
                unfold(table.points.subrows(first, len), solver, probe)
            };
            cells.push(Cell::new(name, method, work).needs(set).seconds(90.0));
        }
    }
    cells
}

fn unfold(points: MatRef<'_, f64>, solver: Solver, probe: &mut Probe) -> Result<()> {
    let settings = probe.settings().tolerance(Mvu::TOLERANCE);
    let mvu = match solver {
        Solver::AsPublished => {
            Mvu::new().lbfgs(true).settings(settings.iteration_limit(PUBLISHED_STEPS))
        }
        Solver::Rank(rank) => Mvu::new().settings(settings.rank(rank)),
        Solver::Interior => Mvu::new().dims(10).settings(settings.method(Method::Interior)),
    };
    let result = probe.time(|| mvu.fit(points))?;
    let (problem, measures) = (mvu.problem(points)?, result.summary.measures);
    let unit = problem.constraints().iter().map(|row| row.rhs).fold(0.0, f64::max);
    let trace = measures.objective.context("there is no solution")? / unit;
    probe.ending(result.summary.algorithm, result.summary.status);
    probe.value("trace", trace);
    probe.value("violation", result.max_violation);
    probe.value("violation / trace", result.max_violation / trace);
    if let Some(bound) = measures.bound {
        probe.value("bound", bound / unit);
        probe.value("gap", bound / unit / trace - 1.0);
    }
    if solver == Solver::Interior {
        let projected = result.coordinates.as_ref();
        probe.value("trace in 10-D", projected.squared_norm_l2() / unit);
        probe.value("violation in 10-D", largest_violation(&problem, points, projected) / unit);
    }
    Ok(())
}

fn largest_violation(problem: &Problem, points: MatRef<'_, f64>, embedded: MatRef<'_, f64>) -> f64 {
    // The problem has a row for each distinct point.
    let mut seen = HashSet::new();
    let bits = |row: usize| points.row(row).iter().map(|x| x.to_bits()).collect::<Vec<_>>();
    let firsts: Vec<usize> = (0..points.nrows()).filter(|&row| seen.insert(bits(row))).collect();
    let violations = problem.constraints().iter().filter_map(|constraint| {
        let edge = constraint.matrix.entries().iter().find(|entry| !entry.is_diagonal())?;
        let [a, b] = [edge.row(), edge.column()].map(|node| embedded.row(firsts[node]));
        let squares = a.iter().zip(b.iter()).map(|(a, b)| (a - b).powi(2));
        Some((squares.sum::<f64>() - constraint.rhs).abs())
    });
    violations.fold(0.0, f64::max)
}
