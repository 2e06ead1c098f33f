//! What the two embeddings share: both seek a Gram matrix from distances between pairs.

use faer::Mat;
use sdp_core::{Entry, Matrix, Method, Problem, Settings};
use sdp_linalg::{Factor, Threads};

use crate::{Error, Result, Summary};

/// An eigenvalue below this share of the largest is rounding.
const NEGLIGIBLE: f64 = 1e-12;

/// The matrix `F` with `F•X = Xᵢᵢ + Xⱼⱼ − 2Xᵢⱼ`.
pub(crate) fn squared_distance(i: usize, j: usize) -> Matrix {
    let entries = [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0)];
    Matrix::from_entries(entries.map(|(row, column, value)| Entry::new(0, row, column, value)))
}

/// Whether the settings ask for the embedding's own low-rank method, refusing what that lacks.
pub(crate) fn is_low_rank(settings: &Settings) -> Result<bool> {
    let name = match settings {
        _ if !matches!(settings.method, Method::Auto | Method::LowRank) => return Ok(false),
        Settings { epsilon: Some(_), .. } => "epsilon",
        Settings { warm_start: Some(_), .. } => "warm_start",
        _ => return Ok(true),
    };
    Err(Error::InvalidParameter { name, cause: "the low-rank embedding takes none".into() })
}

/// The factor of the first block, by the general method that the settings name.
pub(crate) fn solve(problem: &Problem, settings: &Settings) -> Result<(Factor, Summary)> {
    let solution = sdp_solve::solve(problem, settings)?;
    let origin = || Factor::zeros(problem.blocks()[0].side(), 1);
    Ok((solution.factor(0).cloned().unwrap_or_else(origin), Summary::from(&solution)))
}

/// Refuses more output dimensions than `rows` points, or a fixed `rank`, can fill.
pub(crate) fn require_dims(dims: usize, rows: usize, rank: Option<usize>) -> Result<()> {
    let cause = match rank {
        _ if dims == 0 || dims > rows => {
            format!("{dims} were asked for, but {rows} rows allow 1 to {rows}")
        }
        Some(rank) if dims > rank => format!("{dims} were asked for, but the rank is only {rank}"),
        _ => return Ok(()),
    };
    Err(Error::InvalidParameter { name: "dims", cause })
}

/// The points about their mean on their principal axes, widest first, and the Gram matrix's
/// eigenvalues. Axes are dropped that hold at most the `negligible` share of the first.
pub(crate) fn principal_axes(
    mut points: Factor,
    negligible: f64,
    threads: Threads,
) -> (Factor, Vec<f64>) {
    let rows = points.rows();
    for mut column in points.as_mat_mut().col_iter_mut() {
        let mean = column.as_ref().iter().sum::<f64>() / rows as f64;
        column.as_mut().iter_mut().for_each(|x| *x -= mean);
    }
    let axes = points.view().principal_axes(negligible, threads);
    axes.unwrap_or_else(|| (Factor::zeros(rows, 0), Vec::new()))
}

/// The leading `dims` principal coordinates, each signed so that its largest entry is positive, and
/// all eigenvalues.
pub(crate) fn coordinates(points: Factor, dims: usize, threads: Threads) -> (Mat<f64>, Vec<f64>) {
    let (axes, spectrum) = principal_axes(points, NEGLIGIBLE, threads);
    let mut coordinates = axes.with_rank(dims).as_mat().to_owned();
    for column in coordinates.col_iter_mut() {
        let largest = column.as_ref().iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
        if largest.is_some_and(|largest| largest < 0.0) {
            column.iter_mut().for_each(|x| *x = -*x);
        }
    }
    (coordinates, spectrum)
}
