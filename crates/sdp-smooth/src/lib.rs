//! What a method for [smooth objectives](sdp_core::smooth) is built from.
//!
//! A method supplies one iteration, as a [`Descent`]. [`minimize`] repeats it on the caller's own
//! objective, and [`solve`] on the augmented Lagrangian of a linear problem. Both find the
//! gradient's least eigenvector, measure the duality gap, keep the limits and end the solve.
//! `sdp-hybrid` and `sdp-matgen` are such methods.
//!
//! No step that changes the factor lives here, and every status comes from the judge in `sdp-core`.

mod augmented;
mod descent;
mod lagrangian;
mod measure;
mod minimize;
mod tangent;

pub use augmented::solve;
pub use descent::{Descent, Goal};
pub use minimize::minimize;
pub use tangent::gradient_operator;
