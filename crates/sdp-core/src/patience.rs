//! When a method should give up.

/// An error must fall to this share of its record to count as progress.
const PROGRESS: f64 = 0.9;

/// The stall rule: it watches an error that need not fall at every step.
///
/// Work is counted in any unit that the caller likes, never in time, so that runs repeat. A method
/// with several signs of progress keeps one for each, and has stalled when all are spent.
#[derive(Clone, Debug)]
pub struct Patience {
    least_wait: usize,
    share: f64,
    record: f64,
    /// The work done at the record, and at the last observation.
    record_at: usize,
    work: usize,
    idle: usize,
}

impl Patience {
    /// Is spent after more than `least_wait` work without progress.
    pub fn new(least_wait: usize) -> Self {
        Self { least_wait, share: 0.0, record: f64::INFINITY, record_at: 0, work: 0, idle: 0 }
    }

    /// Also waits `share` times the work that the record took, which suits a first-order method.
    #[must_use]
    pub fn growing(self, share: f64) -> Self {
        Self { share, ..self }
    }

    /// Notes the error after this much work in all, and says whether it beat the record by a tenth.
    pub fn observe(&mut self, work: usize, error: f64) -> bool {
        self.work = work;
        self.idle += 1;
        let is_progress = error < PROGRESS * self.record;
        if is_progress {
            (self.record, self.record_at, self.idle) = (error, work, 0);
        }
        is_progress
    }

    /// The observations since the last progress.
    pub fn idle(&self) -> usize {
        self.idle
    }

    /// Whether the wait is over.
    pub fn is_spent(&self) -> bool {
        let waited = self.work.saturating_sub(self.record_at);
        waited > self.least_wait && waited as f64 > self.share * self.record_at as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_grows_with_the_work_that_the_record_took() {
        for (share, expected) in [(0.0, 14), (2.0, 31)] {
            let mut patience = Patience::new(3).growing(share);
            let spent_at = (0..100).find(|&work| {
                patience.observe(work, 0.5f64.powi(work.min(10) as i32));
                patience.is_spent()
            });
            assert_eq!((spent_at, patience.idle()), (Some(expected), expected - 10));
        }
    }
}
