//! Operator splitting.
