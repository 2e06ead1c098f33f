//! Projections onto the PSD cone, and leading eigenpairs, of a matrix that changes little by little.
//!
//! A first-order method projects thousands of matrices, each near the last. [`PartialEigen`] follows
//! the leading eigenvectors through such a sequence with a few matrix products a step, and
//! [`PsdProjector`] builds the projection from whichever side of the spectrum is smaller. Both take
//! the error that the caller can bear, and decompose the matrix in full when that is cheaper. The
//! error is estimated, so no proof should rest on an inexact result.
//!
//! The idea of a warm-started partial projection is Rontsis, Goulart and Nakatsukasa's (*Efficient
//! semidefinite programming with approximate ADMM*, 2022). The corrections are Davidson's, with the
//! last full decomposition as the preconditioner.
//!
//! Work is counted in multiply-adds of a large matrix product; slower steps are weighted up.
//!
//! ```
//! use sdp_linalg::{Threads, projection::PsdProjector};
//!
//! // [[0, 1], [1, 0]] has the projection [[½, ½], [½, ½]].
//! let mut packed = [0.0, 2f64.sqrt(), 0.0];
//! assert!(PsdProjector::new(2).project(&mut packed, 0.0, Threads::ONE));
//! assert!((packed[0] - 0.5).abs() < 1e-15 && (packed[2] - 0.5).abs() < 1e-15);
//! ```

mod field;
mod packed;
mod partial;
mod psd;
mod small;
mod spectrum;
mod subspace;
#[cfg(test)]
mod tests;

pub use partial::{Leading, PartialEigen};
pub use psd::PsdProjector;
