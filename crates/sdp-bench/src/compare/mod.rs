//! Times `sdp` against other solvers.

/// The arguments of `compare`.
#[derive(clap::Args)]
pub(crate) struct Arguments {}

/// Runs the comparison.
pub(crate) fn run(_arguments: &Arguments) -> anyhow::Result<()> {
    anyhow::bail!("there is no suite to compare on")
}
