//! Normalisation of an affinity matrix for clustering.
//!
//! Zheng, Yan, Liu, Huang and Xu (2012), problem (2.18): the nearest matrix to the affinities `K`
//! that looks like a partition into `k` clusters,
//!
//! ```text
//! minimise ‖K − X‖²   subject to   X ⪰ 0,  Xe = e,  Tr X = k.
//! ```
//!
//! The row sums are kept exactly, by solving for the part of `X` orthogonal to `e`.
//! [`Normalize::penalty`] gives the paper's approximation (2.19) instead.
//!
//! | Method | How |
//! |---|---|
//! | `auto` | As `matgen`, but up to 1,500 rows it starts from the closed form, and so only checks it. With a penalty or a rank limit, `hybrid` |
//! | `matgen` | Matrix generation, as in the paper: about one iteration for each unit of rank |
//! | `hybrid` | The hybrid method, which is faster at a high rank or with a penalty |
//!
//! The rank of `X` depends on the scale of `K`: large affinities give rank 2, and small ones full
//! rank. [`Normalize::rescale`] picks a scale that gives rank `k`, and `cluster` with method
//! `matgen` runs k-means on the eigenvectors of that solution. The paper's clustering problem (3.2)
//! is not used, since without the constraint `X ⪯ I` its optimum has rank 2 for every `k`.
//!
//! Memory is one more `n × n` matrix, and three for the closed form.
//!
//! ```
//! use faer::Mat;
//! use sdp_apps::normalize::Normalize;
//!
//! let affinities = Mat::from_fn(6, 6, |i, j| if i / 3 == j / 3 { 0.9 } else { 0.1 });
//! let normalized = Normalize::new(2).fit(affinities.as_ref())?.matrix();
//! assert!((normalized[(0, 1)] - 1.0 / 3.0).abs() < 1e-6 && normalized[(0, 5)].abs() < 1e-6);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod distance;
mod lifted;

use faer::{Mat, MatRef};
use sdp_core::algorithm::{Monitor, require_memory};
use sdp_core::{Algorithm, Measures, Part, Point, Problem};
use sdp_hybrid::Hybrid;
use sdp_linalg::{Threads, dense};
use sdp_matgen::MatGen;

use crate::builders::setting_builders;
use crate::cluster::Kernel;
use crate::error::{require_finite, require_method};
use crate::limits::Deadline;
use crate::nested::{refuse_warm_start, relayed};
use crate::{Error, Method, Result, Settings, Summary};
use distance::Distance;

/// Up to this many rows, one eigendecomposition costs less than a few iterations might.
const LARGEST_DECOMPOSED: usize = 1500;
/// The paper's `i_max`, for which it gives no value.
const PUBLISHED_STEPS: usize = 200;

/// The parameters of a normalisation.
#[derive(Clone, Debug)]
pub struct Normalize {
    clusters: usize,
    penalty: Option<f64>,
    rescale: bool,
    as_published: bool,
    settings: Settings,
}

/// A normalised affinity matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NormalizeResult {
    /// `F`, with `X = FFᵀ`.
    pub factor: Mat<f64>,
    /// `k` unit eigenvectors of `X`, a column each: the constant one (none under a penalty), then
    /// the others by falling eigenvalue. Columns past the rank are zero.
    pub embedding: Mat<f64>,
    /// The solve, whose objective is `‖K − X‖²` plus any penalty. The gap is relative to the part of
    /// it that `X` can change.
    pub summary: Summary,
}

impl NormalizeResult {
    /// `X`, formed in full.
    pub fn matrix(&self) -> Mat<f64> {
        dense::gram(self.factor.transpose(), Threads::ONE)
    }
}

setting_builders!(Normalize);

impl Normalize {
    /// The default tolerance. It is tight because `X` itself is only as good as its square root.
    pub const TOLERANCE: f64 = 1e-8;
    /// The methods that [`fit`](Self::fit) takes.
    pub const METHODS: &[Method] = &[Method::Auto, Method::MatGen, Method::Hybrid];

