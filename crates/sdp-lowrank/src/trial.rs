//! Gives a solve up once it is unlikely to beat another method.

/// No verdict comes before this share of the budget is spent, since an augmented Lagrangian's error
/// says little while its penalty and rank settle. A wrong first choice then costs this much extra.
const GRACE: f64 = 0.15;
/// The last digit of a degenerate problem comes in jumps that no rate foretells. So a solve within
/// this factor of the tolerance gets the whole budget, which at worst doubles the time.
const NEAR: f64 = 30.0;

/// The work of a solve, counted in multiply-adds at the speed of a dense product.
pub(crate) struct Trial {
    /// What the other method would take in all, if there is one.
    budget: Option<u64>,
    spent: u64,
    /// The work done at each new least error, with that error.
    records: Vec<(u64, f64)>,
}

impl Trial {
    pub(crate) fn new(budget: Option<u64>) -> Self {
        Self { budget, spent: 0, records: Vec::new() }
    }

    pub(crate) fn spend(&mut self, multiply_adds: u64) {
        self.spent = self.spent.saturating_add(multiply_adds);
    }

    /// The work that may be done before the next question, so that a long round cannot overrun.
    pub(crate) fn stride(&self) -> u64 {
        self.budget.map_or(u64::MAX, |budget| (GRACE * budget as f64) as u64)
    }

    /// Notes the `error`, as a multiple of the one allowed, and says whether to give up.
    ///
    /// The error is taken to go on falling as it did over the last half of the work. What is spent
    /// is lost either way, so only the work that remains is set against the budget.
    pub(crate) fn is_hopeless(&mut self, error: f64) -> bool {
        let Some(budget) = self.budget else { return false };
        if self.records.last().is_none_or(|record| error < record.1) {
            self.records.push((self.spent, error));
        }
        if self.spent < self.stride() {
            return false;
        }
        let halfway = self.records.partition_point(|record| record.0 <= self.spent / 2);
        let earlier = halfway.checked_sub(1).map_or(f64::INFINITY, |k| self.records[k].1);
        let least = self.records[self.records.len() - 1].1;
        let rate = (earlier / least).ln() / (0.5 * self.spent as f64);
        self.spent >= budget || least > NEAR && least.ln() > rate * budget as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The work at which a trial of 1,000 gives up on this error curve, unless the error reaches 1.
    fn given_up_at(error: impl Fn(f64) -> f64) -> Option<u64> {
        let mut trial = Trial::new(Some(1000));
        (1..).take_while(|&work| error(work as f64) > 1.0).find(|&work| {
            trial.spend(1);
            trial.is_hopeless(error(work as f64))
        })
    }

    #[test]
    fn only_a_curve_that_would_overrun_is_given_up_and_then_early() {
        assert_eq!(given_up_at(|work| 1e5f64.powf(1.0 - work / 900.0)), None);
        assert_eq!(given_up_at(|work| 1e5f64.powf(1.0 - work / 2000.0)), Some(150));
        assert_eq!(given_up_at(|_| 50.0), Some(150));
        assert_eq!(given_up_at(|_| 5.0), Some(1000));
        assert!(given_up_at(|work| 1e6 / work).is_some_and(|work| work < 200));
    }
}
