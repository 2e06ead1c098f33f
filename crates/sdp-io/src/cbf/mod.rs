//! The Conic Benchmark Format (CBF) of Friberg's CBLIB: linear, second-order, exponential and
//! semidefinite cones over scalar and matrix variables.
//!
//! ```
//! use sdp_io::{Input, cbf};
//!
//! // The least t with t ≥ ‖(3, 4)‖.
//! let text = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n3 1\nQ 3\n\
//!             OBJACOORD\n1\n0 1\nACOORD\n1\n0 0 1\nBCOORD\n2\n1 3\n2 4\n";
//! let input = Input::from_bytes("norm.cbf", text)?;
//! assert!(cbf::is_cbf(&input));
//! assert_eq!(cbf::read(&input)?.value.rhs(), [0.0, 3.0, 4.0]);
//! # Ok::<(), sdp_io::Error>(())
//! ```
//!
//! # The conic form of a file
//!
//! `x` holds the scalar variables, then the lower triangle of each matrix variable, column by
//! column. The rows are those of `CON`, `PSDCON`, `VAR` and `PSDVAR` in that order, and `F` has none.
//! A cone that [`sdp_conic::Cone`] lacks is mapped to one that it has:
//!
//! | CBF | Rows | Cone |
//! |---|---|---|
//! | `L-` | `−g` | nonnegative |
//! | `QR` | `(g₁ + g₂)/√2, (g₁ − g₂)/√2, g₃, …` | second-order |
//! | `EXP` | `g₃, g₂, g₁` | exponential |
//! | `EXP*` | `g₃ − g₂, −g₃, g₁` | exponential |

mod assemble;
mod domain;
mod sections;
mod write;

use sdp_conic::ConicProblem;
pub use write::{write, write_semidefinite};

use crate::{Input, Loaded, Result, detect};

/// Whether the content is that of a CBF file.
pub fn is_cbf(input: &Input) -> bool {
    detect::is_cbf(input)
}

/// Reads a problem. Integer variables are relaxed, and of a sequence the first problem is read.
///
/// # Errors
///
/// The file is cut short, has a power cone, an index out of range or a coefficient given twice, or
/// declares a size past a [limit](crate::limits).
pub fn read(input: &Input) -> Result<Loaded<ConicProblem>> {
    let (file, notices) = sections::read(input)?;
    let problem = assemble::problem(&file).map_err(|error| input.error(error.to_string()))?;
    Ok(input.loaded(problem, notices))
}
