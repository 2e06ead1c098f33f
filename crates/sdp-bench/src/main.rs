//! The papers' experiments, their data, and the comparison with other solvers.
//!
//! `cargo xtask` launches this program. It uses the other crates through their public APIs only.

/// Like `println!`, but a reader that has gone away does not stop the work, whose files still count.
macro_rules! say {
    ($($text:tt)*) => {
        _ = std::io::Write::write_fmt(&mut std::io::stdout(), format_args!("{}\n", format_args!($($text)*)))
    };
}

mod compare;
mod data;
mod harness;
mod process;
mod reproduce;

use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the papers' experiments beside their published figures
    Reproduce(harness::Arguments),
    /// Get the data sets that are not bundled
    Download(data::Arguments),
    /// Time sdp against the other SDP solvers on PATH
    Compare(compare::Arguments),
    /// Run one cell of an experiment in this process
    #[command(hide = true)]
    Cell(harness::CellArguments),
}

fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Reproduce(arguments) => harness::run(&reproduce::all(), &arguments),
        Task::Download(arguments) => data::download(&arguments),
        Task::Compare(arguments) => compare::run(&arguments),
        Task::Cell(arguments) => harness::run_cell(&reproduce::all(), &arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// The root of the checkout that this program was built from.
fn root() -> &'static Path {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    package.ancestors().nth(2).unwrap_or(package)
}
