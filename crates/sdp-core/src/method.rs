//! What a caller asks for, and what then really runs.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A family of algorithms that a caller can ask for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Whichever suits the problem.
    #[default]
    Auto,
    /// The augmented Lagrangian on a low-rank factor.
    LowRank,
    /// The primal-dual interior-point method.
    Interior,
    /// Bregman projections under a log-det perturbation.
    LogDet,
    /// Dykstra's projections under a Frobenius perturbation.
    Dykstra,
    /// Projected gradient on the dual of the Frobenius perturbation.
    ProjGrad,
    /// The rescaled perceptron, which gives only a bound.
    Perceptron,
    /// Matrix generation with exponentiated gradient.
    MatGen,
    /// Rank-one steps alternating with L-BFGS on the factor.
    Hybrid,
    /// First-order operator splitting.
    Splitting,
    /// A method from another crate, which names itself by [`Algorithm::Other`].
    External,
}

impl Method {
    /// Every method that `sdp-solve` can run.
    pub const ALL: &[Self] = &[
        Self::Auto,
        Self::LowRank,
        Self::Interior,
        Self::LogDet,
        Self::Dykstra,
        Self::ProjGrad,
        Self::Perceptron,
        Self::MatGen,
        Self::Hybrid,
        Self::Splitting,
    ];

    /// The name used on the command line and in files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::LowRank => "lowrank",
            Self::Interior => "interior",
            Self::LogDet => "logdet",
            Self::Dykstra => "dykstra",
            Self::ProjGrad => "projgrad",
            Self::Perceptron => "perceptron",
            Self::MatGen => "matgen",
            Self::Hybrid => "hybrid",
            Self::Splitting => "splitting",
            Self::External => "external",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// What really ran. One [`Method`] may run any of several, depending on the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// Over-relaxed row sweeps: the Mixing method of Wang, Chang and Kolter.
    Mixing,
    /// L-BFGS on the augmented Lagrangian of a factor, after Burer and Monteiro.
    AugmentedLagrangian,
    /// Gauss–Newton steps on the augmented Lagrangian of a factor.
    GaussNewton,
    /// The Riemannian trust-region method of Absil, Baker and Gallivan.
    TrustRegion,
    /// L-BFGS on a loss of the factor, without constraints.
    Lbfgs,
    /// Alternating least squares on the two factors of a matrix.
    AlternatingLeastSquares,
    /// Subgradient steps on the augmented Lagrangian of a factor.
    Subgradient,
    /// Power iterations.
    Power,
    /// A formula or an eigendecomposition, without iterations.
    ClosedForm,
    /// Lloyd's iterations for k-means.
    Lloyd,
    /// Mehrotra's predictor-corrector steps.
    InteriorPoint,
    /// Douglas–Rachford splitting.
    DouglasRachford,
    /// Bregman projections in the log-det divergence.
    Bregman,
    /// Dykstra's projections.
    Dykstra,
    /// Projected gradient steps on the dual.
    ProjectedGradient,
    /// The rescaled perceptron.
    Perceptron,
    /// Matrix generation.
    MatrixGeneration,
    /// Laue's alternation of rank-one steps and L-BFGS.
    Hybrid,
    /// An algorithm from another crate, by its name.
    Other(&'static str),
}

impl Algorithm {
    /// The name used in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mixing => "mixing",
            Self::AugmentedLagrangian => "augmented-lagrangian",
            Self::GaussNewton => "gauss-newton",
            Self::TrustRegion => "trust-region",
            Self::Lbfgs => "l-bfgs",
            Self::AlternatingLeastSquares => "alternating-least-squares",
            Self::Subgradient => "subgradient",
            Self::Power => "power",
            Self::ClosedForm => "closed-form",
            Self::Lloyd => "lloyd",
            Self::InteriorPoint => "interior-point",
            Self::DouglasRachford => "douglas-rachford",
            Self::Bregman => "bregman",
            Self::Dykstra => "dykstra",
            Self::ProjectedGradient => "projected-gradient",
            Self::Perceptron => "perceptron",
            Self::MatrixGeneration => "matrix-generation",
            Self::Hybrid => "hybrid",
            Self::Other(name) => name,
        }
    }

    /// What a method runs unless it says otherwise.
    pub(crate) fn usual_for(method: Method) -> Self {
        match method {
            Method::Auto | Method::LowRank => Self::AugmentedLagrangian,
            Method::Interior => Self::InteriorPoint,
            Method::LogDet => Self::Bregman,
            Method::Dykstra => Self::Dykstra,
            Method::ProjGrad => Self::ProjectedGradient,
            Method::Perceptron => Self::Perceptron,
            Method::MatGen => Self::MatrixGeneration,
            Method::Hybrid => Self::Hybrid,
            Method::Splitting => Self::DouglasRachford,
            Method::External => Self::Other(method.name()),
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
