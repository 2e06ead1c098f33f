//! Sparse principal components.
//!
//! For a covariance matrix `A`, one component comes from one of these problems:
//!
//! | Option | Problem | Method |
//! |---|---|---|
//! | [`rho`](Spca::rho) | minimise `ρ Σ abs(Xᵢⱼ) − A•X` over `X ⪰ 0`, `Tr X = 1` (Laue, 2012, problem 6) | `hybrid`; `lowrank`, or a rank of 1, keeps `X = yyᵀ` |
//! | [`l1_bound`](Spca::l1_bound) | maximise `yᵀAy` over `‖y‖₂ = 1`, `‖y‖₁ ≤ k` (Kulis, Surendran and Platt, 2007) | `lowrank` |
//! | [`nonzeros`](Spca::nonzeros) | maximise `yᵀAy` over `‖y‖₂ = 1` with `N` nonzeros (the same paper) | `lowrank` |
//!
//! The hybrid method minimises Huber's smoothing of the first problem. The smoothing narrows in
//! stages, each centred on the last one's dual solution, and the objective and bound are those of
//! the unsmoothed problem. Unlike the paper, it starts from the best of several runs of thresholded
//! power steps, and reports the best rank-one point if that beats `X`. The component is the leading
//! eigenvector, improved by such steps, which leave exact zeros. With `ρ = 0` this is PCA.
//!
//! The rank-one forms are not convex. They take those power steps from several starts and end
//! `converged` at a local optimum, or `optimal` if the bound happens to meet it.
//!
//! Each further component works on the covariance that is left after regressing on the scores of
//! those before it, so no variance is counted twice. In each, the loading of largest size is
//! positive. The relaxation needs about three `d × d` matrices for `d` features.
//!
//! ```
//! use faer::mat;
//! use sdp_apps::spca::Spca;
//!
//! let covariance = mat![[2.0, 1.0, 0.1], [1.0, 2.0, 0.1], [0.1, 0.1, 1.0]];
//! let result = Spca::new().rho(0.2).fit_covariance(covariance.as_ref())?;
//! assert_eq!(result.loadings[(2, 0)], 0.0);
//! assert!((result.explained_variance[0] - 3.0).abs() < 1e-9);
//! # Ok::<(), sdp_apps::Error>(())
//! ```

mod component;
mod covariance;
mod huber;
mod linear;
mod power;
mod subgradient;

use faer::{Mat, MatRef};
use sdp_core::Problem;
use sdp_core::algorithm::{Monitor, require_memory};

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::limits::Deadline;
use crate::model::LinearMap;
use crate::nested::refuse_warm_start;
use crate::{Error, Measures, Method, Result, Settings, Status, Summary};
use covariance::Covariance;
use power::Sparsity;

/// The default `ρ` over the median variance. On a correlation matrix it is the hybrid paper's.
const DEFAULT_RHO: f64 = 0.2;
/// The linear SDP takes the memory of this many covariance matrices.
const LINEAR_COPIES: u64 = 20;

/// The parameters of a sparse PCA.
#[derive(Clone, Debug)]
pub struct Spca {
    sparsity: Option<Sparsity>,
    components: usize,
    subgradient: bool,
    settings: Settings,
}

/// Sparse components.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpcaResult {
    /// The map from a point to its scores. After [`Spca::fit_covariance`] it subtracts no mean.
    pub map: LinearMap,
    /// A row for each feature and a unit column for each component.
    pub loadings: Mat<f64>,
    /// The variance of each component's scores that those before it do not explain.
    pub explained_variance: Vec<f64>,
    /// The same over the total variance.
    pub explained_variance_ratio: Vec<f64>,
    /// The first component's measures, with the status of the first that fell short, if one did.
    pub summary: Summary,
}

impl SpcaResult {
    /// The scores of points, a row each.
    ///
    /// # Errors
    ///
    /// As [`LinearMap::transform`].
    pub fn transform(&self, points: MatRef<'_, f64>) -> Result<Mat<f64>> {
        self.map.transform(points)
    }
}

impl Default for Spca {
    fn default() -> Self {
        Self::new()
    }
}

