//! The problems, each written as one plain SDPA file that every solver reads.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::read::MultiGzDecoder;
use rand::Rng;
use sdp_core::{Cone, Entry, Matrix, Problem};
use sdp_io::{Input, graph, sdpa};
use sdp_linalg::random;

use crate::data;

/// A kind of generated problem. All but the last are max-cut relaxations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Family {
    /// Random edges, with a mean degree of 6.
    Sparse,
    /// Random edges, with a mean degree of 40.
    Dense,
    /// A grid that wraps around, with weights of ±1.
    Torus,
    /// Preferential attachment, three edges a node.
    Hubs,
    /// The Lovász number of a random graph with a mean degree of 24.
    Theta,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Source {
    Sdplib,
    Gset,
    Generated { family: Family, nodes: usize, seed: u64 },
}

#[derive(Clone, Debug)]
pub(super) struct Instance {
    pub(super) name: String,
    pub(super) source: Source,
    pub(super) optimum: Option<f64>,
}

impl Instance {
    pub(super) fn generated(family: Family, nodes: usize, seed: u64) -> Self {
        let name = format!("{family:?}-{nodes}").to_lowercase();
        Self { name, source: Source::Generated { family, nodes, seed }, optimum: None }
    }

    /// The file that it comes from, unless it is generated.
    pub(super) fn locate(&self) -> Result<Option<PathBuf>> {
        let file = match self.source {
            Source::Sdplib => format!("sdplib/{}.dat-s", self.name),
            Source::Gset => format!("gset/{}.txt", self.name),
            Source::Generated { .. } => return Ok(None),
        };
        data::find(&file).map(Some).with_context(|| format!("no folder of SDP_DATA holds {file}"))
    }

    pub(super) fn write(&self, path: &Path) -> Result<()> {
        let (origin, mut out) =
            (self.locate()?.unwrap_or_default(), BufWriter::new(File::create(path)?));
        match self.source {
            Source::Sdplib if origin.extension().is_some_and(|extension| extension == "gz") => {
                io::copy(&mut MultiGzDecoder::new(File::open(&origin)?), &mut out)?;
            }
            Source::Sdplib => _ = io::copy(&mut File::open(&origin)?, &mut out)?,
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

/// The largest `L•X / 4` with a unit diagonal.
fn max_cut(nodes: usize, edges: impl Iterator<Item = (usize, usize, f64)>) -> Problem {
    let terms = |(i, j, weight): (usize, usize, f64)| {
        [(i, i, 0.25), (j, j, 0.25), (i, j, -0.25)]
            .map(|(i, j, share)| Entry::new(0, i, j, share * weight))
    };
    let cost = Matrix::from_entries(edges.filter(|edge| edge.0 != edge.1).flat_map(terms));
    let mut problem = Problem::maximize(cost).with_blocks([Cone::Psd(nodes)]);
    (0..nodes).for_each(|i| _ = problem.equal(Matrix::entry(i, i), 1.0));
    problem
}

fn generate(family: Family, nodes: usize, seed: u64) -> Problem {
    let mut rng = random::seeded(seed);
    let mut draw =
        |count: usize| (0..count).map(|_| [(); 2].map(|()| rng.random_range(0..nodes))).collect();
    let pairs: Vec<[usize; 2]> = match family {
        Family::Sparse => draw(3 * nodes),
        Family::Dense => draw(20 * nodes),
        Family::Theta => draw(12 * nodes),
        Family::Torus => (0..nodes)
            .flat_map(|i| [1, nodes.isqrt()].map(|step| [i, (i + step) % nodes]))
            .collect(),
        Family::Hubs => (3..3 * nodes).fold(vec![[0, 0]], |mut pairs, k| {
            pairs.push([k / 3, pairs[rng.random_range(0..pairs.len())][rng.random_range(0..2)]]);
            pairs
        }),
    };
    let edges: BTreeSet<_> =
        pairs.into_iter().filter(|[i, j]| i != j).map(|[i, j]| (i.min(j), i.max(j))).collect();
    if family == Family::Theta {
        let mut problem = Problem::maximize(Matrix::outer(1.0, &vec![1.0; nodes]));
        problem.equal(Matrix::identity(nodes), 1.0);
        edges.into_iter().for_each(|(i, j)| _ = problem.equal(Matrix::entry(i, j), 0.0));
        return problem;
    }
    let mut weight = || if family == Family::Torus && rng.random() { -1.0 } else { 1.0 };
    max_cut(nodes, edges.into_iter().map(|(i, j)| (i, j, weight())))
}
