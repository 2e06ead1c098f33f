//! Sparse principal components.
