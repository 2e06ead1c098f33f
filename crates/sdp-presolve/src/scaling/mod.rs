//! A unit for each index of a symmetric `X`, so that `X → DXD` changes nothing.
//!
//! Index `j` has the unit `uⱼ` if `Xⱼⱼ` is expected to be about `uⱼ²`. The units come from a fit to the
//! sizes of the data, and then from what slacks and penalties need. Data whose units are much alike
//! is left exactly as it is.

mod fit;
mod idle;
mod rows;

use rows::Rows;
pub use rows::{System, Term, is_rounding};

/// Variables are rescaled if their expected sizes differ by more than this factor. Below it, the
/// fit mostly sees the chance sizes of single entries, and every method copes.
const SPREAD: f64 = 1e5;
/// Units stay within this factor of 1, so that no product of them with the data overflows.
const LARGEST_UNIT: f64 = 1e25;

/// What the data says about the size of a solution.
#[derive(Debug)]
#[non_exhaustive]
pub struct Sizes {
    /// The unit of each index, unless the variables can stay as they are.
    pub units: Option<Vec<f64>>,
    /// The expected size of a diagonal entry, after any rescaling.
    pub level: f64,
    /// Whether each index is a slack: it has no cost, and one term, which is on the diagonal.
    pub is_slack: Vec<bool>,
}

impl Sizes {
    /// Takes a few passes over the terms.
    pub fn new(system: &impl System) -> Self {
        let rows = Rows::new(system);
        let fitted = fit::sizes(&rows);
        let mut known: Vec<f64> = fitted.iter().copied().filter(|size| !size.is_nan()).collect();
        let least = known.iter().copied().fold(f64::INFINITY, f64::min);
        let is_spread = known.iter().any(|&size| size > SPREAD * least);
        let middle = known.len() / 2;
        let median = if known.is_empty() {
            1.0
        } else {
            *known.select_nth_unstable_by(middle, f64::total_cmp).1
        };

        let own_size = |size: f64| if is_spread && !size.is_nan() { size } else { median };
        let mut sizes: Vec<f64> = fitted.into_iter().map(own_size).collect();
        idle::shrink_penalties(&rows, &mut sizes);
        idle::fit_slacks(&rows, &mut sizes, is_spread);

        // Sizes are relative to the median unless all change, so that most variables keep a unit of 1.
        let level = if is_spread { 1.0 } else { median };
        let unit = |size: &f64| (size / level).sqrt().clamp(1.0 / LARGEST_UNIT, LARGEST_UNIT);
        let has_changed = sizes.iter().any(|&size| size != level);
        let units = has_changed.then(|| sizes.iter().map(unit).collect());
        Self { units, level, is_slack: rows.is_slack }
    }
}
