//! How far the rows are from an optimum, at the cost of a few sweeps.

use faer::Mat;
use sdp_core::Point;
use sdp_linalg::{Factor, Threads, dense, vector};

use super::couplings::Couplings;
use crate::diagonal::{Model, Multipliers, unit_rows};

/// Directions of `V` with less than this share of the largest are rounding noise.
const NOISE: f64 = 1e-11;

/// The rows with their multipliers `z`, which give the dual matrix `S = Diag(z) − C`.
pub(super) struct Residuals {
    pub(super) factor: Factor,
    pub(super) multipliers: Vec<f64>,
    /// The eigendecomposition of `VᵀV`.
    axes: Option<dense::Eigen>,
    pub(super) objective: f64,
    /// The root mean square of the rows of `SV`.
    pub(super) gradient: f64,
    /// `−λmin(S)` within the span of `V`: a lower estimate of the deficit, and usually a close one.
    pub(super) deficit: f64,
}

impl Residuals {
    pub(super) fn new(
        model: &Model<'_>,
        couplings: &mut Couplings<'_>,
        mut factor: Factor,
        threads: Threads,
    ) -> Self {
        unit_rows(&mut factor, threads);
        couplings.refresh(&factor);
        let mut residual = Factor::zeros(factor.rows(), factor.rank());
        model.matrix.multiply(factor.view(), residual.as_mut_slice(), threads);
        couplings.add_field(&mut residual, threads);
        let multipliers = residual.map_rows(threads, |i, field| {
            let row = factor.row(i);
            let multiplier = vector::dot(field, row);
            field
                .iter_mut()
                .zip(row)
                .for_each(|(entry, value)| *entry = multiplier * value - *entry);
            multiplier
        });
        let axes = dense::eigen(dense::gram(factor.as_mat(), threads).as_ref(), Threads::ONE);
        Self {
            objective: multipliers.iter().sum(),
            gradient: vector::norm(residual.as_slice()) / (factor.rows() as f64).sqrt(),
            deficit: axes
                .as_ref()
                .and_then(|axes| deficit(&factor, &residual, axes, threads))
                .unwrap_or(f64::INFINITY),
            factor,
            multipliers,
            axes,
        }
    }

    /// The weakest direction's share of the trace, times the rank. Near zero, the rank suffices.
    pub(super) fn weakest_direction(&self) -> f64 {
        let mean = self.factor.rows() as f64 / self.factor.rank() as f64;
        self.axes.as_ref().map_or(0.0, |axes| axes.values[0] / mean)
    }

    /// The user's point, good for a deficit of `allowed`, with `shift` added to each multiplier.
    pub(super) fn into_point(
        self,
        model: &Model<'_>,
        couplings: &Couplings<'_>,
        allowed: f64,
        shift: f64,
        threads: Threads,
    ) -> Point {
        let Self { mut factor, mut multipliers, axes, .. } = self;
        if let Some(axes) = axes {
            // Directions that cost the objective next to nothing are dropped, to show the true rank.
            let negligible = 1e-2 * allowed.min(1e-3);
            let kept = axes
                .values
                .iter()
                .filter(|&&value| value > negligible * factor.rows() as f64)
                .count();
            factor =
                factor.view().times(axes.vectors.as_ref().reverse_cols().subcols(0, kept), threads);
            unit_rows(&mut factor, threads);
            couplings.hyperplane().inspect(|plane| plane.restore(&mut factor));
        }
        multipliers.iter_mut().for_each(|multiplier| *multiplier += shift);
        let of_balance = model
            .slack_multiplier(&multipliers, 0.9 * (allowed - shift))
            .unwrap_or_else(|| couplings.multiplier(allowed));
        model.point(&factor, Multipliers { of_rows: &|i, _| multipliers[i], of_balance }, threads)
    }
}

/// The Rayleigh–Ritz estimate from `residual = SV`.
fn deficit(
    factor: &Factor,
    residual: &Factor,
    axes: &dense::Eigen,
    threads: Threads,
) -> Option<f64> {
    let (rank, floor) = (factor.rank(), NOISE * axes.values.last()?);
    let first = axes.values.iter().position(|&value| value > floor)?;
    let basis = Mat::from_fn(rank, rank - first, |i, k| {
        axes.vectors[(i, first + k)] / axes.values[first + k].sqrt()
    });
    let product = dense::product(factor.as_mat().transpose(), residual.as_mat(), threads);
    let symmetric = Mat::from_fn(rank, rank, |i, j| 0.5 * (product[(i, j)] + product[(j, i)]));
    let half = dense::product(symmetric.as_ref(), basis.as_ref(), Threads::ONE);
    let projected = dense::product(basis.transpose(), half.as_ref(), Threads::ONE);
    Some(-dense::eigenvalues(projected.as_ref(), Threads::ONE)?[0])
}
