//! Robust Euclidean embedding.

use faer::{Mat, MatRef};
use sdp_core::{Method, Problem, Settings};

use crate::{Error, Result, Summary};

/// The parameters of robust Euclidean embedding.
#[derive(Clone, Debug)]
pub struct Embed {
    dims: usize,
    square: bool,
    settings: Settings,
}

/// Points whose squared distances fit the dissimilarities.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EmbedResult {
    /// A row for each object, and a column for each of the leading `dims` principal axes.
    pub coordinates: Mat<f64>,
    /// The eigenvalues of the Gram matrix, largest first.
    pub spectrum: Vec<f64>,
    /// How the SDP was solved. Its objective is the sum of absolute errors over the known pairs.
    pub summary: Summary,
}

impl Default for Embed {
    fn default() -> Self {
        Self::new()
    }
}

impl Embed {
    /// The default tolerance on the duality gap.
    pub const TOLERANCE: f64 = 1e-3;
    /// The methods it takes. `Auto` is the low-rank method.
    pub const METHODS: &[Method] = &[
        Method::Auto,
        Method::LowRank,
        Method::Interior,
        Method::LogDet,
        Method::Dykstra,
        Method::ProjGrad,
    ];

    /// Two output dimensions, with the dissimilarities read as squared distances.
    pub fn new() -> Self {
        Self { dims: 2, square: false, settings: Settings::default().tolerance(Self::TOLERANCE) }
    }

    /// Returns this many coordinates for each object.
    pub fn dims(self, dims: usize) -> Self {
        Self { dims, ..self }
    }

    /// Squares the dissimilarities first, for a matrix of plain distances.
    pub fn square(self, square: bool) -> Self {
        Self { square, ..self }
    }

    /// Sets the method, tolerance, rank, limits, threads and seed.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The linear SDP for a square matrix of dissimilarities, in which NaN marks an unknown pair.
    pub fn problem(&self, _dissimilarities: MatRef<'_, f64>) -> Result<Problem> {
        Err(Error::InvalidData("embed is not available yet".into()))
    }

    /// Embeds a square matrix of dissimilarities, in which NaN marks an unknown pair.
    pub fn fit(&self, _dissimilarities: MatRef<'_, f64>) -> Result<EmbedResult> {
        Err(Error::InvalidData("embed is not available yet".into()))
    }
}
