//! Time limits for long passes over the data.

use std::sync::OnceLock;

use sdp_core::Status;
use sdp_core::algorithm::Monitor;
use sdp_linalg::{Operator, operator};

/// Seconds for which a pass may go on after a limit, so that a short one still measures its point.
const GRACE: f64 = 0.25;
/// With no more spare work than this, about a hundredth of a second, the monitor's own grace is over.
const NO_WORK: f64 = 2e8;

/// Tells a pass when to give up.
pub(crate) struct Deadline<'a> {
    monitor: Option<&'a Monitor>,
    /// When the limit was first noticed.
    noticed: OnceLock<f64>,
}

impl<'a> Deadline<'a> {
    pub(crate) fn new(monitor: &'a Monitor) -> Self {
        Self { monitor: Some(monitor), noticed: OnceLock::new() }
    }

    pub(crate) fn never() -> Self {
        Self { monitor: None, noticed: OnceLock::new() }
    }

    pub(crate) fn has_passed(&self) -> bool {
        let Some(monitor) = self.monitor else { return false };
        if !matches!(monitor.limit(), Some(Status::Interrupted | Status::TimeLimit)) {
            return false;
        }
        let now = monitor.seconds();
        now > self.noticed.get_or_init(|| now) + GRACE || monitor.spare_work() <= NO_WORK
    }

    /// The operator with this product until the deadline, and then NaN, which ends a Lanczos run.
    pub(crate) fn operator(
        &self,
        side: usize,
        product: impl Fn(&[f64], &mut [f64]),
    ) -> impl Operator {
        operator(side, move |input, out| match self.has_passed() {
            true => out.fill(f64::NAN),
            false => product(input, out),
        })
    }
}
