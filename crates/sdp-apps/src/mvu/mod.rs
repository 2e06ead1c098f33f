//! Maximum variance unfolding.

use faer::{Mat, MatRef};
use sdp_core::{Method, Problem, Settings};

use crate::{Error, Result, Summary};

/// The parameters of maximum variance unfolding.
#[derive(Clone, Debug)]
pub struct Mvu {
    neighbors: usize,
    dims: usize,
    allow_shrink: bool,
    full_rank: bool,
    settings: Settings,
}

/// An unfolded set of points.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MvuResult {
    /// A row for each input row, and a column for each of the leading `dims` principal axes.
    pub coordinates: Mat<f64>,
    /// The eigenvalues of the Gram matrix, largest first. They sum to the objective.
    pub spectrum: Vec<f64>,
    /// The largest error in a squared neighbour distance, over the largest such distance, before
    /// the solution is cut to `dims` axes.
    pub max_violation: f64,
    /// How the SDP was solved. Its objective is the trace of the centred Gram matrix.
    pub summary: Summary,
}

impl Default for Mvu {
    fn default() -> Self {
        Self::new()
    }
}

impl Mvu {
    /// The default tolerance, which bounds [`MvuResult::max_violation`].
    pub const TOLERANCE: f64 = 1e-4;
    /// The rank of the low-rank method, unless the settings give one.
    pub const RANK: usize = 10;
    /// The methods it takes. `Auto` is the low-rank method.
    pub const METHODS: &[Method] = &[
        Method::Auto,
        Method::LowRank,
        Method::Interior,
        Method::LogDet,
        Method::Dykstra,
        Method::ProjGrad,
    ];

    /// Five neighbours, two output dimensions, rank 10, and distances kept exactly.
    pub fn new() -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self { neighbors: 5, dims: 2, allow_shrink: false, full_rank: false, settings }
    }

    /// Keeps each point's distances to this many nearest neighbours.
    pub fn neighbors(self, neighbors: usize) -> Self {
        Self { neighbors, ..self }
    }

    /// Returns this many coordinates for each point.
    pub fn dims(self, dims: usize) -> Self {
        Self { dims, ..self }
    }

    /// Lets neighbours move closer together, though never farther apart.
    pub fn allow_shrink(self, allow_shrink: bool) -> Self {
        Self { allow_shrink, ..self }
    }

    /// Lets the low-rank method raise the rank as far as the SDP needs. The other methods always
    /// work at full rank.
    pub fn full_rank(self, full_rank: bool) -> Self {
        Self { full_rank, ..self }
    }

    /// Sets the method, tolerance, rank, limits, threads and seed.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The linear SDP for these points, a row each.
    pub fn problem(&self, _points: MatRef<'_, f64>) -> Result<Problem> {
        Err(Error::InvalidData("mvu is not available yet".into()))
    }

    /// Unfolds the points, a row each.
    pub fn fit(&self, _points: MatRef<'_, f64>) -> Result<MvuResult> {
        Err(Error::InvalidData("mvu is not available yet".into()))
    }
}
