//! A graph as its file lists it.

use foldhash::HashSet;

use crate::words::{counted, listed};

/// How a format lists an edge. Only a departure from that is worth a notice.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Directions {
    Any,
    Both,
    /// Once, so that the other direction is a repeat, unless every edge has one.
    Once,
}

/// Edges with their loops, repeats and directions.
pub(super) struct Listing {
    pub(super) nodes: usize,
    pub(super) edges: Vec<(u32, u32, f64)>,
    pub(super) names: Option<Vec<String>>,
    pub(super) has_weights: bool,
    pub(super) directions: Directions,
    pub(super) notices: Vec<String>,
}

impl Listing {
    pub(super) fn numbered(
        nodes: usize,
        edges: Vec<(u32, u32, f64)>,
        has_weights: bool,
        directions: Directions,
    ) -> Self {
        Self { nodes, edges, names: None, has_weights, directions, notices: Vec::new() }
    }

    /// A graph from a format in which each edge may have a weight of its own, or none.
    pub(super) fn with_optional_weights(
        nodes: usize,
        edges: Vec<(u32, u32, Option<f64>)>,
        directions: Directions,
    ) -> Self {
        let unweighted = edges.iter().filter(|edge| edge.2.is_none()).count();
        let has_weights = unweighted < edges.len();
        let edges = edges.into_iter().map(|(from, to, weight)| (from, to, weight.unwrap_or(1.0)));
        let mut listing = Self::numbered(nodes, edges.collect(), has_weights, directions);
        if has_weights && unweighted > 0 {
            listing
                .notices
                .push(format!("{} with no weight: given 1", counted(unweighted, "edge")));
        }
        listing
    }

    /// Names the nodes by their labels if each has its own, and otherwise by their ids.
    pub(super) fn name_nodes(&mut self, ids: Vec<String>, labels: Vec<Option<String>>) {
        let mut seen = HashSet::default();
        let are_names = labels.iter().all(|label| label.as_ref().is_some_and(|l| seen.insert(l)));
        if !are_names && labels.iter().any(Option::is_some) {
            self.notices
                .push("nodes are named by their ids, as labels are absent or repeat".into());
        }
        self.names = Some(if are_names { labels.into_iter().flatten().collect() } else { ids });
    }

    /// Says which of the edges' numbers were passed over, if none was taken as a weight.
    pub(super) fn note_unused(&mut self, attributes: &[impl AsRef<str>]) {
        if !self.has_weights && !attributes.is_empty() {
            self.notices.push(format!(
                "the edges' numbers {} are ignored; call one `weight` to use it",
                listed(attributes)
            ));
        }
    }
}
