//! Linear algebra for low-rank optimisation, with no BLAS and no knowledge of SDPs.
//!
//! Hot loops pick their instruction set at run time. Nothing reads global state: the caller passes
//! the [`Threads`] and the seed. Mismatched shapes, indices out of range and malformed sparse
//! structure are programming errors and panic.
//!
//! | Need | Items |
//! |---|---|
//! | A tall `Y` that stands for `YYᵀ` | [`Factor`], [`pair_products`] |
//! | Sparse products | [`SparseMatrix`], [`Sliced`] |
//! | A sparse Cholesky factor, priced before it is made | [`Ordering`], [`SparseCholesky`] |
//! | Dense factors and eigenvalues | [`dense`] |
//! | Rank-one updates of an inverse, single or batched | [`update`], [`update::Batch`] |
//! | Extreme eigenvalues, estimated or proved | [`Lanczos`], [`certificate`] |
//! | The nearest semidefinite matrix | [`projection`] |
//! | Linear systems and smooth minima | [`ConjugateGradients`], [`Lbfgs`] |
//! | Connected components | [`Components`] |
//! | Kernels of one's own | [`vector`], [`memory`], [`Threads`], [`random`] |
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
mod conjugate;
pub mod dense;
mod factor;
mod kernels;
mod lanczos;
mod lbfgs;
pub mod memory;
pub mod projection;
pub mod random;
mod sliced;
mod sparse;
mod sparse_cholesky;
mod threads;
pub mod update;
pub mod vector;

pub use components::Components;
pub use conjugate::{CgState, ConjugateGradients};
pub use factor::{Factor, FactorRef};
pub use kernels::pair_products;
pub use lanczos::{End, Lanczos, Operator, RitzPair, operator};
pub use lbfgs::{Backend, Lbfgs, Minimum, Termination};
pub use sliced::Sliced;
pub use sparse::SparseMatrix;
pub use sparse_cholesky::{Ordering, SparseCholesky};
pub use threads::Threads;
pub use {faer, sprs};
