//! Robust Euclidean embedding of dissimilarities.
