//! Metric learning from similar and dissimilar pairs.

mod xing;

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use anyhow::Result;
use faer::Mat;
use rand::Rng;
use sdp_apps::metric::quality;
use sdp_apps::mmc::Mmc;
use sdp_apps::{Algorithm, Status};
use sdp_io::plot::Axis;
use sdp_linalg::{Threads, dense, random};

use super::lmnn::Labelled;
use crate::harness::{Cell, Experiment, Probe};
use xing::ProjectedGradient;

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "hybrid-table2",
        title: "Metric learning on synthetic data: time to Q > 0.99",
        method: "The paper gives no number of points; here there are 4d, as in its sample of \
            Ionosphere. The objective falls as the square of that number, so the values of f are \
            only shown. The noise of 0.25 is taken as a standard deviation: as a variance it holds \
            Q near 0.97 at the optimum. `hybrid` starts from the discriminant direction, which on \
            this data already passes 0.99. `PG` is Xing's projected gradient from the Euclidean \
            metric. Computing Q is not timed.",
        published: include_str!("../../../published/hybrid-table2.csv"),
        cells: |_| synthetic_cells(&[50, 100]),
        charts: |results| vec![results.bars("Time to Q > 0.99", "seconds", Axis::log("seconds"))],
    },
    Experiment {
        name: "hybrid-figure2",
        title: "Metric learning on Ionosphere",
        method: "Each method runs until it stops by itself, on all 351 rows and on a stratified \
            sample of 136. The curves are those of all rows; the paper's are not given in numbers.",
        published: include_str!("../../../published/hybrid-figure2.csv"),
        cells: ionosphere_cells,
        charts: |results| {
            let panel = |title, name, y| results.curves(title, name, Axis::log("seconds"), y);
            vec![panel("Objective", "f", Axis::log("f")), panel("Quality", "Q", Axis::linear("Q"))]
        },
    },
    Experiment {
        name: "hybrid-figure3",
        title: "Metric learning on synthetic data of growing dimension",
        method: "As Table 2, in more dimensions. The paper's curves are not given in numbers.",
        published: "",
        cells: |quick| {
            let cells =
                synthetic_cells(if quick { &[100, 150] } else { &[100, 200, 300, 400, 500] });
            cells.into_iter().map(|cell| cell.reduced_if(quick, "fewer dimensions")).collect()
        },
        charts: |results| {
            vec![results.growth(
                "Time to Q > 0.99",
                "seconds",
                Axis::linear("dimensions"),
                Axis::log("seconds"),
            )]
        },
    },
];

const WANTED_QUALITY: f64 = 0.99;

/// Seconds of work, the objective and `Q`, after each iteration.
type History = Vec<[f64; 3]>;
/// Runs a method until it ends or passes the given `Q`.
type Runner = fn(&mut Probe, &Labelled, f64) -> Result<History>;

const METHODS: [(&str, Runner); 2] = [("hybrid", hybrid), ("PG", projected_gradient)];

/// Fits anew with one more iteration each time, as a fit gives only its last metric.
fn hybrid(probe: &mut Probe, data: &Labelled, wanted: f64) -> Result<History> {
    let mut history = History::new();
    loop {
        let settings = probe.settings().tolerance(Mmc::TOLERANCE).iteration_limit(history.len());
        let result = Mmc::new().settings(settings).fit(data.points.as_ref(), &data.labels)?;
        let reached =
            quality(result.transform(data.points.as_ref())?.as_ref(), &data.labels, Threads::ONE)?;
        let summary = result.summary;
        probe.algorithm(summary.algorithm);
        history.push([summary.seconds, summary.measures.objective.unwrap_or(f64::NAN), reached]);
        if reached > wanted {
            return Ok(history);
        }
        if summary.status != Status::IterationLimit {
            probe.status(summary.status);
            return Ok(history);
        }
    }
}

fn projected_gradient(probe: &mut Probe, data: &Labelled, wanted: f64) -> Result<History> {
    let (mut history, mut seconds, mut started) = (History::new(), 0.0, Instant::now());
    probe.algorithm(Algorithm::ProjectedGradient);
    let mut baseline = ProjectedGradient::new(data)?;
    loop {
        seconds += started.elapsed().as_secs_f64();
        let mapped = dense::product(data.points.as_ref(), baseline.factor.as_mat(), Threads::ONE);
        let reached = quality(mapped.as_ref(), &data.labels, Threads::ONE)?;
        history.push([seconds, baseline.objective, reached]);
        if probe.settings().time_limit == Some(Duration::ZERO) {
            probe.status(Status::TimeLimit);
            return Ok(history);
        }
        started = Instant::now();
        if reached > wanted || !baseline.advance()? {
            return Ok(history);
        }
    }
}

fn record_end(probe: &mut Probe, history: &History) {
    for (name, &value) in
        ["seconds", "f", "Q"].into_iter().zip(history.last().into_iter().flatten())
    {
        probe.value(name, value);
    }
}

fn synthetic_cells(dimensions: &[usize]) -> Vec<Cell> {
    let cells = dimensions.iter().flat_map(|&dimension| {
        METHODS.map(|(method, run)| {
            Cell::new(dimension, method, move |probe| {
                let history = run(probe, &synthetic(dimension), WANTED_QUALITY)?;
                record_end(probe, &history);
                Ok(())
            })
        })
    });
    cells.collect()
}

fn ionosphere_cells(quick: bool) -> Vec<Cell> {
    let rows = [("136 rows", Some(136.0)), ("all rows", None)].into_iter().skip(usize::from(quick));
    let cells = rows.flat_map(|(row, sample)| {
        METHODS.map(|(method, run)| {
            let work = move |probe: &mut Probe| {
                let mut data = Labelled::read("ionosphere")?;
                if let Some(size) = sample {
                    [_, data] = data.split(size / data.labels.len() as f64, 0)?;
                }
                let history = run(probe, &data, f64::INFINITY)?;
                record_end(probe, &history);
                for (name, place) in [("f", 1), ("Q", 2)].into_iter().filter(|_| sample.is_none()) {
                    probe.curve(name, history.iter().map(|point| (point[0], point[place])));
                }
                Ok(())
            };
            Cell::new(row, method, work).needs("ionosphere")
        })
    });
    cells.collect()
}

/// Two classes of two clusters each, at the corners of a turned square in the first two
/// coordinates. The others are noise.
fn synthetic(dimension: usize) -> Labelled {
    let mut rng = random::seeded(0);
    let (sine, cosine) = rng.random_range(0.0..TAU).sin_cos();
    let points = Mat::from_fn(4 * dimension, dimension, |row, column| {
        let [x, y] = [row % 2, row / 2 % 2].map(|bit| 2.0 * bit as f64 - 1.0);
        let (center, noise) =
            ([cosine * x - sine * y, sine * x + cosine * y], random::normal(&mut rng));
        center.get(column).map_or(noise, |center| center + 0.25 * noise)
    });
    Labelled { points, labels: (0..4 * dimension).map(|row| row % 2).collect() }
}
