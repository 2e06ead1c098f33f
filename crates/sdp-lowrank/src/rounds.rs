//! The outer loop of the method of multipliers, for any problem and any inner step.
//!
//! A round minimises the augmented Lagrangian, measures the result, and then moves the multipliers
//! and the penalty. [`run`] owns that order, the limits and the count of idle rounds. The step, the
//! penalty rule and the bound belong to whoever implements [`Rounds`].
//!
//! ```
//! use sdp_core::algorithm::Monitor;
//! use sdp_core::{Method, Settings, Status};
//! use sdp_lowrank::rounds::{self, Rounds, Verdict};
//!
//! /// Minimises x²/2 with x = 1, under a penalty of one.
//! struct Toy {
//!     x: f64,
//!     multiplier: f64,
//!     monitor: Monitor,
//! }
//!
//! impl Rounds for Toy {
//!     fn monitor(&self) -> &Monitor {
//!         &self.monitor
//!     }
//!     fn minimize(&mut self) {
//!         self.x = (1.0 - self.multiplier) / 2.0;
//!         self.monitor.count(1);
//!     }
//!     fn measure(&mut self) -> Verdict {
//!         let violation = (self.x - 1.0).abs();
//!         if violation < 1e-9 { Verdict::End(Status::Converged) } else { Verdict::Error(violation) }
//!     }
//!     fn has_stalled(&self, idle: usize) -> bool {
//!         idle >= 5
//!     }
//!     fn update(&mut self, _idle: usize) {
//!         self.multiplier += self.x - 1.0;
//!     }
//! }
//!
//! let monitor = Monitor::new(&Settings::default(), Method::External);
//! let mut toy = Toy { x: 0.0, multiplier: 0.0, monitor };
//! assert_eq!(rounds::run(&mut toy), Status::Converged);
//! assert!((toy.multiplier + 1.0).abs() < 1e-8);
//! ```

use sdp_core::Status;
use sdp_core::algorithm::Monitor;

/// What the measurement of a round says.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// The solve is over.
    End(Status),
    /// The solve goes on, and this error should fall. NaN ends it as stalled.
    Error(f64),
    /// Like `Error`, but the round gained in another way, so it is not idle.
    Improved(f64),
}

/// The parts of an augmented Lagrangian method that differ from one problem to the next.
pub trait Rounds {
    /// A round is idle unless its error is below this share of the error at the last gain.
    const GAIN: f64 = 0.9;

    /// The limits of the solve.
    fn monitor(&self) -> &Monitor;

    /// Minimises the Lagrangian at the present multipliers, and counts the iterations.
    fn minimize(&mut self);

    /// Measures the residuals and the bound, reports progress, and keeps the point if it is the best.
    fn measure(&mut self) -> Verdict;

    /// Whether to give up, after this many `idle` rounds in a row.
    fn has_stalled(&self, idle: usize) -> bool;

    /// Moves the multipliers, the penalty and the rank, after this many `idle` rounds in a row.
    fn update(&mut self, idle: usize);
}

/// Runs rounds until one ends the solve, a limit is reached or the method has stalled.
///
/// The last call on `method` that can change it is always [`Rounds::measure`].
pub fn run<R: Rounds>(method: &mut R) -> Status {
    let (mut least, mut idle) = (f64::INFINITY, 0);
    loop {
        method.minimize();
        let (error, improved) = match method.measure() {
            Verdict::End(status) => return status,
            Verdict::Error(error) => (error, false),
            Verdict::Improved(error) => (error, true),
        };
        if improved || error < R::GAIN * least {
            (least, idle) = (least.min(error), 0);
        } else {
            idle += 1;
        }
        if let Some(status) = method.monitor().limit() {
            return status;
        }
        if error.is_nan() || method.has_stalled(idle) {
            return Status::Stalled;
        }
        method.update(idle);
    }
}
