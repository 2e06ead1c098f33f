//! What a method for [smooth objectives](sdp_core::smooth) is built from.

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
