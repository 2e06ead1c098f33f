//! Whether a solve will end within its budget.

/// No forecast is made before this share of the budget is spent, since early progress is erratic.
const LEAST_SHARE: f64 = 0.1;
/// An error that has not begun to fall geometrically by this share is taken to fall as a power of
/// the work. That gloomier forecast may exceed the budget by the next factor.
const POWER_SHARE: f64 = 0.25;
const BENEFIT_OF_DOUBT: f64 = 4.0;

/// The record of a solve's progress against its work.
pub(crate) struct Trial {
    budget: f64,
    history: Vec<Record>,
}

/// The logarithms of the best error over the aim and of the residual, after some work.
#[derive(Clone, Copy)]
struct Record {
    work: f64,
    distance: f64,
    residual: f64,
}

impl Trial {
    pub(crate) fn new(budget: f64) -> Self {
        Self { budget, history: Vec::new() }
    }

    /// Notes that the error is `excess` times the aim after this work. The forecast takes the
    /// progress over the last two thirds of the work to hold.
    pub(crate) fn is_hopeless(&mut self, work: f64, excess: f64, residual: f64) -> bool {
        let now = Record { work, distance: excess.ln(), residual: residual.ln() };
        let earlier = self.history.iter().rev().find(|then| 3.0 * then.work <= work).copied();
        self.history.push(now);
        let Some(then) = earlier.filter(|_| work >= LEAST_SHARE * self.budget) else {
            return false;
        };
        // A row's relative error stays near 1 until the residual is below that row's own terms.
        let gain = (then.distance - now.distance).max(then.residual - now.residual);
        let geometric = gain * self.budget / (work - then.work);
        let power = gain * (BENEFIT_OF_DOUBT * self.budget / work).ln() / (work / then.work).ln();
        now.distance > geometric || work >= POWER_SHARE * self.budget && now.distance > power
    }
}
