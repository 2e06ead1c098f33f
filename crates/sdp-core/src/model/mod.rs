//! Problems as the user states them.

mod inner;
mod matrix;
mod problem;

pub use matrix::{Dense, Entry, Matrix, Outer};
pub use problem::{Cone, Constraint, Problem, Relation, Sense};
