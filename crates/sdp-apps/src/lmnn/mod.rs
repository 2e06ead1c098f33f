//! Large-margin nearest neighbours.
