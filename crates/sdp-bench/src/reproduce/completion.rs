//! Matrix completion.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