setting_builders!(Spca);

impl Spca {
    /// The default tolerance.
    pub const TOLERANCE: f64 = 1e-4;
    /// The methods that [`fit`](Self::fit) takes.
    pub const METHODS: &[Method] = &[Method::Auto, Method::Hybrid, Method::LowRank];

    /// One component, with `ρ` a fifth of the median variance.
    pub fn new() -> Self {
        Self {
            sparsity: None,
            components: 1,
            subgradient: false,
            settings: Settings::default().tolerance(Self::TOLERANCE),
        }
    }

    /// Penalises the loadings by `ρ`, which is in units of variance. The last of `rho`,
    /// `l1_bound` and `nonzeros` holds.
    pub fn rho(self, rho: f64) -> Self {
        Self { sparsity: Some(Sparsity::Penalty(rho)), ..self }
    }

    /// Keeps the 1-norm of each component within `bound`, which is at least 1.
    pub fn l1_bound(self, bound: f64) -> Self {
        Self { sparsity: Some(Sparsity::Norm(bound)), ..self }
    }

    /// Gives each component exactly `count` nonzero loadings.
    pub fn nonzeros(self, count: usize) -> Self {
        Self { sparsity: Some(Sparsity::Count(count)), ..self }
    }

    /// Finds this many components. If the variance runs out first, a notice says so.
    pub fn components(self, components: usize) -> Self {
        Self { components, ..self }
    }

    /// Meets an [`l1_bound`](Self::l1_bound) as the low-rank paper proposes: by subgradient steps on
    /// the augmented Lagrangian, from one random start. Power steps are faster and more thorough.
    pub fn subgradient(self, subgradient: bool) -> Self {
        Self { subgradient, ..self }
    }

    /// Replaces the solver's settings.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Fits points, a row each. They are centred, but not scaled.
    ///
    /// # Errors
    ///
    /// A cell is not finite, nothing varies, or a parameter is out of range.
    pub fn fit(&self, points: MatRef<'_, f64>) -> Result<SpcaResult> {
        let (rows, features) = points.shape();
        let mut stride = 1;
        let mut result = self.fit_with(features, |monitor| {
            // The covariance cannot be interrupted, so under a short limit it takes fewer rows.
            let work = 0.5 * rows as f64 * (features as f64).powi(2);
            stride = ((work / monitor.spare_work()).ceil() as usize).clamp(1, (rows / 2).max(1));
            Covariance::of_points(points, stride, self.settings.threads)
        })?;
        if stride > 1 {
            let summary = &mut result.summary;
            (summary.status, summary.measures) = (Status::TimeLimit, Measures::default());
            summary.notices.push(format!("there was time only for one row in {stride}"));
        }
        Ok(result)
    }

    /// Fits a covariance or correlation matrix.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit), or the matrix is not symmetric and positive semidefinite.
    pub fn fit_covariance(&self, covariance: MatRef<'_, f64>) -> Result<SpcaResult> {
        self.fit_with(covariance.ncols(), |monitor| {
            Covariance::given(covariance, &Deadline::new(monitor))
        })
    }

    /// The relaxation for the first component of points, as a linear SDP whose first block is `X`.
    /// It has about `d²/2` constraints.
    ///
    /// # Errors
    ///
    /// As [`fit`](Self::fit).
    pub fn problem(&self, points: MatRef<'_, f64>) -> Result<Problem> {
        self.require_entries(points.ncols(), LINEAR_COPIES)?;
        let covariance = Covariance::of_points(points, 1, self.settings.threads)?;
        Ok(linear::problem(covariance.matrix(), self.sparsity(&covariance)?))
    }

    /// Like [`problem`](Self::problem), for a covariance matrix.
    ///
    /// # Errors
    ///
    /// As [`fit_covariance`](Self::fit_covariance).
    pub fn problem_covariance(&self, covariance: MatRef<'_, f64>) -> Result<Problem> {
        self.require_entries(covariance.ncols(), LINEAR_COPIES)?;
        let covariance = Covariance::given(covariance, &Deadline::never())?;
        Ok(linear::problem(covariance.matrix(), self.sparsity(&covariance)?))
    }

