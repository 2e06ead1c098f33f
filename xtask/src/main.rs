//! `cargo xtask`: builds what a task needs with optimisation, then hands the task to `sdp-bench`.

use std::env;
use std::process::{Command, ExitCode};

const USAGE: &str = "\
Usage: cargo xtask TASK [ARGUMENTS]

Tasks:
  reproduce  Run the papers' experiments beside their published figures
  download   Get the data sets that are not bundled
  compare    Time sdp against the other SDP solvers on PATH, or, as `compare models`,
             sdpkit against CVXPY's own solvers

`cargo xtask TASK --help` describes a task.";

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let task = arguments.first().map(|task| task.to_string_lossy());
    match task.as_deref() {
        Some("reproduce" | "download") => {}
        Some("compare") if arguments.get(1).is_some_and(|suite| suite == "models") => {
            let script = concat!(env!("CARGO_MANIFEST_DIR"), "/models/compare.py");
            return launch(Command::new("python3").arg(script).args(&arguments[2..]));
        }
        Some("compare") => {
            let built = launch(&mut cargo("build", "sdp-cli"));
            if built != ExitCode::SUCCESS {
                return built;
            }
        }
        None | Some("help" | "--help" | "-h") => {
            println!("{USAGE}");
            return ExitCode::SUCCESS;
        }
        Some(unknown) => {
            eprintln!("error: there is no task `{unknown}`\n\n{USAGE}");
            return ExitCode::from(2);
        }
    }
    launch(cargo("run", "sdp-bench").arg("--").args(arguments))
}

fn cargo(verb: &str, package: &str) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.args([verb, "--release", "--package", package]);
    command
}

fn launch(command: &mut Command) -> ExitCode {
    match command.status() {
        Ok(status) => status.code().and_then(|code| u8::try_from(code).ok()).unwrap_or(1).into(),
        Err(error) => {
            eprintln!("error: cannot start {}: {error}", command.get_program().display());
            ExitCode::FAILURE
        }
    }
}
