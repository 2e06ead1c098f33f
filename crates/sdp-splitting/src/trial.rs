//! Whether a solve will end within its budget.

/// No forecast is made before this share of the budget is spent, since early progress is erratic.
const LEAST_SHARE: f64 = 0.1;
/// Most errors fall as a power of the work. That forecast is too gloomy for those that fall
/// geometrically, so it may exceed the budget by this factor.
const BENEFIT_OF_DOUBT: f64 = 4.0;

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

    /// Notes that the error is `excess` times the aim after this work. Both forecasts take the
    /// progress over the last two thirds of the work to hold.
    pub(crate) fn is_hopeless(&mut self, work: f64, excess: f64) -> bool {
        let distance = excess.ln();
        let earlier = self.history.iter().rev().find(|(then, _)| 3.0 * then <= work).copied();
        self.history.push((work, distance));
        let is_too_slow = earlier.is_some_and(|(then, earlier_distance)| {
            let gain = earlier_distance - distance;
            let geometric = gain * self.budget / (work - then);
            let power = gain * (BENEFIT_OF_DOUBT * self.budget / work).ln() / (work / then).ln();
            distance > geometric.min(power)
        });
        work >= LEAST_SHARE * self.budget && is_too_slow
    }
}