    /// Normalises for `k` clusters.
    pub fn new(clusters: usize) -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self { clusters, penalty: None, rescale: false, as_published: false, settings }
    }

    /// Replaces `Xe = e` by the term `δ‖Xe − e‖²`. The paper takes `δ = 1000`.
    pub fn penalty(self, delta: f64) -> Self {
        Self { penalty: Some(delta), ..self }
    }

    /// First multiplies the affinities by a number at which `X` has rank `k`, where there is one.
    pub fn rescale(self, rescale: bool) -> Self {
        Self { rescale, ..self }
    }

    /// Runs matrix generation with the paper's own weight update, step size and stopping rule; see
    /// [`MatGen::minimize_as_published`]. The method must be `auto` or `matgen`.
    pub fn as_published(self, as_published: bool) -> Self {
        Self { as_published, ..self }
    }

    /// Replaces the solver's settings.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Normalises a square matrix. One that is not symmetric stands for its symmetric part.
    ///
    /// # Errors
    ///
    /// The matrix is not square or not finite, or a parameter is out of range.
    pub fn fit(&self, affinities: MatRef<'_, f64>) -> Result<NormalizeResult> {
        require_method("normalize", self.settings.method, Self::METHODS)?;
        self.validate(affinities, 8)?;
        refuse_warm_start(&self.settings)?;
        let clock = Monitor::new(&self.settings, self.settings.method);
        let (side, threads) = (affinities.nrows(), self.settings.threads);
        let mut notices = Vec::new();
        let rounding = 1e-9 * affinities.norm_max();
        let differs = |i, j| (affinities[(i, j)] - affinities[(j, i)]).abs() > rounding;
        if (0..side).any(|j| (0..j).any(|i| differs(i, j))) {
            notices.push("the affinities are not symmetric, so each pair was averaged".to_owned());
        }
        let mut distance = Distance::new(affinities, self.clusters, self.penalty, threads);
        if self.rescale {
            let scale =
                threads.install(|| distance.rescale(self.settings.seed, &Deadline::new(&clock)));
            notices.push(format!("the affinities were multiplied by {}", scale as f32));
        }

        let offset = distance.offset;
        let mut settings = relayed(&clock, move |objective| objective + offset);
        if self.penalty.is_none() {
            // The constant vector takes one unit of the rank.
            settings.rank = settings.rank.map(|rank| rank - 1);
        }
        if settings.method == Method::Auto && (settings.rank.is_some() || self.penalty.is_some()) {
            settings.method = Method::Hybrid;
        }
        let is_decomposed = self.settings.method == Method::Auto
            && !self.as_published
            && side <= LARGEST_DECOMPOSED
            && 6.0 * (side as f64).powi(3) <= clock.spare_work();
        if is_decomposed {
            let start = threads.install(|| distance.closed_form());
            settings = settings.warm_start(Point::primal(vec![Part::Factor(start)]));
        }
        let solution = match settings.method {
            _ if self.as_published => MatGen::new()
                .inner_steps(PUBLISHED_STEPS)
                .minimize_as_published(&mut distance, &settings)?,
            Method::Hybrid => Hybrid::new().columns(4).minimize(&mut distance, &settings)?,
            _ => sdp_matgen::minimize(&mut distance, &settings)?,
        };

        let factor = distance.restore();
        let unit = |i, j| factor[(i, j)] / factor.col(j).norm_l2();
        let entry = |i, j| if j < factor.ncols() { unit(i, j) } else { 0.0 };
        let embedding = Mat::from_fn(side, self.clusters, entry);
        if factor.ncols() < self.clusters {
            let (rank, clusters) = (factor.ncols(), self.clusters);
            notices.push(format!(
                "the result has rank {rank}, too low to tell {clusters} clusters apart; smaller \
                 affinities give a higher rank"
            ));
        }
        let (rank, seconds) = (Some(factor.ncols()), clock.seconds());
        let mut summary = Summary { rank, seconds, notices, ..Summary::from(&solution) };
        if is_decomposed && solution.iterations == 0 {
            summary.algorithm = Algorithm::ClosedForm;
        }
        let Measures { objective, bound, .. } = &mut summary.measures;
        objective.iter_mut().chain(bound).for_each(|value| *value += offset);
        Ok(NormalizeResult { factor, embedding, summary })
    }

    /// Problem (2.18) as a linear SDP with the same optimum, whose first block is `X`. It has about
    /// `n²` constraints, and takes no penalty or rescaling.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit), or there is a penalty or a rescaling.
    pub fn problem(&self, affinities: MatRef<'_, f64>) -> Result<Problem> {
        self.validate(affinities, 300)?;
        if self.penalty.is_some() || self.rescale {
            let name = if self.rescale { "rescale" } else { "penalty" };
            return Err(Error::InvalidParameter { name, cause: "the linear SDP has none".into() });
        }
        Ok(lifted::problem(affinities, self.clusters))
    }

    /// Checks the input, and that there are `entry_bytes` of memory for each affinity.
    fn validate(&self, affinities: MatRef<'_, f64>, entry_bytes: u64) -> Result<()> {
        self.settings.validate()?;
        let (rows, columns) = affinities.shape();
        if rows != columns || rows < 2 {
            return Err(Error::InvalidData(format!(
                "the affinities have {rows} rows and {columns} columns, but must be square with at \
                 least 2 rows"
            )));
        }
        require_memory(entry_bytes * (rows as u64).pow(2), self.settings.method, &self.settings)?;
        require_finite(affinities)?;
        if !(2..=rows).contains(&self.clusters) {
            let cause = format!("must be between 2 and the {rows} rows, but is {}", self.clusters);
            return Err(Error::InvalidParameter { name: "clusters", cause });
        }
        if self.as_published && self.settings.method == Method::Hybrid {
            let cause = "it applies only to method matgen".into();
            return Err(Error::InvalidParameter { name: "as_published", cause });
        }
        if self.settings.rank == Some(1) {
            return Err(Error::InvalidParameter {
                name: "rank",
                cause: "must be at least 2".into(),
            });
        }
        match self.penalty.filter(|delta| !(0.0..=1e40).contains(delta)) {
            Some(delta) => {
                let cause = format!("must be between 0 and 1e40, but is {delta}");
                Err(Error::InvalidParameter { name: "penalty", cause })
            }
            None => Ok(()),
        }
    }
}

/// The affinities of points, a row each: `exp(−4d²/m)`, where `m` is the median squared distance.
///
/// # Errors
///
/// There are no points, or a cell is not finite.
pub fn affinities(points: MatRef<'_, f64>) -> Result<Mat<f64>> {
    require_finite(points)?;
    if points.nrows() == 0 {
        return Err(Error::InvalidData("there are no points".into()));
    }
    Ok(Kernel::Gaussian { gamma: None }.matrix(points, Threads::ONE)?.0)
}
