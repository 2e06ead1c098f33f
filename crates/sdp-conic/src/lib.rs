//! Conic programs, their solutions, and the measures that judge them.
//!
//! A [`ConicProblem`] is the form that CVXPY, JuMP, SCS and Clarabel speak:
//!
//! ```text
//! minimise ½xᵀPx + qᵀx   subject to   Ax + s = b,  s ∈ K
//! ```
//!
//! where `K` is a product of [`Cone`]s. Its dual asks for `y ∈ K*` with `Px + q + Aᵀy = 0`. No
//! algorithm lives here: `sdp_solve::solve_conic` solves a problem, and a method that takes the form
//! is built on [`ConicRun`]. Only [`ConicJudge`] awards a status.
//!
//! ```
//! use sdp_conic::{Affine, ConicJudge, ConicPoint, Model};
//!
//! // The least t with [[t, 1], [1, t]] ⪰ 0 is 1.
//! let t = Affine::variable(0);
//! let mut model = Model::minimize(t.clone());
//! model.semidefinite(2, |i, j| if i == j { t.clone() } else { Affine::constant(1.0) });
//! let problem = model.build()?;
//!
//! let root = 2f64.sqrt();
//! let point = ConicPoint::new(vec![1.0], vec![1.0, root, 1.0], vec![0.5, -0.5 * root, 0.5]);
//! assert!(ConicJudge::new(&problem).measure(&point)?.are_within(1e-12));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cone;
mod error;
mod exponential;
mod judge;
mod model;
mod problem;
mod run;
mod solution;
pub mod triangle;

pub use cone::Cone;
pub use error::{DataError, Datum};
pub use judge::ConicJudge;
pub use model::{Affine, Model};
pub use problem::ConicProblem;
pub use run::{ConicRun, Reformulation};
pub use solution::{ConicPoint, ConicSolution, Ray};
