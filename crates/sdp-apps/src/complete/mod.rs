//! Matrix completion.

mod ratings;

pub use ratings::{Rating, Ratings};
