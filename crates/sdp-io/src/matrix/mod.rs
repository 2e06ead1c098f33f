//! The layouts of a square matrix in text, under `square` and adjacency matrices.

mod full;
mod pairs;
mod phylip;
mod triangle;
mod values;

pub(crate) use full::read as read_full;
pub(crate) use pairs::read as read_pairs;
pub(crate) use phylip::read as read_phylip;
pub(crate) use triangle::Triangle;
pub use values::Square;
pub(crate) use values::{Diagonal, zeros};
