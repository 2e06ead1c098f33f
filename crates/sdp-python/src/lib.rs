//! The native half of the Python package `sdpkit`, imported as `sdpkit._native`.
//!
//! It converts arrays, options, results and errors, and runs each solve away from the interpreter.
//! It holds no numerics, and no defaults of its own. The package's Python half checks and shapes
//! what users give, and `python/sdpkit/_native.pyi` states the types at this boundary.
//!
//! Everything is behind the feature `bindings`, so that the workspace builds without Python.

#![cfg(feature = "bindings")]

mod arrays;
mod failure;
mod learning;
mod models;
mod partitions;
mod report;
mod run;
mod solvers;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::learning::{complete, embed, lmnn, mmc, mvu, normalize, place, spca};
    #[pymodule_export]
    use crate::models::{LinearModel, RatingModel, read_model, transform};
    #[pymodule_export]
    use crate::partitions::{balanced_cut, cluster, max_cut};
    #[pymodule_export]
    use crate::run::methods;
    #[pymodule_export]
    use crate::solvers::{Problem, nearest_correlation, parse_sdpa, read_sdpa, solve, solve_conic};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
