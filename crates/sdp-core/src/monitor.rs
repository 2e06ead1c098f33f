//! Limits, progress and cancellation.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use faer::Mat;
use sdp_linalg::{Threads, dense};

use crate::{Algorithm, Method, Settings, Status};

/// A solve may return this many seconds after its limit, or this share of the limit if that is more.
/// It is half of what is promised, since predictions err and the caller has output to write.
const GRACE_SECONDS: f64 = 0.5;
const GRACE_SHARE: f64 = 0.05;
/// Work below this takes a few hundredths of a second at most, and is not worth predicting.
const BRIEF_WORK: f64 = 1e8;
/// The side of the product that measures the speed, which takes about a millisecond.
const TRIAL_SIDE: usize = 256;

/// A flag, shared between its clones, that asks a solve to return its best point now.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Raises the flag. It is safe to call from a signal handler or another thread.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether the flag is raised.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A running method's own estimates, which no check has confirmed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The method at work.
    pub method: Method,
    /// Iterations so far, in the method's own unit.
    pub iterations: usize,
    /// Seconds so far.
    pub seconds: f64,
    /// The objective, in the problem's own sense and units.
    pub objective: Option<f64>,
    /// The relative violation of the constraints.
    pub infeasibility: Option<f64>,
    /// The relative duality gap.
    pub gap: Option<f64>,
    /// The rank of the iterate.
    pub rank: Option<usize>,
}

impl Progress {
    /// Adds the objective.
    pub fn objective(self, objective: f64) -> Self {
        Self { objective: Some(objective), ..self }
    }

    /// Adds the infeasibility.
    pub fn infeasibility(self, infeasibility: f64) -> Self {
        Self { infeasibility: Some(infeasibility), ..self }
    }

    /// Adds the gap.
    pub fn gap(self, gap: f64) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// Adds the rank.
    pub fn rank(self, rank: usize) -> Self {
        Self { rank: Some(rank), ..self }
    }
}

#[derive(Clone)]
pub(crate) struct Observer(pub(crate) Arc<dyn Fn(&Progress) + Send + Sync>);

impl fmt::Debug for Observer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Observer")
    }
}

/// The clock and the iteration count of one solve.
#[derive(Clone, Debug)]
pub struct Monitor {
    settings: Settings,
    method: Method,
    algorithm: Algorithm,
    started: Instant,
    iterations: usize,
    /// Multiply-adds a second in a dense product, measured when a time limit first needs it.
    speed: OnceLock<f64>,
}

impl Monitor {
    /// Starts the clock.
    pub fn new(settings: &Settings, method: Method) -> Self {
        let algorithm = Algorithm::usual_for(method);
        Self {
            settings: settings.clone(),
            method,
            algorithm,
            started: Instant::now(),
            iterations: 0,
            speed: OnceLock::new(),
        }
    }

    /// The method at work.
    pub fn method(&self) -> Method {
        self.method
    }

    /// Lets another method carry on with this clock and count.
    pub fn hand_over(&mut self, method: Method) {
        (self.method, self.algorithm) = (method, Algorithm::usual_for(method));
    }

    /// The algorithm at work: the method's usual one, unless it has named another.
    pub fn algorithm(&self) -> Algorithm {
        self.algorithm
    }

    /// Names the algorithm that runs from here on.
    pub fn set_algorithm(&mut self, algorithm: Algorithm) {
        self.algorithm = algorithm;
    }

    /// Counts finished iterations.
    pub fn count(&mut self, iterations: usize) {
        self.iterations += iterations;
    }

    /// Iterations counted so far.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Seconds since the start.
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The status to stop with, if a limit is reached. It costs a clock reading at most.
    pub fn limit(&self) -> Option<Status> {
        if self.settings.cancel.is_cancelled() {
            Some(Status::Interrupted)
        } else if self.settings.iteration_limit.is_some_and(|limit| self.iterations >= limit) {
            Some(Status::IterationLimit)
        } else {
            let limit = self.settings.time_limit?;
            (self.started.elapsed() >= limit).then_some(Status::TimeLimit)
        }
    }

    /// Like [`limit`](Self::limit), but `time_limit` already if a step that cannot be interrupted
    /// would end too long after it. The work is counted as for [`spare_work`](Self::spare_work).
    pub fn limit_before(&self, multiply_adds: f64) -> Option<Status> {
        self.limit().or_else(|| (!self.has_time_for(multiply_adds)).then_some(Status::TimeLimit))
    }

    /// Whether this much work is within the [`spare_work`](Self::spare_work). A brief step always is.
    pub fn has_time_for(&self, multiply_adds: f64) -> bool {
        multiply_adds <= BRIEF_WORK || multiply_adds <= self.spare_work()
    }

    /// The work that still fits before the solve must return, which is a little after its time limit
    /// or its interruption. Without either it is infinite.
    ///
    /// The unit is a multiply-add at the speed of a dense product. For side `n`, a Cholesky
    /// factorisation is worth about `n³/4`, an inverse `n³` and an eigendecomposition `6n³`. One
    /// multiply-add in a sparse loop is worth about 50.
    pub fn spare_work(&self) -> f64 {
        let seconds = match self.settings.time_limit.map(|limit| limit.as_secs_f64()) {
            _ if self.settings.cancel.is_cancelled() => GRACE_SECONDS,
            Some(limit) => limit + GRACE_SECONDS.max(GRACE_SHARE * limit) - self.seconds(),
            None => return f64::INFINITY,
        };
        let speed = self.speed.get_or_init(|| product_speed(self.settings.threads));
        (seconds * speed).max(BRIEF_WORK)
    }

    /// Passes `progress`, with the method, iterations and seconds filled in, to the observer.
    pub fn report(&self, progress: Progress) {
        if let Some(observer) = &self.settings.observer {
            let (method, iterations, seconds) = (self.method, self.iterations, self.seconds());
            observer.0(&Progress { method, iterations, seconds, ..progress });
        }
    }

    /// The settings with what is spent taken off the limits, for a solve inside or after this one.
    pub fn remaining(&self) -> Settings {
        let mut settings = self.settings.clone();
        settings.time_limit =
            settings.time_limit.map(|limit| limit.saturating_sub(self.started.elapsed()));
        settings.iteration_limit =
            settings.iteration_limit.map(|limit| limit.saturating_sub(self.iterations));
        settings
    }
}

/// Multiply-adds a second in the faster of two dense products, since the first warms the caches.
fn product_speed(threads: Threads) -> f64 {
    let factor = Mat::from_fn(TRIAL_SIDE, TRIAL_SIDE, |i, j| (i + j) as f64);
    let trial = || {
        let started = Instant::now();
        std::hint::black_box(dense::product(factor.as_ref(), factor.as_ref(), threads));
        started.elapsed().as_secs_f64()
    };
    (TRIAL_SIDE as f64).powi(3) / trial().min(trial()).max(1e-6)
}
