//! Repeated projection onto the cone of positive semidefinite matrices.
