//! Two analyses of a system of rows: how large its variables will be, and which rows can go.
//!
//! Each is an iteration or a factorisation of its own, on numbers alone. Nothing here knows of cones,
//! points or statuses, or changes a problem. `sdp-core` builds its normal form from the answers, and
//! a method should ask for that.

pub mod redundancy;
pub mod scaling;

/// What a row's value is held to: it equals `rhs`, or is at most `rhs`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Row {
    rhs: f64,
    is_equality: bool,
}

impl Row {
    /// An equality, or else an upper limit.
    pub fn new(rhs: f64, is_equality: bool) -> Self {
        Self { rhs, is_equality }
    }

    /// By how much `value` breaks the row.
    fn violation(self, value: f64) -> f64 {
        if self.is_equality { value - self.rhs } else { (value - self.rhs).max(0.0) }
    }
}
