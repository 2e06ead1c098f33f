//! Union-find.

/// The connected components of a growing graph.
///
/// ```
/// let components = sdp_linalg::Components::new(4, [[0, 2], [2, 3]]);
/// assert_eq!(components.labels(), (vec![0, 1, 0, 0], 2));
/// ```
#[derive(Clone, Debug)]
pub struct Components {
    /// Each node points to an earlier one of its component, or to itself.
    parents: Vec<usize>,
}

impl Components {
    /// The components that these edges make.
    pub fn new(nodes: usize, edges: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut components = Self { parents: (0..nodes).collect() };
        for edge in edges {
            components.join(edge);
        }
        components
    }

    /// The least node of this node's component.
    pub fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    /// Adds an edge, and says whether it joined two components.
    pub fn join(&mut self, edge: [usize; 2]) -> bool {
        let [a, b] = edge.map(|node| self.root(node));
        self.parents[a.max(b)] = a.min(b);
        a != b
    }

    /// Each node's component, numbered in order of appearance, and how many there are.
    pub fn labels(&self) -> (Vec<usize>, usize) {
        let (mut labels, mut count) = (Vec::with_capacity(self.parents.len()), 0);
        for (node, &parent) in self.parents.iter().enumerate() {
            labels.push(if parent == node { count } else { labels[parent] });
            count += usize::from(parent == node);
        }
        (labels, count)
    }
}
