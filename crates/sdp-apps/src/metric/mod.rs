//! Learned metrics and their nearest-neighbour error.
