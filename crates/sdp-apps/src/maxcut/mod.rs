//! The maximum cut.
