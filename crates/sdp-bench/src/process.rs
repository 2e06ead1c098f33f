//! Runs a program under limits, and measures what it used.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::process::{Command, ExitStatus, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use wait4::Wait4;

/// How often the memory of a running program is read.
const MEMORY_INTERVAL: Duration = Duration::from_millis(20);

/// What a program may use before it is ended. Memory is watched on Linux only.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) seconds: f64,
    pub(crate) megabytes: f64,
}

/// Why a program ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Exited(ExitStatus),
    TimeLimit,
    MemoryLimit,
}

/// A finished run.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub(crate) ending: Ending,
    /// Wall-clock time, read late by at most 0.2% or a tenth of a millisecond.
    pub(crate) seconds: f64,
    /// User and system time.
    pub(crate) cpu_seconds: f64,
    /// Peak resident memory. Linux counts the launching process's own peak in it.
    pub(crate) megabytes: f64,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

/// Runs `command` to its end or to a limit. Only the process itself is watched, not its children.
pub(crate) fn run(command: &mut Command, limits: Limits) -> io::Result<Run> {
    // Files, unlike pipes, never make the program wait for a reader.
    let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let started = Instant::now();
    let mut child = command.spawn()?;
    let mut next_reading = MEMORY_INTERVAL;
    let (ending, usage, seconds) = loop {
        let (exit, elapsed) = (child.try_wait4()?, started.elapsed());
        if let Some(exit) = exit {
            break (Ending::Exited(exit.status), exit.rusage, elapsed.as_secs_f64());
        }
        let mut limit = (elapsed.as_secs_f64() > limits.seconds).then_some(Ending::TimeLimit);
        if elapsed >= next_reading {
            next_reading = elapsed + MEMORY_INTERVAL;
            if peak_megabytes(child.id()).is_some_and(|peak| peak > limits.megabytes) {
                limit = Some(Ending::MemoryLimit);
            }
        }
        if let Some(limit) = limit {
            child.kill()?;
            break (limit, child.wait4()?.rusage, elapsed.as_secs_f64());
        }
        thread::sleep((elapsed / 500).clamp(Duration::from_micros(50), MEMORY_INTERVAL));
    };
    Ok(Run {
        ending,
        seconds,
        cpu_seconds: (usage.utime + usage.stime).as_secs_f64(),
        megabytes: usage.maxrss as f64 / 1e6,
        stdout: text(stdout)?,
        stderr: text(stderr)?,
    })
}

/// The peak resident memory of a running process, where the system tells.
pub(crate) fn peak_megabytes(process: u32) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(peak.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

/// The processor and the system, to record beside timings.
pub(crate) fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(':'));
    let processor = model.map_or(std::env::consts::ARCH, |(_, name)| name.trim());
    format!("{processor}, {}", std::env::consts::OS)
}

fn text(mut file: File) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn shell(script: &str, seconds: f64, megabytes: f64) -> Run {
        run(Command::new("sh").args(["-c", script]), Limits { seconds, megabytes }).unwrap()
    }

    #[test]
    fn keeps_the_output_and_the_exit_code() {
        let run = shell("echo out; echo err >&2; exit 3", 60.0, 1e3);
        assert!(matches!(run.ending, Ending::Exited(status) if status.code() == Some(3)));
        assert_eq!((run.stdout.as_str(), run.stderr.as_str()), ("out\n", "err\n"));
        assert!(run.megabytes > 0.0);
    }

    #[test]
    fn ends_a_program_at_either_limit() {
        assert_eq!(shell("exec sleep 60", 0.05, 1e3).ending, Ending::TimeLimit);
        assert_eq!(shell("exec sleep 60", 60.0, 0.01).ending, Ending::MemoryLimit);
    }
}
