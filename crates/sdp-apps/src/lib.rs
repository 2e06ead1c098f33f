//! Machine-learning applications of semidefinite programming.
//!
//! Each module has the same layout: a parameter type with `new`, builder methods and `fit`, and a
//! result that carries a [`Summary`]. Data comes as faer and sprs matrices; nothing here reads a
//! file or prints.

mod builders;
pub mod cluster;
pub mod complete;
pub mod cut;
pub mod embed;
mod error;
pub mod graph;
mod limits;
pub mod lmnn;
pub mod maxcut;
pub mod metric;
pub mod mmc;
pub mod model;
pub mod mvu;
mod neighbors;
mod nested;
pub mod normalize;
pub mod spca;
mod summary;
#[cfg(test)]
mod testing;

pub use error::{Error, Result};
pub use graph::Effort;
pub use sdp_core::{Algorithm, Cancel, Measures, Method, Problem, Settings, Status};
pub use sdp_linalg::{Threads, faer, sprs};
pub use summary::Summary;
