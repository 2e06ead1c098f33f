//! Semidefinite programs, their solutions, and the measures that judge them.
//!
//! A [`Problem`] optimises `C•X` over block-diagonal `X ⪰ 0` under linear constraints. Every method
//! takes one with [`Settings`] and returns a [`Solution`], whose [`Status`] only [`Judge`] awards.
//! No algorithm lives here: [`algorithm`] is the kit that they are built from.
//!
//! ```
//! use sdp_core::{Judge, Matrix, Part, Point, Problem, Settings};
//! use sdp_linalg::Factor;
//!
//! // The largest X₀₁ of a correlation matrix is 1.
//! let mut problem = Problem::maximize(Matrix::entry(0, 1));
//! problem.equal(Matrix::entry(0, 0), 1.0).equal(Matrix::entry(1, 1), 1.0);
//!
//! let ones = Factor::from_fn(2, 1, |_, _| 1.0);
//! let point = Point::new(vec![Part::Factor(ones)], vec![0.5, 0.5]);
//! let measures = Judge::new(&problem, &Settings::default())?.measure(&point)?;
//! assert!(measures.are_within(1e-9) && measures.bound_proved);
//! # Ok::<(), sdp_core::Error>(())
//! ```
//!
//! # Signs
//!
//! Let `F₀` be the cost when maximising and its negative when minimising. Multipliers `y` give the
//! dual matrix `S = Σ yᵢFᵢ − F₀`, with `yᵢ ≥ 0` on `≤` rows and `yᵢ ≤ 0` on `≥` rows. Objectives
//! and bounds are reported in the problem's own sense.

pub mod algorithm;
mod error;
mod judge;
mod map;
mod memory;
mod method;
mod model;
mod monitor;
mod patience;
mod presolve;
mod run;
mod settings;
pub mod smooth;
mod solution;
mod units;

pub use error::{Error, MatrixFault, MatrixId, Result};
pub use judge::{Judge, Measures, RAY_TOLERANCE};
pub use method::{Algorithm, Method};
pub use model::{Cone, Constraint, Dense, Entry, Matrix, Outer, Problem, Relation, Sense};
pub use monitor::{Cancel, Progress};
pub use settings::Settings;
pub use solution::{Part, Point, Solution, Status};