    fn fit_with(
        &self,
        features: usize,
        covariance: impl FnOnce(&Monitor) -> Result<Covariance> + Send,
    ) -> Result<SpcaResult> {
        require_method("spca", self.settings.method, Self::METHODS)?;
        self.settings.validate()?;
        refuse_warm_start(&self.settings)?;
        self.require_entries(features, 3)?;
        let monitor = Monitor::new(&self.settings, self.settings.method);
        self.settings.threads.install(|| self.deflate(covariance(&monitor)?, monitor))
    }

    /// Refuses if `copies` square matrices of this side would not fit.
    fn require_entries(&self, side: usize, copies: u64) -> Result<()> {
        let bytes = (side as u64).saturating_pow(2).saturating_mul(8 * copies);
        Ok(require_memory(bytes, self.settings.method, &self.settings)?)
    }

    fn deflate(&self, mut covariance: Covariance, mut monitor: Monitor) -> Result<SpcaResult> {
        let (sparsity, total) = (self.sparsity(&covariance)?, covariance.total());
        let (first, mut summary) =
            component::find(covariance.matrix(), sparsity, self.subgradient, &monitor.remaining())?;
        if let (None, Sparsity::Penalty(rho)) = (self.sparsity, sparsity) {
            summary.notices.push(format!("rho is {}, a fifth of the median variance", rho as f32));
        }
        monitor.count(summary.iterations);
        let mut explained_variance = vec![covariance.deflate(&first)];
        let mut columns = vec![first];
        while columns.len() < self.components {
            if covariance.total() == 0.0 {
                summary
                    .notices
                    .push(format!("no variance is left after component {}", columns.len()));
                break;
            }
            if let Some(limit) = monitor.limit() {
                summary.notices.push(format!("the fit stopped after component {}", columns.len()));
                summary.status = limit;
                break;
            }
            let (next, own) = component::find(
                covariance.matrix(),
                sparsity,
                self.subgradient,
                &monitor.remaining(),
            )?;
            monitor.count(own.iterations);
            if summary.status.is_success() && own.status != Status::Optimal {
                summary.status = own.status;
            }
            let numbered = |notice| format!("component {}: {notice}", columns.len() + 1);
            summary.notices.extend(own.notices.into_iter().map(numbered));
            explained_variance.push(covariance.deflate(&next));
            columns.push(next);
        }
        (summary.iterations, summary.seconds) = (monitor.iterations(), monitor.seconds());
        let loadings = Mat::from_fn(columns[0].len(), columns.len(), |i, j| columns[j][i]);
        Ok(SpcaResult {
            map: LinearMap::new(covariance.into_means(), loadings.clone())?,
            loadings,
            explained_variance_ratio: explained_variance.iter().map(|v| v / total).collect(),
            explained_variance,
            summary,
        })
    }

    /// The sparsity asked for or the default, once every parameter has been checked.
    fn sparsity(&self, covariance: &Covariance) -> Result<Sparsity> {
        let refuse = |name, cause| Err(Error::InvalidParameter { name, cause });
        let (features, variances) = (covariance.matrix().nrows(), covariance.positive_variances());
        let varying = variances.len();
        match self.sparsity {
            _ if !(1..=features).contains(&self.components) => refuse(
                "components",
                format!(
                    "must be between 1 and the {features} features, but is {}",
                    self.components
                ),
            ),
            Some(Sparsity::Penalty(rho)) if !(0.0..=1e90).contains(&rho) => {
                refuse("rho", format!("must be between 0 and 1e90, but is {rho}"))
            }
            Some(Sparsity::Norm(bound)) if !(1.0..=1e40).contains(&bound) => {
                refuse("l1_bound", format!("must be between 1 and 1e40, but is {bound}"))
            }
            Some(Sparsity::Count(count)) if !(1..=varying).contains(&count) => refuse(
                "nonzeros",
                format!("must be between 1 and the {varying} features that vary, but is {count}"),
            ),
            given => {
                Ok(given.unwrap_or(Sparsity::Penalty(DEFAULT_RHO * variances[(varying - 1) / 2])))
            }
        }
    }
}
