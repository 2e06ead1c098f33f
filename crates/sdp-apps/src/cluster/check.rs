//! Refusals of what cannot be done, before any work is spent.

use std::collections::HashSet;

use faer::MatRef;

use super::links::require_room;
use super::{Cluster, Kernel, Objective, linear, lowrank};
use crate::error::require_finite;
use crate::graph::{Effort, Input};
use crate::{Error, Method, Result};

/// The numbers for each row that Lloyd's iterations hold.
const LLOYD_COPIES: usize = 16;

fn refuse<T>(name: &'static str, cause: impl Into<String>) -> Result<T> {
    Err(Error::InvalidParameter { name, cause: cause.into() })
}

impl Cluster {
    /// Checks the sizes and the weights against the input, and returns what its items are called.
    pub(super) fn check(&self, input: Input<'_>) -> Result<&'static str> {
        let noun = if matches!(input, Input::Graph(_)) { "nodes" } else { "rows" };
        let len = input.checked_len()?;
        self.check_sizes(len, noun)?;
        let Some(weights) = &self.weights else { return Ok(noun) };
        let is_usable = |weight: &f64| *weight == 0.0 || (1e-40..=1e40).contains(weight);
        match weights.iter().position(|weight| !is_usable(weight)) {
            _ if !self.is_plain_kmeans(input) => {
                refuse("weights", "they are for k-means on a table, with the linear kernel")
            }
            _ if weights.len() != len => {
                refuse("weights", format!("there are {} weights for {len} rows", weights.len()))
            }
            Some(row) => {
                let (number, weight) = (row + 1, weights[row]);
                refuse(
                    "weights",
                    format!("row {number} has {weight}, not 0 or a number from 1e-40 to 1e40"),
                )
            }
            None => Ok(noun),
        }
    }

    pub(super) fn check_sizes(&self, len: usize, noun: &str) -> Result<()> {
        let Self { clusters, min_size, fillers, .. } = *self;
        if !(1..=len).contains(&clusters) {
            let cause =
                format!("{clusters} clusters were asked for, but {len} {noun} allow 1 to {len}");
            refuse("clusters", cause)
        } else if min_size > (len + fillers) / clusters {
            let needed = clusters as u128 * min_size as u128;
            let cause = format!(
                "{clusters} clusters of at least {min_size} need {needed} {noun}, but there are {len}"
            );
            refuse("min_size", cause)
        } else {
            Ok(())
        }
    }

    pub(super) fn check_labels(&self, labels: &[usize], len: usize) -> Result<()> {
        let (given, clusters) = (labels.len(), self.clusters);
        let cause = match labels.iter().position(|&label| label >= clusters) {
            _ if given != len => format!("there are {given} labels for {len} items"),
            Some(item) => {
                let (number, label) = (item + 1, labels[item]);
                format!("item {number} has label {label}, which is not below {clusters}")
            }
            None => return Ok(()),
        };
        Err(Error::InvalidData(cause))
    }

    fn is_plain_kmeans(&self, input: Input<'_>) -> bool {
        matches!(input, Input::Points(_))
            && self.kernel == Kernel::Linear
            && self.objective.is_none_or(|objective| objective == Objective::KMeans)
    }

    /// Whether Lloyd's iterations give the first clustering. They know nothing of a least size, so
    /// with one the Lagrangian does better, unless the caller wants speed or has centres.
    pub(super) fn uses_lloyd(&self, input: Input<'_>) -> bool {
        let prefers_lloyd =
            self.min_size == 1 || self.effort == Effort::Quick || self.centers.is_some();
        let is_free = self.settings.method == Method::Auto && self.penalty_factor.is_none();
        is_free && prefers_lloyd && self.is_plain_kmeans(input)
    }

    /// Refuses what the method cannot do.
    pub(super) fn check_method(&self, input: Input<'_>) -> Result<()> {
        let (len, settings, clusters) = (input.checked_len()?, &self.settings, self.clusters);
        self.check_start(input)?;
        match settings.method {
            Method::Auto | Method::LowRank => {}
            method if self.penalty_factor.is_some() => {
                return refuse(
                    "penalty_factor",
                    format!("method {method} has no penalty to raise"),
                );
            }
            Method::MatGen => return require_room(len, len, settings),
            _ => return linear::require_small(len),
        }
        if let Some(factor) = self.penalty_factor.filter(|factor| !(1.001..=1e3).contains(factor)) {
            refuse("penalty_factor", format!("it must be from 1.001 to 1000, but is {factor}"))
        } else if let Some(rank) = settings.rank.filter(|&rank| rank != clusters) {
            refuse("rank", format!("it must be k, which is {clusters}, but is {rank}"))
        } else if settings.epsilon.is_some() {
            refuse("epsilon", "the low-rank method does not perturb the cost")
        } else if settings.warm_start.is_some() {
            refuse("warm_start", "to start from given labels, polish them")
        } else if self.uses_lloyd(input) {
            require_room(len, LLOYD_COPIES, settings)
        } else {
            require_room(len, clusters.min(len) * lowrank::COPIES, settings)
        }
    }

    fn check_start(&self, input: Input<'_>) -> Result<()> {
        match (&self.centers, input) {
            _ if self.starts == Some(0) => refuse("starts", "it must be at least 1"),
            _ if self.lloyd_steps == 0 => refuse("lloyd_steps", "it must be at least 1"),
            (None, _) => Ok(()),
            (Some(centers), Input::Points(points)) if self.uses_lloyd(input) => {
                let (found, wanted) = (centers.shape(), (self.clusters, points.ncols()));
                if found != wanted {
                    let cause = format!(
                        "they are {} by {}, not {} by {}",
                        found.0, found.1, wanted.0, wanted.1
                    );
                    return refuse("centers", cause);
                }
                require_finite(centers.as_ref())
                    .or_else(|error| refuse("centers", error.to_string()))
            }
            _ => refuse(
                "centers",
                "they are for k-means on a table, with the linear kernel and method auto",
            ),
        }
    }
}

/// A notice, if the table has so few distinct rows that equal ones must be split.
pub(super) fn notice_of_repeats(points: MatRef<'_, f64>, clusters: usize) -> Option<String> {
    let mut distinct = HashSet::new();
    for row in points.row_iter() {
        // Adding zero makes the two zeros one.
        distinct.insert(row.iter().map(|cell| (cell + 0.0).to_bits()).collect::<Vec<_>>());
        if distinct.len() >= clusters {
            return None;
        }
    }
    let count = distinct.len();
    let rows = if count == 1 {
        "is only 1 distinct row".to_owned()
    } else {
        format!("are only {count} distinct rows")
    };
    Some(format!("there {rows}, so equal rows were split to make {clusters} clusters"))
}
