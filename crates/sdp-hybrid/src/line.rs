//! The minimum of a convex function of one variable, from its slope.

use std::cell::RefCell;

use argmin::core::{CostFunction, Error, Executor};
use argmin::solver::brent::BrentRoot;

/// A slope within this share of the first one counts as zero.
const FLAT: f64 = 0.02;
const MOST_EXPANSIONS: usize = 30;
const MOST_REFINEMENTS: u64 = 40;

/// A length in `0..=longest` where the slope, `initial` at zero, has about vanished.
pub(crate) fn search(initial: f64, guess: f64, longest: f64, slope: impl FnMut(f64) -> f64) -> f64 {
    if !(initial < 0.0 && longest > 0.0) {
        return 0.0;
    }
    let line = Line { initial, slope: RefCell::new(slope), seen: RefCell::new(vec![(0.0, -1.0)]) };
    let (mut short, mut long) = (0.0, guess.min(longest));
    for _ in 0..MOST_EXPANSIONS {
        let relative = line.relative_slope(long);
        if relative == 0.0 || relative < 0.0 && long >= longest {
            return long;
        }
        if relative > 0.0 {
            let brent = Executor::new(&line, BrentRoot::new(short, long, 1e-12 * long));
            let run = brent.configure(|state| state.max_iters(MOST_REFINEMENTS)).run();
            return run.ok().and_then(|run| run.state.param).unwrap_or(short);
        }
        // The secant is exact on a quadratic.
        let secant = 1.0 / (1.0 + relative).max(0.01);
        (short, long) = (long, (long * secant.max(1.5)).min(longest));
    }
    short
}

struct Line<F> {
    initial: f64,
    slope: RefCell<F>,
    /// Brent's method asks again for the ends of the bracket.
    seen: RefCell<Vec<(f64, f64)>>,
}

impl<F: FnMut(f64) -> f64> Line<F> {
    fn relative_slope(&self, length: f64) -> f64 {
        let mut seen = self.seen.borrow_mut();
        if let Some(&(_, known)) = seen.iter().find(|(at, _)| *at == length) {
            return known;
        }
        let relative = match self.slope.borrow_mut()(length) / -self.initial {
            slope if slope.abs() <= FLAT => 0.0,
            slope if slope.is_finite() => slope,
            // Outside the function's domain the step is too long.
            _ => 1.0,
        };
        seen.push((length, relative));
        relative
    }
}

impl<F: FnMut(f64) -> f64> CostFunction for &Line<F> {
    type Param = f64;
    type Output = f64;

    fn cost(&self, length: &f64) -> Result<f64, Error> {
        Ok(self.relative_slope(*length))
    }
}
