//! Linear algebra for low-rank optimisation, with no BLAS and no knowledge of SDPs.
//!
//! Hot loops pick their instruction set at run time. Nothing reads global state: the caller passes
//! the [`Threads`] and the seed. Mismatched shapes, indices out of range and malformed sparse
//! structure are programming errors and panic.
//!
//! ```
//! use sdp_linalg::{End, Lanczos, SparseMatrix};
//!
//! let path = SparseMatrix::from_triplets(3, 3, &[(0, 1, 1.0), (1, 0, 1.0), (1, 2, 1.0), (2, 1, 1.0)]);
//! let pair = Lanczos::new().eigenpair(&path, End::Largest);
//! assert!((pair.value - 2f64.sqrt()).abs() < 1e-9);
//! ```

pub mod certificate;
mod components;
pub mod dense;
mod factor;
mod kernels;
mod lanczos;
mod lbfgs;
mod memory;
pub mod projection;
#[doc(hidden)]
pub mod random;
mod sliced;
mod sparse;
mod sparse_cholesky;
#[doc(hidden)]
pub mod sweep;
mod threads;
pub mod update;
pub mod vector;

#[doc(hidden)]
pub use components::Components;
pub use factor::{Factor, FactorRef};
pub use kernels::pair_products;
pub use lanczos::{End, Lanczos, Operator, RitzPair, operator};
pub use lbfgs::{Backend, Lbfgs, Minimum, Termination};
#[doc(hidden)]
pub use sliced::Sliced;
pub use sparse::SparseMatrix;
#[doc(hidden)]
pub use sparse_cholesky::{Ordering, SparseCholesky};
pub use threads::Threads;
pub use {faer, sprs};
