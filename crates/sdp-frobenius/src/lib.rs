//! What the methods that perturb the cost share.
//!
//! Kulis, Sra, Jegelka and Dhillon (*Scalable Semidefinite Programming using Convex Perturbations*,
//! UTCS TR-07-47, 2007) add `ε/2·‖X‖²` to the cost, which turns an SDP into a projection.
//! [`Frobenius`] does everything about that but move the multipliers: it projects onto the cone,
//! moves the perturbation's centre, keeps the limits and ends the solve. `sdp-dykstra` and
//! `sdp-projgrad` each add their own move. [`LeastSquares`] states the projection as a problem.
//!
//! [`Blocks`] and [`terms`] hold a point in full and a constraint as outer products, for any method
//! that changes `X` one constraint at a time.
//!
//! This crate solves nothing by itself, and takes every status from the judge in `sdp-core`.

mod balance;
mod blocks;
mod cone;
mod face;
mod frobenius;
mod least_squares;
mod projection;
mod termination;
mod terms;

pub use blocks::Blocks;
pub use frobenius::{Frobenius, Row, Step};
pub use least_squares::LeastSquares;
pub use terms::{Term, common_sign, term_bytes, terms};
