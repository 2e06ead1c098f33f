//! Files that are replaced whole or not at all.

use std::fs::{self, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, Result};

/// A place to write to, checked before the work that fills it.
///
/// A file is written under a temporary name and renamed, so an older one stays whole until the new
/// one is complete. A symbolic link is followed and kept. Devices and pipes are written directly,
/// and `-` is standard output.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("answer.txt");
/// let output = sdp_io::Output::new(&path)?;
/// let answer = 6 * 7;
/// output.write(|stream| writeln!(stream, "{answer}"))?;
/// assert_eq!(std::fs::read_to_string(path)?, "42\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Output {
    name: String,
    target: Target,
}

#[derive(Clone, Debug)]
enum Target {
    StandardOutput,
    Stream(PathBuf),
    File(PathBuf),
}

impl Output {
    /// Checks that `path` can be written, and leaves nothing on disk.
    ///
    /// # Errors
    ///
    /// It is a directory or is read-only, or its directory is missing or read-only.
    pub fn new(path: impl AsRef<Path>) -> Result<Self> {
        let name = path.as_ref().display().to_string();
        match locate(path.as_ref()) {
            Ok(target) => Ok(Self { name, target }),
            Err(cause) => Err(Error::Write { file: name, cause }),
        }
    }

    /// The path as it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether this is the process's standard output.
    pub fn is_standard_output(&self) -> bool {
        matches!(self.target, Target::StandardOutput)
    }

    /// Lets `fill` write the content to a buffered stream, then puts it in place.
    ///
    /// # Errors
    ///
    /// Those of `fill` and of the system. An older file is then as it was.
    pub fn write(&self, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let buffered = |stream: &mut dyn Write| {
            let mut stream = BufWriter::with_capacity(1 << 16, stream);
            fill(&mut stream)?;
            stream.flush()
        };
        let written = match &self.target {
            Target::StandardOutput => buffered(&mut io::stdout().lock()),
            Target::Stream(path) => {
                OpenOptions::new().append(true).open(path).and_then(|mut file| buffered(&mut file))
            }
            Target::File(path) => temporary_beside(path).and_then(|mut file| {
                if let Ok(older) = fs::metadata(path) {
                    file.as_file().set_permissions(older.permissions())?;
                }
                buffered(file.as_file_mut())?;
                file.persist(path).map(drop).map_err(|error| error.error)
            }),
        };
        written.map_err(|cause| Error::Write { file: self.name.clone(), cause })
    }
}

fn locate(path: &Path) -> io::Result<Target> {
    const MOST_LINKS: usize = 40;
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&&*path) {
            return Ok(Target::StandardOutput);
        }
        // These name an open descriptor, whose file a rename would take from under its owner.
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return fs::metadata(&path).map(|_| Target::Stream(path));
        }
        let Ok(link) = fs::read_link(&path) else { break };
        path = directory_of(&path).join(link);
    }
    match fs::metadata(&path) {
        Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
        // Opening a pipe now would wait for its reader, and closing it would end that reader.
        Ok(found) if !found.is_file() => return Ok(Target::Stream(path)),
        Ok(_) => drop(OpenOptions::new().append(true).open(&path)?),
        Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
        Err(error) => {
            let is_folder = path.to_string_lossy().ends_with(std::path::is_separator);
            if is_folder || path.file_name().is_none() {
                return Err(error);
            }
        }
    }
    temporary_beside(&path)?;
    Ok(Target::File(path))
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opened by hand so that it gets a new file's usual permissions, not a temporary one's.
fn temporary_beside(path: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new().prefix(".sdp-").suffix(".tmp").make_in(directory_of(path), |name| {
        OpenOptions::new().write(true).create_new(true).open(name)
    })
}
