//! The `sdp` command. Each subcommand reads its files, calls a library, and reports.

mod charts;
mod commands;
mod convergence;
mod deadline;
mod failure;
mod inputs;
mod job;
mod models;
mod options;
mod progress;
mod report;
mod rows;
mod verdict;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Cli;

fn main() -> ExitCode {
    let exit = Cli::parse().run().unwrap_or_else(|failure| {
        job::complain("error", &failure.message);
        failure.exit
    });
    ExitCode::from(exit as u8)
}
