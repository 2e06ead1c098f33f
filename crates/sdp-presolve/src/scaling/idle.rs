//! Sizes for the variables that may play no part in a solution: slacks, and those with a penalty.

use super::rows::{Rows, System, Term};
use crate::Row;

/// A slack or a penalty keeps the size of the other variables unless it is off by more than this.
/// A method that is asked for five digits then still has two for everything else.
const MISFIT: f64 = 1e3;

/// Shrinks each variable whose penalty dwarfs what the objective can be expected to reach, until it
/// does not. A penalty that some row must pay is part of that expectation, and so stays.
pub(super) fn shrink_penalties(rows: &Rows<'_, impl System>, sizes: &mut [f64]) {
    let (mut penalties, mut expected) = (vec![0.0; sizes.len()], 0f64);
    rows.for_terms(None, |term| {
        if term.is_diagonal() && term.value < 0.0 {
            penalties[term.left] += term.size(sizes);
        } else {
            expected = expected.max(term.size(sizes));
        }
    });
    let positive = penalties.iter().copied().filter(|&penalty| penalty > 0.0);
    if expected == 0.0 {
        expected = positive.reduce(f64::min).unwrap_or(0.0);
    }
    if penalties.iter().all(|&penalty| penalty <= MISFIT * expected) {
        return;
    }

    for (row, &Row { rhs, is_equality }) in rows.limits.iter().enumerate() {
        let row_size = if rhs == 0.0 { rows.largest_term(row, sizes) } else { rhs.abs() };
        // The least penalty at which one term raises the row by its size, and lowers it.
        let (mut to_raise, mut to_lower) = (f64::INFINITY, f64::INFINITY);
        rows.for_terms(Some(row), |term: Term| {
            let penalty = penalties[term.left].sqrt() * penalties[term.right].sqrt();
            let price = penalty * (row_size / term.size(sizes)).min(1.0);
            if term.value > 0.0 || !term.is_diagonal() {
                to_raise = to_raise.min(price);
            }
            if term.value < 0.0 || !term.is_diagonal() {
                to_lower = to_lower.min(price);
            }
        });
        for (direction, price) in [(1.0, to_raise), (-1.0, to_lower)] {
            let may_be_needed = direction * rhs >= 0.0 && (is_equality || direction < 0.0);
            // Where no term pushes the other way, a row without a right-hand side holds at zero.
            let is_opposed = rhs != 0.0 || to_raise.max(to_lower).is_finite();
            if may_be_needed && is_opposed && price.is_finite() {
                expected = expected.max(price);
            }
        }
    }
    for (size, penalty) in sizes.iter_mut().zip(penalties) {
        if penalty > MISFIT * expected {
            *size *= expected / penalty;
        }
    }
}

/// Gives each slack the size of its row: `always`, or else where it is far from that.
pub(super) fn fit_slacks(rows: &Rows<'_, impl System>, sizes: &mut [f64], always: bool) {
    if !rows.is_slack.contains(&true) {
        return;
    }
    for (row, limit) in rows.limits.iter().enumerate() {
        let row_size = limit.rhs.abs().max(rows.largest_term(row, sizes));
        rows.for_slacks(row, |slack| {
            let ratio = row_size / slack.size(sizes);
            if ratio.is_normal() && (always || ratio.max(1.0 / ratio) > MISFIT) {
                sizes[slack.left] *= ratio;
            }
        });
    }
}
