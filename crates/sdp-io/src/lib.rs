//! Readers and writers for SDPA and CBF files, solutions, tables, graphs and ratings.
//!
//! Every reader takes an [`Input`], which has already undone gzip, the encoding and the line ends.
//! It returns what it read with notices of all it assumed or changed, or an [`Error`] that names
//! the file, the line and the cause. Every writer takes a stream, such as an [`Output`] gives.
//! Nothing here solves or prints. Messages name an option as the `sdp` command spells it; each is
//! also a method of [`Input`] or of [`table::TableReader`].
//!
//! The modules are layered: `input` decodes, `line` and `sheet` split, `detect` alone decides what a
//! file is, and the public readers build on those. The feature `spreadsheets` adds `.xlsx` and `.ods`.
//!
//! ```
//! use sdp_io::{Input, sdpa};
//!
//! let input = Input::from_bytes("trace.dat-s", "1\n1\n2\n1.0\n0 1 1 2 1\n1 1 1 1 1\n1 1 2 2 1\n")?;
//! let problem = sdpa::read(&input)?.value;
//! assert_eq!(problem.constraints().len(), 1);
//! # Ok::<(), sdp_io::Error>(())
//! ```

pub mod cbf;
mod csv_writer;
mod detect;
mod edge_list;
mod error;
mod expand;
mod format;
pub mod graph;
mod input;
pub mod limits;
mod line;
mod market;
mod matrix;
mod metis;
mod names;
mod output;
#[cfg(feature = "plot")]
#[doc(hidden)]
pub mod plot;
pub mod ratings;
pub mod sdpa;
mod sheet;
pub mod solution;
pub mod square;
pub mod table;
mod words;

pub use csv_writer::CsvWriter;
pub use error::{Error, Result};
pub use format::{DecimalMark, Format};
pub use input::{Encoding, Input, Loaded};
pub use output::Output;
