//! The data sets of `datasets/manifest.csv`, and where they are.

mod download;

use std::path::PathBuf;

use anyhow::{Context, Result};
use sdp_io::Input;
use serde::Deserialize;

pub(crate) use download::{Arguments, download};

const MANIFEST: &str = include_str!("../../../../datasets/manifest.csv");

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Table,
    Graph,
    Ratings,
    Sdpa,
}

/// A line of the manifest, whose columns `datasets/README.md` describes.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Set {
    name: String,
    kind: Kind,
    files: String,
    rows: usize,
    columns: usize,
    sha256: Option<String>,
    credit: String,
    licence: String,
    page: String,
    address: Option<String>,
    member: Option<String>,
    steps: Option<String>,
}

impl Set {
    /// Its file, if any folder has it.
    pub(crate) fn find(&self) -> Option<PathBuf> {
        self.files.split_whitespace().find_map(find)
    }

    /// A sentence for a reader who lacks it.
    pub(crate) fn how_to_get(&self) -> String {
        let (name, page, file) = (&self.name, &self.page, self.file());
        let way = match (&self.address, &self.steps) {
            (Some(_), _) => format!("run `cargo xtask download {name}`"),
            (None, Some(steps)) => {
                format!("go to <{page}>, {steps}, and save it as `datasets/{file}`")
            }
            (None, None) => format!("restore `datasets/{file}` from the repository"),
        };
        format!("The set `{name}` is missing: {way}.")
    }

    /// Where in a data folder a new copy goes.
    fn file(&self) -> &str {
        self.files.split_whitespace().next().unwrap_or(&self.name)
    }
}

/// The manifest's line of this name.
pub(crate) fn set(name: &str) -> Result<Set> {
    let found = parse(MANIFEST)?.into_iter().find(|set| set.name == name);
    found.with_context(|| format!("the manifest has no set `{name}`"))
}

/// The named set, opened for any reader of `sdp-io`.
pub(crate) fn input(name: &str) -> Result<Input> {
    let set = set(name)?;
    Ok(Input::open(set.find().with_context(|| set.how_to_get())?)?)
}

/// A file by its path within a data folder, whether plain or gzipped.
pub(crate) fn find(file: &str) -> Option<PathBuf> {
    let both = |folder: PathBuf| [folder.join(file), folder.join(format!("{file}.gz"))];
    folders().into_iter().flat_map(both).find(|path| path.is_file())
}

/// The folders of `SDP_DATA`, then the repository's own.
fn folders() -> Vec<PathBuf> {
    let named = std::env::var_os("SDP_DATA").unwrap_or_default();
    let named = std::env::split_paths(&named).filter(|folder| !folder.as_os_str().is_empty());
    named.chain([crate::root().join("datasets")]).collect()
}

fn parse(manifest: &str) -> Result<Vec<Set>> {
    let sets = csv::Reader::from_reader(manifest.as_bytes()).into_deserialize();
    sets.collect::<Result<_, _>>().context("the manifest is damaged")
}
