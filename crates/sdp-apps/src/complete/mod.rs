//! Matrix completion: the ratings that users have not given, from those that they have.
//!
//! A rating is predicted as `mean + bᵤ + bᵢ + Uᵤ·Vᵢ`. The fit minimises
//!
//! `Σ loss(prediction, rating) + λ(‖U‖² + ‖V‖²) + β‖b‖²`,
//!
//! which is convex in the biases and `X = [U; V][U; V]ᵀ ⪰ 0`; the middle term is `2λ` times the
//! trace norm of `UVᵀ`. The weight `β` is `λ` over twice the ratings' standard deviation, and at
//! most 5. With [`Settings::rank`], no biases and `λ = 0` this is problem (3) of Laue, *A Hybrid
//! Algorithm for Convex Semidefinite Optimization*, ICML 2012, whose method solves it.
//!
//! Under method `auto` and the squared loss, alternating least squares does most of the work. The
//! hybrid method then measures its fit, and takes any steps that the gap still needs.
//!
//! For a few hundred ratings and a given λ, `interior`, `logdet` and `splitting` solve
//! [`Complete::problem`] instead.
//!
//! ```
//! use sdp_apps::complete::{Complete, Ratings};
//! use sdp_apps::model::Unknown;
//!
//! // Even users like even films, and odd users odd ones. A fifth of the ratings are missing.
//! let stars = |user: u32, film: u32| if user % 2 == film % 2 { 5.0 } else { 1.0 };
//! let pairs = (0..20).flat_map(|user| (0..20).map(move |film| (user, film)));
//! let known = pairs.filter(|(user, film)| (user + 3 * film) % 5 > 0);
//! let ratings = Ratings::from_triples(known.map(|(user, film)| (user, film, stars(user, film))))?;
//!
//! let model = Complete::new().fit(&ratings)?.model;
//! assert!(model.predict("0", "0").value > 4.5 && model.predict("0", "5").value < 1.5);
//! assert_eq!(model.predict("a stranger", "0").unknown, Some(Unknown::User));
//! # Ok::<(), sdp_apps::Error>(())
//! ```
//!
//! # What is chosen for you
//!
//! - Unless λ is given, a tenth of each user's ratings is held out, λ is lowered until their error
//!   stops falling, and the model is then fitted on all ratings.
//! - Of several ratings of one pair, the last counts.
//! - If the ratings take few distinct values, as stars do, predictions stay within their range.
//!
//! # Status and cost
//!
//! The status is `converged` if the rank reaches its limit, as that problem is not convex; with
//! `λ = 0` it may have no minimum, and the fit then ends once an iteration gains less than the
//! tolerance. The bound is a value of the dual, proved for up to 1,000 users and items together.
//!
//! A step takes `O(r)` time for each rating at rank `r`. Memory is 20 bytes a rating, twice that
//! while λ is chosen or the sweeps run, and up to twenty copies of `U` and `V`.

mod alternating;
mod fitter;
mod linear;
mod objective;
mod observed;
mod path;
mod ratings;

pub use ratings::{Rating, Ratings};

use sdp_core::algorithm::Monitor;
use sdp_core::{Problem, Solution};
use sdp_linalg::Factor;
use serde::{Deserialize, Serialize};

use crate::builders::setting_builders;
use crate::error::require_method;
use crate::model::RatingModel;
use crate::nested::refuse_warm_start;
use crate::{Error, Method, Result, Settings, Summary};
use fitter::Fitter;
use objective::Misfit;
use observed::Observed;
use path::Choice;

/// What a wrong prediction costs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Loss {
    /// `(prediction − rating)²`.
    #[default]
    Squared,
    /// `max(0, 1 − rating · prediction)`, for ratings of ±1: maximum-margin matrix factorisation.
    /// The prediction's sign is the predicted rating.
    Hinge,
}

/// The parameters of matrix completion.
#[derive(Clone, Debug)]
pub struct Complete {
    lambda: Option<f64>,
    bias: bool,
    loss: Loss,
    settings: Settings,
}

/// A completed matrix.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompleteResult {
    /// What predicts the ratings.
    pub model: RatingModel,
    /// The λ that was given or chosen.
    pub lambda: f64,
    /// How the SDP at that λ was solved. Iterations and seconds include the choice of λ.
    pub summary: Summary,
}

impl Default for Complete {
    fn default() -> Self {
        Self::new()
    }
}

setting_builders!(Complete);

impl Complete {
    /// The default tolerance. Predictions do not gain from a finer one.
    pub const TOLERANCE: f64 = 1e-3;
    /// The methods that it takes.
    pub const METHODS: &[Method] =
        &[Method::Auto, Method::Hybrid, Method::Interior, Method::LogDet, Method::Splitting];

    /// Squared loss, biases, any rank, and a λ chosen from the training ratings.
    pub fn new() -> Self {
        let settings = Settings::default().tolerance(Self::TOLERANCE);
        Self { lambda: None, bias: true, loss: Loss::Squared, settings }
    }

