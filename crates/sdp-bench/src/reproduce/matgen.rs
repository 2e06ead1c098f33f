//! Matrix generation.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
