//! Whether a solve will end within its budget.

/// No forecast is made before this share of the budget is spent, since early progress is erratic.
const LEAST_SHARE: f64 = 0.15;
/// A forecast may exceed the budget by this factor, since the rate often picks up.
const BENEFIT_OF_DOUBT: f64 = 2.0;

/// The record of a solve's progress against its work.
pub(crate) struct Trial {
    budget: f64,
    /// The work, and the logarithm of the best error over the aim.
    history: Vec<(f64, f64)>,
}

impl Trial {
    pub(crate) fn new(budget: f64) -> Self {
        Self { budget, history: Vec::new() }
    }

    /// Notes that the error is `excess` times the aim after this work. The forecast takes the rate
    /// over the last two thirds of the work to hold.
    pub(crate) fn is_hopeless(&mut self, work: f64, excess: f64) -> bool {
        let distance = excess.ln();
        let earlier = self.history.iter().rev().find(|(then, _)| 3.0 * then <= work).copied();
        self.history.push((work, distance));
        let is_too_slow = earlier.is_some_and(|(then, earlier_distance)| {
            let rate = (earlier_distance - distance) / (work - then);
            distance > rate * (BENEFIT_OF_DOUBT * self.budget - work)
        });
        work >= LEAST_SHARE * self.budget && is_too_slow
    }
}
