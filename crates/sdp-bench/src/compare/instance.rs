//! The problems, each written as one plain SDPA file that every solver reads.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;
use sdp_io::{Input, graph, sdpa};

use super::generate::{Family, generate, max_cut};
use super::solver::Peer;
use crate::data;

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Sdplib,
    Gset,
    Field,
    Generated { family: Family, nodes: usize, seed: u64 },
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    pub(super) name: String,
    pub(super) source: Source,
    pub(super) optimum: Option<f64>,
    /// The peer that its table names as the fastest.
    pub(super) best_peer: Option<Peer>,
}

impl Instance {
    pub(super) fn generated(family: Family, nodes: usize, seed: u64) -> Self {
        let name = format!("{family:?}-{nodes}").to_lowercase();
        Self {
            name,
            source: Source::Generated { family, nodes, seed },
            optimum: None,
            best_peer: None,
        }
    }

    /// The file that it comes from, unless it is generated.
    pub(super) fn locate(&self) -> Result<Option<PathBuf>> {
        let file = match self.source {
            Source::Sdplib => format!("sdplib/{}.dat-s", self.name),
            Source::Field => format!("field/{}.dat-s", self.name),
            Source::Gset => format!("gset/{}.txt", self.name),
            Source::Generated { .. } => return Ok(None),
        };
        data::find(&file).map(Some).with_context(|| format!("no folder of SDP_DATA holds {file}"))
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let (origin, mut out) =
            (self.locate()?.unwrap_or_default(), BufWriter::new(File::create(path)?));
        match self.source {
            Source::Sdplib | Source::Field
                if origin.extension().is_some_and(|extension| extension == "gz") =>
            {
                io::copy(&mut MultiGzDecoder::new(File::open(&origin)?), &mut out)?;
            }
            Source::Sdplib | Source::Field => _ = io::copy(&mut File::open(&origin)?, &mut out)?,
            Source::Gset => {
                let graph = graph::read(&Input::open(&origin)?)?.value;
                let edges =
                    graph.edges.iter().map(|&(i, j, weight)| (i as usize, j as usize, weight));
                sdpa::write(&max_cut(graph.nodes, edges), &mut out)?;
            }
            Source::Generated { family, nodes, seed } => {
                sdpa::write(&generate(family, nodes, seed), &mut out)?
            }
        }
        Ok(out.flush()?)
    }
}
