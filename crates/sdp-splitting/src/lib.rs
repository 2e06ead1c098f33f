//! Conic and semidefinite programs with very many simple constraints, by operator splitting.
//!
//! The method alternates a projection onto the cones with a step on the affine set `Ax + s = b`. It
//! takes every cone and a quadratic objective, and holds no matrix with a row for each constraint,
//! so `X ≥ 0`, boxes and `ℓ₁` norms cost no more than their entries. It reaches five digits in
//! hundreds of iterations on a well-posed problem, and may stall on an ill-conditioned one, which
//! the interior-point method suits. This crate chooses neither the method nor the form, and awards
//! no status: `sdp-solve` and the judges do.
//!
//! ```
//! use sdp_conic::{Affine, Model};
//! use sdp_core::{Settings, Status};
//!
//! // The least t with [[t, 1], [1, t]] ⪰ 0 is 1.
//! let t = Affine::variable(0);
//! let mut model = Model::minimize(t.clone());
//! model.semidefinite(2, |i, j| if i == j { t.clone() } else { Affine::constant(1.0) });
//! let solution = sdp_splitting::solve_conic(&model.build()?, &Settings::default())?;
//! assert_eq!(solution.status, Status::Optimal);
//! assert!((solution.objective() - 1.0).abs() < 1e-6);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Cost
//!
//! Memory grows as the rows and the data do, so as `n²` for a matrix of side `n`. An iteration costs
//! about `3n²k` multiply-adds for each matrix, where `k` is the smaller of its rank and its dual's,
//! and a few passes over the data. Only long rows and coupled variables need a sparse factor, and
//! conjugate gradients take its place where it would fill in. [`Cost`] gives the figures.
//!
//! # Credit
//!
//! | Part | Source |
//! |---|---|
//! | The splitting | Douglas and Rachford (1956), Lions and Mercier (1979); over-relaxed as by Eckstein and Bertsekas (1992) |
//! | Its use on conic problems | Wen, Goldfarb and Yin's SDPAD; O'Donoghue, Chu, Parikh and Boyd's SCS; Garstka, Cannon and Goulart's COSMO |
//! | Acceleration | Anderson (1965), regularised as by Fu, Zhang and Boyd (2020) |
//! | The step | The primal weight of Applegate and others' PDLP (2021) |
//! | Equilibration | Ruiz (2001) |
//! | Rays from the drift of the iterates | Banjac, Goulart, Stellato and Boyd (2019) |
//! | The projection | See [`sdp_linalg::projection`] |

mod affine;
mod anderson;
mod balance;
mod cones;
mod conic;
mod cost;
mod driver;
mod equilibration;
mod iteration;
mod lmi;
mod rays;
mod repair;
mod semidefinite;
mod separable;
mod termination;
mod trial;

pub use conic::{iterate, iterate_within, solve_conic};
pub use cost::Cost;
pub use driver::DouglasRachford;
pub use semidefinite::{solve, solve_within};
