//! Fetches sets by launching `curl`, which spares the build a TLS library and its C compiler.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use sdp_io::table::TableReader;
use sdp_io::{Input, graph, ratings, sdpa};
use sha2::{Digest, Sha256};

use super::{Kind, MANIFEST, Set, folders, parse};

/// The arguments of `download`.
#[derive(clap::Args)]
#[command(after_help = "Files go to the first folder of SDP_DATA, else to datasets/. \
                        The manifest's addresses are untried.")]
pub(crate) struct Arguments {
    /// The sets to get; none means all that are missing
    names: Vec<String>,
    /// Only check the sets that are here, and say how to get the others
    #[arg(long)]
    list: bool,
    /// Use this manifest, such as one that names a mirror
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
}

/// Gets each missing set that has an address, and checks each that is here.
pub(crate) fn download(arguments: &Arguments) -> Result<()> {
    let mut sets = match &arguments.manifest {
        Some(path) => parse(&fs::read_to_string(path).with_context(|| path.display().to_string())?),
        None => parse(MANIFEST),
    }?;
    let names = &arguments.names;
    if let Some(name) = names.iter().find(|&name| sets.iter().all(|set| &set.name != name)) {
        bail!("the manifest has no set `{name}`; `cargo xtask download --list` lists them");
    }
    sets.retain(|set| names.is_empty() || names.contains(&set.name));
    let mut failures = Vec::new();
    for set in &sets {
        let outcome = match (set.find(), &set.address) {
            (Some(path), _) => check(set, &path)
                .map(|test| format!("{} has the right {test}", path.display()))
                .with_context(|| path.display().to_string()),
            (None, Some(address)) if !arguments.list => fetch(set, address)
                .with_context(|| format!("nothing kept from {address} (see {})", set.page)),
            (None, _) => Ok(set.how_to_get()),
        };
        match outcome {
            Ok(sentence) => say!("{:16} {sentence}", set.name),
            Err(error) => {
                eprintln!("{:16} {error:#}", set.name);
                failures.push(set.name.as_str());
            }
        }
    }
    ensure!(failures.is_empty(), "these sets failed: {}", failures.join(", "));
    Ok(())
}

/// The file gets its name only once it has passed its check.
fn fetch(set: &Set, address: &str) -> Result<String> {
    let target = folders()[0].join(set.file());
    let folder = target.parent().context("the set's file has no folder")?;
    let scratch = fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempdir_in(folder))
        .with_context(|| format!("cannot write in {}", folder.display()))?;
    let mut file = scratch.path().join("download");
    let mut curl = Command::new("curl");
    curl.args(["--fail", "--silent", "--show-error", "--location", "--globoff"]);
    curl.args(["--proto", "=http,https", "--connect-timeout", "30", "--speed-time", "60"]);
    launch(curl.arg("--output").arg(&file).args(["--url", address]))?;

    if let Some(member) = &set.member {
        // The tar of Windows and macOS reads zip archives, but GNU's does not.
        let unzip = address.ends_with(".zip") && cfg!(target_os = "linux");
        let (program, to_stdout) = if unzip { ("unzip", "-p") } else { ("tar", "-xOf") };
        let archive = std::mem::replace(&mut file, scratch.path().join("member"));
        let mut extract = Command::new(program);
        launch(extract.arg(to_stdout).arg(archive).arg(member).stdout(File::create(&file)?))?;
    }
    let test = check(set, &file)?;
    fs::rename(&file, &target)?;
    Ok(format!(
        "downloaded {}, which has the right {test}. Credit: {}. Licence: {}.",
        target.display(),
        set.credit,
        set.licence
    ))
}

fn launch(command: &mut Command) -> Result<()> {
    let program = command.get_program().to_string_lossy().into_owned();
    let output = command.output().with_context(|| format!("cannot start `{program}`"))?;
    let message = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "`{program}` failed: {}", message.trim());
    Ok(())
}

/// Checks by checksum, or by shape if the manifest has none, and names the test that passed.
fn check(set: &Set, path: &Path) -> Result<&'static str> {
    if let Some(expected) = &set.sha256 {
        let found = checksum(path)?;
        ensure!(found.eq_ignore_ascii_case(expected), "its checksum is {found}, not {expected}");
        return Ok("checksum");
    }
    let (found, expected) = (shape(set.kind, &Input::open(path)?)?, (set.rows, set.columns));
    ensure!(found == expected, "its shape is {found:?}, not {expected:?}");
    Ok("shape")
}

/// The SHA-256 of a file, after undoing any gzip.
fn checksum(path: &Path) -> Result<String> {
    let mut content = fs::read(path)?;
    if content.starts_with(&[0x1f, 0x8b]) {
        let packed = std::mem::take(&mut content);
        flate2::read::MultiGzDecoder::new(packed.as_slice()).read_to_end(&mut content)?;
    }
    Ok(Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect())
}

fn shape(kind: Kind, input: &Input) -> Result<(usize, usize)> {
    Ok(match kind {
        Kind::Table => TableReader::new().require_label(true).read(input)?.value.points.shape(),
        Kind::Graph => {
            let graph = graph::read(input)?.value;
            (graph.nodes, graph.edges.len())
        }
        Kind::Ratings => {
            let ratings = ratings::read(input)?.value;
            (ratings.users.len(), ratings.items.len())
        }
        Kind::Sdpa => {
            let problem = sdpa::read(input)?.value;
            (problem.constraints().len(), problem.blocks().iter().map(|cone| cone.side()).sum())
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bundled_sets_match_the_manifest() {
        for set in parse(MANIFEST).unwrap().iter().filter(|set| set.file().starts_with("uci/")) {
            let (path, name) = (set.find().expect(&set.name), &set.name);
            assert_eq!(check(set, &path).expect(name), "checksum");
            let found = shape(set.kind, &Input::open(path).unwrap()).expect(name);
            assert_eq!(found, (set.rows, set.columns), "{name}");
        }
    }
}
