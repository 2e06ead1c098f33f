//! Maximum variance unfolding.

use std::f64::consts::PI;

use faer::Mat;
use rand::Rng;
use sdp_apps::Method;
use sdp_apps::mvu::Mvu;
use sdp_io::plot::Axis;
use sdp_linalg::random;

use crate::harness::{Cell, Experiment};

pub(super) const EXPERIMENTS: &[Experiment] = &[Experiment {
    name: "perturbations-table3",
    title: "Peak memory of maximum variance unfolding",
    method: "The points lie on a Swiss roll, with five neighbours each.",
    published: include_str!("../../published/perturbations-table3.csv"),
    cells: memory_cells,
    charts: |results| {
        vec![results.growth("Peak memory", "MB", Axis::linear("points"), Axis::log("megabytes"))]
    },
}];

fn memory_cells(quick: bool) -> Vec<Cell> {
    let sizes: &[usize] =
        if quick { &[100, 500] } else { &[100, 500, 1000, 1500, 2000, 2500, 3000, 3500] };
    let cell = |size: usize, method: Method| {
        Cell::new(size, method, move |probe| {
            let settings = probe.settings().tolerance(Mvu::TOLERANCE).method(method);
            let result =
                probe.time(|| Mvu::new().settings(settings).fit(swiss_roll(size).as_ref()))?;
            probe.memory();
            probe.status(result.summary.status);
            Ok(())
        })
    };
    sizes.iter().map(|&size| cell(size, Method::LowRank).seconds(120.0)).collect()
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
