//! The minimum balanced cut.
