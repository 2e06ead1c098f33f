//! Sparse principal components.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
