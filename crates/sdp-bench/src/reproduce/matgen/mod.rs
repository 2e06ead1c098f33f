//! Matrix generation.

mod clustering;
mod normalization;

use sdp_io::plot::Axis;

use crate::harness::Experiment;

/// The paper's ε, the change in `t*` at which its algorithm stops.
const PUBLISHED_TOLERANCE: f64 = 1e-5;

pub(super) const EXPERIMENTS: &[Experiment] = &[
    Experiment {
        name: "matgen-table1",
        title: "Clustering accuracy",
        method: "\
Accuracy is the share of rows in the right cluster under the best matching of clusters to classes. \
Features are raw. The paper states no affinity, so every set gets `exp(−4d²/m)`, with `m` the median \
squared distance. `spectral` is the method of Ng, Jordan and Weiss. `matgen` is `cluster --method \
matgen` before its polish: k-means on the eigenvectors of problem (2.18), rescaled to rank k. \
`matgen as published` solves the same by the paper's own weights, step size and stopping rule, which \
proves no small gap and so ends `stalled`. The last two solve the paper's problem (3.2) as printed, whose optimum has rank 2 for every k, and run \
k-means on the rows of its factor; `interior` stands where the paper ran CVX.",
        published: include_str!("../../../published/matgen-table1.csv"),
        cells: clustering::accuracy_cells,
        charts: |results| vec![results.bars("Accuracy", "accuracy", Axis::linear("accuracy"))],
    },
    Experiment {
        name: "matgen-table2",
        title: "Clustering time",
        method: "\
The four SDP methods of `matgen-table1`, timed from the points to the labels. Problem (3.2) is \
solved to a tolerance of 1e-3, and (2.18) to 1e-8, or as published to its ε = 1e-5.",
        published: include_str!("../../../published/matgen-table2.csv"),
        cells: clustering::time_cells,
        charts: |results| vec![results.bars("Time", "seconds", Axis::linear("seconds"))],
    },
    Experiment {
        name: "matgen-figure1",
        title: "Convergence of matrix generation",
        method: "\
Problem (2.18) with k = 5 and `K = GGᵀ/n` for a standard normal `G` of side n = 50. `matgen` keeps \
the row sums exactly, to a tolerance of 1e-5; `matgen, penalty` is the paper's (2.19) with δ = 1000, \
to 1e-3. The rows `as published` use the paper's own weight update, step size and stopping rule, with \
ε = 1e-5, 200 steps on the weights and at most 100 atoms. `interior` solves a linear form of (2.18), where the paper ran CVX. The error is the \
objective's relative distance from that of the closed form. The paper prints no numbers.",
        published: "",
        cells: normalization::convergence_cells,
        charts: normalization::convergence_charts,
    },
    Experiment {
        name: "matgen-figure2",
        title: "Time of matrix generation against size",
        method: "\
The problem of `matgen-figure1` at each side n, to a tolerance of 1e-5. The interior-point method \
has about n² constraints, so it is run only up to n = 50. The paper prints no numbers.",
        published: "",
        cells: normalization::growth_cells,
        charts: |results| {
            vec![results.growth("Time", "seconds", Axis::log("n"), Axis::log("seconds"))]
        },
    },
    Experiment {
        name: "matgen-figure3",
        title: "Memory of matrix generation against size",
        method: "\
The runs of `matgen-figure2`. Memory is the peak of the process less its size when idle, so it \
includes `K` and its making. The paper prints no numbers.",
        published: "",
        cells: normalization::growth_cells,
        charts: |results| {
            vec![results.growth("Peak memory", "MB", Axis::log("n"), Axis::log("megabytes"))]
        },
    },
];
