//! The fit at one λ, from where the last one ended.

use sdp_core::algorithm::Monitor;
use sdp_core::{Algorithm, Method, Part, Point, Settings, Solution, Status};
use sdp_hybrid::Hybrid;
use sdp_linalg::Factor;

use super::Loss;
use super::alternating::Alternating;
use super::objective::Misfit;
use crate::Result;
use crate::nested::relayed;

/// The columns that one iteration of the hybrid method may add.
const NEW_COLUMNS: usize = 16;
/// L-BFGS steps between two looks at the gain of a fit without a penalty.
const UNPENALISED_STEPS: usize = 100;
/// Where only errors are compared, the sweeps end once a round gains this many tolerances. A round
/// leaves a few hundredths of what it gained.
const ROUGH_GAIN: f64 = 3.0;

/// What one fit hands to the next.
#[derive(Clone)]
pub(super) struct Fitter {
    /// Absent where only the hybrid method runs.
    alternating: Option<Alternating>,
    factor: Option<Factor>,
    biases: Vec<f64>,
}

impl Fitter {
    /// Under method `auto` and the squared loss, fits begin with alternating least squares.
    pub(super) fn new(misfit: &Misfit<'_>, settings: &Settings) -> Self {
        let alternates = settings.method == Method::Auto && misfit.loss == Loss::Squared;
        let alternating = alternates.then(|| Alternating::new(&misfit.observed.matrix, settings));
        Self { alternating, factor: None, biases: misfit.biases.clone() }
    }

    /// The factor of a fit that is good enough to compare errors by, and may have no bound.
    pub(super) fn approach(
        &mut self,
        misfit: &mut Misfit<'_>,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Result<Factor> {
        if !self.alternate(misfit, ROUGH_GAIN * tolerance, monitor) {
            self.run_hybrid(misfit, tolerance, monitor)?;
        }
        Ok(self.factor.clone().unwrap_or_else(|| Factor::zeros(misfit.observed.side(), 1)))
    }

    /// The fit with its bound. The hybrid method measures it, and takes any steps still needed.
    pub(super) fn solve(
        &mut self,
        misfit: &mut Misfit<'_>,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Result<Solution> {
        if misfit.lambda == 0.0 {
            return solve_unpenalised(misfit, monitor);
        }
        // The objective is flat at its optimum and the bound is not, so its error is about the
        // square of the gap.
        self.alternate(misfit, tolerance * tolerance, monitor);
        self.run_hybrid(misfit, tolerance, monitor)
    }

    /// Says whether the sweeps reached `precision`. If they did not, they are not tried again.
    fn alternate(
        &mut self,
        misfit: &mut Misfit<'_>,
        precision: f64,
        monitor: &mut Monitor,
    ) -> bool {
        let Some(alternating) = self.alternating.as_mut().filter(|_| misfit.lambda > 0.0) else {
            return false;
        };
        monitor.set_algorithm(Algorithm::AlternatingLeastSquares);
        let (factor, is_settled) = alternating.fit(misfit, precision, monitor);
        self.factor = Some(factor);
        self.biases.clone_from(&misfit.biases);
        self.alternating.take_if(|_| !is_settled);
        is_settled
    }

    fn run_hybrid(
        &mut self,
        misfit: &mut Misfit<'_>,
        tolerance: f64,
        monitor: &mut Monitor,
    ) -> Result<Solution> {
        if misfit.lambda == 0.0 {
            return solve_unpenalised(misfit, monitor);
        }
        misfit.biases.clone_from(&self.biases);
        let mut settings = relayed(monitor, |objective| objective).tolerance(tolerance);
        if let Some(factor) = self.factor.take() {
            settings = settings.warm_start(Point::primal(vec![Part::Factor(factor)]));
        }
        let solution = Hybrid::new().columns(NEW_COLUMNS).minimize(misfit, &settings)?;
        if solution.iterations > 0 {
            monitor.set_algorithm(Algorithm::Hybrid);
        }
        monitor.count(solution.iterations);
        self.factor = solution.factor(0).cloned();
        self.biases.clone_from(&misfit.biases);
        Ok(solution)
    }
}

/// Without a penalty the rank grows by one at a time, as in the paper. At its limit there may be no
/// minimum, only a slow descent towards infinity, so the fit also ends once it gains too little.
fn solve_unpenalised(misfit: &mut Misfit<'_>, monitor: &mut Monitor) -> Result<Solution> {
    let mut last: Option<Solution> = None;
    loop {
        let mut settings = relayed(monitor, |objective| objective);
        if let Some(rank) = settings.rank {
            let round = if last.is_some() { 1 } else { rank };
            settings.iteration_limit = Some(round.min(settings.iteration_limit.unwrap_or(round)));
        }
        settings.warm_start = last.as_ref().map(|last| last.point.clone().into());
        let mut solution =
            Hybrid::new().inner_steps(UNPENALISED_STEPS).minimize(misfit, &settings)?;
        monitor.count(solution.iterations);
        if solution.status != Status::IterationLimit || monitor.limit().is_some() {
            return Ok(solution);
        }
        let is_level = last.is_some_and(|last| {
            solution.objective() >= (1.0 - settings.tolerance) * last.objective()
        });
        if is_level {
            let is_full = solution.rank() == settings.rank;
            solution.status = if is_full { Status::Converged } else { Status::Stalled };
            return Ok(solution);
        }
        last = Some(solution);
    }
}
