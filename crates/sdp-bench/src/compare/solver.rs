//! How each solver is called, and where it prints its answer.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// The answer to an infeasible problem: the largest of no numbers.
pub(super) const INFEASIBLE: f64 = f64::NEG_INFINITY;
/// What SDPLR stops at by default. It takes part in a comparison at equal tolerances only there.
const SDPLR_TOLERANCE: f64 = 1e-5;

/// Another SDP solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub(super) enum Peer {
    Lorads,
    Sdplr,
    Sdpa,
    Csdp,
    Dsdp,
    Scs,
}

impl Peer {
    pub(super) const ALL: &[Self] =
        &[Self::Lorads, Self::Sdplr, Self::Sdpa, Self::Csdp, Self::Dsdp, Self::Scs];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Lorads => "LoRADS",
            Self::Sdplr => "SDPLR",
            Self::Sdpa => "SDPA",
            Self::Csdp => "CSDP",
            Self::Dsdp => "DSDP",
            Self::Scs => "SCS",
        }
    }

    /// Its program, if that is on `PATH`. SCS is a package of Python's.
    pub(super) fn find(self) -> Option<PathBuf> {
        let program = match self {
            Self::Dsdp => "dsdp5".into(),
            Self::Scs => "python3".into(),
            _ => self.name().to_lowercase(),
        };
        let file = program + env::consts::EXE_SUFFIX;
        let found = env::split_paths(&env::var_os("PATH")?)
            .map(|folder| folder.join(&file))
            .find(|path| path.is_file());
        std::path::absolute(found?).ok()
    }

    /// Whether it is installed, and can be asked for the tolerance.
    pub(super) fn is_usable(self, tolerance: Option<f64>) -> bool {
        let has_scs = |python| Command::new(python).args(["-c", "import scs"]).output();
        self.find().is_some_and(|program| match self {
            Self::Scs => has_scs(program).is_ok_and(|output| output.status.success()),
            Self::Sdplr => tolerance.is_none_or(|tolerance| tolerance == SDPLR_TOLERANCE),
            _ => true,
        })
    }

    /// Asks for a tolerance, by an option or by a file in `folder`.
    fn ask_for(self, tolerance: f64, command: &mut Command, folder: &Path) -> io::Result<()> {
        let text = format!("{tolerance:e}");
        match self {
            Self::Lorads => _ = command.args(["--phase2Tol", &text]),
            Self::Dsdp => _ = command.args(["-gaptol", &text]),
            Self::Scs => _ = command.arg(text),
            Self::Sdplr => {}
            Self::Csdp => {
                let lines = ["axtol", "atytol", "objtol"].map(|name| format!("{name}={text}\n"));
                fs::write(folder.join("param.csdp"), lines.concat())?;
            }
            Self::Sdpa => {
                // Its defaults, in its order, around the tolerances of the gap and of feasibility.
                let values = format!(
                    "100 {text} 1e2 2 -1e5 1e5 0.1 0.2 0.9 {text} NOPRINT NOPRINT NOPRINT %+10.16e "
                );
                fs::write(folder.join("param.sdpa"), values.replace(' ', " .\n"))?;
                command.args(["-p", "param.sdpa"]);
            }
        }
        Ok(())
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
    /// Without a `tolerance`, each solver has its own.
    pub(super) fn command(
        self,
        program: &Path,
        folder: &Path,
        file: &str,
        tolerance: Option<f64>,
    ) -> io::Result<Command> {
        let mut command = Command::new(program);
        command.current_dir(folder).envs([("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")]);
        match self {
            Self::Ours { options, threads } => {
                let kept =
                    options.iter().filter(|o| tolerance.is_none() || !o.starts_with("--tol="));
                command
                    .args(["solve", file, "--json", "--quiet", "--threads", &threads.to_string()])
                    .args(kept)
                    .args(tolerance.map(|tolerance| format!("--tol={tolerance:e}")))
            }
            // SDPA cannot be called without a file for its solution.
            Self::Peer(Peer::Sdpa) => {
                let sink = if cfg!(windows) { "NUL" } else { "/dev/null" };
                command.args(["-ds", file, "-o", sink, "-numThreads", "1"])
            }
            Self::Peer(Peer::Scs) => command.arg(crate::root().join("xtask/run_scs.py")).arg(file),
            Self::Peer(_) => command.arg(file),
        };
        if let (Self::Peer(peer), Some(tolerance)) = (self, tolerance) {
            peer.ask_for(tolerance, &mut command, folder)?;
        }
        Ok(command)
    }

    /// The time that SCS took, which leaves out Python's start and our script's reading.
    pub(super) fn own_seconds(self, output: &str) -> Option<f64> {
        last_number(output, "seconds:").filter(|_| self == Self::Peer(Peer::Scs))
    }

    /// The objective in the output, in the sign of an SDPA file, or [`INFEASIBLE`]. Ours counts only
    /// if it is `optimal`.
    pub(super) fn objective(self, output: &str) -> Option<f64> {
        let refusal = match self {
            Self::Ours { .. } => Some(r#""status":"infeasible""#),
            Self::Peer(Peer::Csdp) => Some("SDP is primal infeasible"),
            Self::Peer(Peer::Sdpa) => Some("pUNBD"),
            Self::Peer(Peer::Scs) => Some("status: infeasible"),
            Self::Peer(_) => None,
        };
        if refusal.is_some_and(|words| output.contains(words)) {
            return Some(INFEASIBLE);
        }
        let after = |label| last_number(output, label);
        let objective = match self {
            Self::Ours { .. } => {
                let json: serde_json::Value = serde_json::from_str(output).ok()?;
                json["objective"].as_f64().filter(|_| json["status"] == "optimal")?
            }
            Self::Peer(Peer::Csdp) => after("Primal objective value:")?,
            Self::Peer(Peer::Sdpa) => after("objValPrimal")?,
            Self::Peer(Peer::Dsdp) => -after("DSDP Solution:")?,
            Self::Peer(Peer::Lorads) => -after("Primal Objective:")?,
            Self::Peer(Peer::Scs) => after("objective:")?,
            Self::Peer(Peer::Sdplr) => -output.lines().rev().find_map(|line| {
                let cells: Vec<f64> =
                    line.split_whitespace().map(|cell| cell.parse().ok()).collect::<Option<_>>()?;
                (cells.len() == 5).then(|| cells[2])
            })?,
        };
        objective.is_finite().then_some(objective)
    }
}

/// The number at the end of the last line that has the label.
fn last_number(output: &str, label: &str) -> Option<f64> {
    let line = output.lines().rev().find(|line| line.contains(label))?;
    line.split_whitespace().next_back()?.parse().ok()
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
            (Solver::Peer(Peer::Scs), "objective: 2.5\nseconds: 7"),
            (ours, r#"{"status": "optimal", "objective": 2.5}"#),
        ] {
            assert_eq!((solver.objective(output), solver.objective("failed")), (Some(2.5), None));
        }
        assert_eq!(ours.objective(r#"{"status": "stalled", "objective": 2.5}"#), None);
        assert_eq!(ours.objective(r#"{"status":"infeasible"}"#), Some(INFEASIBLE));
    }
}
