//! What a clustering is judged by.

use std::fmt;

/// A sum over the clusters that scores a clustering.
///
/// The last three take a graph, or a table whose kernel matrix, diagonal included, is the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Objective {
    /// The squared distances to the cluster's mean, in the kernel's feature space. Lower is better.
    KMeans,
    /// The weight inside the cluster, each edge counted from both ends, over its number of nodes.
    /// Higher is better.
    RatioAssociation,
    /// The weight leaving the cluster over its number of nodes. Lower is better.
    RatioCut,
    /// The weight leaving the cluster over the sum of its degrees. Lower is better.
    NormalizedCut,
}

impl Objective {
    /// Every objective.
    pub const ALL: &[Self] =
        &[Self::KMeans, Self::RatioAssociation, Self::RatioCut, Self::NormalizedCut];

    /// The name used on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::KMeans => "kmeans",
            Self::RatioAssociation => "ratio-association",
            Self::RatioCut => "ratio-cut",
            Self::NormalizedCut => "normalized-cut",
        }
    }

    /// Whether a higher score is the better one.
    pub fn is_maximized(self) -> bool {
        self == Self::RatioAssociation
    }
}

impl fmt::Display for Objective {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
