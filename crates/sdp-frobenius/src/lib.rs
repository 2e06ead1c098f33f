//! What the methods that perturb the cost share.

mod balance;
mod blocks;
mod cone;
mod face;
mod frobenius;
mod least_squares;
mod projection;
mod review;
mod terms;

pub use blocks::Blocks;
pub use frobenius::{Frobenius, Row, Step};
pub use least_squares::LeastSquares;
pub use terms::{Term, common_sign, term_bytes, terms};
