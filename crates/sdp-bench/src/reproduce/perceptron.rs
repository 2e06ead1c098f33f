//! The perceptron on a max-cut relaxation.

use crate::harness::Experiment;

pub(super) const EXPERIMENTS: &[Experiment] = &[];
