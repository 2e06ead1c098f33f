//! How much work a partition gets.

use std::fmt;

/// How much work goes into a cut or a clustering, and into its bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Effort {
    /// A short search, and only the cheapest bound.
    Quick,
    /// A search that seldom gains from more time, and the bound of the usual relaxation.
    #[default]
    Normal,
    /// A long search, and a bound that cutting planes tighten where the size allows.
    Thorough,
}

impl Effort {
    /// Every effort, least first.
    pub const ALL: &[Self] = &[Self::Quick, Self::Normal, Self::Thorough];

    /// The name used on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quick => "quick",
            Self::Normal => "normal",
            Self::Thorough => "thorough",
        }
    }
}

impl fmt::Display for Effort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A budget for each effort.
#[derive(Clone, Copy)]
pub(crate) struct ByEffort<T> {
    pub(crate) quick: T,
    pub(crate) normal: T,
    pub(crate) thorough: T,
}

impl<T> ByEffort<T> {
    pub(crate) fn at(self, effort: Effort) -> T {
        match effort {
            Effort::Quick => self.quick,
            Effort::Normal => self.normal,
            Effort::Thorough => self.thorough,
        }
    }
}

/// How many steps of this `cost` the `work` pays for.
pub(crate) fn affordable(work: u64, cost: u64) -> usize {
    usize::try_from(work / cost.max(1)).unwrap_or(usize::MAX)
}
