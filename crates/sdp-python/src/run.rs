//! Running a solve on threads of its own, while the caller's thread minds the interpreter.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::exceptions::{PyMemoryError, PyRuntimeError};
use pyo3::prelude::*;
use sdp_core::{Method, Progress, Settings};

use crate::failure::{Result, one_of};

/// How often signals and progress are looked at: too often for a person to notice the wait.
const POLL: Duration = Duration::from_millis(50);
/// The stack of a main thread on Linux, which is what the command's solves run on.
const STACK_BYTES: usize = 8 << 20;

/// The attributes of Python's `Options`, which has checked their types and signs.
#[derive(FromPyObject)]
pub(crate) struct Options {
    method: String,
    tol: Option<f64>,
    time_limit: Option<f64>,
    max_iter: Option<usize>,
    memory_limit: Option<u64>,
    threads: usize,
    seed: u64,
    rank: Option<usize>,
    progress: Option<Py<PyAny>>,
}

/// The names that the option `method` takes.
#[pyfunction]
pub(crate) fn methods() -> Vec<&'static str> {
    Method::ALL.iter().map(|method| method.name()).collect()
}

impl Options {
    /// Calls `work` with the GIL released, and with the settings that these options make of the
    /// default `tolerance`. An exception from a signal handler cancels it and is raised.
    ///
    /// Even one thread gets a fresh pool. That keeps all work out of rayon's global pool, which
    /// takes every core, and whose threads a forked child would wait for in vain.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        tolerance: f64,
        work: impl FnOnce(Settings) -> Result<T> + Send,
    ) -> Result<T> {
        let latest = Arc::new(Mutex::new(None));
        let settings = self.settings(tolerance, Arc::clone(&latest))?;
        let cancel = settings.cancel.clone();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(settings.threads.count())
            .stack_size(STACK_BYTES)
            .build()
            .map_err(|cause| PyMemoryError::new_err(format!("cannot start a thread: {cause}")))?;

        let (sender, receiver) = mpsc::channel();
        py.detach(move || {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    // After an interruption nobody waits for the outcome.
                    let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(settings))));
                });
                loop {
                    match receiver.recv_timeout(POLL) {
                        Ok(Ok(outcome)) => return outcome,
                        Ok(Err(panic)) => return Err(internal_error(&*panic).into()),
                        Err(RecvTimeoutError::Disconnected) => {
                            unreachable!("the work always sends")
                        }
                        Err(RecvTimeoutError::Timeout) => {}
                    }
                    let progress = latest.lock().ok().and_then(|mut latest| latest.take());
                    if let Err(exception) = Python::attach(|py| self.poll(py, progress)) {
                        cancel.cancel();
                        return Err(exception.into());
                    }
                }
            })
        })
    }

    fn poll(&self, py: Python<'_>, progress: Option<Progress>) -> PyResult<()> {
        py.check_signals()?;
        if let (Some(show), Some(progress)) = (&self.progress, progress) {
            let Progress { method, iterations, seconds, objective, infeasibility, gap, .. } =
                progress;
            show.call1(py, (method.name(), iterations, seconds, objective, infeasibility, gap))?;
        }
        Ok(())
    }

    fn settings(&self, tolerance: f64, latest: Arc<Mutex<Option<Progress>>>) -> Result<Settings> {
        let mut settings = Settings::default()
            .method(one_of("method", &self.method, Method::ALL, Method::name)?)
            .tolerance(self.tol.unwrap_or(tolerance))
            .threads(self.threads)
            .seed(self.seed);
        // A limit too long for a `Duration` is no limit.
        settings.time_limit =
            self.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        settings.iteration_limit = self.max_iter;
        settings.memory_limit = self.memory_limit;
        settings.rank = self.rank;
        if self.progress.is_some() {
            settings = settings.on_progress(move |progress| {
                if let Ok(mut latest) = latest.lock() {
                    *latest = Some(*progress);
                }
            });
        }
        settings.validate()?;
        Ok(settings)
    }
}

/// The tolerance of whatever has none of its own.
pub(crate) fn default_tolerance() -> f64 {
    Settings::default().tolerance
}

/// PyO3's own exception for a panic would slip past `except Exception`, and end a whole grid search.
fn internal_error(panic: &(dyn Any + Send)) -> PyErr {
    let message = panic.downcast_ref::<String>().map(String::as_str);
    let message = message.or_else(|| panic.downcast_ref::<&str>().copied());
    PyRuntimeError::new_err(format!("a fault in sdpkit: {}", message.unwrap_or("unknown")))
}
