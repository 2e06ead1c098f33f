//! The `sdp` binary, run as a user runs it.

mod check;
mod conic;
mod files;
mod learning;
mod manual;
mod partitions;
mod shapes;
mod solve;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

const COMMON_KEYS: &str = "status method algorithm objective bound bound_proved gap infeasibility \
    dual_infeasibility rank iterations seconds notices";

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A scratch directory that holds a copy of `examples/`.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::create_dir(desk.path("examples")).unwrap();
        for file in fs::read_dir(root().join("examples")).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), desk.path("examples").join(file.file_name())).unwrap();
        }
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The cells under a name in a CSV file that needs no quotes.
    fn column(&self, name: &str, column: &str) -> Vec<String> {
        let text = self.read(name);
        let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let place = rows.next().unwrap().iter().position(|&name| name == column).unwrap();
        rows.map(|row| row[place].to_owned()).collect()
    }

    fn numbers(&self, name: &str, column: &str) -> Vec<f64> {
        self.column(name, column).iter().map(|cell| cell.parse().unwrap()).collect()
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_sdp"));
        command.args(arguments.split_whitespace()).current_dir(&self.0);
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    /// Standard output and standard error of a run that must exit with `code`.
    #[track_caller]
    fn exits(&self, code: i32, arguments: &str) -> (String, String) {
        let output = self.command(arguments).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        assert_eq!(output.status.code(), Some(code), "sdp {arguments}\n{out}{err}");
        (out, err)
    }

    /// The report of a run that must exit with `code`.
    #[track_caller]
    fn report(&self, code: i32, arguments: &str) -> Value {
        let (out, _) = self.exits(code, &format!("{arguments} --json"));
        let report: Value = serde_json::from_str(&out).unwrap();
        for key in COMMON_KEYS.split_whitespace() {
            assert!(report.get(key).is_some(), "sdp {arguments} lacks {key}");
        }
        report
    }

    /// Checks that a run prints no result, and an error with these words.
    #[track_caller]
    fn refuses(&self, code: i32, arguments: &str, words: &str) {
        let (out, err) = self.exits(code, arguments);
        assert!(out.is_empty() && err.contains(words), "sdp {arguments}\n{out}{err}");
    }
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    let error = (found - expected).abs() / expected.abs().max(1.0);
    assert!(error <= tolerance, "{found} is not within {tolerance} of {expected}");
}
