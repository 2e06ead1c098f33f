//! Weighted undirected graphs.
