//! Solution files: a status, its measures, and the point of a semidefinite or a conic problem.
//!
//! ```
//! use sdp_io::{Input, solution};
//!
//! let text = r#"{"format": 1, "status": "optimal", "objective": 2.0, "bound": 2.0, "y": [2.0],
//!                "blocks": [{"factor": [[0.6], [0.8]]}]}"#;
//! let file = solution::read(&Input::from_bytes("best.json", text)?)?;
//! assert_eq!(file.point.multipliers, Some(vec![2.0]));
//! # Ok::<(), sdp_io::Error>(())
//! ```

mod claims;
mod conic;
mod semidefinite;

pub use conic::{ConicSolutionFile, read_conic, write_conic};
pub use semidefinite::{SolutionFile, read, write};
