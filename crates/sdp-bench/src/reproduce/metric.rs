//! Metric learning from similar and dissimilar pairs.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
