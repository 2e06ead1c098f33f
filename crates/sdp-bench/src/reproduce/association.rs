//! Graph clustering by ratio association.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
