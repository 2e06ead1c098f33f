//! The named comparisons: which problems, and against whom.

use std::path::Path;

use anyhow::{Context, Result};
use clap::ValueEnum;
use serde::Deserialize;

use super::generate::Family;
use super::instance::{Instance, Source};
use super::solver::{INFEASIBLE, Peer, Solver};

/// A problem is well posed if the interior-point peers agree this closely on its optimum.
const WELL_POSED: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub(super) enum Suite {
    /// The Gset max-cut relaxations, and SDPLIB's maxG and mcp500 problems
    Maxcut,
    /// The well-posed SDPLIB problems; those that a peer solves within 0.1 s do not count
    Sdplib,
    /// Problems from the fields that use SDP; those count that a peer solves, in 0.1 s or more
    Field,
    /// Rotation averaging of 5,000 generated poses, against LoRADS
    Rotations,
    /// `--method lowrank` against SDPLR and LoRADS on SDPLIB's large low-rank problems
    Lowrank,
    /// `--method interior --tol 1e-7` against CSDP on arch, control, truss and theta1 to theta6
    Interior,
    /// Max-cut relaxations of graphs generated from the seed
    Fresh,
    /// Two threads against one, on a generated low-rank and a generated interior-point problem
    Threads,
}

/// One problem, our solver, and those that it is measured against.
pub(super) struct Contest {
    pub(super) instance: Instance,
    pub(super) ours: Solver,
    pub(super) rivals: Vec<Solver>,
}

/// A line of a table of optima.
#[derive(Deserialize)]
struct Reference {
    problem: String,
    /// A number, a status, or nothing.
    optimum: String,
    uncertainty: Option<f64>,
    best_peer: Option<String>,
}

impl Reference {
    fn is_well_posed(&self) -> bool {
        let is_certain = self.uncertainty.is_some_and(|uncertainty| uncertainty <= WELL_POSED);
        is_certain && self.optimum.parse::<f64>().is_ok()
    }

    fn into_instance(self, source: Source) -> Instance {
        let optimum =
            self.optimum.parse().ok().or((self.optimum == "infeasible").then_some(INFEASIBLE));
        let best_peer = self.best_peer.and_then(|name| Peer::from_str(&name, true).ok());
        Instance { name: self.problem, source, optimum, best_peer }
    }
}

impl Suite {
    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// A problem counts only if its best rival needs this many seconds.
    pub(super) fn least_seconds(self) -> f64 {
        if matches!(self, Self::Sdplib | Self::Field) { 0.1 } else { 0.0 }
    }

    /// `references` is the folder of the tables of optima, and `peers` are those at hand.
    pub(super) fn contests(
        self,
        references: Option<&Path>,
        peers: &[Peer],
        seed: u64,
    ) -> Result<Vec<Contest>> {
        let sdplib = |patterns: &[&str]| listed(references, "sdplib", Source::Sdplib, patterns);
        let generated = |family, nodes| Instance::generated(family, nodes, seed);
        let (instances, options, allowed): (_, &[&str], _) = match self {
            Self::Maxcut => {
                let gset = listed(references, "gset", Source::Gset, &["*"])?;
                ([sdplib(&["mcp500-*", "maxG*"])?, gset].concat(), &[], Peer::ALL)
            }
            Self::Sdplib => (sdplib(&["*"])?, &[], Peer::ALL),
            Self::Field => (listed(references, "field", Source::Field, &["*"])?, &[], Peer::ALL),
            Self::Rotations => (vec![generated(Family::Rotations, 5000)], &[], &[Peer::Lorads]),
            Self::Lowrank => {
                let names = [
                    "mcp500-*", "maxG*", "gpp500-*", "qpG*", "theta2", "theta3", "theta4",
                    "theta5", "theta6",
                ];
                (sdplib(&names)?, &["--method", "lowrank"], &[Peer::Lorads, Peer::Sdplr])
            }
            Self::Interior => {
                let instances = sdplib(&["arch*", "control*", "truss*", "theta?"])?;
                (instances, &["--method", "interior", "--tol=1e-7"], &[Peer::Csdp])
            }
            Self::Fresh => {
                let families = [Family::Sparse, Family::Dense, Family::Torus, Family::Hubs];
                let sized =
                    families.map(|family| [1000, 4000].map(|nodes| generated(family, nodes)));
                (sized.concat(), &[], Peer::ALL)
            }
            Self::Threads => {
                let contest = |instance, options| Contest {
                    instance,
                    ours: Solver::Ours { options, threads: 2 },
                    rivals: vec![Solver::Ours { options, threads: 1 }],
                };
                return Ok(vec![
                    contest(
                        generated(Family::Sparse, 100_000),
                        &["--method", "lowrank", "--tol=1e-4"],
                    ),
                    contest(generated(Family::Theta, 300), &["--method", "interior"]),
                ]);
            }
        };
        let rivals: Vec<Solver> = peers
            .iter()
            .filter(|peer| allowed.contains(peer))
            .map(|&peer| Solver::Peer(peer))
            .collect();
        let contest = |instance| Contest {
            instance,
            ours: Solver::Ours { options, threads: 1 },
            rivals: rivals.clone(),
        };
        Ok(instances.into_iter().map(contest).collect())
    }
}

/// The problems of one table that match a pattern: all from the field, else the well-posed ones.
fn listed(
    folder: Option<&Path>,
    table: &str,
    source: Source,
    patterns: &[&str],
) -> Result<Vec<Instance>> {
    let folder = folder
        .context("name the folder of the tables of optima with --references or SDP_REFERENCES")?;
    let path = folder.join(format!("{table}.csv"));
    let read =
        || csv::Reader::from_path(&path)?.into_deserialize().collect::<Result<Vec<Reference>, _>>();
    let references = read().with_context(|| format!("cannot read {}", path.display()))?;
    let wanted = references.into_iter().filter(|line| {
        (matches!(source, Source::Field) || line.is_well_posed())
            && patterns.iter().any(|pattern| matches(pattern, &line.problem))
    });
    Ok(wanted.map(|line| line.into_instance(source)).collect())
}

/// Whether the name fits a pattern in which `*` is any text and `?` any character.
pub(super) fn matches(pattern: &str, name: &str) -> bool {
    let (mut pattern_rest, mut name_rest) = (pattern.chars(), name.chars());
    match (pattern_rest.next(), name_rest.next()) {
        (Some('*'), first) => {
            matches(pattern_rest.as_str(), name)
                || first.is_some() && matches(pattern, name_rest.as_str())
        }
        (Some(wanted), Some(found)) => {
            (wanted == '?' || wanted == found) && matches(pattern_rest.as_str(), name_rest.as_str())
        }
        (wanted, found) => wanted == found,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_suite_takes_the_well_posed_problems_that_it_names() {
        let folder = tempfile::tempdir().unwrap();
        let table = "problem,optimum,uncertainty\ntheta1,23,1e-06\nthetaG11,400,1e-06\narch0,0.5,1e-06\n\
                     arch9,1,1e-03\ntruss9,infeasible,\n";
        std::fs::write(folder.path().join("sdplib.csv"), table).unwrap();
        let contests = Suite::Interior.contests(Some(folder.path()), Peer::ALL, 0).unwrap();
        let names: Vec<&str> = contests.iter().map(|contest| &*contest.instance.name).collect();
        assert_eq!(names, ["theta1", "arch0"]);
        assert_eq!(contests[0].rivals, [Solver::Peer(Peer::Csdp)]);
    }
}
