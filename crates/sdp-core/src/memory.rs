//! How much memory a solve may plan to use.

#[cfg(target_os = "linux")]
use std::path::Path;

use crate::{Error, Method, Result, Settings};

/// Plans below this size are not worth asking the system about.
const TRIVIAL_BYTES: u64 = 32 << 20;
/// What is assumed where the system does not say.
const ASSUMED_BYTES: u64 = 64 << 30;

/// Refuses a plan for more than the caller's limit, or else than the system would give.
///
/// # Errors
///
/// [`Error::OutOfMemory`], with both figures.
pub fn require_memory(needed: u64, method: Method, settings: &Settings) -> Result<()> {
    let available = match settings.memory_limit {
        Some(limit) => limit,
        None if needed <= TRIVIAL_BYTES => return Ok(()),
        None => system_available(),
    };
    if needed <= available { Ok(()) } else { Err(Error::OutOfMemory { method, needed, available }) }
}

#[cfg(target_os = "linux")]
fn system_available() -> u64 {
    available(|path| std::fs::read_to_string(path).ok())
}

#[cfg(not(target_os = "linux"))]
fn system_available() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return ASSUMED_BYTES };
    system.refresh_memory();
    // A system that sysinfo does not know reports zero.
    Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES)
}

/// The least of what the machine, the control groups and the resource limits leave.
#[cfg(target_os = "linux")]
fn available(read: impl Fn(&Path) -> Option<String>) -> u64 {
    let number = |path: &Path, label: &str| -> Option<u64> {
        let text = read(path)?;
        let rest = text.lines().find_map(|line| line.strip_prefix(label))?;
        rest.split_whitespace().next()?.parse().ok()
    };
    let own = |file: &str, label| number(&Path::new("/proc/self").join(file), label);

    let mut limits = vec![number(Path::new("/proc/meminfo"), "MemAvailable:").map(|kb| kb << 10)];
    for (limit, used) in [("Max address space", "VmSize:"), ("Max data size", "VmData:")] {
        let used = own("status", used).unwrap_or(0) << 10;
        limits.push(own("limits", limit).map(|limit| limit.saturating_sub(used)));
    }
    for line in read(Path::new("/proc/self/cgroup")).unwrap_or_default().lines() {
        let fields: Vec<&str> = line.splitn(3, ':').collect();
        // Only anonymous memory counts as used, since the page cache gives way.
        let (root, limit, used, group) = match fields[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", "anon ", group),
            [_, "memory", group] => {
                ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss ", group)
            }
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = Path::new(root).join(group);
            let used = number(&folder.join("memory.stat"), used).unwrap_or(0);
            limits.push(number(&folder.join(limit), "").map(|limit| limit.saturating_sub(used)));
        }
    }
    limits.into_iter().flatten().min().unwrap_or(ASSUMED_BYTES)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_tightest_limit_counts() {
        let files = [
            ("/proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   800 kB\n", 800 << 10),
            ("/proc/self/limits", "Max data size unlimited\nMax address space 9000 9999\n", 9000),
            ("/proc/self/status", "VmSize:\t 2 kB\n", 9000 - 2048),
            ("/proc/self/cgroup", "0::/outer/inner\n", 9000 - 2048),
            ("/sys/fs/cgroup/outer/inner/memory.max", "max\n", 9000 - 2048),
            ("/sys/fs/cgroup/outer/memory.max", "5000\n", 5000),
            ("/sys/fs/cgroup/outer/memory.stat", "file 4000\nanon 1000\n", 4000),
        ];
        assert_eq!(available(|_| None), ASSUMED_BYTES);
        for (last, &(_, _, expected)) in files.iter().enumerate() {
            let read = |path: &Path| {
                let file = files[..=last].iter().find(|file| Path::new(file.0) == path)?;
                Some(file.1.to_owned())
            };
            assert_eq!(available(read), expected);
        }
    }
}
