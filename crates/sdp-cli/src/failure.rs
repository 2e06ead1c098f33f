//! The ways a command ends without a result, and the exit codes of all endings.

use std::fmt::Display;
use std::io;
use std::path::Path;

use sdp_core::Status;

pub(crate) type Result<T, E = Failure> = std::result::Result<T, E>;

/// The exit codes, which scripts rely on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exit {
    Success = 0,
    BadInput = 1,
    BadUsage = 2,
    NoOptimum = 3,
    Unfinished = 4,
    Refuted = 5,
    Interrupted = 130,
}

impl From<Status> for Exit {
    fn from(status: Status) -> Self {
        match status {
            _ if status.is_success() => Self::Success,
            Status::Infeasible | Status::Unbounded => Self::NoOptimum,
            Status::Interrupted => Self::Interrupted,
            _ => Self::Unfinished,
        }
    }
}

/// Why there is no result.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) exit: Exit,
    pub(crate) message: String,
}

impl Failure {
    pub(crate) fn input(message: impl Display) -> Self {
        Self { exit: Exit::BadInput, message: message.to_string() }
    }

    pub(crate) fn in_file(name: impl Display, cause: impl Display) -> Self {
        Self::input(format!("{name}: {cause}"))
    }

    pub(crate) fn usage(message: impl Display) -> Self {
        Self { exit: Exit::BadUsage, message: message.to_string() }
    }
}

/// Refuses the first of these options that was given, as it would have no effect.
pub(crate) fn refuse(options: &[(&str, bool)], reason: &str) -> Result<()> {
    match options.iter().find(|(_, given)| *given) {
        Some((option, _)) => Err(Failure::usage(format!("{option} has no effect {reason}"))),
        None => Ok(()),
    }
}

/// Words an application's refusal, naming the file if the fault lies in its data.
pub(crate) fn blame(file: &Path) -> impl Fn(sdp_apps::Error) -> Failure {
    use sdp_apps::Error::{InvalidCell, InvalidData, InvalidModel};
    let name = if file == Path::new("-") { "standard input".as_ref() } else { file }.display();
    move |error| match error {
        InvalidCell { .. } | InvalidData(_) | InvalidModel(_) => Failure::in_file(&name, error),
        _ => error.into(),
    }
}

/// The outcome of writing to standard output. A reader that has seen enough is no failure.
pub(crate) fn printed(result: io::Result<()>) -> Result<()> {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::input(format!("standard output: {error}")))
        }
        _ => Ok(()),
    }
}

impl From<sdp_io::Error> for Failure {
    fn from(error: sdp_io::Error) -> Self {
        let is_late = matches!(&error, sdp_io::Error::Write { cause, .. } if cause.kind() == io::ErrorKind::TimedOut);
        let exit = if is_late { Exit::Unfinished } else { Exit::BadInput };
        Self { exit, message: error.to_string() }
    }
}

impl From<sdp_core::Error> for Failure {
    fn from(error: sdp_core::Error) -> Self {
        match error {
            sdp_core::Error::InvalidSetting { .. } | sdp_core::Error::Unsupported { .. } => {
                Self::usage(error)
            }
            _ => Self::input(error),
        }
    }
}

impl From<sdp_apps::Error> for Failure {
    fn from(error: sdp_apps::Error) -> Self {
        match error {
            sdp_apps::Error::Solver(error) => error.into(),
            sdp_apps::Error::UnsuitableMethod { .. } => Self::usage(error),
            sdp_apps::Error::InvalidParameter { name, cause, .. } => match name {
                "clusters" => Self::input(format!("-k: {cause}")),
                "method" | "l1_bound" | "rho" | "lambda" => {
                    Self::usage(format!("--{}: {cause}", name.replace('_', "-")))
                }
                "full_rank" => Self::usage(format!("--rank full: {cause}")),
                _ => Self::input(format!("--{}: {cause}", name.replace('_', "-"))),
            },
            _ => Self::input(error),
        }
    }
}
