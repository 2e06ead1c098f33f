//! A bound on every partition, and what it settles.

use sdp_core::{Measures, Sense};

/// Scores that differ by less than this share are equal but for the rounding in their sums.
const ROUNDING: f64 = 1e-10;

/// No partition has a better score than `value`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    pub(crate) value: f64,
    /// Whether that is certain, and not an estimate from Lanczos.
    pub(crate) proved: bool,
}

impl Bound {
    pub(crate) fn proved(value: f64) -> Self {
        Self { value, proved: true }
    }

    /// The bound of a relaxation, times `scale`.
    pub(crate) fn of_relaxation(measures: &Measures, scale: f64) -> Option<Self> {
        measures.bound.map(|bound| Self { value: scale * bound, proved: measures.bound_proved })
    }
}

/// The score of the partition in hand.
#[derive(Clone, Copy)]
pub(crate) struct Incumbent {
    pub(crate) score: f64,
    pub(crate) sense: Sense,
    /// Whether every partition scores a whole number.
    pub(crate) is_whole: bool,
}

impl Incumbent {
    /// How much better than this one the bound allows a partition to be.
    pub(crate) fn gap(self, bound: Bound) -> f64 {
        if self.sense == Sense::Maximize {
            bound.value - self.score
        } else {
            self.score - bound.value
        }
    }

    /// Any smaller gap leaves no room for a better partition.
    pub(crate) fn closed_gap(self) -> f64 {
        if self.is_whole { 1.0 } else { (ROUNDING * self.score.abs()).max(f64::MIN_POSITIVE) }
    }

    /// Whether the bound proves that no partition is better.
    pub(crate) fn is_proved_best(self, bound: Bound) -> bool {
        bound.proved && self.gap(bound) < self.closed_gap()
    }

    /// Orders bounds, most useful first: one that settles the matter, then by their gaps.
    pub(crate) fn prefers(self, new: Bound, old: Bound) -> bool {
        let rank = |bound| (!self.is_proved_best(bound), self.gap(bound), !bound.proved);
        rank(new) < rank(old)
    }

    /// The bound, unless it is an estimate that this partition refutes.
    pub(crate) fn admit(self, bound: Bound) -> Option<Bound> {
        (bound.proved || self.gap(bound) >= 0.0).then_some(bound)
    }

    /// The most useful of some bounds.
    pub(crate) fn tightest(self, bounds: impl IntoIterator<Item = Option<Bound>>) -> Option<Bound> {
        let admitted = bounds.into_iter().flatten().filter_map(|bound| self.admit(bound));
        admitted.reduce(|old, new| if self.prefers(new, old) { new } else { old })
    }
}
