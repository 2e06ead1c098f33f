//! What the caller asks of a solve.

use std::sync::Arc;
use std::time::Duration;

use sdp_linalg::Threads;

use crate::monitor::Observer;
use crate::{Cancel, Error, Method, Point, Progress, Result, Solution};

/// More threads than this can only be a mistake, and starting them would exhaust the machine.
const MOST_THREADS: usize = 1024;

/// The settings that all methods share. Each field has a builder method of the same name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The method that `sdp-solve` and the applications use. An algorithm's own crate ignores it.
    pub method: Method,
    /// The largest infeasibility, dual infeasibility and gap that count as optimal. Default 1e-5.
    pub tolerance: f64,
    /// Wall-clock time after which the best point so far is returned.
    pub time_limit: Option<Duration>,
    /// Iterations, in the method's own unit, after which the best point so far is returned.
    pub iteration_limit: Option<usize>,
    /// Bytes that a method may plan to use. Default: what the machine has available.
    pub memory_limit: Option<u64>,
    /// The thread budget. Default 1.
    pub threads: Threads,
    /// Seeds every random choice. Default 0.
    pub seed: u64,
    /// A limit on the rank of each PSD block, for the methods that work on a factor.
    pub rank: Option<usize>,
    /// A fixed perturbation ε, for the methods that perturb the cost.
    pub epsilon: Option<f64>,
    /// A point to start from, for the methods that can use one.
    pub warm_start: Option<Arc<Point>>,
    /// A flag that interrupts the solve.
    pub cancel: Cancel,
    pub(crate) observer: Option<Observer>,
    /// Whether an earlier solve of the same problem held a feasible point.
    pub(crate) is_known_feasible: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            method: Method::Auto,
            tolerance: 1e-5,
            time_limit: None,
            iteration_limit: None,
            memory_limit: None,
            threads: Threads::ONE,
            seed: 0,
            rank: None,
            epsilon: None,
            warm_start: None,
            cancel: Cancel::default(),
            observer: None,
            is_known_feasible: false,
        }
    }
}

impl Settings {
    /// Chooses the method.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Sets the tolerance.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Limits the time.
    pub fn time_limit(self, limit: Duration) -> Self {
        Self { time_limit: Some(limit), ..self }
    }

    /// Limits the iterations.
    pub fn iteration_limit(self, limit: usize) -> Self {
        Self { iteration_limit: Some(limit), ..self }
    }

    /// Limits the memory, in bytes.
    pub fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Sets the number of threads.
    pub fn threads(self, count: usize) -> Self {
        Self { threads: Threads::new(count), ..self }
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Limits the rank.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }

    /// Fixes the perturbation.
    pub fn epsilon(self, epsilon: f64) -> Self {
        Self { epsilon: Some(epsilon), ..self }
    }

    /// Starts from a point, such as an earlier [`Solution`].
    pub fn warm_start(self, point: impl Into<Point>) -> Self {
        Self { warm_start: Some(Arc::new(point.into())), ..self }
    }

    /// Carries over what an earlier solve of the same problem established: if it held a feasible
    /// point at any time, this one will not end `infeasible`.
    pub fn after(self, earlier: &Solution) -> Self {
        Self { is_known_feasible: self.is_known_feasible || earlier.held_feasible, ..self }
    }

    /// Lets `cancel` interrupt the solve.
    pub fn cancel(self, cancel: Cancel) -> Self {
        Self { cancel, ..self }
    }

    /// Calls `observer` whenever the method has progress to report, which may be very often.
    pub fn on_progress(self, observer: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Observer(Arc::new(observer))), ..self }
    }

    /// Checks that each setting is within its range.
    ///
    /// # Errors
    ///
    /// The first setting that is not.
    pub fn validate(&self) -> Result<()> {
        let require = |holds: bool, name, expected, value| {
            if holds { Ok(()) } else { Err(Error::InvalidSetting { name, expected, value }) }
        };
        let (tolerance, epsilon) = (self.tolerance, self.epsilon.unwrap_or(1.0));
        let threads = self.threads.count();
        require(tolerance > 0.0 && tolerance < 1.0, "tolerance", "between 0 and 1", tolerance)?;
        require(epsilon > 0.0 && epsilon.is_finite(), "epsilon", "positive and finite", epsilon)?;
        require(threads <= MOST_THREADS, "threads", "at most 1024", threads as f64)?;
        require(self.rank != Some(0), "rank", "at least 1", 0.0)
    }

    /// Also refuses a setting that would change the problem, and that `method` would pass over.
    ///
    /// # Errors
    ///
    /// The first setting that is out of range, or that the method cannot honour.
    pub fn validate_for(&self, method: Method) -> Result<()> {
        use Method::{Auto, Dykstra, External, Hybrid, LogDet, LowRank, MatGen, ProjGrad};
        self.validate()?;
        if self.epsilon.is_some() && !matches!(method, LogDet | Dykstra | ProjGrad | External) {
            Err(Error::unsupported(method, "it has no perturbation for epsilon to fix", LogDet))
        } else if self.rank.is_some() && !matches!(method, Auto | LowRank | Hybrid | External) {
            let alternative = if method == MatGen { Hybrid } else { LowRank };
            Err(Error::unsupported(method, "it cannot hold the rank fixed", alternative))
        } else {
            Ok(())
        }
    }
}
