//! Large-margin nearest neighbours.

use std::time::Instant;

use anyhow::{Context, Result};
use faer::Mat;
use sdp_apps::lmnn::Lmnn;
use sdp_apps::metric::knn_error;
use sdp_apps::model::{LinearMap, holdout};
use sdp_apps::{Method, Settings, Status};
use sdp_io::plot::Axis;
use sdp_io::table::TableReader;
use sdp_linalg::Threads;

use crate::harness::{Cell, Experiment, Probe};

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "perturbations-table5",
        title: "Large-margin nearest neighbours: test error and time",
        method: "Means over ten stratified 70/30 splits of the raw features, with three targets, \
            γ = 1 and a vote of three neighbours; the paper states none of these. `lowrank` solves \
            the SDP to a gap of 1e-3, and stands beside the solver of Weinberger et al. `logdet` \
            has the paper's ε = 0.1 and stops after 50,000 projections if it has not converged.",
        published: include_str!("../../published/perturbations-table5.csv"),
        cells: table_cells,
        charts: |results| {
            vec![
                results.bars("Test error", "error", Axis::linear("share of the test rows")),
                results.bars("Time of a fit", "seconds", Axis::log("seconds")),
            ]
        },
    },
    Experiment {
        name: "perturbations-figure1",
        title: "Test error against log-det projections on Wine",
        method: "The mean over the first three splits of Table 5, after 1, 2, 4, … projections. \
            The paper's text puts the least error near 110 projections, before convergence; its \
            curve is not given in numbers. Here the error keeps falling for thousands of \
            projections, so that early dip is not reproduced. The paper does not say how it \
            treats the slacks; here each is under the barrier too.",
        published: include_str!("../../published/perturbations-figure1.csv"),
        cells: figure_cells,
        charts: |results| {
            let (x, y) = (Axis::log("projections"), Axis::linear("test error"));
            vec![results.curves("LMNN on Wine", "error", x, y)]
        },
    },
];

const NEIGHBORS: usize = 3;
const TEST_SHARE: f64 = 0.3;

/// Points, a row each, with their classes.
pub(super) struct Labelled {
    pub(super) points: Mat<f64>,
    pub(super) labels: Vec<usize>,
}

impl Labelled {
    /// A table of the manifest.
    pub(super) fn read(set: &str) -> Result<Self> {
        let table = TableReader::new().read(&crate::data::input(set)?)?.value;
        Ok(Self { points: table.points, labels: table.labels.context("the table has no classes")? })
    }

    /// The rest, and a stratified `share` of the rows.
    pub(super) fn split(&self, share: f64, seed: u64) -> Result<[Self; 2]> {
        let split = holdout(&self.labels, share, seed)?;
        Ok([split.train, split.test].map(|rows| Self {
            points: Mat::from_fn(rows.len(), self.points.ncols(), |i, j| self.points[(rows[i], j)]),
            labels: rows.iter().map(|&row| self.labels[row]).collect(),
        }))
    }
}

/// The test error under a map, or under the Euclidean metric.
fn test_error([train, test]: &[Labelled; 2], map: Option<&LinearMap>) -> Result<f64> {
    let mapped = |set: &Labelled| {
        map.map_or(Ok(set.points.clone()), |map| map.transform(set.points.as_ref()))
    };
    let (known, new) = (mapped(train)?, mapped(test)?);
    Ok(knn_error(
        known.as_ref(),
        &train.labels,
        new.as_ref(),
        &test.labels,
        NEIGHBORS,
        Threads::ONE,
    )?)
}

fn fit(train: &Labelled, settings: Settings, probe: &mut Probe) -> Result<(LinearMap, Status)> {
    let lmnn = Lmnn::new().neighbors(NEIGHBORS).settings(settings.tolerance(Lmnn::TOLERANCE));
    let result = lmnn.fit(train.points.as_ref(), &train.labels)?;
    probe.algorithm(result.summary.algorithm);
    Ok((result.map, result.summary.status))
}

fn table_cells(quick: bool) -> Vec<Cell> {
    let (splits, projections) = if quick { (2, 5_000) } else { (10, 50_000) };
    let sets = [
        ("Iris", "iris"),
        ("Wine", "wine"),
        ("Ionosphere", "ionosphere"),
        ("Soybean", "soybean-arff"),
        ("Diabetes", "diabetes"),
    ];
    let cells = sets.into_iter().flat_map(|(row, set)| {
        [None, Some(Method::LowRank), Some(Method::LogDet)].map(|method| {
            let work = move |probe: &mut Probe| average(probe, set, method, splits, projections);
            let cell = Cell::new(row, method.map_or("Euclidean", Method::name), work);
            cell.needs(set)
                .seconds(180.0)
                .reduced_if(quick, "two splits, and at most 5,000 projections")
        })
    });
    cells.collect()
}

fn average(
    probe: &mut Probe,
    set: &str,
    method: Option<Method>,
    splits: u64,
    projections: usize,
) -> Result<()> {
    let (data, count) = (Labelled::read(set)?, splits as f64);
    let (mut errors, mut seconds, mut statuses) = (Vec::new(), 0.0, Vec::new());
    for seed in 0..splits {
        let (parts, started) = (data.split(TEST_SHARE, seed)?, Instant::now());
        let settings = probe.settings().iteration_limit(projections);
        let (map, status) = method
            .map(|method| fit(&parts[0], settings.method(method), probe))
            .transpose()?
            .unzip();
        seconds += started.elapsed().as_secs_f64();
        statuses.extend(status);
        errors.push(test_error(&parts, map.as_ref())?);
    }
    let mean = errors.iter().sum::<f64>() / count;
    let squares: f64 = errors.iter().map(|error| (error - mean).powi(2)).sum();
    probe.value("error", mean);
    probe.value("deviation", (squares / (count - 1.0)).sqrt());
    if method.is_some() {
        probe.value("seconds", seconds / count);
    }
    let capped = statuses.extract_if(.., |&mut status| status == Status::IterationLimit).count();
    if capped > 0 {
        probe.note(format!("The limit on projections ended {capped} of {splits} fits."));
    }
    statuses
        .into_iter()
        .find(|status| !status.is_success())
        .inspect(|&status| probe.status(status));
    Ok(())
}

fn figure_cells(quick: bool) -> Vec<Cell> {
    let (splits, doublings) = if quick { (1, 12) } else { (3, 19) };
    let work = move |probe: &mut Probe| {
        let data = Labelled::read("wine")?;
        let mut curve: Vec<(f64, f64)> =
            (0..=doublings).map(|power| (2f64.powi(power), 0.0)).collect();
        for seed in 0..splits {
            let parts = data.split(TEST_SHARE, seed)?;
            let (mut error, mut status) = (0.0, Status::IterationLimit);
            for (projections, total) in &mut curve {
                if status == Status::IterationLimit {
                    let settings = probe
                        .settings()
                        .method(Method::LogDet)
                        .iteration_limit(*projections as usize);
                    let (map, ending) = fit(&parts[0], settings, probe)?;
                    (error, status) = (test_error(&parts, Some(&map))?, ending);
                }
                *total += error / splits as f64;
            }
            probe.status(status);
        }
        let least = curve.iter().min_by(|a, b| a.1.total_cmp(&b.1)).context("no point")?;
        probe.value("least error", least.1);
        probe.value("projections to it", least.0);
        probe.value("last error", curve[curve.len() - 1].1);
        probe.curve("error", curve);
        Ok(())
    };
    let cell = Cell::new("Wine", Method::LogDet, work).needs("wine");
    vec![cell.reduced_if(quick, "one split, and at most 4,096 projections")]
}
