//! Balanced cut by convex perturbations.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
