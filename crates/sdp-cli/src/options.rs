//! The options that commands share, and the parsers of their values.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args};
use sdp_core::Method;
use sdp_io::Encoding;

/// The options of every command.
#[derive(Args, Clone, Debug)]
#[command(next_help_heading = "Common options", about = None, long_about = None)]
pub(crate) struct Common {
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
    /// Write the result here; - is standard output
    #[arg(long, short, value_name = "FILE")]
    pub(crate) out: Option<PathBuf>,
    /// The largest relative error that counts as solved
    #[arg(long, value_parser = share, allow_negative_numbers = true)]
    pub(crate) tol: Option<f64>,
    /// Stop after this long, with the best result so far
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub(crate) time_limit: Option<Duration>,
    /// The most threads to use [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
    /// Seeds every random choice [default: 0]
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,
    /// The algorithm [default: auto]
    #[arg(long, value_name = "NAME", value_parser = one_of(Method::ALL, Method::name))]
    pub(crate) method: Option<Method>,
    /// The input's encoding, such as windows-1251 [default: found from the content]
    #[arg(long, value_name = "NAME")]
    pub(crate) encoding: Option<Encoding>,
    /// Show no progress, notices or summary
    #[arg(long, short)]
    pub(crate) quiet: bool,
}

/// The further outputs of an application whose SDP is linear.
#[derive(Args, Debug)]
#[command(about = None, long_about = None)]
pub(crate) struct Extras {
    /// Draw the result
    #[arg(long, value_name = "FILE.svg")]
    pub(crate) plot: Option<PathBuf>,
    /// Write the linear SDP for other solvers, in SDPA format or, if the name ends in .cbf, in CBF
    #[arg(long, value_name = "FILE.dat-s")]
    pub(crate) export: Option<PathBuf>,
}

/// Words the common options for one command: what `--out` holds, its tolerance and its methods.
pub(crate) fn tailor(
    out: &'static str,
    tolerance: f64,
    methods: &'static [Method],
) -> impl FnMut(Arg) -> Arg {
    move |arg| match arg.get_id().as_str() {
        "out" => arg.help(format!("Write {out} here; - is standard output")),
        "tol" => arg.help(format!(
            "The largest relative error that counts as solved [default: {tolerance:e}]"
        )),
        "method" => arg.value_parser(one_of(methods, Method::name)),
        _ => arg,
    }
}

/// The end of a command's help. A test runs each example.
pub(crate) fn examples(lines: &[&str]) -> String {
    let plural = if lines.len() > 1 { "s" } else { "" };
    format!("Example{plural}:\n  {}", lines.join("\n  "))
}

/// Parses one of `choices` by its name.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|&choice| name(choice))).try_map(move |text| {
        choices.iter().copied().find(|&choice| name(choice) == text).ok_or("it is not a choice")
    })
}

pub(crate) fn count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|&count| count > 0).ok_or("it must be a whole number, at least 1")
}

pub(crate) fn share(text: &str) -> Result<f64, &'static str> {
    number(text, |x| x > 0.0 && x < 1.0).ok_or("it must be a number above 0 and below 1")
}

pub(crate) fn positive(text: &str) -> Result<f64, &'static str> {
    number(text, |x| x > 0.0).ok_or("it must be a number above 0")
}

pub(crate) fn nonnegative(text: &str) -> Result<f64, &'static str> {
    number(text, |x| x >= 0.0).ok_or("it must be a number, at least 0")
}

pub(crate) fn penalty_factor(text: &str) -> Result<f64, &'static str> {
    number(text, |x| (1.0..=100.0).contains(&x)).ok_or("it must be a number from 1 to 100")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    Ok(Duration::try_from_secs_f64(nonnegative(text)?).unwrap_or(Duration::MAX))
}

fn number(text: &str, is_allowed: fn(f64) -> bool) -> Option<f64> {
    text.parse().ok().filter(|&x: &f64| x.is_finite() && is_allowed(x))
}
