//! Times `sdp` against other solvers.
//!
//! Every solver reads the same plain SDPA file, as a whole process on one thread, with its default
//! settings or all at one tolerance. A peer's answer counts if it is within 1e-4 of the reference. Ours must
//! also be `optimal` and pass `sdp check`. A failure is charged the time limit.

mod generate;
mod instance;
mod report;
mod solver;
mod suite;
mod timing;

use std::env;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::{harness, process};
use solver::{Peer, Solver};
use suite::{Contest, Suite};
use timing::Timer;

/// The arguments of `compare`.
#[derive(clap::Args)]
#[command(
    after_help = "Problems are read from sdplib/, gset/ and field/ in the folders that SDP_DATA names.\n\
`compare models --help` describes the suite of CVXPY models."
)]
pub(crate) struct Arguments {
    /// The suites to run; a run that two of them share is made once
    #[arg(required = true)]
    suites: Vec<Suite>,
    /// The folder of sdplib.csv, gset.csv and field.csv, with columns problem and optimum [default: $SDP_REFERENCES]
    #[arg(long, value_name = "FOLDER")]
    references: Option<PathBuf>,
    /// The time limit of each run
    #[arg(long, value_name = "SECONDS", default_value_t = 300.0)]
    limit: f64,
    /// The memory limit of each run
    #[arg(long, value_name = "MB", default_value_t = 8000.0)]
    memory: f64,
    /// Stop a peer at this multiple of the best peer's time so far; the ratio to the best peer stays exact
    #[arg(long, value_name = "FACTOR")]
    cutoff: Option<f64>,
    /// Ask every solver for this tolerance [default: each solver's own]
    #[arg(long, value_name = "T")]
    tolerance: Option<f64>,
    /// On each problem run only the peer in its table's column best_peer, if there is one
    #[arg(long, conflicts_with = "peers")]
    best_peer: bool,
    /// Use only these peers
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    peers: Vec<Peer>,
    /// Run only these problems; * and ? are wildcards
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    only: Vec<String>,
    /// Leave out these problems
    #[arg(long, value_delimiter = ',', value_name = "NAMES")]
    skip: Vec<String>,
    /// Keep the fastest of up to this many runs, as many as start within a second
    #[arg(long, value_name = "N", default_value_t = 5)]
    repeats: usize,
    /// Seeds the generated problems
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The program to time [default: the one just built]
    #[arg(long, value_name = "FILE")]
    sdp: Option<PathBuf>,
    /// Where SUITE.csv, SUITE.svg and SUITE.txt go [default: results/compare]
    #[arg(long, value_name = "FOLDER")]
    out: Option<PathBuf>,
}

/// Runs the comparison.
pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    ensure!(
        arguments.limit > 0.0 && arguments.limit.is_finite(),
        "--limit must be positive and finite"
    );
    ensure!(arguments.memory > 0.0, "--memory must be positive");
    ensure!(arguments.cutoff.is_none_or(|factor| factor >= 1.0), "--cutoff must be at least 1");
    ensure!(
        arguments.tolerance.is_none_or(|tolerance| tolerance > 0.0 && tolerance < 1.0),
        "--tolerance must be between 0 and 1"
    );
    let beside = env::current_exe()?.with_file_name(format!("sdp{}", env::consts::EXE_SUFFIX));
    let sdp = std::path::absolute(arguments.sdp.as_ref().unwrap_or(&beside))?;
    ensure!(sdp.is_file(), "there is no program {}", sdp.display());
    let peers = peers_at_hand(&arguments.peers, arguments.tolerance);
    // Whatever is missing should be found before the first long run.
    let plans = arguments.suites.iter().map(|&suite| plan(suite, arguments, &peers));
    let plans = plans.collect::<Result<Vec<_>>>()?;

    let folder = arguments.out.clone().unwrap_or_else(|| crate::root().join("results/compare"));
    let mut timer = Timer::new(arguments, sdp)?;
    for (&suite, contests) in arguments.suites.iter().zip(plans) {
        let file = |extension: &str| folder.join(suite.name()).with_extension(extension);
        let (machine, limit) = (process::machine(), arguments.limit);
        let asked =
            arguments.tolerance.map_or("default settings".into(), |t| format!("all at {t:e}"));
        let mut text = format!("{} on {machine}, {asked}, {limit} s a run\n", suite.name());
        say!("\n{}", text.trim_end());
        let mut rows = Vec::new();
        for contest in &contests {
            let row = timer.row(contest)?;
            say!("{}", row.line());
            text += &(row.line() + "\n");
            rows.push(row);
            // An interrupted comparison keeps what it has measured.
            harness::write(&file("csv"), report::csv(&rows)?)?;
        }
        let summary = report::summary(suite, &rows)?;
        say!("{}", summary.trim_end());
        harness::write(&file("txt"), text + &summary)?;
        harness::write(&file("svg"), report::profile(suite, &rows))?;
    }
    say!("\nThe tables and profiles are in {}.", folder.display());
    Ok(())
}

/// Those of the wanted peers that can be run. The others are named.
fn peers_at_hand(wanted: &[Peer], tolerance: Option<f64>) -> Vec<Peer> {
    let wanted = Peer::ALL.iter().filter(|peer| wanted.is_empty() || wanted.contains(peer));
    let (present, absent): (Vec<Peer>, Vec<Peer>) =
        wanted.partition(|peer| peer.is_usable(tolerance));
    absent.iter().for_each(|peer| {
        say!("{} is not installed or lacks that tolerance, and is left out.", peer.name())
    });
    present
}

fn plan(suite: Suite, arguments: &Arguments, peers: &[Peer]) -> Result<Vec<Contest>> {
    let references =
        arguments.references.clone().or_else(|| env::var_os("SDP_REFERENCES").map(PathBuf::from));
    let mut contests = suite.contests(references.as_deref(), peers, arguments.seed)?;
    contests.retain(|contest| {
        let is_among = |patterns: &[String]| {
            patterns.iter().any(|pattern| suite::matches(pattern, &contest.instance.name))
        };
        (arguments.only.is_empty() || is_among(&arguments.only)) && !is_among(&arguments.skip)
    });
    for Contest { instance, rivals, .. } in contests.iter_mut().filter(|_| arguments.best_peer) {
        rivals.retain(|&rival| Some(rival) == instance.best_peer.map(Solver::Peer));
    }
    ensure!(!contests.is_empty(), "no problem of the suite {} is left to run", suite.name());
    contests.iter().try_for_each(|contest| contest.instance.locate().map(drop))?;
    Ok(contests)
}
