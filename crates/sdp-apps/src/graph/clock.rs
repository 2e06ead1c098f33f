//! The time limit of a fit, shared among its stages.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::{Cancel, Settings, Status, Summary};

/// The share of the time left that an SDP may use. The rest is kept for the rounding.
pub(crate) const SDP_SHARE: f64 = 0.8;
/// A limit may be overrun by a second, of which the rounding may take this much.
const LONGEST_GRACE: Duration = Duration::from_millis(400);
/// A century, which stands in for longer limits so that their shares cannot overflow.
const LONGEST_LIMIT: Duration = Duration::from_secs(3_155_760_000);

/// The clock of a fit, or of one stage of it. An iteration limit is the SDP's alone.
#[derive(Clone)]
pub(crate) struct Clock {
    started: Instant,
    /// The times since the start at which this stage began and must end.
    begin: Duration,
    end: Option<Duration>,
    cancel: Cancel,
    /// Whether any stage of the fit has run out of time.
    ran_out: Arc<AtomicBool>,
}

impl Clock {
    pub(crate) fn start(settings: &Settings) -> Self {
        let end = settings.time_limit.map(|limit| limit.min(LONGEST_LIMIT));
        let cancel = settings.cancel.clone();
        Self {
            started: Instant::now(),
            begin: Duration::ZERO,
            end,
            cancel,
            ran_out: Arc::default(),
        }
    }

    /// Whether the stage has run out of time or the caller has cancelled.
    pub(crate) fn is_up(&self) -> bool {
        let ran_out = self.end.is_some_and(|end| self.started.elapsed() >= end);
        if ran_out {
            self.ran_out.store(true, Ordering::Relaxed);
        }
        ran_out || self.cancel.is_cancelled()
    }

    /// The share of its time that the stage has used, which is 0 without a limit.
    pub(crate) fn used_share(&self) -> f64 {
        let Some(end) = self.end else { return 0.0 };
        let used = self.started.elapsed().saturating_sub(self.begin);
        used.div_duration_f64(end.saturating_sub(self.begin)).min(1.0)
    }

    /// The clock of a stage that may use this share, from 0 to 1, of the time left.
    pub(crate) fn stage(&self, share: f64) -> Self {
        let now = self.started.elapsed();
        let end = self.end.map(|end| now + end.saturating_sub(now).mul_f64(share));
        Self { begin: now, end, ..self.clone() }
    }

    /// The clock of the rounding, which gets its share even if the SDP has overrun its own.
    pub(crate) fn for_rounding(&self) -> Self {
        let grace = |end: Duration| end.mul_f64(1.0 - SDP_SHARE).min(LONGEST_GRACE);
        let end = self.end.map(|end| end.max(self.started.elapsed() + grace(end)));
        Self { end, ..self.clone() }
    }

    /// The caller's settings, with the time that this stage has left.
    pub(crate) fn limit(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        settings.time_limit = self.end.map(|end| end.saturating_sub(self.started.elapsed()));
        settings
    }

    /// Makes the SDP's summary that of the whole fit.
    pub(crate) fn stop(&self, mut summary: Summary, notice: Option<String>) -> Summary {
        if self.cancel.is_cancelled() {
            summary.status = Status::Interrupted;
        } else if summary.status.is_success() && self.ran_out.load(Ordering::Relaxed) {
            summary.status = Status::TimeLimit;
        }
        summary.seconds = self.started.elapsed().as_secs_f64();
        summary.notices.extend(notice);
        summary
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rounding_keeps_its_time_when_the_sdp_overruns() {
        let mut clock = Clock::start(&Settings::default().time_limit(Duration::from_secs(1)));
        clock.started -= Duration::from_secs(2);
        assert!(clock.is_up());
        assert!(clock.for_rounding().end >= Some(Duration::from_millis(2199)));
    }

    #[test]
    fn the_longest_limit_can_be_shared() {
        let clock = Clock::start(&Settings::default().time_limit(Duration::MAX));
        assert!(!clock.stage(1e-3).is_up() && !clock.stage(1.0).for_rounding().is_up());
    }
}
