//! The kit for writing a method, in this workspace or outside it.
//!
//! 1. Call [`Run::start`] with [`Method::External`](crate::Method::External), and name the algorithm
//!    by passing [`Algorithm::Other`](crate::Algorithm::Other) to [`Monitor::set_algorithm`].
//! 2. Ask [`Run::presolved`] for the normal form. Its [`LinearMap`] gives `A(X)` and `Σ yᵢFᵢ`.
//! 3. Refuse what the method cannot take with [`Run::unsupported`], and call [`Run::reserve`] before
//!    large allocations.
//! 4. In the loop, count iterations, report progress and poll the limits through the [`Monitor`].
//!    [`Patience`] tells when to give up.
//! 5. [Restore](Presolved::restore) a point, and end through [`Run::try_optimal`],
//!    [`Run::try_infeasible`], [`Run::try_unbounded`] or [`Run::finish`]. These measure it on the
//!    user's data, so a method cannot claim more than it has found.
//!
//! `examples/own_method.rs` does all of this. A method for a problem that is not a linear SDP fills
//! in its own [`Measures`](crate::Measures), and takes its status from
//! [`Measures::award`](crate::Measures::award).

pub use crate::judge::trace_bounds;
pub use crate::map::{BlockMap, Combination, LinearMap};
pub use crate::memory::require_memory;
pub use crate::monitor::Monitor;
pub use crate::patience::Patience;
pub use crate::presolve::Presolved;
pub use crate::run::Run;
