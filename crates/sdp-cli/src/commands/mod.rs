//! The subcommands, one module each.

mod apply;
mod check;
mod cluster;
mod complete;
mod cut;
mod embed;
mod maxcut;
mod metric;
mod mvu;
mod normalize;
mod solve;
mod spca;

use std::io::{self, Write};

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use crate::failure::{Exit, Result, printed};
use crate::options::examples;

/// Solve semidefinite programs, and cut, cluster, embed and learn with them.
///
/// Inputs may be gzipped, - is standard input, and the format is found from the content.
#[derive(Debug, Parser)]
#[command(name = "sdp", version, max_term_width = 100)]
#[command(
    after_help = "Exit codes: 0 solved, 1 bad input, 2 bad usage, 3 infeasible or unbounded, \
    4 stalled or out of time, 5 a claim does not hold, 130 interrupted."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    Solve(solve::Command),
    Check(check::Command),
    Maxcut(maxcut::Command),
    Cut(cut::Command),
    Cluster(cluster::Command),
    Mvu(mvu::Command),
    Embed(embed::Command),
    Normalize(normalize::Command),
    Lmnn(metric::LmnnCommand),
    Mmc(metric::MmcCommand),
    Spca(spca::Command),
    Complete(complete::Command),
    Apply(apply::Command),
    /// Print a script that lets a shell complete commands and options
    #[command(after_help = examples(&["sdp completions bash"]))]
    Completions {
        /// The shell
        shell: Shell,
    },
}

impl Cli {
    pub(crate) fn run(self) -> Result<Exit> {
        match self.command {
            Command::Solve(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Maxcut(command) => command.run(),
            Command::Cut(command) => command.run(),
            Command::Cluster(command) => command.run(),
            Command::Mvu(command) => command.run(),
            Command::Embed(command) => command.run(),
            Command::Normalize(command) => command.run(),
            Command::Lmnn(command) => command.run(),
            Command::Mmc(command) => command.run(),
            Command::Spca(command) => command.run(),
            Command::Complete(command) => command.run(),
            Command::Apply(command) => command.run(),
            Command::Completions { shell } => {
                // The generator panics if its stream fails, as a closed pipe would.
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "sdp", &mut script);
                printed(io::stdout().write_all(&script)).map(|()| Exit::Success)
            }
        }
    }
}