    /// Fixes λ, the weight of the trace-norm penalty.
    pub fn lambda(self, lambda: f64) -> Self {
        Self { lambda: Some(lambda), ..self }
    }

    /// Whether predictions include the mean and the biases.
    pub fn bias(self, bias: bool) -> Self {
        Self { bias, ..self }
    }

    /// Chooses the loss.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// Sets the rank limit, the tolerance and the other limits.
    ///
    /// The tolerance is replaced too; [`TOLERANCE`](Self::TOLERANCE) is the default one.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings, ..self }
    }

    /// Fits the model.
    ///
    /// # Errors
    ///
    /// A parameter is out of range or does not apply, or the hinge loss meets a rating that is not ±1.
    pub fn fit(&self, ratings: &Ratings) -> Result<CompleteResult> {
        self.validate(ratings)?;
        let mut monitor = Monitor::new(&self.settings, Method::Hybrid);
        self.settings.threads.install(|| {
            if !matches!(self.settings.method, Method::Auto | Method::Hybrid) {
                let observed = Observed::new(ratings);
                let mut misfit = self.misfit_at_given_lambda(&observed)?;
                let solution = sdp_solve::solve(&linear::problem(&misfit), &monitor.remaining())?;
                linear::read_biases(&solution, &mut misfit.biases);
                return self.result(ratings, &misfit, &solution, Summary::from(&solution));
            }
            let Choice { lambda, start, notice } = match self.lambda {
                Some(lambda) => Choice { lambda, start: None, notice: None },
                None => path::choose(self, ratings, &mut monitor)?,
            };
            let observed = Observed::new(ratings);
            let mut misfit = self.misfit(&observed);
            misfit.set_lambda(lambda);
            let mut fitter = start.unwrap_or_else(|| Fitter::new(&misfit, &self.settings));
            let solution = fitter.solve(&mut misfit, self.settings.tolerance, &mut monitor)?;
            let mut summary = Summary::new(solution.status, solution.measures, None, &monitor);
            summary.notices.extend(notice);
            self.result(ratings, &misfit, &solution, summary)
        })
    }

    /// The fit at the given λ as a linear SDP, with a constraint or two for each rating. Its first
    /// block is `X`, the users' rows first. Under the hinge loss and without biases this is the SDP of
    /// maximum-margin matrix factorisation.
    ///
    /// # Errors
    ///
    /// As for [`fit`](Self::fit), or λ is not given.
    pub fn problem(&self, ratings: &Ratings) -> Result<Problem> {
        self.validate(ratings)?;
        Ok(linear::problem(&self.misfit_at_given_lambda(&Observed::new(ratings))?))
    }

    fn result(
        &self,
        ratings: &Ratings,
        misfit: &Misfit<'_>,
        solution: &Solution,
        mut summary: Summary,
    ) -> Result<CompleteResult> {
        let (observed, factor) = (misfit.observed, solution.factor(0).map(Factor::view));
        let axes = factor.and_then(|factor| factor.principal_axes(1e-14, self.settings.threads));
        let factor = axes.map_or(Factor::zeros(observed.side(), 0), |(axes, _)| axes);
        summary.rank = Some(factor.rank());
        let repeats = ratings.entries().len() - observed.matrix.values().len();
        summary.notices.splice(
            ..0,
            (repeats > 0).then(|| {
                format!("ratings of a pair that is rated again later ({repeats}) were left out")
            }),
        );
        let model = misfit.model(ratings, factor.view())?;
        Ok(CompleteResult { model, lambda: misfit.lambda, summary })
    }

    fn misfit_at_given_lambda<'a>(&self, observed: &'a Observed) -> Result<Misfit<'a>> {
        let cause = "the linear SDP needs a value, and only the hybrid method chooses one".into();
        let mut misfit = self.misfit(observed);
        misfit.set_lambda(self.lambda.ok_or(Error::InvalidParameter { name: "lambda", cause })?);
        Ok(misfit)
    }

    fn misfit<'a>(&self, observed: &'a Observed) -> Misfit<'a> {
        Misfit::new(observed, self.loss, self.bias, self.settings.threads)
    }

    fn validate(&self, ratings: &Ratings) -> Result<()> {
        self.settings.validate()?;
        require_method("complete", self.settings.method, Self::METHODS)?;
        refuse_warm_start(&self.settings)?;
        if let Some(lambda) = self.lambda.filter(|lambda| !(0.0..=1e60).contains(lambda)) {
            let cause = format!("it must be between 0 and 1e60, but is {lambda}");
            return Err(Error::InvalidParameter { name: "lambda", cause });
        }
        let mut numbered = (1u64..).zip(ratings.entries());
        match numbered.find(|(_, rating)| self.loss == Loss::Hinge && rating.value.abs() != 1.0) {
            Some((number, Rating { value, .. })) => Err(Error::InvalidData(format!(
                "the hinge loss needs ratings of 1 or -1, but rating {number} is {value}"
            ))),
            None => Ok(()),
        }
    }
}
