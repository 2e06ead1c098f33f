//! Normalisation of an affinity matrix.
