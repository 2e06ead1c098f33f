//! Large-margin nearest neighbours.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
