//! Robust Euclidean embedding: points whose squared distances fit dissimilarities under the ℓ1 loss.
//!
//! The SDP, from Cayton and Dasgupta's *Robust Euclidean Embedding* (2006), minimises
//! `Σ |Xᵢᵢ + Xⱼⱼ − 2Xᵢⱼ − Dᵢⱼ|` over Gram matrices, summed over the known pairs. Unlike classical
//! scaling, it ignores a few gross errors, however large.
//!
//! ```
//! use faer::Mat;
//! use sdp_apps::embed::Embed;
//!
//! // Points 0 to 11 on a line, with one pair unknown and one badly wrong.
//! let mut squared = Mat::from_fn(12, 12, |i, j| (i as f64 - j as f64).powi(2));
//! (squared[(0, 5)], squared[(5, 0)]) = (f64::NAN, f64::NAN);
//! (squared[(3, 7)], squared[(7, 3)]) = (500.0, 500.0);
//! let line = Embed::new().dims(1).fit(squared.as_ref())?.coordinates;
//! assert!(((line[(3, 0)] - line[(7, 0)]).abs() - 4.0).abs() < 0.05);
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! # Method
//!
//! The low-rank method is an augmented Lagrangian on `X = YYᵀ`, whose inner problem is a shifted Huber
//! loss. It raises the rank until the bound meets the objective, unless the settings fix a rank; it
//! then ends `converged` at a local minimum. So does an exact fit whose relative gap is mere rounding.
//! An iteration is one L-BFGS step, and costs `n²·rank`; memory is two `n × n` matrices.
//!
//! The other methods solve [`Embed::problem`], which has a constraint for each known pair, and so suit
//! a few dozen objects.

mod dual;
pub(crate) mod gram;
mod lagrangian;
mod loss;
mod targets;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Method, Problem, Settings};

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::{Result, Summary};
use targets::Targets;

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

setting_builders!(Embed);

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
        Method::Splitting,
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
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// The linear SDP for a square matrix of dissimilarities, in which NaN marks an unknown pair.
    /// Its blocks are the Gram matrix, and each known pair's excess and shortfall.
    ///
    /// # Errors
    ///
    /// The matrix is not square, a cell is negative or infinite, or the known pairs do not link all
    /// objects.
    pub fn problem(&self, dissimilarities: MatRef<'_, f64>) -> Result<Problem> {
        Ok(Targets::new(dissimilarities, self.square)?.problem())
    }

    /// Embeds a square matrix of dissimilarities, in which NaN marks an unknown pair. One triangle is
    /// enough; where the two differ their mean is used, with a notice.
    ///
    /// # Errors
    ///
    /// As for [`problem`](Self::problem); or a parameter is out of range or does not suit the method.
    pub fn fit(&self, dissimilarities: MatRef<'_, f64>) -> Result<EmbedResult> {
        let (settings, side) = (&self.settings, dissimilarities.nrows());
        require_method("embed", settings.method, Self::METHODS)?;
        settings.validate()?;
        let mut monitor = Monitor::new(settings, Method::LowRank);
        let targets = Targets::new(dissimilarities, self.square)?;
        gram::require_dims(self.dims, side, settings.rank)?;
        settings.threads.install(|| {
            let (positions, mut summary) = if gram::is_low_rank(settings)? {
                require_memory(16 * (side as u64).pow(2), Method::LowRank, settings)?;
                lagrangian::solve(&targets, settings, &mut monitor)
            } else {
                gram::solve(&targets.problem(), &monitor.remaining())?
            };
            let (coordinates, spectrum) = gram::coordinates(positions, self.dims, settings.threads);
            summary.notices.splice(0..0, targets.notices);
            (summary.rank, summary.seconds) = (Some(spectrum.len()), monitor.seconds());
            Ok(EmbedResult { coordinates, spectrum, summary })
        })
    }
}
