//! Sparse principal components.

use anyhow::{Context, Result};
use faer::{Mat, MatRef};
use sdp_apps::spca::Spca;
use sdp_core::Method;
use sdp_io::plot::Axis;
use sdp_io::table::TableReader;
use sdp_linalg::Threads;

use crate::data;
use crate::harness::{Cell, Experiment, Probe};

const RHO: f64 = 0.2;
/// A loading below this share of the largest counts as zero.
const NEGLIGIBLE: f64 = 1e-3;

pub(super) const EXPERIMENTS: &[Experiment] = &[Experiment {
    name: "hybrid-table3",
    title: "Sparse PCA of the colon data",
    method: "\
The paper drew its genes at random and does not list them. Here the intensities are replaced by their \
logarithms, each sample is standardised, and every ⌊2000/d⌋-th gene is kept, from the first. The matrix \
is their correlation, and ρ = 0.2. `f` is the unsmoothed objective, which the bound certifies; sparsity \
is the share of loadings below 0.001 of the largest. Unlike the paper's, our hybrid method starts from \
the best of several thresholded power searches, so `f` may be that point's value. The interior-point method has d²/2 constraints, and \
runs where the paper ran one.",
    published: include_str!("../../published/hybrid-table3.csv"),
    cells,
    charts: |results| {
        vec![results.growth("Time", "seconds", Axis::log("genes"), Axis::log("seconds"))]
    },
}];

fn cells(quick: bool) -> Vec<Cell> {
    let (sizes, interior_sizes): (&[usize], &[usize]) =
        if quick { (&[50, 200], &[50]) } else { (&[50, 100, 200, 400, 800, 1600], &[50, 100]) };
    let cell = |size: usize, method, solve: fn(MatRef<'_, f64>, &mut Probe) -> Result<Mat<f64>>| {
        let work = move |probe: &mut Probe| {
            let points = genes(size)?;
            let loadings = solve(points.as_ref(), probe)?;
            let (component, floor) = (loadings.col(0), NEGLIGIBLE * loadings.col(0).norm_max());
            let zeros = component.iter().filter(|loading| loading.abs() < floor).count();
            let scatter = (&points * component).squared_norm_l2() / component.squared_norm_l2();
            probe.value("sparsity", zeros as f64 / size as f64);
            probe.value("variance", scatter / (points.nrows() - 1) as f64);
            Ok(())
        };
        Cell::new(size, method, work).needs("colon")
    };
    let ours = sizes.iter().map(|&size| cell(size, Method::Hybrid, hybrid));
    ours.chain(interior_sizes.iter().map(|&size| cell(size, Method::Interior, interior))).collect()
}

fn hybrid(points: MatRef<'_, f64>, probe: &mut Probe) -> Result<Mat<f64>> {
    let settings = probe.settings().tolerance(Spca::TOLERANCE).method(Method::Hybrid);
    let result = probe.time(|| Spca::new().rho(RHO).settings(settings).fit(points))?;
    probe.value("f", result.summary.measures.objective.context("no objective")?);
    probe.value("bound", result.summary.measures.bound.context("no bound")?);
    probe.ending(result.summary.algorithm, result.summary.status);
    Ok(result.loadings)
}

fn interior(points: MatRef<'_, f64>, probe: &mut Probe) -> Result<Mat<f64>> {
    let problem = Spca::new().rho(RHO).problem(points)?;
    let settings = probe.settings().method(Method::Interior);
    let solution = probe.time(|| sdp_solve::solve(&problem, &settings))?;
    probe.value("f", solution.objective());
    probe.value("bound", solution.bound());
    probe.ending(solution.algorithm, solution.status);
    let axes =
        solution.factor(0).and_then(|factor| factor.view().principal_axes(0.0, Threads::ONE));
    Ok(axes.context("the solution has no matrix")?.0.as_mat().to_owned())
}

/// `count` standardised genes, a column each.
fn genes(count: usize) -> Result<Mat<f64>> {
    let raw = TableReader::new().read(&data::input("colon")?)?.value.points;
    let (samples, stride) = (raw.nrows(), raw.ncols() / count);
    let by_sample = standardized(Mat::from_fn(raw.ncols(), samples, |gene, i| raw[(i, gene)].ln()));
    Ok(standardized(Mat::from_fn(samples, count, |i, j| by_sample[(j * stride, i)])))
}

fn standardized(mut columns: Mat<f64>) -> Mat<f64> {
    let rows = columns.nrows() as f64;
    for mut column in columns.col_iter_mut() {
        let mean = column.sum() / rows;
        column.as_mut().iter_mut().for_each(|value| *value -= mean);
        let deviation = column.norm_l2() / (rows - 1.0).sqrt();
        column.iter_mut().for_each(|value| *value /= deviation);
    }
    columns
}
