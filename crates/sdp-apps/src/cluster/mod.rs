//! Clustering of points and graphs as low-rank SDPs with a nonnegative factor.
