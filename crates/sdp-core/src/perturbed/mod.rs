//! What the methods that perturb the cost share.

mod blocks;
mod patience;
mod terms;

pub use blocks::Blocks;
pub use patience::Patience;
pub use terms::{Term, common_sign, term_bytes, terms};
