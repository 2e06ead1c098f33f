//! How each solver is called, and where it prints its objective.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Another SDP solver, run with its default settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(super) enum Peer {
    Lorads,
    Sdplr,
    Sdpa,
    Csdp,
    Dsdp,
}

impl Peer {
    pub(super) const ALL: &[Self] =
        &[Self::Lorads, Self::Sdplr, Self::Sdpa, Self::Csdp, Self::Dsdp];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Lorads => "LoRADS",
            Self::Sdplr => "SDPLR",
            Self::Sdpa => "SDPA",
            Self::Csdp => "CSDP",
            Self::Dsdp => "DSDP",
        }
    }

    /// Its program, if that is on `PATH`.
    pub(super) fn find(self) -> Option<PathBuf> {
        let program = if self == Self::Dsdp { "dsdp5".into() } else { self.name().to_lowercase() };
        let file = program + env::consts::EXE_SUFFIX;
        let found = env::split_paths(&env::var_os("PATH")?)
            .map(|folder| folder.join(&file))
            .find(|path| path.is_file());
        std::path::absolute(found?).ok()
    }
}

/// One way to solve a problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Solver {
    Ours { options: &'static [&'static str], threads: usize },
    Peer(Peer),
}

impl Solver {
    pub(super) fn name(self) -> String {
        match self {
            Self::Ours { threads: 1, .. } => "sdp".into(),
            Self::Ours { threads, .. } => format!("sdp on {threads} threads"),
            Self::Peer(peer) => peer.name().into(),
        }
    }

    /// The call of `program` on `file`, inside `folder`, where some peers leave files of their own.
    pub(super) fn command(self, program: &Path, folder: &Path, file: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(folder).envs([("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")]);
        match self {
            Self::Ours { options, threads } => command
                .args(["solve", file, "--json", "--quiet", "--threads", &threads.to_string()])
                .args(options),
            // SDPA cannot be called without a file for its solution.
            Self::Peer(Peer::Sdpa) => {
                let sink = if cfg!(windows) { "NUL" } else { "/dev/null" };
                command.args(["-ds", file, "-o", sink, "-numThreads", "1"])
            }
            Self::Peer(_) => command.arg(file),
        };
        command
    }

    /// The objective in the output, in the sign of an SDPA file. Ours counts only if it is `optimal`.
    pub(super) fn objective(self, output: &str) -> Option<f64> {
        let after = |label: &str| -> Option<f64> {
            let line = output.lines().rev().find(|line| line.contains(label))?;
            line.split_whitespace().next_back()?.parse().ok()
        };
        let objective = match self {
            Self::Ours { .. } => {
                let json: serde_json::Value = serde_json::from_str(output).ok()?;
                json["objective"].as_f64().filter(|_| json["status"] == "optimal")?
            }
            Self::Peer(Peer::Csdp) => after("Primal objective value:")?,
            Self::Peer(Peer::Sdpa) => after("objValPrimal")?,
            Self::Peer(Peer::Dsdp) => -after("DSDP Solution:")?,
            Self::Peer(Peer::Lorads) => -after("Primal Objective:")?,
            Self::Peer(Peer::Sdplr) => -output.lines().rev().find_map(|line| {
                let cells: Vec<f64> =
                    line.split_whitespace().map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
                (cells.len() == 5).then(|| cells[2])
            })?,
        };
        objective.is_finite().then_some(objective)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_objective_is_read_in_one_sign() {
        let ours = Solver::Ours { options: &[], threads: 1 };
        for (solver, output) in [
            (Solver::Peer(Peer::Csdp), "Primal objective value: 2.5e+00 \nDual objective value: 3"),
            (Solver::Peer(Peer::Sdpa), "objValPrimal = +2.5e+00\nobjValDual = 3"),
            (Solver::Peer(Peer::Dsdp), "DSDP Solution:  -2.5e+00 "),
            (Solver::Peer(Peer::Lorads), "\t 1.Primal Objective:   : -2.5e+00"),
            (Solver::Peer(Peer::Sdplr), "1 25 7.0 7e+01 0\n2 27 -2.5e+00 1e-06 0\n====\n"),
            (ours, r#"{"status": "optimal", "objective": 2.5}"#),
        ] {
            assert_eq!((solver.objective(output), solver.objective("failed")), (Some(2.5), None));
        }
        assert_eq!(ours.objective(r#"{"status": "stalled", "objective": 2.5}"#), None);
    }
}
