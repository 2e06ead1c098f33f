//! Smooth convex functions of a positive semidefinite matrix.
//!
//! Implement [`Objective`] and pass it to `sdp_hybrid::minimize` or `sdp_matgen::minimize`.
//!
//! # What a result claims
//!
//! By convexity, no matrix of trace at most `t` does better than `f(X) − ∇f•X − δ`, where
//! `δ = t · max(0, −λmin(∇f))` (Lemma 1 of Laue, 2012). Under a fixed trace, `δ = −t · λmin(∇f)`.
//!
//! | Measure | Definition |
//! |---|---|
//! | `bound` | That value, less any smoothing error and the free variables' share |
//! | `gap` | The largest of `objective − bound`, `δ` and `abs(∇f•X)`, over `max(1, abs(objective))`; under a fixed trace, the first alone |
//! | `dual_infeasibility` | `max(0, −λmin(∇f))` over one plus the gradient's largest entry; zero under a fixed trace, whose multiplier absorbs it |
//! | `bound_proved` | The [`Trace`] is fixed or bounded, and a factorisation confirmed `λmin`, which is tried up to a side of 1,000 |
//!
//! So that units do not matter, the ones in these ratios shrink with a function whose gradient is
//! small both at zero and at `X`. An objective that knows its own dual can give a tighter bound
//! through [`Objective::lower_bound`].

mod objective;

pub use objective::{Objective, Smoothing, Trace};
