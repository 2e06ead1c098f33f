//! When a first-order method should give up.

/// An error must fall to this share of its record to count as progress.
const PROGRESS: f64 = 0.9;

/// Watches an error that need not fall at every step. It counts work, not time, so that runs repeat.
#[derive(Clone, Debug)]
pub struct Patience {
    least_wait: usize,
    record: f64,
    record_at: usize,
}

impl Patience {
    /// Waits for progress at least this many iterations.
    pub fn new(least_wait: usize) -> Self {
        Self { least_wait, record: f64::INFINITY, record_at: 0 }
    }

    /// Whether the method has gone without progress for twice as long as it took to get here.
    pub fn is_spent(&mut self, iterations: usize, error: f64) -> bool {
        if error < PROGRESS * self.record {
            (self.record, self.record_at) = (error, iterations);
        }
        iterations - self.record_at > self.least_wait.max(2 * self.record_at)
    }
}
